"""Solving the programs that are steps of something else: the coupling LP, the FTRL step and their duals."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import sets_with_sizes
from persuasion_solvers.errors import SolveError
from persuasion_solvers.live import LiveModel, Optimum

from ..display.tables import Displayed, Part, Table
from ..formulations.coupling.closures import closure
from ..formulations.coupling.program import CouplingProgram, count_chances
from ..formulations.duals.program import CouplingDual, DualProgram, MenuDual
from ..formulations.menus.program import MenuProgram, distributions
from ..formulations.program import Program, values_of
from ..language.game import scaled
from ..policies.checks import TOLERANCE, Doubt, check
from ..policies.scheme import Draw, Menus
from ..policies.tables import draw_json, policy_tables
from .readback import NOISE, optimal_menus
from .search import Progress, iterates


@dataclass(frozen=True, eq=False, repr=False)
class ProgramSolution(Displayed):
    """`value` is what the primal answer is worth, so it is also the lower bound on the optimum.

    Under a user's own objective, `objective` is its optimum and nothing bounds the value from above.
    """

    program: str
    method: str
    value: float
    upper_bound: float
    joint: dict[str, list[dict[str, object]]] | None = None  # state -> [{probability, actions}], for a coupling
    menus: Menus | None = None  # for an FTRL step
    objective: float | None = None

    @property
    def gap(self) -> float:
        return max(0.0, self.upper_bound - self.value)

    def parts(self) -> list[Part]:
        bounds = Table(
            f"{self.program} by {self.method}", [], [["value", self.value], ["upper bound", self.upper_bound]]
        )
        if self.menus is not None:
            return [bounds, *policy_tables(self.menus)]
        joint = self.joint or {}
        rows = [[state, str(draw["actions"]), draw["probability"]] for state, draws in joint.items() for draw in draws]
        return [bounds, Table("Joint draw", ["state", "actions", "probability"], rows)]


def run_to_end(program: Program, solver: Solver, progress: Progress | None = None) -> tuple[LiveModel, Optimum, float]:
    live = LiveModel(program.model, solver, duals=isinstance(program, DualProgram))
    for optimum, upper in iterates(program, live):
        if progress is not None and isinstance(program, DualProgram):
            progress(optimum.objective, upper)
    return live, optimum, upper


def _joint_draws(program: CouplingProgram | CouplingDual, live: LiveModel, optimum: Optimum) -> dict[int, Draw]:
    if isinstance(program, CouplingDual):
        return {draw.state: program.joint(draw, live, optimum) for draw in program.draws}
    draws = {}
    for state, variables in enumerate(program.chosen):
        values = values_of(variables, live, optimum.point)
        if program.method == "counts":
            draws[state] = sets_with_sizes(program.marginals[:, state, 1].astype(float), count_chances(values))
        else:
            draws[state] = distributions(values[values > NOISE]), program.actions[values > NOISE]
    return draws


def solve_subproblem(program: Program, solver: Solver, progress: Progress | None) -> ProgramSolution:
    game, numbers, coupler = program.game, scaled(program.game), closure(program.game, solver)
    live, optimum, upper = run_to_end(program, solver, progress)
    joint = menus = None
    if isinstance(program, CouplingProgram | CouplingDual):
        # Menus that promise every type the same marginals let one check and one valuation serve here too.
        anyone, rounds = (0,) * len(game.receivers), 1
        promised = np.repeat(program.marginals.astype(float), np.diff(numbers.first_type), axis=0)
        draws = {(anyone, state): draw for state, draw in _joint_draws(program, live, optimum).items()}
        coupled = Menus(game, promised, coupler, draws)
        joint = {name: draw_json(game, coupled.joint(anyone, state)) for state, name in enumerate(game.states)}
        value = numbers.in_user_units(coupled.scaled_value(anyone))
    else:
        assert isinstance(program, MenuProgram | MenuDual)
        menus = optimal_menus(program, live, optimum, coupler)
        with suppress(Doubt):
            check(menus)
        earned = sum(count * menus.scaled_value(profile) for profile, count in program.weights.items())
        rounds = sum(program.weights.values())
        value = rounds * numbers.offset + numbers.unit * (earned - (menus.chances**2).sum() / (2 * float(program.step)))
    program.hold(live, optimum.point, optimum.duals)
    if not program.keeps_objective(live):
        return ProgramSolution(program.name, program.method, float(value), math.inf, joint, menus, optimum.objective)
    check_value(value, optimum.objective, upper, numbers.unit * max(rounds, 1))
    return ProgramSolution(program.name, program.method, float(value), max(float(value), upper), joint, menus)


def check_value(value: float, claimed: float, upper: float, span: float) -> None:
    margin = 10 * TOLERANCE * span + 1e-14 * abs(value)
    if not claimed - margin <= value <= upper + margin:
        raise SolveError(
            f"the program's optimum is {claimed:.9g}, but in the game its answer is worth {value:.9g}. If you added "
            "rows on helper variables, formulate with method='enumerate' and use `joint`; otherwise try another solver"
        )
