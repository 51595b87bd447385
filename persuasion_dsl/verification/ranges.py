"""Checking what a result says about all optima, as far as one policy can show it."""

from __future__ import annotations

from collections.abc import Iterator

from persuasion_solvers.tolerances import SLACK

from ..language.arrays import Number
from ..language.entries import Entry, Names
from .evidence import Evidence, Fields, magnitude, show

KEYS = ("outcome_ranges", "exact_outcome_ranges", "utility_ranges", "exact_utility_ranges")


def states_ranges(fields: Fields) -> bool:
    """Whether a result makes any claim about all optima."""
    return any(key in fields and fields[key].value is not None for key in ("unique", *KEYS))


def check_ranges(evidence: Evidence, fields: Fields) -> None:
    """Check that each range is in order, and holds the stated outcome or utility, which other steps check."""
    if "unique" in fields and not isinstance(fields["unique"].value, bool | None):
        fields["unique"].fail("expected true, false or null")
    for key in (key for key in KEYS if key in fields and fields[key].value is not None):
        kind = "outcomes" if "outcome" in key else "utilities"
        stated = dict(_entries(evidence, fields[kind], kind)) if kind in fields else {}
        for place, entry in _entries(evidence, fields[key], kind):
            least, most = map(evidence.number, entry.items("ends", 2))
            if place not in stated:
                entry.fail(f"{kind!r} has no value for this range")
            own: Number = evidence.number(stated[place])
            if least > most or max(least - own, own - most) > SLACK * max(map(magnitude, (least, most))):
                evidence.failures.append(f"{entry.path} does not hold this result's own {show(float(own))}")


def _entries(evidence: Evidence, table: Entry, kind: str) -> Iterator[tuple[tuple[int, ...], Entry]]:
    if kind == "outcomes":
        for place, entry in table.keyed(Names(evidence.game.outcomes, "outcome"), complete=False).items():
            yield (place,), entry
        return
    for receiver, by_type in table.keyed(evidence.receivers, complete=False).items():
        for type_, entry in by_type.keyed(evidence.types[receiver], complete=False).items():
            yield (receiver, type_), entry
