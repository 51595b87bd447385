"""What an answer is compared with: saying nothing, and revealing the state."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, LimitError, PersuasionError, TimeLimitError
from persuasion_solvers.tolerances import SUM_ROUNDING

from ..display.failures import cause_of
from ..formulations.equilibrium.baselines import best_equilibrium
from ..formulations.equilibrium.silent_play import silent_equilibrium
from ..language.game import interaction_of, posterior_payoff
from ..policies import Scheme
from ..policies.baselines import Information
from ..policies.noise import denoised, value_size
from ..problems.problem import Problem

Status = Literal["found", "lower bound", "no pure equilibrium", "not found"]

TOO_MANY_TIES = "Ties were too many to try all, so a baseline marked 'at least' is a lower bound."
ONE_EQUILIBRIUM = "With no information, strategies are too many to list, so 'at least' is one equilibrium's value."


@dataclass(frozen=True)
class Baseline:
    """The outcome of no information or of full disclosure."""

    scheme: Scheme | None
    status: Status
    value: float = math.nan
    failure: str = ""  # why it was not found
    caveat: str = TOO_MANY_TIES  # why it is only a lower bound, if it is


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
        return self.failures + list(dict.fromkeys(own.caveat for own in self if own.status == "lower bound"))


def find_baselines(problem: Problem, solver: Solver, *, exact: bool = False) -> Baselines:
    """Both baselines, within the solver's deadline. One that fails says why, and raises no error."""

    concept = problem.concept

    def found(information: Information) -> Baseline:
        by_program = partial(best_equilibrium, problem, information, solver, exact=exact)
        try:
            scheme, proved = concept.baseline(problem.game, information, exact, solver.deadline, by_program)
        except LimitError:
            if information == "none" and (reached := _one_equilibrium(problem, solver)):
                return reached
            raise
        if caveat := problem.assumption.baseline_caveat(problem.game, information):
            return Baseline(scheme, "lower bound", _value(problem, scheme, information), caveat=caveat)
        return Baseline(scheme, "found" if proved else "lower bound", _value(problem, scheme, information))

    def baseline(information: Information) -> Baseline:
        try:
            return found(information)
        except InfeasibleError as error:
            return Baseline(None, "no pure equilibrium") if concept.no_answer else _not_found(str(error))
        except TimeLimitError:
            return _not_found("time ran out")
        except (PersuasionError, MemoryError) as error:
            return _not_found(cause_of(error))

    return Baselines(baseline("none"), baseline("full"))


def _value(problem: Problem, scheme: Scheme, information: Information) -> float:
    """A baseline's value. Under full disclosure a formula is paid at certainty, even if states share a signal."""
    if information != "full" or (formula := posterior_payoff(scheme.game)) is None:
        return float(problem.assumption.value(scheme))
    of_actions = float(scheme.numbers.in_user_units(scheme.scaled_value()))
    return denoised(of_actions + float(scheme.numbers.prior @ formula.when_certain), value_size(scheme.game))


def _one_equilibrium(problem: Problem, solver: Solver) -> Baseline | None:
    """A lower bound on the value of no information, where receivers affect each other."""
    if interaction_of(problem.game) is None:
        return None
    plain = problem.unconstrained() if problem.constrained else problem
    if (scheme := silent_equilibrium(plain.game, problem.concept.public, solver)) is None:
        return None
    scheme = replace(scheme, game=problem.game)
    return Baseline(scheme, "lower bound", float(problem.assumption.value(scheme)), caveat=ONE_EQUILIBRIUM)


def _not_found(failure: str) -> Baseline:
    return Baseline(None, "not found", failure=failure)
