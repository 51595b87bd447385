"""What the shell offers at Tab.

The names of methods, learners, solvers and the like are written out, since their tables import Pyomo, which is too
slow for `--help` or a key press. The tests hold them to those tables.
"""

import glob
import os
from collections.abc import Callable, Sequence

METHODS = (
    "auto", "enumerate", "prune", "lazy", "generate", "steps", "means", "walls", "split", "products", "symmetric",
    "segments", "counts", "cuts", "separation", "ellipsoid", "information", "one-mean", "posteriors",
)  # fmt: skip
LEARNERS = (
    "ogd",
    "action-hedge",
    "scrible",
    "thompson",
    "exp2",
    "menu-gradient",
    "ftrl",
    "ftpl",
    "silence",
    "prior-best",
)
PROGRAMS = ("persuasion", "public", "menus", "coupling", "coupling-dual", "ftrl", "ftrl-dual")
FEEDBACK = ("full", "partial", "reporting")
ADVERSARIES = ("prior", "switching", "cyclic")
AUDIT_FORMATS = ("text", "latex", "html", "lp", "mps")
SOLVERS = ("highs", "piqp", "clarabel", "cbc", "appsi_highs", "glpk", "gurobi")
MODEL_SUFFIXES = (".yaml", ".yml", ".json")


def in_words(names: Sequence[str]) -> str:
    """The names as a sentence of help, with "or" before the last."""
    return f"{', '.join(names[:-1])} or {names[-1]}."


def among(names: Sequence[str]) -> Callable[[str], list[str]]:
    """A completer that offers these names."""

    def matching(incomplete: str) -> list[str]:
        return [name for name in names if name.startswith(incomplete)]

    return matching


def bundled_models(incomplete: str) -> list[str]:
    from ..language.model_files import catalogue

    return among(list(catalogue()))(incomplete)


def models(incomplete: str) -> list[str]:
    """Bundled models, and the files and folders that they would hide. Given nothing, the shell completes paths."""
    if not (bundled := bundled_models(incomplete)):
        return []
    nearby = sorted(glob.glob(glob.escape(incomplete) + "*"))
    folders = [name + os.sep for name in nearby if os.path.isdir(name)]
    return [*bundled, *folders, *(name for name in nearby if name.lower().endswith(MODEL_SUFFIXES))]
