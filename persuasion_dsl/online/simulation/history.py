"""The rounds that a simulation has played, and how they are saved and resumed."""

from __future__ import annotations

import hashlib
import os
from dataclasses import asdict, dataclass, field

import numpy as np

from persuasion_solvers.errors import InputError

from ...language.game import Game, scaled
from ...language.receivers import Profile
from .. import Json
from ..checkpoints.files import read_checkpoint, resuming_from, write_checkpoint
from ..learners.stored import finite, whole
from ..learners.strategy import Settings
from ..learners.table import chosen_learner, default_on_small_games
from ..live.learner import AnyLearner, arguments_of, describe
from ..live.resuming import rebuild, stored_arguments
from .conditions import Conditions
from .population import Played


@dataclass(kw_only=True)
class History:
    """A simulation's rounds so far, with the sender's utilities scaled. The fields are a checkpoint's `run`."""

    expected: list[float] = field(default_factory=list)
    realised: list[float] = field(default_factory=list)
    actions: list[list[int]] = field(default_factory=list)
    seconds: float = 0.0
    types: str  # the digest of the whole run's types
    planned: int  # its rounds, which are more than the learner's horizon once it has been extended
    conditions: Json
    strayed: int = 0  # rounds that a tie broken against the sender changed
    outcomes: dict[str, float] = field(default_factory=dict)  # the total of each, in the user's units

    def add(self, played: Played) -> None:
        self.expected.append(played.expected)
        self.realised.append(played.realised)
        self.actions.append(played.actions)
        self.strayed += played.strayed
        for name, value in played.outcomes.items():
            self.outcomes[name] = self.outcomes.get(name, 0.0) + value


def digest(profiles: list[Profile]) -> str:
    """A hash of a run's types, by which a checkpoint tells whether it faced the same."""
    return hashlib.sha256(np.array(profiles, "<i8").tobytes()).hexdigest()


def save_simulation(sender: AnyLearner, history: History, path: str | os.PathLike[str]) -> None:
    write_checkpoint(path, sender.game, {"learner": describe(sender), "run": vars(history)})


class SavedSimulation:
    """A checkpoint that has been read, but whose learner is not yet built."""

    def __init__(self, game: Game, path: str | os.PathLike[str]) -> None:
        self.game, self.path, self.saved = game, path, read_checkpoint(path, game)
        if "run" not in self.saved:
            raise InputError(f"{path}: this checkpoint holds a learner but no simulation; open it with `resume`")
        self.arguments = stored_arguments(self.saved, path)
        with resuming_from(path):
            self.horizon = whole(self.arguments["horizon"], "its horizon")
            self.history = _read_history(game, self.horizon, self.saved["run"], self.saved["learner"])

    def chosen_learner(self, feedback: str, name: str | None) -> str:
        """The learner asked for. With no name, a run goes on with its own, if that is the default at some size."""
        own = self.arguments["name"]
        if name is None and own == default_on_small_games(self.game, feedback):
            name = own
        return chosen_learner(self.game, feedback, name, resuming=True)

    def resume(self, name: str, settings: Settings, conditions: Conditions, profiles: list[Profile]) -> AnyLearner:
        """Build its learner, if the run asked for is this one or a longer one. `history` is extended to match."""
        history = self.history
        wanted = {"margin": 0, "report_margin": 0, "memory": None} | arguments_of(name, settings) | asdict(conditions)
        wanted["horizon"] = min(len(profiles), history.planned)
        stored = self.arguments | history.conditions | {"horizon": history.planned}
        for key, value in wanted.items():
            if (earlier := stored[key]) != value:
                key = {"horizon": "rounds", "name": "learner"}.get(key, key)  # as `learn` calls them
                raise InputError(
                    f"{self.path}: this checkpoint has {key} = {earlier!r}, not {value!r}; use another file to start "
                    "afresh"
                )
        if history.types != digest(profiles[: history.planned]):
            raise InputError(f"{self.path}: this checkpoint faced other types; use another file to start afresh")
        history.types, history.planned = digest(profiles), len(profiles)
        return rebuild(self.game, self.saved, self.path, profiles, settings.progress)


def _read_history(game: Game, horizon: int, run: Json, learner: Json) -> History:
    rounds = whole(learner["rounds"], "its rounds") + whole(learner.get("skipped", 0), "its skipped rounds")
    counts = scaled(game).action_counts
    planned = whole(run["planned"], "its planned rounds") if "planned" in run else horizon
    if learner["proposed"] or not 0 < rounds <= planned or not isinstance(run["types"], str):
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
        planned=planned,
        conditions=asdict(Conditions(**run.get("conditions", {}))),
        strayed=whole(run.get("strayed", 0), "its rounds with broken ties"),
        outcomes={name: float(finite(run["outcomes"][name], (), "its outcomes")) for name in game.outcomes},
    )
