"""The two schemes that need no solver: saying nothing, and revealing the state."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from persuasion_solvers.problem import Array

from ..language.arrays import map_shared
from ..language.game import Game, scaled
from ..language.scaling import Scaled
from ..policies import Scheme
from ..policies.scheme import scheme_from_marginals

MOST_TIE_BREAKS = 4_096
# Past this many states, full disclosure has one signal for all those in which everybody acts the same.
MOST_STATES_NAMED = 2_000


@dataclass(frozen=True)
class Baseline:
    scheme: Scheme
    best_ties: bool  # False when there were too many ways to break ties to try them all


def best_plays(numbers: Scaled, belief: Array) -> tuple[Array, bool]:
    """Each type's best response to a common belief, with ties broken for the sender."""
    choices: list[list[int]] = []
    support = np.flatnonzero(belief)
    for receiver, gains in enumerate(numbers.gains):
        terms = gains[:, :, support] * belief[support]
        utilities = terms.sum(axis=2)
        rounding = 0 if belief.dtype == object else 1e-14 * np.abs(terms).sum(axis=2)
        optimal = utilities + rounding >= (utilities - rounding).max(axis=1, keepdims=True)
        own = optimal.argmax(axis=1)[:, None].tolist()
        for kind in np.flatnonzero(optimal.sum(axis=1) > 1).tolist():
            weights = belief * numbers.type_chances[receiver][kind] if numbers.informed else belief
            tied = np.flatnonzero(optimal[kind])
            own[kind] = numbers.sender.contenders(receiver, kind, gains.shape[1], tied, weights).tolist()
        choices += own
    if (ways := math.prod(map(len, choices))) == 1:
        return np.array(choices)[:, 0], True
    if ways <= MOST_TIE_BREAKS:
        candidates, complete = np.array(list(itertools.product(*choices))), True
    else:  # Switch the indifferent over one by one. That tries every count, which is all an anonymous sender sees.
        low, high = np.array([own[0] for own in choices]), np.array([own[-1] for own in choices])
        switched = np.arange(len(choices)) <= np.append(-1, np.flatnonzero(low != high))[:, None]
        candidates = np.where(switched, high, low)
        complete = numbers.sender.anonymous and numbers.profile_count == 1
    return candidates[np.argmax(numbers.sender_values(candidates) @ belief)], complete


def _plays_when_certain(numbers: Scaled) -> tuple[Array, bool]:
    """[state, listener] -> action, as `best_plays` would give state by state. Only ties need it."""
    states = len(numbers.prior)

    def best_and_tied(gains: Array) -> tuple[Array, Array]:
        rounding = 0 if numbers.dtype is object else 1e-14 * np.abs(gains)
        optimal = gains + rounding >= (gains - rounding).max(axis=1, keepdims=True)
        return optimal.argmax(axis=1).T, (optimal.sum(axis=1) > 1).any(axis=0)

    best, tied = zip(*map_shared(best_and_tied, numbers.gains))
    plays, complete = np.hstack(best), True
    for state in np.flatnonzero(np.any(tied, axis=0)):
        plays[state], all_tried = best_plays(numbers, (np.arange(states) == state).astype(int).astype(numbers.dtype))
        complete &= all_tried
    return plays, complete


def baselines(game: Game, *, exact: bool = False, public: bool = False) -> tuple[Baseline, Baseline]:
    """No information, and full disclosure."""
    numbers = scaled(game, exact)

    def baseline(plays: Array, signal_by_state: Array, complete: bool) -> Baseline:
        chances = (np.arange(len(plays))[:, None] == signal_by_state).astype(np.int8).astype(numbers.dtype)
        return Baseline(scheme_from_marginals(game, numbers.by_receiver(plays), [chances], public), complete)

    uninformed, all_tried = best_plays(numbers, numbers.reference)
    silence = baseline(uninformed[None], np.zeros(len(game.states), int), all_tried)
    (informed, all_tried), signals = _plays_when_certain(numbers), np.arange(len(game.states))
    if len(game.states) > MOST_STATES_NAMED:
        informed, signals = np.unique(informed, axis=0, return_inverse=True)
    return silence, baseline(informed, signals.ravel(), all_tried)
