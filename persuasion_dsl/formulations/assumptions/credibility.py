"""The sender's best equilibrium when its promise holds with probability C (Lipnowski, Ravid and Shishkin, 2022).

After a failed promise the sender sends only messages that pay it the most, say s. So no message pays more than s, and
those that pay s have probability at least 1 − C in every state. For each level s among the payoffs v(t) of the signals:

    maximise    Σ_θ μ_θ Σ_t φ_θ(t) min(v(t), s)
    subject to  φ is in the persuasive polytope                  (see `signals.program`)
                Σ {φ_θ(t) : v(t) ≥ s} ≥ 1 − C                    fallback, for each state θ

`policies.credible_scheme` turns the signals above s into messages that pay just s, with a receiver mixing if need be.
The value is that of the best level. The rows of a level a with the objective of a level b bound all the levels from a
to b, so the search halves ranges of levels, and takes the one with the highest bound first.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from persuasion_solvers.errors import InfeasibleError
from persuasion_solvers.expressions import coefficient, linear
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.tolerances import GAP, SUM_ROUNDING

from ...display.tables import number
from ...language.arrays import Number
from ...policies.credible_scheme import CredibleScheme, equilibrium, payoffs, reaching
from ...problems.assumptions import STANDARD
from ...problems.assumptions.credibility import WeakPromise
from ...problems.features import CERTIFICATE, CREDIBILITY, GAME_DATA, INFORMATIVE_TYPES, MARGIN, OUTCOME_BOUNDS, SIGNALS
from ...problems.support import Support
from ..families import Family
from ..method import Method
from ..program import Iterate
from ..reading import Reading
from ..request import Request
from ..signals.channels import Channel
from ..signals.program import PersuasionProgram
from ..terms import paired, total

FALLBACK = Family(
    "fallback",
    ("state",),
    "When the promise fails, the sender sends only signals that reach the level, so those have at least that chance.",
    "Σ {signal[θ, s] : v(s) ≥ level} ≥ 1 − credibility",
    r"\sum_{s : v(s) \geq \ell} \varphi_\theta(s) \geq 1 - C",
)
CAPPED_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility. A signal whose payoff v is above the level is diluted until it pays just that.",
    "Σ_θ prior(θ) Σ_s signal[θ, s] · min(v(s), level)",
    r"\sum_\theta \mu_\theta \sum_s \varphi_\theta(s) \min(v(s), \ell)",
)


class LevelSearch:
    """Best-first search among levels. Iterating gives ranges of them, and `bound` takes each one's optimum."""

    def __init__(self, first: int, last: int) -> None:
        # Each has minus its bound, its width, minus its first level, and whether the bound is its own.
        self._ranges: list[tuple[Number, int, int, bool]] = [(-math.inf, last - first, -first, False)]
        self.best = first  # once the iteration has ended

    def __iter__(self) -> Iterator[tuple[int, int]]:
        while True:
            bound, width, first, own = heapq.heappop(self._ranges)
            self.best, self._width = -first, width
            if not own:
                yield self.best, self.best + width
            elif width == 0:
                return
            else:
                heapq.heappush(self._ranges, (bound, width // 2, first, False))
                heapq.heappush(self._ranges, (bound, (width - 1) // 2, first - width // 2 - 1, False))

    def bound(self, optimum: Number) -> float:
        """Record the optimum of the last range, which is dropped if it has none. Returns a bound on all levels."""
        heapq.heappush(self._ranges, (-optimum, self._width, -self.best, True))
        return -float(self._ranges[0][0])


class CredibilityProgram(PersuasionProgram):
    """The program above. The model holds one level at a time, and after a solve the best."""

    iterates_are_feasible = True  # Only finished levels are yielded.
    prices_from_totals = False

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method)
        assert isinstance(self.problem.assumption, WeakPromise)
        self.title = f"the best level under {self.problem.assumption.words} ({self.concept.words})"
        self._credibility = self.problem.assumption.credibility
        self._payoffs = payoffs(self.numbers, self.channels[0].signals)
        levels = np.unique(self._payoffs)
        self._levels = levels[np.append(True, ~reaching(self.numbers, levels[:-1], levels[1:]))].tolist()
        # With full credibility the highest level caps nothing and asks nothing.
        self._level = self._first = len(self._levels) - 1 if self._credibility == 1 else 0
        self._near_jump = False
        self._state(self._first, self._first)

    def _list_signals(self, request: Request) -> list[Channel]:
        """As in the standard model: a signal that pays more is still no worse, so ties may be pruned."""
        return super()._list_signals(replace(request, problem=replace(request.problem, assumption=STANDARD)))

    def _state(self, first: int, last: int, less: Number = 0) -> None:
        """Give the model the rows of one level, at `less` credibility, and the objective of another."""
        (signal,), rows = self.signal, self.rows(FALLBACK)
        high = signal[reaching(self.numbers, self._payoffs, self._levels[first])]
        for state, column in zip(self.game.states, high.T):
            rows[state] = linear(total(column)) >= coefficient(min(1 - self._credibility + less, Fraction(1)))
        capped = np.outer(np.minimum(self._payoffs, self._levels[last]), self.numbers.prior)
        self.set_objective(CAPPED_UTILITY, linear(paired(capped, signal)))

    def _settle(self, level: int) -> None:
        self._level, payoff = level, number(self.numbers.in_user_units(self._levels[level]))
        self.remarks[:] = [
            f"There is one LP for each level of the sender's payoff, {len(self._levels):,} in all. This is that of the "
            f"best level, {payoff}, which is what the sender gets when its promise fails."
        ]

    def _solved(self, live: LiveModel, first: int, last: int, less: Number = 0) -> Optimum | None:
        """The optimum of what `_state` states, or None if no scheme meets its rows."""
        self._state(first, last, less)
        live.reread(list(self.rows(FALLBACK).values()))
        try:
            *_, final = super().iterates(live)
        except InfeasibleError:
            if first == self._first:  # Silence meets these rows, so the solver is wrong.
                raise
            return None
        return final.optimum

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        """Search the levels, yielding the best answer so far. The last is that of the best level."""
        search, best, most = LevelSearch(self._first, len(self._levels) - 1), None, -math.inf
        chances, prior = self.signal[0], self.numbers.prior.astype(float)
        for first, last in search:
            if (optimum := self._solved(live, first, last)) is None:
                continue
            upper = search.bound(optimum.inner + optimum.error / float(self.numbers.unit))
            capped = np.minimum(self._payoffs, self._levels[first]).astype(float)
            if (value := capped @ Reading.of(live, optimum).values(chances) @ prior) > most + SUM_ROUNDING:
                best, most, self._level = optimum, value, first
            assert best is not None
            yield Iterate(best, float(self.numbers.in_user_units(upper)))
        # The solver's tolerance can admit a level that is just out of reach, and the value would then be far off.
        level = search.best
        near_jump = 0 < self._credibility < 1 and self._solved(live, level, level, GAP) is None
        if (optimum := self._solved(live, level, level)) is None:
            raise InfeasibleError("the solver lost a level that it had found")
        self._near_jump = near_jump
        self._settle(level)
        yield Iterate(optimum, optimum.objective + optimum.error)

    def choose_exactly(self, optimum: Callable[[], Fraction]) -> None:
        search = LevelSearch(self._first, len(self._levels) - 1)
        for first, last in search:
            self._state(first, last)
            with suppress(InfeasibleError):
                search.bound(optimum())
        self._state(search.best, search.best)
        self._settle(search.best)

    def read(self, reading: Reading) -> CredibleScheme:
        level = self._levels[self._level]
        found = equilibrium(super().read(reading).tidied(), self._credibility, level if reading.exact else float(level))
        return replace(found, near_jump=self._near_jump and not reading.exact)

    def certificate(self, reading: Reading) -> None:  # type: ignore[override]
        """The duals of one level say nothing of the others."""


LEVELS = Support(
    SIGNALS | (GAME_DATA - {INFORMATIVE_TYPES}) | {CREDIBILITY, CERTIFICATE},
    {
        MARGIN: "the best equilibrium may need a receiver to be indifferent, and to mix",
        OUTCOME_BOUNDS: "a sender whose promise has failed would not keep to it",
    },
)
METHODS = tuple(Method(name, ("persuasion", "public"), CredibilityProgram, LEVELS) for name in ("prune", "enumerate"))
