"""Regret minimisers for linear losses over the hull of ν(X)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from persuasion_solvers.problem import Array

from .. import Json
from ..decisions.base import Point

Feedback = TypeVar("Feedback")  # int under full feedback, float under bandit feedback


class RegretMinimiser(ABC, Generic[Feedback]):
    """Subclass this to plug your own method into `NoRegret`. It works on scaled losses, in [0, 1].

    Example:
        >>> import numpy as np
        >>> from persuasion_dsl import FiniteDecisions, NoRegret, RegretMinimiser
        >>> class FollowTheLeader(RegretMinimiser):
        ...     def __init__(self, decisions, horizon):
        ...         self.decisions, self.counts = decisions, np.ones(len(decisions))
        ...     def recommend(self, generator):
        ...         return self.decisions.best(self.counts)
        ...     def observe(self, feedback):
        ...         self.counts[feedback] += 1
        >>> trips = FiniteDecisions(["walk", "bus"], {"sun": [0, 2], "rain": [4, 3]})
        >>> NoRegret(trips, minimiser=FollowTheLeader).propose()
        'walk'
    """

    @abstractmethod
    def recommend(self, generator: np.random.Generator) -> Point | Array:
        """A point of the hull: a Point from the decision set's `project` or `best`, or just its D losses.

        Args:
            generator: This round's randomness. Use no other, so that the seed decides the run.
        """

    @abstractmethod
    def observe(self, feedback: Feedback) -> None:
        """Learn from `feedback`: the index of the adversary's choice or, under bandit feedback, the loss suffered."""

    def bound(self, rounds: int) -> float | None:
        """A bound on expected regret after so many `rounds`, or None if none holds."""
        return float(rounds)

    def state(self) -> Json:
        """What has been learned, as JSON. Only `NoRegret.save` needs it."""
        raise NotImplementedError

    def restore(self, state: Json) -> None:
        """Continue from a `state` that the method of that name returned."""
        raise NotImplementedError


def shaped(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Stored numbers as an array of this shape. Raises ValueError if they do not fill it."""
    return np.array(values, float).reshape(shape)


def epochs(first: int, rounds: int) -> list[int]:
    """The lengths of the epochs that cover so many rounds, doubling from `first`."""
    lengths = [first]
    while sum(lengths) < rounds:
        lengths.append(2 * lengths[-1])
    return lengths
