"""The concave closure of a sender that has no closed form for it, by solving the coupling LP."""

from __future__ import annotations

import math
import threading
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.columns import AddedColumn, GrowingProgram
from persuasion_solvers.couplings import Draw, with_marginals
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.problem import Array, MatrixForm, Rows
from persuasion_solvers.tolerances import NOISE, SLACK

from ...language.game import Game, scaled
from ...language.scaling import Scaled
from ...language.senders import AnonymousUtility
from ...language.senders.closures import Closure, Tangent
from ...language.senders.joint import JointUtility
from ...problems.problem import Problem
from ..reading import Reading
from ..request import Request
from .program import CouplingProgram, sums_of_largest

# Up to this many action profiles, listing them is quicker than generating them.
MOST_LISTED = 256
# Menus draw through their closure's live programs, and a server draws from several threads.
_live_programs = threading.RLock()


@dataclass
class _Coupling:
    """One state's live program, the rows that hold the marginals, and the last answer."""

    program: CouplingProgram
    live: LiveModel
    rows: Array
    asked: bytes | None = None
    optimum: Optimum | None = None


class _SolvedClosure(Closure):
    """A closure that keeps one live coupling program per state, and changes only its right-hand sides."""

    method: str
    family: str  # of the rows that hold the marginals

    def __init__(self, game: Game, solver: Solver, repeatable: bool) -> None:
        self.game, self.numbers = game, scaled(game)
        # An answer is priced after the search for it, perhaps after the time limit.
        self.solver = replace(solver, deadline=None)
        self.repeatable = repeatable
        self._couplings: dict[int, _Coupling] = {}

    @abstractmethod
    def _sides(self, marginals: Array) -> tuple[Array, Array]:
        """The lower and upper sides of the rows that hold the marginals."""

    @abstractmethod
    def _prices(self, state: int, marginals: Array, duals: Array) -> Array:
        """The tangent's slopes [receiver, action], from the duals of those rows."""

    def _coupling(self, state: int) -> _Coupling:
        if state not in self._couplings:
            blank = np.zeros((len(self.game.receivers), len(self.game.states), max(self.numbers.action_counts)))
            program = CouplingProgram(Request(Problem(self.game), marginals=blank), self.method, state)
            live = LiveModel(program.model, self.solver, duals=True)
            family = program.model.component(self.family)
            self._couplings[state] = _Coupling(program, live, live.rows(() if family is None else family.values()))
        return self._couplings[state]

    def _optimum(self, state: int, marginals: Array) -> Optimum:
        coupling, (lower, upper) = self._coupling(state), self._sides(marginals)
        if coupling.optimum is None or coupling.asked != lower.tobytes():
            coupling.live.set_row_bounds(coupling.rows, lower, upper)
            if self.repeatable:
                coupling.live.backend.forget()
            coupling.optimum, coupling.asked = coupling.live.solve(), lower.tobytes()
        return coupling.optimum

    def tangent(self, state: int, marginals: Array) -> Tangent:
        with _live_programs:
            optimum = self._optimum(state, marginals)
        duals = optimum.prices(self._coupling(state).rows) / self.numbers.unit
        return Tangent(optimum.inner, self._prices(state, marginals, duals))

    def draw(self, state: int, marginals: Array) -> Draw:
        marginals = np.asarray(marginals, float)
        with _live_programs:
            coupling, optimum = self._coupling(state), self._optimum(state, marginals)
        reading = Reading.of(coupling.live, optimum)
        return coupling.program.draw(reading, state, marginals, NOISE)


class CountClosure(_SolvedClosure):
    """For an anonymous sender of any shape: a small LP over the number who act."""

    method, family = "counts", "largest"

    def _sides(self, marginals: Array) -> tuple[Array, Array]:
        least = sums_of_largest(marginals[:, 1])
        return least, np.append(np.full(len(least) - 1, np.inf), least[-1])

    def _prices(self, state: int, marginals: Array, duals: Array) -> Array:
        assert isinstance(self.numbers.sender, AnonymousUtility)
        # The i-th likeliest receiver is in the rows of the caps from i up.
        by_rank = np.cumsum(duals[::-1])[::-1]
        # Clipping to the largest marginal change keeps a price optimal, and bounds a learner's gradients.
        steps, prices = np.diff(self.numbers.sender.by_count[:, state]), np.zeros(marginals.shape)
        prices[np.argsort(-marginals[:, 1], kind="stable"), 1] = np.clip(by_rank, steps.min(), steps.max())
        return prices


