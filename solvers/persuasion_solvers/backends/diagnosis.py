"""Why a problem has no optimum. Solvers confuse infeasible with unbounded, or say neither, so we ask again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import InfeasibleError, SolveError, TimeLimitError, UnboundedError
from ..problem import Array, MatrixForm, Rows, residuals
from ..tolerances import NOISE, TIGHT
from .highs import Highs

# Sides and bounds are multiplied by this, so that a tiny violation stands clear of HiGHS's tolerance.
MAGNIFICATION = 1e4
INFEASIBLE = "the program is infeasible: no point meets all its rows"


def _directions(problem: MatrixForm) -> MatrixForm:
    """The LP for the steepest direction, within a unit box, that meets no row, bound or curvature."""

    def through_origin(sides: Array) -> Array:
        return np.where(np.isfinite(sides), 0.0, sides)

    rows, reach = problem.rows, (problem.curvature == 0).astype(float)
    return MatrixForm(
        problem.cost,
        np.zeros(problem.width),
        np.maximum(through_origin(problem.lower), -reach),
        np.minimum(through_origin(problem.upper), reach),
        replace(rows, lower=through_origin(rows.lower), upper=through_origin(rows.upper)),
    )


def _elastic(problem: MatrixForm) -> MatrixForm:
    """The LP, magnified, for the least total by which the rows must be broken. Each gains a surplus and a shortfall."""
    rows, count = problem.rows, 2 * len(problem.rows)
    ends = np.repeat(rows.starts[1:], 2)
    stretched = Rows(
        rows.starts + 2 * np.arange(len(rows) + 1),
        np.insert(rows.columns, ends, problem.width + np.arange(count)),
        np.insert(rows.coefficients, ends, np.tile([1.0, -1.0], len(rows))),
        MAGNIFICATION * rows.lower,
        MAGNIFICATION * rows.upper,
    )
    cost = np.append(np.zeros(problem.width), np.ones(count))
    lower = np.append(MAGNIFICATION * problem.lower, np.zeros(count))
    upper = np.append(MAGNIFICATION * problem.upper, np.full(count, np.inf))
    return MatrixForm(cost, np.zeros(len(cost)), lower, upper, stretched)


def require_feasible(problem: MatrixForm, seconds_left: Callable[[], float | None]) -> None:
    """Raise InfeasibleError if the elastic LP's duals prove it, which they can for rows that very nearly hold."""
    elastic = _elastic(problem)
    try:
        answer = Highs(elastic, {}).solve(seconds_left())
    except TimeLimitError:
        raise
    except SolveError:
        return
    found, sizes = residuals(elastic, answer), np.abs(answer.point)
    doubt = (found.gap or 0.0) + (found.dual or 0.0) * sizes.sum()
    if elastic.objective(answer.point) - doubt > NOISE * sizes.max(initial=MAGNIFICATION):
        raise InfeasibleError(INFEASIBLE) from None


def require_optimum(problem: MatrixForm, seconds_left: Callable[[], float | None]) -> None:
    """Raise InfeasibleError or UnboundedError if the problem is so. No program solved here can be unbounded."""
    nothing, directions = np.zeros(problem.width), _directions(problem)
    try:
        # With nothing to minimise, the simplex method can stall unless presolve has tidied the rows.
        Highs(replace(problem, cost=nothing, curvature=nothing), {"presolve": "on"}).solve(seconds_left())
        slope = directions.objective(Highs(directions, {}).solve(seconds_left()).point)
    except InfeasibleError:
        raise InfeasibleError(INFEASIBLE) from None
    except TimeLimitError:
        raise
    except SolveError:
        require_feasible(problem, seconds_left)
        return  # Nothing was learned, so the caller's own error stands.
    if slope < -TIGHT:
        raise UnboundedError("the program is unbounded: its objective improves without limit") from None
