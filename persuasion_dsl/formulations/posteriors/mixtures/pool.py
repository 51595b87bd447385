"""The pool of generated posteriors, and the dual of the master LP on it.

    minimise    Σ_θ μ_θ y_θ + Σ_k b_k λ_k
    subject to  Σ_θ q_θ y_θ + Σ_k λ_k o_k(q) ≥ v(q)       for each posterior q of the pool, with its recommendation

μ is the prior, y prices the states, and λ ≥ 0 prices the bounds E o_k ≤ b_k. A new posterior only appends a row. Phase
one, which seeks any feasible scheme, has v = 0, μy ≥ −1 and λ ≤ 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends.highs import Highs
from persuasion_solvers.errors import SolveError, TimeLimitError
from persuasion_solvers.problem import Array, MatrixForm, Rows
from persuasion_solvers.tolerances import COARSE, NEGLIGIBLE

from ....language.posteriors import Posteriors
from ...column_generation.master import HIGHEST_PRICE, SIMPLEX
from .columns import Columns, Quote

# The LP's values are this large, so that the solver's own tolerance hides no gain that would move a printed posterior.
MAGNIFIED = 1 / COARSE
IDLE_ROUNDS = 8


class SignalMix(NamedTuple):
    """Signals, each with its chance in each state and its recommendation."""

    chances: Array  # [signal, state]
    advice: Array


class _Pooled(NamedTuple):
    states: Array
    chances: Array  # in those states, scaled so that the largest is 1
    advice: int
    amounts: Array  # by quantity, at those chances


class PosteriorPool:
    """After `solve`, `value` is the master's optimum and `quote` its prices. `seeking` says that it is phase one."""

    def __init__(self, columns: Columns, span: float, *, seeking: bool) -> None:
        self.columns, self.seeking, self._span = columns, seeking, span
        self._pool: list[_Pooled] = []
        self._last_sent: list[float] = []
        self._held: set[tuple[int, bytes, bytes]] = set()
        self._round, self._thinned_at = 0, -np.inf
        self._place = np.cumsum(columns.prior > 0) - 1  # of each possible state among them
        self.restart()

    def restart(self) -> None:
        self._unit = (1.0 if self.seeking else self._span) / MAGNIFIED
        states, most = len(self.columns.possible), self.columns.most
        cap = MAGNIFIED * (1.0 if self.seeking else HIGHEST_PRICE)
        cost = np.append(np.ones(states), most)
        lower = np.append(np.full(states, -cap), np.zeros(len(most)))
        upper = np.append(np.full(states, np.inf), np.full(len(most), cap))
        no_rows = Rows.dense(np.zeros((0, len(cost))), np.zeros(0), np.zeros(0))
        self._highs = Highs(MatrixForm(cost, np.zeros(len(cost)), lower, upper, no_rows), SIMPLEX)
        self._send(self._pool)

    def _send(self, new: list[_Pooled]) -> None:
        if new:
            bounds = len(self.columns.possible) + np.arange(len(self.columns.most))
            places = [np.append(self._place[own.states], bounds) for own in new]
            entries = np.concatenate([np.append(own.chances, own.amounts[1:]) for own in new])
            least = np.array([0.0 if self.seeking else own.amounts[0] / self._unit for own in new])
            starts = np.cumsum([0, *map(len, places)])
            self._highs.add_rows(Rows(starts, np.concatenate(places), entries, least, np.full(len(new), np.inf)))

    def add(self, posteriors: Posteriors, advice: Array, wanted: Array | None = None, *, for_good: bool = False) -> int:
        """Add those of the `wanted` posteriors that are new, and count them. Entries must be in the order of rows."""
        amounts, new = self.columns.amounts(posteriors, advice), []
        starts = np.searchsorted(posteriors.rows, np.arange(posteriors.count + 1))
        ratios = posteriors.probabilities / self.columns.prior[posteriors.states]
        for row in range(posteriors.count) if wanted is None else np.flatnonzero(wanted):
            states, own = (part[starts[row] : starts[row + 1]] for part in (posteriors.states, ratios))
            column = _Pooled(states, own / own.max(), int(advice[row]), amounts[row] / own.max())
            if (key := _key(column)) not in self._held:
                self._held.add(key)
                new.append(column)
        self._pool += new
        self._last_sent += [np.inf if for_good else self._round] * len(new)
        if (largest := max((abs(own.amounts[0]) for own in new), default=0)) > 10 * self._span:
            self._span = largest  # A narrow peak has come to light.
            self.restart()
        else:
            self._send(new)
        return len(new)

    def solve(self, seconds: float | None = None) -> None:
        """If this raises a SolveError, as when time runs out, then the last solution stands."""
        try:
            answer = self._highs.solve(seconds)
        except TimeLimitError:
            raise
        except SolveError:
            self.restart()
            answer = self._highs.solve(seconds)
        assert answer.duals is not None
        columns, self._round = self.columns, self._round + 1
        self._sent = [(self._pool[at], answer.duals[at]) for at in np.flatnonzero(answer.duals > NEGLIGIBLE)]
        for at in np.flatnonzero(answer.duals > 0):
            self._last_sent[at] = max(self._last_sent[at], self._round)
        by_state, by_bound = np.split(answer.point * self._unit, [len(columns.possible)])
        prices = np.zeros(len(columns.prior))
        prices[columns.possible] = by_state / columns.prior[columns.possible]
        self.quote = Quote(np.append(0.0 if self.seeking else 1.0, -np.maximum(by_bound, 0)), prices)
        self.value = self.cost(self.quote)
        self._thin()

    def cost(self, quote: Quote) -> float:
        """The dual objective."""
        return float(self.columns.prior @ quote.states - self.columns.most @ quote.weights[1:])

    def _thin(self) -> None:
        """Drop idle posteriors once they are many. That is done only after a gain, so the rounds cannot cycle."""
        kept = np.flatnonzero(np.array(self._last_sent) > self._round - IDLE_ROUNDS)
        if not self.seeking and self.value > self._thinned_at and len(self._pool) > 2 * len(kept) + 200:
            self._pool, self._last_sent = [self._pool[at] for at in kept], [self._last_sent[at] for at in kept]
            self._held, self._thinned_at = set(map(_key, self._pool)), self.value
            self.restart()

    def sent(self) -> SignalMix:
        """The signals of the master's optimum."""
        chances = np.zeros((len(self._sent), len(self.columns.prior)))
        for row, (column, weight) in zip(chances, self._sent):
            row[column.states] = weight * column.chances
        return SignalMix(chances, np.array([column.advice for column, _ in self._sent], int))


def _key(column: _Pooled) -> tuple[int, bytes, bytes]:
    return column.advice, column.states.tobytes(), column.chances.tobytes()
