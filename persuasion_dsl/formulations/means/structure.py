"""Analysing a game that turns on a posterior mean: each channel's intervals, and whether the states drop out."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from persuasion_solvers.errors import InfeasibleError, LimitError
from persuasion_solvers.problem import Array

from ...language.arrays import map_shared
from ...language.exact_arrays import ExactArray
from ...language.game import Game, bounded_outcomes, margin_of, scaled
from ...language.ordering import Axis, mean_axis
from ...language.scaling import Scaled
from ...language.senders import AdditiveUtility
from ...language.senders.additive import ExactAdditive
from ...language.type_prior import Agent
from ...problems.concepts import Concept
from ..request import Request
from ..signals.channels import TIE_PRUNING
from .intervals import Intervals, sweep
from .responses import responses


@dataclass(frozen=True)
class Structure:
    """The axis of means, and each channel's signals along it."""

    axis: Axis
    channels: list[Intervals]
    ties_broken: bool
    means_suffice: bool  # whether the sender and the bounded outcomes, too, depend only on each signal's mean


_known: WeakKeyDictionary[Scaled, dict[tuple[bool, bool], Structure | None]] = WeakKeyDictionary()


def structure(request: Request) -> Structure | None:
    """The game's Structure, cached. None if it does not turn on a mean, or if ties make its signals too many."""
    game, public = request.game, request.concept.public
    if (axis := mean_axis(game)) is None:
        return None
    break_ties = TIE_PRUNING.covers(request.features)
    known = _known.setdefault(scaled(game), {})
    if (public, break_ties) not in known:
        known[public, break_ties] = _find(game, axis, request.concept, break_ties)
    return known[public, break_ties]


def usable_structure(request: Request) -> Structure:
    """The Structure of a request that is known to have one. Raises InfeasibleError if a channel has no signal."""
    found = structure(request)
    assert found is not None
    if not all(channel.cells for channel in found.channels):
        raise InfeasibleError("no signal is obeyed at any posterior")
    return found


def _find(game: Game, axis: Axis, concept: Concept, break_ties: bool) -> Structure | None:
    options = map_shared(
        lambda table: [responses(table[type_], axis, margin_of(game)) for type_ in range(table.shape[0])],
        [player.table for player in game.receivers],
    )
    additive = isinstance(scaled(game).sender, AdditiveUtility)
    affine = additive and _affine_sum(game, axis)
    tie_break = partial(_contenders, scaled(game), axis, affine) if break_ties else None
    channels = []
    for agents in concept.agents_by_channel(game):
        if (found := sweep(agents, [options[receiver][type_] for receiver, type_ in agents], tie_break)) is None:
            return None
        channels.append(found)
    if concept.public and not additive:
        affine = _affine_signals(game, axis, channels[0].signals)
    bounded = [outcome.utility for outcome in bounded_outcomes(game).values()]
    suffice = affine and all(channel.ordered for channel in channels)
    suffice = suffice and all(isinstance(utility, ExactAdditive) and _affine(utility, axis) for utility in bounded)
    return Structure(axis, channels, break_ties, suffice)


def _affine(utility: ExactAdditive, axis: Axis) -> bool:
    return all(map_shared(axis.carries, utility.exact))


def _affine_sum(game: Game, axis: Axis) -> bool:
    if isinstance(game.sender, ExactAdditive):
        return _affine(game.sender, axis)
    table = scaled(game, True).sender  # With one receiver, scaling makes any sender a table.
    assert isinstance(table, AdditiveUtility)
    return axis.carries(ExactArray.of(table.shares[0]))


def _affine_signals(game: Game, axis: Axis, signals: Array) -> bool:
    """Whether the sender's value after each public signal is affine in the statistic, up to a common term."""
    if not len(signals):
        return True
    try:
        values = scaled(game).sender_values(signals)
    except LimitError:  # Building a program will say so.
        return False
    if not axis.roughly_carries(values - values[0]):
        return False
    return axis.carries(ExactArray.of(scaled(game, True).sender_values(signals)[None]))


def _contenders(numbers: Scaled, axis: Axis, affine: bool, agent: Agent, tied: Array, mean: Fraction | None) -> Array:
    """The tied actions, less those that another is as good as for the sender, whatever the posterior there."""
    if not isinstance(numbers.sender, AdditiveUtility):
        preferred = numbers.sender.preferred(*agent, numbers.action_counts[agent.receiver])
        return tied[~preferred[np.ix_(tied, tied)].any(axis=1)]
    share = numbers.sender.shares[agent.receiver]
    values = share[agent.type_ % len(share), tied]
    if affine and mean is not None:
        low, high = values[:, axis.lowest], values[:, axis.highest]
        return tied[[np.argmax(low + float(mean) * (high - low))]]
    no_worse = np.array([(values >= row).all(axis=1) for row in values])
    return tied[~(no_worse & (~no_worse.T | np.tri(len(tied), k=-1, dtype=bool))).any(axis=1)]


def explanation(found: Structure) -> str:
    """What an audit says about the signals that are kept."""
    count = sum(len(channel.cells) for channel in found.channels)
    ties = ", or ties with one that the sender likes at least as much" if found.ties_broken else ""
    return (
        f"Every action turns on the posterior mean of one feature of the state. So {count:,} signals are kept, each "
        f"obeyed between two walls. Any other is obeyed at no posterior{ties}."
    )
