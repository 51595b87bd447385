"""Weighted totals of utilities, for a sender who trades one aim against another."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np

from persuasion_solvers.problem import Array

from ..arrays import frozen, map_shared
from ..exact_arrays import ExactArray
from ..receivers import Profile
from ..type_prior import TypePrior
from .additive import ExactAdditive, Sum
from .joint_sum import JointSum
from .utility import SenderUtility


def weighted_sum(terms: Sequence[tuple[Fraction, Sum]]) -> Sum:
    """A weighted total of sums, taken receiver by receiver. A share that ignores the types is broadcast over them."""

    joint = next((utility for _, utility in terms if isinstance(utility, JointSum)), None)

    def share(shares: tuple[ExactArray, ...]) -> ExactArray:
        parts = [part[..., None] if joint is not None and len(part.shape) == 3 else part for part in shares]
        return reduce(ExactArray.__add__, (ExactArray.of(weight) * part for (weight, _), part in zip(terms, parts)))

    by_receiver = list(zip(*(utility.exact for _, utility in terms)))
    return (joint or terms[0][1]).with_shares(map_shared(share, by_receiver, lambda shares: tuple(map(id, shares))))


@dataclass(frozen=True, eq=False)
class CombinedUtility(SenderUtility):
    """`weight × base + rest + shift`. It has no structure, so only the methods that enumerate fit it."""

    weight: Fraction | int
    base: SenderUtility
    rest: SenderUtility
    shift: Array  # [state]

    def __post_init__(self) -> None:
        object.__setattr__(self, "typed", self.base.typed or self.rest.typed)

    def given(self, profile: Profile | Array) -> SenderUtility:
        if not self.typed:
            return self
        return CombinedUtility(self.weight, self.base.given(profile), self.rest.given(profile), self.shift)

    def _total(self, base: Array, rest: Array) -> Array:
        return base * self.weight + rest + self.shift

    def values(self, actions: Array) -> Array:
        return self._total(self.base.values(actions), self.rest.values(actions))

    def averaged(self, plays: Array, types: TypePrior) -> Array | None:
        base, rest = self.base.averaged(plays, types), self.rest.averaged(plays, types)
        return None if base is None or rest is None else self._total(base, rest)

    def bounds(self) -> tuple[Array, Array]:
        low, high = map(self._total, self.base.bounds()[:: -1 if self.weight < 0 else 1], self.rest.bounds())
        return low, high

    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        (low, high), scale, falls = self.base.bounds(), factor * abs(self.weight), self.weight < 0
        shift = frozen((high - low) * scale * int(falls), dtype)
        base, rest = self.base.rescaled(scale, dtype), self.rest.rescaled(factor, dtype)
        return CombinedUtility(-1 if falls else 1, base, rest, shift)

    def content(self) -> list[object]:
        return ["combined", self.weight, self.base.content(), self.rest.content(), self.shift.tolist()]

    def numbers(self) -> Array:
        return np.vstack([self.base.numbers() * self.weight, self.rest.numbers()])

    def role(self, receiver: int) -> Hashable:
        return self.base.role(receiver), self.rest.role(receiver)

    def check_unchanged(self) -> None:
        self.base.check_unchanged()


def combined(terms: Sequence[tuple[Fraction, SenderUtility]], action_counts: Sequence[int]) -> SenderUtility:
    """A weighted total of utilities. It is a sum over receivers if every term is, which keeps the quick methods."""
    states = len(terms[0][1].bounds()[0])
    sums = [(weight, utility) for weight, utility in terms if isinstance(utility, Sum)]
    nothing = map_shared(lambda count: ExactArray(np.zeros((1, count, states), object)), action_counts)
    total: SenderUtility = weighted_sum(sums) if sums else ExactAdditive(nothing)
    for weight, utility in terms:
        if not isinstance(utility, Sum):
            total = CombinedUtility(weight, utility, total, frozen([0] * states))
    return total
