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

from ..formulations.choice import build, fitting_methods
from ..formulations.menus.valuations.counts import ByCounts
from ..formulations.menus.valuations.products import ByProducts
from ..formulations.menus.valuations.segments import BySegments
from ..formulations.menus.valuations.tangents import ByTangents
from ..formulations.program import Program
from ..formulations.reading import Reading
from ..formulations.request import Request
from ..formulations.sizes import check_exact_size
from ..verification.verdict import verify
from .job import Job, noted, value_of, with_own_objective
from .search import open_live, run_to_end
from .solution import Solution

# Best first. Tangents come last, because each round of them costs an exact solve.
COMPACT = (ByProducts, BySegments, ByCounts, ByTangents)
MOST_BASIC_UNASKED = 1_500


class Proved(NamedTuple):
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
    while True:
        matrices = Matrices(program.model)
        optimum = solve_exactly(matrices, solver, most_basic)
        reading = Reading(matrices, np.array(optimum.point, object), np.array(optimum.duals, object), solver)
        if not program.separate_exactly(reading):
            return Proved(reading, optimum.objective)


def _proved_program(job: Job, asked: bool) -> tuple[Program, Proved]:
    """A list of action profiles gives the plainest certificate, so the compact methods take over only past its limit.

    Nobody waits for a large proof who did not ask for one.
    """
    request = replace(job.request, exact=True, proving=True)
    try:
        program = job.program or build(request, job.method)
        return program, prove(program, job.solver, None if asked else MOST_BASIC_UNASKED)
    except LimitError:
        free_to_choose = asked and job.program is None and job.method == "auto"
        if not free_to_choose or (method := _compact_method(request)) is None:
            raise
    program = build(request, method)
    return program, prove(program, job.solver)


def _compact_method(request: Request) -> str | None:
    fitting = {method.name for method in fitting_methods(request)}
    kinds = (kind for kind in COMPACT if kind.name in fitting and kind.suits(request.game))
    return next((kind.name for kind in kinds), None)


def solve_in_fractions(job: Job, *, asked: bool) -> Solution:
    """Unless it was `asked` for, the answer is given in floats and has no certificate."""
    program, (reading, objective) = _proved_program(job, asked)
    policy = job.presented(program.read(reading))
    policy.check()
    if job.program is not None:
        program.hold(reading)
    solution, value = job.solution(policy, program.method, "highs, then exact simplex"), Fraction(value_of(policy))
    if not program.keeps_objective(reading.matrices):
        solution = replace(with_own_objective(solution, float(objective)), exact_objective=objective if asked else None)
    elif value == objective:
        solution = replace(solution, upper_bound=solution.value, status="optimal")
    else:
        raise SolveError(f"the program's optimum is {objective}, but its scheme is worth {value}")
    if not asked:
        return solution
    solution = replace(solution, exact_value=value)
    if job.program is not None:
        return noted(
            solution, "There is no certificate: one speaks of the game alone, and a program may have other rows."
        )
    solution = replace(solution, _certificate=program.certificate(reading))
    verify(job.game, solution.as_dict()).require()
    return noted(solution, "The certificate of optimality was checked in rational arithmetic.")
