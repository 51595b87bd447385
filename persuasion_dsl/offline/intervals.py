"""Putting an optimal scheme on ordered states into intervals, whichever program found it.

Where only posterior means matter, many schemes are optimal, and a solver's may scatter a signal over the line. Each
signal keeps its probability here, and the states are dealt out again.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NOISE, SLACK, SUM_ROUNDING

from ..formulations.means.shadows import exact_runs, runs
from ..language.game import scaled
from ..language.ordering import Axis, mean_axis
from ..language.senders import AdditiveUtility
from ..policies import Policy, Scheme
from ..policies.expectations import meets_bounds
from ..policies.noise import occurs
from ..policies.scheme import scheme_from_marginals
from ..problems.features import (
    BELIEFS,
    CONSTRAINTS,
    FEW_SIGNALS,
    GAME_DATA,
    INFORMATIVE_TYPES,
    POSTERIOR_OUTCOME,
    SIGNALS,
)
from ..problems.problem import Problem
from ..problems.support import Support

INTERVALS = Support(
    SIGNALS | CONSTRAINTS | {FEW_SIGNALS, POSTERIOR_OUTCOME} | (GAME_DATA - {BELIEFS, INFORMATIVE_TYPES})
)

# (levels, their prior, the signals' masses, their means, rising) -> probabilities [signal, level]
Dealing = Callable[[Array, Array, Array, Array], Array]


def in_intervals(problem: Problem, policy: Policy) -> Policy:
    """A scheme of the same value whose signals are in fewer pieces, if we find one, and otherwise this policy."""
    if not isinstance(policy, Scheme) or len(policy.game.states) < 3 or not INTERVALS.covers(problem.features):
        return policy
    one_channel = policy.public or len(policy.game.receivers) == 1
    if not one_channel and not isinstance(policy.numbers.sender, AdditiveUtility):
        return policy
    if (axis := mean_axis(policy.game)) is None or len(axis.levels.floats) < 3:
        return policy
    if not scaled(policy.game).prior[axis.states].all():  # A prior is too small for a float.
        return policy
    channels = policy.marginals[:1] if one_channel else policy.marginals
    for dealing in (_partition, _shadows):
        dealt = [_dealt(policy, axis, channel, dealing) for channel in channels]
        if any(new is not old for new, old in zip(dealt, channels)):
            scheme = scheme_from_marginals(policy.game, policy.recommendations, dealt, policy.public)
            if _as_good(scheme, policy):
                return scheme
    return policy


def _crossings(axis: Axis, probabilities: Array) -> int:
    """How often a signal is sent strictly inside another's range, or a signal's range has a gap."""
    sent = np.zeros((len(axis.levels.floats), len(probabilities)), bool)
    np.logical_or.at(sent, axis.level_of, occurs(probabilities[:, axis.states]).T)
    inside = np.zeros_like(sent)
    inside[1:-1] = np.logical_or.accumulate(sent)[:-2] & np.logical_or.accumulate(sent[::-1])[::-1][2:]
    others = sent.sum(axis=1, keepdims=True) > sent
    intruded = inside & others
    return int((intruded[1:] & ~intruded[:-1]).sum() + (inside[1:] & ~sent[1:] & sent[:-1]).sum())


def _dealt(scheme: Scheme, axis: Axis, probabilities: Array, dealing: Dealing) -> Array:
    """One channel's probabilities [signal, state] dealt out again, or the same array if that is no tidier."""
    if not (before := _crossings(axis, probabilities)):
        return probabilities
    dtype, by_state = scheme.numbers.dtype, scheme.numbers.prior[axis.states]
    levels = axis.levels.as_type(dtype)
    prior: Array = np.zeros(len(levels), dtype)
    np.add.at(prior, axis.level_of, by_state)
    joint = probabilities[:, axis.states] * by_state
    masses = joint.sum(axis=1)
    sent = np.flatnonzero(masses > 0)
    means = joint[sent] @ levels[axis.level_of] / masses[sent]
    order = np.argsort(means, kind="stable")
    # States of prior 0 send what the likeliest does.
    level_of = np.full(probabilities.shape[1], axis.level_of[by_state.argmax()])
    level_of[axis.states] = axis.level_of
    dealt = 0 * probabilities
    dealt[sent[order]] = dealing(levels, prior, masses[sent[order]], means[order])[:, level_of]
    return dealt if _crossings(axis, dealt) < before else probabilities


def _partition(levels: Array, prior: Array, masses: Array, means: Array) -> Array:
    """Each signal takes the lowest states that are left. That may move its mean."""
    tops, below = masses.cumsum()[:, None], prior.cumsum() - prior
    up_to = np.minimum(np.maximum(tops - below, 0 * prior), prior) / prior
    if up_to.dtype != object:
        up_to[up_to < SLACK], up_to[up_to > 1 - SLACK], up_to[-1] = 0.0, 1.0, 1.0
    return np.diff(up_to, axis=0, prepend=0)


def _shadows(levels: Array, prior: Array, masses: Array, means: Array) -> Array:
    """Each signal takes the run of what is left that has its mean."""
    if prior.dtype == object:
        return exact_runs(levels, prior, masses, means)
    with np.errstate(invalid="ignore"):  # A state that rounding leaves with no signal fails the checks.
        return runs(levels, prior, masses, masses * means, np.column_stack([means, means]))


def _as_good(scheme: Scheme, original: Scheme) -> bool:
    """Whether the scheme is worth as much, and is obeyed as surely."""
    value, exact = original.scaled_value(), original.probabilities.dtype == object
    if not abs(float(scheme.scaled_value() - value)) <= (0 if exact else SUM_ROUNDING * value):
        return False
    if exact:
        losses = (
            scheme.numbers.shortfalls(
                receiver, type_, scheme.recommendations[receiver][:, type_], scheme.marginals[receiver]
            )
            for receiver, type_ in scheme.numbers.agents
        )
        return all(loss.max() <= 0 for loss in losses) and meets_bounds(scheme)
    try:
        return not scheme.doubts(SLACK if original.doubts(NOISE) else NOISE) and meets_bounds(scheme)
    except SolveError:
        return False
