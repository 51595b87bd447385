"""What is asked of a program, and how a program offers itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from persuasion_solvers.backends import Solver
from persuasion_solvers.problem import Array

from ..language.arrays import Number
from ..language.game import Game
from ..language.receivers import Profile

if TYPE_CHECKING:
    from .program import Program

MODES = {"private": "private signals", "public": "public signals", "reporting": "type reporting"}


@dataclass(frozen=True)
class Request:
    game: Game
    mode: str = "private"
    program: str | None = None  # by name; None for whichever solves the game best
    solver: Solver = field(default_factory=Solver)
    exact: bool = False  # coefficients carry their fractions
    proving: bool = False  # the duals must make a certificate
    open_ended: bool = False  # a user may add rows or another objective, so no tie may be broken in advance
    complete: bool = False  # the first rows must describe the whole feasible set, as a learner needs
    marginals: Array | None = None  # [receiver, state, action], for a coupling
    reports: Mapping[Profile, int] = field(default_factory=dict)  # for an FTRL step
    step: Number = math.inf
    has_fallback: bool = False  # another method can take over, so this one may give up early


def always(request: Request) -> bool:
    return True


def never(request: Request) -> bool:
    return False


@dataclass(frozen=True)
class Method:
    """One way to state some of the named programs. `fits` says that it is right, and `suits` that it is quick."""

    name: str
    programs: tuple[str, ...]
    build: Callable[[Request, str], Program]
    fits: Callable[[Request], bool] = always
    suits: Callable[[Request], bool] = always
    ask_suits_first: bool = False  # whether `suits` is the cheaper question, and can be asked of any game
    last_resort: bool = False  # whether it takes over when the chosen method proves too large
    interacting: bool = False  # whether it is for receivers who affect each other, and for no others
