"""What the sender commits to: a signalling scheme, or menus. Chances are floats, or fractions after an exact solve."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from persuasion_solvers.couplings import comonotone, compact
from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array

from ..formulations.coupling.closures import Closure
from ..formulations.menus.valuations.products import typed_groups
from ..language.game import Game, scaled
from ..language.observations import position, read_profile
from ..language.receivers import Profile
from ..language.scaling import Scaled
from ..language.senders.utility import AdditiveUtility, PolynomialUtility

Draw = tuple[Array, Array]  # probabilities, and a row of choices for each
Randomness = np.random.Generator | int | None


def pick(chances: Array, uniform: float) -> int:
    steps = chances.cumsum()
    return int(steps.searchsorted(uniform * steps[-1], side="right"))


class Signal(Mapping[str, str]):
    """What one receiver hears: a mapping from each of its types to the action recommended."""

    def __init__(self, scheme: Scheme, receiver: int, index: int) -> None:
        self._scheme, self._receiver, self.index = scheme, receiver, index
        self._player = scheme.game.receivers[receiver]

    def __getitem__(self, kind: str) -> str:
        if kind not in self._player.types:
            raise KeyError(kind)
        actions = self._scheme.recommendations[self._receiver][self.index]
        return self._player.actions[actions[self._player.types.index(kind)]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._player.types)

    def __len__(self) -> int:
        return len(self._player.types)

    def __repr__(self) -> str:
        return f"Signal({dict(self)})"

    @property
    def given(self) -> dict[str, Any]:
        """The chance of this signal in each state."""
        return dict(zip(self._scheme.game.states, self._scheme.marginals[self._receiver][self.index].tolist()))

    @property
    def probability(self) -> Any:
        return sum(prior * chance for prior, chance in zip(self._scheme.game.prior, self.given.values()))

    @property
    def posterior(self) -> dict[str, Any]:
        """All zeros for a signal that is sent only in states of prior 0."""
        total, chances = self.probability or 1, zip(self._scheme.game.prior, self.given.items())
        return {state: prior * chance / total for prior, (state, chance) in chances}


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    game: Game
    recommendations: tuple[Array, ...]  # [receiver][signal, type] -> action
    draws: Array  # [draw, receiver] -> signal
    chances: Array  # [draw, state]
    public: bool = False
    generator: np.random.Generator | None = None  # A learner's proposals draw from its seed.

    def __post_init__(self) -> None:
        for array in (self.draws, self.chances, *self.recommendations):
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Scheme with {len(self.draws)} signal profiles>"

    @property
    def numbers(self) -> Scaled:
        return scaled(self.game, self.chances.dtype == object)

    @cached_property
    def marginals(self) -> tuple[Array, ...]:
        """[receiver][signal, state]"""
        found = tuple(np.zeros((len(own), len(self.game.states)), self.chances.dtype) for own in self.recommendations)
        for marginal, signals in zip(found, self.draws.T):
            np.add.at(marginal, signals, self.chances)
            marginal.flags.writeable = False
        return found

    def signals(self, receiver: str | None = None) -> list[Signal]:
        """The signals that a receiver, by default the first, can hear."""
        place = 0 if receiver is None else position([p.name for p in self.game.receivers], receiver, "receiver")
        return [Signal(self, place, index) for index in range(len(self.recommendations[place]))]

    def draw(self, state: str, rng: Randomness = None) -> dict[str, Signal]:
        """A signal for each receiver, drawn given the state."""
        uniform = np.random.default_rng(self.generator if rng is None else rng).random()
        row = self.draws[pick(self.chances[:, position(self.game.states, state, "state")], uniform)].tolist()
        return {player.name: Signal(self, place, row[place]) for place, player in enumerate(self.game.receivers)}

    @cached_property
    def plays(self) -> Array:
        """[draw, listener] -> action"""
        return np.hstack([own[signals] for own, signals in zip(self.recommendations, self.draws.T)])

    def scaled_value(self, profile: Profile | None = None) -> Any:
        numbers = self.numbers
        if profile is None:
            values = numbers.sender_values(self.plays)
        else:
            values = numbers.sender.values(self.plays[:, numbers.listeners_in(profile)])
        return (values * self.chances).sum(axis=0) @ numbers.prior

    def action_chances(self, receiver: int) -> Array:
        """[type, state, action]"""
        told = self.recommendations[receiver][:, :, None] == np.arange(len(self.game.receivers[receiver].actions))
        return np.tensordot(told.astype(int), self.marginals[receiver], (0, 0)).transpose(0, 2, 1)


def tidy_scheme(
    game: Game, recommendations: Sequence[Array], draws: Array, chances: Array, public: bool = False
) -> Scheme:
    """The scheme without the draws and signals that never occur, and with equal draws merged."""
    used = (chances > 0).any(axis=1)
    if len(recommendations) == 1 and np.array_equal(
        draws[:, 0], np.arange(len(recommendations[0]))
    ):  # A learner's every round.
        return Scheme(game, (recommendations[0][used],), draws[: np.count_nonzero(used)], chances[used], public)
    places: dict[bytes, int] = {}
    merged_at = np.array([places.setdefault(row.tobytes(), len(places)) for row in draws[used]])
    merged = np.zeros((len(places), chances.shape[1]), chances.dtype)
    np.add.at(merged, merged_at, chances[used])
    kept = draws[used][np.unique(merged_at, return_index=True)[1]]
    own, columns = [], []
    for listed, signals in zip(recommendations, kept.T):
        sent, index = np.unique(signals, return_inverse=True)
        own.append(compact(listed[sent]))
        columns.append(compact(index))
    return Scheme(game, tuple(own), np.stack(columns, axis=1), merged, public)


def scheme_from_draws(game: Game, recommendations: Sequence[Array], by_state: Sequence[Draw]) -> Scheme:
    states = np.repeat(np.arange(len(by_state)), [len(weights) for weights, _ in by_state])
    weights = np.concatenate([weights for weights, _ in by_state])
    chances = np.zeros((len(weights), len(by_state)), weights.dtype)
    chances[np.arange(len(weights)), states] = weights
    return tidy_scheme(game, recommendations, np.vstack([rows for _, rows in by_state]), chances)


def scheme_from_marginals(
    game: Game, recommendations: Sequence[Array], marginals: Sequence[Array], public: bool
) -> Scheme:
    """`marginals` has one array [signal, state] per audience."""
    if len(marginals) == 1:
        draws = np.repeat(np.arange(len(marginals[0]))[:, None], len(game.receivers), axis=1)
        return tidy_scheme(game, recommendations, draws, marginals[0], public)
    by_state = [comonotone([marginal[:, state] for marginal in marginals]) for state in range(len(game.states))]
    return scheme_from_draws(game, recommendations, by_state)


@dataclass(frozen=True, eq=False, repr=False)
class Menus:
    """A scheme for each type that each receiver may report. The joint draw is chosen once the reports are in."""

    game: Game
    chances: Array  # [listener, state, action]
    closure: Closure
    fixed_draws: Mapping[tuple[Profile, int], Draw] = field(default_factory=dict)  # where a program chose them
    generator: np.random.Generator | None = None

    def __post_init__(self) -> None:
        self.chances.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Menus for {len(self.game.receivers)} receivers>"

    @property
    def numbers(self) -> Scaled:
        return scaled(self.game, self.chances.dtype == object)

    def action_chances(self, receiver: int) -> Array:
        """[type, state, action]"""
        start, stop = self.numbers.first_type[receiver : receiver + 2]
        return self.chances[start:stop, :, : self.numbers.action_counts[receiver]]

    def as_dict(self) -> dict[str, dict[str, dict[str, dict[str, Any]]]]:
        """receiver -> reported type -> state -> action -> chance"""
        return {
            player.name: {
                kind: {state: dict(zip(player.actions, row)) for state, row in zip(self.game.states, table)}
                for kind, table in zip(player.types, self.action_chances(receiver).tolist())
            }
            for receiver, player in enumerate(self.game.receivers)
        }

    def marginals(self, profile: Profile, state: int) -> Array:
        return self.chances[self.numbers.listeners_in(profile), state]

    def joint(self, profile: Profile, state: int) -> Draw:
        """The draw of actions after these reports, checked against what the menus promised."""
        promised = self.marginals(profile, state)
        chances, actions = self.fixed_draws.get((profile, state)) or self.closure.draw(state, promised)
        weights = chances.astype(float)
        for action in range(promised.shape[1]):
            if np.abs(np.einsum("d,dr->r", weights, actions == action) - promised[:, action]).max() > 1e-6:
                raise SolveError(
                    "the joint draw does not have the marginals that the menus promise; try another solver"
                )
        return chances, actions

    def draw(self, state: str, reports: Any, rng: Randomness = None) -> dict[str, str]:
        """The action recommended to each receiver, given the state and the types that they reported."""
        chances, actions = self.joint(read_profile(self.game, reports), position(self.game.states, state, "state"))
        uniform = np.random.default_rng(self.generator if rng is None else rng).random()
        return {p.name: p.actions[action] for p, action in zip(self.game.receivers, actions[pick(chances, uniform)])}

    def scaled_value(self, profile: Profile | None = None) -> Any:
        numbers, sender = self.numbers, self.numbers.sender
        if isinstance(sender, AdditiveUtility):
            by_type = [
                (self.action_chances(r) * table.T).sum(axis=2) @ numbers.prior for r, table in enumerate(sender.tables)
            ]
            if profile is None:
                return sum(values @ prior for values, prior in zip(by_type, numbers.type_priors))
            return sum(values[kind] for values, kind in zip(by_type, profile))
        if profile is not None:
            draws = {state: self.joint(profile, state) for state in np.flatnonzero(numbers.prior).tolist()}
            return sum(
                numbers.prior[at] * (chances @ sender.in_state(rows, at)) for at, (chances, rows) in draws.items()
            )
        if (
            isinstance(sender, PolynomialUtility)
            and sender.supermodular
            and numbers.profile_count > 1
            and not self.fixed_draws
        ):
            return self._value_by_groups(sender)
        types, weights = numbers.profiles
        return sum(weight * self.scaled_value(tuple(row)) for row, weight in zip(types.tolist(), weights) if weight)

    def _value_by_groups(self, sender: PolynomialUtility) -> Any:
        """Under nested sets, a group acts exactly as often as its least likely member."""
        numbers, by_state = self.numbers, sender.rewards[0]
        for place, group, chances in typed_groups(numbers):
            if group:
                together = self.chances[numbers.first_type[list(group)] + np.array(list(chances)), :, 1].min(axis=1)
                by_state = by_state + sender.rewards[place] * (np.array(list(chances.values())) @ together)
        return by_state @ numbers.prior

    def as_scheme(self) -> Scheme:
        """The same thing as private signals, when every receiver has one type."""
        by_state = [self.joint((0,) * len(self.game.receivers), state) for state in range(len(self.game.states))]
        return scheme_from_draws(self.game, [np.arange(size)[:, None] for size in self.numbers.action_counts], by_state)


Policy = Scheme | Menus
