"""Listing the signals that each channel can be sent.

A channel is the agents who hear one signal: one receiver's types, or everybody in public. A signal recommends an action
to each of them, and its cell is the set of posteriors at which all of them obey.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from persuasion_solvers.cells import Cells, enumerate_cells
from persuasion_solvers.errors import InfeasibleError, LimitError
from persuasion_solvers.problem import Array

from ...language.arrays import grid
from ...language.game import Game, scaled
from ...language.type_prior import Agent
from ...policies.json_form import Json
from ...problems.features import ALL_ROWS, GAME_DATA, MARGIN, OUTCOME_BOUNDS, SIGNALS
from ...problems.support import Support
from ..request import Request
from ..sizes import ASK_FOR_TYPES

MOST_SIGNALS = 20_000
# With more than three states each listed signal takes LPs, so column generation takes over at this many.
MOST_WORTH_LISTING = 2_000

# Tie pruning: of the signals that are obeyed at the same posteriors, keep only those that the sender likes best.
TIE_PRUNING = Support(
    SIGNALS | GAME_DATA | {ALL_ROWS},
    {
        MARGIN: "it leaves no ties to break",
        OUTCOME_BOUNDS: "the sender's favourite signal may be the one that breaks the bound",
    },
)


@dataclass(frozen=True)
class Channel:
    """The agents who hear one signal, and the signals that a program has variables for."""

    agents: Sequence[Agent]
    signals: Array  # [signal, agent] -> action
    possible: int  # how many signals there are before pruning
    cells: Cells | None  # None unless the signals were found by enumerating cells


def signal_count(game: Game, agents: Sequence[Agent]) -> int:
    return math.prod(len(game.receivers[receiver].actions) for receiver, _ in agents)


def _copies(game: Game, agents: Sequence[Agent]) -> set[int]:
    """The places of the agents that an anonymous sender cannot tell from the one before."""
    if not game.sender.anonymous:
        return set()
    gains = [scaled(game).gains[receiver] for receiver, _ in agents]
    return {
        place
        for place, table in enumerate(gains)
        if place and len(table) == 1 and np.array_equal(table, gains[place - 1])
    }


def every_signal(game: Game, agents: Sequence[Agent]) -> Channel:
    """The channel with all its signals, usable or not."""
    sizes = [len(game.receivers[receiver].actions) for receiver, _ in agents]
    return Channel(agents, grid(sizes), math.prod(sizes), None)


def usable_signals(request: Request) -> list[Channel]:
    """Each channel, with the signals that are obeyed at some posterior. For a proof, the others are refuted."""
    game, numbers = request.game, scaled(request.game)
    break_ties = TIE_PRUNING.covers(request.features)
    known: dict[tuple[object, ...], Cells] = {}
    found = []
    for agents in request.concept.agents_by_channel(game):
        # With one agent there is nothing exponential to prune, and each probe is an LP.
        if len(agents) == 1 and (request.proving or len(game.states) > 3):
            found.append(every_signal(game, agents))
            continue
        preferred = None
        if break_ties:
            preferred = [numbers.sender.preferred(r, k, numbers.action_counts[r]) for r, k in agents]
        # Copies of a receiver share their gains, and so their cells.
        key = (id(numbers.gains[agents[0].receiver]), *(table.tobytes() for table in preferred or ()))
        if key not in known:
            known[key] = _cells(request, agents, preferred)
        if not known[key].usable:
            raise InfeasibleError("no signal is obeyed at any posterior")
        signals = np.array([cell.choices for cell in known[key].usable])
        found.append(Channel(agents, signals, signal_count(game, agents), known[key]))
    return found


def _cells(request: Request, agents: Sequence[Agent], preferred: list[Array] | None) -> Cells:
    numbers = scaled(request.game)
    possible = numbers.reference > 0
    try:
        return enumerate_cells(
            [numbers.gains[receiver][type_][:, possible] for receiver, type_ in agents],
            margins=None if numbers.margins is None else [numbers.margins[r][k][possible] for r, k in agents],
            most=MOST_WORTH_LISTING if request.has_fallback and len(request.game.states) > 3 else MOST_SIGNALS,
            preferred=preferred,
            interchangeable=() if preferred is None else _copies(request.game, agents),
            refute=request.proving,
            check_time=request.solver.seconds_left,
        )
    except LimitError as error:
        raise LimitError(
            f"{error}; use fewer types, states or ties, or {ASK_FOR_TYPES}, which needs no such list"
        ) from None


def refutations(game: Game, channel: Channel) -> Iterator[Json]:
    """For a certificate: why each pruned prefix of recommendations is obeyed at no posterior."""
    units = scaled(game, True).units
    players = [game.receivers[receiver] for receiver, _ in channel.agents]
    for prefix, weights in channel.cells.refutations.items() if channel.cells else ():
        reasons = []
        for (place, rival), weight in weights.items():
            (receiver, type_), player = channel.agents[place], players[place]
            amount = Fraction(f"{weight:.13g}") / units[receiver][type_]
            row = {"receiver": player.name, "type": player.types[type_], "deviation": player.actions[rival]}
            reasons.append(row | {"weight": str(amount)})
        yield {"start": [player.actions[action] for player, action in zip(players, prefix)], "because": reasons}
