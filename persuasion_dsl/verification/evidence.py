"""The game's own numbers, and the findings made against them."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from persuasion_solvers.errors import LimitError
from persuasion_solvers.tolerances import SCALING_ROUNDING

from ..language.arrays import Number, added, map_shared
from ..language.entries import Entry, Names
from ..language.game import Game, interaction_of, posterior_payoff
from ..language.receivers import Player
from ..language.senders import AdditiveUtility, PolynomialUtility

Array = NDArray[Any]  # of floats, or of fractions when the check is exact
Fields = dict[str, Entry]
Profile = tuple[int, ...]  # a type or an action for each receiver
Stated = TypeVar("Stated", bound=Number | Array | list[Array])

MOST_PROFILES = 50_000
MOST_ACTION_PROFILES = 100_000
NUMBER = re.compile(
    r"\s*[-+]?(\d{1,4000}(/[1-9]\d{0,4000})?|\d{0,400}\.\d{1,400}([eE][-+]?\d{1,3})?|\d{1,400}[eE][-+]?\d{1,3})\s*"
)


def fraction(entry: Entry) -> Fraction:
    """A result's number or quoted fraction, exactly."""
    value = entry.value
    if (
        isinstance(value, bool)
        or not isinstance(value, str | int | float | Fraction)
        or not NUMBER.fullmatch(str(value))
    ):
        entry.fail('expected a number, or a fraction in quotes such as "3/7"')
    return Fraction(str(value))


def stated_fraction(fields: Fields, name: str) -> Fraction:
    """A setting that a result gives under its name, or exactly under `exact_<name>`, or both."""
    stated = [fields[key] for key in (f"exact_{name}", name) if key in fields]
    number = fraction(stated[0])
    if abs(fraction(stated[-1]) - number) * 10**9 > abs(number):
        stated[-1].fail(f"this is not the number that exact_{name} gives")
    return number


def magnitude(value: Number) -> Number:
    """`abs`, whose result on a float or a fraction type checkers cannot follow."""
    return max(value, -value)


def show(value: Number) -> str:
    """A number for a message: a short fraction as it is, and any other to nine digits."""
    return str(value) if isinstance(value, Fraction) and len(str(value)) <= 16 else f"{float(value):.9g}"


def _incentives_key(player: Player) -> Hashable:
    return id(player.table), id(player.likelihood), id(player.belief)


