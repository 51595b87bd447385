"""The duals of an LP, for a solver that returns only points."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..problem import Array, MatrixForm, Rows


def duals_of(problem: MatrixForm, solve: Callable[[MatrixForm], Array]) -> Array:
    """Have `solve` find a point of the dual LP, which has a variable for each finite side of a row or bound."""
    from scipy.sparse import identity, vstack

    rows = problem.rows
    matrix = vstack([rows.matrix(problem.width), identity(problem.width)], format="csr")
    lower, upper = np.append(rows.lower, problem.lower), np.append(rows.upper, problem.upper)
    floored, capped = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper) & (lower != upper))
    places, signs = np.append(floored, capped), np.repeat([1.0, -1.0], [len(floored), len(capped)])
    transposed = vstack([matrix[floored], -matrix[capped]]).T.tocsr()
    dual = MatrixForm(
        cost=np.append(-lower[floored], upper[capped]),
        curvature=np.zeros(len(places)),
        lower=np.where((lower == upper)[places], -np.inf, 0.0),
        upper=np.full(len(places), np.inf),
        rows=Rows(transposed.indptr, transposed.indices, transposed.data, problem.cost, problem.cost),
    )
    return np.bincount(places, signs * solve(dual), len(lower))[: len(rows)]
