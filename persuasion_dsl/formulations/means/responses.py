"""The interval of posterior means on which one type obeys each recommendation, worked out exactly."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ...language.exact_arrays import ExactArray
from ...language.ordering import Axis


class Facet(NamedTuple):
    """One end of an interval of posterior means."""

    mean: Fraction
    rival: int | None = None  # the action that is preferred beyond it; None at an end of the axis


class Response(NamedTuple):
    """An action, and the interval of means on which it is obeyed."""

    action: int
    lower: Facet
    upper: Facet


class _UtilityLine(NamedTuple):
    """An action's utility as a function of the mean, in the numerators of its table."""

    slope: int
    intercept: int
    action: int


def responses(table: ExactArray, axis: Axis, margin: Fraction) -> list[Response]:
    """The actions that are obeyed at some mean, even if only at one, given utilities [action, state]."""
    low, high = table.numerators[:, axis.lowest].tolist(), table.numerators[:, axis.highest].tolist()
    lines = [_UtilityLine(end - start, start, action) for action, (start, end) in enumerate(zip(low, high))]
    envelope, found = _envelope(lines), []
    for place, equals in enumerate(envelope):
        # With a margin, the closest rival may be an action that is never best.
        rivals = lines if margin else [others[0] for others in envelope[max(place - 1, 0) : place + 2]]
        if (facets := _facets(equals[0], rivals, margin * table.denominator)) is not None:
            found += [Response(line.action, *facets) for line in equals]
    return found


def _envelope(lines: Sequence[_UtilityLine]) -> list[list[_UtilityLine]]:
    """The lines that are highest somewhere, by rising slope, with equal ones together."""
    highest: dict[int, list[_UtilityLine]] = {}
    for line in sorted(lines):
        equals = highest.setdefault(line.slope, [])
        if equals and equals[0].intercept < line.intercept:
            equals.clear()
        equals.append(line)
    kept: list[list[_UtilityLine]] = []
    for equals in highest.values():
        while len(kept) > 1 and _hidden(kept[-2][0], kept[-1][0], equals[0]):
            kept.pop()
        kept.append(equals)
    return kept


def _hidden(flatter: _UtilityLine, line: _UtilityLine, steeper: _UtilityLine) -> bool:
    """Whether `line` is overtaken by the steeper one before it overtakes the flatter."""
    overtaken = (line.intercept - steeper.intercept) * (line.slope - flatter.slope)
    return overtaken < (flatter.intercept - line.intercept) * (steeper.slope - line.slope)


def _facets(line: _UtilityLine, rivals: Sequence[_UtilityLine], margin: Fraction) -> tuple[Facet, Facet] | None:
    """The ends of the interval on which `line` leads its rivals by the margin, or None if it is empty.

    Each end is kept as a numerator, a denominator and its rival, since fractions are slow to compare.
    """
    lower: tuple[int, int, int | None] = (0, 1, None)
    upper: tuple[int, int, int | None] = (1, 1, None)
    lead, scale = margin.as_integer_ratio()
    for slope, intercept, rival in rivals:
        # Obedience asks for rise × mean ≥ needed.
        rise, needed = (line.slope - slope) * scale, (intercept - line.intercept) * scale + lead
        if rise > 0 and needed * lower[1] > lower[0] * rise:
            lower = needed, rise, rival
        elif rise < 0 and needed * upper[1] > upper[0] * rise:
            upper = -needed, -rise, rival
        elif rise == 0 and needed > 0 and rival != line.action:
            return None
    if lower[0] * upper[1] > upper[0] * lower[1]:
        return None
    return Facet(Fraction(*lower[:2]), lower[2]), Facet(Fraction(*upper[:2]), upper[2])
