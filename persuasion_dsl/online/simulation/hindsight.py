"""The best fixed scheme or menus against the types that came; or bounds on it, where it is too large to solve."""

from __future__ import annotations

import math
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ...formulations.choice import choose
from ...formulations.coupling.closures import closure
from ...formulations.menus.ftrl import FtrlProgram
from ...formulations.menus.valuations.tangents import ByTangents
from ...formulations.reading import Reading
from ...formulations.request import Request
from ...language.game import Game, reweighted, scaled
from ...language.receivers import Profile
from ...language.senders import AdditiveUtility
from ...language.symmetry import alike_groups
from ...offline.solving import solve_problem
from ...policies import Menus, Policy
from ...policies.probabilities import distributions
from ...problems.concepts import PRIVATE, REPORTING, Concept
from ...problems.problem import Problem
from ..learners.baselines import playable
from ..learners.unknowns import Unknowns

# Distinct profiles × states × receivers, past which a program with a block for each is not worth starting.
LARGEST_EXACT = 12_000
MOST_PASSES = 30
CROWD = 50  # Past so many receivers, those who are alike are counted if the profiles are many.
MOST_CEILINGS = 50


@dataclass(frozen=True)
class Hindsight:
    """Scaled values of the best policy found, and a bound on the total of any policy."""

    values: dict[Profile, float]
    upper: float | None  # None when the policy is optimal


class AffineBound(NamedTuple):
    """An affine function of the menus' probabilities that is nowhere below the sender's total."""

    base: float
    slopes: Array


class Peak(NamedTuple):
    """The maximum of an AffineBound over the menus, and where it is attained."""

    height: float
    probabilities: Array


def best_in_hindsight(game: Game, counts: Counter[Profile], last: Policy, solver: Solver, seconds: float) -> Hindsight:
    """The best fixed policy against these counts of the profiles, or bounds on it after so many `seconds`.

    `last` is the learner's final proposal, from which bounds can start.
    """
    deadline, solved = time.monotonic() + seconds, None
    size = len(counts) * len(game.states) * len(game.receivers)
    if size > LARGEST_EXACT and len(game.receivers) > CROWD and _is_crowd(game):
        return _by_counting(game, counts, last, solver, deadline)
    if not isinstance(last, Menus):
        with suppress(LimitError):
            return _solved(game, counts, solver, seconds, PRIVATE)
        return _by_counting(game, counts, last, solver, deadline)
    if size <= LARGEST_EXACT or choose(Request(Problem(game, REPORTING))).name in ("split", "products"):
        with suppress(LimitError):
            solved = _solved(game, counts, solver, seconds, REPORTING)
    if solved is not None and solved.upper is None:
        return solved
    bounded = _bounds(game, counts, last, solver, deadline)
    if solved is None or solved.upper is None or bounded.upper is None:
        return bounded
    values = max(solved.values, bounded.values, key=lambda found: _total(counts, found))
    return Hindsight(values, min(solved.upper, bounded.upper))


def _is_crowd(game: Game) -> bool:
    """Whether many receivers are alike, and the sender's utility couples them."""
    return not isinstance(scaled(game).sender, AdditiveUtility) and 2 * len(alike_groups(game)) <= len(game.receivers)


def _total(counts: Counter[Profile], values: dict[Profile, float]) -> float:
    return sum(counts[profile] * value for profile, value in values.items())


def _solved(game: Game, counts: Counter[Profile], solver: Solver, seconds: float, concept: Concept) -> Hindsight:
    numbers, empirical = scaled(game), reweighted(game, counts)
    best = solve_problem(Problem(empirical, concept), Solver.within(seconds, solver.name, solver.options))
    values = {profile: float(best.policy.scaled_value(profile)) for profile in counts}
    if best.status == "optimal":
        return Hindsight(values, None)
    assert best.upper_bound is not None
    # The bound is a float in the user's units, so allow for what a large offset has rounded away.
    upper = counts.total() * (best.upper_bound - numbers.offset + math.ulp(numbers.offset)) / numbers.unit
    return Hindsight(values, upper)


def _sorted_within(groups: list[list[int]], profile: Profile) -> Profile:
    ordered = np.array(profile)
    for group in groups:
        ordered[group] = np.sort(ordered[group])
    return tuple(ordered.tolist())


