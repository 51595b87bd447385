"""The data of column generation, as arrays: each channel's payoffs and facets, the limits on outcomes, and prices.

A posterior here is the reference weights times a signal's probabilities, scaled to sum to 1, on the states whose weight
is positive.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.cells import less_margin
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import LEAST_DIVISOR

from ...language.arrays import equal_places
from ...language.game import Game, bounded_outcomes, scaled
from ...language.senders import AdditiveUtility
from ...language.type_prior import Agent
from ...problems.problem import Problem


class Limit(NamedTuple):
    """One side of a bound on an outcome, as `factor × E[utility] <= most`."""

    utility: AdditiveUtility
    factor: float
    most: float


class Prices(NamedTuple):
    """The restricted master's duals, for one channel.

    A posterior's reduced cost is `sender_weight` × its value, less its cost at these prices. It can improve the master
    only if that is positive.
    """

    states: Array
    limits: Array
    sender_weight: float  # 0 in phase one, which seeks any feasible scheme, and then 1


def limits_of(game: Game) -> list[Limit]:
    """The bounds on the game's outcomes, one side at a time, each scaled to a span of 1."""
    found = []
    for outcome in bounded_outcomes(game).values():
        lowest, above = scaled(game).shifted(outcome.utility)
        span = float(above.bounds()[1].max()) or 1.0
        assert isinstance(above, AdditiveUtility)
        for sign, side in ((-1, outcome.at_least), (1, outcome.at_most)):
            if side is not None:
                found.append(Limit(above, sign / span, sign * float(side - lowest) / span))
    return found


class ChannelPayoffs:
    """One channel's payoffs and obedience rows. It stands for the channels at `places`, which have the same numbers."""

    def __init__(self, game: Game, agents: Sequence[Agent], limits: Sequence[Limit]) -> None:
        self.numbers = numbers = scaled(game)
        self.agents = agents
        self.places: list[int] = []
        self.states = np.flatnonzero(numbers.reference > 0)
        self.reference = numbers.reference[self.states]
        self.tilt = numbers.prior[self.states] / self.reference  # takes a posterior to the sender's weights
        self.sizes = np.array([numbers.action_counts[receiver] for receiver, _ in agents])
        self.offered = np.arange(self.sizes.max()) < self.sizes[:, None]  # [agent, action]
        self.gains = self._padded([numbers.gains[receiver][type_] for receiver, type_ in agents])
        sender = numbers.sender
        self.shares = self._shares(sender) if isinstance(sender, AdditiveUtility) else None
        uses = [limit.factor * self._shares(limit.utility) for limit in limits]
        self.uses = np.array(uses).reshape(len(limits), *self.gains.shape)  # [limit, agent, action, state]

        # A facet is one obedience row: this agent, told this, does not prefer that rival.
        pairs = self.offered[:, :, None] & self.offered[:, None] & ~np.eye(self.sizes.max(), dtype=bool)
        self.who, self.told, self.rival = np.nonzero(pairs)
        self.leads = self.gains[self.who, self.told] - self.gains[self.who, self.rival]  # [facet, state]
        if numbers.margins is not None:
            margins = np.array([numbers.margins[receiver][type_][self.states] for receiver, type_ in agents])
            self.leads = less_margin(self.leads, margins[self.who])
        largest = np.abs(self.leads).max(axis=1, keepdims=True)
        self.facets = self.leads / np.where(largest > 0, largest, 1)
        self.can_bind = (self.facets < 0).any(axis=1)

    def _padded(self, tables: Sequence[Array]) -> Array:
        """Stack tables as [agent, action, state], with zeros for the actions that an agent lacks."""
        padded = np.zeros((*self.offered.shape, len(self.states)))
        padded[self.offered] = np.vstack(tables)[:, self.states]
        return padded

    def _shares(self, utility: AdditiveUtility) -> Array:
        """Each agent's term [agent, action, state] of an additive utility, per unit of posterior."""
        probabilities, shares = self.numbers.type_probabilities, utility.shares
        return self.tilt * self._padded([probabilities[r][k] * shares[r][k % len(shares[r])] for r, k in self.agents])

    def facets_of(self, signal: Array) -> Array:
        """A mask of the facets that bound a signal's cell: the posteriors at which it is obeyed."""
        return (signal[self.who] == self.told) & self.can_bind

    def responses(self, posteriors: Array) -> Array:
        """A best response [posterior, agent] of each agent to each posterior."""
        utilities = (posteriors @ self.gains.reshape(-1, len(self.states)).T).reshape(-1, *self.offered.shape)
        return np.where(self.offered, utilities, -np.inf).argmax(axis=2)

    def summed(self, table: Array, signals: Array) -> Array:
        """Sum table[agent, action, state] over the agents, at the actions of each signal. Returns [signal, state]."""
        chosen = signals[:, :, None] == np.arange(self.offered.shape[1])
        return chosen.reshape(len(signals), -1).astype(float) @ table.reshape(-1, len(self.states))

    def values(self, signals: Array) -> Array:
        """The sender's values [signal, state]."""
        if self.shares is not None:
            return self.summed(self.shares, signals)
        return self.numbers.sender_values(signals)[:, self.states] * self.tilt

    def priced_shares(self, prices: Prices) -> Array:
        """The part of the reduced cost that is a sum over agents, as [agent, action, state]."""
        charges = np.tensordot(prices.limits, self.uses, 1)
        return -charges if self.shares is None else prices.sender_weight * self.shares - charges

    def random_posteriors(self, count: int, generator: np.random.Generator) -> Array:
        """Draw posteriors from nearly certain to nearly even, since optimal ones often lie on a face of the simplex."""
        shapes = np.exp(generator.uniform(np.log(min(0.3, 1.5 / len(self.states))), np.log(2), (count, 1)))
        weights = generator.gamma(shapes, size=(count, len(self.states))) + LEAST_DIVISOR
        return weights / weights.sum(axis=1, keepdims=True)


def distinct_channels(problem: Problem, limits: Sequence[Limit]) -> list[ChannelPayoffs]:
    """One ChannelPayoffs for each group of channels that have the same numbers."""

    def key(channel: ChannelPayoffs) -> tuple[bytes, ...]:
        tables = (channel.sizes, channel.gains, channel.leads, channel.uses, channel.shares)
        return tuple(table.tobytes() for table in tables if table is not None)

    game = problem.game
    channels = [ChannelPayoffs(game, agents, limits) for agents in problem.concept.agents_by_channel(game)]
    groups = equal_places(map(key, channels))
    for places in groups:
        channels[places[0]].places = places
    return [channels[places[0]] for places in groups]
