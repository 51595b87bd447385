"""The tidy table that sweeps and comparisons fill."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from ..display.frames import Columns, data_frame
from ..display.tables import Displayed
from ..language.files.spreadsheets import write_rows
from .jobs import Journal, Result

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_CELLS = 100_000

Value = float | str | None
Row = dict[str, Value]


@dataclass(frozen=True, repr=False)
class ResultTable(Displayed):
    """The result of a sweep or a comparison. `rows` are tidy, with one mapping per observation."""

    title: str
    rows: list[Row]

    @property
    def failures(self) -> list[Row]:
        """The rows that have an `error`."""
        return [row for row in self.rows if row["error"]]

    def to_frame(self) -> DataFrame:
        """The rows as a pandas table. A number that is missing, as in a cell that failed, is NaN."""
        columns: Columns = {}
        for name in self.rows[0]:
            cells = [row[name] for row in self.rows]
            words = name == "status" or any(isinstance(cell, str) for cell in cells)
            columns[name] = column(self.rows, name) if None in cells and not words else cells
        return data_frame(columns)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows as a table.

        Args:
            path: The CSV file.
        """
        write_rows(path, list(self.rows[0]), (list(row.values()) for row in self.rows))

    def _finish(self, output: str | os.PathLike[str] | None, journal: Journal[Result]) -> None:
        """Save the table. The journal stays if some cells failed, so that a second run does only those."""
        if output is not None:
            self.save(output)
        if not self.failures:
            journal.discard()


def column(rows: Iterable[Row], name: str) -> Array:
    """A numeric column, with NaN where a row has no value."""
    return np.array([row[name] for row in rows], float)


def check_cell_count(count: int) -> None:
    if count > MOST_CELLS:
        raise LimitError(f"an experiment is limited to {MOST_CELLS:,} cells, and this has {count:,}; split it")
    if count == 0:
        raise InputError("this experiment has no cells")
