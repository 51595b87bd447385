"""Solving in floating point."""

from __future__ import annotations

import math
from dataclasses import replace

from persuasion_solvers.errors import TimeLimitError
from persuasion_solvers.tolerances import SCALING_ROUNDING, SLACK, TOLERANCE

from ..formulations.choice import build, choose
from ..formulations.coupling.closures import closure
from ..formulations.program import Program
from ..formulations.reading import Reading
from ..language.game import posterior_payoff, scaled
from ..policies import Policy, Scheme
from ..policies.expectations import check_bounds, is_feasible
from ..problems.features import ANY_SIGNALS, ASSUMPTIONS, CONSTRAINTS, GAME_DATA, INTERACTION, POSTERIORS, REPORT_MARGIN
from ..problems.support import Support
from .baselines import Baselines
from .job import Job, Result, check_value, own_objective_note
from .search import SearchResult, search
from .state_prices import state_prices

# Putting another policy in place of the program's: a baseline, or the same without its rarest signals. That is sound
# where `is_feasible` and the assumption check every constraint.
SUBSTITUTION = Support(ANY_SIGNALS | GAME_DATA | CONSTRAINTS | POSTERIORS | ASSUMPTIONS | {INTERACTION, REPORT_MARGIN})


def solve_in_floats(job: Job) -> Result:
    """The best policy that the program gives by the deadline, or else the better baseline."""
    program = None
    try:
        program = job.program or build(job.request, job.method)
        repairable = job.program is None and not job.problem.constrained and INTERACTION not in job.problem.features
        found = search(program, job.solver, job.progress, repairable=repairable)
    except TimeLimitError:
        return _out_of_time(job, program)
    if job.program is not None:
        job.program.hold(Reading.of(found.live, found.optimum))
    policy = job.presented(found.policy)
    check_bounds(policy)
    job.problem.assumption.check(policy)
    value = float(job.value_of(policy))
    keeps_objective = program.keeps_objective(found.live)
    upper_bound, status = None, "feasible"
    if not found.finished:
        upper_bound, status = _bound(job, found.upper if keeps_objective else math.inf, value), "time limit"
    elif keeps_objective:
        check_value(value, found.optimum.objective, found.upper, job.span(value))
        if (upper_bound := _bound(job, found.upper, value)) is not None:
            status = "optimal" if is_closed(job, value, upper_bound) else "approximate"
    reading, residual = Reading.of(found.live, found.optimum), found.optimum.residuals.worst
    return Result(
        policy=policy,
        value=value,
        upper_bound=upper_bound,
        status=status,
        method=program.method,
        solver=found.live.backend.name,
        residual=residual,
        state_prices=state_prices(job, program, reading, value, residual) if status == "optimal" else None,
        objective=None if keeps_objective else found.optimum.objective,
        notes=(*program.notes, *_caveats(program, found)),
    )


def is_closed(job: Job, value: float, upper_bound: float) -> bool:
    """Whether a value is near enough to its bound to be called optimal."""
    return upper_bound - value <= TOLERANCE * job.span(value) + SCALING_ROUNDING * abs(value)


def _bound(job: Job, upper: float, value: float) -> float | None:
    """The better of the program's bound and the most that the sender can ever get, if either is known."""
    numbers, formula = scaled(job.game), posterior_payoff(job.game)
    ceiling = float(numbers.in_user_units(float(numbers.prior @ numbers.sender.bounds()[1])))
    if formula is not None:
        if formula.parts.rest is not None or formula.parts.information > 0:
            return max(upper, value) if math.isfinite(upper) else None
        ceiling += float(numbers.exact_prior @ formula.parts.linear)  # Information can only cost.
    return max(min(upper, job.problem.assumption.ceiling(job.game, ceiling)), value)


def _caveats(program: Program, found: SearchResult) -> list[str]:
    notes, solver, integers = [], found.live.backend.name, len(found.live.problem.integers)
    if not program.keeps_objective(found.live):
        notes.append(own_objective_note(found.optimum.objective))
        if integers and found.optimum.error > TOLERANCE * abs(found.live.unit):
            distance = f"up to {found.optimum.error:.3g}" if math.isfinite(found.optimum.error) else "any distance"
            notes.append(f"That objective may be {distance} from its optimum.")
    if integers:
        notes.append(
            "The program has integer variables, so there are no duals: the scheme is checked, but the bound on the "
            f"optimum is {solver}'s word."
        )
    elif found.optimum.duals is None and not program.generates_columns:
        notes.append(f"{solver} gave no duals, so the scheme is checked but its optimality is {solver}'s word.")
    return notes


def _out_of_time(job: Job, program: Program | None) -> Result:
    if job.program is not None:
        raise TimeLimitError("time ran out before any scheme that meets the program's rows was found") from None
    if (policy := _best_baseline(job, job.baselines, -math.inf)) is None:
        wanted = (
            "scheme that meets the margin and the bounds, if there is one,"
            if job.problem.constrained
            else "obedient scheme"
        )
        raise TimeLimitError(f"time ran out before any {wanted} was found; give a longer --time-limit") from None
    value = float(job.value_of(policy))
    return Result(
        policy=policy,
        value=value,
        upper_bound=_bound(job, math.inf, value),
        status="time limit",
        method=program.method if program else choose(job.request, job.method).name,
        solver=job.solver.name or "highs",
        notes=tuple(program.notes) if program else (),
    )


def _best_baseline(job: Job, baselines: Baselines, to_beat: float) -> Policy | None:
    """The better of silence and full disclosure, among those that are allowed and are worth more than `to_beat`."""
    if not SUBSTITUTION.covers(job.problem.features):
        return None
    better = sorted((own for own in baselines if own.value > to_beat), key=lambda own: -own.value)
    policies = (allowed_policy(job, own.scheme) for own in better if own.scheme is not None)
    return next((policy for policy in policies if policy is not None), None)


def allowed_policy(job: Job, scheme: Scheme) -> Policy | None:
    """A baseline in the form that the concept promises, or None if it breaks a margin, a bound or the assumption."""
    if not is_feasible(scheme):
        return None
    policy = job.problem.concept.offering(scheme.for_game(job.game), lambda: closure(job.game, job.solver))
    # Only menus can show what a report is worth.
    return job.problem.assumption.admitted(policy) if not job.problem.report_margin or is_feasible(policy) else None


def no_worse_than_baselines(job: Job, result: Result, baselines: Baselines) -> Result:
    """The result, or a baseline in its place if an unfinished or inaccurate search ended below that."""
    if job.program is not None or result.policy.probabilities.dtype == object:
        return result
    policy = _best_baseline(job, baselines, result.value + SLACK * abs(result.value))
    if policy is None or (value := float(job.value_of(policy))) <= result.value:
        return result
    upper_bound = None if result.upper_bound is None else max(result.upper_bound, value)
    return replace(result, policy=policy, value=value, upper_bound=upper_bound)
