"""A supermodular sender that is a black box."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from persuasion_solvers.problem import Array

from .black_boxes import BlackBox
from .utility import SenderUtility, binary_preference


@dataclass(frozen=True, eq=False)
class SupermodularUtility(SenderUtility):
    """A supermodular function known only through its values."""

    function: Callable[[bytes, int], Fraction]  # (who acts, state) -> a fraction
    receivers: int
    shift: Array
    factor: Array
    dtype: type = object
    supermodular = True

    def _raw(self, sets: Sequence[bytes], state: int) -> Sequence[Fraction]:
        return [self.function(acting, state) for acting in sets]

    def in_state(self, actions: Array, state: int) -> Array:
        raw = self._raw([profile.tobytes() for profile in actions.astype(np.int8)], state)
        return np.array([(value - self.shift[state]) * self.factor[state] for value in raw], self.dtype)

    def values(self, actions: Array) -> Array:
        return np.stack([self.in_state(actions, state) for state in range(len(self.shift))], axis=1)

    @cached_property
    def _gains_alone(self) -> Array:
        """What each receiver adds to the empty set, which is the least that it ever adds."""
        return self.values(np.eye(self.receivers, dtype=int)) - self.values(np.zeros((1, self.receivers), int))

    def bounds(self) -> tuple[Array, Array]:
        nobody, everybody = self.values(np.array([[0], [1]]).repeat(self.receivers, axis=1))
        harm = np.minimum(self._gains_alone, 0).sum(axis=0)
        return nobody + harm, everybody - harm

    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        return replace(self, shift=self.bounds()[0], factor=factor, dtype=dtype)

    def content(self) -> list[object]:
        return ["supermodular", self.numbers().tolist()]

    def numbers(self) -> Array:
        # A function cannot be compared in full, so it is known by its values on fixed sets of every size.
        draws = np.random.default_rng(0).random((256, self.receivers))
        return self.values((draws < np.linspace(0, 1, 256)[:, None]).astype(int))

    def preferred(self, receiver: int, type_: int, actions: int) -> Array:
        return binary_preference((self._gains_alone[receiver] >= 0).all(), False)


@dataclass(frozen=True, eq=False)
class BlackBoxUtility(SupermodularUtility):
    """A supermodular function as a Game holds it: it can be pickled, and keeps the values that it was declared with."""

    function: BlackBox

    def _raw(self, sets: Sequence[bytes], state: int) -> Sequence[Fraction]:
        return self.function.values(sets, state)

    def check_unchanged(self) -> None:
        self.function.check_unchanged()
