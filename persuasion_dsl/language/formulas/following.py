"""Numbers that carry a rational function of some parameters, and record every test of their sign.

Reading a model with them gives its numbers as functions. Wherever the recorded conditions hold, a reading takes the
same branches, so it gives the same functions or stops at the same fault.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from sympy import QQ, Symbol
from sympy.polys.fields import FracElement

from persuasion_solvers.errors import InputError

from .arithmetic import ORDER, Arithmetic, Number
from .parser import Tree

MOST_DEGREE = 60
OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class SignCondition(NamedTuple):
    """`function relation 0`, where the relation is ">", ">=", "==" or "!=". It fails where the denominator is 0."""

    function: FracElement
    relation: str


def value_at(function: FracElement, point: Sequence[Fraction]) -> Fraction:
    """A rational function's value, given one for each of its field's symbols."""
    top, bottom = (
        sum(
            Fraction(int(factor.numerator), int(factor.denominator)) * math.prod(map(pow, point, powers))
            for powers, factor in part.items()
        )
        for part in (function.numer, function.denom)
    )
    return Fraction(top) / bottom


def _operation(apply: Callable[..., Number], reflected: bool = False) -> Callable[[Followed, Number], Number]:
    def method(self: Followed, other: Number) -> Number:
        if not isinstance(other, int | Fraction | Followed):
            return NotImplemented
        left, right = (other, self) if reflected else (self, other)
        if apply is operator.truediv and not right:
            raise ZeroDivisionError
        value = apply(*(own.value if isinstance(own, Followed) else own for own in (left, right)))
        return self.record.number(value, apply(self.record.function(left), self.record.function(right)))

    return method


def _comparison(relation: str) -> Callable[[Followed, Number], bool]:
    def method(self: Followed, other: Number) -> bool:
        return self.record.holds(self - (Fraction(other) if isinstance(other, float) else other), relation)

    return method


class Followed:
    """A value at one point, with the function that it is a value of, which is never constant.

    `==` asks whether two are the same function, so a reader simplifies only what is equal at every point.
    """

    def __init__(self, value: Fraction, function: FracElement, record: FollowingArithmetic) -> None:
        self.value, self.function, self.record = value, function, record

    __add__ = __radd__ = _operation(operator.add)
    __mul__ = __rmul__ = _operation(operator.mul)
    __sub__, __rsub__ = _operation(operator.sub), _operation(operator.sub, reflected=True)
    __truediv__, __rtruediv__ = _operation(operator.truediv), _operation(operator.truediv, reflected=True)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ["<", "<=", ">", ">="])

    def __neg__(self) -> Followed:
        return Followed(-self.value, -self.function, self.record)

    def __abs__(self) -> Followed:
        return self if self.record.is_at_least_zero(self) else -self

    def __bool__(self) -> bool:
        return self.record.holds(self, "!=")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Followed) and self.function == other.function

    def __hash__(self) -> int:
        return hash(self.function)

    def __float__(self) -> float:
        """The value, for messages."""
        return float(self.value)

    def __str__(self) -> str:
        return str(self.value)

    def __repr__(self) -> str:
        return f"Followed({self.function})"

    def as_integer_ratio(self) -> tuple[Followed, int]:
        """Itself over 1, so that an ExactArray can hold it as a numerator."""
        return self, 1


class FollowingArithmetic(Arithmetic):
    """Evaluates a model's formulas at one point, following the parameters that `point` names."""

    takes_arrays = False

    def __init__(self, point: Mapping[str, Fraction]) -> None:
        super().__init__()
        self.field = QQ.frac_field(*map(Symbol, point)).field
        self.conditions: dict[SignCondition, None] = {}
        self._constants: dict[tuple[int, int], FracElement] = {}
        self._symbols = dict(zip(point, self.field.gens))

    def function(self, number: Number) -> FracElement:
        if isinstance(number, Followed):
            return number.function
        ring, ratio = self.field.ring, (int(number.numerator), int(number.denominator))
        if ratio not in self._constants:
            self._constants[ratio] = self.field.raw_new(*map(ring, ratio))
        return self._constants[ratio]

    def number(self, value: Fraction, function: FracElement) -> Number:
        if function.numer.is_ground and function.denom.is_ground:
            return value
        self.spend(100)
        self._require_degree(_degree(function), function)
        return Followed(value, function, self)

    def _require_degree(self, degree: int, function: FracElement) -> None:
        if degree > MOST_DEGREE:
            raise self._refusal(function, f"has a degree above {MOST_DEGREE} here")

    def holds(self, number: Number, relation: str) -> bool:
        """Whether `number relation 0` at the point. What was found becomes a condition."""
        if not isinstance(number, Followed):
            return ORDER[relation](number, 0)
        answer = ORDER[relation](number.value, 0)
        found = relation if answer else OPPOSITE[relation]
        function = -number.function if "<" in found else number.function
        self.conditions[SignCondition(function, found.replace("<", ">"))] = None
        return answer

    def is_at_least_zero(self, number: Number) -> bool:
        """The test for a choice whose two branches agree at 0, so that either condition may include 0."""
        if not isinstance(number, Followed):
            return number >= 0
        return self.holds(number, ">=" if number.value >= 0 else ">")

    def _refusal(self, function: FracElement, cause: str) -> InputError:
        name = next(
            name
            for at, name in enumerate(self._symbols)
            if max(function.numer.degree(at), function.denom.degree(at)) > 0
        )
        return InputError(f"no formula in {name} can be derived, because it {cause}")

    def parameter(self, name: str, number: Fraction) -> Number:
        return Followed(number, self._symbols[name], self) if name in self._symbols else number

    def require_fixed(self, numbers: Iterable[Number], cause: str) -> None:
        for number in numbers:
            if isinstance(number, Followed):
                raise self._refusal(number.function, cause)

    def stored(self, number: Number) -> Number:
        return number if isinstance(number, Followed) else super().stored(number)

    def bounded(self, number: Number) -> Number:
        return number if isinstance(number, Followed) else super().bounded(number)

    def _difference(self, left: Number, right: Number) -> Number:
        return left - right

    def power(self, base: Number, exponent: Number) -> Number:
        self.require_fixed([exponent], "is in an exponent")
        if exponent.denominator != 1:
            self.require_fixed([base], "is under a root")
        if not isinstance(base, Followed):
            return super().power(base, exponent)
        if exponent < 0 and not base:
            raise InputError("the formula divides by zero")
        self._require_degree(_degree(base.function) * abs(int(exponent)), base.function)
        base = 1 / base if exponent < 0 else base
        return self.number(base.value ** abs(int(exponent)), base.function ** abs(int(exponent)))

    def evaluate(self, tree: Tree, values: Mapping[str, Number]) -> Number:
        if tree.kind != "compare":
            return super().evaluate(tree, values)
        right = self.evaluate(tree.operands[0], values)
        for relation, operand in zip(tree.value, tree.operands[1:]):
            left, right = right, self.evaluate(operand, values)
            if not self.holds(left - right, relation):
                return 0
        return 1

    def _combine(self, kind: str, left: Number, right: Number) -> Number:
        if kind in ("min", "max"):
            return left if self.is_at_least_zero(left - right) == (kind == "max") else right
        return super()._combine(kind, left, right)

    def _apply(self, kind: str, number: Number) -> Number:
        if kind in ("exp", "log", "sqrt"):
            self.require_fixed([number], f"enters through {kind}")
        if kind == "ceil" and isinstance(number, Followed):
            return -self._apply("floor", -number)
        if kind == "floor" and isinstance(number, Followed):
            whole = math.floor(number.value)
            self.holds(number - whole, ">=")
            self.holds(number - whole - 1, "<")
            return whole
        return super()._apply(kind, number)


def _degree(function: FracElement) -> int:
    return max(map(sum, [*function.numer, *function.denom]))
