"""`solve`: from a game or a program to a checked solution."""

from __future__ import annotations

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, InputError, SolveError, TimeLimitError, UnboundedError

from ..formulations.choice import build, plan
from ..formulations.coupling.closures import closure
from ..formulations.program import Program
from ..formulations.signals.audiences import Pruning
from ..language.conditioning import WideRange, wide_range
from ..language.entries import ModelWarning
from ..language.game import Game, reweighted, scaled
from ..policies.checks import TOLERANCE, Doubt, check, leans_on_tolerance
from ..policies.scheme import Menus, Policy, Scheme
from ..verification.verdict import verify
from .baselines import as_menus, baselines
from .exact import certificate, exact_program, prove
from .readback import without_impossible_states
from .sampling import estimate, two_samples
from .search import Progress, search
from .solution import Solution
from .steps import check_value, solve_subproblem

# How long an exact solve may take when nobody asked for one.
RESCUE_SECONDS, SECOND_OPINION_SECONDS = 20, 2
SMALL_GAME = 500  # utilities
# Below this share of the sender's span, the solver's tolerance would show in the value's leading digits.
SMALL_VALUE = 1e-4


@dataclass
class _Job:
    game: Game
    mode: str
    method: str
    solver: Solver
    program: Program | None  # the user's own, perhaps with added rows
    progress: Progress | None
    notes: list[str] = field(default_factory=list)
    started: float = field(default_factory=time.monotonic)


