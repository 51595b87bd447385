"""CSV files as spreadsheets save them, and CSV that is safe to open in one."""

from __future__ import annotations

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from persuasion_solvers.errors import InputError

from ..entries import Entry, Text, brief, located
from ..formulas.parser import LITERAL
from .text_files import read_text, replacing

DELIMITERS = ",;\t|"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
SNIFFED_ROWS = 30
SPACES = " "  # as a delimiter: any run of spaces and tabs
MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "None")

DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?\s*%?")
DECIMAL_POINT = re.compile(r"[-+]?\d*\.\d+([eE][-+]?\d+)?\s*%?")
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}\s*%?")
DATE = re.compile(r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){1,2})([ T].*)?|(19|20)\d\d-[01]\d")
ROW_NUMBER_HEADING = re.compile(
    r"|unnamed: \d+(\.\d+)?|\.\.\.\d+", re.IGNORECASE
)  # as pandas and R write and reread it

Recogniser = Callable[[str], bool]


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    quoted: bool = False  # whether the first cell stood in quotes

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def entry(self, path: Path, text: str = "") -> Entry:
        """`text`, such that an error about it points at this row."""
        return Entry(located(Text(text), self.line, str(path)))


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")


def _swallows_rows(lines: list[str], width: int, delimiter: str, recognised: Recogniser) -> bool:
    """Whether a row of several lines comes from two stray quotes, and not from a cell with line breaks."""
    mark = re.escape(delimiter)
    beside_quotes = re.sub(rf'(^|{mark})\s*"(?:[^"]|"")*+"(?=\s*({mark}|$))', "", "".join(lines))
    if "\n" in beside_quotes.strip():
        return True
    alone = _split((line.replace('"', "") for line in lines if line.strip()), delimiter)
    return all(len(cells) >= width - 1 and any(recognised(cell.strip()) for cell in cells) for cells in alone)


def _rows(path: Path, text: str, delimiter: str, recognised: Recogniser) -> Iterator[Row]:
    taken: list[str] = []  # the lines of the row being read
    line = 1

    def lines() -> Iterator[str]:
        for each in io.StringIO(text):
            taken.append(each)
            yield each
        if taken:
            raise InputError(f"{path}, line {line}: a quote opens in this row and is never closed; close or remove it")

    try:
        for raw in _split(lines(), delimiter):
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
                yield Row(line, cells, taken[0].startswith('"'))
            line += len(taken)
            taken.clear()
    except csv.Error as error:
        cause = "a quote opens in this row and is not closed in time" if len(taken) > 1 else error
        raise InputError(f"{path}, line {line}: {cause}") from None


def _delimiter(text: str, recognised: Recogniser) -> str:
    lines = list(islice((line[:100_000] for line in io.StringIO(text) if line.strip()), SNIFFED_ROWS))
    # Each line is split alone, so that a stray quote cannot hide the rest.
    samples = {mark: [next(_split([line], mark)) for line in lines] for mark in DELIMITERS + SPACES}
    names = {mark: [sum(recognised(cell.strip()) for cell in row) for row in rows] for mark, rows in samples.items()}
    best = max(DELIMITERS, key=lambda mark: sum(names[mark]))
    # Notes have spaces and may mention names, so spaces must do far better than any other mark.
    marked, spaced = (sum(min(count, 2) for count in names[mark]) for mark in (best, SPACES))
    if spaced and spaced >= 2 * marked:
        return SPACES
    if marked:
        return best

    def even_rows(mark: str) -> int:
        return max(Counter(len(row) for row in samples[mark] if len(row) > 1).values(), default=0)

    return max(DELIMITERS, key=even_rows)


def split_rows(path: Path, text: str, recognised: Recogniser, delimiter: str = "") -> tuple[Iterator[Row], str]:
    """`read_rows`, for text that has been read from `path` already."""
    if hint := re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE):
        return _rows(path, "\n" * hint[0].count("\n") + text[hint.end() :], hint[1], recognised), hint[1]
    delimiter = delimiter or _delimiter(text, recognised)
    return _rows(path, text, delimiter, recognised), delimiter


def read_rows(path: Path, most: int, recognised: Recogniser = lambda cell: False) -> tuple[Iterator[Row], str]:
    """The rows that are not blank, and the delimiter.

    That is the one that brings out the most names that we expect or, with none, the most rows of one width.
    """
    return split_rows(path, read_text(path, most), recognised)


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1))


def over_row_names(header: Row, rows: Sequence[Row], recognised: Recogniser = lambda cell: False) -> Row:
    """The header, moved over its columns if it leaves out the column of row names, as R's write.table does."""
    if not rows or any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return header
    names = [row.cells[0] for row in rows]
    marked = all(row.quoted for row in rows) or (counts_rows(names) and not all(map(recognised, names)))
    if marked and len(set(names)) == len(names) and any(row.cells[-1] for row in rows):
        return replace(header, cells=["", *header.cells])
    return header


def read_numbers(path: Path, rows: Sequence[Row], column: int, delimiter: str, what: str = "number") -> list[Entry]:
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
    """A cell that a spreadsheet would run as a formula gets a leading apostrophe, which `read_rows` removes."""
    with replacing(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, header))
        writer.writerows(map(_as_text, row) for row in rows)
