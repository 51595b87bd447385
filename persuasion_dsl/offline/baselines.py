"""The two schemes that need no solver: saying nothing, and revealing the state."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from persuasion_solvers.problem import Array

from ..language.game import Game, scaled
from ..language.scaling import Scaled
from ..policies import Scheme
from ..policies.scheme import scheme_from_marginals

MOST_TIE_BREAKS = 4_096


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
        for kind, best in enumerate(optimal):
            tied = np.flatnonzero(best)
            if len(tied) > 1:
                weights = belief * numbers.type_chances[receiver][kind] if numbers.informed else belief
                tied = numbers.sender.contenders(receiver, kind, len(best), tied, weights)
            choices.append(tied.tolist())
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


def baselines(game: Game, *, exact: bool = False, public: bool = False) -> tuple[Baseline, Baseline]:
    """No information, and full disclosure."""
    numbers = scaled(game, exact)
    certain: Array = np.eye(len(game.states), dtype=int).astype(numbers.dtype)

    def baseline(beliefs: Array, chances: Array) -> Baseline:
        plays, complete = zip(*(best_plays(numbers, belief) for belief in beliefs))
        recommendations = numbers.by_receiver(np.array(plays))
        return Baseline(scheme_from_marginals(game, recommendations, [chances], public), all(complete))

    always = certain.sum(axis=0, keepdims=True)
    return baseline(numbers.reference[None], always), baseline(certain, certain)
