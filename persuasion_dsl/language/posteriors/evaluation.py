"""The values of a reduced formula at many posteriors at once, in floating point.

A sum or a moment that cancels to rounding error is 0. So a posterior within rounding of a threshold is on it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SUM_ROUNDING

from ..formulas.arithmetic import ORDER
from ..formulas.parser import Tree
from .algebra import varies_by_state

ELEMENTWISE: dict[str, np.ufunc] = {"exp": np.exp, "log": np.log, "abs": np.abs}
COMBINING: dict[str, np.ufunc] = {"product": np.multiply, "min": np.minimum, "max": np.maximum}


@dataclass(frozen=True, eq=False)
class Posteriors:
    """`count` posteriors, as entries: the posterior `rows[i]` gives `states[i]` the `probabilities[i]` > 0."""

    count: int
    rows: Array
    states: Array
    probabilities: Array

    @classmethod
    def of(cls, weights: Array) -> Posteriors:
        """From weights [posterior, state], each row of which is scaled to sum to 1."""
        rows, states = np.nonzero(weights > 0)
        return cls.from_entries(len(weights), rows, states, weights[rows, states].astype(float))

    @classmethod
    def from_entries(cls, count: int, rows: Array, states: Array, weights: Array) -> Posteriors:
        """The same from entries, which must not repeat a state in a row."""
        rows, states, weights = (part[weights > 0] for part in (rows, states, weights))
        return cls(count, rows, states, weights / np.bincount(rows, weights, count)[rows])

    @classmethod
    def certain(cls, states: Array) -> Posteriors:
        """Certainty of each of these states."""
        return cls(len(states), np.arange(len(states)), states, np.ones(len(states)))

    def mean(self, by_entry: Array) -> Array:
        return np.bincount(self.rows, self.probabilities * by_entry, self.count)


def evaluate(tree: Tree, posteriors: Posteriors, prior: Array, *, by_entry: bool = False) -> Array:
    """The value at each posterior, or NaN where it is undefined. Inside a mean, there is one for each entry."""
    if by_entry and not varies_by_state(tree):
        return evaluate(tree, posteriors, prior)[posteriors.rows]
    with np.errstate(all="ignore"):
        if tree.kind == "mean":
            values = _cancelled_mean(posteriors, evaluate(tree.operands[0], posteriors, prior, by_entry=True))
        elif tree.operands:
            values = _applied(tree, [evaluate(part, posteriors, prior, by_entry=by_entry) for part in tree.operands])
        else:
            values = _leaf(tree, posteriors, prior)
    return np.where(np.isfinite(values), values, np.nan)


def _leaf(tree: Tree, posteriors: Posteriors, prior: Array) -> Array:
    if tree.kind == "number":
        return np.full(posteriors.count, float(tree.value))
    if tree.kind == "information":
        # A state whose prior is too small for a float would otherwise give an infinity.
        before = np.maximum(prior[posteriors.states], np.finfo(float).tiny)
        entropy = posteriors.mean(np.log(posteriors.probabilities) - np.log(before))
        return np.where(entropy > SUM_ROUNDING / 100, entropy, 0.0)
    by_entry = tree.value.floats[posteriors.states]
    return by_entry if tree.kind == "attribute" else _cancelled_mean(posteriors, by_entry)


def _cancelled_mean(posteriors: Posteriors, by_entry: Array) -> Array:
    return _cancelled(posteriors.mean(by_entry), posteriors.mean(np.abs(by_entry)))


def _cancelled(total: Array, size: Array) -> Array:
    return np.where(np.abs(total) <= SUM_ROUNDING * size, 0.0, total)


def _applied(tree: Tree, operands: list[Array]) -> Array:
    kind, first = tree.kind, operands[0]
    if kind == "sum":
        return _cancelled(np.sum(operands, axis=0), np.abs(operands).sum(axis=0))
    if kind in COMBINING:
        return reduce(COMBINING[kind], operands)
    if kind in ELEMENTWISE:
        return ELEMENTWISE[kind](first)
    if kind == "power":
        return first ** float(tree.value)
    if kind == "xlogx":
        return np.where(first == 0, 0.0, first * np.log(first))
    if kind == "floor":
        return np.floor(first + SUM_ROUNDING * np.maximum(np.abs(first), 1))
    chosen = ORDER[tree.value](first, 0) if kind == "compare" else np.where(first != 0, *operands[1:])
    return np.where(np.isnan(first), np.nan, chosen)
