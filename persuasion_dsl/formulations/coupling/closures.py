"""The concave closure of the sender's utility in one state: the coupling LP's value, prices and optimal draw.

Marginals are arrays [receiver, action], padded with zeros. Everything is on the scale where utility spans [0, 1].
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import comonotone, sets_with_sizes
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.oracles import nested_sets
from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...language.senders.utility import AdditiveUtility, AnonymousUtility
from ..program import values_of
from .program import CouplingProgram, count_chances


@dataclass(frozen=True)
class Tangent:
    """The closure equals `value` here, and is at most `value + prices · (the change in marginals)` anywhere."""

    value: float
    prices: Array


class Closure(ABC):
    def __init__(self, game: Game, solver: Solver) -> None:
        self.game, self.numbers = game, scaled(game)
        # An answer is priced after the search for it, perhaps after the time limit.
        self.solver = replace(solver, deadline=None)

    @abstractmethod
    def tangent(self, state: int, marginals: Array) -> Tangent: ...

    def draw(self, state: int, marginals: Array) -> tuple[Array, Array]:
        """An optimal joint draw: probabilities, and an action profile for each."""
        return comonotone([row[:size] for row, size in zip(marginals, self.numbers.action_counts)])


class LinearClosure(Closure):
    """For an additive sender, every joint draw is as good as any other."""

    def tangent(self, state: int, marginals: Array) -> Tangent:
        assert isinstance(self.numbers.sender, AdditiveUtility)
        prices = np.zeros(marginals.shape)
        for row, table in zip(prices, self.numbers.sender.tables):
            row[: len(table)] = table[:, state]
        return Tangent(float((prices * marginals).sum()), prices)


class SortedClosure(Closure):
    """For a supermodular sender, nested sets are optimal (the Lovász extension)."""

    def tangent(self, state: int, marginals: Array) -> Tangent:
        order = np.argsort(-marginals[:, 1], kind="stable")
        values, prices = self.numbers.sender.in_state(nested_sets(order), state), np.zeros(marginals.shape)
        prices[order, 1] = np.diff(values)
        return Tangent(float(values[0] + prices[:, 1] @ marginals[:, 1]), prices)


class _SolvedClosure(Closure):
    """Keeps one live coupling program per state, and changes only its right-hand sides."""

    method: str

    def __init__(self, game: Game, solver: Solver) -> None:
        super().__init__(game, solver)
        self._live: dict[int, tuple[CouplingProgram, LiveModel, Array]] = {}
        self._last: dict[int, tuple[bytes, Optimum]] = {}
        self.repeatable = False  # Without warm starts, ties between optima fall the same way in every run.

    def _solve(self, state: int, lower: Array, upper: Array) -> Optimum:
        if state not in self._live:
            blank = np.zeros((len(self.game.receivers), len(self.game.states), max(self.numbers.action_counts)))
            program = CouplingProgram(self.game, self.method, blank, exact=False, state=state)
            live = LiveModel(program.model, self.solver, duals=True)
            family = program.model.component("largest" if self.method == "counts" else "marginal")
            self._live[state] = program, live, live.rows(family.values() if family is not None else [])
        _, live, rows = self._live[state]
        if state not in self._last or self._last[state][0] != lower.tobytes():
            live.set_row_bounds(rows, lower, upper)
            if self.repeatable:
                live.backend.forget()
            self._last[state] = lower.tobytes(), live.solve()
        return self._last[state][1]

    def _priced(self, state: int, optimum: Optimum) -> tuple[float, Array]:
        return optimum.inner, optimum.prices(self._live[state][2]) / self.numbers.unit

    def _chosen(self, state: int, optimum: Optimum) -> Array:
        program, live, _ = self._live[state]
        return values_of(program.chosen[0], live, optimum.point)


class CountClosure(_SolvedClosure):
    """For an anonymous sender of any shape: a small LP over the number who act."""

    method = "counts"

    def _optimum(self, state: int, marginals: Array) -> Optimum:
        least = np.cumsum(-np.sort(-marginals[:, 1]))
        return self._solve(state, least, np.append(np.full(len(least) - 1, np.inf), least[-1]))

    def tangent(self, state: int, marginals: Array) -> Tangent:
        value, duals = self._priced(state, self._optimum(state, marginals))
        assert isinstance(self.numbers.sender, AnonymousUtility)
        # Clipping to the largest marginal change keeps a price optimal, and bounds a learner's gradients.
        steps, prices = np.diff(self.numbers.sender.by_count[:, state]), np.zeros(marginals.shape)
        prices[np.argsort(-marginals[:, 1], kind="stable"), 1] = np.clip(
            np.cumsum(duals[::-1])[::-1], steps.min(), steps.max()
        )
        return Tangent(value, prices)

    def draw(self, state: int, marginals: Array) -> tuple[Array, Array]:
        return sets_with_sizes(marginals[:, 1], count_chances(self._chosen(state, self._optimum(state, marginals))))


class EnumeratedClosure(_SolvedClosure):
    """For any sender: the plain coupling LP."""

    method = "enumerate"

    def _promised(self, marginals: Array) -> Array:
        """Which entries of the marginals have a row."""
        actions = np.arange(marginals.shape[1])
        return (actions > 0) & (actions < np.array(self.numbers.action_counts)[:, None])

    def _optimum(self, state: int, marginals: Array) -> Optimum:
        promised = marginals[self._promised(marginals)]
        return self._solve(state, promised, promised)

    def tangent(self, state: int, marginals: Array) -> Tangent:
        value, duals = self._priced(state, self._optimum(state, marginals))
        prices = np.zeros(marginals.shape)
        prices[self._promised(marginals)] = duals
        # No change of action is worth more than 1, so a dearer price can be lowered and stay optimal.
        return Tangent(value, np.minimum(prices, prices.min(axis=1, keepdims=True) + 1))

    def draw(self, state: int, marginals: Array) -> tuple[Array, Array]:
        chances = self._chosen(state, self._optimum(state, marginals))
        used = chances > 1e-11
        return chances[used] / chances[used].sum(), self._live[state][0].actions[used]


def closure(game: Game, solver: Solver, *, repeatable: bool = False) -> Closure:
    sender = scaled(game).sender
    if isinstance(sender, AdditiveUtility):
        return LinearClosure(game, solver)
    if sender.supermodular:
        return SortedClosure(game, solver)
    solved = (CountClosure if isinstance(sender, AnonymousUtility) else EnumeratedClosure)(game, solver)
    solved.repeatable = repeatable
    return solved