def _values(policy: Policy, groups: list[list[int]], sorted_as: dict[Profile, Profile]) -> dict[Profile, float]:
    """The policy's value against each profile. Menus that treat a group alike are valued only on the sorted ones."""
    if isinstance(policy, Menus):
        menus = np.split(policy.probabilities, policy.numbers.first_agent[1:-1])
        if all(np.array_equal(menus[place], menus[group[0]]) for group in groups for place in group):
            found = {ordered: float(policy.scaled_value(ordered)) for ordered in set(sorted_as.values())}
            return {profile: found[ordered] for profile, ordered in sorted_as.items()}
    return {profile: float(policy.scaled_value(profile)) for profile in sorted_as}


def _by_counting(game: Game, counts: Counter[Profile], last: Policy, solver: Solver, deadline: float) -> Hindsight:
    """Bound the best total where no program can hold all the profiles.

    From below by `last`, or the best policy for the types' overall shares. From above by the best menus for each
    profile alone, which depend only on how many of each type there are among receivers who are alike.
    """
    unknowns, groups = Unknowns.of(game, shared=True), alike_groups(game)
    candidates = [last]
    with suppress(LimitError):
        totals = [np.zeros(size, int) for size in unknowns.sizes]
        for profile, count in counts.items():
            totals = [total + count * tally for total, tally in zip(totals, unknowns.tally(profile))]
        believed = unknowns.believed([total.tolist() for total in totals])
        problem = Problem(believed, REPORTING if isinstance(last, Menus) else PRIVATE)
        found = solve_problem(problem, replace(solver, deadline=deadline)).policy
        candidates.append(playable(found, game, lambda: closure(game, solver)))
    sorted_as = {profile: _sorted_within(groups, profile) for profile in counts}
    valued = (_values(policy, groups, sorted_as) for policy in candidates)
    values = max(valued, key=lambda found: _total(counts, found))

    classes = Counter(sorted_as[profile] for profile in counts.elements())
    upper = float(counts.total())  # A scaled utility is at most 1, which stands for the classes that are left out.
    with suppress(LimitError):
        for profile, count in classes.most_common(MOST_CEILINGS):
            if (left := deadline - time.monotonic()) <= 0:
                break
            alone = _solved(game, Counter([profile]), solver, left, REPORTING)
            upper -= count * max(0.0, 1 - (alone.values[profile] if alone.upper is None else alone.upper))
    return Hindsight(values, None if upper - _total(counts, values) <= GAP * counts.total() else upper)


def _bounds(game: Game, counts: Counter[Profile], start: Menus, solver: Solver, deadline: float) -> Hindsight:
    """Bound the best menus' total from both sides, by Frank-Wolfe passes.

    The total is concave, so each pass's tangent, or any mean of them, bounds it from above.
    One pass always runs, and costs less than the rounds themselves did.
    """
    numbers, probabilities = scaled(game), start.probabilities
    program = FtrlProgram(Request(Problem(game, REPORTING), solver=solver), ByTangents)
    live = LiveModel(program.model, solver)
    columns = program.columns(live)

    def highest(bound: AffineBound) -> Peak:
        live.set_cost(columns[columns >= 0], bound.slopes[columns >= 0] / counts.total())
        corner = distributions(program.probabilities(Reading.of(live, live.solve())))
        return Peak(bound.base + float((bound.slopes * corner).sum()), corner)

    lower, upper = -1.0, float(counts.total())
    best_values: dict[Profile, float] = {}
    mean = AffineBound(0.0, np.zeros(probabilities.shape))
    for done in range(MOST_PASSES):
        started = time.monotonic()
        values, slopes = dict.fromkeys(counts, 0.0), np.zeros(probabilities.shape)
        for profile, count in counts.items():
            agents, coupler = numbers.agents_in(profile), numbers.sender.given(profile).closure() or start.closure
            for state in np.flatnonzero(numbers.prior).tolist():
                tangent = coupler.tangent(state, probabilities[agents, state])
                values[profile] += numbers.prior[state] * tangent.value
                slopes[agents, state] += count * numbers.prior[state] * tangent.prices
        total = _total(counts, values)
        if total > lower:
            lower, best_values = total, values
        base = total - float((slopes * probabilities).sum())
        mean = AffineBound(
            mean.base + (base - mean.base) / (done + 1), mean.slopes + (slopes - mean.slopes) / (done + 1)
        )
        peak = highest(AffineBound(base, slopes))
        upper = min(upper, peak.height, highest(mean).height)
        if upper - lower <= GAP * counts.total():
            return Hindsight(best_values, None)
        now = time.monotonic()
        if now + (now - started) > deadline:  # Another pass would end too late.
            break
        probabilities = probabilities + (peak.probabilities - probabilities) / (done + 8)
    return Hindsight(best_values, upper)
