"""Regret minimisers for linear losses over the hull of ν(X)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from persuasion_solvers.problem import Array

from .decisions import DecisionSet, Point


class RegretMinimiser(ABC):
    """Works on scaled losses, in [0, 1]. Subclass it to plug your own method into `NoRegret`."""

    @abstractmethod
    def recommend(self, generator: np.random.Generator) -> Point | Array:
        """A point of the hull: a Point from the decision set's `project` or `best`, or just its D losses."""

    @abstractmethod
    def observe(self, feedback: Any) -> None:
        """Under full feedback, the index of the adversary's choice; under bandit feedback, the loss suffered."""

    def bound(self, rounds: int) -> float:
        """A bound on expected regret after so many rounds."""
        return float(rounds)

    def state(self) -> dict[str, Any]:
        raise NotImplementedError

    def restore(self, state: dict[str, Any]) -> None:
        raise NotImplementedError


class GradientDescent(RegretMinimiser):
    """Projected online gradient descent. The hull has diameter at most √D, and each gradient is a unit vector."""

    def __init__(self, decisions: DecisionSet, horizon: int | None, step: float | None = None) -> None:
        self.decisions, self.rounds = decisions, 0
        self.step = step or (math.sqrt(len(decisions) / horizon) if horizon else None)
        self.point = decisions.project(np.zeros(len(decisions)))

    def recommend(self, generator: np.random.Generator) -> Point:
        return self.point

    def observe(self, feedback: int) -> None:
        target = self.point.losses.copy()
        target[feedback] -= self.step or math.sqrt(len(target) / (2 * (self.rounds + 1)))
        self.point = self.decisions.project(target)
        self.rounds += 1

    def bound(self, rounds: int) -> float:
        size = len(self.decisions)
        return math.sqrt(2 * size * rounds) if self.step is None else size / (2 * self.step) + self.step * rounds / 2

    def state(self) -> dict[str, Any]:
        return {"rounds": self.rounds, "losses": self.point.losses.tolist()}

    def restore(self, state: dict[str, Any]) -> None:
        saved = state["losses"] if "losses" in state else state["lifted"][-len(self.decisions) :]  # as in format 1
        losses = shaped(saved, self.point.losses.shape)
        self.rounds, self.point = int(state["rounds"]), Point(losses, self.decisions.project(losses).lifted)


def shaped(values: Any, shape: tuple[int, ...]) -> Array:
    return np.array(values, float).reshape(shape)


def epochs(first: int, rounds: int) -> list[int]:
    """Lengths that double from `first` until they cover so many rounds."""
    lengths = [first]
    while sum(lengths) < rounds:
        lengths.append(2 * lengths[-1])
    return lengths
