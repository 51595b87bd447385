"""The Pareto frontier of the decisions that a search has met so far."""

from __future__ import annotations

from typing import Generic, NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SUM_ROUNDING, TOLERANCE

from .base import Decision
from .finite import undominated

MOST_DIMENSIONS = 5  # beyond which a hull has too many facets to be of use
SHORT_LIST = 40  # Up to so many decisions, a hull costs more than it saves.


class LowerHull(NamedTuple):
    """The lower side of the convex hull of some loss vectors.

    Some mixture of the rows `vertices` is at least as good as z just when `weights @ z >= floors`.
    """

    vertices: Array
    weights: Array
    floors: Array


def lower_hull(losses: Array) -> LowerHull:
    """The lower hull of `losses`, which has a row for each decision."""
    from scipy.spatial import ConvexHull, QhullError

    size = losses.shape[1]
    if size == 1 or len(losses) == 1:
        return LowerHull(np.array([losses[:, 0].argmin()]), np.eye(size), losses.min(axis=0))
    points = (losses - losses.min(axis=0)) / (np.ptp(losses, axis=0).max() or 1.0)
    # Copies that are worse in one loss make the hull solid, and leave its lower side as it is.
    solid = np.vstack([points, *(points + step for step in np.eye(size))])
    try:
        hull = ConvexHull(solid)
    except QhullError:  # Facets too nearly alike to merge; a joggle parts them.
        hull = ConvexHull(solid, qhull_options="QJ")
    weights = -hull.equations[:, :-1]
    weights = np.unique(np.maximum(weights[(weights > -TOLERANCE).all(axis=1)], 0).round(14), axis=0)
    return LowerHull(np.sort(hull.vertices[hull.vertices < len(losses)]), weights, (losses @ weights.T).min(axis=0))


class UndominatedSet(Generic[Decision]):
    """Keeps the undominated decisions; once they are many, and the losses few, only those that no mixture beats."""

    def __init__(self, size: int, slack: float = 0.0) -> None:
        """There are `size` losses, and a gain of at most `slack` is noise."""
        self.decisions: list[Decision] = []
        self.losses = np.zeros((0, size))
        self._slack = slack
        self._hull: LowerHull | None = None

    def improved_by(self, losses: Array) -> Array:
        """The indices of the rows of `losses` that the decisions kept so far do not dominate."""
        if self._hull is not None:
            floors = self._hull.floors - max(self._slack, SUM_ROUNDING * np.ptp(self.losses))
            return np.flatnonzero((losses @ self._hull.weights.T < floors).any(axis=1))
        places = np.arange(len(losses))
        for known in self.losses:
            places = places[(losses[places] < known - self._slack).any(axis=1)]
        return places

    def add(self, decisions: list[Decision], losses: Array) -> None:
        """Add the decisions that are not dominated, and drop those that now are. `losses` has a row for each."""
        new = self.improved_by(losses)
        if not len(new):
            return
        candidates = self.decisions + [decisions[place] for place in new]
        table = np.vstack([self.losses, losses[new]])
        kept = np.array(undominated(table, self._slack))
        if table.shape[1] <= MOST_DIMENSIONS and (self._hull is not None or len(kept) > SHORT_LIST):
            self._hull = lower_hull(table[kept])
            kept = kept[self._hull.vertices]
        self.decisions, self.losses = [candidates[place] for place in kept], table[kept]
