"""The profiles of signals that can be sent, with one standing for all that differ only within a counted group."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from persuasion_solvers.couplings import Draw, compact
from persuasion_solvers.errors import LimitError
from persuasion_solvers.problem import Array

from ...language.arrays import count_text, frozen, grid
from ...language.game import Game
from ...language.type_counts import tally_count
from ..counting.tallies import rotations
from ..sizes import check_size

MOST_ENTRIES = 50_000_000  # profiles × receivers
ADVICE = (
    "use fewer receivers, types or actions; receivers who are alike are counted, unless --method enumerate is given"
)


def count_draws(game: Game, groups: Sequence[Sequence[int]], slots: Sequence[Array]) -> int:
    """How many profiles of signals there are, up to swaps within each group."""
    signals = [len(game.receivers[first].actions) ** int(slots[first].max() + 1) for first, *_ in groups]
    return tally_count([len(group) for group in groups], signals)


class InformationSet(NamedTuple):
    """The draws in which some member of a group hears one signal, as its first member would see them if it did."""

    receiver: int
    signal: int
    draws: Array
    shares: Array  # of the group that hears the signal, in each of those draws
    plays: Array  # [draw, agent]


class Draws:
    """The profiles of signals up to swaps within groups, as `signals` [draw, receiver] and `plays` [draw, agent].

    A signal names an action for each slot, and `slots[receiver][type]` says which of them is a type's.
    """

    def __init__(self, game: Game, groups: Sequence[Sequence[int]], slots: Sequence[Array]) -> None:
        count = count_draws(game, groups, slots)
        check_size(count * len(game.states), 0, ADVICE)
        if count * len(game.receivers) > MOST_ENTRIES:
            raise LimitError(f"this program would list {count_text(count)} profiles of so many receivers; {ADVICE}")
        self.groups, self.slots = groups, slots
        # [receiver][signal, type] -> action
        self.recommendations = [
            compact(grid([len(player.actions)] * (own.max() + 1))[:, own]) for player, own in zip(game.receivers, slots)
        ]
        by_group = [self._in_order(group) for group in groups]
        self.signals = np.empty((count, len(game.receivers)), np.result_type(*by_group))  # [draw, receiver]
        for group, profiles, chosen in zip(groups, by_group, grid([len(profiles) for profiles in by_group]).T):
            self.signals[:, group] = profiles[chosen]
        self.plays = self._plays(self.signals)

    def _in_order(self, group: Sequence[int]) -> Array:
        signals = range(len(self.recommendations[group[0]]))
        return compact(np.array(list(itertools.combinations_with_replacement(signals, len(group)))))

    def _plays(self, signals: Array) -> Array:
        return np.hstack([told[heard] for told, heard in zip(self.recommendations, signals.T)])

    def information_sets(self, dtype: type) -> Iterator[InformationSet]:
        """One for each group and signal, with shares of this dtype."""
        for group in self.groups:
            heard = self.signals[:, group]
            for signal in range(len(self.recommendations[group[0]])):
                counts = (heard == signal).sum(axis=1)
                draws = np.flatnonzero(counts)
                swapped, hearers = self.signals[draws], np.array(group)[(heard[draws] == signal).argmax(axis=1)]
                swapped[np.arange(len(draws)), hearers] = swapped[:, group[0]]
                swapped[:, group[0]] = signal
                shares = frozen([Fraction(count, len(group)) for count in counts[draws].tolist()], dtype)
                yield InformationSet(group[0], signal, draws, shares, self._plays(swapped))

    def rotations(self, draw: int) -> Draw:
        """Profiles that give every member of a group the same view of this draw."""
        sizes = [len(self.recommendations[group[0]]) for group in self.groups]
        counts = [np.bincount(self.signals[draw, group], minlength=size) for group, size in zip(self.groups, sizes)]
        return rotations(self.groups, counts)
