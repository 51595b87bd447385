"""Solving in floating point, and turning to exact arithmetic where that cannot be trusted."""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import replace

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, InputError, SolveError, TimeLimitError
from persuasion_solvers.tolerances import COARSE, NEGLIGIBLE, SLACK, TOLERANCE

from ..language.conditioning import WideRange, wide_range
from ..language.entries import ModelWarning
from ..language.game import Game, scaled
from ..policies.expectations import meets_bounds
from ..policies.rare_signals import without_rare_disobedience
from ..problems.assumptions import STANDARD
from ..problems.features import POSTERIOR_PAYOFF
from .exact import solve_in_fractions
from .floats import SUBSTITUTION, is_closed, solve_in_floats
from .job import RESCUE_SECONDS, Job, Result

SECOND_OPINION_SECONDS = 2
SMALL_GAME = 500  # utilities


def solve_reliably(job: Job) -> Result:
    """A result that has passed the checks against the game, or that says how far it can be trusted."""
    wide = wide_range(job.game)
    try:
        result = solve_in_floats(job)
        doubts = result.policy.doubts()
    except TimeLimitError:
        raise
    except SolveError as error:
        return _after_failure(job, error, wide)
    if doubts and (mended := _mended(job, result)) is not None:
        result, doubts = mended, []
    if result.status == "time limit":
        return result
    if wide is not None and _hides_the_answer(job, wide, result):
        worry = wide.reason
    elif doubts:
        worry = f"by a margin below the solver's tolerance, {doubts[0].complaint}"
    else:
        return _with_second_opinion(job, result, wide)
    return _rescued(job, worry, RESCUE_SECONDS) or _with_caution(job, result, worry)


def _after_failure(job: Job, error: SolveError, wide: WideRange | None) -> Result:
    """Solve exactly if rounding can explain a failure, and otherwise raise it again.

    It can if the numbers are far apart, or if a margin or a bound leaves next to no room.
    """
    if wide is not None:
        reason = wide.reason
    elif job.problem.constrained and not isinstance(error, InfeasibleError) and job.solver.name is None:
        reason = "the margin or the bounds leave too little room for floating point"
    else:
        raise error
    if (rescued := _rescued(job, reason, RESCUE_SECONDS)) is not None:
        return rescued
    if wide is None or isinstance(error, InfeasibleError):
        raise error
    raise SolveError(f"{error}. The likely cause: {wide.reason}; bring them closer together") from None


def _mended(job: Job, result: Result) -> Result | None:
    """If only very rare signals are in doubt, the result without them, provided that it still meets its bound."""
    if job.program is not None or result.upper_bound is None or not SUBSTITUTION.covers(job.problem.features):
        return None
    if job.problem.assumption != STANDARD:  # Its policies hold more than the signals that would be mended.
        return None
    if (policy := without_rare_disobedience(result.policy)) is None or not meets_bounds(policy):
        return None
    value = float(job.value_of(policy))
    if result.status == "optimal" and not is_closed(job, value, result.upper_bound):
        return None
    return replace(result, policy=policy, value=value, upper_bound=max(result.upper_bound, value))


def _is_small(game: Game) -> bool:
    return sum(gains.size for gains in scaled(game).leads) <= SMALL_GAME


def _hides_the_answer(job: Job, wide: WideRange, result: Result) -> bool:
    """Whether a wide range of numbers may have spoilt the result.

    A rare state matters only as much as its prior, so in a large game it is a worry only if the value is tiny.
    """
    rescuable = _is_small(job.game) and POSTERIOR_PAYOFF not in job.problem.features
    if wide.abrupt and (not wide.of_priors or rescuable):
        return True
    numbers = scaled(job.game)
    span = numbers.unit * float(numbers.prior @ numbers.sender.bounds()[1]) if wide.of_priors else numbers.unit
    # Below this share of the span, the solver's tolerance would show in the value's leading digits.
    return job.needs_digits and abs(result.value) < COARSE * span


def _with_caution(job: Job, result: Result, worry: str) -> Result:
    error = TOLERANCE * scaled(job.game).unit
    caution = f"{worry}, and an exact solve is out of reach; the value may be off by {error:.1g} or more"
    warnings.warn(caution, ModelWarning, stacklevel=5)
    return replace(result, status="approximate").noted(f"Caution: {caution}.")


def _with_second_opinion(job: Job, result: Result, wide: WideRange | None) -> Result:
    """The exact result of a small game, if there is a faint suspicion and the two differ; otherwise this one."""
    if not _is_small(job.game) or not job.game.rational or result.status != "optimal":
        return result
    # The simplex method meets a row to rounding error, unless its tolerance has let a near tie pass for a tie.
    if wide is None and not (result.solver == "highs" and result.policy.doubts(NEGLIGIBLE)):
        return result
    reason = "the floating-point answer took a near tie for a tie" if wide is None else wide.reason
    if (second := _rescued(job, reason, SECOND_OPINION_SECONDS)) is None:
        return result
    differs = abs(second.value - result.value) > SLACK * (abs(second.value) or scaled(job.game).unit)
    # A user's model now holds the second answer.
    return second if differs or job.program is not None else replace(result, needs_exact_baselines=True)


def _rescued(job: Job, reason: str, seconds: float) -> Result | None:
    """The exact result, if it can be had within these seconds, the job's budget and its deadline."""
    started = time.monotonic()
    deadline = min(started + min(seconds, job.rescues.seconds), job.solver.deadline or math.inf)
    if deadline <= started:
        return None
    try:
        result = solve_in_fractions(replace(job, method="auto", solver=Solver(deadline=deadline)), asked=False)
    except (InputError, TimeLimitError):
        return None
    finally:
        job.rescues.seconds -= time.monotonic() - started
    return result.noted(f"Solved in exact arithmetic, because {reason}.")
