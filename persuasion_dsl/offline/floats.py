"""Solving in floating point."""

from __future__ import annotations

import math
from dataclasses import replace

from persuasion_solvers.errors import (
    TimeLimitError,
)

from ..formulations.choice import build, choose
from ..formulations.coupling.closures import closure
from ..formulations.program import Program
from ..formulations.reading import Reading
from ..language.game import Game, bounded_outcomes, interaction_of, margin_of, scaled
from ..policies import Menus, Policy
from ..policies.checks import TOLERANCE
from ..policies.expectations import is_feasible
from .baselines import baselines
from .job import Job, check_value, noted, value_of, with_own_objective
from .search import Found, search
from .solution import Solution


def solve_in_floats(job: Job) -> Solution:
    program = None
    try:
        program = job.program or build(job.request, job.method)
        found = search(program, job.solver, job.progress, repairable=job.program is None and not _constrained(job.game))
    except TimeLimitError:
        if job.program is not None:
            raise TimeLimitError("time ran out before any scheme that meets the program's rows was found") from None
        if not (simple := _simple_policies(job)):
            wanted = "scheme that meets the margin and the bounds" if _constrained(job.game) else "obedient scheme"
            raise TimeLimitError(f"time ran out before any {wanted} was found; give a longer --time-limit") from None
        method = program.method if program else choose(job.request, job.method).name
        job = _with_notes(job, program)
        solution = job.solution(_best_of(job, simple), method, job.solver.name or "highs")
        return _bounded(solution, math.inf, "time limit")
    job, candidates = _with_notes(job, program), [found.policy]
    if job.program is not None:
        job.program.hold(Reading.of(found.live, found.optimum))
    elif not found.finished:
        candidates += _simple_policies(job)
    solver = found.live.backend.name
    solution = job.solution(_best_of(job, candidates), program.method, solver)
    solution = _judged(replace(solution, residual=found.optimum.residuals.worst), program, found)
    if len(found.live.problem.integers):
        return noted(
            solution,
            f"The program has integer variables, so there are no duals: the scheme is checked, but the bound on the "
            f"optimum is {solver}'s word.",
        )
    if found.optimum.duals is None and not program.partial:
        return noted(
            solution, f"{solver} gave no duals, so the scheme is checked but its optimality is {solver}'s word."
        )
    return solution


def _with_notes(job: Job, program: Program | None) -> Job:
    return job if program is None else replace(job, notes=(*job.notes, *program.notes))


def _constrained(game: Game) -> bool:
    """Whether a scheme must do more than be obeyed."""
    return bool(margin_of(game) or bounded_outcomes(game))


def _simple_policies(job: Job) -> list[Policy]:
    if interaction_of(job.game) is not None:  # Finding even these takes an LP.
        return []
    schemes = [baseline.scheme for baseline in baselines(job.game, public=job.mode == "public")]
    schemes = [scheme for scheme in schemes if not _constrained(job.game) or is_feasible(scheme)]
    if job.mode != "reporting":
        return list(schemes)
    return [Menus.offering(scheme, closure(job.game, job.solver)) for scheme in schemes]


def _best_of(job: Job, policies: list[Policy]) -> Policy:
    presented = [job.presented(policy) for policy in policies]
    return presented[0] if len(presented) == 1 else max(presented, key=value_of)


def _bounded(solution: Solution, upper: float, status: str) -> Solution:
    numbers = scaled(solution.game)
    ceiling = float(numbers.in_user_units(float(numbers.prior @ numbers.sender.bounds()[1])))
    return replace(solution, upper_bound=max(min(upper, ceiling), solution.value), status=status)


def _judged(solution: Solution, program: Program, found: Found) -> Solution:
    """With the status and the bound that the search has earned."""
    if not program.keeps_objective(found.live):
        solution = with_own_objective(solution, found.optimum.objective)
        if len(found.live.problem.integers) and found.optimum.error > TOLERANCE * abs(found.live.unit):
            solution = noted(solution, f"That objective may be up to {found.optimum.error:.3g} from its optimum.")
        return solution if found.finished else _bounded(solution, math.inf, "time limit")
    if not found.finished:
        return _bounded(solution, found.upper, "time limit")
    span = float(scaled(solution.game).unit)
    check_value(solution.value, found.optimum.objective, found.upper, span)
    solution = _bounded(solution, found.upper, "optimal")
    closed = (solution.gap or 0.0) <= TOLERANCE * span + 1e-14 * abs(solution.value)
    return solution if closed else replace(solution, status="approximate")
