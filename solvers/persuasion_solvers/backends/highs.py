"""HiGHS through highspy, kept alive between solves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InfeasibleError, InputError, SolveError, TimeLimitError, UnboundedError
from ..problem import Answer, Array, MatrixForm, Rows
from ..tolerances import SLACK, SUM_ROUNDING, TIGHT
from .base import Abilities, Backend

DEFAULTS = {
    "output_flag": False,
    "primal_feasibility_tolerance": SLACK,
    "dual_feasibility_tolerance": SLACK,
    "small_matrix_value": SUM_ROUNDING,
}
PRESOLVE_FALLBACKS = ({"presolve": "on"}, {"presolve": "off"})
# Strategy 4 is the primal simplex method.
LP_FALLBACKS = ({"solver": "ipm"}, {"solver": "simplex", "simplex_strategy": 4}, *PRESOLVE_FALLBACKS)
# By default HiGHS calls a mixed-integer answer optimal when it is within 0.01%.
INTEGER_DEFAULTS = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": SLACK, "mip_feasibility_tolerance": TIGHT}
# The active-set QP solver can cycle or fail on degenerate programs. Another regularisation often gets it through.
QP_DEFAULTS = {"output_flag": False, "qp_iteration_limit": 20_000}
QP_REGULARISATIONS = (1e-9, 1e-8, 1e-7, 3e-9, 3e-8, 1e-10, 0.0, 3e-7)
# From a cold start, interior point is over ten times faster than simplex on large programs with this many
# coefficients per column (many actions, or menus for many types), and up to seven times slower on sparser ones.
INTERIOR_POINT_FROM, DENSE_COLUMN = 20_000, 25
# With this many rows and coefficients, as in an auction among types, simplex is slow on sparser columns too.
MANY_ROWS, VERY_MANY_COEFFICIENTS, FAIRLY_DENSE_COLUMN = 2_000, 250_000, 12
# On smaller programs, which learners solve by the thousand, presolve costs more than the solve.
PRESOLVE_FROM = 1_000


def release_threads() -> None:
    """Drop HiGHS's thread pool. It is sized at a thread's first run, and HiGHS then refuses any other `threads`."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)


