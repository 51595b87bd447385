"""What a back end declares and implements."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import ClassVar

import numpy as np

from ..problem import Answer, Array, MatrixForm, Rows
from ..tolerances import GAP


def printed_floor(printed: float) -> float:
    """A number that is not above the one that a solver's log rounded to `printed`."""
    return printed - abs(printed) * GAP


@dataclass(frozen=True)
class Abilities:
    """What a back end can do. A job that needs more is refused before it starts.

    Args:
        lp: It solves linear programs.
        qp: It solves convex quadratic programs.
        duals: Its answers have a price for each row.
        incremental: It keeps its work between solves of a changing problem.
        time_limit: It stops when its seconds run out.
        integers: It solves linear programs in which the columns `problem.integers` take whole values.

    Example:
        >>> from persuasion_solvers.backends import Abilities
        >>> Abilities(duals=True)
        Abilities(lp=True, qp=False, duals=True, incremental=False, time_limit=False, integers=False)
    """

    lp: bool = True
    qp: bool = False
    duals: bool = False
    incremental: bool = False
    time_limit: bool = False
    integers: bool = False


class Backend(ABC):
    """One problem held by one solver.

    A subclass needs only `solve`, which reads `self.problem`. An incremental one also extends the methods that
    change the problem, and passes each change to its live solver. The class states its `name` and `abilities`, and
    may name the `module` that it needs and say how to `install` it. See `register_backend`.

    Args:
        problem: Minimise `cost @ x + curvature @ x**2 / 2` subject to `rows` and `lower <= x <= upper`.
        options: What the user passed as `options`.

    Example:
        >>> import numpy as np
        >>> from scipy.optimize import milp
        >>> from persuasion_solvers.backends import Abilities, Backend
        >>> from persuasion_solvers.problem import Answer, MatrixForm, Rows
        >>> class SciPy(Backend):
        ...     name = "scipy"
        ...     abilities = Abilities()
        ...     def solve(self, seconds):
        ...         problem, rows = self.problem, self.problem.rows
        ...         constraints = (rows.matrix(problem.width), rows.lower, rows.upper)
        ...         found = milp(problem.cost, bounds=(problem.lower, problem.upper), constraints=constraints)
        ...         return Answer(found.x, duals=None)
        >>> at_least_two = Rows.dense(np.ones((1, 1)), lower=[2], upper=[np.inf])
        >>> problem = MatrixForm(np.ones(1), np.zeros(1), np.zeros(1), upper=np.full(1, 5.0), rows=at_least_two)
        >>> SciPy(problem, {}).solve(None).point
        array([2.])
    """

    name: ClassVar[str]
    abilities: ClassVar[Abilities]
    module: ClassVar[str] = "numpy"
    install: ClassVar[str] = ""

    def __init__(self, problem: MatrixForm, options: Mapping[str, object]) -> None:
        self.problem = problem
        self.options = options

    @classmethod
    def available(cls) -> bool:
        """Whether the solver is installed."""
        return find_spec(cls.module) is not None

    @abstractmethod
    def solve(self, seconds: float | None) -> Answer:
        """Return the optimum, or raise TimeLimitError or SolveError. `Solver.run` finds out why there is none.

        Args:
            seconds: The time left, or None if there is no limit.
        """

    def fallback_options(self) -> Sequence[Mapping[str, object]]:
        """Sets of options to try in turn after a failed solve. One that names an option of the user's is skipped."""
        return ()

    def forget(self) -> None:  # noqa: B027
        """Drop any warm start, so that the next answer depends on the problem alone."""

    def suggest(self, columns: Array, values: Array) -> None:  # noqa: B027
        """Take a hint at a good answer to a problem with integer variables, or ignore it.

        Args:
            columns: The integer variables' indices.
            values: A value for each.
        """

    def set_objective(self, cost: Array, curvature: Array) -> None:
        """Replace the objective.

        Args:
            cost: Each variable's linear coefficient.
            curvature: Each variable's second derivative.
        """
        self.problem.cost, self.problem.curvature = cost, curvature

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        """Replace some variables' bounds.

        Args:
            columns: The variables' indices.
            lower: Their lower bounds, with -inf for none.
            upper: Their upper bounds, with inf for none.
        """
        self.problem.lower[columns], self.problem.upper[columns] = lower, upper

    def set_row_bounds(self, rows: Array, lower: Array, upper: Array) -> None:
        """Replace some rows' sides.

        Args:
            rows: The rows' indices.
            lower: Their lower bounds, with -inf for none.
            upper: Their upper bounds, with inf for none.
        """
        self.problem.rows.lower[rows], self.problem.rows.upper[rows] = lower, upper

    def add_columns(self, lower: Array, upper: Array) -> None:
        """Append variables, which cost nothing and are in no row yet.

        Args:
            lower: Their lower bounds, with -inf for none.
            upper: Their upper bounds, with inf for none.
        """
        problem, zeros = self.problem, np.zeros(len(lower))
        problem.cost, problem.curvature = np.append(problem.cost, zeros), np.append(problem.curvature, zeros)
        problem.lower, problem.upper = np.append(problem.lower, lower), np.append(problem.upper, upper)

    def add_rows(self, rows: Rows) -> None:
        """Append rows.

        Args:
            rows: Their coefficients and sides.
        """
        self.problem.rows = self.problem.rows.followed_by(rows)
