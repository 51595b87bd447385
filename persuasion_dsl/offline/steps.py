"""Solving the programs that are steps of something else: the coupling LP, the FTRL step and their duals."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from persuasion_solvers.backends import Solver

from ..display.tables import Displayed, Part, TextTable
from ..formulations.program import StepProgram
from ..formulations.reading import Reading
from ..language.game import scaled
from ..policies import Menus
from ..policies.json_form import Json
from ..policies.tables import policy_tables
from .job import Progress, check_value
from .search import open_live, run_to_end


@dataclass(frozen=True, eq=False, repr=False)
class ProgramSolution(Displayed):
    """The answer of a coupling or an FTRL step. `value` is what it is worth, and so a lower bound on the optimum.

    Under a user's own objective, `objective` is its optimum and nothing bounds the value from above.
    """

    program: str
    method: str
    value: float
    upper_bound: float
    joint: dict[str, list[Json]] | None = None  # state -> [{probability, actions}], for a coupling
    menus: Menus | None = None  # for an FTRL step
    objective: float | None = None

    @property
    def gap(self) -> float:
        """The most by which `value` may fall short of the optimum."""
        return max(0.0, self.upper_bound - self.value)

    def parts(self) -> list[Part]:
        bounds = TextTable(
            f"{self.program} by {self.method}", [], [["value", self.value], ["upper bound", self.upper_bound]]
        )
        if self.menus is not None:
            return [bounds, *policy_tables(self.menus)]
        joint = self.joint or {}
        rows = [[state, str(draw["actions"]), draw["probability"]] for state, draws in joint.items() for draw in draws]
        return [bounds, TextTable("Joint draw", ["state", "actions", "probability"], rows)]


def solve_step(program: StepProgram, solver: Solver, progress: Progress | None) -> ProgramSolution:
    """Solve a coupling or an FTRL step, and check its answer against the game."""
    program.game.sender.check_unchanged()
    live = open_live(program, solver)
    optimum, upper, _ = run_to_end(program, live, progress)
    reading = Reading.of(live, optimum)
    program.hold(reading)
    outcome = program.outcome(reading)
    solution = ProgramSolution(program.name, program.method, outcome.value, math.inf, outcome.joint, outcome.menus)
    if not program.keeps_objective(live):
        return replace(solution, objective=optimum.objective)
    check_value(outcome.value, optimum.objective, upper, float(scaled(program.game).unit) * max(outcome.rounds, 1))
    return replace(solution, upper_bound=max(outcome.value, upper))
