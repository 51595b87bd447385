"""Any solver that Pyomo knows by name."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, SupportsFloat

import numpy as np

from ..errors import InfeasibleError, SolveError, TimeLimitError
from ..problem import Answer, Problem
from .base import Abilities, Backend
from .highs import INTEGER_DEFAULTS, LP_FALLBACKS, Highs, release_threads

QP_SOLVERS = ("gurobi", "cplex", "xpress", "mosek", "ipopt", "knitro")
INTEGER_SOLVERS = ("highs", "glpk", "gurobi", "cplex", "xpress", "mosek", "scip")
INSTALL = {
    "appsi_highs": "pip install highspy",
    "glpk": "install GLPK so that glpsol is on the PATH (apt install glpk-utils, brew install glpk)",
    "gurobi": "pip install gurobipy",
}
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


def known_to_pyomo() -> list[str]:
    from pyomo.environ import SolverFactory

    return [name for name in SolverFactory if not name.startswith("_")]


def _flat_model(problem: Problem) -> Any:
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
    model.dual = pyo.Suffix(direction=pyo.Suffix.LOCAL if len(problem.integers) else pyo.Suffix.IMPORT)
    return model


class PyomoSolver(Backend):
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

    def _defaults(self) -> dict[str, object]:
        if len(self.problem.integers) and "highs" in self.name:
            return dict(INTEGER_DEFAULTS)
        if len(self.problem.integers) and "gurobi" in self.name:
            return {"MIPGap": 0, "FeasibilityTol": 1e-8, "IntFeasTol": 1e-8}
        if "highs" in self.name:
            return {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
        if "gurobi" in self.name:
            return {"FeasibilityTol": 1e-9, "OptimalityTol": 1e-9, "BarConvTol": 1e-10}
        return {}

    def fallback_options(self) -> Sequence[Mapping[str, object]]:
        if self.name == "glpk":
            return {"xcheck": ""}, {"nopresol": ""}, {"dual": ""}
        return LP_FALLBACKS if "highs" in self.name and not len(self.problem.integers) else ()

    def _check_options(self) -> None:
        if "highs" in self.name:  # Pyomo's HiGHS interfaces ignore an unknown option.
            Highs(self.problem, self.options)

    def solve(self, seconds: float | None) -> Answer:
        if self.options:
            self._check_options()
        model = _flat_model(self.problem)
        options = {**self._defaults(), **self.options}
        limit: dict[str, float] = {}
        asked = time.monotonic()
        with _alone_and_quiet(seconds):
            if seconds is not None:
                seconds = max(seconds - (time.monotonic() - asked), 1e-3)
                if self.name == "glpk":
                    options["tmlim"] = math.ceil(seconds)
                elif "gurobi" in self.name:
                    options["TimeLimit"] = seconds
                else:
                    limit["timelimit"] = seconds
            if "highs" in self.name and "threads" in options:
                release_threads()
            try:
                results = self._solver().solve(model, load_solutions=False, options=options, **limit)
            except Exception as error:
                raise SolveError(f"{self.name} failed: {error}") from error
            condition = str(results.solver.termination_condition)
            # GLPK's word for an integer answer that it had no time to prove is "feasible".
            if condition == "maxTimeLimit" or (condition == "feasible" and seconds is not None):
                raise TimeLimitError(f"{self.name} reached the time limit")
            if condition not in ("optimal", "locallyOptimal", "globallyOptimal"):
                raise SolveError(f"{self.name} stopped with status {condition!r}")
            model.solutions.load_from(results)
        values = [variable.value or 0.0 for variable in model.x.values()]
        unused = np.array([variable.value is None for variable in model.x.values()])
        point = np.where(unused, np.clip(0.0, self.problem.lower, self.problem.upper), values)
        if len(self.problem.integers):
            bound = results.problem.lower_bound
            return Answer(point, None, float(bound) if isinstance(bound, int | float) and bound > -math.inf else None)
        duals = np.zeros(len(self.problem.rows))
        for row, constraint in model.row.items():
            duals[row] = model.dual.get(constraint, 0.0)
        return Answer(point, duals if len(model.dual) else None)


@cache
def pyomo_backend(name: str) -> type[Backend]:
    qp, integers = (any(solver in name for solver in able) for able in (QP_SOLVERS, INTEGER_SOLVERS))
    abilities = Abilities(qp=qp, duals=True, time_limit=True, integers=integers)
    install = INSTALL.get(name, f"install {name} so that Pyomo can find it")
    return type(name, (PyomoSolver,), {"name": name, "abilities": abilities, "install": install})
