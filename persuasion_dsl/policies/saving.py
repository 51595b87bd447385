"""Writing a solution, a scheme or menus as JSON, CSV or LaTeX."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from persuasion_solvers.problem import Array

from ..display.latex import fragment
from ..display.tables import Part
from ..language.entries import Names
from ..language.files.spreadsheets import write_rows
from ..language.files.text_files import write_text

FORMATS = {".json": "json", ".csv": "csv", ".tex": "latex"}
ROWS_AT_ONCE = 10_000


def format_by_suffix(path: str | os.PathLike[str]) -> str:
    return FORMATS.get(Path(path).suffix.lower(), "json")


def write_result(
    path: str | os.PathLike[str],
    format: str | None,
    *,
    document: Callable[[], Mapping[str, object]],
    columns: Callable[[], Mapping[str, Array]],
    parts: Callable[[], list[Part]],
) -> None:
    """Without a `format` the suffix decides, and an unknown suffix means JSON. Only that form is worked out."""
    chosen = Names(list(FORMATS.values()), "format").match(format or format_by_suffix(path))
    if chosen == "csv":
        table = columns()
        write_rows(path, list(table), _rows(list(table.values())))
    else:
        write_text(path, fragment(parts()) if chosen == "latex" else json.dumps(document()) + "\n")


def _rows(columns: list[Array]) -> Iterator[tuple[object, ...]]:
    for start in range(0, len(columns[0]), ROWS_AT_ONCE):
        yield from zip(*(column[start : start + ROWS_AT_ONCE].tolist() for column in columns))
