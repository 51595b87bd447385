"""Menus as arrays: their draws, their value and their checks. `Menus` adds printing and saving."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from persuasion_solvers.couplings import Draw, comonotone
from persuasion_solvers.problem import Array

from ..language.arrays import Number, padded
from ..language.game import Game
from ..language.observations import position, read_profile
from ..language.receivers import Profile
from ..language.senders import AdditiveUtility
from ..language.senders.closures import Closure
from .base_policy import BasePolicy
from .base_scheme import BaseScheme
from .checks import DOUBT, Disobedience, Inspection, check_marginals
from .probabilities import Randomness, pick

Reports = str | Sequence[str] | Mapping[str, str]  # a type for each receiver, in order or by name


@dataclass(frozen=True, eq=False, repr=False)
class BaseMenus(BasePolicy):
    """A scheme for each type that each receiver may report. The joint draw is chosen once the reports are in."""

    game: Game
    probabilities: Array  # [agent, state, action]
    closure: Closure
    fixed_draws: Mapping[tuple[Profile, int], Draw] = field(default_factory=dict)  # where a program chose them
    generator: np.random.Generator | None = None

    @classmethod
    def offering(cls, scheme: BaseScheme, closure: Closure) -> Self:
        """Menus that offer each type what the scheme would have recommended to it, so nobody gains by lying."""
        menus = [scheme.action_probabilities(receiver) for receiver in range(len(scheme.game.receivers))]
        return cls(scheme.game, padded(menus, 0.0), closure)

    def __post_init__(self) -> None:
        self.probabilities.flags.writeable = False

    def action_probabilities(self, receiver: int) -> Array:
        """One receiver's menu, as [type, state, action]."""
        start, stop = self.numbers.first_agent[receiver : receiver + 2]
        return self.probabilities[start:stop, :, : self.numbers.action_counts[receiver]]

    def as_dict(self) -> dict[str, dict[str, dict[str, dict[str, Number]]]]:
        """The menus by name: receiver -> reported type -> state -> action -> probability."""
        return {
            player.name: {
                type_: {state: dict(zip(player.actions, row)) for state, row in zip(self.game.states, table)}
                for type_, table in zip(player.types, self.action_probabilities(receiver).tolist())
            }
            for receiver, player in enumerate(self.game.receivers)
        }

    def marginals(self, profile: Profile, state: int) -> Array:
        return self.probabilities[self.numbers.agents_in(profile), state]

    def joint(self, profile: Profile, state: int) -> Draw:
        """The draw of actions after these reports, checked against what the menus promised."""
        promised = self.marginals(profile, state)
        draw = self.fixed_draws.get((profile, state))
        if draw is None and self.probabilities.dtype == object and not self._occurs(profile, state):
            draw = comonotone(list(promised))  # Any draw will do, and the closure may work in floats.
        draw = draw or self.closure.draw(state, promised)
        check_marginals(draw, promised)
        return draw

    def _occurs(self, profile: Profile, state: int) -> bool:
        probabilities = (own[type_, state] for own, type_ in zip(self.numbers.type_probabilities, profile))
        return bool(self.numbers.prior[state]) and all(probabilities)

    def draw(self, state: str, reports: Reports, rng: Randomness = None) -> dict[str, str]:
        """The action recommended to each receiver, given the state and the types that they reported."""
        probabilities, actions = self.joint(
            read_profile(self.game, reports), position(self.game.states, state, "state")
        )
        uniform = np.random.default_rng(self.generator if rng is None else rng).random()
        return {
            p.name: p.actions[action] for p, action in zip(self.game.receivers, actions[pick(probabilities, uniform)])
        }

    def scaled_value(self, profile: Profile | None = None) -> Number:
        """The sender's scaled value against one type profile, or by default against the prior."""
        return self._value_against_prior() if profile is None else self._value_against(profile)

    @cached_property
    def _by_receiver(self) -> list[Array]:
        return [self.action_probabilities(receiver) for receiver in range(len(self.game.receivers))]

    def _value_against(self, profile: Profile) -> Number:
        prior, sender = self.numbers.prior, self.numbers.sender
        if isinstance(sender, AdditiveUtility):  # No joint draw is needed.
            return sum(values[type_] @ prior for values, type_ in zip(sender.by_type(self._by_receiver), profile))
        return self._value_of_draws(profile, prior)

    def _value_of_draws(self, profile: Profile, weights: Array) -> Number:
        sender, value = self.numbers.sender.given(profile), 0
        for state in np.flatnonzero(weights).tolist():
            probabilities, actions = self.joint(profile, state)
            value += weights[state] * (probabilities @ sender.in_state(actions, state))
        return value

    def _value_against_prior(self) -> Number:
        numbers = self.numbers
        # A shortcut values the best joint draws, which a program's own need not be.
        by_state = None if self.fixed_draws else numbers.sender.menus_value(self._by_receiver, numbers)
        if by_state is not None:
            return np.dot(by_state, numbers.prior)
        profiles = numbers.profiles_by_state
        return sum(
            self._value_of_draws(profile, probabilities * numbers.prior) for profile, probabilities in profiles.items()
        )

    def doubts(self, share: float = DOUBT) -> list[Disobedience]:
        inspection = Inspection(self.game, share)
        for receiver, exact_menu in enumerate(self._by_receiver):
            menu = exact_menu.astype(float)
            for type_, own in enumerate(menu):
                inspection.obedience(receiver, type_, np.arange(menu.shape[2]), own.T)
            inspection.truthfulness(receiver, menu)
            inspection.totals(receiver, menu.sum(axis=2))
        return [] if self.probabilities.dtype == object else inspection.doubts

    def repaired(self) -> Self:
        """Programs mend unfinished menus as they read them, so there is nothing left to repair."""
        return self

    def tidied(self) -> Self:
        return self

    def for_game(self, game: Game) -> Self:
        """The same menus in floats, in a game that differs only in its type prior.

        A program's draws cover its own profiles only, where the closure covers all.
        """
        return replace(self, game=game, probabilities=self.probabilities.astype(float), fixed_draws={})


SchemeOrMenus = BaseScheme | BaseMenus
