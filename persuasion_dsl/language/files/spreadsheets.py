"""CSV files as spreadsheets save them, and CSV that is safe to open in one."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from persuasion_solvers.errors import InputError

from .. import limits
from ..entries import Entry, Text, brief, located
from ..formulas.parser import LITERAL
from . import workbooks
from .delimiters import DECLARED, Recogniser, find_delimiter, split_lines, unknown
from .text_files import read_text, replacing

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "None")

DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?\s*%?")
DECIMAL_POINT = re.compile(r"[-+]?\d*\.\d+([eE][-+]?\d+)?\s*%?")
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}\s*%?")
DATE = re.compile(r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){1,2})([ T].*)?|(19|20)\d\d-[01]\d")
ROW_NUMBER_HEADING = re.compile(
    r"|unnamed: \d+(\.\d+)?|\.\.\.\d+", re.IGNORECASE
)  # as pandas and R write and reread it


@dataclass(frozen=True)
class TableRow:
    """A row of a table file, with the line on which it starts."""

    line: int
    cells: list[str]
    quoted: bool = False  # whether the first cell stood in quotes

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def entry(self, path: Path, text: str = "") -> Entry:
        """An entry for `text`, whose errors point at this row."""
        return Entry(located(Text(text), self.line, str(path)))


def _swallows_rows(lines: list[str], width: int, delimiter: str, recognised: Recogniser) -> bool:
    """Whether a row of several lines comes from two stray quotes, and not from a cell with line breaks."""
    mark = re.escape(delimiter)
    beside_quotes = re.sub(rf'(^|{mark})\s*"(?:[^"]|"")*+"(?=\s*({mark}|$))', "", "".join(lines))
    if "\n" in beside_quotes.strip():
        return True
    alone = split_lines((line.replace('"', "") for line in lines if line.strip()), delimiter)
    return all(len(cells) >= width - 1 and any(recognised(cell.strip()) for cell in cells) for cells in alone)


def _rows(path: Path, text: str, delimiter: str, recognised: Recogniser) -> Iterator[TableRow]:
    taken: list[str] = []  # the lines of the row being read
    line = 1

    def lines() -> Iterator[str]:
        for each in io.StringIO(text):
            taken.append(each)
            yield each
        if taken:
            raise InputError(f"{path}, line {line}: a quote opens in this row and is never closed; close or remove it")

    try:
        for raw in split_lines(lines(), delimiter):
            if len(taken) > 1 and _swallows_rows(taken, len(raw), delimiter, recognised):
                raise InputError(
                    f"{path}, line {line}: a quote opens in this row and runs to line {line + len(taken) - 1}, "
                    "over what look like other rows; close or remove it"
                )
            cells = [cell.strip() for cell in raw]
            cells = [
                cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell for cell in cells
            ]
            if any(cells):
                yield TableRow(line, cells, taken[0].startswith('"'))
            line += len(taken)
            taken.clear()
    except csv.Error as error:
        cause = "a quote opens in this row and is not closed in time" if len(taken) > 1 else error
        raise InputError(f"{path}, line {line}: {cause}") from None


def split_rows(path: Path, text: str, delimiter: str, recognised: Recogniser = unknown) -> Iterator[TableRow]:
    """The rows that are not blank, in text that has been read from `path` already."""
    if hint := DECLARED.match(text):
        text = "\n" * hint[0].count("\n") + text[hint.end() :]
    return _rows(path, text, delimiter, recognised)


def read_table_text(path: Path, most: int = limits.FILE_BYTES) -> tuple[str, str | None]:
    """A text file or a workbook as text, and the delimiter if that is certain."""
    if path.suffix.lower() in workbooks.SUFFIXES:
        return workbooks.sheet_as_csv(path, most), ","
    return read_text(path, most), None


def read_rows(path: Path, most: int, recognised: Recogniser = unknown) -> tuple[Iterator[TableRow], str]:
    """The rows that are not blank, and the delimiter."""
    text, delimiter = read_table_text(path, most)
    delimiter = delimiter or find_delimiter(text, recognised)
    return split_rows(path, text, delimiter, recognised), delimiter


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1))


def read_numbers(
    path: Path, rows: Sequence[TableRow], column: int, delimiter: str, what: str = "number"
) -> list[Entry]:
    """A column of numbers or formulas, with decimal commas turned into points. What reads two ways is refused."""
    cells = [row.cell(column) for row in rows]
    commas = any(map(DECIMAL_COMMA.fullmatch, cells))
    points = any(DECIMAL_POINT.fullmatch(cell) and not THOUSANDS.fullmatch(cell) for cell in cells)
    point_unclear = commas or (delimiter == ";" and not points)
    entries = []
    for row, cell in zip(rows, cells):
        if cell and cell in MISSING:  # Read as a formula, n/a would be a quotient.
            row.entry(path).fail(f"the {what} is missing ({cell}); give one")
        if DATE.fullmatch(cell):
            row.entry(path).fail(f"{brief(cell)} looks like a date, where a number is expected")
        if THOUSANDS.fullmatch(cell) and (point_unclear if "." in cell else points):
            whole, decimal = re.sub("[.,]", "", cell), re.sub(r"[.,](\d{3})", r".\g<1>0", cell)
            row.entry(path).fail(
                f"the {'point' if '.' in cell else 'comma'} in {brief(cell)} may mark thousands or decimals; "
                f"write {whole} or {decimal}"
            )
        decimal_comma = delimiter == ";" and DECIMAL_COMMA.fullmatch(cell)
        entries.append(row.entry(path, cell.replace(",", ".") if decimal_comma else cell))
    return entries


def _as_text(cell: object) -> object:
    runs = isinstance(cell, str) and cell.startswith(FORMULA_STARTS) and not LITERAL.fullmatch(cell)
    return f"'{cell}" if runs else cell


def write_rows(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file. A cell that would run as a formula gets a leading apostrophe, which `read_rows` removes."""
    with replacing(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, header))
        writer.writerows(map(_as_text, row) for row in rows)
