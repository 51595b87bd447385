"""What a cell of a table holds: nothing, a value, or text."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from persuasion_solvers.errors import InputError

from ..entries import brief
from ..formulas.parser import parse, parse_range
from .frames import is_missing
from .spreadsheets import DATE, MISSING

TRUTHS = {"true": 1, "false": 0}
ACCOUNTING = re.compile(r"\([\d.,]+%?\)")
GROUPED_DIGITS = re.compile(r"[-+]?\d[\d.,' ]*%?")
MOST_LISTED = 8


def listed_columns(headings: Sequence[str]) -> str:
    """Some columns, named for a message."""
    more = f" and {len(headings) - MOST_LISTED} more" if len(headings) > MOST_LISTED else ""
    return f"the column{'s' * (len(headings) > 1)} {', '.join(map(brief, headings[:MOST_LISTED]))}{more}"


def is_empty(cell: object) -> bool:
    """Whether a cell is blank, or holds a mark for a missing value such as NA."""
    return is_missing(cell) or (isinstance(cell, str) and cell.strip() in MISSING)


def is_value(cell: object, known: Collection[str]) -> bool:
    """Whether a cell holds a number, or a formula in the `known` names, which are in lower case."""
    if not isinstance(cell, str):
        return callable(cell) or hasattr(cell, "__float__") or isinstance(cell, range)
    if DATE.fullmatch(cell):
        return False
    if GROUPED_DIGITS.fullmatch(cell) or ACCOUNTING.fullmatch(cell) or cell.lower() in TRUTHS:
        return True
    try:
        trees = parse_range(cell) or [parse(str(cell))]
    except InputError:
        return False
    return all(name.casefold() in known for tree in trees for name in tree.names())
