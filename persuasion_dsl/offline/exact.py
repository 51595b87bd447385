"""Solving in exact arithmetic, with a certificate that `verify` checks without any of this code."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import (
    InputError,
    LimitError,
    SolveError,
    TimeLimitError,
)
from persuasion_solvers.live import Matrices
from persuasion_solvers.rational import solve_exactly

from ..formulations.choice import build, choose, fitting_methods
from ..formulations.menus.valuations.counts import ByCounts
from ..formulations.menus.valuations.products import ByProducts
from ..formulations.menus.valuations.segments import BySegments
from ..formulations.menus.valuations.tangents import ByTangents
from ..formulations.program import Program
from ..formulations.reading import Reading
from ..formulations.request import Request
from ..formulations.sizes import check_exact_size
from ..policies import Policy
from ..policies.expectations import check_bounds
from ..policies.json_form import Json, expectations_json, result_json
from ..problems.features import (
    ANY_SIGNALS,
    ASSUMPTIONS,
    CONSTRAINTS,
    FEW_SIGNALS,
    GAME_DATA,
    INTERACTION,
    IRRATIONAL_DATA,
    POSTERIORS,
    REPORT_MARGIN,
)
from ..problems.support import Support
from ..verification.verdict import verify
from .job import Job, Result, own_objective_note
from .search import open_live, run_to_end
from .state_prices import state_prices

# Best first. Tangents come last, because each round of them costs an exact solve.
COMPACT = (ByProducts, BySegments, ByCounts, ByTangents)
MOST_BASIC_UNASKED = 1_500

CERTIFIED = "The certificate of optimality was checked in rational arithmetic."
UNCERTIFIED = "The optimum was found and the answer checked in rational arithmetic, but there is no certificate."

EXACT_ANSWERS = Support(
    ANY_SIGNALS
    | CONSTRAINTS
    | {INTERACTION, REPORT_MARGIN}
    | (GAME_DATA - {IRRATIONAL_DATA})
    | (ASSUMPTIONS - {FEW_SIGNALS}),
    dict.fromkeys(POSTERIORS, "its value is seldom a fraction") | {FEW_SIGNALS: "its program has integer variables"},
    instead="leave out --exact",
)


class Proved(NamedTuple):
    """A program's optimum in fractions."""

    reading: Reading
    objective: Fraction


def prove(program: Program, solver: Solver, most_basic: int | None = None) -> Proved:
    """The program's exact optimum."""
    if not program.provable:
        raise InputError(f"the method {program.method!r} cannot be solved exactly; formulate with method='enumerate'")
    check_exact_size(program.model.nvariables())
    if program.on_demand:
        try:  # Floating point finds nearly all the rows, and far sooner.
            run_to_end(program, open_live(program, Solver(deadline=solver.deadline)))
        except TimeLimitError:
            raise
        except SolveError:
            pass
    program.choose_exactly(lambda: _prove_stated(program, solver, most_basic).objective)
    return _prove_stated(program, solver, most_basic)


def _prove_stated(program: Program, solver: Solver, most_basic: int | None) -> Proved:
    """The exact optimum of the model as it stands, with any rows that it still needs."""
    while True:
        matrices = Matrices(program.model)
        optimum = solve_exactly(matrices, solver, most_basic)
        reading = Reading(matrices, np.array(optimum.point, object), np.array(optimum.duals, object), solver)
        if not program.separate_exactly(reading):
            return Proved(reading, optimum.objective)


def _proved_program(job: Job, asked: bool) -> tuple[Program, Proved]:
    """Build a program and solve it exactly.

    A list of action profiles gives the plainest certificate, so other methods take over only past its limit.
    """
    request, most_basic = replace(job.request, exact=True, proving=True), None if asked else MOST_BASIC_UNASKED
    try:
        program = job.program or build(request, job.method)
        return program, prove(program, job.solver, most_basic)
    except LimitError:
        if job.program is not None or job.method != "auto":
            raise
        if asked:
            method = compact_method(request)
        else:  # No certificate is wanted, so receivers who are alike may be counted.
            request = replace(request, proving=False)
            method = "symmetric" if choose(request).name == "symmetric" else None
        if method is None:
            raise
    program = build(request, method)
    return program, prove(program, job.solver, most_basic)


def compact_method(request: Request) -> str | None:
    fitting = {method.name for method in fitting_methods(request)}
    return next((own.name for own in COMPACT if own.name in fitting and own.suits(request.game)), None)


def check_exactly(job: Job, policy: Policy, certificate: Json | None) -> None:
    """Raise SolveError unless `verify` passes a policy in fractions, and any certificate that it is optimal."""
    value, mode = Fraction(job.problem.assumption.shown_value(policy)), job.problem.concept.name
    claims: Json = {"value": float(value), "exact_value": str(value), "mode": mode}
    claims |= job.problem.assumption.as_json(policy, True)
    claims |= {} if certificate is None else {"certificate": certificate}
    verify(job.game, result_json(policy) | expectations_json(policy, True) | claims).require()


def solve_in_fractions(job: Job, *, asked: bool) -> Result:
    """The exact optimum. Only if it was `asked` for does it have an `exact_value` and a certificate."""
    program, (reading, objective) = _proved_program(job, asked)
    policy = job.presented(program.read(reading))
    policy.check()
    check_bounds(policy)
    job.problem.assumption.check(policy)
    if job.program is not None:
        program.hold(reading)
    value, keeps_objective = Fraction(job.value_of(policy)), program.keeps_objective(reading.matrices)
    if keeps_objective and value != objective:
        raise SolveError(f"the program's optimum is {objective}, but its scheme is worth {value}")
    notes, certificate = [] if keeps_objective else [own_objective_note(float(objective))], None
    if asked and job.program is None:
        certificate = program.certificate(reading)
        check_exactly(job, policy, certificate)
        notes.append(UNCERTIFIED if certificate is None else CERTIFIED)
    elif asked:
        notes.append("There is no certificate: one speaks of the game alone, and a program may have other rows.")
    return Result(
        policy=policy,
        value=float(value),
        upper_bound=float(value) if keeps_objective else None,
        status="optimal" if keeps_objective else "feasible",
        method=program.method,
        solver="highs, then exact simplex",
        exact_value=value if asked else None,
        objective=None if keeps_objective else float(objective),
        exact_objective=objective if asked and not keeps_objective else None,
        certificate=certificate,
        state_prices=state_prices(job, program, reading, value),
        notes=tuple(notes),
        needs_exact_baselines=True,
    )
