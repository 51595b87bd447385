"""Among optima, preferring the plainest: silence, and failing that full disclosure."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from persuasion_solvers.couplings import comonotone
from persuasion_solvers.errors import PersuasionError
from persuasion_solvers.tolerances import SUM_ROUNDING

from ..language.game import posterior_payoff
from ..policies import Menus, Policy, Scheme
from ..problems.assumptions import STANDARD
from .baselines import Baselines
from .exact import check_exactly
from .floats import SUBSTITUTION, allowed_policy, is_closed
from .job import Job, Result

NOTES = (
    "Silence is optimal: this answer tells nothing about the state.",
    "Full disclosure is optimal: in this answer everybody acts as if told the state.",
)


def plainest(job: Job, result: Result, baselines: Baselines) -> Result:
    """The result, with the first baseline that is allowed and is as good in place of its policy."""
    if job.program is not None or result.status != "optimal" or not SUBSTITUTION.covers(job.problem.features):
        return result
    if len(job.game.states) == 1:  # There is nothing to tell.
        return result
    assert result.upper_bound is not None
    exact = result.policy.probabilities.dtype == object
    for baseline, note in zip(baselines, NOTES):
        if baseline.scheme is None or baseline.value < result.value - SUM_ROUNDING * abs(result.value):
            continue
        with suppress(PersuasionError):  # The optimum in hand will do.
            policy = (_in_fractions if exact else _in_floats)(job, baseline.scheme, result)
            if policy is None:
                continue
            if is_closed(job, value := float(job.value_of(policy)), result.upper_bound):
                plain = replace(result, policy=policy, value=value, upper_bound=max(result.upper_bound, value))
                return plain.noted(note)
    return result


def _in_floats(job: Job, scheme: Scheme, result: Result) -> Policy | None:
    """The baseline as a policy, if it is allowed and is worth as much as the result but for rounding."""
    if (policy := allowed_policy(job, scheme)) is None:
        return None
    if posterior_payoff(job.game) is not None or job.problem.assumption != STANDARD:
        return policy  # The scaled values below are not the whole aim.
    # In the user's units, a large constant could round a gain away.
    return policy if policy.scaled_value() >= result.policy.scaled_value() * (1 - SUM_ROUNDING) else None


def _in_fractions(job: Job, scheme: Scheme, result: Result) -> Policy | None:
    """The baseline as a policy, if it is worth just as much. Raises SolveError if it is not allowed."""
    if scheme.probabilities.dtype != object or job.value_of(scheme) != job.value_of(result.policy):
        return None
    offered = _as_menus(scheme, result.policy) if isinstance(result.policy, Menus) else scheme.tidied()
    if (policy := job.problem.assumption.admitted(offered)) is None:
        return None
    if result.certificate is not None or job.problem.constrained:
        check_exactly(job, policy, result.certificate)
    return policy


def _as_menus(scheme: Scheme, like: Menus) -> Menus:
    """A baseline as menus in fractions. It leaves nothing to chance, so only one joint draw fits."""
    probabilities = np.zeros(like.probabilities.shape, object)
    for receiver, start in enumerate(like.numbers.first_agent[: len(like.game.receivers)]):
        menu = scheme.action_probabilities(receiver)
        probabilities[start : start + len(menu), :, : menu.shape[2]] = menu
    menus = Menus(like.game, probabilities, like.closure)
    return replace(menus, fixed_draws={key: comonotone(list(menus.marginals(*key))) for key in like.fixed_draws})
