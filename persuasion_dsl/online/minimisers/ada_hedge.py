"""Exponential weights that tune their own step."""

from __future__ import annotations

import math

import numpy as np

from persuasion_solvers.problem import Array


class AdaHedge:
    """Exponential weights whose step is log N over the mixability gap so far (de Rooij et al., 2014)."""

    def __init__(self, size: int) -> None:
        self.totals, self.gap = np.zeros(size), 0.0
        self.weights, self._potential = self.mix()

    def mix(self) -> tuple[Array, float]:
        """The weights, and the soft maximum of the totals."""
        best = self.totals.max()
        step = math.log(len(self.totals)) / self.gap if self.gap > 0 else math.inf
        weights = np.exp(step * (self.totals - best)) if step < math.inf else 1.0 * (self.totals == best)
        total = weights.sum()
        return weights / total, best + math.log(total / len(weights)) / step

    def update(self, gains: Array) -> None:
        self.totals = self.totals + gains
        if len(gains) > 1:
            self.gap += max(0.0, self.mix()[1] - self._potential - self.weights @ gains)
            self.weights, self._potential = self.mix()

    def restore(self, totals: Array, gap: float) -> None:
        self.totals, self.gap = totals, gap
        self.weights, self._potential = self.mix()
