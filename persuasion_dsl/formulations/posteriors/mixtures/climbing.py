"""A seeded local search for posteriors of a high reduced cost. It proves nothing."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP, LEAST_DIVISOR, NEGLIGIBLE, SLACK, TOLERANCE

from ....language.posteriors import Posteriors
from ...column_generation.local_search import CellProblem
from .columns import Columns, Quote

MOVES = 12  # that each climber tries in a step
MOST_ENTRIES = 20_000  # climbers × states
MOST_CORNERS = 20  # LPs in a round
MOST_DIFFERENCED = 300  # states


class Climbers:
    """Moves many posteriors uphill at once, each among those at which its recommendation is obeyed."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self._random = columns, np.random.default_rng(0)
        self._most = max(4, MOST_ENTRIES // len(columns.prior))
        self._cell = CellProblem(columns.channel) if columns.channel.sizes.max() > 1 else None

    def _heights(self, posteriors: Array, advice: Array, quote: Quote) -> Array:
        return self.columns.reduced_costs(Posteriors.of(posteriors), advice, quote)

    def starts(self, sent: Array, advice: Array, quote: Quote, fresh: int) -> tuple[Array, Array]:
        """Some of the posteriors that are sent, the best of many random ones, and corners of their cells."""
        columns, kept = self.columns, self._random.permutation(len(sent))[: self._most]
        sent, advice = sent[kept], advice[kept]
        if not fresh:
            return sent, advice
        drawn = np.zeros((min(MOVES * fresh, 4 * self._most), len(columns.prior)))
        drawn[:, columns.possible] = columns.channel.random_posteriors(len(drawn), self._random)
        drawn[drawn < TOLERANCE * drawn.max(axis=1, keepdims=True)] = 0
        drawn /= drawn.sum(axis=1, keepdims=True)
        told, obeyed = columns.responses(drawn)
        heights = np.where(obeyed, self._heights(drawn, told, quote), -np.inf)
        best = np.argsort(-heights)[: min(fresh, self._most, np.count_nonzero(obeyed))]
        found = [*zip(sent, advice), *zip(drawn[best], told[best]), *self._corners(sent, advice, quote)]
        return np.array([own for own, _ in found]).reshape(-1, len(columns.prior)), np.array([a for _, a in found], int)

    def _corners(self, sent: Array, advice: Array, quote: Quote) -> list[tuple[Array, int]]:
        """The best corners of some cells if the formulas were linear, with points on the way to them."""
        columns, states, found = self.columns, self.columns.possible, []
        if self._cell is None:
            return []
        if len(columns.channel.agents) == 1:
            columns.placed(np.arange(columns.channel.sizes[0])[:, None])
        linear = quote.weights @ columns.linear - quote.states
        others = self._random.permutation(len(columns.advice))[:MOST_CORNERS]
        for start, own in [*zip(sent[:MOST_CORNERS], advice), *((None, own) for own in others)]:
            slopes = linear[own, states] + sum(w * f.when_certain[states] for w, f in columns.priced(quote)[0])
            if start is not None and len(states) <= MOST_DIFFERENCED:
                nudged = np.tile(start, (len(states), 1))
                nudged[np.arange(len(states)), states] += TOLERANCE
                slopes = self._heights(nudged, np.full(len(states), own), quote)
            with suppress(SolveError):
                corner = np.zeros(len(columns.prior))
                slopes = (slopes - slopes.mean()) / (np.ptp(slopes) or 1)
                corner[states] = np.maximum(self._cell.best(columns.advice[own], slopes)[0], 0)
                steps = [corner] if start is None else [start + share * (corner - start) for share in (1, 0.3, 0.03)]
                found += [(step, own) for step in steps]
        return found

    def _targets(self, here: Array) -> Array:
        """For each row: a certainty, or itself without a state, with that moved to another, shaken, or another row."""
        rows, random, possible = np.arange(len(here)), self._random, self.columns.possible
        kinds, into = random.integers(5, size=len(here)), random.choice(possible, len(here))
        out = (random.random(here.shape) * (here > 0)).argmax(axis=1)
        targets = here * (kinds != 0)[:, None]
        targets[rows, out] *= kinds > 2
        targets[rows, into] += (kinds == 0) + (kinds == 2) * here[rows, out]
        targets[kinds == 3] *= np.exp(random.normal(size=targets[kinds == 3].shape))
        targets[kinds == 4] = here[random.integers(len(here), size=np.count_nonzero(kinds == 4))]
        totals = targets.sum(axis=1, keepdims=True)
        return np.where(totals > 0, targets / np.maximum(totals, LEAST_DIVISOR), here)

    def climbed(self, posteriors: Array, advice: Array, quote: Quote, steps: int, least: float) -> tuple[Array, Array]:
        """The posteriors after so many steps, and their reduced costs. A step must gain more than `least`."""
        posteriors, every, told = posteriors.copy(), np.arange(len(advice)), np.repeat(advice, MOVES)
        heights, strides = self._heights(posteriors, advice, quote), np.full(len(advice), 0.1)
        cells = [(told == own, self.columns.facets(own).T) for own in np.unique(advice)] if self._cell else []
        for _ in range(steps):
            here = np.repeat(posteriors, MOVES, axis=0)
            targets = self._targets(here)
            shares = np.minimum(np.repeat(strides, MOVES) * 10 ** self._random.uniform(-2, 1.5, len(here)), 1)
            for rows, facets in cells:
                room, end = np.maximum(here[rows] @ facets, 0), targets[rows] @ facets
                reach = np.where(end < -NEGLIGIBLE, room / np.maximum(room - end, LEAST_DIVISOR), 1)
                shares[rows] = np.minimum(shares[rows], reach.min(axis=1, initial=1))
            tried = (1 - shares[:, None]) * here + shares[:, None] * targets
            likelihoods = tried / np.maximum(self.columns.prior, LEAST_DIVISOR)
            tried[likelihoods < SLACK * likelihoods.max(axis=1, keepdims=True)] = 0  # No LP could work with less.
            reached = self._heights(tried, told, quote)
            best = every * MOVES + reached.reshape(-1, MOVES).argmax(axis=1)
            better = reached[best] > heights + least
            posteriors[better], heights[better] = tried[best[better]], reached[best[better]]
            strides = np.maximum(np.where(better, shares[best], strides / 10), GAP)
        return posteriors, heights
