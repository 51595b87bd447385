"""Sets of names in few words, such as voter1–voter25."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from persuasion_solvers.problem import Array

from ...display.tables import number
from ...language.arrays import Number

MOST_PIECES = 4
# The last number in a name. In "voter-1" the dash is no minus sign.
NUMBERED = re.compile(r"(.*?)((?:(?<!\w)-)?\d{1,30}(?:\.\d{1,30}|/[1-9]\d{0,30})?(?:e[-+]\d\d)?)(\D*)", re.DOTALL)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], last: str = " and ") -> str:
    return last.join(filter(None, (", ".join(items[:-1]), items[-1])))


def level(value: Fraction) -> str:
    """A value on a grid, in full if it is a short decimal."""
    text = f"{float(value):.12g}"
    return text if Fraction(text) == value else number(float(value))


def stretches(ranks: Array, apart: Array | bool = False) -> list[tuple[int, int]]:
    """The first and last place of each stretch of consecutive ranks. `apart` marks further gaps between neighbours."""
    gaps = np.flatnonzero((np.diff(ranks) != 1) | apart).tolist()
    return list(zip([0, *(gap + 1 for gap in gaps)], [*gaps, len(ranks) - 1])) if len(ranks) else []


def shortened(pieces: Sequence[tuple[str, int]], most: int | None) -> str:
    """Join the first `most` pieces, and count the rest. Each comes with the number of names that it stands for."""
    if most is None or len(pieces) <= most + 1:
        return ", ".join(text for text, _ in pieces)
    return f"{', '.join(text for text, _ in pieces[:most])} and {sum(size for _, size in pieces[most:]):,} more"


class NameRanges:
    """Writes sets of names as ranges, each standing for the names that differ from its ends by a number in between."""

    def __init__(self, names: Sequence[str], everything: bool = False) -> None:
        self.names, self._most = names, None if everything else MOST_PIECES
        families: dict[tuple[str, ...], list[tuple[Fraction, int]]] = {}
        for place, name in enumerate(names):
            match = NUMBERED.fullmatch(name) if len(name) < 100 else None
            family, value = (match.group(1, 3), _value(match[2])) if match else ((name,), Fraction(0))
            families.setdefault(family, []).append((value, place))
        self._ranks, self._ranked = np.zeros(len(names), int), list[str]()
        for members in families.values():
            distinct = len({value for value, _ in members}) == len(members)
            for _, place in sorted(members):
                self._ranks[place] = len(self._ranked)
                self._ranked += [names[place]] if distinct else [names[place], ""]
            self._ranked.append("")  # A rank that nobody has keeps the families apart.

    def of(self, places: Iterable[int] | Array) -> str:
        ranks = np.sort(self._ranks[places if isinstance(places, np.ndarray) else list(places)])
        pieces: list[tuple[str, int]] = []
        for first, last in stretches(ranks):
            low, high = self._ranked[ranks[first]], self._ranked[ranks[last]]
            if last - first < 2:
                pieces += [(self._ranked[rank], 1) for rank in ranks[first : last + 1]]
            else:
                pieces.append((f"{low}{'–' if low[0].isalpha() else ' to '}{high}", last - first + 1))
        return shortened(pieces, self._most)

    def by_label(self, labels: Iterable[str]) -> str:
        """For a label for each name: "yes: a1–a3; no: a4"."""
        places: dict[str, list[int]] = {}
        for place, label in enumerate(labels):
            places.setdefault(label, []).append(place)
        parts = [f"{label}: {self.of(own)}" for label, own in places.items()]
        if self._most is not None and len(parts) > self._most + 1:
            parts = [*parts[: self._most - 1], "...", parts[-1]]
        return "; ".join(parts)

    def by_probability(self, probabilities: Array, shown: Array) -> str:
        """For a probability for each name: "a: 0.4; b1–b3: 0.2 each", with the likeliest first."""
        places: dict[str, list[int]] = {}
        totals: dict[str, Number] = {}
        for place, probability in zip(np.flatnonzero(shown).tolist(), probabilities[shown].tolist()):
            places.setdefault(text := number(probability), []).append(place)
            totals[text] = totals.get(text, 0) + probability
        order = sorted(places, key=lambda text: -totals[text])
        kept = order if self._most is None or len(order) <= self._most else order[: self._most - 1]
        parts = [f"{self.of(places[text])}: {text}{' each' * (len(places[text]) > 1)}" for text in kept]
        if rest := order[len(kept) :]:
            parts.append(
                f"{sum(len(places[text]) for text in rest):,} more: {number(sum(totals[text] for text in rest))} in all"
            )
        return "; ".join(parts)


def _value(text: str) -> Fraction:
    mantissa, _, exponent = text.partition("e")
    return Fraction(mantissa) * Fraction(10) ** int(exponent or 0)
