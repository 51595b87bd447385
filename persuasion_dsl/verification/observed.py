"""Checking that the game whose states include the types has the model's own numbers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from persuasion_solvers.errors import SolveError

from ..language.exact_arrays import ExactArray
from ..language.game import Game, interaction_of
from ..language.observed import Pairing, observed_game, origin_of
from ..language.senders import SenderUtility
from ..language.senders.additive import ExactAdditive
from ..language.senders.joint_sum import JointSum
from .evidence import Array, Profile

# A utility that is not a table of shares is compared on this many action profiles, and type profiles if they matter.
MOST_COMPARED = 256
MOST_TYPE_PROFILES_COMPARED = 8


def checked_observed_game(game: Game) -> Game:
    """The game in which the sender sees the types. The solver used it too, so it is compared with the model first."""
    seen = observed_game(game)
    origin = origin_of(seen)
    assert origin is not None
    for part in _differences(seen, origin):
        raise SolveError(f"the game with observed types differs from the model in {part}, so nothing can be verified")
    return seen


def _differences(seen: Game, origin: Pairing) -> Iterator[str]:
    model, pairs = origin.game, list(zip(origin.states, origin.profiles))
    chances = [_chance(model, *pair) for pair in pairs]

    def spreads(new: Sequence[Fraction], old: Sequence[Fraction]) -> bool:
        """Whether a distribution is the old one split by types. No pair is missing if it still sums to 1."""
        return list(new) == [old[state] * chance for state, chance in zip(origin.states, chances)] and sum(new) == 1

    if len(set(pairs)) != len(seen.states) or not spreads(seen.prior, model.prior):
        yield "its prior"
    if interaction_of(seen) is not interaction_of(model) or len(seen.receivers) != len(model.receivers):
        yield "its receivers"
    for receiver, (new, old) in enumerate(zip(seen.receivers, model.receivers)):
        certain = [[int(own[receiver] == type_) for own in origin.profiles] for type_ in range(len(old.types))]
        if new.types != old.types or (len(old.types) > 1 and list(map(list, new.likelihood or ())) != certain):
            yield f"the types of {old.name!r}"
        if len(new.belief or ()) != len(old.belief or ()) or not all(map(spreads, new.belief or (), old.belief or ())):
            yield f"the beliefs of {old.name!r}"
        if new.actions != old.actions or not _repeats(new.table, old.table, origin):
            yield f"the utility of {old.name!r}"
    if not _same_utility(seen.sender, model.sender, origin):
        yield "the sender's utility"
    for name, outcome in model.outcomes.items():
        kept = seen.outcomes[name]
        same_bounds = (kept.at_least, kept.at_most) == (outcome.at_least, outcome.at_most)
        if not same_bounds or not _same_utility(kept.utility, outcome.utility, origin):
            yield f"the outcome {name!r}"


def _chance(model: Game, state: int, profile: Profile) -> Fraction:
    """The probability of a type profile in a state."""
    if model.profiles is not None:
        return model.profiles.get(profile, Fraction(0))
    chance = Fraction(1)
    for player, type_ in zip(model.receivers, profile):
        chance *= player.likelihood[type_][state] if player.likelihood else player.prior[type_]
    return chance


def _repeats(new: ExactArray, old: ExactArray, origin: Pairing) -> bool:
    return new == ExactArray(np.take(old.numerators, origin.states, axis=2), old.denominator)


def _same_utility(new: SenderUtility, old: SenderUtility, origin: Pairing) -> bool:
    if isinstance(old, ExactAdditive | JointSum) and isinstance(new, ExactAdditive | JointSum):
        return len(new.exact) == len(old.exact) and all(_repeats(*pair, origin) for pair in zip(new.exact, old.exact))
    actions = _action_profiles(origin.game)
    step = math.ceil(len(origin.profiles) / (MOST_TYPE_PROFILES_COMPARED if old.typed or new.typed else 1))
    return all(
        np.array_equal(new.given(types).values(actions), np.take(old.given(types).values(actions), origin.states, 1))
        for types in origin.profiles[::step]
    )


def _action_profiles(model: Game) -> Array:
    """All the action profiles or, if they are many, a fixed sample."""
    sizes = [len(player.actions) for player in model.receivers]
    if math.prod(sizes) <= MOST_COMPARED:
        return np.array(list(itertools.product(*map(range, sizes))))
    return np.random.default_rng(0).integers(sizes, size=(MOST_COMPARED, len(sizes)))