class Highs(Backend):
    """The default back end for LPs and integer programs. It solves again from its last basis."""

    name = "highs"
    abilities = Abilities(qp=True, duals=True, incremental=True, time_limit=True, integers=True)
    module = "highspy"
    install = "pip install highspy"

    def __init__(self, problem: MatrixForm, options: Mapping[str, object]) -> None:
        import highspy

        super().__init__(problem, options)
        self._api = highspy
        self._highs = highspy.Highs()
        self._warm = self._limited = False
        defaults = INTEGER_DEFAULTS if len(problem.integers) else QP_DEFAULTS if problem.quadratic else DEFAULTS
        for option, value in {**defaults, **options}.items():
            if not self._set_option(option, value):
                raise InputError(f"highs has no option {option!r} that takes the value {value!r}")
        self._accepted(self._highs.addVars(problem.width, problem.lower, problem.upper))
        if count := len(problem.integers):
            self._set_option("solver", "choose")  # Told to use an LP algorithm, some versions drop the integers.
            whole = np.full(count, int(highspy.HighsVarType.kInteger), np.uint8)
            self._accepted(self._highs.changeColsIntegrality(count, problem.integers, whole))
        self._pass_rows(problem.rows)
        self.set_objective(problem.cost, problem.curvature)

    def _set_option(self, option: str, value: object) -> bool:
        try:
            # HiGHS would take None for false, and NaN passes its range checks.
            usable = value is not None and value == value
            return bool(usable and self._highs.setOptionValue(option, value) == self._api.HighsStatus.kOk)
        except (TypeError, ValueError):
            return False

    def _accepted(self, status: Any) -> None:
        if status == self._api.HighsStatus.kError:
            raise SolveError("highs refused the program's data; look for a huge or undefined coefficient")

    def _pass_rows(self, rows: Rows) -> None:
        entries = (len(rows.columns), rows.starts[:-1], rows.columns, rows.coefficients)
        self._accepted(self._highs.addRows(len(rows), rows.lower, rows.upper, *entries))

    def fallback_options(self) -> Sequence[Mapping[str, object]]:
        if self.problem.quadratic:
            return ()  # `solve` has tried every regularisation.
        return PRESOLVE_FALLBACKS if len(self.problem.integers) else LP_FALLBACKS

    def forget(self) -> None:
        self._highs.clearSolver()
        self._warm = False

    def suggest(self, columns: Array, values: Array) -> None:
        self._highs.setSolution(len(columns), columns.astype(np.int32), values.astype(float))

    def set_objective(self, cost: Array, curvature: Array) -> None:
        super().set_objective(cost, curvature)
        self._accepted(self._highs.changeColsCost(len(cost), np.arange(len(cost)), cost))

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        super().set_bounds(columns, lower, upper)
        self._accepted(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_row_bounds(self, rows: Array, lower: Array, upper: Array) -> None:
        super().set_row_bounds(rows, lower, upper)
        for row, low, high in zip(rows.tolist(), lower.tolist(), upper.tolist()):
            self._highs.changeRowBounds(row, low, high)

    def add_columns(self, lower: Array, upper: Array) -> None:
        super().add_columns(lower, upper)
        self._accepted(self._highs.addVars(len(lower), lower, upper))

    def add_rows(self, rows: Rows) -> None:
        super().add_rows(rows)
        self._pass_rows(rows)

    def _tries(self) -> Sequence[float | None]:
        """The regularisation of each try, which is None for an LP."""
        if self.problem.quadratic:
            return QP_REGULARISATIONS
        # A stale basis can stall simplex on a program that is fine, so a warm LP also gets a second, cold try.
        return (None, None) if self._warm else (None,)

    def solve(self, seconds: float | None) -> Answer:
        highs, problem, statuses = self._highs, self.problem, self._api.HighsModelStatus
        if problem.quadratic:
            curved = np.flatnonzero(problem.curvature)
            starts = np.searchsorted(curved, np.arange(problem.width + 1))
            self._accepted(highs.passHessian(problem.width, len(curved), 1, starts, curved, problem.curvature[curved]))
        elif "solver" not in self.options and not len(problem.integers):
            huge = len(problem.rows) >= MANY_ROWS and len(problem.rows.columns) >= VERY_MANY_COEFFICIENTS
            dense = FAIRLY_DENSE_COLUMN if huge else DENSE_COLUMN
            many_coefficients = max(INTERIOR_POINT_FROM, dense * problem.width)
            large = not self._warm and len(problem.rows.columns) >= many_coefficients
            highs.setOptionValue("solver", "ipm" if large else "simplex")
        if "presolve" not in self.options:
            highs.setOptionValue("presolve", "choose" if len(problem.rows.columns) >= PRESOLVE_FROM else "off")
        if seconds is not None:
            # HiGHS counts an LP's limit from the first solve.
            highs.setOptionValue("time_limit", seconds + (0 if len(problem.integers) else highs.getRunTime()))
        elif self._limited:
            highs.setOptionValue("time_limit", np.inf)
        self._limited = seconds is not None
        for regularisation in self._tries():
            if regularisation is not None and "qp_regularization_value" not in self.options:
                highs.setOptionValue("qp_regularization_value", regularisation)
            if highs.run() == self._api.HighsStatus.kError and "threads" in self.options:
                release_threads()
                highs.run()
            if (status := highs.getModelStatus()) in (statuses.kOptimal, statuses.kTimeLimit) or len(problem.integers):
                break
            highs.clearSolver()
        self._warm = True
        if status == statuses.kInfeasible:
            raise InfeasibleError("highs found the program infeasible")
        if status == statuses.kUnbounded:
            raise UnboundedError("highs found the program unbounded")
        if len(problem.integers) and status != statuses.kUnboundedOrInfeasible:
            solution, info = highs.getSolution(), highs.getInfo()
            if solution.value_valid and info.primal_solution_status == self._api.kSolutionStatusFeasible:
                finished = status != statuses.kTimeLimit
                return Answer(np.array(solution.col_value), None, info.mip_dual_bound, finished)
        if status == statuses.kTimeLimit:
            raise TimeLimitError("highs reached the time limit")
        if status != statuses.kOptimal:
            raise SolveError(f"highs stopped with status {highs.modelStatusToString(status)!r}")
        solution = highs.getSolution()
        return Answer(np.array(solution.col_value), np.array(solution.row_dual))

    def basis(self) -> list[int] | None:
        """The basic columns, then the basic rows numbered on from the last column."""
        basis = self._highs.getBasis()
        statuses = [*basis.col_status, *basis.row_status]
        basic = [place for place, status in enumerate(statuses) if status == self._api.HighsBasisStatus.kBasic]
        return basic if basis.valid else None
