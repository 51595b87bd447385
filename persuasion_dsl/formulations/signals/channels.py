"""Listing the signals that each channel can be sent.

A channel is the agents who hear one signal: one receiver's types, or everybody in public. A signal recommends an action
to each of them, and its cell is the set of posteriors at which all of them obey.

Agents that can occur in a common state are in one part of the channel. Two parts never hear a signal in the same state,
so each part's signals are listed alone, and the channel's k-th signal is the k-th of every part.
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
from ...language.type_prior import Agent, occurring_together
from ...policies.json_form import Json
from ...problems.features import ALL_ROWS, AMBIGUITY, FEW_SIGNALS, GAME_DATA, MARGIN, OUTCOME_BOUNDS, REGRET, SIGNALS
from ...problems.support import Support
from ..request import Request
from ..sizes import ASK_FOR_TYPES

MOST_SIGNALS = 20_000
# With more than three states each listed signal takes LPs, so column generation takes over at this many.
MOST_WORTH_LISTING = 2_000

# Tie pruning: of the signals that are obeyed at the same posteriors, keep only those that the sender likes best.
TIE_PRUNING = Support(
    SIGNALS | GAME_DATA | {FEW_SIGNALS, AMBIGUITY, REGRET, ALL_ROWS},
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
    parts: Sequence[Channel] = ()  # if it has several; one with fewer signals than the channel repeats its last


def _occurs(game: Game, agents: Sequence[Agent]) -> Array:
    """[agent, state]: whether the state leaves the agent's type possible."""
    tables = [game.receivers[receiver].likelihood for receiver, _ in agents]
    everywhere = [True] * len(game.states)
    return np.array([table[agent.type_] if table else everywhere for table, agent in zip(tables, agents)], bool)


def _parts(game: Game, agents: Sequence[Agent]) -> list[list[Agent]]:
    """The agents, in groups that are connected by occurring in a common state."""
    if all(game.receivers[receiver].likelihood is None for receiver, _ in agents):
        return [list(agents)]
    return [[agents[place] for place in places] for places in occurring_together(_occurs(game, agents))]


def every_signal_count(game: Game, agents: Sequence[Agent]) -> int:
    """In how many ways each agent can be recommended an action."""
    return math.prod(len(game.receivers[receiver].actions) for receiver, _ in agents)


def signal_count(game: Game, agents: Sequence[Agent]) -> int:
    """How many signals a channel needs before pruning, which is as many as its largest part has."""
    return max(every_signal_count(game, part) for part in _parts(game, agents))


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

    def pruned(agents: Sequence[Agent], states: Array) -> Channel:
        possible = states & (numbers.reference > 0)
        if not possible.any():  # These types never occur, so any advice will do.
            return Channel(agents, np.zeros((1, len(agents)), int), every_signal_count(game, agents), None)
        # With one agent there is nothing exponential to prune, and each probe is an LP.
        if len(agents) == 1 and (request.proving or states.sum() > 3):
            return every_signal(game, agents)
        preferred = None
        if break_ties:
            preferred = [numbers.sender.preferred(r, k, numbers.action_counts[r]) for r, k in agents]
        # Copies of a receiver share their gains, and so their cells.
        key = (id(numbers.gains[agents[0].receiver]), states.tobytes(), *(table.tobytes() for table in preferred or ()))
        if key not in known:
            known[key] = _cells(request, agents, preferred, states)
        if not known[key].usable:
            raise InfeasibleError("no signal is obeyed at any posterior")
        signals = np.array([cell.choices for cell in known[key].usable])
        return Channel(agents, signals, every_signal_count(game, agents), known[key])

    def listed(agents: Sequence[Agent]) -> Channel:
        if len(parts := _parts(game, agents)) == 1:
            return pruned(agents, np.ones(len(game.states), bool))
        return _side_by_side(game, agents, [pruned(part, _occurs(game, part).max(axis=0)) for part in parts])

    return [listed(agents) for agents in request.concept.agents_by_channel(game)]


def _side_by_side(game: Game, agents: Sequence[Agent], parts: Sequence[Channel]) -> Channel:
    """The channel whose k-th signal is the k-th of each part."""
    order = np.arange(max(len(part.signals) for part in parts))
    told = {agent: own.take(order, mode="clip") for part in parts for agent, own in zip(part.agents, part.signals.T)}
    signals = np.stack([told[agent] for agent in agents], axis=1)
    return Channel(agents, signals, every_signal_count(game, agents), None, parts)


def _cells(request: Request, agents: Sequence[Agent], preferred: list[Array] | None, states: Array) -> Cells:
    numbers = scaled(request.game)
    possible = states & (numbers.reference > 0)
    try:
        return enumerate_cells(
            [numbers.gains[receiver][type_][:, possible] for receiver, type_ in agents],
            margins=None if numbers.margins is None else [numbers.margins[r][k][possible] for r, k in agents],
            most=MOST_WORTH_LISTING if request.has_fallback and states.sum() > 3 else MOST_SIGNALS,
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
    for part in channel.parts:
        yield from refutations(game, part)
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
