"""Pricing every signal, where they are few enough. That settles the separation program by trying all its choices."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from persuasion_solvers.errors import InfeasibleError, SolveError
from persuasion_solvers.problem import Array

from ...language.arrays import grid
from .local_search import LEAST_SURPLUS, Cell
from .payoffs import Prices, Stakes

# With fewer signals the separation program is quick anyway, and with more it beats trying them all.
SIEVED = range(150, 20_000)
MOST_ENTRIES = 400_000  # signals × states


def can_sieve(stakes: Stakes) -> bool:
    signals = math.prod(stakes.sizes.tolist())
    return signals in SIEVED and signals * len(stakes.states) <= MOST_ENTRIES


class Sieve:
    """Any weights on a signal's walls bound its surplus: add the weighted walls, and take the largest state.

    Each signal keeps the best weights seen so far, so at new prices most are dismissed without an LP.
    """

    def __init__(self, stakes: Stakes) -> None:
        self.stakes, self._cell = stakes, Cell(stakes)
        self._signals = grid(stakes.sizes.tolist()).astype(int)
        self._values = stakes.values(self._signals)
        self._uses = np.array([stakes.summed(own, self._signals) for own in stakes.uses]).reshape(
            -1, *self._values.shape
        )
        self._weighted_walls = np.zeros(self._values.shape)

    def _surpluses(self, prices: Prices) -> Array:
        return prices.worth * self._values - np.tensordot(prices.limits, self._uses, 1) - prices.states

    def most(self, prices: Prices) -> float:
        """A bound on every signal's surplus."""
        return float((self._surpluses(prices) + self._weighted_walls).max())

    def search(self, prices: Prices, sent: Array, effort: int, check_time: Callable[[], object]) -> list[Array]:
        """Improving signals. This has the arguments of `Climber.search`, but finds none only if there is none."""
        surpluses = self._surpluses(prices)
        bounds = (surpluses + self._weighted_walls).max(axis=1)
        found: list[tuple[float, int]] = []
        tried = 0
        while bounds[at := int(bounds.argmax())] > LEAST_SURPLUS and not (found and tried > effort):
            check_time()
            bounds[at], tried = -np.inf, tried + 1
            try:
                posterior, weights = self._cell.best(self._signals[at], surpluses[at])
            except InfeasibleError:
                self._weighted_walls[at] = -np.inf
                continue
            except SolveError:
                continue  # Its old bound stands.
            self._weighted_walls[at] = weights @ self.stakes.walls
            if (surplus := float(surpluses[at] @ posterior)) > LEAST_SURPLUS:
                found.append((surplus, at))
            # The same weights serve every other signal, on the walls that it shares.
            others, used = np.flatnonzero(bounds > LEAST_SURPLUS), np.flatnonzero(weights)
            shared = self._signals[np.ix_(others, self.stakes.who[used])] == self.stakes.told[used]
            lent = shared @ (weights[used, None] * self.stakes.walls[used])
            offered = (surpluses[others] + lent).max(axis=1)
            better = offered < bounds[others]
            bounds[others[better]], self._weighted_walls[others[better]] = offered[better], lent[better]
        return [self._signals[at] for _, at in sorted(found, reverse=True)[: len(self.stakes.states)]]
