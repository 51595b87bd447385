"""`learner`: choose a learner and check its settings."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Literal, TypedDict, Unpack, overload

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError

from ...language.conditioning import wide_range
from ...language.entries import ModelWarning
from ...language.game import Game, Margin
from ...problems.problem import Problem
from .. import Json
from ..estimation.type_estimate import TypeEstimate
from ..learners.strategy import Settings
from ..learners.table import STRATEGIES, check_settings, chosen_learner, learners_for
from ..rounds import check_rounds_and_seed
from .learner import ActionLearner, AnyLearner, FullLearner, ReportingLearner
from .warm_start import read_history, warm_learner

BY_FEEDBACK: dict[str, type[AnyLearner]] = {
    "full": FullLearner,
    "partial": ActionLearner,
    "reporting": ReportingLearner,
}


class Keywords(TypedDict, total=False):
    """The keyword arguments of `learner`, for its overloads."""

    horizon: int | None
    seed: int | None
    solver: str | None
    options: Mapping[str, object] | None
    step: float | None
    method: str
    margin: Margin
    report_margin: Margin
    memory: float | None
    history: TypeEstimate | None
    status: Callable[[str], object] | None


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
    seed: int | None = None,
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    step: float | None = None,
    method: str = "auto",
    margin: Margin = 0,
    report_margin: Margin = 0,
    memory: float | None = None,
    history: TypeEstimate | None = None,
    status: Callable[[str], object] | None = None,
) -> AnyLearner:
    """Start a learner that you drive yourself, against real receivers or your own simulation.

    Args:
        game: The game to play. The learner is not told how often each type comes.
        feedback: What the sender sees after a round: the types ("full"), the actions ("partial"), or the types that
            were reported to its menus ("reporting").
        name: Which learner; by default, the first that fits. docs/learners.md lists them.
        horizon: The number of rounds, which tunes the step. Without it, the learner runs for as long as it is fed.
        seed: For experiments: the same seed and observations give the same proposals and draws, in every process.
            Leave it out with real receivers, and every draw is fresh.
        solver: The back end. By default HiGHS solves LPs, and PIQP solves QPs.
        options: Passed to that back end.
        step: A fixed step, in place of the theorem's. A learner that sets its own refuses it.
        method: How ftrl solves its step; "separation" is the paper's way.
        margin: By how much each recommendation must beat each other action, as in `solve`. With 0, receivers are
            left indifferent, and a real one may not comply.
        report_margin: With reporting, by how much each type must prefer its own entry to each other, as in `solve`.
        memory: For types that drift: an observation's weight fades over about so many rounds.
        history: An estimate, from `estimate` or from another learner, whose evidence it starts from.
        status: Called with a line of text now and then, while a slow set-up lasts.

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
    game = Problem.stated(game, reporting=feedback == "reporting", margin=margin, report_margin=report_margin).game
    name = chosen_learner(game, feedback, name) if history is None else warm_learner(game, feedback, name)
    known = None if history is None else read_history(game, history)
    backend = Solver.within(None, solver, options)
    settings = Settings(game, feedback, horizon, seed, backend, step, method, memory, status)
    sender = start(name, checked(name, settings))
    if known is not None:
        sender._start_from(*known)
    return sender


def restart(game: Game, arguments: Json, status: Callable[[str], object] | None) -> AnyLearner:
    """A learner from a checkpoint's arguments. It is not refused for being slow to start: it did start once."""
    feedback, margins = arguments["feedback"], {key: arguments[key] for key in ("margin", "report_margin")}
    game = Problem.stated(game, reporting=feedback == "reporting", **margins).game
    name = chosen_learner(game, feedback, arguments["name"], resuming=True)
    backend = Solver.within(None, arguments["solver"], arguments["options"])
    tuning = {key: arguments[key] for key in ("horizon", "seed", "step", "method", "memory")}
    return start(name, checked(name, Settings(game, feedback, solver=backend, progress=status, **tuning)))


def check_step_and_memory(step: float | None, memory: float | None) -> None:
    if step is not None and not (isinstance(step, Real) and 0 < step < math.inf):
        raise InputError(f"the step must be positive and finite, not {step!r}")
    if memory is not None and not (isinstance(memory, Real) and 1 <= memory < math.inf):
        raise InputError(f"the memory must be a finite number of rounds from 1 up, not {memory!r}")


def checked(name: str, settings: Settings) -> Settings:
    """The settings, checked and with plain numbers that a checkpoint can hold.

    A setting that this learner would ignore is refused.
    """
    game, horizon, step, memory = settings.game, settings.horizon, settings.step, settings.memory
    game.sender.check_unchanged()
    check_rounds_and_seed(horizon, 0 if settings.seed is None else settings.seed)
    check_step_and_memory(step, memory)
    if memory is not None and "memory" not in STRATEGIES[name].takes:
        others = [other for other in learners_for(game, settings.feedback) if "memory" in STRATEGIES[other].takes]
        advice = f"choose from {', '.join(others)}" if others else "nor does any other under this feedback"
        raise InputError(f"{name} has no memory to set; {advice}")
    check_settings(name, step, settings.method)
    return replace(
        settings,
        horizon=horizon and int(horizon),
        seed=None if settings.seed is None else int(settings.seed),
        step=step and float(step),
        memory=memory and float(memory),
    )


def start(name: str, settings: Settings) -> AnyLearner:
    """Build the learner from settings that are already checked."""
    if (wide := wide_range(settings.game)) is not None and wide.abrupt:
        warnings.warn(f"{wide.reason}; learners work in floating point and may miss the small ones", ModelWarning, 3)
    if settings.progress is not None:
        settings.progress(f"setting up {name}")
    return BY_FEEDBACK[settings.feedback](name, settings)