class EnumeratedClosure(_SolvedClosure):
    """For any sender: the plain coupling LP."""

    method, family = "enumerate", "marginal"

    def _promised(self, marginals: Array) -> Array:
        """Which entries of the marginals have a row."""
        actions = np.arange(marginals.shape[1])
        return (actions > 0) & (actions < np.array(self.numbers.action_counts)[:, None])

    def _sides(self, marginals: Array) -> tuple[Array, Array]:
        promised = marginals[self._promised(marginals)]
        return promised, promised

    def _prices(self, state: int, marginals: Array, duals: Array) -> Array:
        prices = np.zeros(marginals.shape)
        prices[self._promised(marginals)] = duals
        # No change of action is worth more than 1, so a dearer price can be lowered and stay optimal.
        return np.minimum(prices, prices.min(axis=1, keepdims=True) + 1)


def is_of_totals(game: Game) -> bool:
    """Whether the sender's utility turns on totals over the actions, so that a knapsack can price the profiles."""
    return isinstance(game.sender, JointUtility)


def is_generated(game: Game) -> bool:
    """Whether the action profiles can be generated, and are too many to list quickly."""
    return is_of_totals(game) and math.prod(scaled(game).action_counts) > MOST_LISTED


def overwriting_costs(numbers: Scaled, state: int) -> Array:
    """[way, receiver, action]: the most that the sender loses if an action replaces the first, or the first it."""
    counts, span = numbers.action_counts, numbers.sender.bounds()[1][state]
    costs = np.zeros((2, len(counts), max(counts)), numbers.prior.dtype)
    for receiver, count in enumerate(counts):
        preferred = numbers.sender.preferred(receiver, 0, count)
        costs[:, receiver, :count] = np.where([preferred[0], preferred[:, 0]], 0, span)
    return costs


class GeneratedClosure(Closure):
    """For a sender of totals: the coupling LP by column generation, as `menus/valuations/pools` states it."""

    def __init__(self, game: Game) -> None:
        self.numbers = scaled(game)

    def _solve(self, state: int, marginals: Array) -> tuple[Tangent, Draw]:
        sender, counts = self.numbers.sender, np.array(self.numbers.action_counts)
        oracle, actions = sender.oracle(), np.arange(marginals.shape[1])
        assert oracle is not None
        has_row = (actions > 0) & (actions < counts[:, None])
        sides, cost = np.append(1.0, marginals[has_row]), overwriting_costs(self.numbers, state)[:, has_row].ravel()
        each = np.eye(len(sides))[:, 1:]
        rows, zeros = Rows.dense(np.hstack([each, -each]), sides, sides), np.zeros(len(cost))
        program = GrowingProgram(MatrixForm(cost, zeros, zeros, zeros + np.inf, rows))
        pool: list[list[int]] = []
        profile, prices, base = np.zeros(len(counts), int), np.zeros(marginals.shape), -math.inf
        while True:
            value, told = float(sender.in_state(profile[None], state)[0]), profile[:, None] == actions
            if value - prices[told].sum() <= base + SLACK or profile.tolist() in pool:
                break
            pool.append(profile.tolist())
            program.add([AddedColumn(-value, np.flatnonzero(np.append(True, told[has_row])))])
            optimum = program.solve(None)
            base, prices[has_row] = -optimum.duals[0], -optimum.duals[1:]
            profile = oracle.best(state, -prices)
        kept = optimum.added > NOISE
        drawn = Draw(optimum.added[kept] / optimum.added[kept].sum(), np.array(pool)[kept])
        promised = [own[:count] for own, count in zip(marginals, counts)]
        return Tangent(-optimum.minimum, prices), with_marginals(drawn, promised)

    def tangent(self, state: int, marginals: Array) -> Tangent:
        return self._solve(state, marginals)[0]

    def draw(self, state: int, marginals: Array) -> Draw:
        return self._solve(state, np.asarray(marginals, float))[1]


def closure(game: Game, solver: Solver, *, repeatable: bool = False) -> Closure:
    """The concave closure of the sender's utility: in closed form if it has one, and otherwise by an LP.

    `repeatable` gives up warm starts, so that ties between optima fall the same way in every run.
    """
    if is_generated(game):
        return GeneratedClosure(game)
    sender = scaled(game).sender
    solved = CountClosure if sender.anonymous else EnumeratedClosure
    return sender.closure() or solved(game, solver, repeatable)
