"""Where a simulation's types come from. The whole sequence is fixed before the first round."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from itertools import islice

import numpy as np

from persuasion_solvers.errors import InputError, LimitError

from ...language.game import Game, scaled
from ...language.observations import read_profile, read_type_log
from ...language.receivers import Profile
from ..live.learner import Named

ADVERSARIES = ("prior", "switching", "cyclic")
DEFAULT_ROUNDS = 1_000
BLOCK = 1_024  # An extension draws whole blocks, so that its types do not depend on its length.
MOST_TYPES = 20_000_000  # rounds × receivers

TypeSource = str | os.PathLike[str] | Iterable[Named]


def type_sequence(
    game: Game, types: TypeSource, rounds: int | None, seed: int, horizon: int | None = None
) -> list[Profile]:
    """The type profile of each round.

    `types` is one of ADVERSARIES, the path of a CSV file, or an iterable of type profiles by name.
    An adversary paces itself by the `horizon` that the run began with, so that a longer run has the same start.
    """
    most = MOST_TYPES // len(game.receivers)
    if isinstance(types, str) and types in ADVERSARIES:
        rounds = rounds or DEFAULT_ROUNDS
        _check_length(rounds, most)
        return _by_adversary(game, types, rounds, seed, min(horizon or rounds, rounds))
    if isinstance(types, str | os.PathLike):
        given = read_type_log(game, types)[:rounds]
    else:
        too_many = most + 1  # The iterable may never end.
        given = _by_name(game, islice(types, min(rounds or too_many, too_many)))
    needed = rounds or 1
    if len(given) < needed:
        raise InputError(f"there are types for {len(given):,} rounds, not {needed:,}; ask for fewer rounds")
    _check_length(len(given), most)
    return given


def _check_length(rounds: int, most: int) -> None:
    if rounds > most:
        raise LimitError(f"a simulation of this game keeps at most {most:,} rounds; drive a `learner` in your own loop")


def _by_name(game: Game, named: Iterable[Named]) -> list[Profile]:
    profiles = []
    for number, types in enumerate(named, 1):
        try:
            profiles.append(read_profile(game, types))
        except InputError as error:
            raise InputError(f"round {number}: {error}") from None
    return profiles


def _by_adversary(game: Game, adversary: str, rounds: int, seed: int, horizon: int) -> list[Profile]:
    if adversary == "prior":
        blocks = [scaled(game).draw_profiles(horizon, np.random.default_rng([seed, 1]))]
        for start in range(horizon, rounds, BLOCK):
            blocks.append(scaled(game).draw_profiles(BLOCK, np.random.default_rng([seed, 1, start])))
        return [tuple(profile) for profile in np.concatenate(blocks)[:rounds].tolist()]
    choices = _choices(game)
    if adversary == "switching":
        switch = horizon // 3
        return [choices[0]] * switch + [choices[-1]] * (rounds - switch)
    stretch = math.isqrt(horizon)
    return [choices[(now // stretch) % len(choices)] for now in range(rounds)]


def _choices(game: Game) -> list[Profile]:
    """The model's profiles; or else everybody's first type, then its second, and so on, staying at its last."""
    if game.profiles:
        return list(game.profiles)
    sizes = [len(player.types) for player in game.receivers]
    return [tuple(min(type_index, size - 1) for size in sizes) for type_index in range(max(sizes))]
