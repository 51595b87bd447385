"""A security game's undominated coverages, found by searching its best-response cells.

A cell fixes each attacker's target. The coverages that bring this about form a polytope, on which losses are linear.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Constraint, Objective, Var

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError, SolveError
from persuasion_solvers.expressions import linear
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NOISE, SLACK, SUM_ROUNDING

from ...policies.responses import best_responses
from ..decisions.frontier import UndominatedSet, lower_hull
from .coverage import SecurityPayoffs

MOST_PROGRAMS = 500_000
# An attacker sees any lead above SLACK, so corners come from the simplex method, held to less than that.
SIMPLEX = Solver("highs", {"primal_feasibility_tolerance": SLACK / 10, "dual_feasibility_tolerance": SLACK / 10})
# A cell may be a single point. Loosened by this, it has room for the solver, and its targets still count as best.
LEEWAY = 0.7 * SLACK
TOO_CLOSE = "an attacker is too nearly indifferent for the solver to tell its target; round its utilities"

Cell = tuple[int, ...]  # the target of each attacker, or of the first few


class Corner(NamedTuple):
    """A vertex of a cell's polytope of coverages."""

    cell: Cell
    coverage: Array


class Findings(NamedTuple):
    """The result of `search_cells`."""

    corners: list[Corner]  # the undominated ones
    cells: int  # how many are not empty


class _CoverageProgram:
    """One small LP that minimises over the coverages of any cell.

    No target gives an attacker more than its `best`, which the cell's target gives.
    """

    def __init__(self, payoffs: SecurityPayoffs) -> None:
        self.size, self._resources = len(payoffs.targets), payoffs.resources
        self._attackers = [attacker.normalised() for attacker in payoffs.attackers.values()]
        model = ConcreteModel()
        model.coverage = Var(range(self.size), bounds=(0, 1))
        model.best = Var(range(len(self._attackers)), bounds=(0, 1))
        model.response = Constraint(AnyIndex)
        for place, attacker in enumerate(self._attackers):
            for target, (uncovered, covered) in enumerate(np.transpose(attacker).tolist()):
                terms = [(1.0, model.best[place]), (uncovered - covered, model.coverage[target])]
                model.response[place, target] = linear(terms) >= uncovered
        total = linear((1.0, probability) for probability in model.coverage.values())
        model.budget = Constraint(expr=total <= min(payoffs.resources, self.size))
        model.objective = Objective(expr=total)
        self._live = LiveModel(model, SIMPLEX)
        self._rows = self._live.rows(model.response.values())
        self._columns = self._live.columns([*model.coverage.values(), *model.best.values()])
        self._uncovered = np.concatenate([attacker.uncovered for attacker in self._attackers])
        self._held: tuple[Cell, float] = ((), 0.0)
        self._solved = 0

    def least(self, cell: Cell, cost: Array) -> Array:
        """A coverage of the cell with the least cost."""
        try:
            return self._solve(cell, cost, 0.0)
        except SolveError:  # The cell is too thin, or is there only because a near tie counts as a tie.
            return self._loosely(cell, cost)

    def _loosely(self, cell: Cell, cost: Array) -> Array:
        try:
            return self._solve(cell, cost, LEEWAY)
        except SolveError:  # The last cell's basis may be a poor start.
            self._live.backend.forget()
        try:
            return self._solve(cell, cost, LEEWAY)
        except SolveError as error:
            raise SolveError(TOO_CLOSE) from error

    def _solve(self, cell: Cell, cost: Array, leeway: float) -> Array:
        """Minimise over the cell, loosened by `leeway`. `cost` is on the coverage, and then perhaps on each `best`."""
        self._solved += 1
        if self._solved > MOST_PROGRAMS:
            raise LimitError(f"this game's cells take more than {MOST_PROGRAMS:,} LPs; use fewer targets or attackers")
        if (cell, leeway) != self._held:
            chosen = [place * self.size + target for place, target in enumerate(cell)]
            upper = np.full(len(self._rows), np.inf)
            upper[chosen] = self._uncovered[chosen] + leeway
            self._live.set_row_bounds(self._rows, self._uncovered, upper)
            self._held = cell, leeway
        whole = np.zeros(len(self._columns))
        whole[: len(cost)] = cost / (np.abs(cost).max() or 1.0)
        self._live.set_cost(self._columns, whole)
        coverage = np.clip(self._live.solve().point[self._columns[: self.size]], 0, 1).round(13) + 0.0  # -0 becomes 0.
        spent = coverage.sum()
        return coverage * (self._resources / spent) if spent > self._resources + SUM_ROUNDING else coverage

    def _next_targets(self, prefix: Cell) -> list[int]:
        """The targets that the next attacker may pick in this cell."""
        attacker, found = self._attackers[len(prefix)], np.zeros(self.size, bool)
        for target in range(self.size):
            if not found[target]:
                shortfall = np.zeros(len(self._columns))
                shortfall[target] = attacker.uncovered[target] - attacker.covered[target]
                shortfall[self.size + len(prefix)] = 1
                utilities = attacker.expected(self._loosely(prefix, shortfall))
                found |= best_responses(utilities, SLACK / 4)
        return np.flatnonzero(found).tolist()

    def cells(self) -> Iterator[Cell]:
        """The cells that are not empty. An empty prefix is dropped with all its extensions."""
        stack: list[Cell] = [()]
        while stack:
            prefix = stack.pop()
            if len(prefix) == len(self._attackers):
                yield prefix
            else:
                stack += [(*prefix, target) for target in reversed(self._next_targets(prefix))]


