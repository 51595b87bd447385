"""A sender's equilibrium when its promise may fail, and how to make one from an obeyed scheme.

Take a level s, and call a signal *high* if it pays the sender at least s. If the high signals have probability at least
1 − C in every state, the sender can fall back on them alone, provided that all pay the same. Let X be their sum. Adding
t·X to one of them moves its posterior towards that of X, until some type is indifferent and can mix so that it pays
just s. Dividing by 1 + Σt keeps their sum. If one pays more than s all the way, then X is itself a message that does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NOISE, SUM_ROUNDING

from ..language.arrays import Number
from ..language.scaling import Scaled
from .checks import DOUBT, Disobedience
from .json_form import in_both_forms
from .probabilities import distributions
from .scheme import Scheme

DEPENDS_ON_STATE = (
    "--credibility needs a sender whose utility does not depend on the state, since after a failed promise it must "
    "want the same messages in every state; take the state out of its utility, or leave out --credibility"
)


class MixedPlay(NamedTuple):
    """What the receivers do after a message. Either there is one play, or one type mixes between two actions."""

    plays: Array  # [play, agent] -> action
    chances: Array  # by play


class CredibleMessage(NamedTuple):
    """One thing that the sender can say, with its probability in each state."""

    announced: Array
    fallback: Array  # when the promise fails
    response: MixedPlay


def payoffs(numbers: Scaled, plays: Array) -> Array:
    """The sender's scaled utility of each of plays[case, agent], which must be the same in all states."""
    values = numbers.sender_values(plays)[:, numbers.prior > 0]
    if np.abs(values - values[:, :1]).max() > _rounding(numbers):  # A Python function shows this only when asked.
        raise InputError(DEPENDS_ON_STATE)
    return values[:, 0]


def reaching(numbers: Scaled, values: Array, level: Number | Array) -> Array:
    """Which of the sender's scaled values are at least the level, but for rounding."""
    return values >= level - _rounding(numbers)


def _rounding(numbers: Scaled) -> Number:
    return 0 if numbers.dtype is object else SUM_ROUNDING


@dataclass(frozen=True, eq=False, repr=False)
class CredibleScheme(Scheme):
    """What happens overall. Its signals are the plays of the `messages`, in order, so a mixed response has two."""

    credibility: Fraction = field(kw_only=True)
    messages: Sequence[CredibleMessage] = field(kw_only=True)
    near_jump: bool = field(default=False, kw_only=True)  # whether a little less credibility would lose its level

    def tidied(self) -> Self:
        return self

    def doubts(self, share: float = DOUBT) -> list[Disobedience]:
        jump = Disobedience(0, 0, None, "the credibility could be short of a point where the value jumps")
        return super().doubts(share) + [jump] * self.near_jump

    def messages_by_name(self) -> dict[str, dict[str, Any]]:
        """The messages as docs/assumptions.md defines them."""
        numbers, found, first = self.numbers, {}, 0
        for name, (announced, fallback, (plays, chances)) in enumerate(self.messages, 1):
            joint = self.probabilities[first : first + len(plays)].sum(axis=0) * numbers.prior
            first += len(plays)
            response: dict[str, dict[str, dict[str, Number]]] = {player.name: {} for player in self.game.receivers}
            for (receiver, type_), actions in zip(numbers.agents, plays.T.tolist()):
                player, mixed = self.game.receivers[receiver], len(set(actions)) > 1
                shares: list[Number] = chances.tolist() if mixed else np.ones(1, numbers.dtype).tolist()
                response[player.name][player.types[type_]] = dict(zip((player.actions[at] for at in actions), shares))
            by_state = {"announced": announced, "fallback": fallback, "posterior": joint / (joint.sum() or 1)}
            found[str(name)] = {key: dict(zip(self.game.states, row.tolist())) for key, row in by_state.items()} | {
                "probability": sum(joint.tolist()),
                "payoff": numbers.in_user_units(sum((payoffs(numbers, plays) * chances).tolist())),
                "response": response,
            }
        return found

    def as_result(self) -> dict[str, Any]:
        messages = in_both_forms("messages", self.messages_by_name(), self.probabilities.dtype == object)
        return super().as_result() | in_both_forms("credibility", self.credibility, True) | messages

    _document = as_result


