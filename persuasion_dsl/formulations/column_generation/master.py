"""The dual of the restricted master, which gives the prices for column generation.

    minimise    Σ_θ w_θ y_θ + Σ_j b_j λ_j
    subject to  y_θ + Σ_j λ_j o_jθ(s) − Σ_i η_si g_iθ ≥ v_θ(s)     for each signal s of the pool and state θ

y is the free price of a state, and w its reference weight. λ_j ≥ 0 is the price of the limit E o_j ≤ b_j on an outcome.
η_si ≥ 0 weighs the facet g_i of the signal's cell, and v is the sender's value. Each distinct channel has its own y,
whose cost is counted once per copy. Phase one, which seeks any feasible scheme, has v = 0, y ≥ −1 and λ ≤ 1.

In the dual a new signal only appends rows and columns, so one live HiGHS serves all the rounds.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends.highs import Highs
from persuasion_solvers.errors import SolveError, TimeLimitError
from persuasion_solvers.problem import Array, MatrixForm, Rows
from persuasion_solvers.tolerances import GAP

from .payoffs import ChannelPayoffs, Limit, Prices

SIMPLEX = {"solver": "simplex", "presolve": "off"}
# A pool that is feasible only to within rounding has unbounded prices. Any prices give a true bound, so cap them.
HIGHEST_PRICE = 1e5
# A signal that has not been sent for this many rounds may leave the pool.
IDLE_ROUNDS = 6


@dataclass
class _PooledSignal:
    """A signal in the restricted master's pool."""

    channel: int
    signal: Array
    last_sent: float  # the round; infinite for one that never leaves


class MasterSolution(NamedTuple):
    """The restricted master's optimum: its scaled value, its prices, and the signals that it sends."""

    value: float  # in phase one, minus the amount by which the pool falls short of a scheme
    prices: list[Prices]  # by channel
    sent: list[Array]  # [channel][signal, agent]


class MasterDual:
    """The LP above, and the pool of signals that it is stated on. `sender_weight` is as in `Prices`."""

    def __init__(self, channels: Sequence[ChannelPayoffs], limits: Sequence[Limit], *, sender_weight: float) -> None:
        self.channels, self.limits, self.sender_weight = channels, limits, sender_weight
        self._pool: dict[tuple[int, bytes], _PooledSignal] = {}
        self._round, self._thinned_at = 0, -np.inf
        self._states = len(channels[0].states)
        self._first_limit = len(channels) * self._states
        self.restart(sender_weight)

    def restart(self, sender_weight: float, cap: float = np.inf) -> None:
        """Build the LP anew from the pool, with y ≥ −cap and λ ≤ cap.

        In phase one the cap is 1: a unit of any state left uncovered, or of any limit overstepped, costs 1.
        """
        if sender_weight != self.sender_weight:
            self._thinned_at = -np.inf
        self.sender_weight, cap = sender_weight, cap if sender_weight else 1.0
        masses = [len(payoffs.places) * payoffs.reference for payoffs in self.channels]
        cost = np.concatenate([*masses, [limit.most for limit in self.limits]])
        is_limit = np.arange(len(cost)) >= self._first_limit
        no_rows = Rows.dense(np.zeros((0, len(cost))), np.zeros(0), np.zeros(0))
        lower, upper = np.where(is_limit, 0, -cap), np.where(is_limit, cap, np.inf)
        self._highs = Highs(MatrixForm(cost, np.zeros(len(cost)), lower, upper, no_rows), SIMPLEX)
        for pooled in self._pool.values():
            self._add_rows(pooled)

    def holds(self, channel: int, signal: Array) -> bool:
        return (channel, signal.tobytes()) in self._pool

    def add(self, channel: int, signal: Array, *, for_good: bool = False) -> None:
        """Add a signal to the pool, if it is new. One that is added `for_good` is never dropped."""
        key = (channel, signal.tobytes())
        if key not in self._pool:
            self._pool[key] = _PooledSignal(channel, signal, self._round)
            self._add_rows(self._pool[key])
        if for_good:
            self._pool[key].last_sent = np.inf

    def _add_rows(self, pooled: _PooledSignal) -> None:
        """Add a signal's row for each state, and a column η for each facet of its cell."""
        payoffs, states, signals = self.channels[pooled.channel], self._states, pooled.signal[None]
        facets, width = payoffs.facets[payoffs.facets_of(pooled.signal)], self._highs.problem.width
        self._highs.add_columns(np.zeros(len(facets)), np.full(len(facets), np.inf))
        uses = np.array([payoffs.summed(table, signals)[0] for table in payoffs.uses]).reshape(-1, states)
        columns = np.concatenate(
            [
                pooled.channel * states + np.arange(states),
                self._first_limit + np.arange(len(uses)),
                width + np.arange(len(facets)),
            ]
        )
        matrix = np.hstack([np.eye(states), uses.T, -facets.T])
        rows = Rows.dense(matrix, self.sender_weight * payoffs.values(signals)[0], np.full(states, np.inf))
        self._highs.add_rows(Rows(rows.starts, columns[rows.columns], rows.coefficients, rows.lower, rows.upper))

    def solve(self, seconds: float | None) -> MasterSolution:
        try:
            answer = self._highs.solve(seconds)
        except TimeLimitError:
            raise
        except SolveError:
            self.restart(self.sender_weight, HIGHEST_PRICE)
            answer = self._highs.solve(seconds)
        assert answer.duals is not None
        self._round += 1
        sent: list[list[Array]] = [[] for _ in self.channels]
        for pooled, masses in zip(self._pool.values(), answer.duals.reshape(-1, self._states)):
            if masses.max() > 0:
                pooled.last_sent = max(pooled.last_sent, self._round)
                sent[pooled.channel].append(pooled.signal)
        by_state = answer.point[: self._first_limit].reshape(-1, self._states)
        by_limit = np.maximum(answer.point[self._first_limit :][: len(self.limits)], 0)
        value = self._highs.problem.objective(answer.point)
        stacks = [
            np.array(signals, int).reshape(-1, len(payoffs.agents)) for signals, payoffs in zip(sent, self.channels)
        ]
        return MasterSolution(value, [Prices(row, by_limit, self.sender_weight) for row in by_state], stacks)

    def thin(self, value: float) -> None:
        """Drop idle signals once they are many. That is done only after a gain, so the rounds cannot cycle."""
        kept = {key: pooled for key, pooled in self._pool.items() if pooled.last_sent > self._round - IDLE_ROUNDS}
        if value > self._thinned_at + GAP and len(self._pool) > 2 * len(kept) + 50:
            self._pool, self._thinned_at = kept, value
            self.restart(self.sender_weight)
