"""Which signals an audience can be sent.

An audience is the (receiver, type) pairs that hear the same signal: one receiver's types, or everybody in public.
A signal recommends an action to each of them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.cells import Cells, enumerate_cells
from persuasion_solvers.errors import LimitError
from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...language.scaling import grid
from ...language.senders.utility import AnonymousUtility

MOST_SIGNALS = 20_000


@dataclass(frozen=True)
class Pruning:
    """`break_ties` is unsafe under a user's rows; `refute` keeps the proofs that a certificate needs."""

    break_ties: bool = False
    refute: bool = False


@dataclass(frozen=True)
class Audience:
    listeners: Sequence[tuple[int, int]]
    signals: Array  # [signal, listener] -> action
    possible: int
    cells: Cells | None


def listeners_by_audience(game: Game, public: bool) -> list[list[tuple[int, int]]]:
    if public:
        return [scaled(game).listeners]
    return [[(receiver, kind) for kind in range(len(player.types))] for receiver, player in enumerate(game.receivers)]


def signal_count(game: Game, listeners: Sequence[tuple[int, int]]) -> int:
    return math.prod(len(game.receivers[receiver].actions) for receiver, _ in listeners)


def _copies(game: Game, listeners: Sequence[tuple[int, int]]) -> set[int]:
    """The listeners that an anonymous sender cannot tell from the one before."""
    if not isinstance(game.sender, AnonymousUtility):
        return set()
    utilities = [game.receivers[receiver].utility for receiver, _ in listeners]
    return {place for place, own in enumerate(utilities) if place and len(own) == 1 and own == utilities[place - 1]}


def audiences(game: Game, public: bool, pruning: Pruning | None, solver: Solver) -> list[Audience]:
    numbers, found = scaled(game), []
    known: dict[tuple[object, ...], Cells] = {}
    for listeners in listeners_by_audience(game, public):
        sizes, count = [numbers.action_counts[receiver] for receiver, _ in listeners], signal_count(game, listeners)
        # With one listener there is nothing exponential to prune, and each probe is an LP.
        if pruning is None or (len(listeners) == 1 and (pruning.refute or len(game.states) > 3)):
            found.append(Audience(listeners, grid(sizes), count, None))
            continue
        preferred = None
        if pruning.break_ties:
            preferred = [numbers.sender.preferred(receiver, size) for (receiver, _), size in zip(listeners, sizes)]
        key = (id(numbers.gains[listeners[0][0]]), *(table.tobytes() for table in preferred or ()))
        if key not in known:
            functions = [numbers.gains[receiver][kind][:, numbers.prior > 0] for receiver, kind in listeners]
            try:
                known[key] = enumerate_cells(
                    functions,
                    most=MOST_SIGNALS,
                    preferred=preferred,
                    interchangeable=_copies(game, listeners) if pruning.break_ties else (),
                    refute=pruning.refute,
                    check_time=solver.seconds_left,
                )
            except LimitError as error:
                raise LimitError(
                    f"{error}; use fewer types, states or ties, or --reporting, which needs no such list"
                ) from None
        found.append(Audience(listeners, np.array([cell.choices for cell in known[key].usable]), count, known[key]))
    return found
