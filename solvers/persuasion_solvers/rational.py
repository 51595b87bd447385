"""The simplex method in exact arithmetic, started from a floating-point solver's basis."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq
from pyomo.core import maximize

from .backends import Solver
from .backends.highs import Highs
from .elimination import Factors
from .errors import InfeasibleError, LimitError, SolveError, TimeLimitError, UnboundedError
from .expressions import fraction
from .live import Matrices
from .problem import MatrixForm, Rows
from .reading import read_bounds, read_row, read_terms

MOST_PIVOTS = 5_000
# The steepest cost is quick; Bland's rule, after this many pivots, cannot cycle.
STEEPEST_PIVOTS = 200


@dataclass(frozen=True)
class ExactOptimum:
    """An exact optimum, in the order of the matrices' variables and constraints, with duals signed as in `Optimum`."""

    point: list[Fraction]
    duals: list[Fraction]
    objective: Fraction


class _Bounds(NamedTuple):
    """A variable's bounds, with None for a missing one."""

    lower: fmpq | None
    upper: fmpq | None

    def sides(self) -> list[fmpq]:
        return [side for side in self if side is not None]

    def ahead(self, rising: bool) -> fmpq | None:
        return self.upper if rising else self.lower


def _fast(number: Fraction | None) -> fmpq | None:
    return None if number is None else fmpq(number.numerator, number.denominator)


