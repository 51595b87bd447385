"""`learn`: a learner against simulated receivers, and its regret."""

from __future__ import annotations

import hashlib
import os
import time
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError

from ...language.arrays import frozen
from ...language.files.text_files import check_writable
from ...language.game import Game, scaled
from ...language.observations import action_names, type_names
from ...language.receivers import Profile
from ...language.type_prior import draw_from
from ..checkpoints.files import read_checkpoint, write_checkpoint
from ..learners.stored import finite
from ..live.learner import Learner, arguments_of, describe
from ..live.resuming import rebuild, stored_arguments
from ..live.starting import learner as new_learner
from ..rounds import check_rounds_and_seed
from .adversaries import type_sequence
from .hindsight import best_in_hindsight
from .population import Outcome, Population
from .run import Run

SECONDS_BETWEEN_CHECKPOINTS = 1.0
HINDSIGHT_SECONDS = 20.0


def play_round(sender: Any, population: Population, profile: Profile, state: int) -> Outcome:
    game, proposal = sender.game, sender.propose()
    if sender.feedback == "reporting":
        outcome = population.report(proposal, profile, state)
        profile = outcome.feedback
    else:
        outcome = population.hear(proposal, profile, state)
    if sender.feedback == "partial":
        actions = action_names(game, outcome.actions)
        sender.observe(game.states[state], outcome.feedback, actions)
    else:
        sender.observe(type_names(game, profile))
    return outcome


def learn(
    game: Game,
    feedback: str,
    learner: str | None = None,
    *,
    rounds: int | None = None,
    types: Any = "prior",
    seed: int = 0,
    solver: str | None = None,
    options: Mapping[str, Any] | None = None,
    step: float | None = None,
    method: str = "auto",
    checkpoint: str | os.PathLike[str] | None = None,
    hindsight_seconds: float = HINDSIGHT_SECONDS,
    progress: Callable[[int, int], object] | None = None,
) -> Run:
    """Simulate a learner. `types` is "prior", "switching", "cyclic", a CSV file, or any iterable of type profiles.

    A `checkpoint` file is written as the run goes, and resumed from if it exists.
    """
    check_rounds_and_seed(rounds, seed)
    check_writable(checkpoint)
    if not hindsight_seconds > 0:
        raise InputError("the time allowed for hindsight must be positive")
    numbers, profiles = scaled(game), type_sequence(game, types, rounds, seed)
    sender = new_learner(
        game,
        feedback,
        learner,
        horizon=len(profiles),
        seed=seed,
        solver=solver,
        options=options,
        step=step,
        method=method,
    )
    states = draw_from(numbers.prior, np.random.default_rng([seed, 2]).random(len(profiles)))
    history: dict[str, Any] = {"expected": [], "realised": [], "actions": [], "seconds": 0.0}
    history["types"] = hashlib.sha256(np.array(profiles, "<i8").tobytes()).hexdigest()
    if checkpoint is not None and os.path.exists(checkpoint):
        sender, history = _resumed(sender, profiles, history, checkpoint)
    population, next_save = Population(game), time.monotonic()
    for now in range(sender.rounds, len(profiles)):
        started = time.monotonic()
        outcome = play_round(sender, population, profiles[now], int(states[now]))
        history["seconds"] += (finished := time.monotonic()) - started
        for key in ("expected", "realised", "actions"):
            history[key].append(getattr(outcome, key))
        if checkpoint is not None and (finished > next_save or now + 1 == len(profiles)):
            write_checkpoint(checkpoint, game, {"learner": describe(sender), "run": history})
            # The file grows with the run, so keep saving to a twentieth of the time.
            next_save = time.monotonic() + max(SECONDS_BETWEEN_CHECKPOINTS, 20 * (time.monotonic() - finished))
        if progress is not None:
            progress(now + 1, len(profiles))
    return _record(sender, profiles, states, history, hindsight_seconds)


def _resumed(
    fresh: Learner, profiles: list[Profile], history: dict[str, Any], path: str | os.PathLike[str]
) -> tuple[Learner, dict[str, Any]]:
    saved = read_checkpoint(path, fresh.game)
    if "run" not in saved:
        raise InputError(f"{path}: this checkpoint holds a learner but no simulation; open it with `resume`")
    arguments = stored_arguments(saved, path)
    for key, value in arguments_of(fresh).items():
        if (earlier := arguments[key]) != value:
            key = {"horizon": "rounds", "name": "learner"}.get(key, key)
            raise InputError(
                f"{path}: this checkpoint has {key} = {earlier!r}, not {value!r}; use another file to start afresh"
            )
    try:
        _check_history(fresh, saved["run"], saved["learner"])
    except KeyError as error:
        raise InputError(f"{path}: this checkpoint cannot be resumed: it lacks {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path}: this checkpoint cannot be resumed: {error}") from None
    if saved["run"]["types"] != history["types"]:
        raise InputError(f"{path}: this checkpoint faced other types; use another file to start afresh")
    return rebuild(fresh.game, saved, path, profiles), saved["run"]


def _check_history(fresh: Learner, history: dict[str, Any], saved: dict[str, Any]) -> None:
    rounds, counts = saved["rounds"], scaled(fresh.game).action_counts
    if saved["proposed"] or not 0 < rounds <= fresh.horizon or not isinstance(history["types"], str):
        raise ValueError("it does not stop after one of the run's rounds")
    finite(history["seconds"], (), "its seconds", 0)
    for key in ("expected", "realised"):
        finite(history[key], (rounds,), f"its {key} utilities")
    if (finite(history["actions"], (rounds, len(counts)), "its actions", 0) >= counts).any():
        raise ValueError("it records an action that the receiver does not have")


def _record(sender: Learner, profiles: list[Profile], states: Any, history: dict[str, Any], seconds: float) -> Run:
    game, numbers, counts = sender.game, scaled(sender.game), Counter(profiles)
    best = best_in_hindsight(game, counts, sender.propose(), sender._settings.solver, seconds)
    expected, hindsight = np.array(history["expected"]), np.array([best.values[profile] for profile in profiles])
    lower = float((hindsight - expected).sum())
    upper = lower if best.upper is None else max(lower, float(best.upper - expected.sum()))
    bound, guarantee = sender.bound(), sender.guarantee
    if (listed := sender._strategy.comparator(counts)) is not None:
        bound += (shortfall := numbers.unit * max(0.0, upper + float(expected.sum()) - listed))
        guarantee += f", plus the {shortfall:.4g} by which the sample fell short in hindsight"
    return Run(
        game=game,
        learner=sender.name,
        feedback=sender.feedback,
        seed=sender.seed,
        regret=numbers.unit * upper,
        regret_bounds=None if best.upper is None else (numbers.unit * lower, numbers.unit * upper),
        bound=bound,
        guarantee=guarantee,
        seconds=history["seconds"],
        expected_by_round=frozen(numbers.in_user_units(expected), float),
        realised_by_round=frozen(numbers.floors[states] + numbers.unit * np.array(history["realised"]), float),
        hindsight_by_round=frozen(numbers.in_user_units(hindsight), float),
        regret_by_round=frozen(numbers.unit * np.cumsum(hindsight - expected), float),
        states=frozen(states, int),
        types=frozen(profiles, int),
        actions=frozen(history["actions"], int),
    )
