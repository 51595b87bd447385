"""Finding a table's header."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

from .delimiters import SNIFFED_ROWS, Recogniser, unknown
from .spreadsheets import TableRow, counts_rows

Role = Literal["title", "header", "body"]


def find_header(
    rows: Sequence[TableRow], role: Callable[[TableRow, Sequence[TableRow]], Role], recognised: Recogniser = unknown
) -> tuple[TableRow | None, list[TableRow]]:
    """The header, if there is one, and the body, which is empty if every row is a title.

    Each kind of table says what `role` a row has, given the next few rows.
    """
    for top, row in enumerate(rows):
        found = role(row, rows[top + 1 : top + SNIFFED_ROWS])
        if found == "header":
            body = list(rows[top + 1 :])
            return over_row_names(row, body, recognised), body
        if found == "body":
            return None, list(rows[top:])
    return None, []


def over_row_names(header: TableRow, rows: Sequence[TableRow], recognised: Recogniser = unknown) -> TableRow:
    """The header, moved over its columns if it leaves out the column of row names, as R's write.table does."""
    if not rows or any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return header
    names = [row.cells[0] for row in rows]
    marked = all(row.quoted for row in rows) or (counts_rows(names) and not all(map(recognised, names)))
    if marked and len(set(names)) == len(names) and any(row.cells[-1] for row in rows):
        return replace(header, cells=["", *header.cells])
    return header
