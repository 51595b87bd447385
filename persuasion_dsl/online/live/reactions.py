"""Reading what partial feedback shows: which types would have done as the receivers did."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeGuard

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...language.observations import per_receiver, position
from ...language.receivers import Player
from ...policies.base_scheme import SIGNALS_FORMAT, SIGNALS_KIND, BaseScheme
from ...policies.scheme import Signal
from ..learners.strategy import Reaction

Heard = Mapping[str, str]  # a Signal, or a copy of one
Signals = Heard | Sequence[Heard] | Mapping[str, Heard] | Mapping[str, object]  # the last is the stored form


class Unexplained(InputError):
    """The observation is well formed, but no type would have acted so."""


def read_reaction(game: Game, scheme: BaseScheme | None, state: str, signals: Signals, actions: object) -> Reaction:
    """The Reaction for a round's state, signals and actions. Raises Unexplained if no type fits them.

    Where the `scheme` that the signals came from is still at hand, it must be able to send them.
    """
    at = position(game.states, state, "state")
    named = zip(game.receivers, per_receiver(game, actions, "actions"))
    played = np.array([position(player.actions, action, "action") for player, action in named])
    heard = each_signal(game, signals)
    if scheme is None:
        plays = np.array([action for player, own in zip(game.receivers, heard) for action in _told(player, own)])
    else:
        plays = _recommendations(scheme, at, heard)
    sender = scaled(game).sender
    utility = None if sender.typed else float(sender.in_state(played[None], at)[0])
    reaction = Reaction(game, plays, played, _fitting_types(game, plays, played), utility)
    if game.profiles and not reaction.consistent.any():
        raise Unexplained("none of the model's profiles answers these signals with these actions")
    return reaction


def is_stored(signals: object) -> TypeGuard[Mapping[str, object]]:
    """Whether these are signals as `as_dict` writes them. A receiver may be called kind, but its signal is no text."""
    return isinstance(signals, Mapping) and not isinstance(signals, Signal) and signals.get("kind") == SIGNALS_KIND


def each_signal(game: Game, signals: object) -> list[object]:
    """One signal for each receiver, from any form that `observe` takes."""
    if is_stored(signals):
        if signals.get("format") != SIGNALS_FORMAT:
            raise InputError(f"this release reads stored signals of format {SIGNALS_FORMAT}; upgrade persuasion-dsl")
        signals = signals.get("signals")
    return per_receiver(game, [signals] if isinstance(signals, Signal) else signals, "signals")


def _recommendations(scheme: BaseScheme, state: int, heard: Sequence[object]) -> Array:
    """The action that these signals recommend to each type of each receiver."""
    sent = [_signal_index(scheme, receiver, signal) for receiver, signal in enumerate(heard)]
    draws = np.flatnonzero((scheme.draws == sent).all(axis=1) & (scheme.probabilities[:, state] > 0))
    if not len(draws):
        raise InputError(f"this round's scheme never sends these signals in the state {scheme.game.states[state]!r}")
    return scheme.plays[draws[0]]


def _fitting_types(game: Game, told: Array, played: Array) -> tuple[Array, ...]:
    """For each receiver and each of its types, whether it was told to do what the receiver did."""
    numbers = scaled(game)
    types = tuple(by_type == action for by_type, action in zip(np.split(told, numbers.first_agent[1:-1]), played))
    for player, fits, action in zip(game.receivers, types, played):
        if not fits.any():
            raise Unexplained(f"no type of {player.name} answers this signal with {player.actions[action]!r}")
    return types


def _signal_index(scheme: BaseScheme, receiver: int, signal: object) -> int:
    player = scheme.game.receivers[receiver]
    if isinstance(signal, Signal) and signal._scheme is scheme and signal._receiver == receiver:
        return signal.index
    told = _told(player, signal)
    matches = np.flatnonzero((scheme.recommendations[receiver] == told).all(axis=1))
    if not len(matches):
        raise InputError(f"this round's scheme never sends {player.name} the signal {signal}")
    return int(matches[0])


def _told(player: Player, signal: object) -> list[int]:
    """The action that a signal recommends to each type."""
    if not isinstance(signal, Mapping) or set(signal) != set(player.types):
        raise InputError(f"the signal of {player.name} must map each of its types to an action, as `draw` returned it")
    return [position(player.actions, signal[type_], "action") for type_ in player.types]
