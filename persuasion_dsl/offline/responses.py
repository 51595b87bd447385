"""What receivers may do after a public message, and the best and the worst of that. All of it is exact."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from ..language.arrays import frozen, map_shared
from ..language.exact_arrays import ExactArray
from ..language.game import Game, scaled
from ..language.receivers import Player
from ..language.scaling import state_weights
from ..language.senders.additive import ExactAdditive
from ..policies.responses import best_responses, break_ties

# Irrational data are kept to many more digits than this, so a smaller share of a utility is rounding.
ROUNDING = Fraction(1, 10**20)

Allowed = Sequence[Array]  # [receiver][type, action]: whether it may be played


class Responses(NamedTuple):
    """The actions that one receiver's types may play after a message."""

    best: Array  # [type, action]
    near: Array  # the same, with the actions that trail by less than the margin
    surprised: Array  # [type]: whether it thought the message impossible, so that every action is a best response


class Extreme(NamedTuple):
    """What one message adds to an expectation, under the tie-breaks that take that furthest."""

    value: Fraction
    plays: Sequence[Array]  # [receiver][type] -> action
    bound: Fraction  # no tie-break passes this; it is the value unless there were too many to try


def _weighted(table: ExactArray, weights: Array) -> ExactArray:
    """[type, action]: a table [type, action, state] summed with weights [type, state]. Either may have one type."""
    support = np.flatnonzero((weights != 0).any(axis=0))
    if not len(support):
        return ExactArray(np.zeros(table.shape[:2], object))
    terms = table[:, :, support] * ExactArray.of(weights[:, support])[:, None]
    return ExactArray(terms.numerators.sum(axis=2), terms.denominator)


def responses(game: Game, probabilities: Array, margin: Fraction, rational: bool) -> tuple[Responses, ...]:
    """Each receiver's responses to a message that has these probabilities by state."""

    def respond(player: Player) -> Responses:
        own = state_weights(player, game.prior)
        weights = (frozen([game.prior]) if own is None else own) * probabilities
        utilities, mass = _weighted(player.table, weights), weights.sum(axis=1)[:, None]
        behind = utilities.numerators.max(axis=1, keepdims=True) - utilities.numerators
        slack: Array | int = 0
        if not rational:
            slack = (
                ROUNDING
                * _weighted(ExactArray(abs(player.table.numerators), player.table.denominator), weights).numerators
            )
        best = best_responses(utilities.numerators, slack)
        near = best | (behind + 2 * slack < margin * mass * utilities.denominator) if margin else best
        return Responses(best, near, np.broadcast_to(mass[:, 0] == 0, len(best)))

    return map_shared(respond, game.receivers, Player.incentives_key)


def type_weights(player: Player, weights: Array) -> Array:
    """The joint probability [type, state] of a type, a state and a message. `weights` has that of the last two."""
    return frozen(player.likelihood or [[probability] for probability in player.prior]) * weights


def shares(game: Game, utility: ExactAdditive, weights: Array) -> tuple[Array, ...]:
    """[receiver][type, action]: what each response to a message adds to the expectation of a sum over receivers."""

    def share(receiver: int) -> Array:
        player, table = game.receivers[receiver], utility.exact[receiver]
        if player.likelihood is not None:
            return _weighted(table, type_weights(player, weights)).fractions
        return _weighted(table, weights[None]).fractions * frozen(player.prior)[:, None]

    def sameness(receiver: int) -> tuple[int, ...]:
        return id(utility.exact[receiver]), *game.receivers[receiver].types_key()

    return map_shared(share, range(len(game.receivers)), sameness)


def total(parts: Sequence[Array], plays: Sequence[Array]) -> Fraction:
    """The sum of the shares of the actions that are played."""
    return Fraction(sum(part[np.arange(len(told)), told].sum() for part, told in zip(parts, plays)))


def extreme_sum(parts: Sequence[Array], allowed: Allowed, sign: int) -> Extreme:
    """The highest value of a sum over receivers, or for the sign -1 the lowest. Of equals, the first is played."""
    plays = [np.where(may, sign * part, -math.inf).argmax(axis=1) for part, may in zip(parts, allowed)]
    value = total(parts, plays)
    return Extreme(value, plays, value)


def _contenders(game: Game, allowed: Allowed, weights: Array, sign: int) -> list[list[int]]:
    """By agent, enough of its allowed actions to include an extreme."""
    choices = []
    for receiver, (player, own) in enumerate(zip(game.receivers, allowed)):
        for type_, occurs in enumerate((type_weights(player, weights) != 0).any(axis=1)):
            tied = np.flatnonzero(own[type_])[: None if occurs else 1]
            if len(tied) > 1:
                preferred = game.sender.preferred(receiver, type_, len(player.actions))[np.ix_(tied, tied)]
                tied = tied[~preferred.any(axis=1 if sign > 0 else 0)]
            choices.append(tied.tolist())
    return choices


def sender_extreme(game: Game, allowed: Allowed, weights: Array, sign: int) -> Extreme:
    """The highest value to the sender among the allowed actions, or for the sign -1 the lowest."""
    if isinstance(game.sender, ExactAdditive):
        return extreme_sum(shares(game, game.sender, weights), allowed, sign)
    numbers = scaled(game, True)
    chosen, proved = break_ties(numbers, _contenders(game, allowed, weights, sign), weights, sign)
    value = numbers.sender_values(chosen[None])[0] @ weights * numbers.unit + numbers.floors @ weights
    plays = [told[0] for told in numbers.by_receiver(chosen[None])]
    return Extreme(value, plays, value if proved else np.dot(game.sender.bounds()[sign > 0], weights))
