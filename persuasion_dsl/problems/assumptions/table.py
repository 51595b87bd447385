"""The table of assumptions. A new one is a module with a subclass of Assumption, its flags, and a line here."""

from __future__ import annotations

from persuasion_solvers.errors import InputError

from .ambiguity import Ambiguity
from .base import STANDARD, Assumption
from .credibility import WeakPromise
from .flags import FLAGS, SWITCHES, AssumptionFlags
from .prices import Selling
from .regret import Regret
from .signals import FewSignals

KINDS: tuple[type[Assumption], ...] = (
    Ambiguity,
    Regret,
    Selling,
    WeakPromise,
    FewSignals,
)


def given_flags(flags: AssumptionFlags) -> list[str]:
    """The names of those that ask for something."""
    for name in flags:
        if name not in FLAGS:
            raise TypeError(f"unexpected keyword argument {name!r}")
    return [name for name, value in flags.items() if (value if name in SWITCHES else value is not None)]


def read_assumption(flags: AssumptionFlags) -> Assumption:
    """The one assumption that the flags ask for, or the standard model."""
    if not (given := given_flags(flags)):
        return STANDARD
    kind = max((kind for kind in KINDS if given[0] in kind.names), key=lambda kind: len({*given} & {*kind.names}))
    if others := [name for name in given if name not in kind.names]:
        raise InputError(
            f"--{given[0]} and --{others[0]} cannot be combined, since each has a program of its own; ask for one at a "
            "time"
        )
    return kind.read(flags)
