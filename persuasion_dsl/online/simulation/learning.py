"""`learn`: a learner against simulated receivers, and its regret."""

from __future__ import annotations

import math
import os
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import cast

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NOISE, SLACK

from ...formulations.margins import explained
from ...language.arrays import frozen
from ...language.files.text_files import check_writable
from ...language.game import Game, Margin, margin_of, report_margin_of, scaled
from ...language.observations import action_names, type_names
from ...language.receivers import Profile
from ...language.type_prior import draw_from
from ...policies.noise import denoised, value_size
from ...problems.problem import Problem
from ..learners.strategy import Settings
from ..learners.table import chosen_learner
from ..live.learner import AnyLearner
from ..live.starting import checked, start
from ..rounds import check_rounds_and_seed
from .adversaries import TypeSource, type_sequence
from .conditions import Conditions
from .hindsight import best_in_hindsight
from .history import History, SavedSimulation, digest, save_simulation
from .population import Played, Population, Visit, draw_trembles
from .run import Run

SECONDS_BETWEEN_CHECKPOINTS = 1.0
HINDSIGHT_SECONDS = 20.0


def play_batch(sender: AnyLearner, population: Population, visits: Sequence[Visit]) -> Sequence[Played]:
    """Propose once, let each round's receivers act, and show the sender only what its feedback allows."""
    game = sender.game
    if sender.feedback == "reporting":
        menus = sender.propose()
        reported = [population.report(menus, *visit) for visit in visits]
        sender.observe_many(type_names(game, played.feedback) for played in reported)
        return reported
    scheme = sender.propose()
    heard = [population.hear(scheme, *visit) for visit in visits]
    if sender.feedback == "partial":
        seen = [
            (game.states[visit.state], played.feedback, action_names(game, played.actions))
            for visit, played in zip(visits, heard)
        ]
        sender.observe_many(seen, skip_unexplained=True)
    else:
        sender.observe_many(type_names(game, visit.profile) for visit in visits)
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
    margin: Margin = 0,
    report_margin: Margin = 0,
    memory: float | None = None,
    batch: int = 1,
    ties: str = "for",
    tremble: float = 0.0,
    checkpoint: str | os.PathLike[str] | None = None,
    hindsight_seconds: float = HINDSIGHT_SECONDS,
    progress: Callable[[int, int], object] | None = None,
    status: Callable[[str], object] | None = None,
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
        margin: By how much each recommendation must beat each other action, as in `solve`. Regret is then against
            the best policy with that margin.
        report_margin: With reporting, by how much each type must prefer its own entry to each other, as in `solve`.
        memory: For types that drift: an observation's weight fades over about so many rounds.
        batch: How many rounds each proposal serves before the learner sees them.
        ties: An indifferent receiver does as it is told ("for"), or what is worst for the sender ("against"), in
            its report as in its action.
        tremble: Each receiver's probability, in each round, of playing an action at random.
        checkpoint: A file that is written as the run goes, and resumed from if it exists. Ask for more rounds to
            extend the run.
        hindsight_seconds: The time allowed for the best policy in hindsight. After it, the regret is a range.
        progress: Called after each round, with the rounds played and the rounds in all.
        status: Called with a line of text now and then, during the set-up and the search in hindsight.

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
    game = Problem.stated(game, reporting=feedback == "reporting", margin=margin, report_margin=report_margin).game
    conditions = Conditions.checked(batch, ties, tremble)
    saved = SavedSimulation(game, checkpoint) if checkpoint is not None and os.path.exists(checkpoint) else None
    name = chosen_learner(game, feedback, learner) if saved is None else saved.chosen_learner(feedback, learner)
    backend = Solver.within(None, solver, options)
    profiles = type_sequence(game, types, rounds, seed, saved.horizon if saved else None)
    total = len(profiles)
    settings = checked(name, Settings(game, feedback, total, seed, backend, step, method, memory, status))
    if saved is None:
        sender = start(name, settings)
        history = History(types=digest(profiles), planned=total, conditions=asdict(conditions))
    else:
        sender, history = saved.resume(name, settings, conditions, profiles), saved.history
    sender._strategy.make_room(len(set(profiles)))
    states = draw_from(scaled(game).prior, np.random.default_rng([seed, 2]).random(total))
    trembles = draw_trembles(game, conditions.tremble, total, seed) if conditions.tremble else None
    population, next_save = Population(game, conditions.ties), time.monotonic()
    for first in range(len(history.expected), total, conditions.batch):
        started, end = time.monotonic(), min(first + conditions.batch, total)
        visits = [
            Visit(profiles[now], int(states[now]), None if trembles is None else trembles[now])
            for now in range(first, end)
        ]
        for played in play_batch(sender, population, visits):
            history.add(played)
        finished = time.monotonic()
        history.seconds += finished - started
        if checkpoint is not None and (finished > next_save or end == total):
            save_simulation(sender, history, checkpoint)
            # The file grows with the run, so keep saving to a twentieth of the time.
            next_save = time.monotonic() + max(SECONDS_BETWEEN_CHECKPOINTS, 20 * (time.monotonic() - finished))
        if progress is not None:
            progress(end, total)
    if status is not None:
        status("finding the best policy in hindsight")
    with explained(settings.problem):
        return _record(sender, profiles, states, history, population.silence(profiles, trembles), hindsight_seconds)


