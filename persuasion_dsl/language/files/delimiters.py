"""Finding the mark that parts a table's cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from ..formulas.parser import LITERAL

DELIMITERS = ",;\t|"
SPACES = " "  # as a delimiter: any run of spaces and tabs
SNIFFED_ROWS = 30
DECLARED = re.compile(r'"?sep=(.)"?\s*\n', re.IGNORECASE)  # a first line that Excel obeys

Recogniser = Callable[[str], bool]  # whether a cell is one of the names that the table should hold


def unknown(cell: str) -> bool:
    """The Recogniser for a table whose names are all new."""
    return False


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The cells of each line, as the csv module reads them."""
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")


def find_delimiter(text: str, recognised: Recogniser = unknown, *, several_columns: bool = False) -> str:
    """Guess a table's delimiter.

    It is the one that the file declares, or that brings out the most recognised names, or else that most lines have.
    """
    if declared := DECLARED.match(text):
        return declared[1]
    if several_columns and not any(mark in text for mark in DELIMITERS):
        return SPACES
    return _by_names(text, recognised) or _by_layout(text)


def _by_names(text: str, recognised: Recogniser) -> str | None:
    lines = list(islice((line[:100_000] for line in io.StringIO(text) if line.strip()), SNIFFED_ROWS))
    # Each line is split alone, so that a stray quote cannot hide the rest.
    samples = {mark: [next(split_lines([line], mark)) for line in lines] for mark in DELIMITERS + SPACES}
    names = {mark: [sum(recognised(cell.strip()) for cell in row) for row in rows] for mark, rows in samples.items()}
    best = max(DELIMITERS, key=lambda mark: sum(names[mark]))
    # Notes have spaces and may mention names, so spaces must do far better than any other mark.
    marked, spaced = (sum(min(count, 2) for count in names[mark]) for mark in (best, SPACES))
    if spaced and spaced >= 2 * marked:
        return SPACES
    return best if marked else None


def _by_layout(text: str) -> str:
    """The mark that most lines have. A comma comes last, since it may be a decimal one."""
    lines = [re.sub(r'"[^"]*"', "_", line).strip(" ") for line in text.split("\n") if line.strip(" \t,;|")]
    lines = [line for line in lines if not line.startswith("#")][:SNIFFED_ROWS]
    for mark in "\t;|,":
        if 2 * sum(mark in line for line in lines) > len(lines) or (len(lines) > 1 and _all_have(lines[-2:], mark)):
            return mark
    # Names have spaces too, as in "District 9", so spaces part columns only if the header has as many.
    widths = [len(line.split()) for line in lines]
    even = len(lines) > 1 and widths[-1] > 1 and widths.count(widths[-1]) >= len(lines) - 1
    headed = widths[:1] == widths[-1:] or '"' in text or widths[1:2] == widths[-1:] and not _has_number(lines[1:2])
    return SPACES if even and headed and _has_number(lines[-1:]) else ","


def _all_have(lines: Sequence[str], mark: str) -> bool:
    return all(mark in line and (mark == "," or "," not in line.partition(mark)[0]) for line in lines)


def _has_number(lines: Sequence[str]) -> bool:
    return any(LITERAL.match(word) for line in lines for word in line.split()[1:])
