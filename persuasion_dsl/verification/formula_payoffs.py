"""What everybody expects from a profile of signals, as rational functions of the parameters."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from sympy.polys.fields import FracElement

from persuasion_solvers.errors import LimitError

from ..language.game import Game
from ..language.parametric import ByState, PairedGame, ParametricGame
from .evidence import MOST_PROFILES, Profile
from .payoffs import Signal

Heard = tuple[Signal, ...]  # a signal for each receiver


class FormulaPayoffs:
    """Expectations over the types. `groups` holds every receiver once, and those in a group can swap places."""

    def __init__(self, game: Game, numbers: ParametricGame, groups: Sequence[Sequence[int]]) -> None:
        self.game, self.numbers, self.groups = game, numbers, groups
        self.group_of = {member: group for group in groups for member in group}
        self.states = range(len(numbers.states))
        self.certain = (numbers.field.one,) * len(numbers.states)
        self.mean, self.lead, self._own_lead = cache(self._mean), cache(self._lead), cache(self._lead_alone)

    def in_order(self, heard: Sequence[Signal]) -> Heard:
        """The profile with each group's signals sorted."""
        placed = {
            member: signal
            for group in self.groups
            for member, signal in zip(group, sorted(heard[member] for member in group))
        }
        return tuple(placed[receiver] for receiver in range(len(heard)))

    def every_profile(self, one_action: bool) -> Iterator[Heard]:
        """Every profile of signals, in one order for each group.

        A sender who knows the types loses nothing, in private, by signals with `one_action` for all of them.
        """
        players = [self.game.receivers[group[0]] for group in self.groups]
        counts = [len(player.actions) ** (1 if one_action else len(player.types)) for player in players]
        if math.prod(math.comb(n + len(group) - 1, n - 1) for n, group in zip(counts, self.groups)) > MOST_PROFILES:
            raise LimitError(f"a derivation is checked over at most {MOST_PROFILES:,} signal profiles")
        signals = [
            [(action,) * len(own.types) for action in range(len(own.actions))]
            if one_action
            else list(itertools.product(range(len(own.actions)), repeat=len(own.types)))
            for own in players
        ]
        choices = map(itertools.combinations_with_replacement, signals, map(len, self.groups))
        for chosen in itertools.product(*choices):
            placed = dict(zip(itertools.chain(*self.groups), itertools.chain(*chosen)))
            yield tuple(placed[receiver] for receiver in range(len(placed)))

    def listeners(self, heard: Heard, without: int | None = None) -> list[list[int]]:
        """The receivers, in lists of those who are in one group and hear the same."""
        found: dict[tuple[int, Signal], list[int]] = {}
        for receiver, signal in enumerate(heard):
            if receiver != without:
                found.setdefault((self.group_of[receiver][0], signal), []).append(receiver)
        return list(found.values())

    def _mean(self, heard: Heard, outcome: str | None) -> ByState:
        """[state]: the prior times the mean of the sender's utility, or of an outcome."""
        amounts = (
            (chances, self.numbers.payoff(types, _played(heard, types), outcome))
            for types, chances in self._types(heard)
        )
        return _times(self.numbers.prior, self._weighted(amounts))

    def _lead(self, heard: Heard, receiver: int, type_: int, rival: int) -> ByState:
        """[state]: what a type gains by obeying and not playing `rival`, in its own weights."""
        if not self.numbers.interacting:
            return self._own_lead(receiver, type_, heard[receiver][type_], rival)
        gains = (
            (chances, self._gain(_played(heard, types), receiver, type_, rival))
            for types, chances in self._types(heard, receiver, type_)
        )
        return _times(self._belief(receiver, type_), self._weighted(gains))

    def _lead_alone(self, receiver: int, type_: int, told: int, rival: int) -> ByState:
        actions = [told if other == receiver else 0 for other in range(len(self.game.receivers))]
        return _times(self._belief(receiver, type_), self._gain(actions, receiver, type_, rival))

    def _belief(self, receiver: int, type_: int) -> ByState:
        numbers, belief = self.numbers, self.numbers.beliefs[receiver][type_]
        return _times(belief, numbers.type_probabilities[receiver][type_]) if numbers.informed[receiver] else belief

    def _gain(self, actions: Sequence[int], receiver: int, type_: int, rival: int) -> ByState:
        deviated = [*actions[:receiver], rival, *actions[receiver + 1 :]]
        obeying, deviating = (self.numbers.utility(receiver, type_, own) for own in (actions, deviated))
        return tuple(kept - lost for kept, lost in zip(obeying, deviating))

    def _weighted(self, terms: Iterable[tuple[ByState, ByState]]) -> ByState:
        products = [_times(*term) for term in terms]
        return tuple(total(self.numbers.field.zero, (own[state] for own in products)) for state in self.states)

    def _types(self, heard: Heard, known: int | None = None, type_: int = 0) -> Iterator[tuple[Profile, ByState]]:
        """Type profiles with their chances by state, leaving out the chance that the receiver `known` has its type.

        Among receivers who are alike and hear the same, one order of the types stands for all.
        """
        if self.numbers.profiles:
            for types, prior in self.numbers.profiles.items():
                if known is None or types[known] == type_:
                    yield types, (prior,) * len(self.states)
            return
        for parts in itertools.product(*map(self._types_among, self.listeners(heard, known))):
            placed, chances = dict[int, int](), self.certain
            for own, of_part in parts:
                placed, chances = placed | own, _times(chances, of_part)
            yield tuple(placed.get(receiver, type_) for receiver in range(len(heard))), chances

    def _types_among(self, members: Sequence[int]) -> Iterator[tuple[dict[int, int], ByState]]:
        table = self.numbers.type_probabilities[members[0]]
        for types in itertools.combinations_with_replacement(range(len(table)), len(members)):
            counts = Counter(types)
            orders = math.factorial(len(members)) // math.prod(map(math.factorial, counts.values()))
            chances = (math.prod(table[own][state] ** n for own, n in counts.items()) * orders for state in self.states)
            yield dict(zip(members, types)), tuple(chances) if len(table) > 1 else self.certain


