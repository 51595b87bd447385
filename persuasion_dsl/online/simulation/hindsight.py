"""The best fixed scheme or menus against the types that came; or bounds on it, where it is too large to solve."""

from __future__ import annotations

import math
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError
from persuasion_solvers.live import LiveModel

from ...formulations.choice import choose
from ...formulations.menus.ftrl import FtrlProgram
from ...formulations.menus.valuations.tangents import ByTangents
from ...formulations.reading import Reading
from ...formulations.request import Request
from ...language.game import Game, reweighted, scaled
from ...language.receivers import Profile
from ...offline.solving import solve
from ...policies import Menus, Policy
from ...policies.chances import distributions

# Distinct profiles × states × receivers, past which a program with a block for each is not worth starting.
LARGEST_EXACT = 12_000
MOST_PASSES = 30


@dataclass(frozen=True)
class Hindsight:
    """Scaled values of the best policy found, and a bound on the total of any policy."""

    values: dict[Profile, float]
    upper: float | None  # None when the policy is optimal


def best_in_hindsight(game: Game, counts: Counter[Profile], last: Policy, solver: Solver, seconds: float) -> Hindsight:
    """`last` is the learner's final proposal, from which bounds can start."""
    numbers, empirical, reporting = scaled(game), reweighted(game, counts), isinstance(last, Menus)
    deadline, known = time.monotonic() + seconds, []
    size = len(counts) * len(game.states) * len(game.receivers)
    if not reporting or size <= LARGEST_EXACT or choose(Request(game, "reporting")).name in ("split", "products"):
        with suppress(*[LimitError] * reporting):
            best = solve(empirical, reporting=reporting, solver=solver.name, options=solver.options, time_limit=seconds)
            values = {profile: float(best.policy.scaled_value(profile)) for profile in counts}
            assert best.upper_bound is not None
            # The bound is a float in the user's units, so allow for what a large offset has rounded away.
            upper = counts.total() * (best.upper_bound - numbers.offset + math.ulp(numbers.offset)) / numbers.unit
            known.append(Hindsight(values, None if best.status == "optimal" else upper))
    if isinstance(last, Menus) and not (known and known[0].upper is None):
        known.append(_bounds(game, counts, last, solver, deadline))
    if known[-1].upper is None:
        return known[-1]
    values = max((found.values for found in known), key=lambda own: sum(counts[p] * value for p, value in own.items()))
    return Hindsight(values, min(found.upper for found in known if found.upper is not None))


def _bounds(game: Game, counts: Counter[Profile], start: Menus, solver: Solver, deadline: float) -> Hindsight:
    """Frank-Wolfe passes. The total is concave, so each pass's tangent, or any mean of them, bounds it from above.

    One pass always runs, and costs less than the rounds themselves did.
    """
    numbers, coupler, chances = scaled(game), start.closure, start.chances
    program = FtrlProgram(Request(game, "reporting", solver=solver), ByTangents)
    live = LiveModel(program.model, solver)
    columns = program.columns(live)

    def highest(base: float, slopes: np.ndarray) -> tuple[float, np.ndarray]:
        live.set_cost(columns[columns >= 0], slopes[columns >= 0] / counts.total())
        corner = distributions(program.chances(Reading.of(live, live.solve())))
        return base + float((slopes * corner).sum()), corner

    best: tuple[float, dict[Profile, float]] = (-1.0, {})
    upper, mean_base, mean_slopes = float(counts.total()), 0.0, np.zeros(chances.shape)
    for done in range(MOST_PASSES):
        started, values, slopes = time.monotonic(), dict.fromkeys(counts, 0.0), np.zeros(chances.shape)
        for profile, count in counts.items():
            listeners = numbers.listeners_in(profile)
            for state in np.flatnonzero(numbers.prior).tolist():
                tangent = coupler.tangent(state, chances[listeners, state])
                values[profile] += numbers.prior[state] * tangent.value
                slopes[listeners, state] += count * numbers.prior[state] * tangent.prices
        total = sum(counts[profile] * value for profile, value in values.items())
        best, base = max(best, (total, values), key=lambda pair: pair[0]), total - float((slopes * chances).sum())
        mean_base, mean_slopes = (
            mean_base + (base - mean_base) / (done + 1),
            mean_slopes + (slopes - mean_slopes) / (done + 1),
        )
        bound, corner = highest(base, slopes)
        upper = min(upper, bound, highest(mean_base, mean_slopes)[0])
        if upper - best[0] <= 1e-7 * counts.total():
            return Hindsight(best[1], None)
        if 2 * time.monotonic() - started > deadline:
            break
        chances = chances + (corner - chances) / (done + 8)
    return Hindsight(best[1], upper)
