"""Exponential weights that tune their own step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array


class Mix(NamedTuple):
    """Exponential weights, and their potential."""

    weights: Array
    potential: float  # the soft maximum of the totals


class AdaHedge:
    """Exponential weights whose step is log N over the mixability gap so far (de Rooij et al., 2014).

    `entropy` replaces log N, and `step` the whole rule.
    """

    def __init__(self, size: int, entropy: float | None = None, step: float | None = None) -> None:
        self.entropy, self.step = entropy, step
        self.totals, self.gap = np.zeros(size), 0.0
        self.weights, self._potential = self.mix()

    def mix(self) -> Mix:
        """The weights and the potential for the current totals and step."""
        best = self.totals.max()
        entropy = self.entropy or math.log(len(self.totals))
        step = self.step or (entropy / self.gap if self.gap > 0 and entropy else math.inf)
        leaders = (self.totals == best).astype(float)
        weights = np.exp(step * (self.totals - best)) if step < math.inf else leaders
        total = weights.sum()
        return Mix(weights / total, best + math.log(total / len(weights)) / step)

    def update(self, gains: Array) -> None:
        """Add each expert's gain in one round to its total, and the round's mixability gap to `gap`."""
        self.totals = self.totals + gains
        if len(gains) > 1:
            mix_gain = self.mix().potential - self._potential
            self.gap += max(0.0, mix_gain - self.weights @ gains)
            self.weights, self._potential = self.mix()

    def restore(self, totals: Array, gap: float) -> None:
        self.totals, self.gap = totals, gap
        self.weights, self._potential = self.mix()
