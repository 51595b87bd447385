"""Running a program to its optimum, or to the best valid answer when time runs out."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from persuasion_solvers.backends import Solver
from persuasion_solvers.cutting_planes import cutting_planes
from persuasion_solvers.errors import TimeLimitError
from persuasion_solvers.live import LiveModel, Optimum

from ..formulations.coupling.closures import closure
from ..formulations.duals.ellipsoid import ellipsoid_bounds
from ..formulations.duals.program import DualProgram
from ..formulations.program import Program
from ..formulations.signals.program import PersuasionProgram
from ..policies.checks import with_best_responses
from ..policies.scheme import Policy, Scheme
from .readback import optimal_menus, scheme_at

# progress(lower, upper): bounds on the optimum, in the user's units.
Progress = Callable[[float, float], object]


@dataclass(frozen=True)
class Found:
    policy: Policy
    upper: float  # in the user's units
    claimed: float | None  # the value that the program gives the policy, if it finished and is about that value
    live: LiveModel
    optimum: Optimum
    finished: bool


def iterates(program: Program, live: LiveModel) -> Iterator[tuple[Optimum, float]]:
    """Each optimum on the way, with the upper bound known by then."""
    if isinstance(program, DualProgram) and program.method == "ellipsoid":
        yield from ellipsoid_bounds(program, live)
        return
    upper = math.inf
    for optimum in cutting_planes(live, program.separate if program.on_demand else None):
        shortfall = program.shortfall if isinstance(program, DualProgram) else 0.0
        upper = min(upper, optimum.objective + optimum.error + shortfall)
        yield optimum, upper


def search(program: Program, solver: Solver, progress: Progress | None, *, repairable: bool) -> Found:
    """`repairable` says that no user's rows forbid fixing up an unfinished scheme."""
    live = LiveModel(program.model, solver, duals=isinstance(program, DualProgram))
    coupler = closure(program.game, solver)

    def policy_at(optimum: Optimum) -> Policy:
        if isinstance(program, PersuasionProgram):
            return scheme_at(program, live, optimum.point)
        return optimal_menus(program, live, optimum, coupler)

    best: tuple[float, Policy, Optimum] | None = None

    def consider(optimum: Optimum) -> tuple[float, Policy, Optimum]:
        policy = policy_at(optimum)
        policy = with_best_responses(policy) if isinstance(policy, Scheme) else policy
        value = float(policy.numbers.in_user_units(policy.scaled_value()))
        return best if best is not None and best[0] >= value else (value, policy, optimum)

    last, next_look = None, time.monotonic() + 0.3
    usable_early = (repairable or not isinstance(program, PersuasionProgram)) and program.keeps_objective(live)
    try:
        for last in iterates(program, live):
            if usable_early and (progress or solver.deadline) and (started := time.monotonic()) > next_look:
                best = consider(last[0])
                # Valuing an iterate can cost as much as a round, so spend a fifth of the time on it at most.
                next_look = time.monotonic() + max(0.3, 4 * (time.monotonic() - started))
                if progress is not None:
                    progress(best[0], last[1])
    except TimeLimitError:
        if last is None or not usable_early:
            raise
        _, policy, optimum = consider(last[0])
        return Found(policy, last[1], None, live, optimum, False)
    assert last is not None
    claimed = last[0].objective if program.keeps_objective(live) else None
    return Found(policy_at(last[0]), last[1], claimed, live, last[0], True)
