"""A model's numbers as exact rational functions of some of its parameters, near one point.

`read_near(game, {"p": Fraction(1, 3)})` gives a `Neighbourhood`: sign conditions, and what the model is wherever they
all hold. Every function is an element of `QQ.frac_field(*symbols).field`, with a plain `Symbol(name)` for each
parameter in the order of the point; `as_expr()` makes it a SymPy expression. States, receivers, types and actions are
given by their places in the game's own lists.
"""

from __future__ import annotations

import itertools
import math
import random
import warnings
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from sympy.polys.fields import FracElement, FracField

from persuasion_solvers.errors import InputError, LimitError

from .arrays import count_text
from .entries import Names
from .formulas.following import FollowingArithmetic, SignCondition, value_at
from .game import Game, interaction_of, read_again
from .observed import MOST_PAIRS, Pairing, pair_names
from .receivers import Profile
from .symmetry import alike_groups

ByState = tuple[FracElement, ...]
COMPARED_PROFILES = 12


class ParametricGame:
    """A game's raw numbers as rational functions, in the user's units.

    Attributes:
        field: The field that they belong to.
        states: Their names.
        prior: [state].
        type_probabilities: [receiver][type][state], P(type | state). Given the state, types are independent, unless
            there are `profiles`.
        informed: [receiver], whether those depend on the state.
        beliefs: [receiver][type][state], the type's own prior, which is `prior` unless it has a `belief`.
        profiles: The prior of each listed type profile, the same in every state; or None.
        bounds: (outcome, "at_least" or "at_most") -> the bound.
        interacting: Whether a utility may depend on what other receivers do.
        alike: Every receiver, in groups whose members can swap places at all values of the parameters.
    """

    def __init__(self, game: Game, arithmetic: FollowingArithmetic) -> None:
        self._game, self._function, self._interaction = game, arithmetic.function, interaction_of(game)
        self.field: FracField = arithmetic.field
        self.states: Sequence[str] = game.states
        self.prior = self._row(game.prior)
        self.type_probabilities = [
            [self._row(row) for row in own.likelihood or [[prior] * len(game.states) for prior in own.prior]]
            for own in game.receivers
        ]
        self.informed = [own.likelihood is not None for own in game.receivers]
        self.beliefs = [
            list(map(self._row, own.belief)) if own.belief else [self.prior] * len(own.types) for own in game.receivers
        ]
        self.profiles = game.profiles and {types: self._function(prior) for types, prior in game.profiles.items()}
        self.bounds = {
            (name, side): self._function(bound)
            for name, outcome in game.outcomes.items()
            for side, bound in (("at_least", outcome.at_least), ("at_most", outcome.at_most))
            if bound is not None
        }
        self.interacting = self._interaction is not None
        self.alike = alike_groups(game)

    def _row(self, numbers: Sequence[Fraction]) -> ByState:
        return tuple(map(self._function, numbers))

    def utility(self, receiver: int, type_: int, actions: Sequence[int]) -> ByState:
        """[state]: what one type gets when the receivers play `actions`, which has one for each of them."""
        row = self._game.receivers[receiver].table.fractions[type_, actions[receiver]]
        if self._interaction is None:
            return self._row(row)
        codes = self._interaction.codes
        context = sum(int(codes[other][action]) for other, action in enumerate(actions) if other != receiver)
        return self._row(row[:, bisect_left(self._interaction.contexts[receiver], context)])

    def payoff(self, types: Profile, actions: Sequence[int], outcome: str | None = None) -> ByState:
        """[state]: the sender's utility, or the named outcome, when receivers of these types play these actions."""
        utility = self._game.sender if outcome is None else self._game.outcomes[outcome].utility
        return self._row(utility.given(types).values(np.array([actions]))[0])

    def _compared(self) -> Iterator[FracElement]:
        """The probabilities and bounds, and everybody's payoffs at some fixed profiles."""
        players, draw = self._game.receivers, random.Random(0).randrange
        yield from (*self.prior, *self.bounds.values(), *(self.profiles or {}).values())
        for table in (*self.type_probabilities, *self.beliefs):
            yield from (number for row in table for number in row)
        for _ in range(COMPARED_PROFILES):
            types, actions = tuple(draw(len(own.types)) for own in players), [draw(len(own.actions)) for own in players]
            for outcome in (None, *self._game.outcomes):
                yield from self.payoff(types, actions, outcome)
            for receiver, type_ in enumerate(types):
                yield from self.utility(receiver, type_, actions)


def type_profile_count(game: Game) -> int:
    """How many type profiles there are, with those whose chance is 0 at the game's own values."""
    return len(game.profiles or ()) or math.prod(len(player.types) for player in game.receivers)


