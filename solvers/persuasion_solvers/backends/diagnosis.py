"""Why a problem has no optimum. Solvers confuse infeasible with unbounded, or say neither, so we ask again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import InfeasibleError, SolveError, TimeLimitError, UnboundedError
from ..problem import Array, Problem
from .highs import Highs

# Ten times the tolerance to which HiGHS meets a row, so that a direction cannot owe its slope to that.
LEAST_SLOPE = 1e-8


def _directions(problem: Problem) -> Problem:
    """The LP for the steepest direction, within a unit box, that meets no wall and no curvature."""

    def through_origin(sides: Array) -> Array:
        return np.where(np.isfinite(sides), 0.0, sides)

    rows, reach = problem.rows, (problem.curvature == 0).astype(float)
    return Problem(
        problem.cost,
        np.zeros(problem.width),
        np.maximum(through_origin(problem.lower), -reach),
        np.minimum(through_origin(problem.upper), reach),
        replace(rows, lower=through_origin(rows.lower), upper=through_origin(rows.upper)),
    )


def require_optimum(problem: Problem, seconds_left: Callable[[], float | None]) -> None:
    """Raise InfeasibleError or UnboundedError if the problem is so. Neither program solved here can be unbounded."""
    nothing, directions = np.zeros(problem.width), _directions(problem)
    try:
        # With nothing to minimise, the simplex method can stall unless presolve has tidied the rows.
        Highs(replace(problem, cost=nothing, curvature=nothing), {"presolve": "on"}).solve(seconds_left())
        slope = directions.objective(Highs(directions, {}).solve(seconds_left()).point)
    except InfeasibleError:
        raise InfeasibleError("the program is infeasible: no point meets all its rows") from None
    except TimeLimitError:
        raise
    except SolveError:
        return  # Nothing was learned, so the caller's own error stands.
    if slope < -LEAST_SLOPE:
        raise UnboundedError("the program is unbounded: its objective improves without limit") from None