class Evidence:
    """A game's unscaled numbers, the checks that all results share, and the `failures` found so far.

    With `exact`, arithmetic is rational and the tolerance is 0.
    """

    def __init__(self, game: Game, exact: bool, tolerance: float, margin: Fraction, report_margin: Fraction) -> None:
        self.game = game
        self.margin = margin
        self.report_margin = report_margin
        self.exact = exact
        self.tolerance = 0 if exact else tolerance
        self.dtype: type = object if exact else float
        self.failures: list[str] = []
        self.prior: Array = np.array(game.prior, self.dtype)
        self.states = Names(game.states, "state")
        self.receivers = Names([player.name for player in game.receivers], "receiver")
        self.types = map_shared(lambda names: Names(names, "type"), [player.types for player in game.receivers])
        self.actions = map_shared(lambda names: Names(names, "action"), [player.actions for player in game.receivers])
        # [receiver][type, state]: how likely each type is in each state, and the weight that it puts on the state.
        self.type_probabilities = map_shared(
            self._type_probabilities, game.receivers, lambda p: (id(p.prior), id(p.likelihood))
        )
        self.weights: Sequence[Array] = map_shared(
            lambda player: self._weights(player).astype(self.dtype), game.receivers, _incentives_key
        )
        self.interacting = interaction_of(game) is not None
        self.informed = any(player.likelihood is not None for player in game.receivers)
        self.additive = isinstance(game.sender, AdditiveUtility) or len(game.receivers) == 1
        low, high = game.sender.bounds()
        self.span = max(width for width, prior in zip(high - low, game.prior) if prior)
        if posterior_payoff(game) is None:  # Otherwise the formula adds its own span, once the scheme is known.
            self.span = self.span or 1
        self.rounding = 0.0  # in the sender's formula of the posterior

    def _type_probabilities(self, player: Player) -> Array:
        probabilities: Array = np.array(player.likelihood or [[prior] for prior in player.prior], self.dtype)
        return np.broadcast_to(probabilities, (len(player.types), len(self.game.states)))

    def _weights(self, player: Player) -> Array:
        """By Bayes' rule, a type's belief before any signal, up to a factor."""
        belief = np.array(player.belief or [self.game.prior] * len(player.types), object)
        return belief if player.likelihood is None else belief * np.array(player.likelihood, object)

    @cached_property
    def weighted_gains(self) -> Sequence[Array]:
        """[receiver][type, action, state]: utility over the first action's, times the type's weight on the state."""
        return map_shared(self._weighted_gains, self.game.receivers, _incentives_key)

    def _weighted_gains(self, player: Player) -> Array:
        """One receiver's weighted gains. Only differences between actions matter, so they are taken before rounding."""
        utility = np.array(player.utility, object)
        return ((utility - utility[:, :1]) * self._weights(player)[:, None]).astype(self.dtype)

    @cached_property
    def conceivable(self) -> Array:
        """By state, whether the sender or any type of any receiver thinks it possible."""
        return np.count_nonzero(np.vstack([self.prior, *self.weights]), axis=0) > 0

    def number(self, entry: Entry) -> Number:
        value = fraction(entry)
        if not self.exact and abs(value) > 1e305:
            entry.fail("this number is too large")
        return value if self.exact else float(value)

    def stated(self, fields: Fields, key: str, read: Callable[[Entry], Stated]) -> Stated:
        """Read `exact_<key>` if the result has it, and otherwise `key`. If it has both, they must agree."""
        if f"exact_{key}" not in fields:
            if key not in fields:
                next(iter(fields.values()), Entry(None)).fail(f"{key!r} is missing beside this")
            return read(fields[key])
        precise = read(fields[f"exact_{key}"])
        for mine, theirs in zip(_flat(precise), _flat(read(fields[key]))) if key in fields else ():
            if magnitude(mine - theirs) * 10**9 > max(magnitude(mine), self.span if key == "value" else 1):
                self.failures.append(f"{fields[key].path} has {show(float(theirs))} where exact_{key} has {show(mine)}")
                break
        return precise

    def check_distribution(self, probabilities: Array, what: str) -> None:
        probabilities = np.asarray(probabilities)
        probabilities = probabilities[probabilities != 0]
        if min(probabilities, default=0) < -self.tolerance:
            self.failures.append(f"{what}: a probability is negative ({show(min(probabilities))})")
        elif abs(sum(probabilities) - 1) > self.tolerance:
            self.failures.append(f"{what}: the probabilities sum to {show(sum(probabilities))}, not 1")

    def check_obedience(self, receiver: int, type_: int, told: int, probabilities: Array, signal: str) -> None:
        """Record a failure for each action that beats `told`, on a signal with these probabilities by state."""
        player = self.game.receivers[receiver]
        table = self.weighted_gains[receiver][type_]
        support = np.flatnonzero(probabilities)
        gains = (table[:, support] - table[told, support]) @ probabilities[support]
        likelihood = self.weights[receiver][type_, support] @ probabilities[support]
        shortfalls = gains + (self.margin if self.exact else float(self.margin)) * likelihood
        for rival in np.flatnonzero(shortfalls > 0).tolist():
            if rival == told or shortfalls[rival] <= self.tolerance * np.abs(table[rival] - table[told]).max():
                continue
            fault = f"gains {show(gains[rival])} by playing {player.actions[rival]!r}"
            if self.margin and gains[rival] <= 0:
                lead = show(-gains[rival] / likelihood + 0)
                fault = f"that beats {player.actions[rival]!r} by {lead}, less than the margin {show(self.margin)}"
            self.failures.append(
                f"obedience: receiver {player.name!r} of type {player.types[type_]!r}, on {signal}, is told "
                f"{player.actions[told]!r} but {fault}"
            )

    def obedience_row(self, receiver: int, type_: int, told: int, played: int) -> Array:
        """By state, in fractions: what following `told` gains over `played`, beyond the margin."""
        table = self.weighted_gains[receiver][type_]
        return table[told] - table[played] - (0 if told == played else self.margin) * self.weights[receiver][type_]

    def report_lead(self, receiver: int, type_: int) -> Number:
        """What a true report must gain over a false one, in the type's weights, which need not sum to 1."""
        return (self.report_margin if self.exact else float(self.report_margin)) * sum(self.weights[receiver][type_])

    def prior_given(self, receiver: int, type_: int) -> Array:
        """The model's prior once a type is known. A type that never occurs tells nothing."""
        joint = self.prior * self.type_probabilities[receiver][type_]
        return joint / joint.sum() if joint.any() else self.prior

    def profile_count(self) -> int:
        return len(self.game.profiles or ()) or math.prod(len(player.types) for player in self.game.receivers)

    def profiles(self, members: Sequence[int] | None = None) -> Iterator[tuple[Profile, Array]]:
        """The types of some receivers, by default all, with their probability by state. A tuple may come repeatedly."""
        game = self.game
        members = range(len(game.receivers)) if members is None else members
        if game.profiles is not None:
            for row, prior in game.profiles.items():
                if prior:
                    yield tuple(row[r] for r in members), np.full(len(game.states), prior, self.dtype)
            return
        tables = [self.type_probabilities[member] for member in members]
        if math.prod(map(len, tables)) > MOST_PROFILES:
            raise LimitError(f"the value cannot be recomputed over more than {MOST_PROFILES:,} type profiles")
        certain: Array = np.ones(len(game.states), self.dtype)
        for row in itertools.product(*(range(len(table)) for table in tables)):
            probabilities = reduce(np.multiply, (table[type_] for table, type_ in zip(tables, row)), certain)
            if probabilities.any():
                yield row, probabilities

    def read_profile(self, entry: Entry, names: Sequence[Names], what: str) -> Profile:
        parts = entry.items(f"{what}, one per receiver", len(names))
        return tuple(part.among(own) for part, own in zip(parts, names))

    def read_weight(self, entry: Entry) -> Number:
        """A certificate's weight on an inequality, which proves nothing if it is negative."""
        weight = self.number(entry)
        if weight < 0:
            self.failures.append(f"{entry.path} is negative")
        return weight

    def blank_menus(self) -> list[Array]:
        """Zeros, as [receiver][type, state, action]."""
        states = len(self.game.states)
        return [np.zeros((len(p.types), states, len(p.actions)), self.dtype) for p in self.game.receivers]

    def action_profiles(self) -> Array:
        """Every action profile, as [profile, receiver]."""
        sizes = [len(player.actions) for player in self.game.receivers]
        if math.prod(sizes) > MOST_ACTION_PROFILES:
            raise LimitError(f"this check would list more than {MOST_ACTION_PROFILES:,} action profiles")
        return np.array(list(itertools.product(*map(range, sizes))))

    def close(self, stated: Number, value: Number) -> bool:
        """Whether two values of the sender's agree."""
        slack = 0 if self.exact else self.tolerance * self.span + SCALING_ROUNDING * magnitude(value)
        return magnitude(stated - value) <= (slack + self.rounding if self.rounding else slack)

    def sender(self, actions: ArrayLike, types: Profile) -> Array:
        """The sender's utility [profile, state] of some action profiles, under one type profile."""
        return self.game.sender.given(types).values(np.asarray(actions)).astype(self.dtype)

    def is_supermodular(self, sender: PolynomialUtility) -> bool:
        """Whether every product of two or more receivers pays at least 0 in the states that can occur."""
        products = [len(group) > 1 for group in sender.groups]
        return bool((sender.rewards[products][:, self.prior > 0] >= 0).all())

    def sender_shares(self) -> Sequence[Array]:
        """For an additive sender, [receiver][type, action, state]. One row may stand for all the types."""
        if isinstance(self.game.sender, AdditiveUtility):
            return self.game.sender.shares
        (player,) = self.game.receivers
        actions = np.arange(len(player.actions))[:, None]
        return [np.array([self.sender(actions, (type_,)) for type_ in range(len(player.types))])]

    def weighted_share(self, receiver: int, share: Array) -> Array:
        """[type, state, action]: a share [type, action, state] times the probability of that type and state."""
        return (self.prior * self.type_probabilities[receiver])[:, :, None] * share.astype(self.dtype).transpose(
            0, 2, 1
        )

    def mean(self, shares: Sequence[Array], action_probabilities: Sequence[Array]) -> Number:
        """The expectation of a sum over receivers, under action_probabilities[receiver][type, state, action]."""
        return sum((self.weighted_share(r, share) * action_probabilities[r]).sum() for r, share in enumerate(shares))

    def expected_sender(self, told: Sequence[Array]) -> Array:
        """[case, state]: the prior times the sender's mean utility, when told[receiver][case, type] is played."""
        if self.additive:
            return added(along(self.weighted_share(r, share), told[r]) for r, share in enumerate(self.sender_shares()))
        many = self.game.profiles is None and self.profile_count() > 64
        if many and (values := self._expected_without_profiles(told)) is not None:
            return values * self.prior
        return self.prior * added(
            probabilities * self.sender(np.stack([own[:, type_] for own, type_ in zip(told, row)], axis=1), row)
            for row, probabilities in self.profiles()
        )

    def _expected_without_profiles(self, told: Sequence[Array]) -> Array | None:
        """The sender's mean utility from its own `expected`, or None. Given the state, types play independently."""
        by_state = []
        for state in range(len(self.game.states) if self.informed else 1):
            probabilities = [
                np.stack([(own == action) @ types[:, state] for action in range(len(actions.names))], axis=1)
                for own, types, actions in zip(told, self.type_probabilities, self.actions)
            ]
            if (values := self.game.sender.expected(probabilities)) is None:
                return None
            by_state.append(values[:, [state]] if self.informed else values)
        return np.hstack(by_state).astype(self.dtype)


def along(earned: Array | Sequence[Array], told: Array) -> Array:
    """[case, state]: the sum over types of earned[type][state, action], when told[case, type] is played."""
    return added(own.T[actions] for own, actions in zip(earned, told.T))


def fields_of(entry: Entry, *required: str) -> Fields:
    """A mapping's values by key. Unlike a model, a result may carry keys that we do not know."""
    fields = {key.name(): value for key, value in entry.pairs("keys to values") if value.value is not None}
    for key in required:
        if key not in fields:
            entry.fail(f"the key {key!r} is missing")
    return fields


def listed(fields: Fields, key: str, what: str) -> list[Entry]:
    """The items of a list that may be absent."""
    return fields[key].items(what) if key in fields else []


def _flat(value: Number | Array | list[Array]) -> list[Number]:
    if isinstance(value, list):
        return [number for part in value for number in _flat(part)]
    return value.ravel().tolist() if isinstance(value, np.ndarray) else [value]
