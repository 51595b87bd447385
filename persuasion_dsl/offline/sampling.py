"""Solving on a sample of type profiles, and valuing the answer on a fresh one."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import (
    InputError,
    LimitError,
)

from ..language.game import Game, reweighted, scaled
from ..language.receivers import Profile
from ..policies import Policy
from ..problems.features import (
    ANY_SIGNALS,
    GAME_DATA,
    INFORMATIVE_TYPES,
    INTERACTION,
    MARGIN,
    OUTCOME_BOUNDS,
    REPORT_MARGIN,
)
from ..problems.support import Support
from .baselines import Baseline, Baselines
from .floats import no_worse_than_baselines
from .job import Job, Result
from .rescue import solve_reliably

MOST_SAMPLES = 100_000
FEWEST_TEST_SAMPLES = 1_000
NORMAL_975 = 1.96

SAMPLING = Support(
    ANY_SIGNALS | {MARGIN, REPORT_MARGIN} | (GAME_DATA - {INFORMATIVE_TYPES}),
    {
        INTERACTION: "a scheme that is obeyed on a sample of types may not be",
        OUTCOME_BOUNDS: "a scheme that meets the bounds on a sample may break them",
        INFORMATIVE_TYPES: "they cannot be drawn apart from it",
    },
    instead="leave out --samples",
)


def two_samples(game: Game, size: int, seed: int) -> tuple[Counter[Profile], Counter[Profile]]:
    """Independent counts of profiles: one to solve on, and one to value the answer on."""
    if size < 1 or seed < 0:
        raise InputError("the number of samples must be at least 1, and the seed at least 0")
    if size > MOST_SAMPLES:
        raise LimitError(f"the number of samples is limited to {MOST_SAMPLES:,}")
    generator, numbers = np.random.default_rng(seed), scaled(game)
    fitting, testing = (numbers.draw_profiles(count, generator) for count in (size, max(size, FEWEST_TEST_SAMPLES)))
    return Counter(map(tuple, fitting.tolist())), Counter(map(tuple, testing.tolist()))


class Estimate(NamedTuple):
    """A sample mean in the user's units, with the ends of a 95% interval."""

    low: float
    mean: float
    high: float


def estimate(policy: Policy, counts: Counter[Profile]) -> Estimate:
    """The sender's mean utility over a sample of type profiles."""
    values = np.array([policy.scaled_value(profile) for profile in counts])
    weights, size = np.array(list(counts.values())), counts.total()
    mean = weights @ values / size
    standard_error = math.sqrt(weights @ (values - mean) ** 2 / (size - 1) / size)
    # A profile too rare to have been drawn can still move the mean by 3/N of the span (the rule of three).
    width = max(NORMAL_975 * standard_error, 3 / size)
    ends = (max(mean - width, 0), mean, min(mean + width, 1))
    return Estimate(*(float(policy.numbers.in_user_units(end)) for end in ends))


def solve_on_sample(job: Job, samples: int, seed: int) -> tuple[Result, Baselines]:
    """Solve on one sample of type profiles, and value the answer and the baselines on another."""
    fitting, testing = two_samples(job.game, samples, seed)
    on_sample = replace(job, problem=replace(job.problem, game=reweighted(job.game, fitting)))
    fitted = no_worse_than_baselines(on_sample, solve_reliably(on_sample), on_sample.baselines)
    policy = fitted.policy.for_game(job.game)
    value = estimate(policy, testing)

    def estimated(baseline: Baseline) -> Baseline:
        if baseline.scheme is None:
            return baseline
        return replace(baseline, value=estimate(baseline.scheme.for_game(job.game), testing).mean)

    note = (
        f"Solved on {samples:,} sampled type profiles, where it is worth {fitted.value:.6g} ({fitted.status}); that "
        f"tends to overstate the optimum. The three values above are means over {testing.total():,} fresh profiles."
    )
    result = replace(
        fitted, policy=policy, value=value.mean, interval=(value.low, value.high), upper_bound=None, status="estimate"
    )
    return result.noted(note), Baselines(*map(estimated, on_sample.baselines))
