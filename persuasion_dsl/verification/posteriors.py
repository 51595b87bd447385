"""The expectation of a formula of the posterior, worked out from the formula as it is written.

Two rules of the language are repeated here. A sum that cancels to within SUM_ROUNDING is 0, so a posterior that close
to a threshold is on it. And 0 times the logarithm of 0 is 0: that logarithm is the only infinity, and anything but a
sum or a product makes it undefined, which is NaN.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from persuasion_solvers.tolerances import SUM_ROUNDING

from ..language.formulas.arithmetic import ORDER
from ..language.formulas.parser import Tree
from ..language.posteriors.formula import Written
from .evidence import Array, Evidence

# The written form may subtract large terms that the reduced one has cancelled exactly, so it gets more digits.
WIDE = np.longdouble
OWN_ROUNDING = 16 * np.finfo(WIDE).eps
FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "reciprocal": np.reciprocal,
    "power": np.power,
}


class Paid(NamedTuple):
    """A formula's expectation under a scheme, with the scales for its tolerance."""

    value: float
    span: float  # the most that a signal, or silence, gains or loses against revealing the state
    rounding: float


def _widened(numbers: Sequence[Fraction]) -> Array:
    rough = [float(number) for number in numbers]
    return np.array(rough, WIDE) + [float(number - Fraction(near)) for number, near in zip(numbers, rough)]


class _Vocabulary:
    """What a formula's names stand for."""

    def __init__(self, written: Written, prior: Sequence[Fraction]) -> None:
        self.parameters = dict(zip(written.parameters, _widened(list(written.parameters.values()))))
        self.attributes = {name: _widened(values) for name, values in written.attributes.items()}
        self.prior = _widened(prior)
        self.possible = np.flatnonzero(self.prior)

    @cached_property
    def certainties(self) -> _Beliefs:
        return _Beliefs(self, self.possible, self.possible, self.prior[self.possible])

    def is_fixed(self, tree: Tree, in_mean: bool = False) -> bool:
        """Whether a part is the same at every posterior."""
        if tree.kind == "name":
            return tree.value in self.parameters or (in_mean and tree.value in self.attributes)
        return tree.kind not in ("P", "mean") and all(self.is_fixed(part, in_mean) for part in tree.operands)

    def is_linear(self, tree: Tree) -> bool:
        """Whether a part is plainly linear in the posterior."""
        if tree.kind == "mean":
            return self.is_fixed(tree.operands[0], in_mean=True)
        varying = [part for part in tree.operands if not self.is_fixed(part)]
        if tree.kind in ("sum", "negative") or (tree.kind == "product" and len(varying) < 2):
            return all(map(self.is_linear, varying))
        return tree.kind == "P" or self.is_fixed(tree)


