"""What an answer is compared with: saying nothing, and revealing the state."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, PersuasionError, TimeLimitError
from persuasion_solvers.tolerances import SUM_ROUNDING

from ..formulations.equilibrium.baselines import best_equilibrium
from ..policies import Scheme
from ..policies.baselines import Information
from ..policies.expectations import value_of
from ..problems.problem import Problem

Status = Literal["found", "lower bound", "no pure equilibrium", "not found"]


@dataclass(frozen=True)
class Baseline:
    """The outcome of no information or of full disclosure."""

    scheme: Scheme | None
    status: Status
    value: float = math.nan
    failure: str = ""  # why it was not found


class Baselines(NamedTuple):
    silence: Baseline
    disclosure: Baseline

    def given_optimum(self, optimum: float) -> Baselines:
        """The baselines with each lower bound that reaches the optimum marked as the true value."""

        def settled(own: Baseline) -> Baseline:
            reached = own.status == "lower bound" and own.value >= optimum - SUM_ROUNDING * abs(optimum)
            return replace(own, status="found") if reached else own

        return Baselines(*map(settled, self))

    @property
    def failures(self) -> list[str]:
        named = zip(("no-information", "full-disclosure"), self)
        return [f"The {name} value was not found: {own.failure}." for name, own in named if own.failure]

    @property
    def notes(self) -> list[str]:
        ties = "Ties were too many to try all, so a baseline marked 'at least' is a lower bound."
        return self.failures + ([ties] if any(own.status == "lower bound" for own in self) else [])


def find_baselines(problem: Problem, solver: Solver, *, exact: bool = False) -> Baselines:
    """Both baselines, within the solver's deadline. One that fails says why, and raises no error."""

    concept = problem.concept

    def baseline(information: Information) -> Baseline:
        by_program = partial(best_equilibrium, problem, information, solver, exact=exact)
        try:
            scheme, proved = concept.baseline(problem.game, information, exact, solver.deadline, by_program)
            value = float(value_of(scheme))
        except InfeasibleError as error:
            return Baseline(None, "no pure equilibrium") if concept.no_answer else _not_found(str(error))
        except TimeLimitError:
            return _not_found("time ran out")
        except (PersuasionError, MemoryError) as error:
            return _not_found(str(error).partition(";")[0] or "memory ran out")  # Any advice is for the main program.
        return Baseline(scheme, "found" if proved else "lower bound", value)

    return Baselines(baseline("none"), baseline("full"))


def _not_found(failure: str) -> Baseline:
    return Baseline(None, "not found", failure=failure)
