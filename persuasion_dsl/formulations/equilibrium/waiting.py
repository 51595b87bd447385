"""Private obedience rows that are added only once an answer breaks them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NOISE


class ObedienceBlock(NamedTuple):
    """The numbers in one type's rows after one signal."""

    key: tuple[str, ...]  # how the rows' names begin
    actions: Sequence[str]
    told: int
    draws: Array
    states: Array
    coefficients: Array  # [draw, rival, state], for those draws and states


class WaitingRows:
    """A block's missing rows: one for each rival or, if `by_state`, for each rival and state."""

    def __init__(self, block: ObedienceBlock, by_state: bool) -> None:
        self.block, coefficients = block, block.coefficients
        self.coefficients, self.draws, self.states = coefficients, block.draws, block.states
        self._by_state = by_state
        self._largest = self._by_row(np.abs(coefficients))
        self._missing = self._by_row(coefficients < 0)

    def _by_row(self, entries: Array) -> Array:
        """The largest of each row's entries."""
        return entries.max(axis=0 if self._by_state else (0, 2)).reshape(entries.shape[1], -1)

    def forced_to_zero(self, possible: Array) -> Array:
        """[draw, state]: what loses in a row where nothing that is `possible` gains."""
        gaining = self._by_row((self.coefficients > 0) & possible[:, None])
        return possible & (~gaining & (self.coefficients < -NOISE * self._largest)).any(axis=1)

    def keep_only(self, possible: Array) -> None:
        """Drop the coefficients of what is never sent, and the rows that can then not be broken."""
        self.coefficients *= possible[self.draws[:, None], self.states][:, None]
        self._missing &= self._by_row(self.coefficients < 0)

    def take_likely(self) -> Iterator[tuple[int, int]]:
        """Rows to start from: the next action up, which binds in auctions, and the best reply to play at random."""
        told = self.block.told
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


def possible_entries(blocks: Sequence[WaitingRows], firsts: Array, solver: Solver) -> Array:
    """[draw, state]: what iterated dominance leaves. Entries with the same number in `firsts` fall together."""
    possible, left = np.ones(firsts.size, bool), math.inf
    # To the end: in the traveller's dilemma a pass removes little, and rows on demand would take far longer.
    while (now := int(possible.sum())) < left:
        left = now
        solver.seconds_left()
        for block in blocks:
            own = firsts[block.draws[:, None], block.states]
            possible[own[block.forced_to_zero(possible[own])]] = False
    return possible[firsts]
