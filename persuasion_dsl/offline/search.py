"""Running a program to its optimum, or to the best valid answer when time runs out."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import NamedTuple

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import (
    TimeLimitError,
)
from persuasion_solvers.live import LiveModel, Optimum

from ..formulations.program import Iterate, Program
from ..formulations.reading import Reading
from ..policies import Policy
from .job import Progress

SECONDS_BETWEEN_LOOKS = 0.3
SECONDS_BETWEEN_BOUNDS = 2.0
SLOW_COEFFICIENTS = 1_000_000  # one solve of a program this large takes seconds


@dataclass(frozen=True)
class SearchResult:
    """The best policy that a program gave, and the bound that was known by then."""

    policy: Policy
    live: LiveModel
    optimum: Optimum
    upper: float  # in the user's units
    finished: bool


class _Candidate(NamedTuple):
    value: float
    policy: Policy
    optimum: Optimum


def open_live(program: Program, solver: Solver) -> LiveModel:
    """Load a program into its solver."""
    return LiveModel(program.model, solver, duals=program.needs_duals, integers=True)


def run_to_end(program: Program, live: LiveModel, progress: Progress | None = None) -> Iterate:
    """Solve a program to its optimum, or raise TimeLimitError."""
    for iterate in program.iterates(live):
        if progress is not None and iterate.lower is not None:
            progress(iterate.lower, iterate.upper)
    if not iterate.optimum.finished:
        raise TimeLimitError("time ran out before the integer variables were settled")
    return iterate


def search(program: Program, solver: Solver, progress: Progress | None, *, repairable: bool) -> SearchResult:
    """Solve a program, keeping the best valid policy in case time runs out.

    `repairable` says that no margin, bound, added row or interaction forbids mending an unfinished scheme.
    """
    live = open_live(program, solver)
    usable_early = (repairable or program.iterates_are_feasible) and program.keeps_objective(live)
    watched = usable_early and (progress is not None or solver.deadline is not None)
    best: _Candidate | None = None
    last: Iterate | None = None

    def better_of(optimum: Optimum) -> _Candidate:
        policy = program.read(Reading.of(live, optimum))
        policy = policy if program.iterates_are_feasible else policy.repaired()
        value = float(program.problem.assumption.value(policy))
        return best if best is not None and best.value >= value else _Candidate(value, policy, optimum)

    # An unfinished equilibrium cannot be mended, so the only lower bound is the least that the sender can get.
    blind = progress if program.numbers.interaction is not None and program.keeps_objective(live) else None
    if blind and len(live.problem.rows.columns) >= SLOW_COEFFICIENTS:
        numbers = program.numbers
        blind(float(numbers.offset), float(numbers.in_user_units(numbers.prior @ numbers.sender.bounds()[1])))
    next_look = time.monotonic() + SECONDS_BETWEEN_LOOKS
    try:
        for last in program.iterates(live):
            if watched and (started := time.monotonic()) > next_look:
                best = better_of(last.optimum)
                # Valuing an iterate can cost as much as a round, so spend a fifth of the time on it at most.
                next_look = time.monotonic() + max(SECONDS_BETWEEN_LOOKS, 4 * (time.monotonic() - started))
                if progress is not None:
                    progress(best.value, last.upper)
            elif blind and not watched and time.monotonic() > next_look:
                next_look = time.monotonic() + SECONDS_BETWEEN_BOUNDS
                blind(float(program.numbers.offset), last.upper)
    except TimeLimitError:
        if last is None or not usable_early:
            raise
        best = better_of(last.optimum)
        return SearchResult(best.policy, live, best.optimum, last.upper, finished=False)
    assert last is not None
    return SearchResult(
        program.read(Reading.of(live, last.optimum)), live, last.optimum, last.upper, last.optimum.finished
    )
