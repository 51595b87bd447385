"""A rational formula evaluated on whole arrays at once, exactly.

Anything unusual raises OneByOne, so that `Arithmetic` alone decides what is rounded and what is an error.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

import numpy as np

from persuasion_solvers.problem import Array

from ..exact_arrays import ExactArray
from .arithmetic import ORDER, Arithmetic
from .parser import Tree

# Numbers of up to this many bits are never rounded; the second holds once the model has an irrational number.
MOST_BITS, MOST_BITS_WHEN_ROUNDING = 400, 96
# So many values of one step cost as much as one value worked out alone.
VALUES_PER_STEP = 25


class OneByOne(Exception):
    """The formula must be evaluated value by value."""


def _truth(values: Array) -> ExactArray:
    return ExactArray(np.asarray(values, int).astype(object))


def _where(condition: ExactArray, chosen: ExactArray, otherwise: ExactArray) -> ExactArray:
    first, second, common = chosen.beside(otherwise)
    return ExactArray(np.where(condition.numerators != 0, first, second), common)


class ArrayArithmetic:
    """Evaluates a formula whose names stand for arrays that broadcast, within the budget of `arithmetic`."""

    def __init__(self, arithmetic: Arithmetic, values: Mapping[str, ExactArray]) -> None:
        self.arithmetic, self.values = arithmetic, values
        self.most_bits = MOST_BITS_WHEN_ROUNDING if arithmetic.rounded else MOST_BITS

    def evaluate(self, tree: Tree) -> ExactArray:
        return self._within_bits(self._value(tree))

    def _within_bits(self, array: ExactArray, power: int = 1) -> ExactArray:
        ends = (np.min(array.numerators), np.max(array.numerators), array.denominator)
        if not all(type(end) is int and end.bit_length() * power <= self.most_bits for end in ends):
            raise OneByOne
        return array

    def _value(self, tree: Tree) -> ExactArray:
        if tree.kind == "name":
            return self._within_bits(self.values[tree.value])
        if tree.kind == "number":
            return self._within_bits(ExactArray.of(tree.value))
        operands = [self._value(operand) for operand in tree.operands]
        size = np.broadcast_shapes(*(operand.shape for operand in operands))
        self.arithmetic.spend(len(operands) * (1 + int(np.prod(size)) // VALUES_PER_STEP))
        if tree.kind == "if":
            return _where(*operands)
        if tree.kind == "compare":
            pairs = zip(tree.value, operands, operands[1:])
            return _truth(reduce(np.logical_and, (ORDER[sign](*a.beside(b)[:2]) for sign, a, b in pairs)))
        if len(operands) == 1:
            return self._apply(tree.kind, operands[0])
        return reduce(lambda left, right: self._combine(tree.kind, left, right), operands)

    def _combine(self, kind: str, left: ExactArray, right: ExactArray) -> ExactArray:
        if kind == "sum":
            return left + right
        if kind == "product":
            return self._within_bits(left) * self._within_bits(right)
        if kind == "power":
            return self._power(left, right)
        if kind in ("and", "or"):
            return _where(left, right, left) if kind == "and" else _where(left, left, right)
        first, second, common = left.beside(right)
        return ExactArray(np.minimum(first, second) if kind == "min" else np.maximum(first, second), common)

    def _power(self, base: ExactArray, exponent: ExactArray) -> ExactArray:
        if exponent.shape or (power := Fraction(exponent.numerators.item(), exponent.denominator)).denominator != 1:
            raise OneByOne
        times = abs(power.numerator)
        base = self._within_bits(self._apply("reciprocal", base) if power < 0 else base, times)
        return ExactArray(base.numerators**times, base.denominator**times)

    def _apply(self, kind: str, array: ExactArray) -> ExactArray:
        numerators, denominator = array.numerators, array.denominator
        if kind == "negative":
            return -array
        if kind == "not":
            return _truth(numerators == 0)
        if kind == "abs":
            return ExactArray(np.abs(numerators), denominator)
        if kind == "floor":
            return ExactArray(numerators // denominator)
        if kind == "ceil":
            return ExactArray(-(-numerators // denominator))
        if kind == "reciprocal" and np.all(numerators != 0):
            return self._within_bits(ExactArray.of(1 / array.fractions))
        raise OneByOne