class _Beliefs:
    """Posteriors, as entries in the order of their signals. Every value has one number for each entry."""

    def __init__(self, names: _Vocabulary, signals: Array, states: Array, weights: Array) -> None:
        self.names, self.states = names, states
        _, self.starts, self.rows = np.unique(signals, return_index=True, return_inverse=True)
        self.masses = np.add.reduceat(weights, self.starts)
        self.probabilities = weights / self.masses[self.rows]

    def mean(self, values: Array) -> Array:
        return np.add.reduceat(self.probabilities * values, self.starts)[self.rows]

    def if_revealed(self, tree: Tree) -> Array:
        """The value at certainty of each entry's state."""
        return self.names.certainties.value(tree)[np.searchsorted(self.names.possible, self.states)]

    def value(self, tree: Tree) -> Array:
        kind, operands = tree.kind, tree.operands
        if kind == "number":
            return np.full(len(self.states), _widened([tree.value])[0])
        if kind == "name":
            return self._named(tree.value)
        if kind == "P":
            return self.mean(self.states == tree.value)
        if kind == "negative":
            return -self.value(operands[0])
        if kind == "sum":
            return self._sum(tree)
        if kind == "product":
            return self._product(operands)
        if kind in ("compare", "if", "and", "or", "not"):
            return self._decided(tree)
        return self._applied(kind, [self.finite(part) for part in operands])

    def finite(self, tree: Tree) -> Array:
        return _finite(self.value(tree))

    def _named(self, name: str) -> Array:
        if name in self.names.parameters:
            return np.full(len(self.states), self.names.parameters[name])
        if name in self.names.attributes:
            return self.names.attributes[name][self.states]
        information = self.mean(np.log(self.probabilities / self.names.prior[self.states]))
        return np.where(information > SUM_ROUNDING / 100, information, 0)

    def _sum(self, tree: Tree) -> Array:
        terms = [self.value(part) for part in tree.operands]
        total, size = reduce(np.add, terms), reduce(np.add, map(np.abs, terms))
        allowed: Array = SUM_ROUNDING * size
        if self.names.is_linear(tree):  # A constant that both sides share does not widen a tie.
            certain = len(self.starts) == len(self.states)
            allowed = OWN_ROUNDING * size + (0 if certain else SUM_ROUNDING * self.mean(np.abs(self.if_revealed(tree))))
        return np.where(np.isinf(size), np.inf, np.where(np.abs(total) <= allowed, 0, total))

    def _product(self, operands: Sequence[Tree]) -> Array:
        factors = [self.value(part) for part in operands]
        if any(self.names.is_fixed(part) and not factor.any() for part, factor in zip(operands, factors)):
            return np.zeros(len(self.states), WIDE)  # A weight of 0 switches a term off.
        limit = np.equal(factors, 0).any(axis=0) & ~np.isnan(factors).any(axis=0)
        return np.where(limit, 0, reduce(np.multiply, factors))

    def _decided(self, tree: Tree) -> Array:
        """A comparison or a choice. What is not reached may be undefined."""
        if tree.kind == "compare":
            pairs = zip(tree.operands, tree.operands[1:])
            leads = [self.finite(Tree("sum", (left, Tree("negative", (right,))))) for left, right in pairs]
            parts = [np.where(np.isnan(lead), lead, ORDER[sign](lead, 0)) for lead, sign in zip(leads, tree.value)]
        else:
            parts = [self.finite(part) for part in tree.operands]
        if tree.kind == "if":
            return _chosen(*parts)
        if tree.kind == "not":
            return _chosen(parts[0], 0, 1)
        if tree.kind == "or":
            return reduce(lambda rest, own: _chosen(own, own, rest), reversed(parts))
        return reduce(lambda rest, own: _chosen(own, rest, 0), reversed(parts))

    def _applied(self, kind: str, operands: list[Array]) -> Array:
        first = operands[0]
        if kind == "mean":
            mean = self.mean(first)
            return np.where(np.abs(mean) <= SUM_ROUNDING * self.mean(np.abs(first)), 0, mean)
        if kind == "log":
            return np.log(first)
        if kind in ("min", "max"):
            return reduce(np.minimum if kind == "min" else np.maximum, operands)
        if kind in ("floor", "ceil"):
            sign = 1 if kind == "floor" else -1
            return sign * np.floor(sign * first + SUM_ROUNDING * np.maximum(np.abs(first), 1))
        return first if kind == "rounded" else _finite(FUNCTIONS[kind](*operands))


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _chosen(condition: Array, chosen: Array | int, otherwise: Array | int) -> Array:
    return np.where(np.isnan(condition), condition, np.where(condition != 0, chosen, otherwise))


def expected_payment(evidence: Evidence, written: Written, given: Array) -> Paid:
    """A formula's expectation under signals [signal, state]. A signal at which it is undefined is a failure."""
    names = _Vocabulary(written, evidence.game.prior)
    signals, states = np.nonzero(given)
    weights = given[signals, states] * names.prior[states]
    signals, states, weights = (part[weights > 0] for part in (signals, states, weights))
    # Silence comes last, as one more signal.
    beliefs = _Beliefs(
        names,
        np.r_[signals, np.full(len(names.possible), len(given))],
        np.r_[states, names.possible],
        np.r_[weights, names.prior[names.possible]],
    )
    with np.errstate(all="ignore"):
        values = beliefs.finite(written.tree)[beliefs.starts]
        gains = values - beliefs.mean(_finite(beliefs.if_revealed(written.tree)))[beliefs.starts]
    for signal in np.unique(signals)[np.isnan(values[:-1])][:1].tolist():
        evidence.failures.append(f"the formula {written.text!r} is undefined at the posterior of signal {signal}")
    values, gains = np.nan_to_num(values), np.nan_to_num(gains)
    value, size = beliefs.masses[:-1] @ values[:-1], beliefs.masses @ np.abs(values)
    return Paid(float(value), float(np.abs(gains).max()), float(SUM_ROUNDING * size))
