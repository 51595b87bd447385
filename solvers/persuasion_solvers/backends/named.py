"""Any solver that Pyomo knows by name."""

from __future__ import annotations

import logging
import math
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, ClassVar, SupportsFloat

import numpy as np

from ..errors import InfeasibleError, SolveError, TimeLimitError
from ..problem import Answer, Array, MatrixForm, Rows
from .base import Abilities, Backend, printed_floor
from .dialects import Dialect, dialect_of
from .highs import Highs, release_threads

INSTALL = {
    "appsi_highs": "pip install highspy",
    "glpk": "install GLPK so that glpsol is on the PATH (apt install glpk-utils, brew install glpk)",
    "gurobi": "pip install gurobipy",
}
OPTIMAL = ("optimal", "locallyOptimal", "globallyOptimal")
NO_OPTIMUM = ("infeasible", "unbounded", "infeasibleOrUnbounded")
# Pyomo does not pass on the bound of a search that GLPK cut short. Its log has it, to ten digits.
GLPK_BOUND = re.compile(r"^\+ *\d+: .* >= +(-?\d\.\d+e[-+]\d+)", re.MULTILINE)
# Some solvers take a limit of 0 for none.
SHORTEST_SECONDS = 0.001
# Pyomo's interfaces redirect the process's output and share one stack of temporary files. Two at once hang.
_pyomo_lock = threading.RLock()


@contextmanager
def _alone_and_quiet(seconds: float | None = None) -> Iterator[None]:
    """Wait for our turn with Pyomo, and keep its log off standard output, which belongs to the caller."""
    if not _pyomo_lock.acquire(timeout=-1 if seconds is None else seconds):
        raise TimeLimitError("the time limit was reached while another thread was using Pyomo's solvers")
    logger = logging.getLogger("pyomo")
    level, handlers = logger.level, logger.handlers
    # Pyomo's handler keeps the stream that it saw on import, and a solve fails if that has been closed since.
    logger.handlers = [logging.NullHandler()]
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.handlers = handlers
        _pyomo_lock.release()


def _seconds_until(deadline: float) -> float | None:
    return None if deadline == math.inf else max(deadline - time.monotonic(), SHORTEST_SECONDS)


def known_to_pyomo() -> list[str]:
    """The names of Pyomo's solver interfaces, installed or not."""
    from pyomo.environ import SolverFactory

    return [name for name in SolverFactory if not name.startswith("_")]


def _passes_on_time_limit(name: str) -> bool:
    """Whether the interface acts on Pyomo's `timelimit`. Many take it and do nothing."""
    if name.startswith("appsi_") or name == "cplex":
        return True
    from pyomo.contrib.solver.common.base import LegacySolverWrapper
    from pyomo.environ import SolverFactory
    from pyomo.opt.solver import SystemCallSolver

    interface = SolverFactory.get_class(name) if name in SolverFactory else None
    return isinstance(interface, type) and issubclass(interface, LegacySolverWrapper | SystemCallSolver)


def _flat_model(problem: MatrixForm, *, duals: bool) -> Any:
    """The scaled matrices as a Pyomo model, so that every back end sees the same numbers."""
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    def side(value: SupportsFloat) -> float | None:
        return float(value) if math.isfinite(value) else None

    model, rows = pyo.ConcreteModel(), problem.rows
    model.x = pyo.Var(range(problem.width), bounds=lambda _, j: (side(problem.lower[j]), side(problem.upper[j])))
    x = list(model.x.values())
    for column in problem.integers.tolist():
        x[column].domain = pyo.Integers
    model.row = pyo.Constraint(pyo.Any)
    for row in np.flatnonzero(np.isfinite(rows.lower) | np.isfinite(rows.upper)).tolist():
        span = slice(rows.starts[row], rows.starts[row + 1])
        lower, upper = side(rows.lower[row]), side(rows.upper[row])
        if span.start == span.stop:
            if rows.lower[row] > 0 or rows.upper[row] < 0:
                raise InfeasibleError("a row without variables cannot hold")
            continue
        variables = [x[column] for column in rows.columns[span]]
        body = LinearExpression(linear_coefs=rows.coefficients[span].tolist(), linear_vars=variables)
        model.row[row] = body == lower if lower == upper else (lower, body, upper)
    squares = sum(float(problem.curvature[j]) / 2 * x[j] ** 2 for j in np.flatnonzero(problem.curvature))
    model.cost = pyo.Objective(expr=LinearExpression(linear_coefs=problem.cost.tolist(), linear_vars=x) + squares)
    if duals:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def _duals_of(problem: MatrixForm, solve: Callable[[MatrixForm], Array]) -> Array:
    """The duals of an LP, for a solver that returns only points.

    `solve` is given the dual LP, which has a variable for each finite side of a row or bound.
    """
    from scipy.sparse import identity, vstack

    rows = problem.rows
    matrix = vstack([rows.matrix(problem.width), identity(problem.width)], format="csr")
    lower, upper = np.append(rows.lower, problem.lower), np.append(rows.upper, problem.upper)
    floored, capped = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper) & (lower != upper))
    places, signs = np.append(floored, capped), np.repeat([1.0, -1.0], [len(floored), len(capped)])
    transposed = vstack([matrix[floored], -matrix[capped]]).T.tocsr()
    dual = MatrixForm(
        cost=np.append(-lower[floored], upper[capped]),
        curvature=np.zeros(len(places)),
        lower=np.where((lower == upper)[places], -np.inf, 0.0),
        upper=np.full(len(places), np.inf),
        rows=Rows(transposed.indptr, transposed.indices, transposed.data, problem.cost, problem.cost),
    )
    return np.bincount(places, signs * solve(dual), len(lower))[: len(rows)]


