"""`resume`: a learner from its checkpoint."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Sequence
from typing import Any

from persuasion_solvers.errors import InputError, SolveError

from ...language.entries import ModelWarning
from ...language.game import Game
from ...language.receivers import Profile
from ..checkpoints.files import read_checkpoint
from ..checkpoints.migration import FROM_FORMAT_ONE, Context
from ..learners.stored import whole
from ..learners.table import STRATEGIES
from .starting import learner


def stored_arguments(saved: dict[str, Any], path: str | os.PathLike[str]) -> dict[str, Any]:
    """With defaults for settings that are newer than the file. A setting that is newer than us is refused."""
    given, known = saved["learner"].get("arguments"), list(inspect.signature(learner).parameters.values())[1:]
    if not isinstance(given, dict) or not isinstance(given.get("name"), str) or "feedback" not in given:
        raise InputError(f"{path}: this checkpoint is damaged; it does not say which learner it holds")
    defaults = {parameter.name: parameter.default for parameter in known}
    unknown = [f"setting {key!r}" for key in given if key not in defaults]
    unknown += [f"learner {given['name']!r}"] * (given["name"] not in STRATEGIES)
    if unknown:
        raise InputError(f"{path}: this release has no {unknown[-1]}; upgrade persuasion-dsl")
    return defaults | {"options": {}} | given


def rebuild(game: Game, saved: dict[str, Any], path: str | os.PathLike[str], profiles: Sequence[Profile] = ()) -> Any:
    """The learner in what `read_checkpoint` returned. `profiles` are the types that a simulation faces."""
    arguments, own = stored_arguments(saved, path), saved["learner"]
    lost: list[str] = []
    try:
        sender, state = learner(game, **arguments), own["state"]
        sender.rounds = whole(own["rounds"], "its rounds")
        if saved["format"] == 1:
            played = list(zip(profiles, saved["run"]["expected"], saved["run"]["realised"])) if profiles else []
            state, lost = FROM_FORMAT_ONE[sender.name](sender._strategy, state, Context(bool(own["proposed"]), played))
        sender._strategy.restore(state, sender.rounds)
        if own["proposed"]:
            sender.propose()
    except KeyError as error:
        raise InputError(f"{path}: this checkpoint cannot be resumed: it lacks {error}") from None
    except (TypeError, ValueError, IndexError, OverflowError, InputError) as error:
        raise InputError(f"{path}: this checkpoint cannot be resumed: {error}") from None
    except SolveError as error:
        raise SolveError(f"{path}: this checkpoint cannot be resumed: {error}") from None
    if lost:
        warnings.warn(f"{path}: this checkpoint is of format 1, and {'; '.join(lost)}", ModelWarning, 3)
    return sender


def resume(game: Game, path: str | os.PathLike[str]) -> Any:
    """The learner that was saved to `path`, for the same game."""
    return rebuild(game, read_checkpoint(path, game), path)
