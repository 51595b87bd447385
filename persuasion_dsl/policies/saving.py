"""Printing, tabulating and saving a result: a solution, a scheme or menus."""

from __future__ import annotations

import json
import os
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from persuasion_solvers.problem import Array

from ..display.frames import data_frame
from ..display.latex import fragment
from ..display.tables import Displayed, Page, Part
from ..language.entries import Names
from ..language.files.spreadsheets import write_rows
from ..language.files.text_files import write_text

if TYPE_CHECKING:
    from pandas import DataFrame

FORMATS = {".json": "json", ".csv": "csv", ".tex": "latex"}
ROWS_AT_ONCE = 10_000


def format_by_suffix(path: str | os.PathLike[str]) -> str:
    """The format that a file's name suggests."""
    return FORMATS.get(Path(path).suffix.lower(), "json")


class Saveable(Displayed):
    """A result that has three forms: printed tables, a JSON document and a tidy table."""

    @abstractmethod
    def parts(self, *, everything: bool = False) -> list[Part]: ...

    @abstractmethod
    def _document(self) -> Mapping[str, object]: ...

    @abstractmethod
    def _columns(self) -> dict[str, Array]: ...

    def in_full(self) -> Page:
        """The printout with no row or receiver left out, as from `persuade solve --all`."""
        return Page(self.parts(everything=True))

    def to_frame(self) -> DataFrame:
        """A tidy pandas table, with a row per receiver, signal and state; for menus, per type too."""
        return data_frame(self._columns())

    def save(self, path: str | os.PathLike[str], *, format: str | None = None, everything: bool = False) -> None:
        """Write the result to a file.

        Args:
            path: The file.
            format: "json", which `verify` can check; "csv", the table of `to_frame`; or "latex", the printed tables.
                By default the suffix decides, and an unknown one means JSON.
            everything: Leave no row or receiver out of the LaTeX. JSON and CSV never do.
        """
        chosen = Names(list(FORMATS.values()), "format").match(format or format_by_suffix(path))
        if chosen == "csv":
            table = self._columns()
            write_rows(path, list(table), _rows(list(table.values())))
        elif chosen == "latex":
            write_text(path, fragment(self.parts(everything=everything)))
        else:
            write_text(path, json.dumps(self._document()) + "\n")


def _rows(columns: list[Array]) -> Iterator[tuple[object, ...]]:
    for start in range(0, len(columns[0]), ROWS_AT_ONCE):
        yield from zip(*(column[start : start + ROWS_AT_ONCE].tolist() for column in columns))
