"""Print the manual's measured tables, or those of the parts that are named. publish.py puts them in place."""

import sys
from importlib import import_module

PARTS = (
    "offline",
    "methods",
    "crossing",
    "means",
    "information",
    "one_mean",
    "rows",
    "crowds",
    "equilibria",
    "generation",
    "votes",
    "posteriors",
    "formulas",
    "assumptions",
    "online",
    "bandits",
    "delays",
    "learner_sizes",
    "estimation",
    "applications",
    "growth",
    "regret",
)


def chosen_parts():
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"usage: python {sys.argv[0]} {' '.join(f'[{part}]' for part in PARTS)}")
    return sys.argv[1:] or PARTS


if __name__ == "__main__":
    for part in chosen_parts():
        import_module(part).main()
