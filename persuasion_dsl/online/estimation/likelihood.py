"""The shares that make the evidence most likely, and the types that it cannot tell apart.

Let p[t] be the share of type t. Under a split, the chance of a set is the sum of p over the types that are in it alone,
plus x[t, set] for each indifferent type in it, where x >= 0 and the sum of x[t, set] over t's sets is p[t]. So a type
breaks each tie in an unknown way of its own. With z = (p, x), the chances are A z, and E z = (1, 0, ..., 0) states the
sums. The log-likelihood, sum of n log(A z), is concave.

It is maximised by Newton's method with the barrier mu * sum of w log z, as mu falls to 0. Where many z are equally
likely that picks one, and types that always act alike divide their total in proportion to w. A share is identified if
it is constant along every direction in the null space of A and E.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import LimitError, SolveError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import COARSE, SINGULAR, SLACK, TIGHT

from .evidence import SplitCounts, TypeSet

MOST_UNKNOWNS = 1_000
MOST_STEPS = 200  # for each mu
BARRIERS = 10.0 ** -np.arange(12)


class Likelihood(NamedTuple):
    """The log-likelihood `counts @ log(chances @ z)`, over the z >= 0 with `sums @ z = (1, 0, ...)`."""

    types: int  # the shares come first in z
    chances: Array
    counts: Array
    sums: Array


def likelihood_of(types: int, evidence: SplitCounts) -> Likelihood:
    """The likelihood of evidence that has no unexplained actions."""
    tied = {
        split: [type_ for type_, sets in Counter(t for own in split for t in own).items() if sets > 1]
        for split in evidence
    }
    ties = [(split, own, type_) for split in evidence for type_ in tied[split] for own in split if type_ in own]
    if (size := types + len(ties)) > MOST_UNKNOWNS:
        raise LimitError(
            f"a receiver has {size:,} unknown shares and ways to break ties, past the limit of {MOST_UNKNOWNS:,} for "
            "`estimate`; use fewer types"
        )
    places = {tie: place for place, tie in enumerate(ties, types)}
    # Splits without ties share their sets, which keeps the rows few however many signals were sent.
    rows: Counter[tuple[int, ...]] = Counter()
    sums = [(np.arange(size) < types).astype(float)]
    for split, seen in evidence.items():
        for own in split:
            rows[tuple(places.get((split, own, type_), type_) for type_ in own)] += seen[own]
        for type_ in tied[split]:
            sums.append(row := np.zeros(size))
            row[[places[split, own, type_] for own in split if type_ in own]], row[type_] = 1, -1
    chances = np.zeros((len(rows), size))
    for row, columns in zip(chances, rows):
        row[list(columns)] = 1
    return Likelihood(types, chances, np.array(list(rows.values()), float), np.array(sums, float))


def most_likely(likelihood: Likelihood, weights: Array) -> Array:
    """The shares of greatest likelihood. Positive `weights`, which sum to 1, settle what the evidence leaves open."""
    types, chances, counts, sums = likelihood
    if not counts.any():
        return weights
    parts = sums[1:, types:]
    weights = np.concatenate([weights, (-sums[1:, :types] @ weights / parts.sum(axis=1)) @ parts])
    chances, frequencies, point = chances[counts > 0], counts[counts > 0] / counts.sum(), weights
    for barrier in BARRIERS:
        for _ in range(MOST_STEPS):
            step = _newton_step(chances, frequencies, sums, barrier * weights, point)
            point = point * (1 + step)
            if np.abs(step).max() < COARSE or np.abs(step * point).max() < SINGULAR:
                break
        else:
            raise SolveError("the search for the most likely shares did not settle; use fewer types")
    return point[:types] / point[:types].sum()


def _newton_step(chances: Array, frequencies: Array, sums: Array, barrier: Array, point: Array) -> Array:
    """A step that raises the objective, relative to the point, since its entries differ by many orders."""
    parts = chances * point / (chances @ point)[:, None]
    gradient = frequencies @ parts + barrier
    curvature = parts.T @ (frequencies[:, None] * parts) + np.diag(barrier)
    rows = sums * point / (np.abs(sums) @ point)[:, None]
    system = np.block([[curvature, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
    step = np.linalg.solve(system, np.concatenate([gradient, np.zeros(len(rows))]))[: len(point)]
    step *= 0.99 / max(0.99, -step.min())
    while np.abs(step).max() > COARSE and frequencies @ np.log1p(parts @ step) + barrier @ np.log1p(step) < 0:
        step /= 2
    return step


def confounded(likelihood: Likelihood) -> list[TypeSet]:
    """The groups of types whose total the signals reveal, but not how it is divided, however often they are sent."""
    from scipy.sparse.csgraph import connected_components

    rows = np.vstack([likelihood.chances, likelihood.sums])
    sizes, directions = np.linalg.eigh(rows.T @ rows)
    free = directions[: likelihood.types, sizes < SLACK]
    _, labels = connected_components(np.abs(free @ free.T) > TIGHT, directed=False)
    groups = (np.flatnonzero(labels == label) for label in np.unique(labels))
    return [tuple(group.tolist()) for group in groups if len(group) > 1]