def solve(
    model: Game | Program,
    *,
    reporting: bool = False,
    public: bool = False,
    method: str = "auto",
    solver: str | None = None,
    options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    samples: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Any:
    """The sender's best scheme as a Solution; or, for a coupling or FTRL program, a ProgramSolution.

    `model` is a Game, or a Program from `formulate` with any rows that you added. `progress(lower, upper)` is
    called now and then during a long solve.
    """
    backend = Solver.within(time_limit, solver, options)
    if isinstance(model, Program):
        if reporting or public or method != "auto" or samples is not None:
            raise InputError("a program already fixes the kind of signals and the method; choose them in `formulate`")
        if model.name not in ("persuasion", "public", "menus", "menus-dual"):
            if exact:
                raise InputError(f"the program {model.name!r} cannot be solved exactly")
            return solve_subproblem(model, backend, progress)
        job = _Job(model.game, model.mode, model.method, backend, model, progress)
        job.notes.append("The no-information and full-disclosure values ignore any rows added to the program.")
    elif isinstance(model, Game):
        job = _Job(model, mode_of(reporting, public), method, backend, None, progress)
    else:
        raise InputError(f"solve takes a Game or a Program, not {type(model).__name__}; open a file with `load`")
    job.notes += job.game.notes
    try:
        return _run(job, exact, samples, seed)
    except (InfeasibleError, UnboundedError) as error:
        if job.program is None:
            raise
        if isinstance(error, UnboundedError):
            raise UnboundedError("the program's objective is unbounded; bound the variables that were added") from None
        raise InfeasibleError(f"no scheme meets the rows that were added to the program ({error})") from None


def _run(job: _Job, exact: bool, samples: int | None, seed: int) -> Solution:
    if samples is not None:
        if exact:
            raise InputError("an estimate from samples cannot be exact; choose one of the two")
        return _estimate(job, samples, seed)
    if exact:
        if not job.game.rational:
            raise InputError(
                "this game's data are irrational, or too long to keep as fractions (look for sqrt, exp, log or a "
                "power), so there is no exact answer; leave out --exact, or round the data in the model"
            )
        return _exactly(job, asked=True)
    return _guarded(job)


def mode_of(reporting: bool, public: bool) -> str:
    if reporting and public:
        raise InputError("choose type reporting or public signals, not both")
    return "reporting" if reporting else "public" if public else "private"


def _guarded(job: _Job) -> Solution:
    """Solve in floating point, and turn to exact arithmetic where that cannot be trusted."""
    wide, unit, worry = wide_range(job.game), scaled(job.game).unit, None
    try:
        solution = _in_floats(job)
        check(solution.policy)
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
    warnings.warn(caution, ModelWarning, stacklevel=3)
    return replace(solution, status="approximate", notes=(*solution.notes, f"Caution: {caution}."))


def _second_opinion(job: _Job, solution: Solution, wide: WideRange | None) -> Solution:
    """In a small game an exact solve is cheap, so even a faint suspicion is worth one."""
    numbers = scaled(job.game)
    if sum(gains.size for gains in numbers.gains) > SMALL_GAME or not job.game.rational or solution.status != "optimal":
        return solution
    if wide is None and not (solution.solver == "highs" and leans_on_tolerance(solution.policy)):
        return solution
    reason = "the floating-point answer took a near tie for a tie" if wide is None else wide.reason
    second = _rescued(job, reason, SECOND_OPINION_SECONDS)
    differs = second is not None and abs(second.value - solution.value) > 1e-9 * (abs(second.value) or numbers.unit)
    # A user's model now holds the second answer.
    return second if second is not None and (differs or job.program is not None) else solution


def _rescued(job: _Job, reason: str, seconds: float) -> Solution | None:
    solver = Solver(deadline=min(time.monotonic() + seconds, job.solver.deadline or float("inf")))
    notes = [*job.notes, f"Solved in exact arithmetic, because {reason}."]
    try:
        return _exactly(replace(job, method="auto", solver=solver, notes=notes), asked=False)
    except (InputError, TimeLimitError):
        return None


def _in_floats(job: _Job) -> Solution:
    game, numbers, program = job.game, scaled(job.game), job.program
    name, method = (program.name, program.method) if program else plan(game, job.mode, job.method)
    notes, objective, residual, solver = [], None, 0.0, job.solver.name or "highs"
    try:
        program = program or build(game, name, method, pruning=Pruning(break_ties=True), exact=False, solver=job.solver)
        found = search(program, job.solver, job.progress, repairable=job.program is None)
    except TimeLimitError:
        if job.program is not None:
            raise TimeLimitError("time ran out before any scheme that meets the program's rows was found") from None
        found = None
    candidates = [] if found is None else [found.policy]
    if job.program is None and (found is None or not found.finished):
        simple = [baseline.scheme for baseline in baselines(game, public=job.mode == "public")]
        candidates += simple if job.mode != "reporting" else [as_menus(s, closure(game, job.solver)) for s in simple]
    valued = [(float(numbers.in_user_units(p.scaled_value())), p) for p in (_presented(job, p) for p in candidates)]
    value, policy = max(valued, key=lambda pair: pair[0])
    status, upper = "time limit", float(numbers.in_user_units(numbers.prior @ numbers.sender.bounds()[1]))
    if found is not None:
        residual, solver, upper = found.optimum.residuals.worst, found.live.backend.name, min(upper, found.upper)
        if job.program is not None:
            job.program.hold(found.live, found.optimum.point, found.optimum.duals)
        if found.claimed is not None:
            check_value(value, found.claimed, found.upper, numbers.unit)
            status = "optimal" if upper - value <= TOLERANCE * numbers.unit + 1e-14 * abs(value) else "approximate"
        elif found.finished:
            status, objective = "feasible", found.optimum.objective
            notes.append(_own_objective_note(objective))
        if found.optimum.duals is None:
            notes.append(f"{solver} gave no duals, so the scheme is checked but its optimality is {solver}'s word.")
    bound = None if status == "feasible" else max(upper, value)
    return _solution(
        job,
        policy,
        notes,
        value=value,
        upper_bound=bound,
        objective=objective,
        status=status,
        method=method,
        solver=solver,
        residual=residual,
    )


def _own_objective_note(objective: float) -> str:
    return f"The program's own objective reached {objective:.9g}; the value is the sender's."


def _presented(job: _Job, policy: Policy) -> Policy:
    if isinstance(policy, Menus) and job.mode == "private":
        policy = policy.as_scheme()
    return without_impossible_states(policy) if isinstance(policy, Scheme) and job.program is None else policy


def _exactly(job: _Job, *, asked: bool) -> Solution:
    proved = prove(job.program or exact_program(job.game, job.mode, job.method, job.solver), job.solver)
    policy, own_objective = _presented(job, proved.policy), not proved.program.keeps_objective(proved.matrices)
    check(policy)
    if job.program is not None:
        job.program.hold(proved.matrices, np.array(proved.optimum.point), np.array(proved.optimum.duals))
    value = policy.numbers.in_user_units(policy.scaled_value())
    if value != proved.optimum.objective and not own_objective:
        raise SolveError(f"the program's optimum is {proved.optimum.objective}, but its scheme is worth {value}")
    proof = certificate(proved) if asked and job.program is None else None
    notes = ["The certificate of optimality was checked in rational arithmetic."] if proof is not None else []
    if asked and job.program is not None:
        notes.append("There is no certificate: one speaks of the game alone, and a program may have other rows.")
    if own_objective:
        notes.append(_own_objective_note(float(proved.optimum.objective)))
    solution = _solution(
        job,
        policy,
        notes,
        value=float(value),
        exact_value=value if asked else None,
        objective=float(proved.optimum.objective) if own_objective else None,
        exact_objective=proved.optimum.objective if own_objective and asked else None,
        upper_bound=None if own_objective else float(value),
        status="feasible" if own_objective else "optimal",
        method=proved.program.method,
        solver="highs, then exact simplex",
        residual=0.0,
        _certificate=proof,
    )
    if proof is not None:
        verify(job.game, solution.as_dict()).require()
    return solution


def _estimate(job: _Job, samples: int, seed: int) -> Solution:
    fitting, testing = two_samples(job.game, samples, seed)
    fitted = _guarded(replace(job, game=reweighted(job.game, fitting)))
    policy = replace(fitted.policy, game=job.game, chances=fitted.policy.chances.astype(float))
    if isinstance(policy, Menus):  # The program's draws cover the sampled profiles only; the closure covers all.
        policy = replace(policy, fixed_draws={})
    value, interval = estimate(policy, testing)
    silence, disclosure = (estimate(replace(b.scheme, game=job.game), testing)[0] for b in baselines(fitted.game))
    note = (
        f"Solved on {samples:,} sampled type profiles, where it is worth {fitted.value:.6g} ({fitted.status}); that "
        f"tends to overstate the optimum. The three values above are means over {testing.total():,} fresh profiles."
    )
    changes: dict[str, Any] = {"no_information": silence, "full_disclosure": disclosure, "notes": (*fitted.notes, note)}
    return replace(
        fitted,
        game=job.game,
        policy=policy,
        value=value,
        interval=interval,
        upper_bound=None,
        status="estimate",
        **changes,
    )


def _solution(job: _Job, policy: Policy, notes: list[str], **fields: Any) -> Solution:
    simple = baselines(job.game, exact=policy.chances.dtype == object)
    silence, disclosure = (float(b.scheme.numbers.in_user_units(b.scheme.scaled_value())) for b in simple)
    if not all(baseline.best_ties for baseline in simple):
        notes = [
            *notes,
            "Ties were too many to try all, so the no-information and full-disclosure values are lower bounds.",
        ]
    return Solution(
        game=job.game,
        mode=job.mode,
        policy=policy,
        no_information=silence,
        full_disclosure=disclosure,
        notes=(*job.notes, *notes),
        seconds=time.monotonic() - job.started,
        **fields,
    )
