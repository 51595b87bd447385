"""The parts of a learner's state, written in the game's own terms and checked against the game when read.

Nothing here refers to a program's columns, a basis or the order of a list that a solver found. Readers raise
ValueError, which `resume` reports with the file's name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array

from ...language.arrays import padded
from ...language.game import Game
from ...language.observations import position, read_profile, type_names
from ...language.receivers import Profile
from ...language.senders.closures import Closure
from ...policies import Menus, Policy
from ...policies.checks import Doubt
from ...policies.scheme import Scheme
from ...problems.problem import Problem
from .. import Json

Checked = TypeVar("Checked", bound=Policy)


def finite(values: ArrayLike, shape: tuple[int, ...], what: str, least: float = -np.inf) -> Array:
    """Stored numbers as an array, checked to have this shape and be finite and at least `least`."""
    found = np.array(values, float)
    if found.shape != shape:
        raise ValueError(f"{what} must have the shape {shape}, not {found.shape}")
    if not np.isfinite(found).all():
        raise ValueError(f"{what} must be finite")
    if (found < least).any():
        raise ValueError(f"{what} must be at least {least:g}")
    return found


def whole(value: object, what: str) -> int:
    """A stored number, checked to be an integer from 0 up. `what` names it in the error."""
    if type(value) is not int or value < 0:
        raise ValueError(f"{what} must be a whole number from 0 up, not {value!r}")
    return value


def write_by_profile(game: Game, profiles: Iterable[Profile], values: Iterable[float]) -> list[Json]:
    """A number for each type profile, as JSON that names the types."""
    return [{"types": type_names(game, profile), "value": value} for profile, value in zip(profiles, values)]


def read_by_profile(game: Game, entries: list[Json], what: str) -> dict[Profile, float]:
    """The reverse of `write_by_profile`."""
    found = {read_profile(game, entry["types"]): entry["value"] for entry in entries}
    if len(found) < len(entries):
        raise ValueError(f"{what} name a type profile twice")
    return found


def read_vector(game: Game, profiles: Sequence[Profile], entries: list[Json], what: str) -> Array:
    """What `write_by_profile` wrote, as a number for each of `profiles`, in their order."""
    found = read_by_profile(game, entries, what)
    if found.keys() != set(profiles):
        raise ValueError(f"{what} must cover exactly the game's {len(profiles)} type profiles")
    return finite([found[profile] for profile in profiles], (len(profiles),), what)


def persuasive(policy: Checked) -> Checked:
    """Return the policy if every type would obey it, and otherwise raise ValueError."""
    try:
        with suppress(Doubt):  # Learners work to the solver's tolerance.
            policy.check()
    except SolveError as error:
        reason = str(error).replace("the solver's answer", "its scheme").replace("the solver's", "its")
        raise ValueError(reason) from None
    return policy


def write_scheme(scheme: Scheme) -> Json:
    """A scheme as JSON, with its receivers, actions and states by name."""
    players = zip(scheme.game.receivers, scheme.recommendations)
    return {
        "signals": {
            p.name: [[p.actions[action] for action in row] for row in signals.tolist()] for p, signals in players
        },
        "draws": scheme.draws.tolist(),
        "given": dict(zip(scheme.game.states, scheme.probabilities.T.tolist())),
    }


def write_policy(policy: Policy) -> Json:
    """A scheme or menus as JSON, under a key that says which."""
    return {"menus": policy.as_dict()} if isinstance(policy, Menus) else {"scheme": write_scheme(policy)}


def read_policy(problem: Problem, saved: Json, closure: Callable[[], Closure]) -> Policy:
    """The policy that `write_policy` wrote, checked to be persuasive in this problem."""
    if problem.concept.has_menus:
        return persuasive(Menus(problem.game, read_menus(problem.game, saved["menus"]), closure()))
    return read_scheme(problem.game, saved["scheme"])


def read_scheme(game: Game, saved: Json) -> Scheme:
    """The scheme that `write_scheme` wrote, checked to be persuasive in this game."""
    recommendations = []
    for player in game.receivers:
        rows = [[position(player.actions, told, "action") for told in row] for row in saved["signals"][player.name]]
        recommendations.append(finite(rows, (len(rows), len(player.types)), f"{player.name}'s signals").astype(int))
    count = len(saved["draws"])
    draws = finite(saved["draws"], (count, len(game.receivers)), "a scheme's draws", 0)
    if (draws % 1).any() or (draws >= [len(signals) for signals in recommendations]).any():
        raise ValueError("a scheme draws a signal that it does not list")
    probabilities = finite([saved["given"][state] for state in game.states], (len(game.states), count), "chances", 0)
    return persuasive(Scheme(game, tuple(recommendations), draws.astype(int), np.ascontiguousarray(probabilities.T)))


def read_menus(game: Game, saved: Json) -> Array:
    """The probabilities [agent, state, action] that `Menus.as_dict` wrote."""
    blocks = []
    for player in game.receivers:
        menu, shape = saved[player.name], (len(player.types), len(game.states), len(player.actions))
        rows = [[[menu[type_][at][told] for told in player.actions] for at in game.states] for type_ in player.types]
        blocks.append(finite(rows, shape, f"the chances in {player.name}'s menu", 0))
    return padded(blocks, 0.0)
