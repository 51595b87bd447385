"""Menus, for receivers who report their types."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from persuasion_solvers.couplings import Draw, comonotone
from persuasion_solvers.problem import Array

from ..language.arrays import Number, padded
from ..language.game import Game, scaled
from ..language.observations import position, read_profile
from ..language.receivers import Profile
from ..language.scaling import Scaled
from ..language.senders import AdditiveUtility
from ..language.senders.closures import Closure
from .checks import DOUBT, Disobedience, Inspection, check_marginals, require_no_doubt
from .presenting import Presented
from .probabilities import Randomness, pick
from .scheme import Scheme, scheme_from_draws

Reports = str | Sequence[str] | Mapping[str, str]  # a type for each receiver, in order or by name


@dataclass(frozen=True, eq=False, repr=False)
class Menus(Presented):
    """A scheme for each type that each receiver may report. The joint draw is chosen once the reports are in."""

    game: Game
    probabilities: Array  # [listener, state, action]
    closure: Closure
    fixed_draws: Mapping[tuple[Profile, int], Draw] = field(default_factory=dict)  # where a program chose them
    generator: np.random.Generator | None = None

    @classmethod
    def offering(cls, scheme: Scheme, closure: Closure) -> Menus:
        """Each type is offered what the scheme would have recommended to it, so nobody gains by lying."""
        menus = [scheme.action_probabilities(receiver) for receiver in range(len(scheme.game.receivers))]
        return cls(scheme.game, padded(menus, 0.0), closure)

    def __post_init__(self) -> None:
        self.probabilities.flags.writeable = False

    @property
    def chances(self) -> Array:
        """The name of `probabilities` in version 0.1.0."""
        return self.probabilities

    @property
    def numbers(self) -> Scaled:
        return scaled(self.game, self.probabilities.dtype == object)

    def action_probabilities(self, receiver: int) -> Array:
        """[type, state, action]"""
        start, stop = self.numbers.first_type[receiver : receiver + 2]
        return self.probabilities[start:stop, :, : self.numbers.action_counts[receiver]]

    def as_dict(self) -> dict[str, dict[str, dict[str, dict[str, Number]]]]:
        """receiver -> reported type -> state -> action -> chance"""
        return {
            player.name: {
                kind: {state: dict(zip(player.actions, row)) for state, row in zip(self.game.states, table)}
                for kind, table in zip(player.types, self.action_probabilities(receiver).tolist())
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
        probabilities = (own[kind, state] for own, kind in zip(self.numbers.type_probabilities, profile))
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
        """Against one type profile, or against the prior."""
        return self._value_against_prior() if profile is None else self._value_against(profile)

    @cached_property
    def _by_receiver(self) -> list[Array]:
        return [self.action_probabilities(receiver) for receiver in range(len(self.game.receivers))]

    def _value_against(self, profile: Profile) -> Number:
        prior, sender = self.numbers.prior, self.numbers.sender
        if isinstance(sender, AdditiveUtility):  # No joint draw is needed.
            return sum(values[kind] @ prior for values, kind in zip(sender.by_type(self._by_receiver), profile))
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

    def check(self, share: float = DOUBT) -> None:
        """Raise SolveError unless every type is content to report truthfully and to obey."""
        require_no_doubt(self.doubts(share))

    def doubts(self, share: float = DOUBT) -> list[Disobedience]:
        """Raise SolveError at a clear fault, and list the losses that are too small to be sure of."""
        inspection = Inspection(self.game, share)
        for receiver, exact_menu in enumerate(self._by_receiver):
            menu = exact_menu.astype(float)
            for kind, own in enumerate(menu):
                inspection.obedience(receiver, kind, np.arange(menu.shape[2]), own.T)
            inspection.truthfulness(receiver, menu)
            inspection.totals(receiver, menu.sum(axis=2))
        return [] if self.probabilities.dtype == object else inspection.doubts

    def repaired(self) -> Menus:
        """Programs mend unfinished menus as they read them, so there is nothing left to repair."""
        return self

    def tidied(self) -> Menus:
        return self

    def for_game(self, game: Game) -> Menus:
        """The same menus in floats, in a game that differs only in its type prior.

        A program's draws cover its own profiles only, where the closure covers all.
        """
        return replace(self, game=game, probabilities=self.probabilities.astype(float), fixed_draws={})

    def as_scheme(self) -> Scheme:
        """The same thing as private signals, when every receiver has one type."""
        by_state = [self.joint((0,) * len(self.game.receivers), state) for state in range(len(self.game.states))]
        return scheme_from_draws(self.game, [np.arange(size)[:, None] for size in self.numbers.action_counts], by_state)
