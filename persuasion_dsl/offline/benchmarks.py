"""For an assumption whose aim is measured against other optima: finding those, and then stating the answer."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from persuasion_solvers.errors import TimeLimitError

from ..language.game import Game, scaled
from ..problems.assumptions.base import Benchmark
from ..problems.problem import Problem
from .baselines import Baseline, Baselines
from .job import Job, Result

SHARE_OF_TIME = 0.7  # of what is left under a time limit


class Prepared(NamedTuple):
    """A job whose assumption has its benchmarks."""

    job: Job
    status: str  # "optimal" if they all are


def prepare(job: Job, exact: bool, find_optimum: Callable[[Job, bool], Result]) -> Prepared:
    """Solve the ordinary games that the assumption asks for. Once their time is up, the rest get only a bound."""
    solver, statuses = job.solver, set[str]()
    if solver.deadline is not None and not exact:
        solver = replace(solver, deadline=time.monotonic() + SHARE_OF_TIME * (solver.deadline - time.monotonic()))

    def optimum(game: Game) -> Benchmark:
        numbers = scaled(job.game)
        ceiling = float(numbers.in_user_units(numbers.prior @ numbers.sender.bounds()[1]))
        found = Benchmark(None, ceiling, "time limit")
        with suppress(*() if exact else (TimeLimitError,)):
            solver.seconds_left()
            own = find_optimum(Job(Problem(game, job.problem.concept), solver, rescues=job.rescues), exact)
            bound = ceiling if own.upper_bound is None else own.upper_bound
            found = Benchmark(own.policy, bound, own.status, own.certificate)
        statuses.add(found.status)
        return found

    if (assumption := job.problem.assumption.prepared(job.game, optimum)) is job.problem.assumption:
        return Prepared(job, "optimal")
    status = "time limit" if "time limit" in statuses else "optimal" if statuses == {"optimal"} else "approximate"
    progress = job.progress if assumption.shows_its_aim else None
    return Prepared(replace(job, problem=replace(job.problem, assumption=assumption), progress=progress), status)


def restated(prepared: Prepared, result: Result, baselines: Baselines) -> tuple[Job, Result, Baselines]:
    """With the values that are shown in place of the aim's, if those differ. The bound then goes to the assumption."""
    job, assumption = prepared.job, prepared.job.problem.assumption
    if assumption.shows_its_aim:
        return job, result, baselines
    status = prepared.status if result.status == "optimal" else result.status
    if status != "optimal":
        job = replace(job, problem=replace(job.problem, assumption=assumption.concluded(result.upper_bound)))
    value = assumption.shown_value(result.policy)
    exact_value = None if result.exact_value is None else Fraction(value)
    result = replace(result, value=float(value), exact_value=exact_value, upper_bound=None, status=status)

    def shown(own: Baseline) -> Baseline:
        return own if own.scheme is None else replace(own, value=float(assumption.shown_value(own.scheme)))

    return job, result, Baselines(*map(shown, baselines))
