"""Reading what partial feedback shows: which types would have done as the receivers did."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...language.observations import per_receiver, position
from ...policies.scheme import Scheme, Signal
from ..learners.strategy import Reaction

Heard = Mapping[str, str]  # a Signal, or a copy of one
Signals = Heard | Sequence[Heard] | Mapping[str, Heard]


class Unexplained(InputError):
    """The observation is well formed, but no type would have acted so."""


def read_reaction(scheme: Scheme, state: str, signals: Signals, actions: object) -> Reaction:
    """The Reaction for a round's state, signals and actions. Raises Unexplained if no type fits them."""
    game = scheme.game
    at = position(game.states, state, "state")
    named = zip(game.receivers, per_receiver(game, actions, "actions"))
    played = np.array([position(player.actions, action, "action") for player, action in named])
    types = _fitting_types(game, _recommendations(scheme, at, signals), played)
    sender = scaled(game).sender
    return Reaction(game, types, None if sender.typed else float(sender.in_state(played[None], at)[0]))


def _recommendations(scheme: Scheme, state: int, signals: Signals) -> Array:
    """The action that these signals recommend to each type of each receiver."""
    heard = per_receiver(scheme.game, [signals] if isinstance(signals, Signal) else signals, "signals")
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
    if game.profiles and not Reaction(game, types, None).consistent.any():
        raise Unexplained("none of the model's profiles answers these signals with these actions")
    return types


def _signal_index(scheme: Scheme, receiver: int, signal: object) -> int:
    player = scheme.game.receivers[receiver]
    if isinstance(signal, Signal) and signal._scheme is scheme and signal._receiver == receiver:
        return signal.index
    if not isinstance(signal, Mapping) or set(signal) != set(player.types):
        raise InputError(f"the signal of {player.name} must map each of its types to an action, as `draw` returned it")
    told = [position(player.actions, signal[type_], "action") for type_ in player.types]
    matches = np.flatnonzero((scheme.recommendations[receiver] == told).all(axis=1))
    if not len(matches):
        raise InputError(f"this round's scheme never sends {player.name} the signal {dict(signal)}")
    return int(matches[0])
