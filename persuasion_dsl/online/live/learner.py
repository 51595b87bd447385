"""Learners as users drive them: `propose`, then `observe`, round after round."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeVar, cast

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...language.observations import per_receiver, position, read_profile
from ...policies import Menus, Policy
from ...policies.scheme import Scheme, Signal
from ..checkpoints.files import write_checkpoint
from ..documents import Json
from ..learners.strategy import Reaction, Settings
from ..learners.table import STRATEGIES
from ..rounds import Rounds

Offer = TypeVar("Offer", bound=Policy)
Named = str | Sequence[str] | Mapping[str, str]  # a name per receiver: by its name, in order, or lone for a lone one
Heard = Mapping[str, str]  # a Signal, or a copy of one
Signals = Heard | Sequence[Heard] | Mapping[str, Heard]


class Learner(Rounds[Offer]):
    """A sender who learns, from `learner` or `resume`. Call `propose`, and then `observe`, round after round.

    Under full feedback, `observe(types)` takes the receivers' types, and under type reporting their reports. Under
    partial feedback it is `observe(state, signals, actions)`. A call that is refused changes nothing.

    Attributes:
        name: Which learner it is, such as "ogd".
        game: The game that it plays.
        feedback: "full", "partial" or "reporting".
        rounds: How many it has observed.
        proposal: What `propose` returned, until the round is observed; otherwise None.

    Example:
        >>> from persuasion_dsl import learner, load
        >>> sender = learner(load("shoppers"), "full")
        >>> signals = sender.propose().draw("fancy")
        >>> sender.observe({"shopper": "parent"})
        >>> sender
        <Learner 'ogd' under full feedback, after 1 rounds>
    """

    def __init__(self, name: str, settings: Settings) -> None:
        super().__init__(settings.horizon, settings.seed)
        self.name, self.game, self.feedback = name, settings.game, settings.feedback
        self._settings = settings
        self._strategy = STRATEGIES[name](settings)

    def __repr__(self) -> str:
        return f"<Learner {self.name!r} under {self.feedback} feedback, after {self.rounds:,} rounds>"

    def propose(self) -> Offer:
        """This round's Scheme, or its Menus under type reporting."""
        generator = self._generator()
        policy = replace(self._strategy.propose(generator), generator=generator)
        return self._offer(cast(Offer, policy))

    @property
    def guarantee(self) -> str:
        """What `bound` computes, before it is multiplied by the span of the sender's utility."""
        return self._strategy.guarantee

    def bound(self, rounds: int | None = None) -> float | None:
        """A bound on regret, in the user's units. None if no bound holds, and `guarantee` then says why.

        Args:
            rounds: After how many rounds; by default, those so far.
        """
        bound = self._strategy.bound(self.rounds if rounds is None else rounds)
        return None if bound is None else scaled(self.game).unit * bound

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint that `resume` continues from, even between `propose` and `observe`.

        Args:
            path: The JSON file, which is replaced in one step.
        """
        write_checkpoint(path, self.game, {"learner": describe(self)})


class TypeLearner(Learner[Offer]):
    """Under full feedback or type reporting."""

    def observe(self, types: Named) -> None:
        """End the round.

        Args:
            types: The receivers' types, or their reports: by receiver's name, in order, or a lone name for a lone
                receiver.
        """
        self._pending()
        self._strategy.observe(read_profile(self.game, types))
        self._finish()


class FullLearner(TypeLearner[Scheme]):
    """Proposes a Scheme, and then sees the types."""

    feedback: Literal["full"]


class ReportingLearner(TypeLearner[Menus]):
    """Proposes Menus, and then sees the reports."""

    feedback: Literal["reporting"]


class ActionLearner(Learner[Scheme]):
    """Under partial feedback. Nothing here accepts a type."""

    feedback: Literal["partial"]

    def observe(self, state: str, signals: Signals, actions: Named) -> None:
        """End the round.

        Args:
            state: The state of nature.
            signals: What the scheme's `draw` returned.
            actions: What each receiver did: by receiver's name, in order, or a lone name for a lone receiver.
        """
        scheme, game = self._pending(), self.game
        at = position(game.states, state, "state")
        named = zip(game.receivers, per_receiver(game, actions, "actions"))
        played = np.array([position(player.actions, action, "action") for player, action in named])
        types = _fitting_types(game, _recommendations(scheme, at, signals), played)
        utility = float(scaled(game).sender.in_state(played[None], at)[0])
        self._strategy.observe(Reaction(game, types, utility))
        self._finish()


# A type checker tells these apart by `feedback`.
AnyLearner = FullLearner | ReportingLearner | ActionLearner


def _recommendations(scheme: Scheme, state: int, signals: Signals) -> Array:
    """The action that these signals recommend to each type of each receiver."""
    heard = per_receiver(scheme.game, [signals] if isinstance(signals, Signal) else signals, "signals")
    sent = [_signal_index(scheme, receiver, signal) for receiver, signal in enumerate(heard)]
    draws = np.flatnonzero((scheme.draws == sent).all(axis=1) & (scheme.chances[:, state] > 0))
    if not len(draws):
        raise InputError(f"this round's scheme never sends these signals in the state {scheme.game.states[state]!r}")
    return scheme.plays[draws[0]]


def _fitting_types(game: Game, told: Array, played: Array) -> tuple[Array, ...]:
    """For each receiver and each of its types, whether it was told to do what the receiver did."""
    numbers = scaled(game)
    types = tuple(own == action for own, action in zip(np.split(told, numbers.first_type[1:-1]), played))
    for player, fits, action in zip(game.receivers, types, played):
        if not fits.any():
            raise InputError(f"no type of {player.name} answers this signal with {player.actions[action]!r}")
    if game.profiles and not Reaction(game, types, 0.0).consistent.any():
        raise InputError("none of the model's profiles answers these signals with these actions")
    return types


def _signal_index(scheme: Scheme, receiver: int, signal: object) -> int:
    player = scheme.game.receivers[receiver]
    if isinstance(signal, Signal) and signal._scheme is scheme and signal._receiver == receiver:
        return signal.index
    if not isinstance(signal, Mapping) or set(signal) != set(player.types):
        raise InputError(f"the signal of {player.name} must map each of its types to an action, as `draw` returned it")
    told = [position(player.actions, signal[kind], "action") for kind in player.types]
    matches = np.flatnonzero((scheme.recommendations[receiver] == told).all(axis=1))
    if not len(matches):
        raise InputError(f"this round's scheme never sends {player.name} the signal {dict(signal)}")
    return int(matches[0])


def arguments_of(sender: Learner) -> Json:
    settings = sender._settings
    return {
        "feedback": sender.feedback,
        "name": sender.name,
        "horizon": sender.horizon,
        "seed": sender.seed,
        "solver": settings.solver.name,
        "options": dict(settings.solver.options),
        "step": settings.step,
        "method": settings.method,
    }


def describe(sender: Learner) -> Json:
    return {
        "arguments": arguments_of(sender),
        "rounds": sender.rounds,
        "proposed": sender.proposal is not None,
        "state": sender._strategy.state(),
    }
