"""Finding the names, the headings and the cells of a named set in a text file."""

from __future__ import annotations

import re
import string
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field, replace
from pathlib import Path

from persuasion_solvers.errors import InputError

from .. import limits
from ..entries import Entry, brief
from ..formulas.parser import LITERAL
from .cells import is_empty
from .delimiters import Recogniser
from .headers import find_header, over_row_names
from .spreadsheets import MISSING, ROW_NUMBER_HEADING, TableRow, read_numbers, read_rows

NAME_HEADING = re.compile(r"(name|id|label|state|action|type|member|receiver|node)s?|x|", re.IGNORECASE)
YEAR = re.compile(r"(19|20)\d\d")


@dataclass
class Column:
    """A column of a table: its heading and its cells."""

    heading: Entry
    cells: list[Entry]
    numbers: Callable[[], list[Entry]] | None = None  # the cells again, once they are known to hold numbers


@dataclass
class Sheet:
    """A table from any source. Its entries know their places."""

    names: Column
    columns: list[Column]
    optional: set[str] = field(default_factory=set)  # headings that serve a purpose even if no formula uses them
    yielding: frozenset[str] = frozenset()  # headings that give way to anything else of their name


def _width(row: TableRow) -> int:
    return max(at for at, cell in enumerate(row.cells, 1) if cell)


class _SheetReader:
    """Reads one table of members, skipping the titles above its header and the row numbers beside it."""

    def __init__(self, path: Path, is_value: Recogniser, is_state: Recogniser, quoted: Set[str]) -> None:
        self.path, self.is_value, self.is_state, self.quoted = path, is_value, is_state, quoted
        rows, self.delimiter = read_rows(path, limits.FILE_BYTES)
        self.rows = list(rows)
        # A sheet may leave its first columns blank.
        margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in self.rows), default=0)
        self.rows = [replace(row, cells=row.cells[margin:]) for row in self.rows] if margin else self.rows

    def _has_values(self, row: TableRow) -> bool:
        cells = row.cells[1 : _width(row)]
        if not self.quoted.isdisjoint(map(str.casefold, cells)):
            return False
        return any((self.is_value(cell) or cell in MISSING[1:]) and not self.is_state(cell) for cell in cells)

    def _heads_values(self, header: TableRow, body: Sequence[TableRow]) -> bool:
        """Whether its numbers are all years, and a word in it stands over a column of values."""
        numbers = [cell for cell in header.cells[1:] if self.is_value(cell)]
        return all(map(YEAR.fullmatch, numbers)) and any(
            any(map(str.isalpha, cell))
            and not (is_empty(cell) or self.is_value(cell))
            and all(self.is_value(row.cell(at)) for row in body)
            for at, cell in enumerate(header.cells[1:], 1)
        )

    def _is_title(self, row: TableRow, below: Sequence[TableRow]) -> bool:
        if self.delimiter != "," and row.cells[0].startswith("# ") or re.match(r"#\s*\w+\s+\w", row.cells[0]):
            return True
        if all(_width(each) == 1 for each in (row, *below)):
            return any(NAME_HEADING.fullmatch(each.cells[0]) for each in below[:3]) and not self._heads_names(row)
        unnamed = len(below) > 1 and not below[0].cells[0] and not below[1].cells[0]  # members, and not a header
        if self._has_values(below[0]) and (unnamed or not self._heads_names(below[0])):
            return _width(row) == 1 and over_row_names(row, below) is row
        if _width(row) == 1 or self._heads_names(row):
            return _width(row) == 1
        return _width(row) < _width(below[0]) or self._has_values(row) or self._heads_names(below[0])

    def _heads_names(self, row: TableRow) -> bool:
        return row.cells[0].lower() != "x" and NAME_HEADING.fullmatch(row.cells[0]) is not None

    def _header_and_body(self) -> tuple[TableRow, list[TableRow]]:
        header, body = find_header(
            self.rows, lambda row, below: "title" if below and self._is_title(row, below) else "header"
        )
        if header is None or not body:
            raise InputError(f"{self.path}: a table needs a header, and under it a row for each member")
        first, place = header.cells[0], header.entry(self.path)
        if not NAME_HEADING.fullmatch(first):
            numbered = first[-1].isdigit() and first.rstrip(string.digits) == body[0].cells[0].rstrip(string.digits)
            is_member = self._has_values(header) and not self._heads_values(header, body)
            if is_member or LITERAL.fullmatch(first) or numbered:
                place.fail("the header is missing; start with a row that names the columns, such as name,cost")
            if not any(map(self._has_values, body)) and not LITERAL.fullmatch(body[0].cells[0]):
                place.warn(f"{brief(first)} was read as a heading, not as a member; head the column 'name'")
        return replace(header, cells=header.cells[: _width(header)]), body

    def read(self) -> Sheet:
        header, body = self._header_and_body()
        for row in body:
            if _width(row) > len(header.cells):
                row.entry(self.path).fail(
                    f"this row has {_width(row)} cells, and the header has {len(header.cells)}; head every column, "
                    "and note that a decimal comma needs ; between the cells"
                )
        columns = [self._column(header, body, at) for at in range(len(header.cells))]
        columns = [column for column in columns if column.heading.value or any(cell.value for cell in column.cells)]
        while len(columns) > 1 and self._numbers_rows(*columns[:2]):
            del columns[0]
        named = [at for at, column in enumerate(columns) if column.heading.value.lower() == "name"]
        if named and not NAME_HEADING.fullmatch(columns[0].heading.value) and self._holds_values(columns[0]):
            columns.insert(0, columns.pop(named[0]))
        if (last := columns[0].cells[-1]).value.lower() in ("total", "sum"):
            last.warn(f"{brief(last.value)} was read as a member; remove the row if it only adds up the others")
        return Sheet(columns[0], columns[1:])

    def _holds_values(self, column: Column) -> bool:
        return all(self.is_value(cell.value) for cell in column.cells)

    def _column(self, header: TableRow, body: list[TableRow], at: int) -> Column:
        return Column(
            header.entry(self.path, header.cells[at]),
            [row.entry(self.path, row.cell(at)) for row in body],
            lambda: read_numbers(self.path, body, at, self.delimiter),
        )

    def _numbers_rows(self, column: Column, beside: Column) -> bool:
        """Whether this is the count that pandas and R write in front of the names."""
        if not (ROW_NUMBER_HEADING.fullmatch(column.heading.value) and all(c.value.isdigit() for c in column.cells)):
            return False
        heading = beside.heading.value
        if ROW_NUMBER_HEADING.fullmatch(heading) or (heading.lower() != "x" and NAME_HEADING.fullmatch(heading)):
            return True
        return heading.lower() not in ("prior", "utility") and not any(self.is_value(c.value) for c in beside.cells)


def read_sheet(path: Path, is_value: Recogniser, is_state: Recogniser, quoted: Set[str]) -> Sheet:
    """Read a table of members from a text file or a workbook.

    A header may hold numbers too: the names of states, or headings that the model has `quoted` in backticks.
    """
    return _SheetReader(path, is_value, is_state, quoted).read()
