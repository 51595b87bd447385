"""What `estimate` returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...display.tables import Displayed, Part, TextTable
from ...language.game import Game
from .. import Json
from .evidence import TypeEvidence

ESTIMATE_FORMAT = 1
MOST_NAMES = 6
PLACES = 4


class TypeGroup(NamedTuple):
    """Types that cannot be told apart, with their total share and an interval for it."""

    types: tuple[str, ...]
    share: float
    interval: tuple[float, float]


def listed(names: Sequence[str]) -> str:
    """Names in a sentence. A long list is cut short."""
    if len(names) > MOST_NAMES:
        return f"{names[0]}, {names[1]}, ..., {names[-1]} ({len(names):,} in all)"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _rounded(share: float, interval: tuple[float, float]) -> tuple[float, float, float]:
    """A share and the ends of its interval, which are rounded outwards."""
    scale = 10**PLACES
    return round(share, PLACES), math.floor(interval[0] * scale) / scale, math.ceil(interval[1] * scale) / scale


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TypeEstimate(Displayed):
    """How common each type is.

    Attributes:
        shares: By receiver and type, the shares that make the evidence most likely.
        intervals: By receiver and type, (low, high). With probability `level` or more, all hold the true shares.
        level: That probability.
        indistinguishable: By receiver, the groups of types that the signals cannot tell apart. Each has `types`, and
            their total `share` with its `interval`.
        rounds: How many rounds were seen.
        unexplained: In how many of those an action fitted no type. Such actions are left out.
        game: The model with `shares` as its types' priors.
        notes: What else you should know about this answer.
    """

    shares: dict[str, dict[str, float]]
    intervals: dict[str, dict[str, tuple[float, float]]]
    level: float
    indistinguishable: dict[str, tuple[TypeGroup, ...]]
    rounds: int
    unexplained: int
    game: Game
    notes: tuple[str, ...]
    _evidence: TypeEvidence
    _pools: list[list[int]]  # the receivers, in groups that were estimated together

    def as_dict(self) -> Json:
        """What `persuade estimate --json` prints."""
        return {
            "format": ESTIMATE_FORMAT,
            "kind": "estimate",
            "title": self.game.title,
            "parameters": {name: str(value) for name, value in self.game.parameters.items()},
            "rounds": self.rounds,
            "unexplained": self.unexplained,
            "level": self.level,
            "shares": {name: dict(own) for name, own in self.shares.items()},
            "intervals": {name: {t: list(ends) for t, ends in own.items()} for name, own in self.intervals.items()},
            "indistinguishable": {
                name: [{"types": list(g.types), "share": g.share, "interval": list(g.interval)} for g in groups]
                for name, groups in self.indistinguishable.items()
            },
            "notes": list(self.notes),
        }

    def parts(self) -> list[Part]:
        count = f"{self.rounds:,} round{'s' * (self.rounds != 1)}"
        heading = f"From {count}. The intervals hold together with probability {100 * self.level:.10g}% or more."
        parts: list[Part] = ["\n".join(filter(None, [self.game.title, heading]))]
        for pool in self._pools:
            player = self._evidence.game.receivers[pool[0]]
            shares, intervals = self.shares[player.name], self.intervals[player.name]
            rows = [
                [type_, *_rounded(shares[type_], intervals[type_]), round(float(prior), PLACES)]
                for type_, prior in zip(player.types, player.prior)
            ]
            title = f"Types of {listed([self.game.receivers[at].name for at in pool])}"
            header = ["type", "share", "from", "to", "in the model"]
            parts.append(TextTable(title + ", who are alike" * (len(pool) > 1), header, rows, most=None))
            for group in self.indistinguishable[player.name]:
                share, low, high = _rounded(group.share, group.interval)
                total = f" Together they have {share:g}, from {low:g} to {high:g}." * (len(group.types) < len(rows))
                parts.append(
                    f"The signals cannot tell {listed(group.types)} apart.{total}\n"
                    "The model's prior settles what the evidence leaves open."
                )
        return [*parts, "\n".join(self.notes)]
