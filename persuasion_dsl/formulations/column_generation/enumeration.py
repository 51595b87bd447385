"""Exact pricing by enumeration, for a channel with few enough signals. It makes the mixed-integer program needless."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from persuasion_solvers.errors import InfeasibleError, SolveError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import TIGHT

from ...language.arrays import grid
from .local_search import CellProblem
from .payoffs import ChannelPayoffs, Prices

# With fewer signals the mixed-integer program is quick anyway, and with more it beats trying them all.
ENUMERATED = range(150, 20_000)
MOST_ENTRIES = 400_000  # signals × states


def can_enumerate(payoffs: ChannelPayoffs) -> bool:
    signals = math.prod(payoffs.sizes.tolist())
    return signals in ENUMERATED and signals * len(payoffs.states) <= MOST_ENTRIES


class Enumeration:
    """Prices every signal of a channel, with LP duality to spare most of them an LP.

    Any weights η ≥ 0 on the facets g of a signal's cell bound its reduced cost by max_θ (c_θ + Σ_i η_i g_iθ), where c
    is its reduced cost in each state. Each signal keeps the best weights seen so far, so at new prices most are
    dismissed at once.
    """

    def __init__(self, payoffs: ChannelPayoffs) -> None:
        self.payoffs, self._cell = payoffs, CellProblem(payoffs)
        self._signals = grid(payoffs.sizes.tolist()).astype(int)
        self._values = payoffs.values(self._signals)
        uses = [payoffs.summed(table, self._signals) for table in payoffs.uses]
        self._uses = np.array(uses).reshape(-1, *self._values.shape)
        self._weighted_facets = np.zeros(self._values.shape)

    def _reduced_costs(self, prices: Prices) -> Array:
        return prices.sender_weight * self._values - np.tensordot(prices.limits, self._uses, 1) - prices.states

    def bound(self, prices: Prices) -> float:
        """An upper bound on every signal's reduced cost."""
        return float((self._reduced_costs(prices) + self._weighted_facets).max())

    def search(self, prices: Prices, sent: Array, effort: int, check_time: Callable[[], object]) -> list[Array]:
        """Signals with a positive reduced cost, best first. It finds none only if there is none."""
        reduced_costs = self._reduced_costs(prices)
        bounds = (reduced_costs + self._weighted_facets).max(axis=1)
        found: list[tuple[float, int]] = []
        tried = 0
        while bounds[at := int(bounds.argmax())] > TIGHT and not (found and tried > effort):
            check_time()
            bounds[at], tried = -np.inf, tried + 1
            try:
                posterior, weights = self._cell.best(self._signals[at], reduced_costs[at])
            except InfeasibleError:
                self._weighted_facets[at] = -np.inf
                continue
            except SolveError:
                continue  # Its old bound stands.
            self._weighted_facets[at] = weights @ self.payoffs.facets
            if (reduced_cost := float(reduced_costs[at] @ posterior)) > TIGHT:
                found.append((reduced_cost, at))
            # The same weights serve every other signal, on the facets that it shares.
            others, used = np.flatnonzero(bounds > TIGHT), np.flatnonzero(weights)
            shared = self._signals[np.ix_(others, self.payoffs.who[used])] == self.payoffs.told[used]
            lent = shared @ (weights[used, None] * self.payoffs.facets[used])
            offered = (reduced_costs[others] + lent).max(axis=1)
            better = offered < bounds[others]
            bounds[others[better]], self._weighted_facets[others[better]] = offered[better], lent[better]
        return [self._signals[at] for _, at in sorted(found, reverse=True)[: len(self.payoffs.states)]]
