"""Building a scheme from each signal's probability and mean, as runs of states.

Taken by rising mean, each signal gets the one unbroken run of what is left of the prior that has its probability and
its mean. That run is the shadow of Beiglböck and Juillet.
"""

from __future__ import annotations

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import DRIFT, SCALING_ROUNDING, SLACK


def runs(levels: Array, prior: Array, masses: Array, moments: Array, ends: Array) -> Array:
    """The probabilities [signal, level] of a scheme with these masses and moments.

    Each signal is obeyed between its two `ends`. Where a solver's tolerance asks for more than the prior holds, a
    signal keeps its mean, so that it is still obeyed, and is sent less often. What is left over is revealed.
    """
    left, taken = prior.copy(), np.zeros((len(masses), len(levels)))
    sent = np.flatnonzero(masses > SCALING_ROUNDING)
    for signal, mean in zip(sent, np.clip(moments[sent] / masses[sent], *ends[sent].T)):
        taken[signal] = _shadow(levels - mean, left, masses[signal])
        left -= taken[signal]
    # A prior too small for a float still needs a signal, so it counts as left over.
    probabilities = taken / np.where(prior > 0, prior, 1.0)
    probabilities[probabilities < SLACK] = 0.0
    # Rounding can carry the mean of a very rare signal out of its interval. Such a signal is dropped.
    joint = probabilities * prior
    mass, moment = joint.sum(axis=1), joint @ levels
    stray = np.maximum(ends[:, 0] * mass - moment, moment - ends[:, 1] * mass) > SCALING_ROUNDING * mass
    probabilities[stray & (probabilities.max(axis=1) < DRIFT)] = 0.0
    rest = 1 - probabilities.sum(axis=0)
    for level in np.flatnonzero(rest > SLACK):
        outside = np.maximum(ends[:, 0] - levels[level], levels[level] - ends[:, 1]).clip(min=0)
        if outside.min() == 0 or rest[level] == 1:
            probabilities[np.lexsort((-masses, outside))[0], level] += rest[level]
    return probabilities / probabilities.sum(axis=0)


def exact_runs(levels: Array, prior: Array, masses: Array, means: Array) -> Array:
    """`runs` in fractions, for masses and rising means that some scheme is known to have."""
    left, taken = prior, []
    for mass, mean in zip(masses, means):
        taken.append(_shadow(levels - mean, left, mass))
        left = left - taken[-1]
    return np.array(taken) / prior


def balanced_shadow(offsets: Array, left: Array, mass: float) -> Array:
    """The shadow in floats, less what it takes at one end for the `offsets` to average 0 however small the mass."""
    taken = _shadow(offsets, left, mass)
    if taken @ offsets > 0:
        return _from_the_bottom(offsets, taken)
    return _from_the_bottom(-offsets[::-1], taken[::-1])[::-1]


def _interpolated(points: Array, knots: Array, values: Array) -> Array:
    """`np.interp`, also for fractions, whose points must lie within the knots."""
    if knots.dtype != object:
        return np.interp(points, knots, values)
    after = knots.searchsorted(points)
    before = np.maximum(after - 1, 0)
    widths = knots[after] - knots[before]
    return values[after] - (values[after] - values[before]) * (knots[after] - points) / np.where(widths, widths, 1)


def _shadow(offsets: Array, left: Array, mass: float) -> Array:
    """The run of `left` with this mass over which the rising `offsets` average 0, or else the longest that does."""
    zero = 0 * left[:1]
    below, sums = np.append(zero, left.cumsum()), np.append(zero, (left * offsets).cumsum())
    mass = min(mass, below[-1])
    starts = np.sort(np.concatenate([below, below - mass]).clip(zero, below[-1] - mass))
    excess = _interpolated(starts + mass, below, sums) - _interpolated(starts, below, sums)
    if excess[0] > SCALING_ROUNDING:
        return _from_the_bottom(offsets, left)
    if excess[-1] < -SCALING_ROUNDING:
        return _from_the_bottom(-offsets[::-1], left[::-1])[::-1]
    start = _interpolated(zero, np.maximum.accumulate(excess), starts)
    return np.clip(start + mass - below[:-1], 0, left) - np.clip(start - below[:-1], 0, left)


def _from_the_bottom(offsets: Array, left: Array) -> Array:
    """The longest run of `left` that starts at the lowest level and over which `offsets` average at most 0."""
    before = (left * offsets).cumsum() - left * offsets
    return np.clip(np.divide(-before, offsets, out=left.copy(), where=offsets > 0), 0, left)