def _plain(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


class _Simplex:
    """Minimise cost @ x with A x = r, and bounds on both x and r. Row i's level r_i is variable `width + i`."""

    def __init__(self, cost: list[fmpq], rows: list[dict[int, fmpq]], bounds: list[_Bounds], most_basic: int) -> None:
        self.width, self.rows, self.bounds, self.most_basic = len(cost), rows, bounds, most_basic
        self.cost = dict(enumerate(cost))
        self.columns: list[dict[int, fmpq]] = [{} for _ in cost]
        for place, row in enumerate(rows):
            for column, weight in row.items():
                self.columns[column][place] = weight

    def start(self, basic: Sequence[int], near: Sequence[float]) -> None:
        """Put every other variable at the bound nearest to its floating-point value."""
        inside = set(basic)
        self.resting = {
            place: min(bounds.sides(), key=lambda side: abs(_plain(side) - near[place]), default=fmpq(0))
            for place, bounds in enumerate(self.bounds)
            if place not in inside
        }

    def _factor(self) -> None:
        # Basic row levels follow from x, so only basic columns against tight rows need a solve.
        self.free = [column for column in range(self.width) if column not in self.resting]
        self.tight = [place - self.width for place in self.resting if place >= self.width]
        if len(self.free) > self.most_basic:
            raise LimitError(f"the basis has {len(self.free):,} variables; this solve stops at {self.most_basic:,}")
        position = {column: place for place, column in enumerate(self.free)}
        self.core = Factors(
            [{position[c]: w for c, w in self.rows[row].items() if c in position} for row in self.tight]
        )

    def _complete(self, resting: dict[int, fmpq]) -> list[fmpq]:
        """Every variable's value, given the non-basic ones that are not zero."""
        values = [fmpq(0)] * len(self.bounds)

        def put(column: int, amount: fmpq) -> None:
            values[column] = amount
            if amount:
                for row, weight in self.columns[column].items():
                    values[self.width + row] += weight * amount

        for place, amount in resting.items():
            if place < self.width:
                put(place, amount)
        side = [resting.get(self.width + row, 0) - values[self.width + row] for row in self.tight]
        for column, amount in zip(self.free, self.core.solve(side)):
            put(column, amount)
        return values

    def _reduced_costs(self, cost: Mapping[int, fmpq]) -> list[fmpq]:
        """The cost of moving each variable off its bound; for a row's level, that is the row's dual."""
        reduced = [fmpq(cost.get(place, 0)) for place in range(self.width)] + [fmpq(0)] * len(self.rows)

        def charge(row: int, price: fmpq) -> None:
            if price:
                for column, weight in self.rows[row].items():
                    reduced[column] -= price * weight

        for place, price in cost.items():
            if place >= self.width:
                charge(place - self.width, -price)
        for row, price in zip(self.tight, self.core.solve_transposed([reduced[c] for c in self.free])):
            charge(row, price)
            reduced[self.width + row] = price
        return reduced

    def _excess_costs(self, values: list[fmpq]) -> dict[int, int]:
        """The slope of the total excess, in each variable that is out of its bounds."""
        slopes = {}
        for place, (value, (lower, upper)) in enumerate(zip(values, self.bounds)):
            if lower is not None and value < lower:
                slopes[place] = -1
            elif upper is not None and value > upper:
                slopes[place] = 1
        return slopes

    def run(self, check_time: Callable[[], object]) -> tuple[list[fmpq], list[fmpq]]:
        """The optimal point, and the rows' duals."""
        for pivot in range(MOST_PIVOTS):
            check_time()
            self._factor()
            values = self._complete(self.resting)
            # Phase one: while some variable is out of bounds, minimise the total excess.
            excess = self._excess_costs(values)
            reduced = self._reduced_costs(excess or self.cost)
            improving = [
                place
                for place, value in self.resting.items()
                if reduced[place] and value != self.bounds[place].ahead(rising=reduced[place] < 0)
            ]
            if not improving:
                if excess:
                    raise InfeasibleError("the program is infeasible in exact arithmetic")
                return values[: self.width], reduced[self.width :]
            if pivot < STEEPEST_PIVOTS:
                entering = max(improving, key=lambda place: abs(reduced[place]))
            else:
                entering = min(improving)
            direction = fmpq(1 if reduced[entering] < 0 else -1)
            self._pivot(entering, values, rates=self._complete({entering: direction}))
        raise LimitError(f"exact solving stops at {MOST_PIVOTS:,} pivots")

    def _pivot(self, entering: int, values: list[fmpq], rates: list[fmpq]) -> None:
        """Move every variable at its rate, until the first one meets a bound and leaves the basis."""
        stops = []
        for place, rate in enumerate(rates):
            if not rate:
                continue
            bounds, value = self.bounds[place], values[place]
            ahead = [side for side in bounds.sides() if (side - value) * rate > 0]
            limit = bounds.ahead(rising=rate > 0)
            if limit is not None and limit == value:
                ahead.append(limit)
            stops += [((side - value) / rate, place, side) for side in ahead]
        if not stops:
            raise UnboundedError("the program is unbounded")
        _, leaving, side = min(stops)
        del self.resting[entering]
        self.resting[leaving] = side


def solve_exactly(matrices: Matrices, solver: Solver, most_basic: int | None = None) -> ExactOptimum:
    """Solve an LP from its exact coefficients. HiGHS supplies the first basis, and nothing else is taken on trust."""
    column = {id(variable): place for place, variable in enumerate(matrices.variables)}
    objective = read_terms(matrices.objective.expr, fraction)
    if objective.squares:
        raise LimitError("only linear programs can be solved exactly")
    sign = -1 if matrices.objective.sense == maximize else 1
    cost = [_fast(Fraction(sign * objective.linear.get(key, 0))) for key in column]
    bounds = [_Bounds(*map(_fast, read_bounds(variable, fraction))) for variable in matrices.variables]
    rows = []
    for constraint in matrices.constraints:
        lower, terms, upper = read_row(constraint, fraction)
        rows.append({column[key]: _fast(weight) for key, weight in terms.items()})
        bounds.append(_Bounds(_fast(lower), _fast(upper)))
    simplex = _Simplex(cost, rows, bounds, most_basic or len(cost))
    slacks = range(len(cost), len(bounds))
    origin = [0.0] * len(bounds)
    try:
        highs = Highs(matrices.problem, {})
        point = highs.solve(solver.seconds_left()).point
        levels = matrices.problem.rows.times(point) * matrices.row_scale
        simplex.start(highs.basis() or slacks, [*point, *levels])
    except TimeLimitError:
        raise
    except SolveError:
        simplex.start(slacks, origin)
    try:
        values, duals = simplex.run(solver.seconds_left)
    except ZeroDivisionError:  # The basis was regular only thanks to rounding.
        simplex.start(slacks, origin)
        values, duals = simplex.run(solver.seconds_left)
    total = sum((weight * value for weight, value in zip(cost, values)), fmpq(0))
    return ExactOptimum(
        [_plain(value) for value in values],
        [sign * _plain(dual) for dual in duals],
        objective.constant + sign * _plain(total),
    )


class Basis(NamedTuple):
    """The columns that may be above 0 and the rows that are tight, which are as many."""

    columns: tuple[int, ...]
    rows: tuple[int, ...]


def optimal_basis(
    gains: Sequence[Fraction],
    rows: Sequence[Mapping[int, Fraction]],
    sides: Sequence[Fraction],
    equalities: int,
    seconds_left: Callable[[], float | None],
) -> tuple[Basis, Fraction]:
    """Maximise `gains @ x` over x ≥ 0, with the first `equalities` rows at their sides, and the rest at or above."""
    width = len(gains)
    bounds = [_Bounds(fmpq(0), None)] * width
    bounds += [_Bounds(_fast(side), _fast(side) if place < equalities else None) for place, side in enumerate(sides)]
    exact_rows = [{column: _fast(weight) for column, weight in row.items() if weight} for row in rows]
    simplex = _Simplex([_fast(-gain) for gain in gains], exact_rows, bounds, width)
    slacks, origin = range(width, len(bounds)), [0.0] * len(bounds)
    try:
        simplex.start(_rough_basis(gains, rows, sides, equalities, seconds_left()) or slacks, origin)
        values, _ = simplex.run(seconds_left)
    except ZeroDivisionError:  # The basis was regular only thanks to rounding.
        simplex.start(slacks, origin)
        values, _ = simplex.run(seconds_left)
    objective = sum((gain * _plain(value) for gain, value in zip(gains, values) if value), Fraction(0))
    return Basis(tuple(simplex.free), tuple(simplex.tight)), objective


def _rough_basis(
    gains: Sequence[Fraction],
    rows: Sequence[Mapping[int, Fraction]],
    sides: Sequence[Fraction],
    equalities: int,
    seconds: float | None,
) -> list[int] | None:
    """The basis that HiGHS finds for the program of `optimal_basis`, if it finds one."""
    width = len(gains)
    try:
        lower = np.array(sides, float)
        matrix = Rows(
            np.cumsum([0, *map(len, rows)]),
            np.array([column for row in rows for column in row], int),
            np.array([weight for row in rows for weight in row.values()], float),
            lower,
            np.where(np.arange(len(rows)) < equalities, lower, np.inf),
        )
        nothing = np.zeros(width)
        highs = Highs(MatrixForm(-np.array(gains, float), nothing, nothing, np.full(width, np.inf), matrix), {})
        with suppress(InfeasibleError):  # Its last basis is still a good start.
            highs.solve(seconds)
    except TimeLimitError:
        raise
    except (SolveError, OverflowError):
        return None
    basic = highs.basis()
    return basic if basic and len(basic) == len(rows) else None
