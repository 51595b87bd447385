"""The keywords by which `solve`, `sweep` and `Audit` are asked for another assumption."""

from __future__ import annotations

from fractions import Fraction
from typing import TypedDict

from ...language.entries import Entry
from ...language.scope import Reader

Quantity = float | Fraction | str  # text such as "2/3" is read as a formula


class AssumptionFlags(TypedDict, total=False):
    """None, like False, is the same as leaving a flag out. docs/assumptions.md says what each means."""

    signals: Quantity | None
    credibility: Quantity | None
    ambiguity: Quantity | None
    regret: bool
    prices: bool


FLAGS = tuple(AssumptionFlags.__annotations__)
SWITCHES = ("regret", "prices")  # the flags that take no number


def read_share(given: Quantity, flag: str) -> Fraction:
    """A flag's number, which must lie from 0 to 1."""
    entry = Entry(given, f"--{flag}")
    if not 0 <= (share := Reader().number(entry)) <= 1:
        entry.fail(f"expected a number from 0 to 1, not {float(share):g}")
    return share
