"""The game's own numbers, and the findings made against them."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from persuasion_solvers.errors import LimitError

from ..language.arrays import Number, added, map_shared
from ..language.entries import Entry, Names
from ..language.game import Game
from ..language.receivers import Utility
from ..language.senders import AdditiveUtility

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
    value = entry.value
    if (
        isinstance(value, bool)
        or not isinstance(value, str | int | float | Fraction)
        or not NUMBER.fullmatch(str(value))
    ):
        entry.fail('expected a number, or a fraction in quotes such as "3/7"')
    return Fraction(str(value))


def magnitude(value: Number) -> Number:
    """`abs`, whose result on a float or a fraction type checkers cannot follow."""
    return max(value, -value)


def show(value: Number) -> str:
    return str(value) if isinstance(value, Fraction) and len(str(value)) <= 16 else f"{float(value):.9g}"


class Evidence:
    """With `exact`, arithmetic is rational and the tolerance is 0."""

    def __init__(self, game: Game, exact: bool, tolerance: float, margin: Fraction) -> None:
        self.game = game
        self.margin = margin
        self.exact = exact
        self.tolerance = 0 if exact else tolerance
        self.dtype: type = object if exact else float
        self.failures: list[str] = []
        self.prior: Array = np.array(game.prior, self.dtype)
        self.states = Names(game.states, "state")
        self.receivers = Names([player.name for player in game.receivers], "receiver")
        self.types = map_shared(lambda names: Names(names, "type"), [player.types for player in game.receivers])
        self.actions = map_shared(lambda names: Names(names, "action"), [player.actions for player in game.receivers])
        # [receiver][type, action, state]. Only differences between actions matter, so take them before any rounding.
        self.stakes = map_shared(self._weighted, [player.utility for player in game.receivers])
        self.additive = isinstance(game.sender, AdditiveUtility) or len(game.receivers) == 1
        low, high = game.sender.bounds()
        self.span = max(width for width, prior in zip(high - low, game.prior) if prior) or 1

    def _weighted(self, table: tuple[Utility, ...]) -> Array:
        utility = np.array(table, object)
        return ((utility - utility[:, :1]) * np.array(self.game.prior)).astype(self.dtype)

    def number(self, entry: Entry) -> Number:
        value = fraction(entry)
        if not self.exact and abs(value) > 1e305:
            entry.fail("this number is too large")
        return value if self.exact else float(value)

    def stated(self, fields: Fields, key: str, read: Callable[[Entry], Stated]) -> Stated:
        """Read `key`, or its exact twin, which must then agree with it."""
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

    def check_distribution(self, chances: Array, what: str) -> None:
        if min(chances, default=0) < -self.tolerance:
            self.failures.append(f"{what}: a probability is negative ({show(min(chances))})")
        elif abs(sum(chances) - 1) > self.tolerance:
            self.failures.append(f"{what}: the probabilities sum to {show(sum(chances))}, not 1")

    def check_obedience(self, receiver: int, kind: int, told: int, chances: Array, signal: str) -> None:
        player = self.game.receivers[receiver]
        stakes = self.stakes[receiver][kind]
        support = np.flatnonzero(chances)
        gains = (stakes[:, support] - stakes[told, support]) @ chances[support]
        likelihood = self.prior[support] @ chances[support]
        shortfalls = gains + (self.margin if self.exact else float(self.margin)) * likelihood
        for rival in np.flatnonzero(shortfalls > 0).tolist():
            if rival == told or shortfalls[rival] <= self.tolerance * np.abs(stakes[rival] - stakes[told]).max():
                continue
            fault = f"gains {show(gains[rival])} by playing {player.actions[rival]!r}"
            if self.margin and gains[rival] <= 0:
                lead = show(-gains[rival] / likelihood + 0)
                fault = f"that beats {player.actions[rival]!r} by {lead}, less than the margin {show(self.margin)}"
            self.failures.append(
                f"obedience: receiver {player.name!r} of type {player.types[kind]!r}, on {signal}, is told "
                f"{player.actions[told]!r} but {fault}"
            )

    def obedience_row(self, receiver: int, kind: int, told: int, played: int) -> Array:
        """By state, in fractions: what following `told` gains over `played`, beyond the margin."""
        stakes = self.stakes[receiver][kind]
        return stakes[told] - stakes[played] - (0 if told == played else self.margin) * self.prior

    def type_priors(self, receiver: int) -> Array:
        return np.array(self.game.receivers[receiver].prior, self.dtype)

    def profile_count(self) -> int:
        return len(self.game.profiles or ()) or math.prod(len(player.types) for player in self.game.receivers)

    def profiles(self, members: Sequence[int] | None = None) -> Iterator[tuple[Profile, Number]]:
        """The types of some receivers, by default all, with their prior. A tuple may come more than once."""
        game = self.game
        convert = Fraction if self.exact else float
        members = range(len(game.receivers)) if members is None else members
        if game.profiles is not None:
            yield from (
                (tuple(row[r] for r in members), convert(prior)) for row, prior in game.profiles.items() if prior
            )
            return
        priors = [game.receivers[member].prior for member in members]
        if math.prod(map(len, priors)) > MOST_PROFILES:
            raise LimitError(f"the value cannot be recomputed over more than {MOST_PROFILES:,} type profiles")
        for row in itertools.product(*(range(len(prior)) for prior in priors)):
            if weight := math.prod(prior[kind] for prior, kind in zip(priors, row)):
                yield row, convert(weight)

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
        sizes = [len(player.actions) for player in self.game.receivers]
        if math.prod(sizes) > MOST_ACTION_PROFILES:
            raise LimitError(f"this check would list more than {MOST_ACTION_PROFILES:,} action profiles")
        return np.array(list(itertools.product(*map(range, sizes))))

    def close(self, stated: Number, value: Number) -> bool:
        """Whether two values of the sender's agree."""
        slack = 0 if self.exact else self.tolerance * self.span + 1e-14 * magnitude(value)
        return magnitude(stated - value) <= slack

    def sender(self, actions: ArrayLike) -> Array:
        return self.game.sender.values(np.asarray(actions)).astype(self.dtype)

    def own_table(self, receiver: int) -> Array:
        """For an additive sender, one receiver's share [action, state]."""
        if isinstance(self.game.sender, AdditiveUtility):
            return self.game.sender.tables[receiver].astype(self.dtype)
        return self.sender(np.arange(len(self.game.receivers[0].actions))[:, None])

    def expected_sender(self, told: Sequence[Array]) -> Array:
        """[case, state], averaged over types, when told[receiver][case, type] is played."""
        if self.additive:
            return added(
                np.tensordot(self.own_table(r)[own], self.type_priors(r), (1, 0)) for r, own in enumerate(told)
            )
        if self.game.profiles is None and self.profile_count() > 64:
            chances = [
                np.stack(
                    [(own == action) @ self.type_priors(r) for action in range(len(self.actions[r].names))], axis=1
                )
                for r, own in enumerate(told)
            ]
            if (values := self.game.sender.expected(chances)) is not None:
                return values.astype(self.dtype)
        return added(
            np.array(weight) * self.sender(np.stack([own[:, kind] for own, kind in zip(told, row)], axis=1))
            for row, weight in self.profiles()
        )


def fields_of(entry: Entry, *required: str) -> Fields:
    """Unlike a model, a result may carry keys that we do not know."""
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
