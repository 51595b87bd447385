"""A signalling scheme as arrays: its draws, its value and its checks. `Scheme` adds printing and saving."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SCALING_ROUNDING

from ..language.arrays import Number
from ..language.game import Game, has_receivers, scaled
from ..language.observations import position
from ..language.receivers import Profile
from .base_policy import BasePolicy
from .checks import DOUBT, Disobedience, Inspection
from .probabilities import Randomness, pick
from .responses import actions_played

SIGNALS_KIND, SIGNALS_FORMAT = "signals", 1


class Origin(Protocol):
    """A learner's record of the proposal that a scheme is."""

    def as_dict(self) -> Mapping[str, object]: ...


class Signal(dict[str, str]):
    """What one receiver hears: a mapping from each of its types to the action recommended."""

    def __init__(self, scheme: BaseScheme, receiver: int, index: int) -> None:
        player, told = scheme.game.receivers[receiver], scheme.recommendations[receiver][index].tolist()
        super().__init__(zip(player.types, map(player.actions.__getitem__, told)))
        self._scheme, self._receiver, self.index = scheme, receiver, index
        self._observed = False

    def __repr__(self) -> str:
        return f"Signal({dict(self)})"

    @property
    def given(self) -> dict[str, Number]:
        """The probability of this signal in each state."""
        return dict(zip(self._scheme.game.states, self._scheme.marginals[self._receiver][self.index].tolist()))

    @property
    def _joint(self) -> Array:
        """The probability of each state together with this signal."""
        return self._scheme.numbers.prior * self._scheme.marginals[self._receiver][self.index]

    @property
    def probability(self) -> Number:
        """How often it is sent, over all states."""
        return sum(self._joint.tolist())

    @property
    def posterior(self) -> dict[str, Number]:
        """The belief after this signal. It is all zeros if the signal is sent only in states of prior 0."""
        return dict(zip(self._scheme.game.states, (self._joint / (self.probability or 1)).tolist()))


class DrawnSignals(dict[str, Signal]):
    """The signal of each receiver, by its name."""

    def as_dict(self) -> dict[str, object]:
        """The JSON form. It says which of a learner's proposals they came from, and `observe` takes it back."""
        origin = next(iter(self.values()))._scheme.origin
        signals = {name: dict(signal) for name, signal in self.items()}
        proposal = None if origin is None else origin.as_dict()
        return {"kind": SIGNALS_KIND, "format": SIGNALS_FORMAT, "signals": signals, "proposal": proposal}


@dataclass(frozen=True, eq=False, repr=False)
class BaseScheme(BasePolicy):
    """In each state a profile of signals is drawn, and each receiver hears its own."""

    game: Game
    recommendations: tuple[Array, ...]  # [receiver][signal, type] -> action
    draws: Array  # [draw, receiver] -> signal
    probabilities: Array  # [draw, state]
    public: bool = False
    generator: np.random.Generator | None = None  # A learner's proposals draw from its seed.
    origin: Origin | None = None

    def __post_init__(self) -> None:
        for array in (self.draws, self.probabilities, *self.recommendations):
            array.flags.writeable = False

    @cached_property
    def marginals(self) -> tuple[Array, ...]:
        """The probability of each signal, as [receiver][signal, state]."""
        listed = np.arange(len(self.draws))[:, None]
        if all(len(own) == len(listed) for own in self.recommendations) and (self.draws == listed).all():
            return (self.probabilities,) * len(self.recommendations)
        found = tuple(
            np.zeros((len(own), len(self.game.states)), self.probabilities.dtype) for own in self.recommendations
        )
        for marginal, signals in zip(found, self.draws.T):
            np.add.at(marginal, signals, self.probabilities)
            marginal.flags.writeable = False
        return found

    def signals(self, receiver: str | None = None) -> list[Signal]:
        """The signals that a receiver, by default the first, can hear."""
        place = 0 if receiver is None else position([p.name for p in self.game.receivers], receiver, "receiver")
        return [Signal(self, place, index) for index in range(len(self.recommendations[place]))]

    def draw(self, state: str, rng: Randomness = None) -> DrawnSignals:
        """A signal for each receiver, drawn given the state."""
        uniform = np.random.default_rng(self.generator if rng is None else rng).random()
        row = self.draws[pick(self.probabilities[:, position(self.game.states, state, "state")], uniform)].tolist()
        return DrawnSignals(
            (own.name, Signal(self, place, row[place])) for place, own in enumerate(self.game.receivers)
        )

    @cached_property
    def plays(self) -> Array:
        """The action recommended to each agent in each draw, as [draw, agent]."""
        return np.hstack([own[signals] for own, signals in zip(self.recommendations, self.draws.T)])

    def scaled_value(self, profile: Profile | None = None) -> Number:
        """The sender's scaled value against one type profile, or by default against the prior."""
        numbers = self.numbers
        if not has_receivers(self.game):  # No action pays, and a table by signal and state may be huge.
            return 0 * numbers.prior[0]
        if profile is None:
            values = numbers.sender_values(self.plays)
        else:
            values = numbers.sender.given(profile).values(self.plays[:, numbers.agents_in(profile)])
        return (values * self.probabilities).sum(axis=0) @ numbers.prior

    def action_probabilities(self, receiver: int) -> Array:
        """The probability that a receiver is told each action, as [type, state, action]."""
        told = self.recommendations[receiver][:, :, None] == np.arange(len(self.game.receivers[receiver].actions))
        if told.shape[1:] == (1, 1):  # A product would copy the marginals.
            return self.marginals[receiver].sum(axis=0)[None, :, None]
        return np.tensordot(told.astype(int), self.marginals[receiver], (0, 0)).transpose(0, 2, 1)

    def doubts(self, share: float = DOUBT) -> list[Disobedience]:
        inspection = Inspection(self.game, share)
        numbers, by_draw = scaled(self.game), self.probabilities.astype(float, copy=False)
        opponents = None if numbers.interaction is None else numbers.opponents(self.plays)
        for receiver, (told, marginal) in enumerate(zip(self.recommendations, self.marginals)):
            probabilities = marginal.astype(float, copy=False)
            if opponents is not None:
                inspection.equilibrium(opponents, receiver, told, self.draws[:, receiver], by_draw)
            elif has_receivers(self.game):
                for type_, actions in enumerate(told.T):
                    inspection.obedience(receiver, type_, actions, probabilities)
            inspection.totals(receiver, probabilities.sum(axis=0))
        return [] if self.probabilities.dtype == object else inspection.doubts

    def repaired(self) -> Self:
        """The same information, with each recommendation that would be disobeyed replaced by what would be played."""
        corrected = []
        for told, marginal, gains in zip(self.recommendations, self.marginals, self.numbers.weighted_gains):
            utilities = np.einsum("sd,kad->ska", marginal, gains)
            corrected.append(actions_played(utilities, told, SCALING_ROUNDING))
        return replace(self, recommendations=tuple(corrected))

    def for_game(self, game: Game) -> Self:
        """The same scheme in floats, in a game that differs only in its type prior."""
        return replace(self, game=game, probabilities=self.probabilities.astype(float, copy=False))
