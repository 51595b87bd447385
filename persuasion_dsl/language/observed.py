"""The game in which the sender sees the types.

Its states are the pairs (θ, k) of a state and a type profile, with the prior μ(θ) P(k | θ). Receiver i's type is the
signal k_i of that state, so it knows its own type and no more. A belief β(θ) becomes β(θ) P(k | θ), and every utility
ignores k. Schemes for this game are the schemes of the first whose signals may depend on the types.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from .arrays import count_text, distinct, frozen, map_shared
from .entries import Names, brief
from .exact_arrays import ExactArray, rows_of_columns
from .game import Game, state_attributes, variant
from .receivers import ByTypeAndState, Player, Profile
from .senders.additive import ExactAdditive
from .senders.anonymous import AnonymousUtility
from .senders.joint import JointUtility
from .senders.joint_sum import JointSum
from .senders.polynomial import PolynomialUtility
from .senders.utility import Oracle, SenderUtility
from .sources import PackedSource

MOST_PAIRS = 20_000
MOST_UTILITIES = 10_000_000
STATE_AXIS = 2  # of a table [type, action, state, ...]


class Pairing(NamedTuple):
    """Where the states of an observed game came from."""

    game: Game  # in which the sender does not see the types
    states: tuple[int, ...]  # by new state: its place among that game's states
    profiles: tuple[Profile, ...]  # by new state: each receiver's type

    def place(self, state: str, profile: Profile) -> int:
        """The new state that stands for one of the first game's states, by name, with these types."""
        pair = Names(self.game.states, "state").index(state), profile
        for place, own in enumerate(zip(self.states, self.profiles)):
            if own == pair:
                return place
        raise InputError(f"these types never occur in the state {brief(state)}, so the scheme has no signal for them")


def origin_of(game: Game) -> Pairing | None:
    """The record that `observed_game` left, or None if the sender does not see the types."""
    return vars(game).get("_origin")


def observed_game(game: Game) -> Game:
    """The game whose states are this one's states together with the type profiles that can occur in them."""
    if origin_of(game) is not None:
        return game
    if all(len(player.types) == 1 for player in game.receivers):
        nobody = (0,) * len(game.receivers)
        return variant(game, _origin=Pairing(game, tuple(range(len(game.states))), (nobody,) * len(game.states)))
    states, profiles, chances = zip(*_pairs(game))
    origin, places = Pairing(game, states, profiles), np.array(states)

    def spread(beliefs: ByTypeAndState | None) -> ByTypeAndState | None:
        return beliefs and tuple(tuple(row[s] * chance for s, chance in zip(states, chances)) for row in beliefs)

    tables = _in_states([player.table for player in game.receivers], places)
    beliefs = map_shared(spread, [player.belief for player in game.receivers])
    receivers = tuple(
        replace(player, table=table, belief=belief, likelihood=_signal(player, types))
        for player, table, belief, types in zip(game.receivers, tables, beliefs, zip(*profiles))
    )
    outcomes = {name: replace(own, utility=_restated(own.utility, places)) for name, own in game.outcomes.items()}  # type: ignore[arg-type]
    return variant(
        game,
        states=pair_names(origin),
        prior=tuple(game.prior[state] * chance for state, chance in zip(states, chances)),
        receivers=receivers,
        profiles=None,
        sender=_restated(game.sender, places),
        outcomes=MappingProxyType(outcomes),
        _state_attributes={name: tuple(row[s] for s in states) for name, row in state_attributes(game).items()},
        _oracle=None,  # It knows the states by their old names.
        _source=PackedSource(why_absent="its states include the types; change the game that it was made from"),
        _origin=origin,
    )


def _pairs(game: Game) -> Iterator[tuple[int, Profile, Fraction]]:
    """Each state that somebody thinks possible, with each profile that can occur in it and its probability there."""
    weights = [game.prior, *(row for belief in distinct(own.belief for own in game.receivers) for row in belief or ())]
    possible = [state for state in range(len(game.states)) if any(row[state] for row in weights)]
    if game.profiles is not None:
        listed = [(profile, chance) for profile, chance in game.profiles.items() if chance]
        _require_room(game, len(possible) * len(listed))
        yield from ((state, profile, chance) for state in possible for profile, chance in listed)
        return

    def chances(player: Player, state: int) -> dict[int, Fraction]:
        column = player.prior if player.likelihood is None else [row[state] for row in player.likelihood]
        return {type_: chance for type_, chance in enumerate(column) if chance}

    by_state = {state: [chances(player, state) for player in game.receivers] for state in possible}
    _require_room(game, sum(math.prod(map(len, own)) for own in by_state.values()))
    for state, by_receiver in by_state.items():
        for profile in itertools.product(*by_receiver):
            yield state, profile, math.prod((own[type_] for own, type_ in zip(by_receiver, profile)), start=Fraction(1))


