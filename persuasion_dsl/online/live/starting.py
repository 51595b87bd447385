"""`learner`: choose a learner and check its settings."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, Literal, overload

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError

from ...language.conditioning import wide_range
from ...language.entries import ModelWarning
from ...language.game import Game
from ..learners.strategy import Settings
from ..learners.table import chosen_learner
from .learner import ActionLearner, TypeLearner


@overload
def learner(game: Game, feedback: Literal["partial"], name: str | None = None, **settings: Any) -> ActionLearner: ...
@overload
def learner(
    game: Game, feedback: Literal["full", "reporting"], name: str | None = None, **settings: Any
) -> TypeLearner: ...
@overload
def learner(game: Game, feedback: str, name: str | None = None, **settings: Any) -> Any: ...
def learner(  # type: ignore[misc]
    game: Game,
    feedback: str,
    name: str | None = None,
    *,
    horizon: int | None = None,
    seed: int = 0,
    solver: str | None = None,
    options: Mapping[str, Any] | None = None,
    step: float | None = None,
    method: str = "auto",
) -> Any:
    """A learner for "full", "partial" or "reporting" feedback. Without a horizon it runs for as long as it is fed."""
    name = chosen_learner(game, feedback, name)
    if step is not None and not step > 0:
        raise InputError(f"the step must be positive, not {step}")
    if method != "auto" and name != "ftrl":
        raise InputError("only ftrl has a choice of method")
    if (wide := wide_range(game)) is not None and wide.abrupt:
        warnings.warn(f"{wide.reason}; learners work in floating point and may miss the small ones", ModelWarning, 2)
    settings = Settings(game, feedback, horizon, seed, Solver.within(None, solver, options), step, method)
    return (ActionLearner if feedback == "partial" else TypeLearner)(name, settings)
