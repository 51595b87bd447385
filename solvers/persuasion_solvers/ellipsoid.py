"""The ellipsoid method with deep cuts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from .problem import Array, MatrixForm
from .tolerances import NEGLIGIBLE, SINGULAR

# Given a point, return (normal, bound) of a row `normal @ x <= bound` that it breaks, or None.
Oracle = Callable[[Array], tuple[Array, float] | None]


def _flat(equalities: Array, sides: Array) -> tuple[Array, Array]:
    """A point that meets the equalities, and an orthonormal basis of the directions that keep them."""
    if not len(equalities):
        return np.zeros(equalities.shape[1]), np.eye(equalities.shape[1])
    _, singular, directions = np.linalg.svd(equalities)
    return np.linalg.lstsq(equalities, sides)[0], directions[np.count_nonzero(singular > SINGULAR) :].T


def ellipsoid_method(problem: MatrixForm, oracle: Oracle, radius: float) -> Iterator[Array | None]:
    """Minimise over the problem's rows and the oracle's, inside a ball about the origin.

    Each step yields its centre if that is feasible and the best so far, and otherwise None. The steps end when the
    ellipsoid holds no better point or has shrunk to rounding error; the caller stops earlier once it is content.
    """
    facets, sides, flats, levels = problem.dense_constraints()
    # An ellipsoid has volume, so it lives inside the equalities. It is {centre + shape @ u : |u| <= 1}.
    centre, shape = _flat(flats, levels)
    shape = shape * radius
    normals, bounds = -facets, -sides
    size = shape.shape[1]
    best = math.inf
    while True:
        improved = None
        excess = normals @ centre - bounds
        if len(excess) and excess[worst := excess.argmax()] > 0:
            normal, depth = normals[worst], excess[worst]
        elif (objective := problem.objective(centre)) >= best:
            normal, depth = problem.cost + problem.curvature * centre, objective - best
        elif (cut := oracle(centre)) is not None:
            normal, bound = cut
            depth = normal @ centre - bound
        else:
            improved, best = centre, objective
            normal, depth = problem.cost + problem.curvature * centre, 0.0
        yield improved
        direction = normal @ shape
        width = math.sqrt(direction @ direction)
        if width <= max(depth, NEGLIGIBLE):
            return
        depth, direction = depth / width, direction / width
        axis = shape @ direction
        centre = centre - (1 + size * depth) / (size + 1) * axis
        along = size * (1 - depth) / (size + 1)
        across = size * math.sqrt((1 - depth**2) / (size**2 - 1)) if size > 1 else along
        shape *= across
        shape += np.outer((along - across) * axis, direction)
