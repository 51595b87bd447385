"""`learn`: a learner against simulated receivers, and its regret."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ...language.arrays import frozen
from ...language.files.text_files import check_writable
from ...language.game import Game, scaled
from ...language.observations import action_names, type_names
from ...language.receivers import Profile
from ...language.type_prior import draw_from
from ..live.learner import AnyLearner
from ..live.starting import learner as new_learner
from ..rounds import check_rounds_and_seed
from .adversaries import TypeSource, type_sequence
from .hindsight import best_in_hindsight
from .history import History, digest, resume_simulation, save_simulation
from .population import Outcome, Population
from .run import Run

SECONDS_BETWEEN_CHECKPOINTS = 1.0
HINDSIGHT_SECONDS = 20.0


def play_round(sender: AnyLearner, population: Population, profile: Profile, state: int) -> Outcome:
    """Propose, let the receivers act, and show the sender only what its feedback allows."""
    game = sender.game
    if sender.feedback == "reporting":
        reported = population.report(sender.propose(), profile, state)
        sender.observe(type_names(game, reported.feedback))
        return reported
    heard = population.hear(sender.propose(), profile, state)
    if sender.feedback == "partial":
        sender.observe(game.states[state], heard.feedback, action_names(game, heard.actions))
    else:
        sender.observe(type_names(game, profile))
    return heard


def learn(
    game: Game,
    feedback: str,
    learner: str | None = None,
    *,
    rounds: int | None = None,
    types: TypeSource = "prior",
    seed: int = 0,
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    step: float | None = None,
    method: str = "auto",
    checkpoint: str | os.PathLike[str] | None = None,
    hindsight_seconds: float = HINDSIGHT_SECONDS,
    progress: Callable[[int, int], object] | None = None,
) -> Run:
    """Run a learner against simulated receivers, and measure its regret against the best fixed policy in hindsight.

    Args:
        game: The game to play.
        feedback: What the sender sees after a round: the types ("full"), the actions ("partial"), or the types that
            were reported to its menus ("reporting").
        learner: Which learner; by default, the first that fits. docs/learners.md lists them.
        rounds: How many to play. By default, as many as `types` lists, or else 1,000.
        types: "prior", "switching", "cyclic", the path of a CSV file, or any iterable of type profiles by name.
        seed: The same seed gives the same run.
        solver: The back end. By default HiGHS solves LPs, and PIQP solves QPs.
        options: Passed to that back end.
        step: A fixed step, in place of the theorem's. A learner that sets its own refuses it.
        method: How ftrl solves its step; "separation" is the paper's way.
        checkpoint: A file that is written as the run goes, and resumed from if it exists.
        hindsight_seconds: The time allowed for the best policy in hindsight. After it, the regret is a range.
        progress: Called after each round, with the rounds played and the rounds in all.

    Example:
        >>> from persuasion_dsl import learn, load
        >>> run = learn(load("shoppers"), "full", rounds=50, types="switching")
        >>> run.learner, run.regret <= run.bound
        ('ogd', True)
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
    history = History(types=digest(profiles))
    if checkpoint is not None and os.path.exists(checkpoint):
        sender, history = resume_simulation(sender, profiles, checkpoint)
    population, next_save = Population(game), time.monotonic()
    for now in range(sender.rounds, len(profiles)):
        started = time.monotonic()
        outcome = play_round(sender, population, profiles[now], int(states[now]))
        finished = time.monotonic()
        history.add(outcome, finished - started)
        if checkpoint is not None and (finished > next_save or now + 1 == len(profiles)):
            save_simulation(sender, history, checkpoint)
            # The file grows with the run, so keep saving to a twentieth of the time.
            next_save = time.monotonic() + max(SECONDS_BETWEEN_CHECKPOINTS, 20 * (time.monotonic() - finished))
        if progress is not None:
            progress(now + 1, len(profiles))
    return _record(sender, profiles, states, history, hindsight_seconds)


def _record(sender: AnyLearner, profiles: list[Profile], states: Array, history: History, seconds: float) -> Run:
    game, numbers, counts = sender.game, scaled(sender.game), Counter(profiles)
    best = best_in_hindsight(game, counts, sender.propose(), sender._settings.solver, seconds)
    expected, hindsight = np.array(history.expected), np.array([best.values[profile] for profile in profiles])
    lower = float((hindsight - expected).sum())
    upper = lower if best.upper is None else max(lower, float(best.upper - expected.sum()))
    bound, guarantee = sender.bound(), sender.guarantee
    if bound is not None and (listed := sender._strategy.comparator(counts)) is not None:
        shortfall = numbers.unit * max(0.0, upper + float(expected.sum()) - listed)
        bound += shortfall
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
        seconds=history.seconds,
        expected_by_round=frozen(numbers.in_user_units(expected), float),
        realised_by_round=frozen(numbers.floors[states] + numbers.unit * np.array(history.realised), float),
        hindsight_by_round=frozen(numbers.in_user_units(hindsight), float),
        regret_by_round=frozen(numbers.unit * np.cumsum(hindsight - expected), float),
        states=frozen(states, int),
        types=frozen(profiles, int),
        actions=frozen(history.actions, int),
    )
