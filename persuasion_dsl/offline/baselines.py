"""The two schemes that need no solver: saying nothing, and revealing the state."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from persuasion_solvers.problem import Array

from ..formulations.coupling.closures import Closure
from ..formulations.menus.program import padded
from ..language.game import Game, scaled
from ..language.scaling import Scaled
from ..language.senders.utility import AdditiveUtility, AnonymousUtility
from ..policies.scheme import Menus, Scheme, scheme_from_marginals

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
        utilities, margin = terms.sum(axis=2), 0 if belief.dtype == object else 1e-14 * np.abs(terms).sum(axis=2)
        for best in utilities + margin >= (utilities - margin).max(axis=1, keepdims=True):
            tied = np.flatnonzero(best)
            if len(tied) > 1 and isinstance(numbers.sender, AdditiveUtility):
                tied = tied[[np.argmax(numbers.sender.tables[receiver][tied] @ belief)]]
            elif len(tied) > 1:
                tied = tied[~numbers.sender.preferred(receiver, len(best))[np.ix_(tied, tied)].any(axis=1)]
            choices.append(tied.tolist())
    if (ways := math.prod(map(len, choices))) == 1:
        return np.array(choices)[:, 0], True
    if ways <= MOST_TIE_BREAKS:
        candidates, complete = np.array(list(itertools.product(*choices))), True
    else:  # Switch the indifferent over one by one. That tries every count, which is all an anonymous sender sees.
        low, high = np.array([own[0] for own in choices]), np.array([own[-1] for own in choices])
        switched = np.arange(len(choices)) <= np.append(-1, np.flatnonzero(low != high))[:, None]
        candidates = np.where(switched, high, low)
        complete = isinstance(numbers.sender, AnonymousUtility) and numbers.profile_count == 1
    return candidates[np.argmax(numbers.sender_values(candidates) @ belief)], complete


def baselines(game: Game, *, exact: bool = False, public: bool = False) -> tuple[Baseline, Baseline]:
    """No information, and full disclosure."""
    numbers = scaled(game, exact)
    certain = np.eye(len(game.states), dtype=int).astype(numbers.dtype)

    def baseline(beliefs: Array, chances: Array) -> Baseline:
        plays, complete = zip(*(best_plays(numbers, belief) for belief in beliefs))
        recommendations = np.split(np.array(plays), numbers.first_type[1:-1], axis=1)
        return Baseline(scheme_from_marginals(game, recommendations, [chances], public), all(complete))

    return baseline(numbers.prior[None], certain.sum(axis=0, keepdims=True)), baseline(certain, certain)


def as_menus(scheme: Scheme, closure: Closure) -> Menus:
    """Each type is offered what the scheme would have recommended to it, so nobody gains by lying."""
    return Menus(
        scheme.game, padded([scheme.action_chances(r) for r in range(len(scheme.game.receivers))], 0.0), closure
    )
