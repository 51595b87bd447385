"""Best responses, and breaking the ties among them for or against the sender."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SCALING_ROUNDING

from ..language.scaling import Scaled

MOST_TIE_BREAKS = 4_096
MOST_CLIMBS = 20


class TieBreak(NamedTuple):
    """An action for each agent, chosen among its best responses."""

    plays: Array  # [agent] -> action
    proved: bool  # False if the ties were too many to try all, so that another choice may go further


def break_ties(numbers: Scaled, choices: Sequence[Sequence[int]], weights: Array, sign: int = 1) -> TieBreak:
    """From choices[agent], the actions that are best for the sender under these weights on the states.

    With the sign -1, the worst. The choices may interact in the sender's utility, so they are made together.
    """
    ways, proved = math.prod(map(len, choices)), True
    if ways == 1:
        return TieBreak(np.array(choices)[:, 0], True)
    if ways <= MOST_TIE_BREAKS:
        candidates = np.array(list(itertools.product(*choices)))
    else:  # Switching the indifferent over one by one tries every count, which is all that an anonymous sender sees.
        low, high = (np.array([own[end] for own in choices]) for end in (0, -1))
        switched = np.arange(len(choices)) <= np.append(-1, np.flatnonzero(low != high))[:, None]
        candidates = np.where(switched, high, low)
        proved = numbers.sender.anonymous and numbers.profile_count == 1
    plays = candidates[np.argmax(numbers.sender_values(candidates) @ (sign * weights))]
    return TieBreak(plays if proved else _climbed(numbers, plays, choices, sign * weights), proved)


def _climbed(numbers: Scaled, plays: Array, choices: Sequence[Sequence[int]], weights: Array) -> Array:
    """Change one agent's action at a time while that gains."""
    moves = np.array([(agent, action) for agent, own in enumerate(choices) if len(own) > 1 for action in own])
    for _ in range(MOST_CLIMBS):
        near = np.tile(plays, (len(moves) + 1, 1))
        near[np.arange(1, len(near)), moves[:, 0]] = moves[:, 1]
        if not (best := np.argmax(numbers.sender_values(near) @ weights)):
            break
        plays = near[best]
    return plays


def best_plays(numbers: Scaled, belief: Array) -> TieBreak:
    """Each type's best response to a common belief, with ties broken for the sender."""
    return break_ties(numbers, contending_actions(numbers, belief), belief)


def contending_actions(numbers: Scaled, belief: Array) -> list[list[int]]:
    """By agent: enough of its best responses to include the sender's favourite, whatever the others do."""
    choices: list[list[int]] = []
    support = np.flatnonzero(belief)
    for receiver, gains in enumerate(numbers.gains):
        terms = gains[:, :, support] * belief[support]
        optimal = best_responses(terms.sum(axis=2), rounding_error(np.abs(terms).sum(axis=2)))
        own = optimal.argmax(axis=1)[:, None].tolist()
        undecided = optimal.sum(axis=1) > 1
        if numbers.informed:  # A type that the belief rules out ties on everything, and matters to nobody.
            undecided &= (numbers.type_probabilities[receiver][:, support] != 0).any(axis=1)
        for type_ in np.flatnonzero(undecided).tolist():
            weights = belief * numbers.type_probabilities[receiver][type_] if numbers.informed else belief
            tied = np.flatnonzero(optimal[type_])
            own[type_] = numbers.sender.contenders(receiver, type_, gains.shape[1], tied, weights).tolist()
        choices += own
    return choices


def best_responses(utilities: Array, slack: Array | float = 0, axis: int = -1) -> Array:
    """Which actions are best, along that axis. Each utility may be off by its `slack`, so near ties count as ties."""
    return utilities + slack >= (utilities - slack).max(axis=axis, keepdims=True)


def rounding_error(sizes: Array) -> Array | float:
    """The slack for utilities whose terms have these sizes. Fractions need none."""
    return 0 if sizes.dtype == object else SCALING_ROUNDING * sizes


def actions_played(utilities: Array, told: Array, indifference: float) -> Array:
    """For utilities [..., action]: the recommended action unless another gains more than this, and else the best."""
    following = (utilities * (told[..., None] == np.arange(utilities.shape[-1]))).sum(axis=-1)
    return np.where(following >= utilities.max(axis=-1) - indifference, told, utilities.argmax(axis=-1))


def misreport_utilities(weighted_gains: Array, probabilities: Array) -> Array:
    """Each type's utility [type, report, told, played], for a menu's probabilities [report, state, told]."""
    return np.tensordot(weighted_gains, probabilities, (2, 1)).transpose(0, 2, 3, 1)


def misreport_gains(utilities: Array) -> Array:
    """[type, report]: the gain from that report and best responses after it, over obeying after a true one."""
    return utilities.max(axis=3).sum(axis=2) - np.einsum("kkaa->k", utilities)[:, None]
