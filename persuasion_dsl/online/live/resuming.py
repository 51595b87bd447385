"""`resume`: a learner from its checkpoint."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Sequence

from persuasion_solvers.errors import InputError

from ...language.entries import ModelWarning
from ...language.game import Game
from ...language.receivers import Profile
from .. import Json
from ..checkpoints.files import chosen_seed, read_checkpoint, resuming_from
from ..checkpoints.migration import FROM_FORMAT_ONE, Context, PastRound
from ..learners.stored import whole
from ..learners.table import STRATEGIES
from .learner import VOID, AnyLearner
from .proposals import read_record
from .starting import learner, restart


def stored_arguments(saved: Json, path: str | os.PathLike[str]) -> Json:
    """A checkpoint's arguments for `learner`, with defaults for those that are newer than the file.

    A setting or a learner that this release lacks is refused.
    """
    given = saved["learner"].get("arguments")
    if not isinstance(given, dict) or not isinstance(given.get("name"), str) or "feedback" not in given:
        raise InputError(f"{path}: this checkpoint is damaged; it does not say which learner it holds")
    parameters = inspect.signature(learner).parameters
    defaults = {name: own.default for name, own in parameters.items() if name not in ("game", "history", "status")}
    unknown = [f"setting {key!r}" for key in given if key not in defaults]
    if given["name"] not in STRATEGIES:
        unknown.append(f"learner {given['name']!r}")
    if unknown:
        raise InputError(f"{path}: this release has no {unknown[-1]}; upgrade persuasion-dsl")
    return defaults | {"options": {}} | given


def rebuild(
    game: Game,
    saved: Json,
    path: str | os.PathLike[str],
    profiles: Sequence[Profile] = (),
    status: Callable[[str], object] | None = None,
) -> AnyLearner:
    """Build the learner in what `read_checkpoint` returned. `profiles` are the types that a simulation faces."""
    arguments, stored = stored_arguments(saved, path), saved["learner"]
    if not profiles:  # It goes live, and a simulation's seed is for the simulation alone.
        arguments["seed"] = None if "run" in saved else chosen_seed(arguments, stored)
    lost: list[str] = []
    with resuming_from(path):
        sender, state = restart(game, arguments, status), stored["state"]
        sender.rounds = whole(stored["rounds"], "its rounds")
        sender.skipped = whole(stored.get("skipped", 0), "its skipped rounds")
        sender._departures = {key for key in VOID if stored.get(key)}
        sender._open.made = whole(stored.get("proposals", sender.rounds + sender.skipped), "its proposals")
        for unanswered in stored.get("unanswered", []):
            sender._open.add(read_record(sender.game, sender.name, unanswered))
        if "evidence" in stored:
            sender._evidence.restore(stored["evidence"])
        if saved["format"] == 1:
            played = (
                list(map(PastRound, profiles, saved["run"]["expected"], saved["run"]["realised"])) if profiles else []
            )
            state, lost = FROM_FORMAT_ONE[sender.name](
                sender._strategy, state, Context(bool(stored["proposed"]), played)
            )
        sender._strategy.restore(state, sender.rounds)
        if stored["proposed"]:
            generator = sender.propose().generator
            if generator is not None and "generator" in stored:  # so that the round's draws go on, and do not restart
                generator.bit_generator.state = stored["generator"]
    if lost:
        warnings.warn(f"{path}: this checkpoint is of format 1, and {'; '.join(lost)}", ModelWarning, 3)
    return sender


def resume(game: Game, path: str | os.PathLike[str], *, status: Callable[[str], object] | None = None) -> AnyLearner:
    """Continue a learner from its checkpoint, which is checked against the game.

    Its draws are fresh, unless `learner` was given a seed.

    Args:
        game: The game that it was playing, with the same parameters.
        path: A file from `Learner.save`, or the `checkpoint` of `learn`. It holds the settings, the margin too.
        status: Called with a line of text now and then, while a slow set-up lasts.

    Returns:
        The Learner. The file decides its feedback, so tell a type checker: `assert sender.feedback == "full"`.

    Example:
        >>> from persuasion_dsl import learner, load, resume
        >>> game = load("shoppers")
        >>> learner(game, "full").save("sender.json")
        >>> resume(game, "sender.json")
        <Learner 'ogd' under full feedback, after 0 rounds>
    """
    return rebuild(game, read_checkpoint(path, game), path, status=status)
