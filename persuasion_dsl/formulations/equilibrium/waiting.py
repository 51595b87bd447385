"""Private obedience rows that are added only once an answer breaks them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NOISE


class WaitingRows:
    """One type's rows after one signal: one for each rival or, if `by_state`, for each rival and state.

    `coefficients` is [draw, rival, state], for these `draws` and `states`, and `key` is how the rows' names begin.
    """

    def __init__(self, key: tuple[str, ...], coefficients: Array, draws: Array, states: Array, by_state: bool) -> None:
        self.key, self.coefficients, self.draws, self.states = key, coefficients, draws, states
        self._by_state = by_state
        self._largest = np.abs(coefficients).max(axis=0 if by_state else (0, 2)).reshape(coefficients.shape[1], -1)
        self._missing = (coefficients < 0).any(axis=0 if by_state else (0, 2)).reshape(self._largest.shape)

    def take_likely(self, told: int) -> Iterator[tuple[int, int]]:
        """Rows to start from: the next action up, which binds in auctions, and the best reply to play at random."""
        if told + 1 < len(self._missing):
            yield from ((told + 1, place) for place in np.flatnonzero(self._missing[told + 1]).tolist())
            self._missing[told + 1] = False
        yield from self._take(-self.coefficients.sum(axis=0))

    def take_worst(self, probabilities: Array) -> Iterator[tuple[int, int]]:
        """The rival of the missing row that probabilities [draw, state] break most, with its place among `states`."""
        sent = probabilities[np.ix_(self.draws, self.states)]
        used = np.flatnonzero(sent.any(axis=1))
        if len(used):
            yield from self._take(-np.einsum("drs,ds->rs", self.coefficients[used], sent[used]))

    def _take(self, losses: Array) -> Iterator[tuple[int, int]]:
        losses = losses if self._by_state else losses.sum(axis=1, keepdims=True)
        losses[~self._missing | (losses <= NOISE * self._largest)] = 0
        for place in np.flatnonzero(losses.any(axis=0)).tolist():
            rival = int(losses[:, place].argmax())
            self._missing[rival, place] = False
            yield rival, place
