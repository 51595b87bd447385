"""Print the manual's measured tables, or those of the parts that are named. publish.py puts them in place."""

import sys
from compileall import compile_dir
from importlib import import_module
from pathlib import Path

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
    # As an installer does. Where Python may not write bytecode, each command would otherwise compile the package anew.
    for package in ("persuasion_dsl", "persuasion_solvers"):
        compile_dir(Path(import_module(package).__file__).parent, quiet=1)
    for part in chosen_parts():
        import_module(part).main()
