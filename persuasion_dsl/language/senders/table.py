"""A sender given by a list of action profiles and their values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from persuasion_solvers.problem import Array

from ..arrays import frozen
from .utility import SenderUtility


@dataclass(frozen=True, eq=False)
class TableUtility(SenderUtility):
    rows: Mapping[tuple[int, ...], int]  # action profile -> its place in `table`
    table: Array  # [row, state]; the last row is the default, if any profile needs one

    def values(self, actions: Array) -> Array:
        return self.table[[self.rows.get(tuple(profile), -1) for profile in actions.tolist()]]

    def bounds(self) -> tuple[Array, Array]:
        return self.table.min(axis=0), self.table.max(axis=0)

    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        return TableUtility(self.rows, frozen((self.table - self.bounds()[0]) * factor, dtype))

    def content(self) -> list[object]:
        return ["table", list(self.rows), self.table.tolist()]

    def numbers(self) -> Array:
        return self.table
