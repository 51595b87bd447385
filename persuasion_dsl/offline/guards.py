"""Solving in floating point, and turning to exact arithmetic where that cannot be trusted."""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import replace

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import (
    InputError,
    SolveError,
    TimeLimitError,
)

from ..language.conditioning import WideRange, wide_range
from ..language.entries import ModelWarning
from ..language.game import scaled
from ..policies import Policy
from ..policies.checks import NEAR_TIE, TOLERANCE, Doubt
from .exact import solve_in_fractions
from .floats import solve_in_floats
from .job import Job, noted
from .solution import Solution

# How long an exact solve may take when nobody asked for one.
RESCUE_SECONDS, SECOND_OPINION_SECONDS = 20, 2
SMALL_GAME = 500  # utilities
# Below this share of the sender's span, the solver's tolerance would show in the value's leading digits.
SMALL_VALUE = 1e-4


def solve_guarded(job: Job) -> Solution:
    wide, unit, worry = wide_range(job.game), scaled(job.game).unit, None
    try:
        solution = solve_in_floats(job)
        solution.policy.check()
    except Doubt as doubt:
        worry = str(doubt)
    except SolveError as error:
        if wide is None or isinstance(error, TimeLimitError):
            raise
        if (rescued := _rescued(job, wide.reason, RESCUE_SECONDS)) is None:
            raise SolveError(f"{error}. The likely cause: {wide.reason}; bring them closer together") from None
        return rescued
    if solution.status == "time limit":
        return solution
    if wide is not None and (wide.abrupt or abs(solution.value) < SMALL_VALUE * unit):
        worry = wide.reason
    if worry is None:
        return _second_opinion(job, solution, wide)
    if (rescued := _rescued(job, worry, RESCUE_SECONDS)) is not None:
        return rescued
    caution = (
        f"{worry}, and the game is too large to solve exactly; the value may be off by {TOLERANCE * unit:.1g} or more"
    )
    warnings.warn(caution, ModelWarning, stacklevel=4)
    return noted(replace(solution, status="approximate"), f"Caution: {caution}.")


def _second_opinion(job: Job, solution: Solution, wide: WideRange | None) -> Solution:
    """In a small game an exact solve is cheap, so even a faint suspicion is worth one."""
    numbers = scaled(job.game)
    if sum(gains.size for gains in numbers.leads) > SMALL_GAME or not job.game.rational or solution.status != "optimal":
        return solution
    if wide is None and not (solution.solver == "highs" and _leans_on_tolerance(solution.policy)):
        return solution
    reason = "the floating-point answer took a near tie for a tie" if wide is None else wide.reason
    second = _rescued(job, reason, SECOND_OPINION_SECONDS)
    if second is None:
        return solution
    figures = [(solution.value, second.value)]
    if numbers.interaction is not None:  # Then the baselines are LPs, and as open to doubt.
        figures += [
            (solution.no_information, second.no_information),
            (solution.full_disclosure, second.full_disclosure),
        ]
    differs = any(
        math.isnan(rough) != math.isnan(exact) or abs(exact - rough) > 1e-9 * (abs(exact) or numbers.unit)
        for rough, exact in figures
    )
    # A user's model now holds the second answer.
    return second if differs or job.program is not None else solution


def _rescued(job: Job, reason: str, seconds: float) -> Solution | None:
    solver = Solver(deadline=min(time.monotonic() + seconds, job.solver.deadline or float("inf")))
    notes = (*job.notes, f"Solved in exact arithmetic, because {reason}.")
    try:
        return solve_in_fractions(replace(job, method="auto", solver=solver, notes=notes), asked=False)
    except (InputError, TimeLimitError):
        return None


def _leans_on_tolerance(policy: Policy) -> bool:
    try:
        policy.check(NEAR_TIE)
    except Doubt:
        return True
    return False
