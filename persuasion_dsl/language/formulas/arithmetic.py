"""The value of a formula, exact wherever it is a rational of reasonable size."""

from __future__ import annotations

import decimal
import math
import numbers
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError, LimitError

from .. import limits
from ..entries import brief
from .parser import Tree, too_large

Number = Any  # an int or a Fraction; ints are kept because they are ten times faster

EXACT_BITS = 4096
WORKING = decimal.Context(prec=60, Emax=limits.MAGNITUDE_DIGITS, Emin=-2 * limits.MAGNITUDE_DIGITS)
STORED = decimal.Context(prec=40)
ROUNDING_ERROR = Fraction(1, 10**38)
LARGEST = 10**limits.MAGNITUDE_DIGITS
ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}


def exact(value: Any) -> Fraction:
    """A Python number as the fraction its author meant: 0.3 is 3/10, and 1/3 is a third."""
    if isinstance(value, bool | np.bool_ | numbers.Integral):
        return Fraction(int(value))
    if isinstance(value, Fraction):
        return value
    if not isinstance(value, numbers.Real | decimal.Decimal):
        raise InputError(f"expected a number or a formula, not {brief(value)}")
    if not math.isfinite(value):
        raise InputError(f"expected a finite number, not {value}")
    written = Fraction(str(value) if isinstance(value, decimal.Decimal | np.floating) else repr(float(value)))
    if written.denominator > 10**12:
        simple = written.limit_denominator(10_000)
        if abs(float(simple) - float(value)) <= 2 * math.ulp(float(value)):
            return simple
    return written


def _decimal(number: Number, context: decimal.Context = WORKING) -> decimal.Decimal:
    return context.divide(number.numerator, number.denominator)


def _root(number: int, degree: int) -> int | None:
    guess = int(WORKING.power(number, WORKING.divide(1, degree)).to_integral_value()) if number else 0
    return guess if guess**degree == number else None


class Arithmetic:
    """Evaluates the formulas of one model, within a budget, and remembers whether anything had to be rounded."""

    takes_arrays = True  # whether a formula may be evaluated on whole arrays at once

    def __init__(self) -> None:
        self.rounded = False
        self.steps_left: float = limits.FORMULA_STEPS

    def parameter(self, name: str, number: Fraction) -> Number:
        """What a parameter stands for in formulas."""
        return number

    def require_fixed(self, numbers: Iterable[Number], cause: str) -> None:
        """Refuse numbers that depend on a parameter which is being followed. Here none is."""

    def spend(self, steps: int) -> None:
        """Take steps from the budget, and raise a LimitError once it is used up."""
        self.steps_left -= steps
        if self.steps_left < 0:
            raise LimitError(
                f"the formulas take more than the limit of {limits.FORMULA_STEPS:,} steps to evaluate; "
                "move repeated parts into parameters or attributes, or give the values as lists"
            )

    def stored(self, number: Number) -> Fraction:
        """The number without its guard digits, so that values which are equal in theory are equal in the game."""
        if number and not (abs(number) <= LARGEST and abs(number) * LARGEST >= 1):
            if abs(number) > 1:
                raise too_large()
            self.rounded, number = True, 0
        if self.rounded and number.denominator > 10**30:
            return Fraction(_decimal(number, STORED))
        return number if type(number) is Fraction else Fraction(number)

    def _approximate(self, function: Callable[..., decimal.Decimal], *operands: Number) -> Fraction:
        self.rounded = True
        self.spend(20)
        try:
            return Fraction(function(*map(_decimal, operands)))
        except decimal.Overflow:
            raise too_large() from None

    def bounded(self, number: Number) -> Number:
        """The number, rounded if it has more than EXACT_BITS bits."""
        bits = max(number.numerator.bit_length(), number.denominator.bit_length())
        if bits > 512:
            self.spend(bits // 128)
        return self._approximate(WORKING.plus, number) if bits > EXACT_BITS else number

    def _difference(self, left: Number, right: Number) -> Number:
        difference = left - right
        return 0 if self.rounded and abs(difference) <= ROUNDING_ERROR * abs(left) else difference

    def power(self, base: Number, exponent: Number) -> Number:
        if base == 0 and exponent < 0:
            raise InputError("the formula divides by zero")
        if base < 0 and exponent.denominator != 1:
            raise InputError("the formula takes a root of a negative number")
        if exponent.denominator == 1 and base in (0, 1, -1):
            return int(base) ** (exponent.numerator % 2 + 2) if exponent else 1
        bits = max(base.numerator.bit_length(), base.denominator.bit_length())
        if bits * abs(exponent) <= EXACT_BITS:
            if exponent.denominator == 1:
                return Fraction(base) ** int(exponent)
            if exponent.denominator <= 64 and bits <= 150:
                self.spend(40)
                top, bottom = (_root(part, exponent.denominator) for part in (base.numerator, base.denominator))
                if top is not None and bottom is not None:
                    return Fraction(top, bottom) ** exponent.numerator
        return base if base in (0, 1) else self._approximate(WORKING.power, base, exponent)

    def evaluate(self, tree: Tree, values: Mapping[str, Number]) -> Number:
        kind, operands, payload = tree
        self.spend(1)
        if kind == "name":
            return values[payload]
        if kind == "number":
            return payload.numerator if payload.denominator == 1 else payload
        result = self.evaluate(operands[0], values)
        if kind == "if":
            return self.evaluate(operands[1 if result else 2], values)
        if kind in ("and", "or"):
            for operand in operands[1:]:
                if bool(result) == (kind == "or"):
                    break
                result = self.evaluate(operand, values)
            return result
        if kind == "compare":
            for sign, operand in zip(payload, operands[1:]):
                left, result = result, self.evaluate(operand, values)
                if not ORDER[sign](self._difference(left, result), 0):
                    return 0
            return 1
        if len(operands) == 1:
            return self._apply(kind, result)
        for operand in operands[1:]:
            result = self._combine(kind, result, self.evaluate(operand, values))
        return result

    def _combine(self, kind: str, left: Number, right: Number) -> Number:
        if kind == "sum":
            return self.bounded(self._difference(left, -right))
        if kind == "product":
            return self.bounded(left * right)
        if kind == "power":
            return self.power(left, right)
        return min(left, right) if kind == "min" else max(left, right)

    def _apply(self, kind: str, number: Number) -> Number:
        if kind == "negative":
            return -number
        if kind == "not":
            return int(not number)
        if kind == "rounded":  # a SymPy constant such as pi
            return self._approximate(WORKING.plus, number)
        if kind == "abs":
            return abs(number)
        if kind == "reciprocal":
            return self.power(number, -1)
        if kind == "sqrt":
            return self.power(number, Fraction(1, 2))
        if kind == "exp":
            return self._approximate(WORKING.exp, number) if number else 1
        if kind == "log":
            if number <= 0:
                raise InputError("the formula takes the logarithm of a number that is not positive")
            return self._approximate(WORKING.ln, number) if number != 1 else 0
        if self._difference(number, round(number)) == 0:
            return round(number)
        return math.floor(number) if kind == "floor" else math.ceil(number)
