"""A game's numbers, shifted and scaled in exact arithmetic so that no solver ever sees the user's units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import overload

import numpy as np

from persuasion_solvers.cells import less_margin
from persuasion_solvers.problem import Array

from .arrays import Number, added, frozen, map_shared, whole_numbers
from .receivers import Player, Profile, Utility
from .senders import AdditiveUtility, SenderUtility
from .type_prior import TypePrior


@dataclass(frozen=True, eq=False)
class Scaled(TypePrior):
    """States of prior 0 count for nothing.

    The sender's utility lies in [0, 1]; in the user's units it is `floors[state] + unit ×` that.
    """

    prior: Array
    gains: tuple[Array, ...]  # [receiver][type, action, state]: utility over the first action's, in `units`
    units: tuple[Array, ...]  # [receiver][type]: the most that the choice of action matters in any state
    margins: tuple[Array, ...] | None  # [receiver][type, state]: the lead that a recommendation needs, likewise
    sender: SenderUtility
    unit: Number
    floors: Array

    @cached_property
    def offset(self) -> Number:
        return np.dot(self.prior, self.floors) if self.dtype is object else float(self.prior @ self.floors)

    @overload
    def in_user_units(self, value: Number) -> Number: ...
    @overload
    def in_user_units(self, value: Array) -> Array: ...
    def in_user_units(self, value: Number | Array) -> Number | Array:
        return value * self.unit + self.offset  # type: ignore[operator]

    @cached_property
    def weighted_gains(self) -> tuple[Array, ...]:
        """Gains times the prior: their product with a signal's chances by state is the gain from an action."""
        return map_shared(lambda gains: gains * self.prior, self.gains)

    def advantage(self, receiver: int, kind: int, told: int, rival: int) -> Array:
        """By state, the coefficients of the obedience row that keeps a type from playing `rival` when `told`."""
        gains = self.weighted_gains[receiver][kind]
        lead = gains[told] - gains[rival]
        return lead if self.margins is None else less_margin(lead, self.margins[receiver][kind] * self.prior)

    def shortfalls(self, receiver: int, kind: int, told: Array, chances: Array) -> Array:
        """[signal, rival]: by how much each obedience row is broken, for chances [signal, state]."""
        signals = np.arange(len(told))
        utilities = chances @ self.weighted_gains[receiver][kind].T
        losses = utilities - utilities[signals, told][:, None]
        if self.margins is not None:
            losses += (chances @ (self.margins[receiver][kind] * self.prior))[:, None]
            losses[signals, told] = 0
        return losses

    @cached_property
    def action_counts(self) -> list[int]:
        return [gains.shape[1] for gains in self.gains]

    def sender_values(self, plays: Array) -> Array:
        """The sender's value [case, state], averaged over types, when plays[case] gives each listener's action."""
        if (values := self.sender.averaged(plays, self)) is not None:
            return values
        return added(
            chance * self.sender.values(plays[:, self.listeners_in(profile)])
            for profile, chance in zip(*self.profiles)
            if chance
        )


def scale(
    prior: Sequence[Fraction],
    players: Sequence[Player],
    profiles: Mapping[Profile, Fraction] | None,
    sender: SenderUtility,
    dtype: type,
    margin: Fraction,
) -> Scaled:
    possible = np.array([chance > 0 for chance in prior])

    def gains_and_units(table: tuple[Utility, ...]) -> tuple[Array, Array, Array]:
        utility, multiple = np.array(table, object), 1
        if dtype is float:
            utility, multiple = whole_numbers(utility)
        gains = np.where(possible, utility - utility[:, :1], 0 * utility.item(0))
        units = frozen([spread or Fraction(multiple) for spread in (gains.max(axis=1) - gains.min(axis=1)).max(axis=1)])
        margins = np.multiply.outer(margin * multiple / units, possible.astype(int))
        return frozen(gains / units[:, None, None], dtype), frozen(units / multiple, dtype), frozen(margins, dtype)

    gains, units, margins = zip(*map_shared(gains_and_units, [player.utility for player in players]))
    if len(players) == 1:  # With one receiver, every kind of sender is a table of actions.
        sender = AdditiveUtility((sender.values(np.arange(len(players[0].actions))[:, None]),))
    floors, ceilings = sender.bounds()
    unit = Fraction(max((ceilings - floors)[possible]) or 1)
    return Scaled(
        dtype=dtype,
        type_priors=map_shared(lambda chances: frozen(chances, dtype), [player.prior for player in players]),
        listed=profiles,
        prior=frozen(prior, dtype),
        gains=gains,
        units=units,
        margins=margins if margin else None,
        sender=sender.rescaled(np.array([int(chance > 0) / unit for chance in prior]), dtype),
        unit=unit if dtype is object else float(unit),
        floors=frozen(floors, dtype),
    )
