"""Exponential weights that tune their own step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array


class Mix(NamedTuple):
    weights: Array
    potential: float  # the soft maximum of the totals


class AdaHedge:
    """Exponential weights whose step is log N over the mixability gap so far (de Rooij et al., 2014)."""

    def __init__(self, size: int) -> None:
        self.totals, self.gap = np.zeros(size), 0.0
        self.weights, self._potential = self.mix()

    def mix(self) -> Mix:
        best = self.totals.max()
        step = math.log(len(self.totals)) / self.gap if self.gap > 0 else math.inf
        leaders = (self.totals == best).astype(float)
        weights = np.exp(step * (self.totals - best)) if step < math.inf else leaders
        total = weights.sum()
        return Mix(weights / total, best + math.log(total / len(weights)) / step)

    def update(self, gains: Array) -> None:
        self.totals = self.totals + gains
        if len(gains) > 1:
            mix_gain = self.mix().potential - self._potential
            self.gap += max(0.0, mix_gain - self.weights @ gains)
            self.weights, self._potential = self.mix()

    def restore(self, totals: Array, gap: float) -> None:
        self.totals, self.gap = totals, gap
        self.weights, self._potential = self.mix()
