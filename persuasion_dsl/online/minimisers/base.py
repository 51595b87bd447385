"""Regret minimisers for linear losses over the hull of ν(X)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from persuasion_solvers.problem import Array

from ..decisions.base import Point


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


def shaped(values: Any, shape: tuple[int, ...]) -> Array:
    return np.array(values, float).reshape(shape)


def epochs(first: int, rounds: int) -> list[int]:
    """Lengths that double from `first` until they cover so many rounds."""
    lengths = [first]
    while sum(lengths) < rounds:
        lengths.append(2 * lengths[-1])
    return lengths
