"""Drawing from a distribution, and clearing one of a solver's noise."""

from __future__ import annotations

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

Randomness = np.random.Generator | int | None


def pick(probabilities: Array, uniform: float) -> int:
    """The outcome that a uniform number in [0, 1) selects."""
    steps = probabilities.cumsum()
    return int(steps.searchsorted(uniform * steps[-1], side="right"))


def distributions(probabilities: Array, noise: float = 0.0) -> Array:
    """Clear a solver's noise, and make the last axis sum to 1."""
    if probabilities.dtype == object:
        return probabilities
    kept = np.where(probabilities > noise, probabilities, 0.0)
    return kept / kept.sum(axis=-1, keepdims=True)


def cleaned(probabilities: Array) -> Array:
    """Probabilities [signal, state] without a solver's noise, and with columns that sum to 1."""
    if probabilities.dtype == object:
        return probabilities
    sent = probabilities.max(axis=1, keepdims=True) > 30 * SLACK
    return distributions((probabilities * sent).T, SLACK).T
