"""Keeping the likeliest rows of a long table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, SupportsFloat

from ...display.tables import number
from ...language.arrays import Number

SEE_ALL = "--all shows them"


class Truncation(NamedTuple):
    """Which rows of a table are shown, and the note that stands for the others."""

    kept: list[int]  # in their first order
    left_out: list[int]
    note: str


def falling(probability: SupportsFloat) -> float:
    """A key that puts the likeliest first, and leaves those that differ only by noise in their order."""
    return -float(f"{float(probability):.12g}")


def likeliest(
    probabilities: Sequence[Number], most: int | None, noun: str, sizes: Sequence[int] | None = None
) -> Truncation:
    """Keep the `most` likeliest rows. `sizes` says how many things called `noun` each stands for, if not one."""
    if most is None or len(probabilities) <= most + 1:  # The note would take the line that it saves.
        return Truncation(list(range(len(probabilities))), [], "")
    order = sorted(range(len(probabilities)), key=lambda row: falling(probabilities[row]))
    rest = order[most:]
    count, mass = sum(sizes[row] for row in rest) if sizes else len(rest), sum(probabilities[row] for row in rest)
    note = f"... and {count:,} more {noun}, with probability {number(mass)} in all; {SEE_ALL}"
    return Truncation(sorted(order[:most]), sorted(rest), note)


def largest(groups: Sequence[Sequence[int]], most: int | None) -> tuple[list[int], list[int]]:
    """The places of the largest groups of receivers, in their first order, and of the others."""
    order = sorted(range(len(groups)), key=lambda group: -len(groups[group]))
    kept = len(order) if most is None or len(order) <= most + 1 else most
    return sorted(order[:kept]), sorted(order[kept:])
