"""Telling a solver's rounding error from what a policy does. Fractions have none."""

from __future__ import annotations

from typing import overload

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NEGLIGIBLE, NOISE

from ..language.game import Game, posterior_payoff, scaled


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
    size = float(numbers.prior @ np.abs(numbers.floors))
    formula = posterior_payoff(game)
    return size if formula is None else size + float(numbers.prior @ np.abs(formula.when_certain))


def value_span(game: Game, value: float) -> float:
    """How much the scheme matters to the sender, given the value of a good one. Tolerances are shares of it."""
    numbers, formula = scaled(game), posterior_payoff(game)
    if formula is None:
        return float(numbers.unit)
    of_actions = float(numbers.unit * numbers.sender.bounds()[1].max())
    # The value shows a narrow peak that the formula's own span has missed.
    gain = value - float(numbers.offset + numbers.prior @ formula.when_certain)
    return max(of_actions + formula.span, abs(gain)) or 1.0
