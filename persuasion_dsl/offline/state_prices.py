"""The worth of a unit more of each state's prior.

Write a program over the joint probabilities μ_θ φ_θ of a state and a signal. The prior μ is then only on the right-hand
side, so the duals p stay feasible at every other prior ν with the same states: the value there is at most Σ_θ ν_θ p_θ,
with equality at μ. That is the hyperplane that supports the concave closure.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from persuasion_solvers.tolerances import COARSE, LAST_BITS, SCALING_ROUNDING, SUM_ROUNDING, TOLERANCE

from ..formulations.program import Program
from ..formulations.reading import Reading
from ..language.arrays import Number
from ..policies.noise import value_span
from ..problems.features import ANY_SIGNALS, BELIEFS, CONSTRAINTS, GAME_DATA, INTERACTION, POSTERIORS
from ..problems.support import Support
from .job import Job

# A belief of a receiver's own stays put as the prior moves, and a report margin is not in proportion to the prior.
STATE_PRICES = Support(ANY_SIGNALS | CONSTRAINTS | POSTERIORS | {INTERACTION} | (GAME_DATA - {BELIEFS}))


def state_prices(
    job: Job, program: Program, reading: Reading, value: Number, residual: float = 0.0
) -> Mapping[str, Number] | None:
    """The price of each state whose prior is not 0, or None unless there are prices that average to the value."""
    if job.program is not None or reading.duals is None or not STATE_PRICES.covers(job.problem.features):
        return None
    numbers = program.numbers
    possible = np.flatnonzero([probability > 0 for probability in job.game.prior])
    prior = numbers.prior[possible]
    # A dual's error is divided by the prior along with the dual.
    if not reading.exact and program.prices_from_totals and max(residual, LAST_BITS) > COARSE * prior.min():
        return None
    if (by_state := program.state_prices(reading)) is None:
        return None
    prices, names = by_state[possible], [job.game.states[state] for state in possible]
    if reading.exact:
        return dict(zip(names, map(Fraction, prices))) if np.dot(prior, prices) == value else None
    prices = prices.astype(float)
    slack = TOLERANCE * value_span(job.game, float(value)) + SCALING_ROUNDING * abs(float(value))
    if not abs(float(prior @ prices) - value) <= slack:
        return None
    prices[np.abs(prices) < SUM_ROUNDING * np.abs(prices).max()] = 0.0
    return dict(zip(names, prices.tolist()))
