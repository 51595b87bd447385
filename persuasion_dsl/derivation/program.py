"""The persuasion program over the field of rational functions, with every column. `pieces` states its mathematics.

A column is a state and a profile of signals. Receivers who are alike are counted: one order of their signals stands for
all, and their obedience rows are averaged. Nothing is pruned, since what is useless at one point may be needed at
another.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from typing import NamedTuple

from sympy.polys.fields import FracElement

from persuasion_solvers.errors import LimitError

from ..language.arrays import count_text
from ..language.game import Game
from ..language.parametric import ByState, ParametricGame, type_profile_count
from ..language.receivers import Profile

MOST_COLUMNS = 3_000
MOST_STATES = 50
MOST_COEFFICIENTS = 200_000
MOST_PAYOFFS = 50_000  # columns × type profiles

SignalProfile = tuple[tuple[int, ...], ...]  # [receiver][type]: the recommended action


class ObedienceKey(NamedTuple):
    """Which obedience row. `receiver` is the first of its group, and `signals` is None in private."""

    receiver: int
    signal: tuple[int, ...]
    type_: int
    deviation: int
    signals: SignalProfile | None


class FunctionProgram(NamedTuple):
    """Maximise `gains @ x` over x ≥ 0. The first `equalities` rows equal their sides, and the others reach theirs."""

    gains: list[FracElement]
    columns: list[dict[int, FracElement]]  # [column]: row -> coefficient
    sides: list[FracElement]
    equalities: int

    def relaxed(self) -> FunctionProgram:
        """The program that minimises the largest shortfall of a row, which is a last column."""
        field = self.sides[0].field
        shortfall = dict.fromkeys(range(self.equalities, len(self.sides)), field.one)
        return self._replace(gains=[*[field.zero] * len(self.gains), -field.one], columns=[*self.columns, shortfall])


class SignalKind(NamedTuple):
    """Who hears what, and what the sender knows of the types."""

    public: bool = False
    reporting: bool = False
    observed: bool = False

    @property
    def paired(self) -> bool:
        """Whether the signals depend on a pair of a state and a type profile."""
        return self.reporting or self.observed

    @property
    def one_action(self) -> bool:
        """Whether a receiver is told one action, since the sender knows which type is listening."""
        return self.paired and not self.public


def require_small(game: Game, alike: Sequence[Sequence[int]], kind: SignalKind) -> None:
    """Refuse a game whose program would pass a limit, before anything is listed."""
    players, type_profiles = game.receivers, type_profile_count(game)
    states = columns = len(game.states) * (type_profiles if kind.paired else 1)
    rows, in_menus = (
        1 + sum(bound is not None for own in game.outcomes.values() for bound in (own.at_least, own.at_most)),
        0,
    )
    for group in alike:
        actions, types = len(players[group[0]].actions), len(players[group[0]].types)
        signals = actions if kind.one_action else actions**types
        apart = kind.reporting or (kind.observed and types > 1)
        columns *= signals ** len(group) if apart else math.comb(signals + len(group) - 1, len(group))
        if kind.reporting:
            rows += len(group)
            in_menus += len(group) * len(game.states) * (types * actions) ** 2
        else:
            rows += (len(group) if apart else min(len(group), signals)) * types * (actions - 1)
    for size, most, what in (
        (states, MOST_STATES, "pairs of a state and a type profile" if kind.paired else "states"),
        (columns, MOST_COLUMNS, "pairs of a state and a profile of signals"),
        (columns * rows + in_menus, MOST_COEFFICIENTS, "coefficients"),
        (columns * type_profiles, MOST_PAYOFFS, "combinations of a state, signals and types"),
    ):
        if size > most:
            raise LimitError(
                f"a derivation is limited to {most:,} {what}, and this game has {count_text(size)}; use a smaller "
                "game, or `sweep`"
            )


class ProgramBuilder:
    """Lists a game's program, and keeps what each column and row stands for.

    Attributes:
        draws: [column]: a state and a profile.
        rows: Each row's place, by its state, its (outcome, side) or its ObedienceKey.
    """

    def __init__(
        self, game: Game, numbers: ParametricGame, kind: SignalKind, check_time: Callable[[], float | None]
    ) -> None:
        self._players, self._numbers, self._kind, self._check_time = game.receivers, numbers, kind, check_time
        field, states = numbers.field, range(len(numbers.states))
        self._zeros, self._ones = (field.zero,) * len(states), (field.one,) * len(states)
        # The same few functions meet again and again, and each operation on them costs a gcd.
        self._mul, self._add, self._sub = cache(operator.mul), cache(operator.add), cache(operator.sub)
        self._payoff, self._utility = cache(numbers.payoff), cache(numbers.utility)
        self._chance, self._lead = cache(self._type_chance), cache(self._lead_of)
        self._share = cache(lambda count, size: (field(count) / size,) * len(states))
        self._silent = tuple((0,) * len(own.types) for own in game.receivers)
        self._types = list(numbers.profiles or itertools.product(*(range(len(own.types)) for own in game.receivers)))
        self.draws: list[tuple[int, SignalProfile]] = []
        self.rows: dict[int | tuple[str, str] | ObedienceKey, int] = {state: state for state in states}
        sides = list(self._ones)
        for key, bound in numbers.bounds.items():
            self.rows[key] = len(sides)
            sides.append(bound if key[1] == "at_least" else -bound)
        gains, columns = list[FracElement](), list[dict[int, FracElement]]()
        for profile in self._profiles():
            entries = [(self.rows.setdefault(key, len(self.rows)), row) for key, row in self._entries(profile)]
            gains += self._expected(profile, None)
            columns += [{state: field.one} | {at: row[state] for at, row in entries if row[state]} for state in states]
            self.draws += [(state, profile) for state in states]
        sides += [field.zero] * (len(self.rows) - len(sides))
        self.program = FunctionProgram(gains, columns, sides, len(states))

    def _profiles(self) -> Iterator[SignalProfile]:
        groups, choices = self._numbers.alike, []
        for group in groups:
            player = self._players[group[0]]
            actions, types = range(len(player.actions)), len(player.types)
            signals = (
                [(own,) * types for own in actions]
                if self._kind.one_action
                else itertools.product(actions, repeat=types)
            )
            choices.append(itertools.combinations_with_replacement(signals, len(group)))
        for chosen in itertools.product(*choices):
            told = dict(zip(itertools.chain(*groups), itertools.chain(*chosen)))
            yield tuple(told[receiver] for receiver in range(len(told)))

    def _times(self, left: ByState, right: ByState) -> ByState:
        return tuple(map(self._mul, left, right))

    def _total(self, rows: Sequence[ByState]) -> ByState:
        return reduce(lambda left, right: tuple(map(self._add, left, right)), rows, self._zeros)

    def _type_chance(self, types: Profile, left_out: int | None = None) -> ByState:
        """P(types | state). If types are independent, one receiver's may be left out."""
        if self._numbers.profiles:
            return (self._numbers.profiles[types],) * len(self._ones)
        own = self._numbers.type_probabilities
        return reduce(self._times, (own[r][type_] for r, type_ in enumerate(types) if r != left_out), self._ones)

    def _expected(self, profile: SignalProfile, outcome: str | None) -> ByState:
        self._check_time()
        terms = [self._times(self._chance(k), self._payoff(k, _played(profile, k), outcome)) for k in self._types]
        return self._times(self._numbers.prior, self._total(terms))

    def _entries(self, profile: SignalProfile) -> Iterator[tuple[tuple[str, str] | ObedienceKey, ByState]]:
        for outcome, side in self._numbers.bounds:
            amounts = self._expected(profile, outcome)
            yield (outcome, side), amounts if side == "at_least" else tuple(-amount for amount in amounts)
        for group in self._numbers.alike:
            for signal, count in Counter(profile[member] for member in group).items():
                hearer = next(member for member in group if profile[member] == signal)
                share, seen = self._share(count, len(group)), profile
                if not self._numbers.interacting:  # The others' signals make no difference, so leads can be reused.
                    seen = (*self._silent[: group[0]], signal, *self._silent[group[0] + 1 :])
                    hearer = group[0]
                for type_, deviation in itertools.product(
                    range(len(signal)), range(len(self._players[hearer].actions))
                ):
                    if deviation != signal[type_] and any(lead := self._lead(seen, hearer, type_, deviation)):
                        key = ObedienceKey(group[0], signal, type_, deviation, profile if self._kind.public else None)
                        yield key, self._times(share, lead)

    def _lead_of(self, profile: SignalProfile, receiver: int, type_: int, deviation: int) -> ByState:
        numbers = self._numbers

        def gain(types: Profile) -> ByState:
            obeyed = _played(profile, types)
            deviated = (*obeyed[:receiver], deviation, *obeyed[receiver + 1 :])
            return tuple(map(self._sub, *(self._utility(receiver, type_, own) for own in (obeyed, deviated))))

        self._check_time()
        weights = numbers.beliefs[receiver][type_]
        if numbers.informed[receiver]:
            weights = self._times(weights, numbers.type_probabilities[receiver][type_])
        if not numbers.interacting:
            return self._times(weights, gain(tuple(type_ if r == receiver else 0 for r in range(len(profile)))))
        terms = [self._times(self._chance(k, receiver), gain(k)) for k in self._types if k[receiver] == type_]
        return self._times(weights, self._total(terms))


def _played(profile: SignalProfile, types: Profile) -> tuple[int, ...]:
    return tuple(signal[type_] for signal, type_ in zip(profile, types))
