"""Square systems in fractions: sparse elimination while that is cheap, and FLINT for the dense rest."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from .errors import LimitError

MOST_DENSE = 1_500
# FLINT solves a system of this size sooner than Python can take it apart.
SMALL = 100
# A pivot is cheap if it updates at most this many entries for each row that is left.
UPDATES_PER_ROW = 2


class _Pivot(NamedTuple):
    """One step of the elimination, kept so that solves can repeat it."""

    row: int
    column: int
    value: fmpq
    rest: dict[int, fmpq]  # the row's other entries
    multiples: dict[int, fmpq]  # of the row, that were taken from other rows


class Factors:
    """A square matrix, ready to solve with. A singular one raises ZeroDivisionError, here or in a solve."""

    def __init__(self, rows: Sequence[dict[int, fmpq]]) -> None:
        self.size = len(rows)
        self._rows = {at: {column: entry for column, entry in row.items() if entry} for at, row in enumerate(rows)}
        self._columns: dict[int, set[int]] = {column: set() for column in range(self.size)}
        for at, row in self._rows.items():
            for column in row:
                self._columns[column].add(at)
        self._pivots: list[_Pivot] = []
        self._eliminate()
        if (left := len(self._rows)) > MOST_DENSE:
            raise LimitError(f"the basis has {left:,} densely linked variables; exact solving stops at {MOST_DENSE:,}")
        position = {column: place for place, column in enumerate(self._columns)}
        self._dense = fmpq_mat(left, left)
        for place, row in enumerate(self._rows.values()):
            for column, entry in row.items():
                self._dense[place, position[column]] = entry

    def _eliminate(self) -> None:
        """Make the cheap pivots: short rows first, each on its emptiest column, to keep the fill low (Markowitz)."""
        queue = sorted((len(row), at) for at, row in self._rows.items())
        while queue and len(self._rows) > SMALL:
            length, at = heapq.heappop(queue)
            if at not in self._rows or length != len(self._rows[at]):
                continue
            if not length:
                raise ZeroDivisionError("the matrix is singular")
            column = min(self._rows[at], key=lambda column: len(self._columns[column]))
            if (length - 1) * (len(self._columns[column]) - 1) <= UPDATES_PER_ROW * len(self._rows):
                for changed in self._pivot(at, column):
                    heapq.heappush(queue, (len(self._rows[changed]), changed))

    def _pivot(self, at: int, column: int) -> set[int]:
        """Eliminate a column with one row, and return the rows that changed."""
        rest, others = self._rows.pop(at), self._columns.pop(column) - {at}
        value, multiples = rest.pop(column), {}
        for place in rest:
            self._columns[place].remove(at)
        for other in others:
            row = self._rows[other]
            multiples[other] = multiple = row.pop(column) / value
            for place, entry in rest.items():
                if updated := row.get(place, 0) - multiple * entry:
                    row[place] = updated
                    self._columns[place].add(other)
                else:
                    del row[place]
                    self._columns[place].remove(other)
        self._pivots.append(_Pivot(at, column, value, rest, multiples))
        return others

    def solve(self, side: Sequence[fmpq]) -> list[fmpq]:
        """x with A x = side."""
        side, answer = list(side), [fmpq(0)] * self.size
        for pivot in self._pivots:
            if amount := side[pivot.row]:
                for other, multiple in pivot.multiples.items():
                    side[other] -= multiple * amount
        for column, amount in zip(self._columns, _solve(self._dense, [side[at] for at in self._rows])):
            answer[column] = amount
        for pivot in reversed(self._pivots):
            known = sum(entry * answer[place] for place, entry in pivot.rest.items())
            answer[pivot.column] = (side[pivot.row] - known) / pivot.value
        return answer

    def solve_transposed(self, side: Sequence[fmpq]) -> list[fmpq]:
        """y with y A = side."""
        side, answer = list(side), [fmpq(0)] * self.size
        for pivot in self._pivots:
            answer[pivot.row] = amount = side[pivot.column] / pivot.value
            if amount:
                for place, entry in pivot.rest.items():
                    side[place] -= entry * amount
        for at, amount in zip(self._rows, _solve(self._dense.transpose(), [side[place] for place in self._columns])):
            answer[at] = amount
        for pivot in reversed(self._pivots):
            answer[pivot.row] -= sum(multiple * answer[other] for other, multiple in pivot.multiples.items())
        return answer


def _solve(matrix: fmpq_mat, side: list[fmpq]) -> list[fmpq]:
    return matrix.solve(fmpq_mat(len(side), 1, side)).entries() if side else []
