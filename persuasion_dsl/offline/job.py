"""One call of `solve`, and the result that its steps hand on."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import SolveError
from persuasion_solvers.tolerances import SCALING_ROUNDING, TOLERANCE

from ..formulations.program import Program
from ..formulations.request import Request
from ..language.arrays import Number
from ..language.game import Game
from ..policies import Policy
from ..policies.json_form import Json
from ..policies.noise import value_span
from ..problems.problem import Problem
from .baselines import Baselines, find_baselines
from .intervals import in_intervals

# progress(lower, upper): bounds on the optimum, in the user's units.
Progress = Callable[[float, float], object]

# The time that one job may spend on exact solves that nobody asked for, however many programs it solves.
RESCUE_SECONDS = 20


@dataclass
class Budget:
    """The seconds that a job has left for exact rescues."""

    seconds: float = RESCUE_SECONDS


@dataclass(frozen=True)
class Job:
    """A problem, and how to solve it. Its nested solves are copies of it, and share its deadline and budget."""

    problem: Problem
    solver: Solver
    method: str = "auto"
    program: Program | None = None  # the user's own, perhaps with added rows
    progress: Progress | None = None
    needs_digits: bool = True  # whether a value that is tiny beside the sender's span must have true leading digits
    rescues: Budget = field(default_factory=Budget)
    started: float = field(default_factory=time.monotonic)

    @property
    def game(self) -> Game:
        return self.problem.game

    @property
    def request(self) -> Request:
        return Request(self.problem, solver=self.solver)

    @cached_property
    def baselines(self) -> Baselines:
        return find_baselines(self.problem, self.solver)

    def value_of(self, policy: Policy) -> Number:
        """What the sender maximises, under the problem's assumption."""
        return self.problem.assumption.value(policy)

    def span(self, value: float) -> float:
        """The scale of the sender's values, given that of a good policy. Tolerances are shares of it."""
        return value_span(self.game, value) + self.problem.assumption.most_added(self.game)

    def presented(self, policy: Policy) -> Policy:
        """The policy in the form that the concept promises, tidied unless a user's rows may bear on it."""
        policy = self.problem.concept.presented(policy)
        if self.program is not None:
            return policy
        late = self.solver.deadline is not None and time.monotonic() > self.solver.deadline
        return policy.tidied() if late else in_intervals(self.problem, policy.tidied())


@dataclass(frozen=True, kw_only=True)
class Result:
    """A policy, and what is known of its distance from the optimum. The fields are those of a Solution."""

    policy: Policy
    value: float
    upper_bound: float | None
    status: str
    method: str
    solver: str
    residual: float = 0.0
    exact_value: Fraction | None = None
    objective: float | None = None
    exact_objective: Fraction | None = None
    interval: tuple[float, float] | None = None
    certificate: Json | None = None
    state_prices: Mapping[str, Number] | None = None
    notes: tuple[str, ...] = ()
    needs_exact_baselines: bool = False  # whether floating point is in doubt on this game, or fractions were asked for

    def noted(self, *notes: str) -> Result:
        return replace(self, notes=(*self.notes, *notes))


def own_objective_note(objective: float) -> str:
    return f"The program's own objective reached {objective:.9g}; the value is the sender's."


def check_value(value: float, claimed: float, upper: float, span: float) -> None:
    """Raise SolveError unless a policy's value in the game lies between the program's optimum and its bound."""
    margin = 10 * TOLERANCE * span + SCALING_ROUNDING * abs(value)
    if not claimed - margin <= value <= upper + margin:
        raise SolveError(
            f"the program's optimum is {claimed:.9g}, but in the game its answer is worth {value:.9g}. If you added "
            "rows on helper variables, formulate with method='enumerate' and use `joint`; otherwise try another solver"
        )
