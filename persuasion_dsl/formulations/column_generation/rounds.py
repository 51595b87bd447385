"""Growing a pool of signals until a bound meets its value."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, TimeLimitError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP, SLACK

from ...language.game import scaled
from ..request import Request
from .enumeration import Enumeration, can_enumerate
from .local_search import LocalSearch
from .master import MasterDual, Priced
from .payoffs import distinct_channels, limits_of
from .pricing import PricingProblem
from .senders import smallest_way

# In small LPs. A round that finds nothing is tried again with more, up to so many per obedience row and state.
FIRST_EFFORT, EFFORT_PER_COEFFICIENT, MOST_EFFORT = 30, 3, 4_000
# With more states, a first pool that could disclose each of them would cost more than all the rounds after it.
MOST_DISCLOSED = 30
SEARCH_SHARE = 0.6  # of the time left; the rest is for the bound


def _share_of(solver: Solver, share: float) -> Solver:
    now = time.monotonic()
    return solver if solver.deadline is None else replace(solver, deadline=now + share * (solver.deadline - now))


class ColumnGeneration:
    """`upper` bounds the sender's scaled value, and `priced` is the pool's latest answer."""

    def __init__(self, request: Request) -> None:
        self._request, limits = request, limits_of(request.game)
        self.channels = distinct_channels(request.problem, limits)
        self._searches = [Enumeration(own) if can_enumerate(own) else LocalSearch(own) for own in self.channels]
        self._separations: dict[int, PricingProblem] = {}
        self._pool = MasterDual(self.channels, limits, worth=0.0 if limits or scaled(request.game).margins else 1.0)
        self._plain = []  # the responses to silence and to full disclosure
        for place, own in enumerate(self.channels):
            certain = np.eye(len(own.states))[: 0 if len(own.states) > MOST_DISCLOSED else None]
            self._plain.append(own.responses(np.vstack([own.reference, certain])))
            for signal in self._plain[-1]:
                self._pool.add(place, signal, for_good=True)
        self.upper = math.inf
        self.priced: Priced = self._pool.solve(None)

    def signals(self, place: int) -> Array:
        """Those that the best scheme so far needs."""
        return np.unique(np.vstack([self.priced.sent[place], self._plain[place]]), axis=0)

    def separation(self, place: int) -> PricingProblem:
        """At the latest prices."""
        if place not in self._separations:
            way = smallest_way(scaled(self._request.game))
            assert way is not None
            self._separations[place] = PricingProblem(self._request, self.channels[place], way.state)
        self._separations[place].price(self.priced.prices[place])
        return self._separations[place]

    @property
    def closed(self) -> bool:
        return self.upper <= self.priced.value + GAP

    def _wanting(self) -> bool:
        """Whether more signals could help."""
        return not self.closed if self._pool.worth else self.priced.value < -SLACK

    def stages(self, solver: Solver) -> Iterator[None]:
        """Pause whenever there is a better scheme or bound to report. Running out of time raises TimeLimitError."""
        if not self._pool.worth:
            self._find_any_scheme(solver)
        numbers = scaled(self._request.game)
        self.upper = float(numbers.prior @ numbers.sender.bounds()[1])
        first = True
        while self._wanting():
            self._search(_share_of(solver, SEARCH_SHARE))
            yield
            if first and self._wanting():
                self._relax(_share_of(solver, 0.5))
                first = False
                yield
            if self._wanting():
                moved = self._separate(solver)
                yield
                if not moved:
                    return
        if first:
            yield

    def _find_any_scheme(self, solver: Solver) -> None:
        while self._wanting():
            self._search(_share_of(solver, SEARCH_SHARE))
            if self._wanting() and (not self._separate(solver) or self.upper < -10 * GAP):
                if self.priced.value < -GAP:
                    raise InfeasibleError("no signals that are obeyed make up a scheme")
                break  # So near that the pool's own program must say.
        self._pool.restart(1.0)
        self.priced = self._pool.solve(None)

    def _search(self, solver: Solver) -> None:
        sizes = [own.payoffs.facets.size for own in self._searches if isinstance(own, LocalSearch)]
        effort, most = FIRST_EFFORT, min(MOST_EFFORT, EFFORT_PER_COEFFICIENT * max(sizes, default=0))
        with suppress(TimeLimitError):
            while self._wanting():
                found = [
                    (place, signal)
                    for place, (own, prices, sent) in enumerate(
                        zip(self._searches, self.priced.prices, self.priced.sent)
                    )
                    for signal in own.search(prices, sent, effort, solver.seconds_left)
                    if not self._pool.holds(place, signal)
                ]
                if found:
                    self._pool.thin(self.priced.value)
                    for place, signal in found:
                        self._pool.add(place, signal)
                    self.priced = self._pool.solve(solver.seconds_left())
                    effort = max(FIRST_EFFORT, effort // 2)
                elif effort < most:
                    effort = min(4 * effort, most)
                else:
                    break
        sieves = [own for own in self._searches if isinstance(own, Enumeration)]
        if len(sieves) == len(self._searches):
            self._bound([sieve.most(prices) for sieve, prices in zip(sieves, self.priced.prices)])

    def _bound(self, surpluses: list[float]) -> None:
        """A scheme is worth the cost of the prior at any prices, plus the surplus of its posteriors."""
        masses = [len(own.places) * own.reference.sum() for own in self.channels]
        self.upper = min(self.upper, self.priced.value + float(np.dot(masses, np.maximum(surpluses, 0))))

    def _relax(self, solver: Solver) -> None:
        with suppress(TimeLimitError):
            surpluses = []
            for place in range(len(self.channels)):
                solver.seconds_left()
                surpluses.append(self.separation(place).relaxed(solver))
            self._bound(surpluses)

    def _separate(self, solver: Solver) -> bool:
        """Tighten the bound, and add what that finds. False if another round would do the same again."""
        if not solver.takes_integers:
            solver = Solver(deadline=solver.deadline)
        findings = []
        for place, sent in enumerate(self.priced.sent):
            solver.seconds_left()
            share = _share_of(solver, 1 / (len(self.channels) - place))
            findings.append(self.separation(place).solve(share, sent[0] if len(sent) else None))
        self._bound([finding.most for finding in findings])
        if self._pool.worth and self.closed:
            return False
        moved = not all(finding.finished for finding in findings)
        for place, (most, signal, finished, surplus) in enumerate(findings):
            # A search that the user's options cut short may end on a signal that adds nothing.
            if signal is not None and most > SLACK and (surplus > SLACK or most - surplus <= GAP):
                if finished and self._pool.holds(place, signal):
                    self._separations[place].exclude(signal)
                self._pool.add(place, signal, for_good=True)
                moved = True
        self.priced = self._pool.solve(None)
        return moved
