"""Learners as users drive them: `propose`, then `observe`, round after round."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError, SolveError

from ..language.conditioning import wide_range
from ..language.entries import ModelWarning, Names
from ..language.game import Game, scaled
from ..language.observations import per_receiver, position, read_profile
from ..language.receivers import Profile
from ..policies.scheme import Scheme, Signal
from .action_hedge import ActionHedge
from .checkpoints import read_checkpoint, write_checkpoint
from .menu_learners import Ftrl, MenuGradient
from .migration import FROM_FORMAT_ONE, Context
from .no_regret import Rounds
from .stored import whole
from .strategies import Ogd, Reaction, Scrible, Settings, Strategy

STRATEGIES: dict[str, type[Strategy]] = {
    "ogd": Ogd,
    "scrible": Scrible,
    "action-hedge": ActionHedge,
    "ftrl": Ftrl,
    "menu-gradient": MenuGradient,
}
FEEDBACK = ("full", "partial", "reporting")


def learners_for(game: Game, feedback: str) -> list[str]:
    """The default comes first."""
    if feedback not in FEEDBACK:
        raise InputError(Names(FEEDBACK, "feedback").unknown(str(feedback)))
    reporting = ["ogd"] * (len(game.receivers) == 1) + ["menu-gradient", "ftrl"]
    return {"full": ["ogd"], "partial": ["action-hedge", "scrible"], "reporting": reporting}[feedback]


def chosen_learner(game: Game, feedback: str, name: str | None) -> str:
    fitting = learners_for(game, feedback)
    name = fitting[0] if name is None else Names(STRATEGIES, "learner").match(name)
    if name not in fitting:
        raise InputError(
            f"the learner {name!r} does not fit {feedback} feedback on this game; choose from {', '.join(fitting)}"
        )
    return name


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


@overload
def learner(game: Game, feedback: Literal["partial"], name: str | None = None, **settings: Any) -> ActionLearner: ...
@overload
def learner(
    game: Game, feedback: Literal["full", "reporting"], name: str | None = None, **settings: Any
) -> TypeLearner: ...
@overload
def learner(game: Game, feedback: str, name: str | None = None, **settings: Any) -> Any: ...
def learner(  # type: ignore[misc]
    game: Game,
    feedback: str,
    name: str | None = None,
    *,
    horizon: int | None = None,
    seed: int = 0,
    solver: str | None = None,
    options: Mapping[str, Any] | None = None,
    step: float | None = None,
    method: str = "auto",
) -> Any:
    """A learner for "full", "partial" or "reporting" feedback. Without a horizon it runs for as long as it is fed."""
    name = chosen_learner(game, feedback, name)
    if step is not None and not step > 0:
        raise InputError(f"the step must be positive, not {step}")
    if method != "auto" and name != "ftrl":
        raise InputError("only ftrl has a choice of method")
    if (wide := wide_range(game)) is not None and wide.abrupt:
        warnings.warn(f"{wide.reason}; learners work in floating point and may miss the small ones", ModelWarning, 2)
    settings = Settings(game, feedback, horizon, seed, Solver.within(None, solver, options), step, method)
    return (ActionLearner if feedback == "partial" else TypeLearner)(name, settings)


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


def stored_arguments(saved: dict[str, Any], path: str | os.PathLike[str]) -> dict[str, Any]:
    """With defaults for settings that are newer than the file. A setting that is newer than us is refused."""
    given, known = saved["learner"].get("arguments"), list(inspect.signature(learner).parameters.values())[1:]
    if not isinstance(given, dict) or not isinstance(given.get("name"), str) or "feedback" not in given:
        raise InputError(f"{path}: this checkpoint is damaged; it does not say which learner it holds")
    defaults = {parameter.name: parameter.default for parameter in known}
    unknown = [f"setting {key!r}" for key in given if key not in defaults]
    unknown += [f"learner {given['name']!r}"] * (given["name"] not in STRATEGIES)
    if unknown:
        raise InputError(f"{path}: this release has no {unknown[-1]}; upgrade persuasion-dsl")
    return defaults | {"options": {}} | given


def describe(sender: Learner) -> dict[str, Any]:
    return {
        "arguments": arguments_of(sender),
        "rounds": sender.rounds,
        "proposed": sender.proposal is not None,
        "state": sender._strategy.state(),
    }


def rebuild(game: Game, saved: dict[str, Any], path: str | os.PathLike[str], profiles: Sequence[Profile] = ()) -> Any:
    """The learner in what `read_checkpoint` returned. `profiles` are the types that a simulation faces."""
    arguments, own = stored_arguments(saved, path), saved["learner"]
    lost: list[str] = []
    try:
        sender, state = learner(game, **arguments), own["state"]
        sender.rounds = whole(own["rounds"], "its rounds")
        if saved["format"] == 1:
            played = list(zip(profiles, saved["run"]["expected"], saved["run"]["realised"])) if profiles else []
            state, lost = FROM_FORMAT_ONE[sender.name](sender._strategy, state, Context(bool(own["proposed"]), played))
        sender._strategy.restore(state, sender.rounds)
        if own["proposed"]:
            sender.propose()
    except KeyError as error:
        raise InputError(f"{path}: this checkpoint cannot be resumed: it lacks {error}") from None
    except (TypeError, ValueError, IndexError, OverflowError, InputError) as error:
        raise InputError(f"{path}: this checkpoint cannot be resumed: {error}") from None
    except SolveError as error:
        raise SolveError(f"{path}: this checkpoint cannot be resumed: {error}") from None
    if lost:
        warnings.warn(f"{path}: this checkpoint is of format 1, and {'; '.join(lost)}", ModelWarning, 3)
    return sender


def resume(game: Game, path: str | os.PathLike[str]) -> Any:
    """The learner that was saved to `path`, for the same game."""
    return rebuild(game, read_checkpoint(path, game), path)
