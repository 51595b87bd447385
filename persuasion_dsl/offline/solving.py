"""`solve`: from a game or a program to a checked solution.

The steps, all under one deadline: state the problem and refuse what cannot be honoured; choose a method, build its
program, run it and read the policy (`floats`, `exact`); check that against the game, and rescue it if it is in doubt
(`rescue`); find the baselines; and only then build the Solution.
"""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Unpack, overload

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import (
    InfeasibleError,
    InputError,
    UnboundedError,
)

from ..formulations.choice import simplest, supporting_methods
from ..formulations.coupling.closures import closure
from ..formulations.program import Program, StepProgram
from ..formulations.request import Request
from ..language.game import Game, Margin, bounded_outcomes
from ..policies import Scheme
from ..problems.assumptions import STANDARD, AssumptionFlags
from ..problems.assumptions.table import given_flags
from ..problems.problem import Problem
from .baselines import Baselines, find_baselines
from .benchmarks import prepare, restated
from .exact import EXACT_ANSWERS, solve_in_fractions
from .floats import no_worse_than_baselines
from .infeasibility import explained
from .job import Job, Progress, Result
from .optima import every_policy, find_optima, require_ranges
from .ordinary import Ordinary, bounded_by, find_ordinary
from .plain_optima import plainest
from .ranges import Optima
from .rescue import solve_reliably
from .sampling import SAMPLING, solve_on_sample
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
    observed: bool = False,
    method: str = "auto",
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    samples: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    margin: Margin = 0,
    report_margin: Margin = 0,
    all_optima: bool = False,
    **assumptions: Unpack[AssumptionFlags],
) -> Solution: ...
def solve(
    model: Game | Program,
    *,
    reporting: bool = False,
    public: bool = False,
    observed: bool = False,
    method: str = "auto",
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    samples: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    margin: Margin = 0,
    report_margin: Margin = 0,
    all_optima: bool = False,
    **assumptions: Unpack[AssumptionFlags],
) -> Solution | ProgramSolution:
    """Find the sender's best scheme, and check it against the game. By default each receiver gets a private signal.

    Args:
        model: A Game, or a Program from `formulate` with any rows that you added.
        reporting: Receivers report their types first, and are offered menus.
        public: Everybody hears the same signal.
        observed: The sender sees the types, and its signals may depend on them. Each receiver still knows only its own.
            The solution's `game` then has a state for each pair of a state and a type profile.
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
        report_margin: With reporting, by how much each type must prefer its own entry of the menu to each other, in
            its own expected utility. With 0, a type may lose nothing by a false report.
        all_optima: Also find whether the optimum is `unique`, and its `outcome_ranges` and `utility_ranges`.
        **assumptions: One of `signals=K`, `credibility=C`, `ambiguity=R`, `regret=True` (which may go with `ambiguity`)
            and `prices=True`; see docs/assumptions.md. The solution then has the `ordinary_value` too.

    Returns:
        A Solution: for a game, silence if that is optimal, and failing that full disclosure if that is. A coupling or
        FTRL program gives `value`, `upper_bound`, and its answer as `joint` or `menus`.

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
        problem = Problem.stated(
            model,
            reporting=reporting,
            public=public,
            observed=observed,
            margin=margin,
            report_margin=report_margin,
            **assumptions,
        )
        return solve_problem(
            problem,
            backend,
            method,
            exact=exact,
            samples=samples,
            seed=seed,
            progress=progress,
            plain=True,
            all_optima=all_optima,
        )
    if not isinstance(model, Program):
        raise InputError(f"solve takes a Game or a Program, not {type(model).__name__}; open a file with `load`")
    if reporting or public or observed or method != "auto" or samples is not None or margin != 0 or report_margin != 0:
        raise InputError(
            "a program already fixes the kind of signals, the method and the margin; choose them in `formulate`"
        )
    if given := given_flags(assumptions):
        raise InputError(
            f"`{given[0]}` needs a program of its own; pass the game, with your rows as bounds on outcomes"
        )
    if all_optima:
        raise InputError("all_optima ranges over a game's optima; pass the game, with your rows as bounds on outcomes")
    if isinstance(model, StepProgram):
        if exact:
            raise InputError(f"the program {model.name!r} cannot be solved exactly")
        return solve_step(model, backend, progress)
    try:
        return _run(Job(model.problem, backend, model.method, model, progress), exact, None, seed)
    except UnboundedError:
        raise UnboundedError("the program's objective is unbounded; bound the variables that were added") from None
    except InfeasibleError as error:
        wanted = "the game's margin and bounds, and any rows" if model.problem.constrained else "the rows"
        raise InfeasibleError(f"no scheme meets {wanted} that were added to the program ({error})") from None


def solve_problem(
    problem: Problem,
    solver: Solver,
    method: str = "auto",
    *,
    exact: bool = False,
    samples: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    plain: bool = False,
    all_optima: bool = False,
) -> Solution:
    """`solve`, for a caller who has stated the problem already.

    Silence that ties with the program's optimum takes its place only if `plain`: a learner may learn nothing from it.
    """
    job = Job(problem, solver, method, None, progress)
    with explained(job):
        return _run(job, exact, samples, seed, plain=plain, all_optima=all_optima)


def _run(
    job: Job, exact: bool, samples: int | None, seed: int, *, plain: bool = False, all_optima: bool = False
) -> Solution:
    require_support(job.problem, exact, samples, all_optima=all_optima)
    # Building it first refuses a game that is too large, but under a time limit the answer comes first.
    program = every_policy(job, exact) if all_optima and job.solver.deadline is None else None
    compared = job.problem.assumption != STANDARD
    ordinary = find_ordinary(job, exact, find_optimum) if compared and job.solver.deadline is not None else None
    prepared = prepare(job, exact, find_optimum)
    job = prepared.job
    if samples is not None:
        result, baselines = solve_on_sample(job, samples, seed)
    else:
        result = find_optimum(job, exact)
        in_fractions = result.needs_exact_baselines and time.monotonic() < (job.solver.deadline or math.inf)
        baselines = find_baselines(job.problem, job.solver, exact=True) if in_fractions else job.baselines
        result = no_worse_than_baselines(job, result, baselines)
        result = plainest(job, result, baselines) if plain else result
    if compared:
        ordinary = ordinary or find_ordinary(job, exact, find_optimum)
        result = bounded_by(job, result, ordinary)
    job, result, baselines = restated(prepared, result, baselines)
    return _solution(job, result, baselines, find_optima(job, result, program) if all_optima else None, ordinary)


def require_support(problem: Problem, exact: bool, samples: int | None = None, *, all_optima: bool = False) -> None:
    """Refuse, before any work, a problem that cannot be solved in the way that was asked."""
    problem.game.sender.check_unchanged()
    if samples is not None and exact:
        raise InputError("an estimate from samples cannot be exact; choose one of the two")
    if samples is not None and problem.observed:
        raise InputError("a sender who sees the types needs a signal for every profile; leave out --samples")
    if samples is not None:
        SAMPLING.require("an estimate from samples", problem.features)
    if exact:
        EXACT_ANSWERS.require("an exact solve", problem.features)
    supporting_methods(Request(problem))
    if all_optima:
        require_ranges(problem, exact, samples)


def find_optimum(job: Job, exact: bool) -> Result:
    """The best policy, checked against the game."""
    if exact:
        return solve_in_fractions(job, asked=True)
    if job.program is not None or (simpler := simplest(job.problem, job.method)) is job.problem:
        return solve_reliably(job)
    result = solve_reliably(replace(job, problem=simpler))
    assert isinstance(result.policy, Scheme)
    return replace(result, policy=job.problem.concept.offering(result.policy, lambda: closure(job.game, job.solver)))


def _solution(
    job: Job, result: Result, baselines: Baselines, optima: Optima | None, ordinary: Ordinary | None
) -> Solution:
    if result.status == "optimal" and not job.problem.constrained and job.program is None and ordinary is None:
        baselines = baselines.given_optimum(result.value)
    return Solution(
        game=job.game,
        mode=job.problem.concept.name,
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
        notes=(
            *job.game.notes,
            *_notes_on_baselines(job),
            *baselines.notes,
            *result.notes,
            *(optima or Optima()).notes,
            *(ordinary or Ordinary()).notes,
        ),
        _problem=job.problem,
        _state_prices=result.state_prices if result.status == "optimal" else None,
        _optima=optima,
        _ordinary=ordinary,
        _certificate=result.certificate,
        _baseline_statuses=(baselines.silence.status, baselines.disclosure.status),
    )


def _notes_on_baselines(job: Job) -> list[str]:
    notes = job.problem.concept.notes_on_value(job.game) + job.problem.assumption.notes(job.game)
    if job.program is not None:
        notes.append("The no-information and full-disclosure values ignore any rows added to the program.")
    if margin := job.problem.margin:
        notes.append(
            f"Each recommendation leads by the margin {float(margin):g}. The no-information and full-disclosure "
            "values ask for none, and break ties for the sender."
        )
    if margin := job.problem.report_margin:
        notes.append(
            f"Each true report leads by the report margin {float(margin):g}. The no-information and full-disclosure "
            "values ask for none."
        )
    if bounded_outcomes(job.game):
        notes.append("The no-information and full-disclosure values ignore the bounds on outcomes.")
    return notes
