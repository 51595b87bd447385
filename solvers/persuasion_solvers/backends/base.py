"""What a back end declares and implements."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np

from ..problem import Answer, Array, Problem, Rows


@dataclass(frozen=True)
class Abilities:
    lp: bool = True
    qp: bool = False
    duals: bool = False
    incremental: bool = False
    time_limit: bool = False


class Backend(ABC):
    """One problem held by one solver.

    A subclass needs only `solve`, which reads `self.problem`. An incremental one also extends the methods that
    change the problem, and passes each change to its live solver.
    """

    name: ClassVar[str]
    abilities: ClassVar[Abilities]
    module: ClassVar[str] = "numpy"
    install: ClassVar[str] = ""

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self.problem = problem
        self.options = options

    @classmethod
    def available(cls) -> bool:
        return find_spec(cls.module) is not None

    @abstractmethod
    def solve(self, seconds: float | None) -> Answer:
        """Return the optimum, or raise TimeLimitError or SolveError. `Solver.run` finds out why there is none."""

    def forget(self) -> None:  # noqa: B027
        """Drop any warm start, so that the next answer depends on the problem alone."""

    def set_objective(self, cost: Array, curvature: Array) -> None:
        self.problem.cost, self.problem.curvature = cost, curvature

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        self.problem.lower[columns], self.problem.upper[columns] = lower, upper

    def set_row_bounds(self, rows: Array, lower: Array, upper: Array) -> None:
        self.problem.rows.lower[rows], self.problem.rows.upper[rows] = lower, upper

    def add_columns(self, lower: Array, upper: Array) -> None:
        problem, zeros = self.problem, np.zeros(len(lower))
        problem.cost, problem.curvature = np.append(problem.cost, zeros), np.append(problem.curvature, zeros)
        problem.lower, problem.upper = np.append(problem.lower, lower), np.append(problem.upper, upper)

    def add_rows(self, rows: Rows) -> None:
        self.problem.rows = self.problem.rows.followed_by(rows)
