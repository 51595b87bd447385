"""The rounds that a simulation has played, and how they are saved and resumed."""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError

from ...language.game import scaled
from ...language.receivers import Profile
from ..checkpoints.files import read_checkpoint, write_checkpoint
from ..documents import Json
from ..learners.stored import finite
from ..live.learner import AnyLearner, arguments_of, describe
from ..live.resuming import rebuild, stored_arguments
from .population import Outcome


@dataclass(kw_only=True)
class History:
    """With the sender's utilities scaled. The fields are the keys of a checkpoint's `run`."""

    expected: list[float] = field(default_factory=list)
    realised: list[float] = field(default_factory=list)
    actions: list[list[int]] = field(default_factory=list)
    seconds: float = 0.0
    types: str  # the digest of the whole run's types

    def add(self, outcome: Outcome, seconds: float) -> None:
        self.expected.append(outcome.expected)
        self.realised.append(outcome.realised)
        self.actions.append(outcome.actions)
        self.seconds += seconds


class Resumed(NamedTuple):
    sender: AnyLearner
    history: History


def digest(profiles: list[Profile]) -> str:
    return hashlib.sha256(np.array(profiles, "<i8").tobytes()).hexdigest()


def save_simulation(sender: AnyLearner, history: History, path: str | os.PathLike[str]) -> None:
    write_checkpoint(path, sender.game, {"learner": describe(sender), "run": vars(history)})


def resume_simulation(fresh: AnyLearner, profiles: list[Profile], path: str | os.PathLike[str]) -> Resumed:
    """What was saved, if it is the run that `fresh` would play against `profiles`."""
    saved = read_checkpoint(path, fresh.game)
    if "run" not in saved:
        raise InputError(f"{path}: this checkpoint holds a learner but no simulation; open it with `resume`")
    arguments = stored_arguments(saved, path)
    for key, value in arguments_of(fresh).items():
        if (earlier := arguments[key]) != value:
            key = {"horizon": "rounds", "name": "learner"}.get(key, key)  # as `learn` calls them
            raise InputError(
                f"{path}: this checkpoint has {key} = {earlier!r}, not {value!r}; use another file to start afresh"
            )
    try:
        history = _read_history(fresh, saved["run"], saved["learner"])
    except KeyError as error:
        raise InputError(f"{path}: this checkpoint cannot be resumed: it lacks {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path}: this checkpoint cannot be resumed: {error}") from None
    if history.types != digest(profiles):
        raise InputError(f"{path}: this checkpoint faced other types; use another file to start afresh")
    return Resumed(rebuild(fresh.game, saved, path, profiles), history)


def _read_history(fresh: AnyLearner, run: Json, learner: Json) -> History:
    rounds, counts = learner["rounds"], scaled(fresh.game).action_counts
    if learner["proposed"] or not 0 < rounds <= fresh.horizon or not isinstance(run["types"], str):
        raise ValueError("it does not stop after one of the run's rounds")
    finite(run["seconds"], (), "its seconds", 0)
    for key in ("expected", "realised"):
        finite(run[key], (rounds,), f"its {key} utilities")
    if (finite(run["actions"], (rounds, len(counts)), "its actions", 0) >= counts).any():
        raise ValueError("it records an action that the receiver does not have")
    return History(
        expected=run["expected"],
        realised=run["realised"],
        actions=run["actions"],
        seconds=run["seconds"],
        types=run["types"],
    )
