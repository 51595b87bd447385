"""A signalling scheme, private or public."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from persuasion_solvers.couplings import Draw, comonotone, compact
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SCALING_ROUNDING

from ..language.arrays import Number
from ..language.game import Game, scaled
from ..language.observations import position
from ..language.receivers import Profile
from ..language.scaling import Scaled
from .checks import DOUBT, Disobedience, Inspection, require_no_doubt
from .presenting import Presented
from .probabilities import Randomness, pick
from .responses import actions_played


class Signal(Mapping[str, str]):
    """What one receiver hears: a mapping from each of its types to the action recommended."""

    def __init__(self, scheme: Scheme, receiver: int, index: int) -> None:
        self._scheme, self._receiver, self.index = scheme, receiver, index
        self._player = scheme.game.receivers[receiver]

    def __getitem__(self, kind: str) -> str:
        return self._told[kind]

    @cached_property
    def _told(self) -> dict[str, str]:
        actions = self._scheme.recommendations[self._receiver][self.index].tolist()
        return {kind: self._player.actions[action] for kind, action in zip(self._player.types, actions)}

    def __iter__(self) -> Iterator[str]:
        return iter(self._player.types)

    def __len__(self) -> int:
        return len(self._player.types)

    def __repr__(self) -> str:
        return f"Signal({dict(self)})"

    @property
    def given(self) -> dict[str, Number]:
        """The chance of this signal in each state."""
        return dict(zip(self._scheme.game.states, self._scheme.marginals[self._receiver][self.index].tolist()))

    @property
    def _joint(self) -> Array:
        """The chance of each state together with this signal."""
        return self._scheme.numbers.prior * self._scheme.marginals[self._receiver][self.index]

    @property
    def probability(self) -> Number:
        return sum(self._joint.tolist())

    @property
    def posterior(self) -> dict[str, Number]:
        """All zeros for a signal that is sent only in states of prior 0."""
        return dict(zip(self._scheme.game.states, (self._joint / (self.probability or 1)).tolist()))


@dataclass(frozen=True, eq=False, repr=False)
class Scheme(Presented):
    """In each state a profile of signals is drawn, and each receiver hears its own."""

    game: Game
    recommendations: tuple[Array, ...]  # [receiver][signal, type] -> action
    draws: Array  # [draw, receiver] -> signal
    probabilities: Array  # [draw, state]
    public: bool = False
    generator: np.random.Generator | None = None  # A learner's proposals draw from its seed.

    def __post_init__(self) -> None:
        for array in (self.draws, self.probabilities, *self.recommendations):
            array.flags.writeable = False

    @property
    def chances(self) -> Array:
        """The name of `probabilities` in version 0.1.0."""
        return self.probabilities

    @property
    def numbers(self) -> Scaled:
        return scaled(self.game, self.probabilities.dtype == object)

    @cached_property
    def marginals(self) -> tuple[Array, ...]:
        """[receiver][signal, state]"""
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

    def draw(self, state: str, rng: Randomness = None) -> dict[str, Signal]:
        """A signal for each receiver, drawn given the state."""
        uniform = np.random.default_rng(self.generator if rng is None else rng).random()
        row = self.draws[pick(self.probabilities[:, position(self.game.states, state, "state")], uniform)].tolist()
        return {player.name: Signal(self, place, row[place]) for place, player in enumerate(self.game.receivers)}

    @cached_property
    def plays(self) -> Array:
        """[draw, listener] -> action"""
        return np.hstack([own[signals] for own, signals in zip(self.recommendations, self.draws.T)])

    def scaled_value(self, profile: Profile | None = None) -> Number:
        numbers = self.numbers
        if profile is None:
            values = numbers.sender_values(self.plays)
        else:
            values = numbers.sender.given(profile).values(self.plays[:, numbers.agents_in(profile)])
        return (values * self.probabilities).sum(axis=0) @ numbers.prior

    def action_probabilities(self, receiver: int) -> Array:
        """[type, state, action]"""
        told = self.recommendations[receiver][:, :, None] == np.arange(len(self.game.receivers[receiver].actions))
        return np.tensordot(told.astype(int), self.marginals[receiver], (0, 0)).transpose(0, 2, 1)

    def check(self, share: float = DOUBT) -> None:
        """Raise SolveError unless every type is content to obey."""
        require_no_doubt(self.doubts(share))

    def doubts(self, share: float = DOUBT) -> list[Disobedience]:
        """Raise SolveError at a clear fault, and list the losses that are too small to be sure of."""
        inspection = Inspection(self.game, share)
        numbers, by_draw = scaled(self.game), self.probabilities.astype(float)
        opponents = None if numbers.interaction is None else numbers.opponents(self.plays)
        for receiver, (told, marginal) in enumerate(zip(self.recommendations, self.marginals)):
            probabilities = marginal.astype(float)
            if opponents is not None:
                inspection.equilibrium(opponents, receiver, told, self.draws[:, receiver], by_draw)
            else:
                for kind, actions in enumerate(told.T):
                    inspection.obedience(receiver, kind, actions, probabilities)
            inspection.totals(receiver, probabilities.sum(axis=0))
        return [] if self.probabilities.dtype == object else inspection.doubts

    def repaired(self) -> Scheme:
        """The same information, with each recommendation that would be disobeyed replaced by what would be played."""
        corrected = []
        for told, marginal, gains in zip(self.recommendations, self.marginals, self.numbers.weighted_gains):
            utilities = np.einsum("sd,kad->ska", marginal, gains)
            corrected.append(actions_played(utilities, told, SCALING_ROUNDING))
        return replace(self, recommendations=tuple(corrected))

    def tidied(self) -> Scheme:
        """A solver may send anything in a state that nobody thinks possible. Send what the likeliest sends."""
        prior = self.numbers.reference
        if all(prior):
            return self
        stand_ins = np.where(prior > 0, np.arange(len(prior)), prior.argmax())
        return tidy_scheme(self.game, self.recommendations, self.draws, self.probabilities[:, stand_ins], self.public)

    def for_game(self, game: Game) -> Scheme:
        """The same scheme in floats, in a game that differs only in its type prior."""
        return replace(self, game=game, probabilities=self.probabilities.astype(float))


def tidy_scheme(
    game: Game, recommendations: Sequence[Array], draws: Array, probabilities: Array, public: bool = False
) -> Scheme:
    """The scheme without the draws and signals that never occur, and with equal draws merged."""
    used = (probabilities > 0).any(axis=1)
    one_draw_per_signal = len(recommendations) == 1 and np.array_equal(draws[:, 0], np.arange(len(recommendations[0])))
    if one_draw_per_signal:  # Nothing can be merged, and a learner comes here every round.
        return Scheme(game, (recommendations[0][used],), draws[: np.count_nonzero(used)], probabilities[used], public)
    places: dict[bytes, int] = {}
    merged_at = np.array([places.setdefault(row.tobytes(), len(places)) for row in draws[used]])
    merged = np.zeros((len(places), probabilities.shape[1]), probabilities.dtype)
    np.add.at(merged, merged_at, probabilities[used])
    kept = draws[used][np.unique(merged_at, return_index=True)[1]]
    own, columns = [], []
    for listed, signals in zip(recommendations, kept.T):
        sent, index = np.unique(signals, return_inverse=True)
        own.append(compact(listed[sent]))
        columns.append(compact(index))
    return Scheme(game, tuple(own), np.stack(columns, axis=1), merged, public)


def scheme_from_draws(game: Game, recommendations: Sequence[Array], by_state: Sequence[Draw]) -> Scheme:
    states = np.repeat(np.arange(len(by_state)), [len(draw.probabilities) for draw in by_state])
    weights = np.concatenate([draw.probabilities for draw in by_state])
    probabilities = np.zeros((len(weights), len(by_state)), weights.dtype)
    probabilities[np.arange(len(weights)), states] = weights
    return tidy_scheme(game, recommendations, np.vstack([draw.choices for draw in by_state]), probabilities)


def scheme_from_marginals(
    game: Game, recommendations: Sequence[Array], marginals: Sequence[Array], public: bool
) -> Scheme:
    """`marginals` has one array [signal, state] per audience."""
    if len(marginals) == 1:
        draws = np.repeat(np.arange(len(marginals[0]))[:, None], len(game.receivers), axis=1)
        return tidy_scheme(game, recommendations, draws, marginals[0], public)
    by_state = [comonotone([marginal[:, state] for marginal in marginals]) for state in range(len(game.states))]
    return scheme_from_draws(game, recommendations, by_state)
