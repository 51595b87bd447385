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

from ...language.game import Game, with_aims, with_margin
from ...language.symmetry import alike_groups
from ...policies import Scheme
from ..reading import Reading
from ..request import Request
from .program import EquilibriumProgram, Information

MOST_BASIC = 1_500  # past this, a baseline is not worth the wait for exact arithmetic
BEST_EQUILIBRIUM = "Receivers affect each other. The value is that of the equilibrium that the sender likes best."
NOTES = {
    "private": (
        BEST_EQUILIBRIUM,
        "The baselines are the best correlated equilibria when nobody learns the state, and when everybody does.",
    ),
    "public": (
        BEST_EQUILIBRIUM,
        "With public signals only pure equilibria count.",
        "The baselines are the best pure equilibria when nobody learns the state, and when everybody does.",
    ),
}


def notes_on_types(game: Game) -> list[str]:
    """Bergemann and Morris let a signal depend on the types, so their readers need telling that ours cannot."""
    if all(len(player.types) == 1 for player in game.receivers):
        return []
    return [
        "Signals depend on the state alone, not on the types. To let them reveal a type, make it part of the state."
    ]


def best_equilibrium(game: Game, mode: str, information: Information, solver: Solver, *, exact: bool) -> Scheme:
    """What is played in the equilibrium that the sender likes best. InfeasibleError says that there is no pure one."""
    plain = with_margin(with_aims(game, game.sender, {}), 0)
    program, reading = _solved(Request(plain, mode, solver=Solver(deadline=solver.deadline)), information, exact)
    # One order of a group's signals is no private equilibrium, and an outcome that names a member would show it.
    told_apart = program.draws.groups != alike_groups(game)
    return replace(program.read(reading) if told_apart else program.one_order(reading), game=game)


def _solved(request: Request, information: Information, exact: bool) -> tuple[EquilibriumProgram, Reading]:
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
    return program, Reading.of(live, live.solve())
