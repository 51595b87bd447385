"""Forcing rows, which hold only if all their variables are 0, taken out of a problem by their signs alone.

Iterated dominance makes long chains of them. Duals grow geometrically along a chain, so those that a solver returns
are lost in rounding. Here they are rebuilt with room to spare, and pass the usual check.
"""

from __future__ import annotations

import numpy as np

from ..problem import Answer, Array, MatrixForm, Rows
from ..tolerances import SUM_ROUNDING


class Forcing:
    """Finds the variables that are forced to 0. `rest` is the problem without them."""

    def __init__(self, problem: MatrixForm) -> None:
        self.problem = problem
        self.free = np.ones(problem.width, bool)
        self.chain: list[tuple[int, float, Array]] = []  # a row, the sign of its dual, and the entries that it forced
        rows = problem.rows
        by_column = np.argsort(rows.columns, kind="stable")
        starts = np.searchsorted(rows.columns[by_column], np.arange(problem.width + 1))
        # Each row is read twice, as `A x >= 0` and as `-A x >= 0`. It forces once no free variable can raise that.
        signs, present = np.array([1.0, -1.0]), rows.coefficients != 0
        raises = (signs[:, None] * rows.coefficients > 0) | (present & (problem.lower != 0)[rows.columns])
        raisers = np.array([np.bincount(rows.owners, own, len(rows)) for own in raises])
        raisers[np.array([rows.lower, rows.upper]) != 0] = np.inf
        waiting = np.argwhere(raisers == 0).tolist()
        for side, row in waiting:  # It grows on the way.
            entries = np.arange(rows.starts[row], rows.starts[row + 1])
            entries = entries[present[entries] & self.free[rows.columns[entries]]]
            if not len(entries):
                continue
            self.chain.append((row, signs[side], entries))
            self.free[forced := rows.columns[entries]] = False
            gone = np.concatenate([by_column[starts[column] : starts[column + 1]] for column in forced])
            for other in range(2):
                relieved = rows.owners[gone[raises[other, gone]]]
                np.subtract.at(raisers[other], relieved, 1)
                waiting += [[other, ready] for ready in np.unique(relieved[raisers[other, relieved] == 0]).tolist()]

    @property
    def rest(self) -> MatrixForm:
        """The problem without the forced variables."""
        problem, rows, free = self.problem, self.problem.rows, self.free
        kept, places = free[rows.columns], np.cumsum(free) - 1
        starts = np.searchsorted(rows.owners[kept], np.arange(len(rows) + 1))
        idle = (np.diff(starts) == 0) & (rows.lower <= 0) & (rows.upper >= 0)
        sides = np.where(idle, -np.inf, rows.lower), np.where(idle, np.inf, rows.upper)
        left = Rows(starts, places[rows.columns[kept]], rows.coefficients[kept], *sides)
        lower, upper, whole = problem.lower[free], problem.upper[free], places[problem.integers[free[problem.integers]]]
        return MatrixForm(problem.cost[free], problem.curvature[free], lower, upper, left, whole)

    def extended(self, answer: Answer) -> Answer:
        """The whole problem's answer, from that of `rest`."""
        problem, rows = self.problem, self.problem.rows
        point = np.zeros(problem.width)
        point[self.free] = answer.point
        if answer.duals is None:
            return Answer(point, None, answer.bound, answer.finished)
        duals = answer.duals.copy()
        reduced = problem.cost - rows.transposed_times(duals, problem.width)
        sizes = np.abs(problem.cost) + np.abs(reduced)
        with np.errstate(over="ignore", invalid="ignore"):  # Duals past the range of floats fail the check.
            for row, sign, entries in reversed(self.chain):
                forced, span = rows.columns[entries], slice(rows.starts[row], rows.starts[row + 1])
                lacking = SUM_ROUNDING * sizes[forced] - reduced[forced]
                step = sign * (lacking / np.abs(rows.coefficients[entries])).max(initial=0.0)
                duals[row] += step
                reduced[rows.columns[span]] -= step * rows.coefficients[span]
                sizes[rows.columns[span]] += np.abs(step * rows.coefficients[span])
        return Answer(point, duals)
