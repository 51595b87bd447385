"""Where a simulation's types come from. The whole sequence is fixed before the first round."""

from __future__ import annotations

import math
import os
from itertools import islice
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError, LimitError

from ...language.game import Game, scaled
from ...language.observations import read_profile, read_type_log
from ...language.receivers import Profile

ADVERSARIES = ("prior", "switching", "cyclic")
DEFAULT_ROUNDS = 1_000
MOST_TYPES = 20_000_000  # rounds × receivers


def type_sequence(game: Game, types: Any, rounds: int | None, seed: int) -> list[Profile]:
    """`types` is one of ADVERSARIES, the path of a CSV file, or an iterable of type profiles by name."""
    most = MOST_TYPES // len(game.receivers)
    if isinstance(types, str) and types in ADVERSARIES:
        given = None
    elif isinstance(types, str | os.PathLike):
        given = read_type_log(game, types)[:rounds]
    else:
        given = []
        for profile in islice(types, min(rounds or most + 1, most + 1)):
            try:
                given.append(read_profile(game, profile))
            except InputError as error:
                raise InputError(f"round {len(given) + 1}: {error}") from None
    if given is not None and len(given) < (rounds or 1):
        raise InputError(f"there are types for {len(given):,} rounds, not {rounds or 1:,}; ask for fewer rounds")
    rounds = len(given) if given else rounds or DEFAULT_ROUNDS
    if rounds > most:
        raise LimitError(f"a simulation of this game keeps at most {most:,} rounds; drive a `learner` in your own loop")
    if given:
        return given
    if types == "prior":
        return list(map(tuple, scaled(game).draw_profiles(rounds, np.random.default_rng([seed, 1])).tolist()))
    sizes = [len(player.types) for player in game.receivers]
    choices = list(game.profiles or (tuple(min(kind, size - 1) for size in sizes) for kind in range(max(sizes))))
    if types == "switching":
        return [choices[0]] * (rounds // 3) + [choices[-1]] * (rounds - rounds // 3)
    return [choices[now // math.isqrt(rounds) % len(choices)] for now in range(rounds)]
