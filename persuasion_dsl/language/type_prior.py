"""The joint distribution of the receivers' types."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from .arrays import Number, count_text, equal_places, frozen, grid, map_shared
from .receivers import Profile

MOST_PROFILES = 20_000


class Agent(NamedTuple):
    """One type of one receiver."""

    receiver: int
    type_: int


class Profiles(NamedTuple):
    """Type profiles with their probabilities."""

    types: Array  # [profile, receiver]
    probabilities: Array

    def as_mapping(self) -> dict[Profile, Number]:
        return dict(zip(map(tuple, self.types.tolist()), self.probabilities.tolist()))


def draw_from(prior: Array, uniforms: Array) -> Array:
    """Turn uniform numbers into draws from a distribution, by inverting its cumulative sums."""
    steps = np.cumsum(prior)
    return np.searchsorted(steps / steps[-1], uniforms, side="right")


def occurring_together(occurs: Array) -> list[list[int]]:
    """The rows of booleans [type, state], in groups that are connected by occurring in a common state."""
    component = np.arange(len(occurs))
    for together in np.unique(occurs[:, occurs.sum(axis=0) > 1], axis=1).T:
        component[np.isin(component, component[together])] = component[together].min()
    return equal_places(component.tolist())


def type_slots(probabilities: Array) -> Array:
    """Each type's place within its component, given one receiver's type probabilities [type, state].

    Types that can occur in a common state are in one component. Two components never hear a private signal in the same
    state, so a signal need only name an action for each slot: `grid([actions] * (slots.max() + 1))[:, slots]`. This
    does not hold for public signals, nor for signals that must be the same in every state.
    """
    types = len(probabilities)
    if (probabilities == probabilities[:, :1]).all():  # Here even a type of prior 0 is given advice.
        return np.arange(types)
    slots = np.zeros(types, int)
    for members in occurring_together(probabilities != 0):
        slots[members] = range(len(members))
    return slots


@dataclass(frozen=True, eq=False)
class TypePrior:
    """The distribution of type profiles, in floats or, when `dtype` is object, in fractions."""

    dtype: type
    type_priors: tuple[Array, ...]  # [receiver][type], over all states
    type_probabilities: tuple[Array, ...]  # [receiver][type, state]
    informed: bool  # whether some of those depend on the state; they are independent given it
    listed: Mapping[Profile, Fraction] | None  # None when types are independent

    @cached_property
    def first_agent(self) -> Array:
        """Where each receiver starts in the list of agents."""
        return np.cumsum([0, *map(len, self.type_priors)])

    @cached_property
    def agents(self) -> list[Agent]:
        """Every type of every receiver, in order."""
        return [Agent(receiver, type_) for receiver, own in enumerate(self.type_priors) for type_ in range(len(own))]

    @cached_property
    def slots(self) -> tuple[Array, ...]:
        """[receiver][type]: see `type_slots`."""
        return map_shared(type_slots, self.type_probabilities)

    def states_of(self, receiver: int, type_: int) -> Array | slice:
        """An index of the states in which a type can occur. A type that never occurs rules none out."""
        if not self.informed:
            return slice(None)
        if (receiver, type_) not in self._known_states:
            self._known_states[receiver, type_] = self._find_states(receiver, type_)
        return self._known_states[receiver, type_]

    @cached_property
    def _known_states(self) -> dict[tuple[int, int], Array | slice]:
        return {}

    def _find_states(self, receiver: int, type_: int) -> Array | slice:
        occurs = self.type_probabilities[receiver][type_] != 0
        return frozen(np.flatnonzero(occurs), int) if occurs.any() and not occurs.all() else slice(None)

    def agents_in(self, profiles: Profile | Array) -> Array:
        """The places among `agents` of the types in one profile, or in a stack of profiles."""
        return self.first_agent[:-1] + profiles

    def by_receiver(self, plays: Array) -> list[Array]:
        """Split an array [case, agent] into [receiver][case, type]."""
        return np.split(plays, self.first_agent[1:-1], axis=1)

    @property
    def profile_count(self) -> int:
        return len(self.listed) if self.listed is not None else math.prod(map(len, self.type_priors))

    @cached_property
    def profiles(self) -> Profiles:
        """Every possible type profile, where types do not depend on the state."""
        assert not self.informed, "these types have no one distribution; use `profiles_by_state`"
        if self.listed is not None:
            return Profiles(np.array(list(self.listed)), np.array(list(self.listed.values()), self.dtype))
        types = self._independent_profiles()
        return Profiles(types, np.prod([prior[column] for prior, column in zip(self.type_priors, types.T)], axis=0))

    @cached_property
    def profiles_by_state(self) -> dict[Profile, Array]:
        """The probability in each state of every type profile that can occur."""
        if self.informed:
            types = self._independent_profiles()
            probabilities = reduce(np.multiply, (own[column] for own, column in zip(self.type_probabilities, types.T)))
        else:
            types = self.profiles.types
            probabilities = np.broadcast_to(
                self.profiles.probabilities[:, None], (len(types), self.type_probabilities[0].shape[1])
            )
        return {tuple(profile): row for profile, row in zip(types.tolist(), probabilities) if row.any()}

    def _independent_profiles(self) -> Array:
        if self.profile_count > MOST_PROFILES:
            listed = "list those that occur under `profiles` or, with no bounded outcome, use `solve --samples N`"
            raise LimitError(
                f"there are {count_text(self.profile_count)} type profiles, too many to be exact (the limit is "
                f"{MOST_PROFILES:,}); {'use fewer receivers or types' if self.informed else listed}"
            )
        return grid([len(prior) for prior in self.type_priors])

    def mean(self, receiver: int, values: Array) -> Array:
        """Values [..., type, state], averaged over one receiver's types."""
        if self.informed:
            return (self.type_probabilities[receiver] * values).sum(axis=-2)
        return self.type_priors[receiver] @ values

    def of_group(self, members: Sequence[int]) -> dict[Profile, Array]:
        """The probability in each state of each combination of some receivers' types."""
        if self.listed is None:
            combinations = itertools.product(*(range(len(self.type_priors[member])) for member in members))
            return {
                types: reduce(
                    np.multiply, (self.type_probabilities[member][type_] for member, type_ in zip(members, types))
                )
                for types in combinations
            }
        totals: dict[Profile, Number] = {}
        for row, probability in zip(
            self.profiles.types[:, list(members)].tolist(), self.profiles.probabilities.tolist()
        ):
            totals[tuple(row)] = totals.get(tuple(row), 0) + probability
        return {
            types: np.full(self.type_probabilities[0].shape[1], total, self.dtype) for types, total in totals.items()
        }

    def draw_profiles(self, count: int, generator: np.random.Generator) -> Array:
        """Draw type profiles, as [draw, receiver]. A longer draw from the same seed starts with the shorter one."""
        if self.informed:
            raise InputError("this game's types are signals of the state, so they cannot be drawn apart from it")
        if self.listed is not None:
            return self.profiles.types[draw_from(self.profiles.probabilities, generator.random(count))]
        draws = generator.random((count, len(self.type_priors)))
        return np.stack([draw_from(prior, draws[:, place]) for place, prior in enumerate(self.type_priors)], axis=1)
