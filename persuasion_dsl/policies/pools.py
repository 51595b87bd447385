"""What a receiver learns about ordered states: which runs of them are revealed, and which are pooled.

Everything is said of the feature that orders the states, and under the model's prior. States of prior 0 are left out.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NEGLIGIBLE

from ..language.arrays import Number
from ..language.ordering import Statistic
from .base_menus import SchemeOrMenus
from .base_scheme import BaseScheme
from .noise import occurs

NARROW = Fraction(1, 20)  # of the feature's range
FEWEST_NARROW_POOLS = 3

Kind = Literal["revealed", "nearly revealed", "pooled", "overlapping"]


class Pool(NamedTuple):
    """The values of the feature at which one signal is sent."""

    signal: int  # in a menu, the action
    levels: Array  # their ranks among the values that occur, rising
    whole: Array  # for each, whether no other signal is sent there
    low: Fraction
    high: Fraction
    mass: Number
    mean: Number  # the posterior mean


@dataclass(frozen=True, eq=False)
class StateRun:
    """Signals that are sent from `low` to `high` and nowhere else. No other signal is sent strictly in between.

    The kinds are:
        revealed: each signal is sent at one value.
        nearly revealed: each signal is sent within a twentieth of the feature's range; see `widest`.
        pooled: there is one signal.
        overlapping: the signals' ranges reach into each other, as when an interval is divided between two pools.

    Neighbouring runs share an end if the signal is drawn by lot there.
    """

    kind: Kind
    pools: tuple[Pool, ...]

    @property
    def low(self) -> Fraction:
        return self.pools[0].low

    @property
    def high(self) -> Fraction:
        return max(pool.high for pool in self.pools)

    @property
    def mass(self) -> Number:
        return sum(pool.mass for pool in self.pools)

    @property
    def mean(self) -> Number:
        return sum(pool.mass * pool.mean for pool in self.pools) / self.mass

    @property
    def widest(self) -> Fraction:
        """The greatest distance between two values that get the same signal."""
        return max(pool.high - pool.low for pool in self.pools)


def signal_probabilities(policy: SchemeOrMenus, receiver: int = 0, report: int = 0) -> Array:
    """One receiver's signals, as [signal, state]. In a menu they are the actions recommended after the `report`."""
    return (
        policy.marginals[receiver]
        if isinstance(policy, BaseScheme)
        else policy.action_probabilities(receiver)[report].T
    )


class Ruler:
    """The states that can occur, ranked by a feature. One ruler serves all the receivers and reports of a policy."""

    def __init__(self, policy: SchemeOrMenus, statistic: Statistic) -> None:
        possible = [state for state, probability in enumerate(policy.game.prior) if probability]
        self._states = np.array(sorted(possible, key=statistic.values.__getitem__))
        ranked = [statistic.values[state] for state in self._states]
        starts = [0, *(place for place in range(1, len(ranked)) if ranked[place] != ranked[place - 1])]
        self._level_at = np.searchsorted(starts, np.arange(len(ranked)), "right") - 1
        self._places = np.full(len(policy.game.states), -1)  # by state, its place in the ranking
        self._places[self._states] = np.arange(len(ranked))
        self._prior = policy.numbers.prior[self._states]
        self._values = np.array(ranked, policy.probabilities.dtype)
        self.levels = [ranked[start] for start in starts]

    def pools(self, probabilities: Array) -> list[Pool]:
        """One for each signal of probabilities [signal, state] that is ever sent, from low values to high."""
        # Signal by signal, since thousands of revealed states make a table that is too large to copy.
        places = [np.sort(self._places[occurs(row) & (self._places >= 0)]) for row in probabilities]
        levels_sent = [np.unique(self._level_at[own]) for own in places]
        alone, found = np.bincount(np.concatenate(levels_sent), minlength=len(self.levels)) == 1, []
        for signal, (sent, levels) in enumerate(zip(places, levels_sent)):
            joint = probabilities[signal, self._states[sent]] * self._prior[sent]
            if not (mass := sum(joint.tolist())):  # It is never sent, or the prior is too small for a float.
                continue
            terms = (joint * self._values[sent]).tolist()
            cancels = probabilities.dtype != object and abs(sum(terms)) < NEGLIGIBLE * sum(map(abs, terms))
            ends = self.levels[levels[0]], self.levels[levels[-1]]
            found.append(Pool(signal, levels, alone[levels], *ends, mass, 0.0 if cancels else sum(terms) / mass))
        return sorted(found, key=lambda pool: (pool.levels[0], pool.levels[-1]))

    def runs(self, probabilities: Array) -> list[StateRun]:
        """What is revealed and pooled, from low values of the statistic to high. `report` matters only to menus."""
        narrow, found = NARROW * (self.levels[-1] - self.levels[0]), []
        for fine, group in itertools.groupby(_blocks(self.pools(probabilities)), lambda block: block.widest <= narrow):
            stretch = list(_with_revealed_joined(list(group)))
            if fine and len(stretch) >= FEWEST_NARROW_POOLS:
                stretch = [_joined("nearly revealed", stretch)]
            found += stretch
        return found


def runs(policy: SchemeOrMenus, statistic: Statistic, receiver: int = 0, report: int = 0) -> list[StateRun]:
    """From low values to high. `feature` is the game's `ordering_feature`, and `report` matters only to menus."""
    return Ruler(policy, statistic).runs(signal_probabilities(policy, receiver, report))


def _blocks(pools: Sequence[Pool]) -> Iterator[StateRun]:
    """The shortest runs that there are."""
    blocks: list[list[Pool]] = []
    reach = -1
    for pool in pools:
        if pool.levels[0] >= reach:
            blocks.append([])
        blocks[-1].append(pool)
        reach = max(reach, pool.levels[-1])
    for block in blocks:
        kind: Kind = "overlapping" if len(block) > 1 else "pooled" if len(block[0].levels) > 1 else "revealed"
        yield StateRun(kind, tuple(block))


def _joined(kind: Kind, parts: Sequence[StateRun]) -> StateRun:
    return StateRun(kind, tuple(pool for run in parts for pool in run.pools))


def _with_revealed_joined(blocks: Sequence[StateRun]) -> Iterator[StateRun]:
    for revealed, group in itertools.groupby(blocks, lambda block: block.kind == "revealed"):
        parts = list(group)
        yield from [_joined("revealed", parts)] if revealed else parts
