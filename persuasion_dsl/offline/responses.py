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
from ..language.game import Game, scaled, with_aims
from ..language.receivers import Player
from ..language.scaling import state_weights
from ..language.senders import SenderUtility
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


class Aftermath(NamedTuple):
    """What may follow one message. Each value is what the message adds to an expectation."""

    values: list[Fraction]  # the sender's: a floor, the worst found, the best found and a ceiling
    outcomes: dict[str, list[Fraction]]  # where the sender's value is best, the least and the most
    best: Allowed
    near: Allowed
    surprising: bool  # whether somebody who may hear it thought it impossible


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
    plays = [told[0] for told in numbers.by_receiver(chosen[None])]
    value = _sender_value(game, plays, weights)
    return Extreme(value, plays, value if proved else np.dot(game.sender.bounds()[sign > 0], weights))


def _sender_value(game: Game, plays: Sequence[Array], weights: Array) -> Fraction:
    if isinstance(game.sender, ExactAdditive):
        return total(shares(game, game.sender, weights), plays)
    numbers = scaled(game, True)
    return numbers.sender_values(np.concatenate(plays)[None])[0] @ weights * numbers.unit + numbers.floors @ weights


def best_response_play(game: Game, probabilities: Array, margin: Fraction, rational: bool) -> Aftermath:
    """What may follow a message where each receiver plays a best response to its own posterior."""
    weights = frozen(game.prior) * probabilities
    best, near, surprised = zip(*responses(game, probabilities, margin, rational))
    high, low = sender_extreme(game, best, weights, 1), sender_extreme(game, near, weights, -1)

    def outcome(utility: SenderUtility) -> list[Fraction]:
        aimed = with_aims(game, utility, {})
        ends = (sender_extreme(aimed, best, weights, sign).bound for sign in (-1, 1))
        return [_sender_value(aimed, high.plays, weights), *ends]

    outcomes = {name: outcome(own.utility) for name, own in game.outcomes.items()}
    surprising = any(own.any() and type_weights(p, weights)[own].any() for p, own in zip(game.receivers, surprised))
    return Aftermath([low.bound, low.value, high.value, high.bound], outcomes, best, near, surprising)