class PairedGame(ParametricGame):
    """The numbers of `observed.observed_game`. Every pair is kept, since one that cannot occur here may elsewhere.

    Attributes:
        model: The numbers that it was made from.
        pairs: [state]: a state of the model, and a type profile.
    """

    def __init__(self, game: Game, model: ParametricGame) -> None:
        players, field = game.receivers, model.field
        if (count := len(game.states) * type_profile_count(game)) > MOST_PAIRS:
            raise LimitError(f"{count_text(count)} pairs of a state and a type profile are more than {MOST_PAIRS:,}")
        profiles = model.profiles or itertools.product(*(range(len(own.types)) for own in players))
        self.model, self.pairs = model, list(itertools.product(range(len(game.states)), profiles))
        self.field, self.bounds, self.interacting, self.profiles = field, model.bounds, model.interacting, None
        self.informed = [len(own.types) > 1 for own in players]
        self.states = pair_names(Pairing(game, *zip(*self.pairs))) if any(self.informed) else game.states
        chances = [
            model.profiles[types]
            if model.profiles
            else math.prod(own[type_][state] for own, type_ in zip(model.type_probabilities, types))
            for state, types in self.pairs
        ]

        def split(row: ByState) -> ByState:
            return tuple(own * chance for own, chance in zip(self._repeated(row), chances))

        self.prior, self.beliefs = split(model.prior), [list(map(split, own)) for own in model.beliefs]
        self.type_probabilities = [
            [tuple(field(int(types[at] == type_)) for _, types in self.pairs) for type_ in range(len(own.types))]
            for at, own in enumerate(players)
        ]
        self.alike = [group for group in model.alike if not self.informed[group[0]]]
        self.alike += [[receiver] for receiver, typed in enumerate(self.informed) if typed]

    def _repeated(self, row: ByState) -> ByState:
        return tuple(row[state] for state, _ in self.pairs)

    def utility(self, receiver: int, type_: int, actions: Sequence[int]) -> ByState:
        return self._repeated(self.model.utility(receiver, type_, actions))

    def payoff(self, types: Profile, actions: Sequence[int], outcome: str | None = None) -> ByState:
        return self._repeated(self.model.payoff(types, actions, outcome))


@dataclass(frozen=True)
class Neighbourhood:
    """What a model is at every point where the conditions hold. They hold at the point where it was read.

    Attributes:
        conditions: Each is (function, relation), and says `function relation 0`, with ">", ">=", "==" or "!=". They
            come from comparisons, min, max, abs, floor, divisions, and the checks on priors and bounds. An "==" means
            that the point is special, as at a jump.
        numbers: The game, or None if the model is invalid there.
        fault: If it is invalid, the error at the point where it was read.
    """

    conditions: tuple[SignCondition, ...]
    numbers: ParametricGame | None
    fault: str = ""


def declared_names(game: Game, names: Sequence[str]) -> list[str]:
    """The parameters as the model spells them. An unknown or repeated one is refused."""
    known = Names(game.parameters, "parameter")
    found = [known.names[known.index(name)] for name in names]
    if len(set(found)) < len(found):
        raise InputError("a parameter is named twice")
    return found


def _shape(game: Game) -> object:
    return game.states, [(own.name, own.actions, own.types) for own in game.receivers]


def read_near(game: Game, point: Mapping[str, Fraction]) -> Neighbourhood:
    """Read the model again at a point, following its parameters, and those defined from them.

    Raises InputError, with the place, for a parameter that cannot be followed. As a guard, the functions are compared
    at the point with the numbers of `game.with_parameters`.
    """
    point = dict(zip(declared_names(game, list(point)), point.values()))
    arithmetic, plain, fault = FollowingArithmetic(point), None, ""

    def refusal(cause: str) -> InputError:
        return InputError(f"no formula in {', '.join(point)} can be derived, because {cause}")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They were given when the game was declared.
        try:
            plain = game.with_parameters(**point)
        except LimitError:
            raise
        except InputError as error:
            fault = str(error)
        try:
            followed = read_again(game, point, arithmetic)
        except InputError as error:
            if str(error) != fault:
                raise
            followed = None
    if arithmetic.rounded:
        raise refusal("some of the model's numbers are irrational")
    if followed is None:
        return Neighbourhood(tuple(arithmetic.conditions), None, fault)
    if _shape(followed) != _shape(game):
        raise refusal("the states, receivers, types or actions change")
    numbers, values = ParametricGame(followed, arithmetic), list(point.values())
    if plain is None or any(
        value_at(ours, values) != value_at(theirs, values)
        for ours, theirs in zip(numbers._compared(), ParametricGame(plain, arithmetic)._compared(), strict=True)
    ):
        raise refusal("the model's numbers could not be followed")
    return Neighbourhood(tuple(arithmetic.conditions), numbers)
