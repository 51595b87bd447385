"""Print the tables of docs/performance.md, or those of the parts that are named."""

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

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"usage: python benchmarks/run.py {' '.join(f'[{part}]' for part in PARTS)}")
    for part in sys.argv[1:] or PARTS:
        import_module(part).main()