def splits_the_model(paired: PairedGame) -> bool:
    """Whether the prior and each belief are the model's, split by type profiles, and a pair tells each its own type."""
    model, zero = paired.model, paired.field.zero
    chances = []
    for state, types in paired.pairs:
        chance = paired.field.one
        for table, type_ in zip(model.type_probabilities, types):
            chance *= table[type_][state]
        chances.append(model.profiles.get(types, zero) if model.profiles else chance)
    rows = zip(
        itertools.chain([paired.prior], *paired.beliefs), itertools.chain([model.prior], *model.beliefs), strict=True
    )
    return (
        len(set(paired.pairs)) == len(paired.pairs)
        and len(paired.pairs) == len(model.states) * (len(model.profiles or ()) or math.prod(map(len, model.beliefs)))
        and all(list(new) == [old[at] * own for (at, _), own in zip(paired.pairs, chances)] for new, old in rows)
        and all(
            list(row) == [int(types[receiver] == type_) for _, types in paired.pairs]
            for receiver, table in enumerate(paired.type_probabilities)
            for type_, row in enumerate(table)
        )
    )


def total(zero: FracElement, terms: Iterable[FracElement]) -> FracElement:
    """A sum. Terms with one denominator are added first, since reducing a fraction is what takes the time."""
    numerators: dict[object, object] = {}
    for term in filter(None, terms):
        numerators[term.denom] = term.numer + numerators.get(term.denom, 0)
    return sum((zero.new(above, below) for below, above in numerators.items()), zero)


def _times(first: ByState, second: ByState) -> ByState:
    return tuple(other if one == 1 else one if other == 1 else one * other for one, other in zip(first, second))


def _played(heard: Heard, types: Profile) -> list[int]:
    return [signal[type_] for signal, type_ in zip(heard, types)]