class _Search:
    """The undominated corners of the cells so far. Losses are on the scale where the defender's utility spans 1."""

    def __init__(self, payoffs: SecurityPayoffs) -> None:
        self.payoffs = payoffs._replace(defender=payoffs.defender.normalised())
        self.program = _CoverageProgram(payoffs)
        self.frontier: UndominatedSet[Corner] = UndominatedSet(len(payoffs.attackers), NOISE)
        self._slopes = np.diag(self.payoffs.defender.uncovered - self.payoffs.defender.covered)  # of each target's loss

    def _losses(self, coverages: Array, targets: Cell) -> Array:
        """The defender's losses under these coverages, if each of these targets is attacked."""
        return -self.payoffs.defender.expected(coverages)[..., list(targets)]

    def ends(self, cell: Cell) -> Array:
        """For each attacked target, a coverage of the cell with the least loss there."""
        return np.array([self.program.least(cell, self._slopes[target]) for target in sorted(set(cell))])

    def ideal(self, cell: Cell, ends: Array) -> Array:
        """The cell's ideal point: the least loss against each attacker, taken one at a time."""
        return self._losses(ends, cell).min(axis=0)

    def corners(self, cell: Cell, ends: Array) -> Array:
        """The cell's undominated corners, found by pushing out each facet of the known ones' hull until none moves."""
        attacked, found = tuple(sorted(set(cell))), ends
        settled = {weights.tobytes() for weights in np.eye(len(attacked))}
        while True:
            hull, before = lower_hull(self._losses(found, attacked)), len(found)
            for weights in hull.weights:
                if (key := weights.round(11).tobytes()) not in settled:
                    settled.add(key)
                    coverage = self.program.least(cell, weights @ self._slopes[list(attacked)])
                    if (
                        self._losses(coverage, attacked) @ weights
                        < (self._losses(found, attacked) @ weights).min() - NOISE
                    ):
                        found = np.vstack([found, coverage])
            if len(found) == before:
                return found[hull.vertices]

    def offer(self, cell: Cell, coverages: Array) -> None:
        """Keep the undominated coverages, after checking the cell's losses against the attackers' own responses."""
        claimed = self._losses(coverages, cell)
        new = self.frontier.improved_by(claimed)
        if not len(new):
            return
        real = np.transpose([self.payoffs.loss(coverages[new], attacker) for attacker in self.payoffs.attackers])
        if (real > claimed[new] + SLACK).any():
            raise SolveError(TOO_CLOSE)
        self.frontier.add([Corner(cell, coverage) for coverage in coverages[new]], claimed[new])


def search_cells(payoffs: SecurityPayoffs) -> Findings:
    """Find the undominated corners of all cells. A cell whose ideal point is dominated is skipped."""
    search = _Search(payoffs)
    ends = {cell: search.ends(cell) for cell in search.program.cells()}
    ideals = {cell: search.ideal(cell, coverages) for cell, coverages in ends.items()}
    for cell in sorted(ideals, key=lambda cell: ideals[cell].sum()):
        if len(search.frontier.improved_by(ideals[cell][None])):
            search.offer(cell, search.corners(cell, ends[cell]))
    return Findings(search.frontier.decisions, len(ends))
