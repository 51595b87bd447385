"""The undominated bids of an auction, by branch and bound over the items."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from persuasion_solvers.errors import LimitError
from persuasion_solvers.problem import Array

from ..decisions.frontier import UndominatedSet

MOST_PARTIAL_BIDS = 20_000_000
BATCH = 1_000  # partial bids that are bounded at once


def _bid_levels(rival_bids: Array) -> Array:
    """The bids to try on one item: one in each gap between the rivals', since only whom it beats matters."""
    theirs = np.unique(rival_bids)
    between = (theirs[:-1] + theirs[1:]) / 2
    above_all = float(1.1 * theirs[-1]) or 1.0
    return np.array([0.0, *between, above_all])


def _bounds(values: Array, rival_bids: Array) -> list[Array]:
    """Lower bounds on the loss once the first i items are decided: [i][rival, bundle won of those]."""
    prices = np.zeros((len(rival_bids), 1))
    for on_item in rival_bids.T:
        prices = np.hstack([prices, prices + on_item[:, None]])
    bounds = [prices - values]
    for _ in rival_bids.T:
        bounds.append(np.minimum(*np.hsplit(bounds[-1], 2)))
    return bounds[::-1]


def undominated_bids(values: Sequence[float], rival_bids: Array) -> list[list[float]]:
    """The undominated bids. `values` is by bundle, with bit i for item i, and `rival_bids` is [rival, item].

    A bid on the first items is dropped if it would be dominated even with the rest chosen for each rival apart.
    """
    count, items = rival_bids.shape
    bounds, rivals = _bounds(np.array(values), rival_bids), np.arange(count)
    frontier: UndominatedSet[list[float]] = UndominatedSet(count)
    stack, tried = [(np.zeros((1, 0)), np.zeros((1, count), int))], 0  # partial bids, and what they win from each rival
    while stack:
        bids, won = stack.pop()
        item, tried = bids.shape[1], tried + len(bids)
        if tried > MOST_PARTIAL_BIDS:
            raise LimitError(
                f"this auction has over {MOST_PARTIAL_BIDS:,} partial bids to try; use fewer items or rivals"
            )
        least = bounds[item][rivals, won]
        if item == items:
            frontier.add(bids.tolist(), least)
            continue
        promising, levels = frontier.improved_by(least), _bid_levels(rival_bids[:, item])
        bids = np.column_stack([np.repeat(bids[promising], len(levels), axis=0), np.tile(levels, len(promising))])
        won = np.repeat(won[promising], len(levels), axis=0) + (bids[:, -1:] > rival_bids[:, item]) * 2**item
        # The most promising come off the stack first, so that they prune the rest.
        order = np.argsort(bounds[item + 1][rivals, won].sum(axis=1), kind="stable")
        batches = [order[start : start + BATCH] for start in range(0, len(order), BATCH)]
        stack += [(bids[batch], won[batch]) for batch in reversed(batches)]
    return frontier.decisions
