"""A game's numbers, shifted and scaled in exact arithmetic so that no solver ever sees the user's units."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from persuasion_solvers.errors import LimitError
from persuasion_solvers.problem import Array

from .receivers import Player, Profile
from .senders.utility import AdditiveUtility, SenderUtility, added, frozen, map_shared, whole_numbers

MOST_PROFILES = 20_000


def draw_from(prior: Array, uniforms: Array) -> Array:
    steps = np.cumsum(prior)
    return np.searchsorted(steps / steps[-1], uniforms, side="right")


@dataclass(frozen=True, eq=False)
class Scaled:
    """Arrays of floats, or of fractions when `dtype` is object. States of prior 0 count for nothing.

    The sender's utility lies in [0, 1]; in the user's units it is `floors[state] + unit ×` that.
    """

    dtype: Any
    prior: Array
    gains: tuple[Array, ...]  # [receiver][type, action, state]: utility over the first action's, in `units`
    units: tuple[Array, ...]  # [receiver][type]: the most that the choice of action matters in any state
    type_priors: tuple[Array, ...]
    listed: Mapping[Profile, Fraction] | None
    sender: SenderUtility
    unit: Any
    floors: Array

    @cached_property
    def offset(self) -> Any:
        return np.dot(self.prior, self.floors) if self.dtype is object else float(self.prior @ self.floors)

    def in_user_units(self, value: Any) -> Any:
        return self.offset + self.unit * value

    @cached_property
    def weighted_gains(self) -> tuple[Array, ...]:
        """Gains times the prior: their product with a signal's chances by state is the gain from an action."""
        return map_shared(lambda gains: gains * self.prior, self.gains)

    @cached_property
    def first_type(self) -> Array:
        """Where each receiver starts in the list of all (receiver, type) pairs."""
        return np.cumsum([0, *map(len, self.type_priors)])

    @cached_property
    def listeners(self) -> list[tuple[int, int]]:
        """All (receiver, type) pairs."""
        return [(receiver, kind) for receiver, prior in enumerate(self.type_priors) for kind in range(len(prior))]

    def listeners_in(self, profiles: Any) -> Array:
        """Where the types of one profile, or of a stack of them, stand in that list."""
        return self.first_type[:-1] + profiles

    @cached_property
    def action_counts(self) -> list[int]:
        return [gains.shape[1] for gains in self.gains]

    @property
    def profile_count(self) -> int:
        return len(self.listed) if self.listed is not None else math.prod(map(len, self.type_priors))

    @cached_property
    def profiles(self) -> tuple[Array, Array]:
        """Every possible type profile [profile, receiver], and its prior."""
        if self.listed is not None:
            return np.array(list(self.listed)), np.array(list(self.listed.values()), self.dtype)
        if self.profile_count > MOST_PROFILES:
            raise LimitError(
                f"there are {count_text(self.profile_count)} type profiles, too many to be exact (the limit is "
                f"{MOST_PROFILES:,}); list the ones that occur under `profiles`, or estimate with `solve --samples N`"
            )
        types = grid([len(prior) for prior in self.type_priors])
        return types, np.prod([prior[kinds] for prior, kinds in zip(self.type_priors, types.T)], axis=0)

    def draw_profiles(self, count: int, generator: np.random.Generator) -> Array:
        """From the prior. A longer draw from the same seed starts with the shorter one."""
        if self.listed is not None:
            return self.profiles[0][draw_from(self.profiles[1], generator.random(count))]
        draws = generator.random((count, len(self.type_priors)))
        return np.stack([draw_from(prior, draws[:, place]) for place, prior in enumerate(self.type_priors)], axis=1)

    def sender_values(self, plays: Array) -> Array:
        """The sender's value [case, state], averaged over types, when plays[case] gives each type's action."""
        if isinstance(self.sender, AdditiveUtility):
            parts = zip(self.first_type, self.type_priors, self.sender.tables)
            return added(prior @ table[plays[:, start : start + len(prior)]] for start, prior, table in parts)
        if self.listed is None and self.profile_count > 1:
            chances = [
                np.stack(
                    [(plays[:, start : start + len(prior)] == action) @ prior for action in range(gains.shape[1])], 1
                )
                for start, prior, gains in zip(self.first_type, self.type_priors, self.gains)
            ]
            if (values := self.sender.expected(chances)) is not None:
                return values
        types, weights = self.profiles
        return added(
            weight * self.sender.values(plays[:, self.listeners_in(profile)])
            for profile, weight in zip(types, weights)
            if weight
        )


def grid(sizes: Sequence[int]) -> Array:
    """Every tuple below `sizes`, one per row, with the last place changing fastest."""
    return np.array(list(itertools.product(*map(range, sizes))), int).reshape(-1, len(sizes))


def count_text(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"about 10^{math.log10(count):.0f}"


def scale(
    prior: Sequence[Fraction],
    players: Sequence[Player],
    profiles: Mapping[Profile, Fraction] | None,
    sender: SenderUtility,
    dtype: Any,
) -> Scaled:
    possible = np.array([chance > 0 for chance in prior])

    def gains_and_units(table: Any) -> tuple[Array, Array]:
        utility, multiple = np.array(table, object), 1
        if dtype is float:
            utility, multiple = whole_numbers(utility)
        gains = np.where(possible, utility - utility[:, :1], 0 * utility.item(0))
        units = frozen([spread or Fraction(multiple) for spread in (gains.max(axis=1) - gains.min(axis=1)).max(axis=1)])
        return frozen(gains / units[:, None, None], dtype), frozen(units / multiple, dtype)

    gains, units = zip(*map_shared(gains_and_units, [player.utility for player in players]))
    if len(players) == 1:  # With one receiver, every kind of sender is a table of actions.
        sender = AdditiveUtility((sender.values(np.arange(len(players[0].actions))[:, None]),))
    floors, ceilings = sender.bounds()
    unit = Fraction(max((ceilings - floors)[possible]) or 1)
    return Scaled(
        dtype,
        frozen(prior, dtype),
        gains,
        units,
        map_shared(lambda chances: frozen(chances, dtype), [player.prior for player in players]),
        profiles,
        sender.rescaled(np.array([int(chance > 0) / unit for chance in prior]), dtype),
        unit if dtype is object else float(unit),
        frozen(floors, dtype),
    )
