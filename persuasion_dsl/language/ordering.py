"""Finding the one statistic of the state whose posterior mean decides what every receiver does."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from .exact_arrays import ExactArray
from .game import Game, has_receivers, posterior_payoff, scaled, state_attributes
from .posteriors.formula import PosteriorFormula, deciding_means
from .scaling import Scaled


class Statistic(NamedTuple):
    """A number for each state. `name` is the attribute that they are; without one, they run from 0 to 1."""

    name: str | None
    values: tuple[Fraction, ...]  # by state


@dataclass(frozen=True, eq=False)
class Axis:
    """The states that can occur, placed on a line from 0 to 1."""

    states: Array
    places: ExactArray  # for each of those
    lowest: int  # a state at 0
    highest: int  # and one at 1

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        return np.unique(self.places.numerators, return_inverse=True)

    @cached_property
    def levels(self) -> ExactArray:
        """The distinct places, rising."""
        return ExactArray(self._distinct[0], self.places.denominator)

    @property
    def level_of(self) -> Array:
        return self._distinct[1]

    def roughly_carries(self, values: Array) -> bool:
        """Whether floats [..., state] of size about 1 are affine in the place, to within rounding error."""
        low, high = values[..., self.lowest, None], values[..., self.highest, None]
        # SLACK is far above rounding error, which is safe because the exact test follows.
        return bool(np.abs(values[..., self.states] - low - (high - low) * self.places.floats).max() <= SLACK)

    def carries(self, table: ExactArray) -> bool:
        """Whether, in [type, action, state], every difference between actions is exactly affine in the place."""
        places, scale = self.places.numerators, self.places.denominator
        whole = table.machine_integers(headroom=8 * scale)
        if whole is None or (small := self.places.machine_integers()) is None:
            whole, small = table.numerators, places
        leads = whole[:, 1:] - whole[:, :1]
        low, high = leads[..., self.lowest, None], leads[..., self.highest, None]
        return np.array_equal((leads[..., self.states] - low) * scale, (high - low) * small)


_axes: WeakKeyDictionary[Scaled, Axis | None] = WeakKeyDictionary()
_formula_axes: WeakKeyDictionary[PosteriorFormula, Axis | None] = WeakKeyDictionary()


def mean_axis(game: Game) -> Axis | None:
    """The axis on which a posterior's mean decides what every type does, or None if there is none."""
    numbers = scaled(game)
    if numbers not in _axes:
        _axes[numbers] = _find_axis(game, numbers)
    return _axes[numbers]


def _find_axis(game: Game, numbers: Scaled) -> Axis | None:
    if any(player.belief or player.likelihood for player in game.receivers):
        return None  # Each such type has a posterior of its own, with another mean.
    states = np.flatnonzero([probability > 0 for probability in game.prior])
    distinct = {id(player.table): (player.table, gains) for player, gains in zip(game.receivers, numbers.gains)}
    spreads = [(np.ptp(gains[:, :, states], axis=2), table) for table, gains in distinct.values()]
    spread, table = max(spreads, key=lambda pair: pair[0].max())
    if not spread.any():
        return None
    type_, action = np.unravel_index(spread.argmax(), spread.shape)
    axis = _axis_along(states, table.numerators[type_, action, states] - table.numerators[type_, 0, states])
    if not all(axis.roughly_carries(gains) for _, gains in distinct.values()):
        return None
    return axis if all(axis.carries(table) for table, _ in distinct.values()) else None


def _axis_along(states: Array, lead: Array) -> Axis:
    """The axis of these numbers, which are not all equal. The first state is no higher on it than the last."""
    lead = -lead if lead[0] > lead[-1] else lead
    low, high = lead.argmin(), lead.argmax()
    places = ExactArray.of([Fraction(above, lead[high] - lead[low]) for above in lead - lead[low]])
    return Axis(states, places, int(states[low]), int(states[high]))


def formula_axis(game: Game) -> Axis | None:
    """In a model without receivers, the axis of the one mean that decides the sender's formula, but for linear terms.

    None if there is no such mean, or if the whole formula is linear.
    """
    if has_receivers(game) or (formula := posterior_payoff(game)) is None:
        return None
    if formula not in _formula_axes:
        states, means = np.flatnonzero([probability > 0 for probability in game.prior]), deciding_means([formula], 1)
        _formula_axes[formula] = _axis_along(states, means[0].fractions[states]) if means else None
    return _formula_axes[formula]


def ordering_statistic(game: Game) -> Statistic | None:
    """The statistic whose posterior mean decides every action, as an attribute of the states where one will do.

    Without receivers, it is the one that decides the sender's formula. None if there is no such statistic. An unnamed
    one is 0 in the states of prior 0.
    """
    if (axis := mean_axis(game) or formula_axis(game)) is None:
        return None
    for name, values in state_attributes(game).items():
        varies = values[axis.lowest] != values[axis.highest]
        if varies and axis.carries(ExactArray.of(np.array([[[0] * len(values), values]], object))):
            return Statistic(name, values)
    places = np.full(len(game.states), Fraction(0))
    places[axis.states] = axis.places.fractions
    return Statistic(None, tuple(places))
