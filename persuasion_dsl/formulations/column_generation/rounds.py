"""The loop of column generation: solve the restricted master, price, and add the signals with a positive reduced cost.

Posteriors average to the prior, so in every round

    the game's optimum ≤ the master's optimum + Σ over channels of (total reference weight × largest reduced cost)

The loop ends when that bound meets the master's optimum. With a margin or bounds on outcomes, phase one first seeks a
feasible scheme in the same way.
"""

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
from .master import MasterDual, MasterSolution
from .payoffs import distinct_channels, limits_of
from .pricing import PricingProblem
from .senders import smallest_linearisation

# In small LPs. A round that finds nothing is tried again with more, up to so many per obedience row and state.
FIRST_EFFORT, EFFORT_PER_COEFFICIENT, MOST_EFFORT = 30, 3, 4_000
# With more states, a first pool that could disclose each of them would cost more than all the rounds after it.
MOST_DISCLOSED = 30
SEARCH_SHARE = 0.6  # of the time left; the rest is for the bound


def _share_of(solver: Solver, share: float) -> Solver:
    """The solver with its deadline brought forward, to leave it this share of the remaining time."""
    now = time.monotonic()
    return solver if solver.deadline is None else replace(solver, deadline=now + share * (solver.deadline - now))


class ColumnGeneration:
    """The state of the loop. `solution` is the master's latest, and `upper` bounds the sender's scaled value."""

    def __init__(self, request: Request) -> None:
        self._request, limits = request, limits_of(request.game)
        self.channels = distinct_channels(request.problem, limits)
        self._searches = [
            Enumeration(channel) if can_enumerate(channel) else LocalSearch(channel) for channel in self.channels
        ]
        self._pricing_problems: dict[int, PricingProblem] = {}
        needs_phase_one = limits or scaled(request.game).margins
        self._master = MasterDual(self.channels, limits, sender_weight=0.0 if needs_phase_one else 1.0)
        self._baseline_signals = []  # the responses to silence and to full disclosure
        for place, channel in enumerate(self.channels):
            certain = np.eye(len(channel.states))[: 0 if len(channel.states) > MOST_DISCLOSED else None]
            self._baseline_signals.append(channel.responses(np.vstack([channel.reference, certain])))
            for signal in self._baseline_signals[-1]:
                self._master.add(place, signal, for_good=True)
        self.upper = math.inf
        self.state_prices = scaled(request.game).sender.bounds()[1]  # scaled; without limits they bound every prior
        self.solution: MasterSolution = self._master.solve(None)

    def signals(self, place: int) -> Array:
        """One channel's signals that the best scheme so far sends, with those of the baselines."""
        return np.unique(np.vstack([self.solution.sent[place], self._baseline_signals[place]]), axis=0)

    def pricing_problem(self, place: int) -> PricingProblem:
        """One channel's pricing problem, at the latest prices."""
        if place not in self._pricing_problems:
            linearisation = smallest_linearisation(scaled(self._request.game))
            assert linearisation is not None
            self._pricing_problems[place] = PricingProblem(self._request, self.channels[place], linearisation.add)
        self._pricing_problems[place].price(self.solution.prices[place])
        return self._pricing_problems[place]

    @property
    def closed(self) -> bool:
        return self.upper <= self.solution.value + GAP

    def _can_improve(self) -> bool:
        """Whether more signals could help."""
        return not self.closed if self._master.sender_weight else self.solution.value < -SLACK

    def stages(self, solver: Solver) -> Iterator[None]:
        """Run the loop, yielding whenever there is a better scheme or bound. Raises TimeLimitError if time runs out."""
        if not self._master.sender_weight:
            self._find_any_scheme(solver)
        numbers = scaled(self._request.game)
        self.upper = float(numbers.prior @ numbers.sender.bounds()[1])
        first = True
        while self._can_improve():
            self._search(_share_of(solver, SEARCH_SHARE))
            yield
            if first and self._can_improve():
                self._price_relaxed(_share_of(solver, 0.5))
                first = False
                yield
            if self._can_improve():
                moved = self._price_exactly(solver)
                yield
                if not moved:
                    return
        if first:
            yield

    def _find_any_scheme(self, solver: Solver) -> None:
        """Run phase one: add signals until the master is feasible, or raise InfeasibleError."""
        while self._can_improve():
            self._search(_share_of(solver, SEARCH_SHARE))
            if self._can_improve() and (not self._price_exactly(solver) or self.upper < -10 * GAP):
                if self.solution.value < -GAP:
                    raise InfeasibleError("no signals that are obeyed make up a scheme")
                break  # Too near to call, so solving the restricted master decides.
        self._master.restart(1.0)
        self.solution = self._master.solve(None)

    def _search(self, solver: Solver) -> None:
        """Price by local search or enumeration, and add what is found, until nothing is or time runs out."""
        sizes = [search.payoffs.facets.size for search in self._searches if isinstance(search, LocalSearch)]
        effort, most_effort = FIRST_EFFORT, min(MOST_EFFORT, EFFORT_PER_COEFFICIENT * max(sizes, default=0))
        with suppress(TimeLimitError):
            while self._can_improve():
                by_channel = zip(self._searches, self.solution.prices, self.solution.sent)
                found = [
                    (place, signal)
                    for place, (search, prices, sent) in enumerate(by_channel)
                    for signal in search.search(prices, sent, effort, solver.seconds_left)
                    if not self._master.holds(place, signal)
                ]
                if found:
                    self._master.thin(self.solution.value)
                    for place, signal in found:
                        self._master.add(place, signal)
                    self.solution = self._master.solve(solver.seconds_left())
                    effort = max(FIRST_EFFORT, effort // 2)
                elif effort < most_effort:
                    effort = min(4 * effort, most_effort)
                else:
                    break
        enumerations = [search for search in self._searches if isinstance(search, Enumeration)]
        if len(enumerations) == len(self._searches):
            self._tighten_bound([search.bound(prices) for search, prices in zip(enumerations, self.solution.prices)])

    def _tighten_bound(self, reduced_costs: list[float], *, on_average: bool = False) -> None:
        """Lower `upper` by the inequality above, given a bound on each channel's reduced costs.

        One that holds only `on_average` says nothing of other priors, so it gives no state prices.
        """
        masses = [len(channel.places) * channel.reference.sum() for channel in self.channels]
        excesses = np.maximum(reduced_costs, 0)
        upper, prior = self.solution.value + float(np.dot(masses, excesses)), scaled(self._request.game).prior
        self.upper = min(self.upper, upper)
        if self._master.sender_weight and not on_average and upper < prior @ self.state_prices:
            self.state_prices = np.zeros(len(prior))
            for channel, prices, excess in zip(self.channels, self.solution.prices, excesses):
                self.state_prices[channel.states] += len(channel.places) * (prices.states + excess)

    def _price_relaxed(self, solver: Solver) -> None:
        """Get a first bound from the LP relaxations of the pricing problems."""
        with suppress(TimeLimitError):
            reduced_costs = []
            for place in range(len(self.channels)):
                solver.seconds_left()
                reduced_costs.append(self.pricing_problem(place).relaxed(solver))
            self._tighten_bound(reduced_costs, on_average=True)

    def _price_exactly(self, solver: Solver) -> bool:
        """Solve the pricing problems, tighten the bound and add their signals. False if a repeat would add nothing."""
        if not solver.takes_integers:
            solver = Solver(deadline=solver.deadline)
        results = []
        for place, sent in enumerate(self.solution.sent):
            solver.seconds_left()
            share = _share_of(solver, 1 / (len(self.channels) - place))
            results.append(self.pricing_problem(place).solve(share, sent[0] if len(sent) else None))
        self._tighten_bound([result.bound for result in results])
        if self._master.sender_weight and self.closed:
            return False
        moved = not all(result.finished for result in results)
        for place, (bound, signal, finished, reduced_cost) in enumerate(results):
            # A search that the user's options cut short may end on a signal that adds nothing.
            if signal is not None and bound > SLACK and (reduced_cost > SLACK or bound - reduced_cost <= GAP):
                if finished and self._master.holds(place, signal):
                    self._pricing_problems[place].exclude(signal)
                self._master.add(place, signal, for_good=True)
                moved = True
        self.solution = self._master.solve(None)
        return moved
