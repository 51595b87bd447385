"""A Pyomo model held in a live solver: its matrices are read once, and only changes are sent after that."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Var, maximize

from .backends import Solver
from .errors import InputError, SolveError
from .expressions import building, unwrap
from .problem import Array, MatrixForm, Residuals, Rows
from .reading import check_components, is_integer, read_bounds, read_row, read_terms
from .tolerances import SLACK


@dataclass(frozen=True)
class Optimum:
    """One solve's answer, in the model's own units.

    `duals[i]` is the objective's change per unit added to row i's bound.
    """

    point: Array
    duals: Array | None
    objective: float
    inner: float  # the objective before `rescaled`; a large offset would round it away
    error: float  # the duality gap, in the objective's units
    residuals: Residuals
    finished: bool = True  # False if time ran out among integer variables; `error` then says how much may be left

    def prices(self, rows: Array) -> Array:
        """The duals of some rows. Raises a SolveError if the solver gave none."""
        if self.duals is None:
            raise SolveError("the solver returned no duals; 'highs' gives them, unless there are integer variables")
        return self.duals[rows]


class Matrices:
    """The matrices of a Pyomo model, scaled so that each row's and the objective's largest coefficient is 1."""

    def __init__(self, model: Any, *, integers: bool = False) -> None:
        """Integer variables are refused unless `integers` allows them."""
        self._integers = integers
        self._read_model(model)

    def _read_model(self, model: Any) -> None:
        self.model = model
        self.variables: list[Any] = []
        self.constraints: list[Any] = []
        self.row_scale = np.zeros(0)
        self._column: dict[int, int] = {}
        self._row: dict[int, int] = {}
        self._read: dict[int, int] = {}
        check_components(model)
        self._whole: list[int] = []
        lower, upper = self._new_columns()
        rows = self._new_rows()
        self.problem = MatrixForm(*self._read_objective(), lower, upper, rows, np.array(self._whole, int))

    def columns(self, variables: Iterable[Any]) -> Array:
        """The column index of each Pyomo variable."""
        return np.array([self._column[id(variable)] for variable in variables], int)

    def rows(self, constraints: Iterable[Any]) -> Array:
        """The row index of each Pyomo constraint."""
        return np.array([self._row[id(constraint)] for constraint in constraints], int)

    def _unread(self, components: Iterable[Any]) -> list[Any]:
        found: list[Any] = []
        for component in components:
            read = self._read.get(id(component), 0)
            if len(component) > read:
                found.extend(islice(component.values(), read, None))
                self._read[id(component)] = len(component)
        return found

    def _new_columns(self) -> tuple[Array, Array]:
        lower, upper = [], []
        for variable in self._unread(self.model.component_objects(Var, active=True)):
            if id(variable) in self._column:  # A Reference lists a variable a second time.
                continue
            low, high = read_bounds(variable, float, integers=self._integers)
            if self._integers and is_integer(variable):
                self._whole.append(len(self.variables))
                # Some solvers refuse an integer whose bound is not whole.
                low = None if low is None else float(np.ceil(low - SLACK))
                high = None if high is None else float(np.floor(high + SLACK))
            self._column[id(variable)] = len(self.variables)
            self.variables.append(variable)
            lower.append(-np.inf if low is None else low)
            upper.append(np.inf if high is None else high)
        return np.array(lower, float), np.array(upper, float)

    def _places(self, keys: Iterable[int]) -> list[int]:
        try:
            return list(map(self._column.__getitem__, keys))
        except KeyError:
            raise InputError("a row or the objective uses a variable of another model or an inactive block") from None

    def _new_rows(self) -> Rows:
        for constraint in self._unread(self.model.component_objects(Constraint, active=True)):
            if constraint.active and id(constraint) not in self._row:
                self._row[id(constraint)] = len(self.constraints)
                self.constraints.append(constraint)
        rows, scale = self._read_rows(self.constraints[len(self.row_scale) :])
        self.row_scale = np.append(self.row_scale, scale)
        return rows

    @building()
    def _read_rows(self, constraints: Sequence[Any]) -> tuple[Rows, Array]:
        """The rows, and what each was divided by."""
        starts, lower, upper = [0], [], []
        columns: list[int] = []
        weights: list[float] = []
        for constraint in constraints:
            low, terms, high = read_row(constraint, float)
            columns += self._places(terms)
            weights += terms.values()
            starts.append(len(columns))
            lower.append(-np.inf if low is None else low)
            upper.append(np.inf if high is None else high)
        coefficients, owners = np.array(weights, float), np.repeat(np.arange(len(lower)), np.diff(starts))
        if not np.isfinite(coefficients).all():
            constraint = constraints[owners[~np.isfinite(coefficients)][0]]
            raise InputError(f"the row {constraint.name} cannot be solved: a coefficient is not a finite number")
        scale = np.zeros(len(lower))
        np.maximum.at(scale, owners, np.abs(coefficients))
        scale[scale == 0] = 1.0
        scaled, sides = coefficients / scale[owners], (np.array(lower) / scale, np.array(upper) / scale)
        return Rows(np.array(starts), np.array(columns, int), scaled, *sides), scale

    def _read_objective(self) -> tuple[Array, Array]:
        objectives = list(self.model.component_data_objects(Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model must have one active objective, not {len(objectives)}")
        self.objective = objectives[0]
        self._expression = self.objective.expr
        inner, unit, offset = unwrap(self._expression)
        try:
            terms = read_terms(inner, float)
        except InputError as error:
            raise InputError(f"the objective {self.objective.name} cannot be solved: {error}") from None
        cost, curvature = np.zeros((2, len(self.variables)))
        cost[self._places(terms.linear)] = list(terms.linear.values())
        curvature[self._places(terms.squares)] = [2 * weight for weight in terms.squares.values()]
        if not np.isfinite(cost + curvature + terms.constant).all():
            raise InputError(f"the objective {self.objective.name} holds a number that is not finite")
        largest = max(np.abs(cost).max(initial=0), np.abs(curvature).max(initial=0)) or 1.0
        self._divisor = float(-largest if self.objective.sense == maximize else largest)
        if (curvature / self._divisor < 0).any():
            raise InputError(f"the objective {self.objective.name} is not convex")
        self._constant = terms.constant
        # The model's objective is `offset + unit ×` the problem's.
        self.unit, self.offset = unit * self._divisor, offset + unit * terms.constant
        return cost / self._divisor, curvature / self._divisor


class LiveModel(Matrices):
    """A Pyomo model's matrices, held open in a back end so that they can be changed and solved again."""

    def __init__(self, model: Any, solver: Solver, *, duals: bool = False, integers: bool = False) -> None:
        super().__init__(model, integers=integers)
        self.solver, self._duals = solver, duals
        self.backend = solver.open(self.problem, duals=duals)

    def reload(self, model: Any) -> None:
        """Start again from another model. Earlier answers do not fit its rows and columns."""
        self._read_model(model)
        self.backend = self.solver.open(self.problem, duals=self._duals)

    def sync(self) -> bool:
        """Send the variables and rows that the model has gained, and a replaced objective. True if rows were new."""
        lower, upper = self._new_columns()
        if len(self._whole) > len(self.problem.integers):
            raise InputError("integer variables cannot be added while a program is being solved")
        if len(lower):
            self.backend.add_columns(lower, upper)
        rows = self._new_rows()
        if len(rows):
            self.backend.add_rows(rows)
        if self.objective.expr is not self._expression:
            self.backend.set_objective(*self._read_objective())
        return len(rows) > 0

    def reread(self, constraints: Sequence[Any]) -> None:
        """Like `sync`, where these rows, each listed once, were also rewritten. The solver loses its warm start."""
        self.sync()
        places, old = self.rows(constraints), self.problem.rows
        new, self.row_scale[places] = self._read_rows(constraints)
        self.problem.rows = _replaced(old, places, new)
        self.backend = self.solver.open(self.problem, duals=self._duals)

    def set_cost(self, columns: Array, coefficients: Array) -> None:
        """Replace some of the objective's linear coefficients."""
        cost = self.problem.cost.copy()
        cost[columns] = coefficients / self._divisor
        self.backend.set_objective(cost, self.problem.curvature)

    def set_row_bounds(self, rows: Array, lower: Array, upper: Array) -> None:
        """Replace some rows' sides, given in the model's own units."""
        self.backend.set_row_bounds(rows, lower / self.row_scale[rows], upper / self.row_scale[rows])

    def solve(self) -> Optimum:
        """Solve the problem as it stands, and return the checked answer."""
        answer, residuals = self.solver.run(self.backend)
        duals = None if answer.duals is None else answer.duals * (self.unit / self.row_scale)
        reached = self.problem.objective(answer.point)
        objective, inner = self.offset + self.unit * reached, self._constant + self._divisor * reached
        gap = (residuals.gap or 0.0) if answer.bound is None else reached - answer.bound
        return Optimum(answer.point, duals, objective, inner, abs(self.unit) * gap, residuals, answer.finished)


def _replaced(rows: Rows, places: Array, new: Rows) -> Rows:
    kept = ~np.isin(rows.owners, places)
    owners = np.append(rows.owners[kept], places[new.owners])
    order = np.argsort(owners, kind="stable")
    lower, upper = rows.lower.copy(), rows.upper.copy()
    lower[places], upper[places] = new.lower, new.upper
    return Rows(
        np.searchsorted(owners[order], np.arange(len(rows) + 1)),
        np.append(rows.columns[kept], new.columns)[order],
        np.append(rows.coefficients[kept], new.coefficients)[order],
        lower,
        upper,
    )