def _mean_outcome(game: Game, name: str, mean: float) -> float:
    floors = game.outcomes[name].utility.bounds()[0]
    return denoised(mean, float(scaled(game).prior @ np.abs(floors).astype(float)), SLACK)


def _record(
    sender: AnyLearner, profiles: list[Profile], states: Array, history: History, silence: float, seconds: float
) -> Run:
    """The Run of a finished simulation, with its regret. `silence` is the scaled total of saying nothing."""
    game, numbers, counts = sender.game, scaled(sender.game), Counter(profiles)
    settings, conditions = sender._settings, Conditions(**history.conditions)
    best = best_in_hindsight(game, counts, sender.propose(), settings.solver, seconds)
    expected, hindsight = np.array(history.expected), np.array([best.values[profile] for profile in profiles])
    # A learner's solves are good to a share of what is earned; where nothing can be, of the utility's span.
    earned = np.cumsum(hindsight + expected if hindsight.any() or best.upper else np.ones(len(profiles)))
    regrets = denoised(np.cumsum(hindsight - expected), earned, SLACK)
    lower, best_total = float(regrets[-1]), max(math.fsum(hindsight), best.upper or 0.0)
    upper = lower if best.upper is None else max(lower, best_total - float(expected.sum()))
    bound, guarantee = sender._theorem_bound(sender.rounds), sender._theorem()
    if bound is not None and (conditions.tremble or history.strayed or sender.skipped):
        bound, guarantee = None, "void, because the receivers did not always follow their recommendations"
    if bound is not None and (listed := sender._strategy.comparator(counts)) is not None:
        shortfall = numbers.unit * max(0.0, denoised(best_total - listed, float(earned[-1]), SLACK))
        bound += shortfall
        guarantee += f", plus the {shortfall:.4g} by which the sample fell short in hindsight"
    floors = numbers.floors[states]
    return Run(
        game=game,
        learner=sender.name,
        feedback=sender.feedback,
        seed=cast(int, sender.seed),
        regret=numbers.unit * upper,
        regret_bounds=None if best.upper is None else (numbers.unit * lower, numbers.unit * upper),
        bound=bound,
        guarantee=guarantee,
        silence_regret=numbers.unit * denoised(best_total - silence, best_total, NOISE),
        outcomes={name: _mean_outcome(game, name, total / len(profiles)) for name, total in history.outcomes.items()},
        margin=float(margin_of(game)),
        report_margin=float(report_margin_of(game)),
        step=settings.step,
        memory=settings.memory,
        batch=conditions.batch,
        ties=conditions.ties,
        tremble=conditions.tremble,
        horizon=settings.horizon or len(profiles),
        skipped=sender.skipped,
        seconds=history.seconds,
        expected_by_round=frozen(denoised(numbers.in_user_units(expected), value_size(game), SLACK), float),
        realised_by_round=frozen(denoised(floors + numbers.unit * np.array(history.realised), np.abs(floors)), float),
        hindsight_by_round=frozen(denoised(numbers.in_user_units(hindsight), value_size(game)), float),
        regret_by_round=frozen(numbers.unit * regrets, float),
        states=frozen(states, int),
        types=frozen(profiles, int),
        actions=frozen(history.actions, int),
    )
