"""`solve`: from a game or a program to a checked solution."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import overload

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import (
    InfeasibleError,
    InputError,
    UnboundedError,
)

from ..formulations.equilibrium.baselines import NOTES as EQUILIBRIUM_NOTES
from ..formulations.equilibrium.baselines import notes_on_types
from ..formulations.program import Program, StepProgram
from ..language.game import Game, Margin, bounded_outcomes, interaction_of, margin_of, with_margin
from .baselines import Baselines, find_baselines
from .exact import solve_in_fractions
from .floats import no_worse_than_baselines
from .infeasibility import explained
from .job import Job, Progress, Result
from .rescue import solve_reliably
from .sampling import solve_on_sample
from .solution import Solution
from .steps import ProgramSolution, solve_step


@overload
def solve(  # type: ignore[overload-overlap]
    model: StepProgram,
    *,
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> ProgramSolution: ...
@overload
def solve(
    model: Game | Program,
    *,
    reporting: bool = False,
    public: bool = False,
    method: str = "auto",
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    samples: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    margin: Margin = 0,
) -> Solution: ...
def solve(
    model: Game | Program,
    *,
    reporting: bool = False,
    public: bool = False,
    method: str = "auto",
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    samples: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    margin: Margin = 0,
) -> Solution | ProgramSolution:
    """Find the sender's best scheme, and check it against the game. By default each receiver gets a private signal.

    Args:
        model: A Game, or a Program from `formulate` with any rows that you added.
        reporting: Receivers report their types first, and are offered menus.
        public: Everybody hears the same signal.
        method: How to state the program, such as "enumerate" for the textbook LP; see docs/backends.md.
        solver: The back end. By default HiGHS solves LPs, and PIQP solves QPs.
        options: Passed to that back end.
        time_limit: After this many seconds, return the best valid scheme so far, with a bound on the optimum.
        exact: Answer in fractions, with a certificate of optimality.
        samples: Solve on this many sampled type profiles, and estimate the value on fresh ones.
        seed: For those samples.
        progress: Called now and then during a long solve, with a lower and an upper bound on the optimum.
        margin: By how much each recommendation must beat each other action at its posterior, in the receiver's units.
            With 0, receivers are left indifferent, and a real one may not comply.

    Returns:
        A Solution. A coupling or FTRL program gives `value`, `upper_bound`, and its answer as `joint` or `menus`.

    Example:
        >>> from persuasion_dsl import load, solve
        >>> solution = solve(load("prosecutor"), exact=True)
        >>> solution.exact_value
        Fraction(3, 5)
        >>> solution.scheme.signals()[1].posterior
        {'guilty': Fraction(1, 2), 'innocent': Fraction(1, 2)}
    """
    backend = Solver.within(time_limit, solver, options)
    if isinstance(model, Game):
        job = Job(with_margin(model, margin), mode_of(reporting, public), method, backend, None, progress)
        with explained(job):
            return _run(job, exact, samples, seed)
    if not isinstance(model, Program):
        raise InputError(f"solve takes a Game or a Program, not {type(model).__name__}; open a file with `load`")
    if reporting or public or method != "auto" or samples is not None or margin != 0:
        raise InputError(
            "a program already fixes the kind of signals, the method and the margin; choose them in `formulate`"
        )
    if isinstance(model, StepProgram):
        if exact:
            raise InputError(f"the program {model.name!r} cannot be solved exactly")
        return solve_step(model, backend, progress)
    try:
        return _run(Job(model.game, model.mode, model.method, backend, model, progress), exact, None, seed)
    except UnboundedError:
        raise UnboundedError("the program's objective is unbounded; bound the variables that were added") from None
    except InfeasibleError as error:
        own_rows = margin_of(model.game) or bounded_outcomes(model.game)
        wanted = "the game's margin and bounds, and any rows" if own_rows else "the rows"
        raise InfeasibleError(f"no scheme meets {wanted} that were added to the program ({error})") from None


def _run(job: Job, exact: bool, samples: int | None, seed: int) -> Solution:
    job.game.sender.check_unchanged()
    if samples is not None:
        if exact:
            raise InputError("an estimate from samples cannot be exact; choose one of the two")
        return _solution(job, *solve_on_sample(job, samples, seed))
    result = find_optimum(job, exact)
    in_fractions = result.needs_exact_baselines
    baselines = find_baselines(job.game, job.mode, job.solver, exact=True) if in_fractions else job.baselines
    return _solution(job, no_worse_than_baselines(job, result, baselines), baselines)


def find_optimum(job: Job, exact: bool) -> Result:
    """The best policy, checked against the game."""
    if not exact:
        return solve_reliably(job)
    if not job.game.rational:
        raise InputError(
            "this game's data are irrational, or too long to keep as fractions (look for sqrt, exp, log or a "
            "power), so there is no exact answer; leave out --exact, or round the data in the model"
        )
    return solve_in_fractions(job, asked=True)


def _solution(job: Job, result: Result, baselines: Baselines) -> Solution:
    if result.status == "optimal" and not job.constrained and job.program is None:
        baselines = baselines.given_optimum(result.value)
    return Solution(
        game=job.game,
        mode=job.mode,
        policy=result.policy,
        value=result.value,
        upper_bound=result.upper_bound,
        status=result.status,
        method=result.method,
        solver=result.solver,
        no_information=baselines.silence.value,
        full_disclosure=baselines.disclosure.value,
        residual=result.residual,
        seconds=time.monotonic() - job.started,
        exact_value=result.exact_value,
        objective=result.objective,
        exact_objective=result.exact_objective,
        interval=result.interval,
        notes=(*job.game.notes, *_notes_on_baselines(job), *baselines.notes, *result.notes),
        _certificate=result.certificate,
        _baseline_statuses=(baselines.silence.status, baselines.disclosure.status),
    )


def _notes_on_baselines(job: Job) -> list[str]:
    notes = []
    if interaction_of(job.game) is not None:
        notes += [*EQUILIBRIUM_NOTES[job.mode], *notes_on_types(job.game)]
    if job.program is not None:
        notes.append("The no-information and full-disclosure values ignore any rows added to the program.")
    if margin := margin_of(job.game):
        notes.append(
            f"Each recommendation leads by the margin {float(margin):g}. The no-information and full-disclosure "
            "values ask for none, and break ties for the sender."
        )
    if bounded_outcomes(job.game):
        notes.append("The no-information and full-disclosure values ignore the bounds on outcomes.")
    return notes


def mode_of(reporting: bool, public: bool) -> str:
    if reporting and public:
        raise InputError("choose type reporting or public signals, not both")
    return "reporting" if reporting else "public" if public else "private"
