"""Online gradient descent, for full feedback."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .. import Json
from ..decisions.base import DecisionSet, Point
from .base import RegretMinimiser, shaped


class GradientDescent(RegretMinimiser[int]):
    """Projected online gradient descent. The hull has diameter at most √D, and each gradient is a unit vector."""

    def __init__(self, decisions: DecisionSet, horizon: int | None, step: float | None = None) -> None:
        self.decisions, self.rounds = decisions, 0
        self.step = step  # None if it shrinks with the rounds
        if not step and horizon:
            self.step = math.sqrt(len(decisions) / horizon)
        self.point = decisions.project(np.zeros(len(decisions)))

    def recommend(self, generator: np.random.Generator) -> Point:
        return self.point

    def observe(self, feedback: int) -> None:
        self.observe_batch([feedback])

    def observe_batch(self, choices: Sequence[int]) -> None:
        """Take one step for all these choices, with one projection, so that their order does not matter."""
        size, count = len(self.decisions), len(choices)
        step = self.step or math.sqrt(size / (2 * (self.rounds + count)))
        gradient = np.bincount(choices, minlength=size)  # Each round's is the unit vector of the loss that came.
        self.point = self.decisions.project(self.point.losses - step * gradient)
        self.rounds += count

    def bound(self, rounds: int) -> float:
        size = len(self.decisions)
        if self.step is None:
            return math.sqrt(2 * size * rounds)
        return size / (2 * self.step) + self.step * rounds / 2

    def state(self) -> Json:
        return {"rounds": self.rounds, "losses": self.point.losses.tolist()}

    def restore(self, state: Json) -> None:
        saved = state["losses"] if "losses" in state else state["lifted"][-len(self.decisions) :]  # as in format 1
        losses = shaped(saved, self.point.losses.shape)
        self.rounds, self.point = int(state["rounds"]), Point(losses, self.decisions.project(losses).lifted)