class PyomoSolver(Backend):
    """A back end that goes through one of Pyomo's interfaces. `pyomo_backend` makes a subclass for each."""

    dialect: ClassVar[Dialect] = Dialect()

    @classmethod
    def _solver(cls) -> Any:
        from pyomo.environ import SolverFactory

        # Pyomo's plain "gurobi" wants a command-line program that pip does not install.
        return SolverFactory("gurobi_direct" if cls.name == "gurobi" else cls.name)

    @classmethod
    def available(cls) -> bool:
        with _alone_and_quiet():
            try:
                return bool(cls._solver().available(exception_flag=False))
            except Exception:  # Pyomo's interfaces each fail in a way of their own.
                return False

    def fallback_options(self) -> Sequence[Mapping[str, object]]:
        # Told to use an LP algorithm, some versions of HiGHS drop the integers.
        return () if "highs" in self.name and len(self.problem.integers) else self.dialect.fallbacks

    def _check_options(self) -> None:
        if "highs" in self.name:  # Pyomo's HiGHS interfaces ignore an unknown option.
            Highs(self.problem, self.options)

    def _arguments(self, seconds: float | None) -> dict[str, object]:
        """The options and the time limit, in the form that this interface acts on."""
        dialect = self.dialect
        options = {**(dialect.integer_defaults if len(self.problem.integers) else dialect.defaults), **self.options}
        if seconds is None or not self.abilities.time_limit:
            return {"options": options}
        if dialect.time_option is None or _passes_on_time_limit(self.name):
            return {"options": options, "timelimit": seconds}
        return {"options": {**options, dialect.time_option: math.ceil(seconds) if self.name == "glpk" else seconds}}

    def solve(self, seconds: float | None) -> Answer:
        if self.options:
            self._check_options()
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        answer = self._solve_by(deadline)
        if self.dialect.duals or len(self.problem.integers):
            return answer
        duals = _duals_of(self.problem, lambda dual: type(self)(dual, self.options)._solve_by(deadline).point)
        return Answer(answer.point, duals)

    def _solve_by(self, deadline: float) -> Answer:
        from pyomo.opt import SolverStatus
        from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

        model = _flat_model(self.problem, duals=self.dialect.duals and not len(self.problem.integers))
        with _alone_and_quiet(_seconds_until(deadline)):
            if "highs" in self.name and "threads" in self.options:
                release_threads()
            try:
                if isinstance(solver := self._solver(), PersistentSolver):
                    solver.set_instance(model)
                results = solver.solve(model, load_solutions=False, **self._arguments(_seconds_until(deadline)))
            except Exception as error:
                if time.monotonic() >= deadline:  # Pyomo kills a program that overruns.
                    raise TimeLimitError(f"{self.name} reached the time limit") from error
                raise SolveError(f"{self.name} failed: {error}") from error
            condition = str(results.solver.termination_condition)
            optimal = condition in OPTIMAL
            late = condition == "maxTimeLimit" or (not optimal and time.monotonic() >= deadline)
            incumbent = condition not in NO_OPTIMUM and any(len(found.variable) for found in results.solution)
            if not optimal and not (incumbent and len(self.problem.integers)):
                if late:
                    raise TimeLimitError(f"{self.name} reached the time limit")
                raise SolveError(f"{self.name} stopped with status {condition!r}")
            results.solver.status = SolverStatus.ok  # Some interfaces call a node limit an error, and will not load.
            model.solutions.load_from(results)
        point = self._point(model)
        if len(self.problem.integers):
            bound = self._bound(results.problem.lower_bound, getattr(solver, "_log", None))
            return Answer(point, None, None if optimal and bound == -math.inf else bound, finished=not late)
        if not self.dialect.duals or not len(model.dual):
            return Answer(point, None)
        duals = np.zeros(len(self.problem.rows))
        for row, constraint in model.row.items():
            duals[row] = model.dual.get(constraint, 0.0)
        return Answer(point, duals)

    def _bound(self, reported: object, log: str | None) -> float:
        if isinstance(reported, int | float) and math.isfinite(reported):
            return float(reported)
        printed = GLPK_BOUND.findall(log or "") if self.name == "glpk" else []
        return printed_floor(float(printed[-1])) if printed else -math.inf

    def _point(self, model: Any) -> Array:
        values = [variable.value or 0.0 for variable in model.x.values()]
        unused = np.array([variable.value is None for variable in model.x.values()])
        return np.where(unused, np.clip(0.0, self.problem.lower, self.problem.upper), values)


@cache
def pyomo_backend(name: str) -> type[Backend]:
    """The back end class for a solver that Pyomo knows by this name."""
    dialect = dialect_of(name)
    timed = dialect.time_option is not None or _passes_on_time_limit(name)
    abilities = Abilities(qp=dialect.qp, duals=True, time_limit=timed, integers=dialect.integers)
    from_pypi = dialect.package is not None and "_" in name
    install = f"pip install {dialect.package}" if from_pypi else f"install {name} so that Pyomo can find it"
    attributes = {"name": name, "abilities": abilities, "install": INSTALL.get(name, install), "dialect": dialect}
    return type(name, (PyomoSolver,), attributes)
