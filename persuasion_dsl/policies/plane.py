"""States that lie on a grid in two of their attributes."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from ..language.game import Game, state_attributes

FEWEST_STATES = 9  # Fewer read better by name.
LEAST_FILL = 0.4  # of the grid, so that a triangle counts and a line does not


class StatePlane(NamedTuple):
    """Two attributes that together tell the states apart."""

    names: tuple[str, str]
    points: Array  # [state, attribute], in fractions

    def means(self, belief: Array) -> Array:
        """Both attributes' means under beliefs [..., state], in their arithmetic."""
        return belief @ self.points.astype(belief.dtype)


def state_plane(game: Game) -> StatePlane | None:
    """The first two attributes on whose grid the states lie, or None."""
    attributes, count = state_attributes(game), len(game.states)
    if count < FEWEST_STATES:
        return None
    levels = {name: len(set(values)) for name, values in attributes.items()}
    for first, second in combinations([name for name in attributes if 1 < levels[name] < count], 2):
        points = list(zip(attributes[first], attributes[second]))
        if count >= LEAST_FILL * levels[first] * levels[second] and len(set(points)) == count:
            return StatePlane((first, second), np.array(points, object))
    return None
