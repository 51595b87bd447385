"""An LP that gains columns, solved through its dual, where a column is a row and the solver keeps its basis.

    minimise c·x  subject to  A x ⋛ b,  x ≥ 0 or free        maximise b·y  subject to  Aᵀy ≤ c, or = c where x is free

y is free for an equality, and otherwise has the sign of its row.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .backends import Solver
from .backends.highs import Highs
from .problem import Array, MatrixForm, Rows

SIMPLEX = {"solver": "simplex", "presolve": "off"}


class AddedColumn(NamedTuple):
    """A variable x ≥ 0, with the coefficient 1 in some rows."""

    cost: float
    rows: Array


class PricedOptimum(NamedTuple):
    """The optimum on the columns so far."""

    minimum: float  # less the duality gap
    duals: Array  # by row
    added: Array  # the value of each column that was added


class GrowingProgram:
    """The pair of programs above. The first must be feasible, and have no row with two different sides."""

    def __init__(self, problem: MatrixForm) -> None:
        rows, free = problem.rows, np.isinf(problem.lower)
        below, above = np.isfinite(rows.lower), np.isfinite(rows.upper)
        assert np.isinf(problem.upper).all() and not problem.lower[~free].any()
        assert (rows.lower == rows.upper)[below & above].all()
        order = np.argsort(rows.columns, kind="stable")
        starts = np.searchsorted(rows.columns[order], np.arange(problem.width + 1))
        lower = np.where(free, problem.cost, -np.inf)
        transposed = Rows(starts, rows.owners[order], rows.coefficients[order], lower, problem.cost)
        sides, signs = (
            np.where(below, rows.lower, rows.upper),
            (np.where(above, -np.inf, 0), np.where(below, np.inf, 0)),
        )
        self._dual = Highs(MatrixForm(-sides, np.zeros(len(rows)), *signs, transposed), SIMPLEX)
        self._first_added = problem.width

    def add(self, columns: Sequence[AddedColumn]) -> None:
        starts = np.cumsum([0, *(len(column.rows) for column in columns)])
        places, costs = np.concatenate([column.rows for column in columns]), np.array([c.cost for c in columns])
        self._dual.add_rows(Rows(starts, places, np.ones(len(places)), np.full(len(costs), -np.inf), costs))

    def solve(self, deadline: float | None) -> PricedOptimum:
        """Solve from the last basis, and check the answer."""
        answer, residuals = Solver(deadline=deadline).run(self._dual)
        assert answer.duals is not None
        minimum = -self._dual.problem.objective(answer.point) - (residuals.gap or 0.0)
        return PricedOptimum(minimum, answer.point, -answer.duals[self._first_added :])
