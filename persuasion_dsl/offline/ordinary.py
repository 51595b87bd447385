"""The ordinary optimum, which shows what another assumption costs or gains."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from persuasion_solvers.errors import PersuasionError, TimeLimitError

from ..display.failures import cause_of
from ..display.tables import number
from ..language.game import scaled
from ..policies.json_form import Json
from ..problems.assumptions import STANDARD
from .floats import is_closed
from .job import Job, Result

# Under a time limit it comes first, since a search may use all the time that it is given.
SHARE_OF_TIME = 0.2


@dataclass(frozen=True)
class Ordinary:
    """The optimum of the same problem in the standard model. Without a `value`, the note says why."""

    value: float | None = None
    exact_value: Fraction | None = None
    upper_bound: float | None = None
    notes: tuple[str, ...] = ()

    def as_json(self) -> Json:
        exact = {} if self.exact_value is None else {"exact_ordinary_value": str(self.exact_value)}
        return {"ordinary_value": self.value, **exact}

    def __str__(self) -> str:
        return "not found" if self.value is None else number(self.value)


def find_ordinary(job: Job, exact: bool, find_optimum: Callable[[Job, bool], Result]) -> Ordinary:
    """Solve without the job's assumption. A failure leaves a note, and raises no error."""
    numbers, solver = scaled(job.game, exact), job.solver
    if not numbers.sender.bounds()[1].any() and not job.problem.constrained:  # as for a seller who wants only money
        return Ordinary(float(numbers.offset), Fraction(numbers.offset) if exact else None, float(numbers.offset))
    if solver.deadline is not None:
        solver = replace(solver, deadline=time.monotonic() + SHARE_OF_TIME * (solver.deadline - time.monotonic()))
    try:
        found = find_optimum(Job(replace(job.problem, assumption=STANDARD), solver, rescues=job.rescues), exact)
    except TimeLimitError:
        return Ordinary(notes=("The ordinary optimum was not found: time ran out.",))
    except (PersuasionError, MemoryError) as error:
        return Ordinary(notes=(f"The ordinary optimum was not found: {cause_of(error)}.",))
    if found.status == "optimal":
        return Ordinary(found.value, found.exact_value, found.upper_bound)
    most = "" if found.upper_bound is None else f" and at most {number(found.upper_bound)}"
    note = f"The ordinary optimum was not found: it is at least {number(found.value)}{most}."
    return Ordinary(upper_bound=found.upper_bound, notes=(note,))


def bounded_by(job: Job, result: Result, ordinary: Ordinary) -> Result:
    """The result, with the ordinary optimum as its bound if that is one and is lower."""
    if not job.problem.assumption.only_costs or result.status == "optimal" or ordinary.upper_bound is None:
        return result
    if result.upper_bound is not None and result.upper_bound <= ordinary.upper_bound:
        return result
    upper_bound = max(ordinary.upper_bound, result.value)
    closed = result.status == "time limit" and is_closed(job, result.value, upper_bound)
    return replace(result, upper_bound=upper_bound, status="optimal" if closed else result.status)
