"""`--ambiguity`: the distribution of type profiles may be any within a total variation of the model's."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Self
from weakref import WeakKeyDictionary

import numpy as np

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NOISE

from ...display.tables import MOST_ROWS, Part, TextTable, number
from ...language.arrays import Number, count_text
from ...language.game import Game, scaled
from ...language.observations import type_names
from ...language.observed import origin_of
from ...language.receivers import Profile
from ...language.senders import AdditiveUtility
from ...policies import Policy
from ...policies.baselines import Information
from ...policies.expectations import value_of
from ...policies.noise import denoised, value_size
from ...policies.responses import contending_actions
from ..concepts import Concept
from ..features import AMBIGUITY, Feature
from .base import Assumption
from .flags import AssumptionFlags, read_share

MOST_PROFILES = 2_048
TIES_UNDER_THE_PRIOR = "Ties were broken for the model's own prior, so a baseline marked 'at least' is a lower bound."

_known_values: WeakKeyDictionary[Policy, Array] = WeakKeyDictionary()


def every_profile(game: Game) -> list[Profile]:
    """All combinations of types, since mass may move to one that the model rules out."""
    return list(itertools.product(*(range(len(player.types)) for player in game.receivers)))


def profile_prior(game: Game) -> Array:
    """The model's probability of `every_profile`, in fractions."""
    if game.profiles is not None:
        return np.array([game.profiles.get(profile, Fraction(0)) for profile in every_profile(game)], object)
    return np.array([math.prod(row) for row in itertools.product(*(own.prior for own in game.receivers))], object)


def profile_values(policy: Policy) -> Array:
    """The sender's scaled value against `every_profile`."""
    if policy not in _known_values:
        values = [policy.scaled_value(profile) for profile in every_profile(policy.game)]
        _known_values[policy] = np.array(values, policy.numbers.dtype)
    return _known_values[policy]


def by_types(game: Game, probabilities: Mapping[Profile, Number]) -> dict[str, object]:
    """A distribution of profiles as nested mappings, with a level of types for each receiver."""
    nested: dict[str, object] = {}
    for profile, probability in probabilities.items():
        *firsts, last = type_names(game, profile)
        level = nested
        for name in firsts:
            level = level.setdefault(name, {})  # type: ignore[assignment]
        level[last] = probability
    return nested


@dataclass(frozen=True)
class Ambiguity(Assumption):
    """The value is the least expectation over the ball of that `radius` around the model's prior on type profiles."""

    radius: Fraction

    names: ClassVar[tuple[str, ...]] = ("ambiguity",)
    is_a_mean = False

    @classmethod
    def read(cls, flags: AssumptionFlags) -> Self:
        given = flags.get("ambiguity")
        return cls(Fraction(1) if given is None else read_share(given, "ambiguity"))

    @property
    def flags(self) -> AssumptionFlags:
        return {"ambiguity": self.radius}

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({AMBIGUITY})

    @property
    def words(self) -> str:
        return f"ambiguity {number(float(self.radius))}"

    def require_fit(self, game: Game, concept: Concept) -> None:
        flag, count = f"--{self.names[0]}", math.prod(len(player.types) for player in game.receivers)
        if origin_of(game):
            raise InputError(
                f"{flag} cannot go with --observed: the types are then part of the state, so their prior would move "
                "the receivers' beliefs too; leave out one of them"
            )
        if count == 1:
            raise InputError(
                f"{flag} doubts how common each type is, and no receiver here has two types; declare `types`, or "
                f"leave out {flag}"
            )
        if count > MOST_PROFILES:
            raise LimitError(
                f"{flag} lists every combination of types, and there are {count_text(count)}, past the limit of "
                f"{MOST_PROFILES:,}; use fewer receivers or types"
            )

    def worst_prior(self, policy: Policy) -> Array:
        """Over `every_profile`: mass leaves the profiles that pay most, for the one that pays least."""
        values = profile_values(policy)
        prior, left, lowest = profile_prior(policy.game), self.radius, values.argmin()
        tied = values <= values[lowest] + (0 if values.dtype == object else NOISE)
        for place in np.argsort(-values, kind="stable")[: np.count_nonzero(~tied)]:
            moved = min(left, prior[place])
            prior[place] -= moved
            prior[lowest] += moved
            left -= moved
        return prior.astype(values.dtype)

    def value(self, policy: Policy) -> Number:
        value = policy.numbers.in_user_units(np.dot(self.worst_prior(policy), profile_values(policy)))
        return value if policy.numbers.dtype is object else denoised(float(value), value_size(policy.game))

    def baseline_caveat(self, game: Game, information: Information) -> str:
        numbers = scaled(game)
        if isinstance(numbers.sender, AdditiveUtility):  # Each type's tie is broken by itself, whatever its prior.
            return ""
        states = np.arange(len(game.states))
        certainties = ((states == state).astype(float) for state in np.flatnonzero(numbers.reference))
        beliefs = [numbers.reference] if information == "none" else certainties
        tied = any(len(own) > 1 for belief in beliefs for own in contending_actions(numbers, belief))
        return TIES_UNDER_THE_PRIOR * tied

    def findings(self, policy: Policy) -> dict[str, object]:
        worst = dict(zip(every_profile(policy.game), self.worst_prior(policy).tolist()))
        return {"worst_prior": by_types(policy.game, worst)}

    def _priors(self, policy: Policy) -> dict[str, Array]:
        """The priors to print beside the model's, by their headings."""
        return {"worst prior": self.worst_prior(policy)}

    def parts(self, policy: Policy, everything: bool) -> list[Part]:
        game, numbers, priors = policy.game, policy.numbers, self._priors(policy)
        prior: Array = profile_prior(game).astype(numbers.dtype)
        values = numbers.in_user_units(profile_values(policy))
        if numbers.dtype is float:
            values = denoised(values, value_size(game) + float(numbers.unit), NOISE)
        names = ["/".join(type_names(game, profile)) for profile in every_profile(game)]
        rows = list(zip(names, prior.tolist(), *(own.tolist() for own in priors.values()), values.tolist()))
        if cut := not everything and len(rows) > MOST_ROWS:
            rows.sort(key=lambda row: -max(abs(other - row[1]) for other in row[2:-1]))
        header = ["type" if len(game.receivers) == 1 else "types", "model's prior", *priors, "sender's value"]
        note = "the largest changes come first" * cut
        return [
            TextTable("Priors on the types", header, rows, None if everything else MOST_ROWS, note),
            f"Under the model's own prior this answer is worth {number(value_of(policy))}.",
        ]

    def notes(self, game: Game) -> list[str]:
        return [
            f"The value and the baselines are worst cases, over the priors on types within total variation "
            f"{number(float(self.radius))} of the model's. Everything else is under the model's own prior."
        ]
