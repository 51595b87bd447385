"""The vertices of ν(X) that are best for some weighting of the losses."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from .base import Point
from .finite import undominated

MOST_DIMENSIONS = 6
MOST_PROBES = 3_000


class Searchable(Protocol):
    """A set of decisions over which a weighted sum of the losses can be minimised."""

    def __len__(self) -> int: ...

    def best(self, weights: Array) -> Point: ...


def best_reply(decisions: Searchable, weights: Array) -> Point:
    """An undominated point with the least weighted loss."""
    return decisions.best(weights + GAP / len(weights))  # A little weight everywhere avoids dominated ties.


def is_new(point: Point, known: Array) -> bool:
    """Whether no known point dominates this one. `known` has a row of losses for each."""
    return not (known <= point.losses + GAP).all(axis=1).any()


def _random_probes(size: int) -> int:
    return min(8 * size, 200)


def sample_probes(size: int) -> int:
    """How many best replies `list_vertices` takes for a sample."""
    return 1 + size + _random_probes(size)


class Vertices(NamedTuple):
    """Undominated vertices of ν(X)."""

    points: list[Point]
    complete: bool  # False if they are only a sample


def list_vertices(decisions: Searchable, generator: np.random.Generator) -> Vertices:
    """The undominated vertices; or, where they are too many to list, a sample."""
    size = len(decisions)
    found = [best_reply(decisions, weights) for weights in (np.full(size, 1 / size), *np.eye(size))]
    complete = size == 1 or (size <= MOST_DIMENSIONS and _find_all(decisions, found))
    if not complete:
        sample = generator.dirichlet(np.full(size, 0.5), _random_probes(size))
        found += [best_reply(decisions, weights) for weights in sample]
    kept = undominated(np.array([point.losses for point in found]), GAP)
    return Vertices([found[place] for place in kept], complete)


def _find_all(decisions: Searchable, found: list[Point]) -> bool:
    """Add the missing vertices to `found`, and return whether that succeeded.

    It grows until its least weighted loss is right at every corner of its lower envelope over the weights.
    The true envelope is concave, so it then agrees everywhere.
    """
    from scipy.spatial import HalfspaceIntersection, QhullError

    size = len(decisions)
    probed: set[bytes] = set()
    # Coordinates: all weights but the last, then the height. Each row says `normal @ x + offset <= 0`.
    floors = np.column_stack([-np.eye(size), np.zeros(size)])  # No weight is below 0,
    floors[-1, -1] = -1  # and the height is not below -1.
    weights_within_one = [*np.ones(size - 1), 0, -1]
    box = np.vstack([floors, weights_within_one])
    while True:
        losses = np.array([point.losses for point in found])
        roofs = np.column_stack([losses[:, -1:] - losses[:, :-1], np.ones(len(losses)), -losses[:, -1]])
        try:
            hull = HalfspaceIntersection(np.vstack([box, roofs]), np.append(np.full(size - 1, 1 / size), -0.5))
        except QhullError:
            return False
        before = len(found)
        for *head, height in hull.intersections:
            weights = np.maximum([*head, 1 - sum(head)], 0)
            if height < -0.5 or (key := weights.round(9).tobytes()) in probed:
                continue
            probed.add(key)
            if len(probed) > MOST_PROBES:
                return False
            point = best_reply(decisions, weights)
            if weights @ point.losses < min(weights @ known.losses for known in found) - GAP:
                found.append(point)
        if len(found) == before:
            return True
