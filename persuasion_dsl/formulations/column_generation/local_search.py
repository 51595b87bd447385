"""Heuristic pricing: a local search for signals with a positive reduced cost. Finding none proves nothing.

It alternates between breaking ties anew, and solving for one signal the LP

    maximise    Σ_θ c_θ ξ_θ
    subject to  Σ_θ g_iθ ξ_θ ≥ 0     for each facet i of the signal's cell
                Σ_θ ξ_θ = 1

where ξ ≥ 0 is a posterior, c is the signal's reduced cost in each state, and g_i is an obedience row.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends.highs import Highs
from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array, MatrixForm, Rows
from persuasion_solvers.tolerances import SLACK, TIGHT

from ...policies.responses import best_responses
from .master import SIMPLEX
from .payoffs import ChannelPayoffs, Prices

SAMPLES_PER_START = 150
MOST_SAMPLED_RESPONSES = 2_000_000


class BestPosterior(NamedTuple):
    """A signal, with the posterior in its cell that has the largest reduced cost."""

    reduced_cost: float
    signal: Array
    posterior: Array


class CellProblem:
    """The LP above, kept live from one signal to the next."""

    def __init__(self, payoffs: ChannelPayoffs) -> None:
        self.payoffs = payoffs
        states, free = len(payoffs.states), np.full(len(payoffs.facets), np.inf)
        # A facet's row is free until a signal needs it. The last row keeps the posterior on the simplex.
        rows = Rows.dense(np.vstack([payoffs.facets, np.ones(states)]), np.append(-free, 1), np.append(free, 1))
        nothing = np.zeros(states)
        self._highs = Highs(MatrixForm(nothing, nothing, nothing, np.full(states, np.inf), rows), SIMPLEX)
        self._active = np.zeros(len(free), bool)

    def best(self, signal: Array, reduced_costs: Array) -> tuple[Array, Array]:
        """The optimal posterior for these reduced costs by state, and the dual weights on the facets."""
        wanted = self.payoffs.facets_of(signal)
        changed = np.flatnonzero(wanted != self._active)
        self._highs.set_row_bounds(changed, np.where(wanted[changed], 0, -np.inf), np.full(len(changed), np.inf))
        self._active = wanted
        self._highs.set_objective(-reduced_costs, self._highs.problem.curvature)
        answer = self._highs.solve(None)
        assert answer.duals is not None
        return answer.point, np.maximum(answer.duals[:-1], 0) * wanted


class LocalSearch:
    """Hill climbing over one channel's signals. It is seeded, so it is repeatable."""

    def __init__(self, payoffs: ChannelPayoffs) -> None:
        self.payoffs, self._cell = payoffs, CellProblem(payoffs)
        self._generator = np.random.default_rng(0)

    def _set_prices(self, prices: Prices) -> None:
        self._prices, self._shares = prices, self.payoffs.priced_shares(prices)

    def _reduced_costs(self, signals: Array) -> Array:
        """The reduced costs [signal, state] at the current prices."""
        payoffs, prices = self.payoffs, self._prices
        reduced_costs = payoffs.summed(self._shares, signals) - prices.states
        if payoffs.shares is None and prices.sender_weight:
            return reduced_costs + payoffs.values(signals)
        return reduced_costs

    def _best_posterior(self, signal: Array) -> BestPosterior | None:
        reduced_costs = self._reduced_costs(signal[None])[0]
        try:
            posterior, _ = self._cell.best(signal, reduced_costs)
        except SolveError:  # Most likely the signal is obeyed nowhere. The proof does not rest on this.
            return None
        return BestPosterior(float(reduced_costs @ posterior), signal, posterior)

    def _neighbours(self, peak: BestPosterior) -> tuple[Array, Array]:
        """The signals that break the ties at a peak differently, best first, and their reduced costs there."""
        payoffs, signal = self.payoffs, peak.signal
        utilities = np.where(payoffs.offered, payoffs.gains @ peak.posterior, -np.inf)
        tied = best_responses(utilities, SLACK / 2)
        facets = np.flatnonzero((signal[payoffs.who] == payoffs.told) & (payoffs.facets @ peak.posterior <= SLACK))
        facets = self._generator.permutation(facets)[: 3 * len(payoffs.states)]
        switched = np.tile(signal, (len(facets), 1))
        switched[np.arange(len(facets)), payoffs.who[facets]] = payoffs.rival[facets]
        if payoffs.shares is None:
            order = np.arange(tied.shape[1])
            together = [np.where(tied, sign * order, -np.inf).argmax(axis=1) for sign in (1, -1)]
        else:
            together = [np.where(tied, self._shares @ peak.posterior, -np.inf).argmax(axis=1)]
        signals = np.vstack([*together, switched])
        reduced_costs = self._reduced_costs(signals) @ peak.posterior
        best_first = np.argsort(-reduced_costs, kind="stable")
        return signals[best_first], reduced_costs[best_first]

    def _random_starts(self, count: int) -> list[Array]:
        """Up to `count` different signals: the best of the responses to many random posteriors."""
        payoffs = self.payoffs
        samples = min(SAMPLES_PER_START * count, max(count, MOST_SAMPLED_RESPONSES // payoffs.offered.size))
        posteriors = payoffs.random_posteriors(samples, self._generator)
        signals = payoffs.responses(posteriors)
        reduced_costs = (self._reduced_costs(signals) * posteriors).sum(axis=1)
        best = signals[np.argsort(-reduced_costs)[: 4 * count]]
        return list({signal.tobytes(): signal for signal in best}.values())[:count]

    def search(self, prices: Prices, sent: Array, effort: int, check_time: Callable[[], object]) -> list[Array]:
        """Signals with a positive reduced cost, best first, from about `effort` small LPs.

        It climbs from the signals that are sent and from random posteriors. Then it crosses the most promising facets,
        even downhill.
        """
        self._set_prices(prices)
        seen: set[bytes] = set()
        summits: list[BestPosterior] = []
        crossings: list[tuple[float, int, Array]] = []
        order = itertools.count()

        def climb(signal: Array) -> None:
            summit = None
            while signal.tobytes() not in seen:
                check_time()
                seen.add(signal.tobytes())
                if (peak := self._best_posterior(signal)) is None:
                    break
                summit = peak
                signals, reduced_costs = self._neighbours(peak)
                for neighbour, reduced_cost in zip(signals, reduced_costs.tolist()):
                    heapq.heappush(crossings, (-reduced_cost, next(order), neighbour))
                if reduced_costs[0] > peak.reduced_cost + SLACK:
                    signal = signals[0]
            if summit is not None and summit.reduced_cost > TIGHT:
                summits.append(summit)

        for signal in [*sent, *self._random_starts(max(4, effort // 8))]:
            climb(signal)
        enough = len(self.payoffs.states)
        while crossings and len(seen) < effort + len(sent) and len(summits) < enough:
            climb(heapq.heappop(crossings)[2])
        summits.sort(key=lambda peak: -peak.reduced_cost)
        return [peak.signal for peak in summits[: 2 * enough]]
