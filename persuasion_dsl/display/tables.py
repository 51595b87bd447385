"""Tables that print in a terminal and show in a notebook. Every cell is text, never markup."""

from __future__ import annotations

import html
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, SupportsFloat, cast

MOST_ROWS = 24
PAGE_WIDTH = 110
NARROWEST_COLUMN = 30


def number(value: object) -> str:
    """A number as tables show it: an integer or a short fraction in full, and any other to six digits."""
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, Fraction) and value.denominator < 10**9 and abs(value.numerator) < 10**12:
        return str(value)
    return f"{float(cast(SupportsFloat, value)) + 0.0:.6g}"


def _width(text: str) -> int:
    """The text's width in a terminal's columns: an accent takes none, and a wide character two."""
    spacing = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)


def _wrapped(row: list[str], room: int) -> list[list[str]]:
    if len(row[-1]) <= room:
        return [row]
    first, *others = textwrap.wrap(row[-1], room, break_long_words=False, break_on_hyphens=False)
    return [[*row[:-1], first], *([*[""] * (len(row) - 1), line] for line in others)]


class Shown(NamedTuple):
    """The part of a table that is shown."""

    cells: list[list[str]]
    numeric: list[bool]  # by column
    rest: str  # a line about the rows left out, if any are


@dataclass(frozen=True)
class TextTable:
    """A table with a title, which shows at most `most` of its rows. Columns that hold numbers are aligned right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    most: int | None = MOST_ROWS
    note: str = ""  # a line below the rows
    wraps: bool = False  # whether the last column is prose, which a terminal gets on several lines

    def cells(self) -> Shown:
        shown = self.rows[: self.most]
        numeric = [any(not isinstance(cell, str) for cell in column) for column in zip(*shown)]
        cells = [[cell if isinstance(cell, str) else number(cell) for cell in row] for row in shown]
        left_out = len(self.rows) - len(shown)
        rest = f"... and {left_out:,} more" if left_out else ""
        return Shown(cells, numeric, "; ".join(filter(None, (rest, self.note))))

    def text(self) -> str:
        cells, numeric, rest = self.cells()
        rows = [list(self.header), *cells] if self.header else cells
        widths = [max(map(_width, column)) for column in zip(*rows)]
        if self.wraps and rows:
            room = max(NARROWEST_COLUMN, PAGE_WIDTH - sum(widths[:-1]) - 2 * len(widths))
            rows, widths[-1] = [piece for row in rows for piece in _wrapped(row, room)], 0

        def line(row: Sequence[str]) -> str:
            gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths)]
            return "  " + "  ".join(gap + cell if right else cell + gap for cell, gap, right in zip(row, gaps, numeric))

        return "\n".join(part.rstrip() for part in (self.title, *map(line, rows), rest and f"  {rest}") if part)

    def html(self, escape: Callable[[str], str]) -> str:
        cells, numeric, rest = self.cells()

        def line(row: Sequence[str], tag: str) -> str:
            sides = ("right" if right else "left" for right in numeric)
            tagged = (f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>' for cell, side in zip(row, sides))
            return f"<tr>{''.join(tagged)}</tr>"

        caption = (
            f'<caption style="text-align:left;white-space:nowrap">{escape(self.title)}</caption>' if self.title else ""
        )
        body = "".join([line(self.header, "th") if self.header else "", *(line(row, "td") for row in cells)])
        return f"<table>{caption}{body}</table>" + (f"<p>{escape(rest)}</p>" if rest else "")


def _for_notebook(text: str) -> str:
    """The text escaped for HTML, and so that a notebook does not read $...$ as mathematics."""
    return html.escape(text).replace("$", "<span>$</span>")


Part = TextTable | str


def as_text(parts: Iterable[Part]) -> str:
    return "\n\n".join(part if isinstance(part, str) else part.text() for part in parts if part)


def as_html(parts: Iterable[Part]) -> str:
    return "\n".join(
        f"<p>{_for_notebook(part)}</p>" if isinstance(part, str) else part.html(_for_notebook) for part in parts if part
    )


class Displayed:
    """Anything with `parts` prints as text and shows as HTML."""

    def parts(self) -> list[Part]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self.parts())

    def _repr_html_(self) -> str:
        return as_html(self.parts())


class Page(Displayed):
    """Prints and shows every row of its tables."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self._parts = [replace(part, most=None) if isinstance(part, TextTable) else part for part in parts]

    def parts(self) -> list[Part]:
        return list(self._parts)