def _require_room(game: Game, pairs: int) -> None:
    problem = f"a sender who sees the types faces {count_text(pairs)} pairs of a state and a type profile"
    way_round = "use fewer receivers, types or states, or list the profiles that occur under `profiles`"
    if pairs > MOST_PAIRS:
        raise LimitError(f"{problem}, and the limit is {MOST_PAIRS:,}; {way_round}")
    utilities = pairs * sum(player.table.numerators.size for player in game.receivers) // len(game.states)
    if utilities > MOST_UTILITIES:
        raise LimitError(f"{problem}, with {utilities:,} utilities, and the limit is {MOST_UTILITIES:,}; {way_round}")


def _signal(player: Player, types: Sequence[int]) -> ByTypeAndState | None:
    """The likelihood of a type that is `types[state]` for certain."""
    if len(player.types) == 1:
        return None
    certainty, every = (Fraction(0), Fraction(1)), range(len(player.types))
    occurring, chosen = np.unique(types, return_inverse=True)
    columns = [[certainty[own == type_] for type_ in every] for own in occurring.tolist()]
    return tuple(rows_of_columns(columns, chosen.tolist()))


def pair_names(origin: Pairing) -> tuple[str, ...]:
    """Names such as "good (large)" or, if several receivers have types, "good (west: large, east: small)"."""
    game, names = origin.game, []
    typed = [(receiver, own) for receiver, own in enumerate(game.receivers) if len(own.types) > 1]
    for state, profile in zip(origin.states, origin.profiles):
        types = ", ".join((f"{own.name}: " if len(typed) > 1 else "") + own.types[profile[r]] for r, own in typed)
        names.append(f"{game.states[state]} ({types})" if len(game.states) > 1 else f"({types})")
    if len({name.casefold() for name in names}) < len(names):  # The user's own names may hold commas and brackets.
        names = [f"{name} {place}" for place, name in enumerate(names, 1)]
    return tuple(names)


def _in_states(tables: Sequence[ExactArray], places: Array) -> tuple[ExactArray, ...]:
    """Tables with their states repeated. Shared tables stay shared, and a single state is not copied."""

    def repeated(table: ExactArray) -> ExactArray:
        if table.shape[STATE_AXIS] > 1:
            return table[:, :, places]
        shape = (*table.shape[:STATE_AXIS], len(places), *table.shape[STATE_AXIS + 1 :])
        return ExactArray(np.broadcast_to(table.numerators, shape), table.denominator)

    return map_shared(repeated, tables)


def _restated(utility: SenderUtility, places: Array) -> SenderUtility:
    """The utility whose value in each new state is this one's in `places[state]`, with its structure if it has any."""
    if isinstance(utility, ExactAdditive | JointSum):
        return utility.with_shares(_in_states(utility.exact, places))
    if isinstance(utility, JointUtility):
        return replace(utility, exact=utility.exact[places])
    if isinstance(utility, AnonymousUtility):
        return AnonymousUtility(frozen(utility.by_count[:, places]))
    if isinstance(utility, PolynomialUtility):
        return PolynomialUtility(utility.groups, frozen(utility.rewards[:, places]))
    return RepeatedStates(utility, places, frozen([1] * len(places)))


@dataclass(frozen=True, eq=False)
class RepeatedStates(SenderUtility):
    """Any utility over other states: its value in a state is `factor[state]` times the base's in `places[state]`."""

    base: SenderUtility
    places: Array
    factor: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "typed", self.base.typed)
        object.__setattr__(self, "supermodular", self.base.supermodular)

    def given(self, profile: Profile | Array) -> SenderUtility:
        return replace(self, base=self.base.given(profile)) if self.typed else self

    def values(self, actions: Array) -> Array:
        return self.base.values(actions)[:, self.places] * self.factor

    def in_state(self, actions: Array, state: int) -> Array:
        return self.base.in_state(actions, int(self.places[state])) * self.factor[state]

    def bounds(self) -> tuple[Array, Array]:
        low, high = self.base.bounds()
        return low[self.places] * self.factor, high[self.places] * self.factor

    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        # The base takes the scale while it is exact, so that no float is ever in the user's units.
        wanted, largest = self.factor * factor, np.zeros(len(self.base.bounds()[0]), object)
        np.maximum.at(largest, self.places, wanted)
        left = [Fraction(own) / most if most else 1 for own, most in zip(wanted, largest[self.places])]
        return RepeatedStates(self.base.rescaled(largest, dtype), self.places, frozen(left, dtype))

    def content(self) -> list[object]:
        return ["repeated states", self.base.content(), self.places.tolist(), self.factor.tolist()]

    def numbers(self) -> Array:
        return self.base.numbers()[:, self.places] * self.factor

    def role(self, receiver: int) -> Hashable:
        return self.base.role(receiver)

    def preferred(self, receiver: int, type_: int, actions: int) -> Array:
        return self.base.preferred(receiver, type_, actions)

    def oracle(self) -> Oracle | None:
        if (own := self.base.oracle()) is None or (self.factor != 1).any():
            return super().oracle()
        return Oracle(lambda state, bonus: own.best(int(self.places[state]), bonus), own.name)

    def check_unchanged(self) -> None:
        self.base.check_unchanged()
