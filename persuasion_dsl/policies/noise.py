"""Telling a solver's rounding error from what a policy does. Fractions have none."""

from __future__ import annotations

from typing import overload

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NEGLIGIBLE, NOISE

from ..language.game import Game, scaled


def occurs(probabilities: Array) -> Array:
    """Which probabilities are more than noise. Pass them given the state, so that a rare state counts as any does."""
    return probabilities.astype(bool) if probabilities.dtype == object else probabilities > NOISE


@overload
def denoised(values: float, size: float, share: float = ...) -> float: ...
@overload
def denoised(values: Array, size: float | Array, share: float = ...) -> Array: ...
def denoised(values: float | Array, size: float | Array, share: float = NEGLIGIBLE) -> float | Array:
    """0 in place of a value within that `share` of `size`, which is how large the terms that made it were.

    A value that is small because its terms are, as in a rare state, is kept.
    """
    kept = np.where(np.abs(values) <= share * size, 0.0, values)
    return kept if kept.ndim else float(kept)


def value_size(game: Game) -> float:
    """The size of the terms that cancel in a sender's value of 0, which is summed upwards from the lowest utilities."""
    numbers = scaled(game)
    return float(numbers.prior @ np.abs(numbers.floors))
