"""Solving on a sample of type profiles, and valuing the answer on a fresh one."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from persuasion_solvers.errors import InputError, LimitError

from ..language.game import Game, scaled
from ..language.receivers import Profile
from ..policies.scheme import Policy

MOST_SAMPLES = 100_000
FEWEST_TEST_SAMPLES = 1_000
NORMAL_975 = 1.96


def two_samples(game: Game, size: int, seed: int) -> tuple[Counter[Profile], Counter[Profile]]:
    """Independent counts of profiles: one to solve on, and one to value the answer on."""
    if size < 1 or seed < 0:
        raise InputError("the number of samples must be at least 1, and the seed at least 0")
    if size > MOST_SAMPLES:
        raise LimitError(f"the number of samples is limited to {MOST_SAMPLES:,}")
    generator, numbers = np.random.default_rng(seed), scaled(game)
    fitting, testing = (numbers.draw_profiles(count, generator) for count in (size, max(size, FEWEST_TEST_SAMPLES)))
    return Counter(map(tuple, fitting.tolist())), Counter(map(tuple, testing.tolist()))


def estimate(policy: Policy, counts: Counter[Profile]) -> tuple[float, tuple[float, float]]:
    """The mean value and its 95% interval, in the user's units."""
    values, weights, size = (
        np.array([policy.scaled_value(p) for p in counts]),
        np.array(list(counts.values())),
        counts.total(),
    )
    mean = weights @ values / size
    # A profile too rare to have been drawn can still move the mean by 3/N of the span (the rule of three).
    margin = max(NORMAL_975 * math.sqrt(weights @ (values - mean) ** 2 / (size - 1) / size), 3 / size)
    low, middle, high = (
        float(policy.numbers.in_user_units(x)) for x in (max(mean - margin, 0), mean, min(mean + margin, 1))
    )
    return middle, (low, high)
