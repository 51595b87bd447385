"""A sender who is paid when groups of receivers act together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from persuasion_solvers.oracles import best_by_minimum_cut
from persuasion_solvers.problem import Array

from ..arrays import Number, frozen
from ..exact_arrays import ExactArray
from ..type_prior import TypePrior
from .utility import Oracle, SenderUtility, SetUtility, binary_preference


@dataclass(frozen=True, eq=False)
class PolynomialUtility(SetUtility):
    """A sum of rewards, each paid when all the members of a group act. A network is the case of pairs."""

    groups: tuple[tuple[int, ...], ...]  # the first is empty, and holds the constant
    rewards: Array  # [group, state]

    def __post_init__(self) -> None:
        joint = [len(group) > 1 for group in self.groups]
        object.__setattr__(self, "supermodular", bool((self.rewards[joint] >= 0).all()))

    @classmethod
    def of(cls, terms: Mapping[tuple[int, ...], Sequence[Number]], states: int) -> PolynomialUtility:
        """The polynomial with these rewards by state for each group. Groups that never pay are dropped."""
        groups = [(), *sorted((group for group in terms if group and any(terms[group])), key=lambda g: (len(g), g))]
        return cls(tuple(groups), frozen([terms.get(group, [0] * states) for group in groups]))

    @cached_property
    def by_size(self) -> list[tuple[Array, Array]]:
        """For each size of group, their members [group, member] and their rewards."""
        sizes = np.array([len(group) for group in self.groups])
        chosen = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
        return [(np.array([self.groups[at] for at in places], int), self.rewards[places]) for places in chosen]

    @cached_property
    def _in_whole_numbers(self) -> tuple[PolynomialUtility, int]:
        """This utility in integers, which add ten times faster than fractions, and their common denominator."""
        exact = ExactArray.of(self.rewards)
        return PolynomialUtility(self.groups, exact.numerators), exact.denominator

    def values(self, actions: Array) -> Array:
        """The value [profile, state]. If `actions` holds independent probabilities of acting, it is the expectation."""
        if self.rewards.dtype != object:
            return self._sum_of_products(actions)
        whole, denominator = self._in_whole_numbers
        return whole._sum_of_products(actions) * Fraction(1, denominator)

    def _sum_of_products(self, actions: Array) -> Array:
        step = max(1, 2_000_000 // sum(members.size + 1 for members, _ in self.by_size))
        parts = [actions[start : start + step] for start in range(0, len(actions), step)]
        return np.vstack(
            [
                sum(part[:, members].prod(axis=2).astype(paid.dtype) @ paid for members, paid in self.by_size)
                for part in parts
            ]
        )

    def bounds(self) -> tuple[Array, Array]:
        constant, rest = self.rewards[0], self.rewards[1:]
        return constant + np.minimum(rest, 0).sum(axis=0), constant + np.maximum(rest, 0).sum(axis=0)

    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        shifted = np.vstack([self.rewards[0] - self.bounds()[0], self.rewards[1:]])
        return PolynomialUtility(self.groups, frozen(shifted * factor, dtype))

    def content(self) -> list[object]:
        return ["polynomial", self.groups, self.rewards.tolist()]

    def numbers(self) -> Array:
        return self.rewards

    def expected(self, probabilities: Sequence[Array]) -> Array:
        return self.values(np.stack([probability[:, 1] for probability in probabilities], axis=1))

    @cached_property
    def _harmed_and_helped_by(self) -> list[set[int]]:
        signs = ((self.rewards < 0).any(axis=1), (self.rewards > 0).any(axis=1))
        return [
            {member for group, hit in zip(self.groups, np.ravel(sign)) if hit for member in group} for sign in signs
        ]

    def preferred(self, receiver: int, type_: int, actions: int) -> Array:
        return binary_preference(*(receiver not in members for members in self._harmed_and_helped_by))

    def oracle(self) -> Oracle | None:
        if not self.supermodular:
            return None
        products = [dict(zip(self.groups, rewards)) for rewards in self.rewards.T]
        return Oracle(lambda state, bonus: best_by_minimum_cut(products[state], bonus[:, 1]), "minimum cut")

    def menus_value(self, menus: Sequence[Array], types: TypePrior) -> Array | None:
        """The menus' value by state under nested sets, where a group acts as often as its least likely member."""
        if not self.supermodular or types.profile_count == 1:
            return None
        acting = np.concatenate([menu[:, :, 1] for menu in menus])
        by_state = self.rewards[0]
        for group, reward in zip(self.groups[1:], self.rewards[1:]):
            probabilities = types.of_group(group)
            agents = types.first_agent[list(group)] + np.array(list(probabilities))
            together = acting[agents].min(axis=1)
            by_state = by_state + reward * (np.array(list(probabilities.values())) * together).sum(axis=0)
        return by_state
