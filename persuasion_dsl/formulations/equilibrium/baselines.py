"""No information and full disclosure, where receivers affect each other."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError
from persuasion_solvers.expressions import building
from persuasion_solvers.live import LiveModel, Matrices
from persuasion_solvers.rational import solve_exactly

from ...language.symmetry import alike_groups
from ...policies import Scheme
from ...policies.baselines import Information
from ...problems.problem import Problem
from ..reading import Reading
from ..request import Request
from .program import EquilibriumProgram

MOST_BASIC = 1_500  # past this, a baseline is not worth the wait for exact arithmetic


def best_equilibrium(problem: Problem, information: Information, solver: Solver, *, exact: bool) -> Scheme:
    """The sender's best equilibrium under this information. Raises InfeasibleError if there is no pure one."""
    game = problem.game
    # A copy of the game would have its numbers scaled again.
    plain = problem.unconstrained() if problem.constrained or game.outcomes else problem
    request = Request(plain, solver=Solver(deadline=solver.deadline))
    program, reading = _solved(request, information, exact)
    # One order of a group's signals is no private equilibrium, and an outcome that names a member would show it.
    told_apart = program.draws.groups != alike_groups(game)
    return replace(program.read(reading) if told_apart else program.one_order(reading), game=game)


def _solved(request: Request, information: Information, exact: bool) -> tuple[EquilibriumProgram, Reading]:
    """Build and solve the program: in fractions if `exact` and it is small enough, and otherwise in floats."""
    solver = request.solver
    solver.seconds_left()
    if exact:
        with suppress(LimitError):
            with building():
                program = EquilibriumProgram(replace(request, exact=True, proving=True), "symmetric", information)
            matrices = Matrices(program.model)
            optimum = solve_exactly(matrices, solver, MOST_BASIC)
            return program, Reading(matrices, np.array(optimum.point, object), np.array(optimum.duals, object), solver)
    with building():
        program = EquilibriumProgram(request, "symmetric", information)
    solver.seconds_left()
    live = LiveModel(program.model, solver)
    *_, last = program.iterates(live)
    return program, Reading.of(live, last.optimum)
