"""The joint distribution of the receivers' types."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import LimitError
from persuasion_solvers.problem import Array

from .arrays import Number, count_text, grid
from .receivers import Profile

MOST_PROFILES = 20_000


class Listener(NamedTuple):
    """One type of one receiver."""

    receiver: int
    kind: int


class Profiles(NamedTuple):
    types: Array  # [profile, receiver]
    chances: Array

    def as_mapping(self) -> dict[Profile, Number]:
        return dict(zip(map(tuple, self.types.tolist()), self.chances.tolist()))


def draw_from(prior: Array, uniforms: Array) -> Array:
    steps = np.cumsum(prior)
    return np.searchsorted(steps / steps[-1], uniforms, side="right")


@dataclass(frozen=True, eq=False)
class TypePrior:
    """Arrays of floats, or of fractions when `dtype` is object."""

    dtype: type
    type_priors: tuple[Array, ...]  # [receiver][type]
    listed: Mapping[Profile, Fraction] | None  # None when types are independent

    @cached_property
    def first_type(self) -> Array:
        """Where each receiver starts in the list of listeners."""
        return np.cumsum([0, *map(len, self.type_priors)])

    @cached_property
    def listeners(self) -> list[Listener]:
        return [Listener(receiver, kind) for receiver, own in enumerate(self.type_priors) for kind in range(len(own))]

    def listeners_in(self, profiles: Profile | Array) -> Array:
        """Where the types of one profile, or of a stack of them, stand in that list."""
        return self.first_type[:-1] + profiles

    def by_receiver(self, plays: Array) -> list[Array]:
        """[case, listener] as [receiver][case, type]."""
        return np.split(plays, self.first_type[1:-1], axis=1)

    @property
    def profile_count(self) -> int:
        return len(self.listed) if self.listed is not None else math.prod(map(len, self.type_priors))

    @cached_property
    def profiles(self) -> Profiles:
        """Every possible type profile."""
        if self.listed is not None:
            return Profiles(np.array(list(self.listed)), np.array(list(self.listed.values()), self.dtype))
        if self.profile_count > MOST_PROFILES:
            raise LimitError(
                f"there are {count_text(self.profile_count)} type profiles, too many to be exact (the limit is "
                f"{MOST_PROFILES:,}); list the ones that occur under `profiles`, or estimate with `solve --samples N`"
            )
        types = grid([len(prior) for prior in self.type_priors])
        return Profiles(types, np.prod([prior[kinds] for prior, kinds in zip(self.type_priors, types.T)], axis=0))

    def of_group(self, members: Sequence[int]) -> dict[Profile, Number]:
        """The chance of each combination of some receivers' types."""
        chances: dict[Profile, Number] = {}
        if self.listed is None:
            priors = [self.type_priors[member].tolist() for member in members]
            for kinds in itertools.product(*(range(len(prior)) for prior in priors)):
                chances[kinds] = math.prod(prior[kind] for prior, kind in zip(priors, kinds))
            return chances
        for row, chance in zip(self.profiles.types[:, list(members)].tolist(), self.profiles.chances.tolist()):
            chances[tuple(row)] = chances.get(tuple(row), 0) + chance
        return chances

    def draw_profiles(self, count: int, generator: np.random.Generator) -> Array:
        """A longer draw from the same seed starts with the shorter one."""
        if self.listed is not None:
            return self.profiles.types[draw_from(self.profiles.chances, generator.random(count))]
        draws = generator.random((count, len(self.type_priors)))
        return np.stack([draw_from(prior, draws[:, place]) for place, prior in enumerate(self.type_priors)], axis=1)