def equilibrium(scheme: Scheme, credibility: Fraction, level: Number) -> CredibleScheme:
    """An equilibrium worth at least the scheme's value with payoffs capped at the scaled `level`.

    Everybody must hear the same, and the signals that reach the level must have probability 1 − C in every state.
    """
    numbers, plays, given = scheme.numbers, scheme.plays, scheme.probabilities
    kept = credibility if numbers.dtype is object else float(credibility)
    values = payoffs(numbers, plays)
    level = min(level, values.max())
    high = reaching(numbers, values, level)
    responses, sent = _levelled(numbers, plays[high], given[high], level)
    # With full credibility a state may have no high signal, and any will do to fall back on.
    fallback = distributions(np.where(sent.any(axis=0), sent, 0 * sent + 1).T).T
    fallback = fallback / fallback.sum(axis=0)
    low = given[~high] / kept if kept else given[:0]
    low = low / np.maximum(low.sum(axis=0), 1)
    rest = 1 - low.sum(axis=0)
    rest = np.where(rest > (0 if numbers.dtype is object else NOISE), rest, 0 * rest)
    messages = [CredibleMessage(row, 0 * row, _pure(numbers, play)) for row, play in zip(low, plays[~high])]
    messages += [CredibleMessage(row * rest, row, response) for row, response in zip(fallback, responses)]
    overall = np.vstack(
        [np.outer(own.response.chances, kept * own.announced + (1 - kept) * own.fallback) for own in messages]
    )
    told = tuple(numbers.by_receiver(np.vstack([own.response.plays for own in messages])))
    draws = np.repeat(np.arange(len(overall))[:, None], len(told), axis=1)
    return CredibleScheme(scheme.game, told, draws, overall, scheme.public, credibility=credibility, messages=messages)


def _pure(numbers: Scaled, play: Array) -> MixedPlay:
    return MixedPlay(play[None], np.array([Fraction(1)]).astype(numbers.dtype))


def _levelled(numbers: Scaled, plays: Array, given: Array, level: Number) -> tuple[list[MixedPlay], Array]:
    """High signals as messages that all pay the same: their responses, and probabilities with the same sum."""
    pooled, responses, sent = given.sum(axis=0), [], []
    for play, row in zip(plays, given):
        added, response = _diluted(numbers, play, row, pooled, level)
        if added is None:
            return [response], pooled[None]
        responses.append(response)
        sent.append(row + added * pooled)
    totals = np.sum(sent, axis=0)
    return responses, np.array(sent) * pooled / np.where(totals > 0, totals, 1)


def _diluted(
    numbers: Scaled, play: Array, given: Array, pooled: Array, level: Number
) -> tuple[Number | None, MixedPlay]:
    """How much of `pooled` a signal needs for a best response that pays just the level, and that response.

    If no amount is enough: None, and a best response to `pooled` that pays more.
    """
    rounding, (value,), added = _rounding(numbers), payoffs(numbers, play[None]), 0 * level
    if value <= level + rounding:
        return added, _pure(numbers, play)
    tables = [numbers.weighted_gains[receiver][type_] for receiver, type_ in numbers.agents]
    lines = [(table @ given, table @ pooled, rounding * (np.abs(table) @ pooled).max()) for table in tables]
    while value > level + rounding:
        crossings = [
            ((start[told] - start[rival]) / (slope[rival] - slope[told]), agent, rival)
            for agent, ((start, slope, noise), told) in enumerate(zip(lines, play))
            for rival in np.flatnonzero(slope > slope[told] + noise)
        ]
        if not crossings:
            return None, _pure(numbers, play)
        crossing, agent, rival = min(crossings)
        added, before, earlier, play = max(added, crossing), value, play, play.copy()
        play[agent] = rival
        (value,) = payoffs(numbers, play[None])
    if value >= level - rounding:
        return added, _pure(numbers, play)
    chance = (level - value) / (before - value)
    return added, MixedPlay(np.array([play, earlier]), np.array([1 - chance, chance], numbers.dtype))
