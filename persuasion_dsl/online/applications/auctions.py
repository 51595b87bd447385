"""Bidding in simultaneous second-price auctions as a decision set for Algorithm 1."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError, LimitError

from ...language.entries import Entry, Names
from ..decisions.finite import FiniteDecisions
from .inputs import distinct_names, numbers_by_name

MOST_BIDS = 100_000


class Auction:
    """Simultaneous second-price auctions, one per item, against one of a few known profiles of highest rival bids.

    `value` is the bidder's value of a frozenset of items. A tie goes to the rival.
    """

    def __init__(
        self, *, items: Sequence[str], value: Callable[[frozenset[str]], float], rivals: Mapping[str, Any]
    ) -> None:
        names = distinct_names(items, "item")
        self._items, self._value = names.names, value
        self._rivals = {name: numbers_by_name(Entry(bids, f"rivals.{name}"), names) for name, bids in rivals.items()}
        if not rivals or min(bids.min() for bids in self._rivals.values()) < 0:
            raise InputError("an auction needs at least one profile of rival bids, and no bid below 0")

    def loss(self, bids: Mapping[str, float], rival: str) -> float:
        """What the bidder pays, less the value of what it wins."""
        if rival not in self._rivals:
            raise InputError(Names(self._rivals, "rival").unknown(rival))
        won = {item: price for item, price in zip(self._items, self._rivals[rival].tolist()) if bids[item] > price}
        return float(sum(won.values()) - self._value(frozenset(won)))

    def decisions(self, *, solver: str | None = None) -> FiniteDecisions:
        """A bid matters only through the rivals that it beats, so one bid in each gap between theirs is enough."""
        levels = []
        for theirs in map(np.unique, np.array(list(self._rivals.values())).T):
            levels.append([0.0, *((theirs[:-1] + theirs[1:]) / 2).tolist(), float(1.1 * theirs[-1]) or 1.0])
        if math.prod(map(len, levels)) > MOST_BIDS:
            raise LimitError(f"this auction has more than {MOST_BIDS:,} bids that matter; use fewer items or rivals")
        bids = [dict(zip(self._items, row)) for row in itertools.product(*levels)]
        return FiniteDecisions(
            bids, {rival: [self.loss(own, rival) for own in bids] for rival in self._rivals}, solver=solver
        )
