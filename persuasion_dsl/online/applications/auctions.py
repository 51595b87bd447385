"""Bidding in simultaneous second-price auctions as a decision set for Algorithm 1."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from ...language.entries import Entry, Names
from ..decisions.finite import FiniteDecisions
from .inputs import Numbers, distinct_names, numbers_by_name

MOST_BIDS = 100_000


def _bid_levels(rival_bids: Array) -> list[float]:
    """A bid matters only through the rivals that it beats, so one bid in each gap between theirs is enough."""
    theirs = np.unique(rival_bids)
    between = (theirs[:-1] + theirs[1:]) / 2
    above_all = float(1.1 * theirs[-1]) or 1.0
    return [0.0, *between.tolist(), above_all]


class Auction:
    """Simultaneous second-price auctions, one per item, against one of a few known profiles of highest rival bids.

    Args:
        items: Their names.
        value: Gives the bidder's value of a frozenset of items.
        rivals: For each profile's name, the highest rival bid on each item: a list in order, or a mapping from the
            items' names. A tie goes to the rival.

    Example:
        >>> from persuasion_dsl import Auction
        >>> auction = Auction(items=["desk", "chair"], value=lambda won: 5 * len(won), rivals={"dealer": [3, 7]})
        >>> auction.loss({"desk": 4, "chair": 4}, "dealer")
        -2.0
    """

    def __init__(
        self, *, items: Sequence[str], value: Callable[[frozenset[str]], float], rivals: Mapping[str, Numbers]
    ) -> None:
        names = distinct_names(items, "item")
        self._items, self._value = names.names, value
        self._rivals = {name: numbers_by_name(Entry(bids, f"rivals.{name}"), names) for name, bids in rivals.items()}
        if not rivals or min(bids.min() for bids in self._rivals.values()) < 0:
            raise InputError("an auction needs at least one profile of rival bids, and no bid below 0")

    def loss(self, bids: Mapping[str, float], rival: str) -> float:
        """What the bidder pays, less the value of what it wins.

        Args:
            bids: The bid on each item.
            rival: The name of the profile of rival bids.
        """
        if rival not in self._rivals:
            raise InputError(Names(self._rivals, "rival").unknown(rival))
        won = {item: price for item, price in zip(self._items, self._rivals[rival].tolist()) if bids[item] > price}
        return float(sum(won.values()) - self._value(frozenset(won)))

    def decisions(self, *, solver: str | None = None) -> FiniteDecisions[dict[str, float], str]:
        """The bids worth making, for `NoRegret`.

        Args:
            solver: The back end. By default HiGHS solves LPs, and PIQP solves QPs.
        """
        rival_bids = np.array(list(self._rivals.values()))  # [rival, item]
        levels = [_bid_levels(on_item) for on_item in rival_bids.T]
        if math.prod(map(len, levels)) > MOST_BIDS:
            raise LimitError(f"this auction has more than {MOST_BIDS:,} bids that matter; use fewer items or rivals")
        bids = [dict(zip(self._items, row)) for row in itertools.product(*levels)]
        losses = {rival: [self.loss(own, rival) for own in bids] for rival in self._rivals}
        return FiniteDecisions(bids, losses, solver=solver)
