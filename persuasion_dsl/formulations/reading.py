"""A solver's answer, looked up by Pyomo variable and row."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import SolveError
from persuasion_solvers.live import LiveModel, Matrices, Optimum
from persuasion_solvers.problem import Array


@dataclass(frozen=True)
class Reading:
    """A primal point and its duals: floats, or fractions after an exact solve.

    `solver` is for any further solves that it takes to read a policy from them.
    """

    matrices: Matrices
    point: Array
    duals: Array | None
    solver: Solver

    @classmethod
    def of(cls, live: LiveModel, optimum: Optimum) -> Reading:
        return cls(live, optimum.point, optimum.duals, live.solver)

    @property
    def exact(self) -> bool:
        return self.point.dtype == object

    def values(self, variables: Array) -> Array:
        """The values of an array of variables, in the same shape."""
        return self.point[self.matrices.columns(variables.flat)].reshape(variables.shape)

    def prices(self, rows: Iterable[Any]) -> Array:
        """The duals of these Pyomo rows."""
        if self.duals is None:
            raise SolveError("the solver returned no duals; choose 'highs'")
        return self.duals[self.matrices.rows(rows)]
