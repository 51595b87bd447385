"""Bidding in simultaneous second-price auctions as a decision set for Algorithm 1."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import SupportsFloat

import numpy as np

from persuasion_solvers.errors import InputError, LimitError

from ...language.entries import Entry, Names
from ..decisions.finite import FiniteDecisions
from .bid_search import undominated_bids
from .inputs import Numbers, distinct_names, numbers_by_name

MOST_ITEMS = 20
MOST_LOSSES = 20_000_000  # one for each bundle and rival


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
        """The undominated bids, for `NoRegret`.

        `value` is asked about every bundle. The bids are then found item by item, without listing them all.

        Args:
            solver: The back end. By default HiGHS solves LPs, and PIQP solves QPs.
        """
        count = len(self._items)
        if count > MOST_ITEMS or len(self._rivals) * 2**count > MOST_LOSSES:
            raise LimitError(
                f"an auction stops at {MOST_ITEMS} items and {MOST_LOSSES:,} pairs of a bundle and a rival; "
                "use fewer items or rivals"
            )
        values = [self._value_of(bundle) for bundle in range(2**count)]
        found = undominated_bids(values, np.array(list(self._rivals.values())))
        bids = [dict(zip(self._items, row)) for row in found]
        losses = {rival: [self.loss(bid, rival) for bid in bids] for rival in self._rivals}
        return FiniteDecisions(bids, losses, solver=solver)

    def _value_of(self, bundle: int) -> float:
        """The bidder's value of a bundle, whose bit i stands for item i."""
        won = [item for place, item in enumerate(self._items) if bundle >> place & 1]
        value = self._value(frozenset(won))
        if not isinstance(value, SupportsFloat) or not math.isfinite(value):
            raise InputError(f"the value of the bundle {won} must be a finite number, not {value!r}")
        return float(value)
