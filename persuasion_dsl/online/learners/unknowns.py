"""The distributions of types that a learner estimates, and the game that an estimate of them describes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from persuasion_solvers.problem import Array

from ...language.game import Game, reweighted, variant
from ...language.observations import position, read_profile, type_names
from ...language.receivers import Profile
from ...language.symmetry import alike_groups
from .. import Json

SHARING = "receivers who are alike share one distribution of types"


def profile_shares(game: Game, profiles: Sequence[Profile]) -> Array:
    """The probability of each of these type profiles, by the game's prior."""
    if game.profiles:
        return np.array([game.profiles.get(profile, 0) for profile in profiles], float)
    priors = [player.prior for player in game.receivers]
    return np.array([math.prod(prior[at] for prior, at in zip(priors, profile)) for profile in profiles], float)


@dataclass(frozen=True)
class Unknowns:
    """One distribution over `profiles`; or else one for each of the `groups`, whose members draw independently."""

    game: Game
    profiles: Sequence[Profile] = ()
    groups: Sequence[Sequence[int]] = ()

    @classmethod
    def of(cls, game: Game, shared: bool) -> Unknowns:
        """Over the model's own `profiles`, or else for each receiver. With `shared`, those who are alike have one."""
        if game.profiles:
            return cls(game, profiles=list(game.profiles))
        return cls(game, groups=alike_groups(game) if shared else [[place] for place in range(len(game.receivers))])

    @property
    def sizes(self) -> list[int]:
        """How many outcomes each distribution has."""
        if self.profiles:
            return [len(self.profiles)]
        return [len(self.game.receivers[group[0]].types) for group in self.groups]

    @property
    def draws(self) -> list[int]:
        """How many draws from each distribution a round brings."""
        return [len(group) for group in self.groups] or [1]

    @property
    def shared(self) -> bool:
        """Whether several receivers are assumed to draw their types from one distribution."""
        return any(draws > 1 and size > 1 for draws, size in zip(self.draws, self.sizes))

    def believed(self, weights: Sequence[Sequence[int]]) -> Game:
        """The game whose prior of the types is proportional to these weights: [distribution][outcome]."""
        if self.profiles:
            return reweighted(self.game, dict(zip(self.profiles, weights[0])))
        players = list(self.game.receivers)
        for group, row in zip(self.groups, weights):
            prior = tuple(Fraction(weight, sum(row)) for weight in row)
            for place in group:
                players[place] = replace(players[place], prior=prior)
        return variant(self.game, receivers=tuple(players))

    def shares_in(self, believed: Game) -> list[Array]:
        """Each distribution as that game has it. A group's is the mean of its members'."""
        if self.profiles:
            shares = profile_shares(believed, self.profiles)
            return [shares / shares.sum()]
        return [np.array([believed.receivers[at].prior for at in group], float).mean(axis=0) for group in self.groups]

    def tally(self, profile: Profile) -> list[Array]:
        """How often each outcome of each distribution came in a round with these types."""
        if self.profiles:
            return [np.bincount([self.profiles.index(profile)], minlength=len(self.profiles))]
        return [
            np.bincount([profile[place] for place in group], minlength=size)
            for group, size in zip(self.groups, self.sizes)
        ]

    def names(self) -> dict[str, list[object]]:
        """What each distribution is about, and the names of its outcomes. A group goes by its first member."""
        if self.profiles:
            return {"profiles": [type_names(self.game, profile) for profile in self.profiles]}
        players = [self.game.receivers[group[0]] for group in self.groups]
        return {player.name: list(player.types) for player in players}

    def place(self, about: int, name: str | Json) -> int:
        """Which outcome of a distribution has this name."""
        if self.profiles:
            return self.profiles.index(read_profile(self.game, name))
        return position(self.game.receivers[self.groups[about][0]].types, str(name), "type")
