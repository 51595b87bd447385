"""The largest expectation of a function of a random set's size, when its members' probabilities take few values."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, NonNegativeReals, Objective, Var, maximize

from .backends import Solver
from .expressions import linear
from .live import Matrices
from .problem import Array, MatrixForm, Rows
from .rational import solve_exactly

COLUMNS_AT_ONCE = 5_000


def best_by_size(values: Array, members: Array, probabilities: Array) -> Array:
    """By case, the largest E values[|R|], where members[case, i] members each belong to R with probabilities[i].

    Such a set exists exactly when, for each k, E min(|R|, k) covers the k largest probabilities, with equality at the
    last. The left side is concave in k, so only the k at which the probability changes need a row. Between those, a
    size at which `values` is convex can be spread to its neighbours at no loss, and needs no column.
    """
    order = np.argsort(-probabilities, kind="stable")
    caps, covered = np.cumsum(members[:, order], axis=1), np.cumsum((members * probabilities)[:, order], axis=1)
    peaks = np.append(0, 1 + np.flatnonzero(np.diff(values, 2) < 0))
    sizes = np.hstack([np.tile(peaks, (len(caps), 1)), caps])
    cuts = range(0, len(caps), step := max(1, COLUMNS_AT_ONCE // sizes.shape[1]))
    return np.concatenate([_best(values, *(part[at : at + step] for part in (sizes, caps, covered))) for at in cuts])


def _best(values: Array, sizes: Array, caps: Array, covered: Array) -> Array:
    """Solve several cases as one LP, in which they share no variable.

    Each has weight 1, so a rare one is solved as well as any.
    """
    cases, width = sizes.shape
    weights = np.concatenate([np.minimum(sizes[:, None], caps[:, :, None]), np.ones((cases, 1, width))], axis=1)
    columns = np.broadcast_to(np.arange(sizes.size).reshape(cases, 1, width), weights.shape)
    lower = np.column_stack([covered, np.ones(cases)])
    if covered.dtype == object:
        return np.array([_best_exactly(*case) for case in zip(values[sizes], weights, lower)], object)
    upper = np.where(np.arange(lower.shape[1]) < caps.shape[1] - 1, np.inf, lower)
    used = weights != 0
    starts = np.append(0, np.cumsum(used.sum(axis=2)))
    rows = Rows(starts, columns[used], weights[used], lower.ravel(), upper.ravel())
    nothing, solver = np.zeros(sizes.size), Solver()
    answer, _ = solver.run(solver.open(MatrixForm(-values[sizes].ravel(), nothing, nothing, nothing + np.inf, rows)))
    return (answer.point.reshape(sizes.shape) * values[sizes]).sum(axis=1)


def _best_exactly(values: Array, weights: Array, sides: Array) -> Fraction:
    """Solve one case in fractions. Its last two rows are equations."""
    model = ConcreteModel()
    model.probability = Var(range(len(values)), domain=NonNegativeReals)
    model.rows = ConstraintList()
    for place, (row, side) in enumerate(zip(weights.tolist(), sides)):
        level = linear(zip(row, model.probability.values()), -Fraction(side))
        model.rows.add(level >= 0 if place < len(sides) - 2 else level == 0)
    model.mean_value = Objective(expr=linear(zip(values, model.probability.values())), sense=maximize)
    return solve_exactly(Matrices(model), Solver()).objective
