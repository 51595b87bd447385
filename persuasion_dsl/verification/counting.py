"""The value to an anonymous sender, found by counting alike receivers in place of listing type profiles."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from persuasion_solvers.errors import LimitError
from persuasion_solvers.tolerances import NEGLIGIBLE, SLACK

from ..language.senders import AnonymousUtility
from .evidence import Array, Evidence

MOST_TALLIES = 5_000_000  # before the rare ones are dropped
MOST_PROGRAMS = 150_000
COLUMNS_AT_ONCE = 5_000


def scheme_values(evidence: Evidence, sender: AnonymousUtility, told: Sequence[Array]) -> Array:
    """[draw, state]: the sender's mean utility when told[receiver][draw, type] is played by independent types."""
    by_count: Array = sender.by_count.astype(evidence.dtype)
    values: Array = np.zeros((len(told[0]), len(evidence.prior)), evidence.dtype)
    known: dict[tuple[object, ...], Array] = {}
    for state in range(len(evidence.prior)):
        acting = np.stack(
            [own @ probabilities[:, state] for own, probabilities in zip(told, evidence.type_probabilities)], axis=1
        )
        for draw, probabilities in enumerate(np.sort(acting, axis=1).tolist()):
            if (key := tuple(probabilities)) not in known:
                known[key] = np.ones(1, evidence.dtype)
                for probability in probabilities:
                    known[key] = np.convolve(known[key], np.array([1 - probability, probability], evidence.dtype))
            values[draw, state] = known[key] @ by_count[:, state]
    return values


def counted_menus_value(evidence: Evidence, sender: AnonymousUtility, menus: Sequence[Array]) -> float:
    """The value of menus under the best joint draws, for independent types."""
    total = 0.0
    for state in np.flatnonzero(evidence.prior).tolist():
        levels, tallies, weights = _tallies(evidence, menus, state)
        floor = sender.by_count[:, state].min()
        values = (sender.by_count[:, state] - floor) / evidence.span
        # Off the ends of a level, a count at which the utility is convex is never better than its two neighbours.
        peaks = [0, *(count for count, bend in enumerate(np.diff(values, 2), 1) if bend < 0)]
        batches = np.array_split(
            tallies, math.ceil(len(tallies) / max(1, COLUMNS_AT_ONCE // (len(peaks) + len(levels))))
        )
        best = np.concatenate([_best_draws(values.astype(float), peaks, levels, batch) for batch in batches])
        total += evidence.prior[state] * (float(floor) + float(evidence.span) * (weights @ best))
    return total


def _tallies(evidence: Evidence, menus: Sequence[Array], state: int) -> tuple[Array, Array, Array]:
    """The probabilities of acting that the menus promise, highest first; their tallies; and each tally's weight."""
    from scipy.stats import multinomial

    lotteries: Counter[tuple[tuple[float, float], ...]] = Counter()
    for menu, probabilities in zip(menus, evidence.type_probabilities):
        lottery: dict[float, float] = defaultdict(float)
        for level, probability in zip(np.clip(menu[:, state, 1], 0, 1).tolist(), probabilities[:, state].tolist()):
            if probability:
                lottery[level] += probability
        lotteries[tuple(sorted(lottery.items()))] += 1
    levels = sorted({level for own in lotteries for level, _ in own}, reverse=True)
    count = math.prod(math.comb(size + len(own) - 1, size) for own, size in lotteries.items())
    too_many = LimitError("there are too many type profiles, even with receivers who are alike counted")
    if count > MOST_TALLIES:
        raise too_many
    tallies: Array = np.zeros((1, len(levels)), np.int32)
    weights: Array = np.ones(1)
    for own, size in lotteries.items():
        cuts = np.array(list(itertools.combinations_with_replacement(range(size + 1), len(own) - 1)), int)
        counts, odds = np.diff(cuts, prepend=0, append=size), np.array([probability for _, probability in own])
        weights = np.outer(weights, multinomial.pmf(counts, size, odds / odds.sum()))
        # The tallies that are skipped have a total probability of at most NEGLIGIBLE.
        before, added = np.nonzero(weights > NEGLIGIBLE / count / len(lotteries))
        if len(before) > MOST_PROGRAMS or len(before) * len(levels) ** 2 > 4 * MOST_TALLIES:
            raise too_many
        tallies, weights = tallies[before], weights[before, added]
        tallies[:, [levels.index(level) for level, _ in own]] += counts[added]
    return np.array(levels), tallies, weights / weights.sum()


def _best_draws(values: Array, peaks: list[int], levels: Array, tallies: Array) -> Array:
    """For each tally, the value of the best distribution of how many act. The k likeliest must fit into k places."""
    from scipy.optimize import linprog
    from scipy.sparse import block_diag

    places, needed = np.cumsum(tallies, axis=1), np.cumsum(tallies * levels, axis=1)
    counts = np.array([[*peaks, *own] for own in places.tolist()])
    best = linprog(
        -values[counts].ravel(),
        A_ub=block_diag([-np.minimum.outer(own, acting) for own, acting in zip(places, counts)]),
        b_ub=-needed.ravel(),
        A_eq=block_diag([np.array([np.ones_like(acting), acting]) for acting in counts]),
        b_eq=np.column_stack([np.ones(len(counts)), needed[:, -1]]).ravel(),
        options={"primal_feasibility_tolerance": SLACK, "dual_feasibility_tolerance": SLACK},
    )
    if best.status != 0:
        raise LimitError("no joint draw has the menus' marginals")
    return (best.x.reshape(counts.shape) * values[counts]).sum(axis=1)
