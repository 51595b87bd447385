"""Learners as users drive them: `propose`, then `observe`, round after round."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError

from ...language.game import scaled
from ...language.observations import per_receiver, position, read_profile
from ...policies.scheme import Scheme, Signal
from ..checkpoints.files import write_checkpoint
from ..learners.strategy import Reaction, Settings
from ..learners.table import STRATEGIES
from ..rounds import Rounds


class Learner(Rounds):
    def __init__(self, name: str, settings: Settings) -> None:
        super().__init__(settings.horizon, settings.seed)
        self.name, self.game, self.feedback = name, settings.game, settings.feedback
        self._settings, self._strategy = settings, STRATEGIES[name](settings)

    def __repr__(self) -> str:
        return f"<Learner {self.name!r} under {self.feedback} feedback, after {self.rounds:,} rounds>"

    def propose(self) -> Any:
        """This round's Scheme, or its Menus under type reporting."""
        generator = self._generator()
        return self._offer(replace(self._strategy.propose(generator), generator=generator))

    @property
    def guarantee(self) -> str:
        """What `bound` computes, before it is multiplied by the span of the sender's utility."""
        return self._strategy.guarantee

    def bound(self, rounds: int | None = None) -> float:
        """A bound on regret in the user's units; by default, after the rounds so far."""
        return scaled(self.game).unit * self._strategy.bound(self.rounds if rounds is None else rounds)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint that `resume` continues from, even between `propose` and `observe`."""
        write_checkpoint(path, self.game, {"learner": describe(self)})


class TypeLearner(Learner):
    """Under full feedback or type reporting."""

    def observe(self, types: Any) -> None:
        """The receivers' types, or their reports: by receiver's name, in order, or a lone name for a lone receiver."""
        self._pending()
        self._strategy.observe(read_profile(self.game, types))
        self._finish()


class ActionLearner(Learner):
    """Under partial feedback. Nothing here accepts a type."""

    def observe(self, state: str, signals: Any, actions: Any) -> None:
        """The state, the signals that were drawn, and the action that each receiver took."""
        scheme, game, numbers = self._pending(), self.game, scaled(self.game)
        at = position(game.states, state, "state")
        named = zip(game.receivers, per_receiver(game, actions, "actions"))
        played = np.array([position(player.actions, action, "action") for player, action in named])
        lone = isinstance(signals, Signal)
        sent = [
            _signal_index(scheme, r, own)
            for r, own in enumerate(per_receiver(game, [signals] if lone else signals, "signals"))
        ]
        draws = np.flatnonzero((scheme.draws == sent).all(axis=1) & (scheme.chances[:, at] > 0))
        if not len(draws):
            raise InputError(f"this round's scheme never sends these signals in the state {state!r}")
        told = scheme.plays[draws[0]]
        consistent = (told[numbers.listeners_in(numbers.profiles[0])] == played).all(axis=1)
        if not consistent.any():
            for player, own, action in zip(game.receivers, np.split(told, numbers.first_type[1:-1]), played):
                if action not in own:
                    raise InputError(f"no type of {player.name} answers this signal with {player.actions[action]!r}")
            raise InputError("none of the model's profiles answers these signals with these actions")
        self._strategy.observe(Reaction(consistent, float(numbers.sender.in_state(played[None], at)[0])))
        self._finish()


def _signal_index(scheme: Scheme, receiver: int, signal: Any) -> int:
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


def arguments_of(sender: Learner) -> dict[str, Any]:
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


def describe(sender: Learner) -> dict[str, Any]:
    return {
        "arguments": arguments_of(sender),
        "rounds": sender.rounds,
        "proposed": sender.proposal is not None,
        "state": sender._strategy.state(),
    }
