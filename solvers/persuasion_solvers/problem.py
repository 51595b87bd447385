"""The matrix form that back ends receive, and the check that every answer must pass."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Rows:
    """`lower <= A x <= upper`, with A in compressed rows.

    Not a SciPy matrix: Pyomo answers any import of SciPy by loading scipy.stats, which doubles start-up time.
    """

    starts: Array
    columns: Array
    coefficients: Array
    lower: Array
    upper: Array

    @classmethod
    def dense(cls, matrix: Array, lower: Array, upper: Array) -> Rows:
        """The rows of a dense matrix, without its zeros."""
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        return cls(starts, columns, matrix[rows, columns], np.array(lower, float), np.array(upper, float))

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def owners(self) -> Array:
        """The row of each coefficient."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def times(self, point: Array) -> Array:
        """A @ point."""
        return np.bincount(self.owners, self.coefficients * point[self.columns], len(self))

    def transposed_times(self, multipliers: Array, width: int) -> Array:
        """A.T @ multipliers, for a matrix of `width` columns."""
        return np.bincount(self.columns, self.coefficients * multipliers[self.owners], width)

    def followed_by(self, other: Rows) -> Rows:
        return Rows(
            np.concatenate([self.starts, other.starts[1:] + self.starts[-1]]),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.coefficients, other.coefficients]),
            np.concatenate([self.lower, other.lower]),
            np.concatenate([self.upper, other.upper]),
        )

    def matrix(self, width: int) -> Any:
        """A as a SciPy CSR matrix."""
        from scipy.sparse import csr_matrix

        return csr_matrix((self.coefficients, self.columns, self.starts), shape=(len(self), width))


@dataclass
class MatrixForm:
    """Minimise `cost @ x + curvature @ x**2 / 2` subject to `rows` and `lower <= x <= upper`.

    The columns listed in `integers` take whole values. Only a back end that declares that ability is given any.
    """

    cost: Array
    curvature: Array
    lower: Array
    upper: Array
    rows: Rows
    integers: Array = field(default_factory=lambda: np.zeros(0, int))

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def quadratic(self) -> bool:
        return bool(self.curvature.any())

    def objective(self, point: Array) -> float:
        return float(point @ (self.cost + 0.5 * self.curvature * point))

    def dense_constraints(self) -> tuple[Array, Array, Array, Array]:
        """Rows and bounds as (facets, sides, flats, levels): `facets @ x >= sides` and `flats @ x == levels`."""
        matrix = np.vstack([self.rows.matrix(self.width).toarray(), np.eye(self.width)])
        lower, upper = np.append(self.rows.lower, self.lower), np.append(self.rows.upper, self.upper)
        equal = lower == upper
        facets, sides = np.vstack([matrix[~equal], -matrix[~equal]]), np.append(lower[~equal], -upper[~equal])
        return facets[np.isfinite(sides)], sides[np.isfinite(sides)], matrix[equal], lower[equal]


@dataclass(frozen=True)
class Answer:
    """A back end's claim, which is checked against the problem before it is used.

    Args:
        point: The value of each variable.
        duals: For each row, the change in the minimum per unit added to its binding side. None if there are no duals.
        bound: With integer variables, a number that the minimum is not below, or -inf if none is known. None claims
            that `point` is optimal.
        finished: False if time ran out on a problem with integer variables, and `point` is only the best so far.

    Example:
        >>> import numpy as np
        >>> from persuasion_solvers.problem import Answer
        >>> Answer(np.array([0.25, 0.75]), duals=None)
        Answer(point=array([0.25, 0.75]), duals=None)
    """

    point: Array
    duals: Array | None
    bound: float | None = field(default=None, repr=False)
    finished: bool = field(default=True, repr=False)


@dataclass(frozen=True)
class Residuals:
    """How far an answer is from optimal. `dual` and `gap` are None when the back end gives no duals."""

    primal: float
    dual: float | None
    gap: float | None

    @property
    def worst(self) -> float:
        # np.max, unlike max, does not lose a NaN.
        return float(np.max([self.primal, self.dual or 0.0, self.gap or 0.0]))


def residuals(problem: MatrixForm, answer: Answer) -> Residuals:
    """Measure the optimality conditions from the problem's own data."""
    point, rows = answer.point, problem.rows
    level = np.concatenate([rows.times(point), point])
    below = level - np.concatenate([rows.lower, problem.lower])
    above = np.concatenate([rows.upper, problem.upper]) - level
    primal = float(abs(np.minimum(below, above).min(initial=0.0)))
    if answer.duals is None:
        return Residuals(primal, None, None)
    reduced = problem.cost + problem.curvature * point - rows.transposed_times(answer.duals, problem.width)
    prices = np.concatenate([answer.duals, reduced])
    slack = np.where(prices > 0, below, above)
    unbounded = np.isinf(slack)
    slack[unbounded] = 0.0
    sizes = np.abs(prices)
    return Residuals(primal, float(sizes[unbounded].max(initial=0.0)), float(abs(sizes @ slack)))


Problem = MatrixForm  # its name in version 0.1.0, whose `help(Backend)` imports it
