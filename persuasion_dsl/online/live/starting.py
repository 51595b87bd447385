"""`learner`: choose a learner and check its settings."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Literal, TypedDict, Unpack, overload

from persuasion_solvers.backends import Solver

from ...language.conditioning import wide_range
from ...language.entries import ModelWarning
from ...language.game import Game
from ..learners.strategy import Settings
from ..learners.table import check_settings, chosen_learner
from .learner import ActionLearner, AnyLearner, FullLearner, ReportingLearner

BY_FEEDBACK: dict[str, type[AnyLearner]] = {
    "full": FullLearner,
    "partial": ActionLearner,
    "reporting": ReportingLearner,
}


class Keywords(TypedDict, total=False):
    """The keyword arguments of `learner`, for its overloads."""

    horizon: int | None
    seed: int
    solver: str | None
    options: Mapping[str, object] | None
    step: float | None
    method: str


@overload
def learner(
    game: Game, feedback: Literal["full"], name: str | None = None, **settings: Unpack[Keywords]
) -> FullLearner: ...
@overload
def learner(
    game: Game, feedback: Literal["partial"], name: str | None = None, **settings: Unpack[Keywords]
) -> ActionLearner: ...
@overload
def learner(
    game: Game, feedback: Literal["reporting"], name: str | None = None, **settings: Unpack[Keywords]
) -> ReportingLearner: ...
@overload
def learner(game: Game, feedback: str, name: str | None = None, **settings: Unpack[Keywords]) -> AnyLearner: ...
def learner(
    game: Game,
    feedback: str,
    name: str | None = None,
    *,
    horizon: int | None = None,
    seed: int = 0,
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    step: float | None = None,
    method: str = "auto",
) -> AnyLearner:
    """Start a learner that you drive yourself, against real receivers or your own simulation.

    Args:
        game: The game to play. The learner is not told how often each type comes.
        feedback: What the sender sees after a round: the types ("full"), the actions ("partial"), or the types that
            were reported to its menus ("reporting").
        name: Which learner; by default, the first that fits. docs/learners.md lists them.
        horizon: The number of rounds, which tunes the step. Without it, the learner runs for as long as it is fed.
        seed: The same seed and observations give the same proposals and draws.
        solver: The back end. By default HiGHS solves LPs, and PIQP solves QPs.
        options: Passed to that back end.
        step: A fixed step, in place of the theorem's. A learner that sets its own refuses it.
        method: How ftrl solves its step; "separation" is the paper's way.

    Returns:
        A Learner, which proposes Menus under type reporting and a Scheme otherwise.

    Example:
        >>> from persuasion_dsl import learner, load
        >>> sender = learner(load("shoppers"), "partial")
        >>> signals = sender.propose().draw("fancy")
        >>> action = signals["shopper"]["parent"]  # Here, what your real receiver did.
        >>> sender.observe("fancy", signals, {"shopper": action})
        >>> sender.rounds
        1
    """
    name = chosen_learner(game, feedback, name)
    check_settings(name, step, method)
    if (wide := wide_range(game)) is not None and wide.abrupt:
        warnings.warn(f"{wide.reason}; learners work in floating point and may miss the small ones", ModelWarning, 2)
    settings = Settings(game, feedback, horizon, seed, Solver.within(None, solver, options), step, method)
    return BY_FEEDBACK[feedback](name, settings)
