"""Why a game has no scheme at all: its margin, or the bounds on its outcomes."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, LimitError, PersuasionError, SolveError, TimeLimitError
from persuasion_solvers.tolerances import NEGLIGIBLE

from ..formulations.margins import MarginError, margin_error
from ..language.game import bounded_outcomes, scaled
from ..language.outcomes import Outcome
from ..language.senders import SenderUtility
from ..language.senders.combinations import combined
from ..problems.assumptions import STANDARD
from .job import Job
from .rescue import solve_reliably

# The longest that anybody waits for the reason why there is no answer.
EXPLANATION_SECONDS = 10


@contextmanager
def explained(job: Job) -> Iterator[None]:
    """Inside this, a game that has no scheme is reported in its own terms, as far as the deadline allows."""
    try:
        yield
    except MarginError:
        raise
    except SolveError as error:
        infeasible = isinstance(error, InfeasibleError)
        if not (infeasible or job.problem.constrained):
            raise
        deadline = min(time.monotonic() + EXPLANATION_SECONDS, job.solver.deadline or math.inf)
        probe = replace(job, method="auto", solver=Solver(deadline=deadline), progress=None)
        if (explanation := _explanation(probe, infeasible)) is not None:
            raise explanation from None
        raise


def _explanation(job: Job, infeasible: bool) -> InfeasibleError | None:
    """The error that says why there is no scheme, or None if no cause is found.

    `infeasible` says that a solver has found the game so. If it only failed, the cause must be established here.
    """
    problem, names = job.problem, list(bounded_outcomes(job.game))
    try:
        if infeasible and problem.concept.no_answer and not _has_equilibrium(job):
            return InfeasibleError(problem.concept.no_answer)
        if infeasible and problem.assumption != STANDARD and _has_ordinary_scheme(job):
            wanted = " and ".join(["the margin"] * bool(problem.margin) + [f"the bounds on {name!r}" for name in names])
            return InfeasibleError(
                f"no scheme with {problem.assumption.words} meets {wanted}, although an ordinary scheme does"
            )
        if not names:
            return margin_error(problem, job.solver, known=infeasible)
        if cause := _first_unmet(job, names):
            return InfeasibleError(cause)
    except InfeasibleError as error:  # Even without any bound.
        return error if isinstance(error, MarginError) else margin_error(problem, job.solver, known=True)
    except PersuasionError:
        pass
    if not infeasible or not names:
        return None
    named = {"margin": problem.margin, "report margin": problem.report_margin}
    margins = " and ".join(f"the {name} {float(size):g}" for name, size in named.items() if size)
    margin = f" with {margins}" if margins else ""
    return InfeasibleError(f"no scheme meets the bounds on {' and '.join(map(repr, names))}{margin}")


def _has_equilibrium(job: Job) -> bool:
    return job.problem.constrained and _has_scheme(replace(job, problem=job.problem.unconstrained()))


def _has_ordinary_scheme(job: Job) -> bool:
    return job.problem.constrained and _has_scheme(replace(job, problem=replace(job.problem, assumption=STANDARD)))


def _has_scheme(job: Job) -> bool:
    try:
        solve_reliably(job)
    except InfeasibleError:
        return False
    return True


def _first_unmet(job: Job, names: list[str]) -> str | None:
    """The first bound that cannot be met alone, or else the first that cannot be met beside those before it."""
    alone = [(name, list[str]()) for name in names]
    for name, others in [*alone, *((name, names[:place]) for place, name in enumerate(names) if place)]:
        if cause := _unmet(job, name, {other: job.game.outcomes[other] for other in others}):
            return cause
    return None


class _End(NamedTuple):
    """The most that a quantity can be."""

    value: float
    reached: bool  # False if time ran out, so that the value is only a bound


def _most(job: Job, aim: SenderUtility, bounds: dict[str, Outcome]) -> _End:
    with suppress(TimeLimitError, LimitError):
        best = solve_reliably(replace(job, problem=job.problem.with_aims(aim, bounds)))
        if best.status == "optimal" or best.upper_bound is None:
            return _End(best.value, True)
        return _End(best.upper_bound, False)
    return _End(float(np.dot(aim.bounds()[1], np.array(job.game.prior))), False)


def _unmet(job: Job, name: str, others: dict[str, Outcome]) -> str | None:
    if (outcome := job.game.outcomes[name]).posterior is not None:  # Its range would take a global search.
        return None
    negated = combined([(Fraction(-1), outcome.utility)], scaled(job.game).action_counts)
    if outcome.at_least is not None:  # The end that decides comes first, in case there is time for only one.
        top, bottom = _most(job, outcome.utility, others), _most(job, negated, others)
    else:
        bottom, top = _most(job, negated, others), _most(job, outcome.utility, others)
    given = f"with {' and '.join(map(repr, others))} in bounds, " if others else ""
    return _complaint(name, outcome, -bottom.value, top.value, top.reached and bottom.reached, given)


def _complaint(name: str, outcome: Outcome, least: float, most: float, reached: bool, given: str) -> str | None:
    rounding = NEGLIGIBLE * max(abs(least), abs(most))
    least, most = (0.0 if abs(end) <= rounding else end for end in (least, most))
    if outcome.at_least is not None and outcome.at_least > most + rounding:
        side, bound, nearest = "at least", outcome.at_least, most
    elif outcome.at_most is not None and outcome.at_most < least - rounding:
        side, bound, nearest = "at most", outcome.at_most, least
    else:
        return None
    digits = _digits_to_tell_apart(bound, nearest)
    span = f"it can range from {least:.{digits}g} to" if reached else f"it lies between {least:.{digits}g} and"
    return f"no scheme makes the outcome {name!r} {side} {float(bound):.{digits}g}: {given}{span} {most:.{digits}g}"


def _digits_to_tell_apart(bound: Fraction, nearest: float) -> int:
    return next((digits for digits in range(9, 17) if f"{float(bound):.{digits}g}" != f"{nearest:.{digits}g}"), 17)
