"""The loop that generates posteriors: solve the master, and add posteriors with a positive reduced cost.

The signals' probabilities sum to 1, so at any prices

    the game's optimum ≤ the prices' dual objective + the greatest reduced cost of any posterior

`peaks` bounds the last term where `regions` can say where to look. Elsewhere the search is local, with no bound.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, SolveError
from persuasion_solvers.tolerances import COARSE, DRIFT, GAP, NEGLIGIBLE, SLACK, SUM_ROUNDING, TIGHT

from ....language.posteriors import Posteriors
from ....policies.noise import value_span
from ...request import Request
from ..peaks import MOST_PIECES, find_peaks
from .climbing import Climbers
from .columns import Columns, Quote
from .merging import merged
from .pool import PosteriorPool, SignalMix
from .regions import regions_of

# Without a time limit, how long the global and the local search may take.
GLOBAL_SECONDS, LOCAL_SECONDS = 60, 5
GRACE_SECONDS, LONGEST_SOLVE = 0.2, 3_600  # for one LP
LOCAL_ROUNDS, FRESH_STARTS, STEPS = 150, 30, 12
PATIENCE = 8  # rounds of local search in a row that gain nothing
POLISHING_ROUNDS, POLISHING_STEPS, MOST_STATES_POLISHED = 25, 6, 50
ROUGH_PIECES = 20_000
TANGENTS_EVERY, MOST_ENTRIES_DIFFERENCED = 6, 5_000_000
RARE = 0.001  # a prior


class PosteriorGeneration:
    """The state of the loop. `upper` bounds the sender's gain over the floors, and the prices `proof` show it."""

    def __init__(self, request: Request) -> None:
        self.columns = columns = Columns(request.problem)
        self.regions = regions_of(columns, request.solver.seconds_left)
        self.offset = float(columns.prior @ columns.floors)
        self.upper = math.inf
        self.proof: Quote | None = None
        self.stopped_after: float | None = None  # seconds, if its own limit ended it
        self._climbers, self._pricings = Climbers(columns), 0
        seeking = bool(len(columns.most)) or columns.numbers.margins is not None
        self.pool = PosteriorPool(columns, value_span(columns.game, self.offset), seeking=seeking)
        plain = np.zeros((len(columns.possible) + 1, len(columns.prior)))
        plain[0], plain[1 + np.arange(len(columns.possible)), columns.possible] = columns.prior, 1
        advice, obeyed = columns.responses(plain)
        self.plain = SignalMix(plain[obeyed] > 0, advice[obeyed])  # silence, and each certainty
        self.pool.add(Posteriors.of(plain), advice, obeyed, for_good=True)

    @property
    def span(self) -> float:
        return 1.0 if self.pool.seeking else value_span(self.columns.game, self.offset + self.pool.value)

    def _is_done(self) -> bool:
        pool = self.pool
        return pool.value > -SLACK / 10 if pool.seeking else self.upper - pool.value <= 3 * GAP * self.span

    def stages(self, solver: Solver) -> Iterator[None]:
        """Run the loop, yielding after each round that has a scheme. Raises TimeLimitError if time runs out."""
        pool, seconds = self.pool, LOCAL_SECONDS if self.regions is None else GLOBAL_SECONDS
        self._solver, self._deadline = solver, solver.deadline or time.monotonic() + seconds
        pool.solve()
        if pool.seeking:
            for _ in self._rounds():
                pass
            if self.upper < -SLACK:
                raise InfeasibleError("no mixture of posteriors meets the margin and the bounds")
            if pool.value < -GAP:
                raise SolveError(
                    "the search found no scheme that meets the margin and the bounds, but there may be one"
                )
            pool.seeking, self.upper, self.proof = False, math.inf, None
            pool.restart()
            pool.solve()
        yield
        yield from self._rounds()
        if self._is_late() and not self._is_done():
            self.stopped_after = seconds
        elif len(self.columns.possible) <= MOST_STATES_POLISHED:
            self._polish()

    def _is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def _solved(self) -> bool:
        """Solve the master again. If that fails or outlasts the deadline, the scheme and the bound so far stand."""
        try:
            self.pool.solve(min(max(self._deadline - time.monotonic(), GRACE_SECONDS), LONGEST_SOLVE))
        except SolveError:
            return False
        return True

    def _rounds(self) -> Iterator[None]:
        pool, rounds, idle = self.pool, 0, 0
        while not self._is_done() and not (pool.seeking and self.upper < -SLACK):
            self._solver.seconds_left()
            if self._is_late():
                return
            before = pool.value
            added = self._climb(FRESH_STARTS, STEPS) if self.regions is None else self._price()
            if not (self._solved() if added else self.regions is None):
                if not self._is_done():
                    self._solver.seconds_left()
                return
            yield
            rounds, idle = rounds + 1, 0 if pool.value > before + TIGHT * self.span else idle + 1
            patience = PATIENCE + len(self.columns.possible)
            if self.regions is None and (idle >= patience or rounds >= LOCAL_ROUNDS + patience):
                return

    def _price(self) -> int:
        """Search at the master's prices, briefly and then at length, until a posterior is added or the bound is met."""
        quote, added = self.pool.quote, 0
        self._pricings += 1
        if self._pricings % TANGENTS_EVERY == 1 and (tangents := self._tangents()) is not None:
            added = self._search(tangents, ROUGH_PIECES)
        for pieces in (ROUGH_PIECES, MOST_PIECES):
            if not self._is_done() and (found := self._search(quote, pieces)):
                return added + found
        return added

    def _tangents(self) -> Quote | None:
        """The highest of the tangent planes at the sent posteriors. Few signals leave the master's own prices open."""
        columns, (chances, advice), states = self.columns, self.pool.sent(), self.columns.possible
        if self.pool.seeking or len(advice) >= len(states) or chances.size * len(states) > MOST_ENTRIES_DIFFERENCED:
            return None
        prices = np.zeros(len(columns.prior))
        unpriced, planes = Quote(self.pool.quote.weights, prices), []
        for joint, own in zip(chances * columns.prior, advice):
            heights = []
            for step in (0, DRIFT, 2 * DRIFT):
                nudged = np.tile((1 - step) * joint / joint.sum(), (len(states), 1))
                nudged[np.arange(len(states)), states] += step
                heights.append(columns.reduced_costs(Posteriors.of(nudged), np.full(len(states), own), unpriced))
            planes.append(heights[0] + (4 * heights[1] - 3 * heights[0] - heights[2]) / (2 * DRIFT))
        prices[states] = np.max(planes, axis=0)
        near = columns.prior @ prices - columns.prior @ self.pool.quote.states < self.span  # not so beside a jump
        return Quote(unpriced.weights, prices) if near and np.ptp(prices) < self.span / COARSE else None

    def _search(self, quote: Quote, pieces: int) -> int:
        """Search every region, lower the bound, and add the posteriors that would help. Returns how many were new."""
        assert self.regions is not None
        columns, pool, states = self.columns, self.pool, len(self.columns.possible)
        gap = (SLACK if pool.seeking else GAP) * self.span
        # The LP cannot see an error in a rare state's price. Raising that price costs the bound next to nothing.
        rare = (columns.prior > 0) & (columns.prior < RARE / states)
        lift = np.divide(gap / 100 / states, columns.prior, out=np.zeros(len(rare)), where=rare)
        quote = quote._replace(states=quote.states + lift)
        formulas, prices = columns.priced(quote)
        simplices, advice = self.regions(prices)
        if not len(advice):
            raise InfeasibleError("no signal is obeyed at any posterior")
        most, pieces = 8 + 4 * states, pieces + 100 * len(advice)
        peaks = find_peaks(formulas, simplices, gap, deadline=self._deadline, share=0.5, most=most, most_pieces=pieces)
        excess = peaks.upper
        if (upper := pool.cost(quote) + excess) < self.upper:
            self.upper, self.proof = upper, quote._replace(states=quote.states + excess)
        gains = columns.reduced_costs(peaks.posteriors, advice[peaks.owners], pool.quote)
        return pool.add(peaks.posteriors, advice[peaks.owners], gains > gap / 10)

    def _climb(self, fresh: int, steps: int) -> int:
        columns, pool, least = self.columns, self.pool, NEGLIGIBLE * self.span
        sent = pool.sent()
        joint = sent.chances * columns.prior
        starts, advice = self._climbers.starts(joint / joint.sum(axis=1, keepdims=True), sent.advice, pool.quote, fresh)
        if not len(advice):
            return 0
        found, heights = self._climbers.climbed(starts, advice, pool.quote, steps, least)
        return pool.add(Posteriors.of(found), advice, heights > least)

    def _polish(self) -> None:
        """A value that is right to a gap leaves the posteriors wrong by about its square root, so climb from them."""
        idle = 0
        for _ in range(POLISHING_ROUNDS):
            if self._is_late() or idle == 2:
                return
            idle = 0 if self._climb(0, POLISHING_STEPS) else idle + 1
            if not self._solved():
                return

    def best(self) -> SignalMix:
        """The master's signals, with twins merged."""
        return merged(self.columns, self.pool.sent(), SUM_ROUNDING * self.span)
