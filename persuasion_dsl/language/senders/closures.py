"""The concave closure of the sender's utility in one state: the best joint draw with given marginals, and its value.

Marginals are arrays [receiver, action], padded with zeros. Everything is on the scale where utility spans [0, 1].
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from persuasion_solvers.couplings import Draw, comonotone
from persuasion_solvers.oracles import nested_sets
from persuasion_solvers.problem import Array


@dataclass(frozen=True)
class Tangent:
    """The closure equals `value` here, and is at most `value + prices · (the change in marginals)` anywhere."""

    value: float
    prices: Array


class Closure(ABC):
    """The best expected utility of a joint draw, as a concave function of its marginals."""

    @abstractmethod
    def tangent(self, state: int, marginals: Array) -> Tangent:
        """The closure's value at the marginals, with a supergradient there."""

    @abstractmethod
    def draw(self, state: int, marginals: Array) -> Draw:
        """An optimal joint draw of action profiles."""


@dataclass(frozen=True, eq=False)
class LinearClosure(Closure):
    """The closure of an additive sender, to whom every joint draw is as good as any other."""

    tables: Sequence[Array]  # [receiver][action, state]
    priced: bool = True  # False when the tables stand for only one of several types

    def tangent(self, state: int, marginals: Array) -> Tangent:
        assert self.priced
        prices = np.zeros(marginals.shape)
        for row, table in zip(prices, self.tables):
            row[: len(table)] = table[:, state]
        return Tangent(float((prices * marginals).sum()), prices)

    def draw(self, state: int, marginals: Array) -> Draw:
        return comonotone([row[: len(table)] for row, table in zip(marginals, self.tables)])


@dataclass(frozen=True, eq=False)
class SortedClosure(Closure):
    """The closure of a supermodular sender (the Lovász extension), for whom nested sets are optimal."""

    in_state: Callable[[Array, int], Array]

    def tangent(self, state: int, marginals: Array) -> Tangent:
        acting = marginals[:, 1]
        order = np.argsort(-acting, kind="stable")
        values = self.in_state(nested_sets(order), state)
        prices = np.zeros(marginals.shape)
        prices[order, 1] = np.diff(values)
        return Tangent(float(values[0] + prices[:, 1] @ acting), prices)

    def draw(self, state: int, marginals: Array) -> Draw:
        return comonotone(list(marginals))
