"""Intervals for the shares that all hold at once, also where types cannot be told apart.

A split *asks about* each of its sets, and about the types that may play any other action. A round is a hit for such a
set S if every type that fits the action is in S. However ties are broken, a hit has a chance of at most p(S), the sum
of the shares in S. So k hits in n rounds give a floor under p(S), and a floor under the other types gives a ceiling.

- With signals that were fixed beforehand, the floor is Clopper and Pearson's, and the sets share the risk equally.
- With signals chosen from what was seen, it is the least q at which the beta-binomial mixture
  B(k + 1/2, n - k + 1/2) / (B(1/2, 1/2) q^k (1 - q)^(n - k)) is at most 1 / risk. By Ville's inequality that holds in
  all rounds at once (Robbins, 1970). The sets asked about are then random, so each possible set has its part of the
  risk beforehand: those with b borders between neighbouring types share 2^-b of it.

An end of an interval is the extreme of a share over the distributions that meet every floor. That is a linear program,
and the end is worked out from its duals, so that a solver's error can only widen the interval.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from .evidence import SplitCounts, TypeSet

BISECTIONS = 50
INFEASIBLE = 2  # linprog's status


class Floors(NamedTuple):
    """The confidence region: the shares p with `sets @ p >= least`."""

    sets: Array  # [set, type]
    least: Array


def _indicators(types: int, sets: Sequence[TypeSet]) -> Array:
    rows = np.zeros((len(sets), types))
    for row, own in zip(rows, sets):
        row[list(own)] = 1
    return rows


def floors_of(types: int, evidence: SplitCounts, risk: float, *, adaptive: bool) -> Floors:
    """Floors that the true shares all meet, except with probability `risk`."""
    from scipy.special import betaincinv

    asked: Counter[bytes] = Counter()
    hit: Counter[bytes] = Counter()
    for split, seen in evidence.items():
        members, times = _indicators(types, split), np.array([seen[own] for own in split])
        questions = np.unique(np.vstack([members, members.sum(axis=0) - members]) > 0, axis=0)
        for question, count in zip(questions, (~questions @ members.T == 0) @ times):
            if question.any() and not question.all():
                asked[question.tobytes()] += seen.total()
                hit[question.tobytes()] += int(count)
    keys = [key for key in asked if hit[key]]
    sets = np.array([np.frombuffer(key, bool) for key in keys], float).reshape(len(keys), types)
    hits, rounds = (np.array([counts[key] for key in keys], float) for counts in (hit, asked))
    if not adaptive:
        return Floors(sets, betaincinv(hits, rounds - hits + 1, risk / max(len(asked), 1)))
    borders = np.count_nonzero(np.diff(sets), axis=1).tolist()
    log_risks = np.array([math.log(risk) - math.log(2 ** (own + 1) * math.comb(types - 1, own)) for own in borders])
    return Floors(sets, _mixture_floors(hits, rounds, log_risks))


def _mixture_floors(hits: Array, rounds: Array, log_risks: Array) -> Array:
    from scipy.special import betaln, xlog1py, xlogy

    threshold = betaln(hits + 0.5, rounds - hits + 0.5) - betaln(0.5, 0.5) + log_risks
    low, high = np.zeros(len(hits)), hits / rounds
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        rejected = xlogy(hits, middle) + xlog1py(rounds - hits, -middle) < threshold
        low, high = np.where(rejected, middle, low), np.where(rejected, high, middle)
    return low


def _least(floors: Floors, costs: Array) -> float | None:
    """A lower bound on `costs @ p` in the region, or None if that is empty."""
    from scipy.optimize import linprog

    if not len(floors.least):
        return float(costs.min())
    found = linprog(costs, A_ub=-floors.sets, b_ub=-floors.least, A_eq=np.ones((1, len(costs))), b_eq=[1])
    if found.status == INFEASIBLE:
        return None
    prices = np.maximum(-found.ineqlin.marginals, 0) if found.success else np.zeros(len(floors.least))
    return float(prices @ floors.least + (costs - prices @ floors.sets).min())


def ranges(floors: Floors, groups: Sequence[TypeSet]) -> list[tuple[float, float]] | None:
    """The least and the most that each group's total share can be, or None if no shares meet the floors."""
    ends = []
    for members in _indicators(floors.sets.shape[1], groups):
        own, others = _least(floors, members), _least(floors, 1 - members)
        if own is None or others is None:
            return None
        ends.append((max(0.0, own), min(1.0, 1 - others)))
    return ends
