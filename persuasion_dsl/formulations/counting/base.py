"""What the two programs that count have in common."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...language.game import scaled
from ...language.senders import AnonymousUtility
from ...language.symmetry import alike_groups
from ...problems.features import (
    ADDED_ROWS,
    CERTIFICATE,
    CONSTRAINTS,
    CORRELATED_TYPES,
    GAME_DATA,
    TYPED_SENDER,
    Feature,
)
from ...problems.support import Support
from ..program import Program
from ..request import Request

MOST_NAMED = 12


def counting(*features: Feature) -> Support:
    """The Support of a program that counts receivers, given its kind of signals and whatever else it honours."""
    return Support(
        {*features} | CONSTRAINTS | (GAME_DATA - {CORRELATED_TYPES, TYPED_SENDER}),
        {ADDED_ROWS: "they may tell the receivers apart", CERTIFICATE: "a certificate speaks of each receiver"},
    )


def can_be_counted(request: Request) -> bool:
    """Whether the sender is anonymous and at least two receivers are alike."""
    if not scaled(request.game).sender.anonymous:
        return False
    return len(alike_groups(request.game)) < len(request.game.receivers)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (", ..." if len(names) > MOST_NAMED else "")


class CountingProgram(Program):
    """A program over groups of alike receivers, in which the first member of each group stands for all of it."""

    prices_from_totals = True

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method)
        assert isinstance(self.numbers.sender, AnonymousUtility)
        self.by_count = self.numbers.sender.by_count
        self.groups = alike_groups(self.game)
        self.players = [self.game.receivers[group[0]] for group in self.groups]
        standing = [f"{p.name} stands for {len(g):,}" for p, g in zip(self.players, self.groups) if len(g) > 1]
        self.reductions.append(
            f"Some optimum treats receivers who are alike in the same way, so they are counted: {_some(standing)}."
        )

    def explain_tallies(self, what: str, labels: Iterable[Sequence[str]]) -> None:
        """Tell an audit what the entries of a tally count, given their labels in each group."""
        owners = [f" ({player.name})" if len(self.players) > 1 else "" for player in self.players]
        names = [label + owner for of_group, owner in zip(labels, owners) for label in of_group]
        self.reductions.append(f"A tally says how many {what}, in this order: {_some(names)}.")
