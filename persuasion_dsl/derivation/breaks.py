"""Where sign conditions in one parameter stop holding: exact real roots, and the interval between the nearest two."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache, total_ordering
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_poly
from sympy.polys.fields import FracElement
from sympy.polys.rings import PolyElement

from ..language.formulas.following import SignCondition, value_at

Coefficients = tuple[int, ...]  # of an irreducible polynomial, from the constant up; the last is positive


@total_ordering
class BreakPoint:
    """A real algebraic number: a fraction, or the only root of an irreducible polynomial between two fractions."""

    def __init__(
        self, low: Fraction, high: Fraction | None = None, root: tuple[Coefficients, int] | None = None
    ) -> None:
        self.low, self.high, self.root = low, low if high is None else high, root

    def narrow(self) -> None:
        """Halve the interval that holds it."""
        if self.root is not None:
            middle = (self.low + self.high) / 2
            if (_value(self.root[0], middle) > 0) == (_value(self.root[0], self.low) > 0):
                self.low = middle
            else:
                self.high = middle

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BreakPoint) and (self.root or self.low) == (other.root or other.low)

    def __hash__(self) -> int:
        return hash(self.root or self.low)

    def __lt__(self, other: BreakPoint) -> bool:
        if self == other:
            return False
        while self.low <= other.high and other.low <= self.high:
            self.narrow()
            other.narrow()
        return self.high < other.low

    def is_root_of(self, polynomial: PolyElement) -> bool:
        if not polynomial:
            return True
        return any(self in _roots(factor) for factor, _ in _factors(polynomial))

    def value_of(self, function: FracElement) -> sympy.Expr:
        """A function's value here: a fraction, or else the polynomial of least degree that has that value."""
        if self.root is None:
            return sympy.Rational(value_at(function, [self.low]))
        (symbol,) = function.field.symbols
        modulus = sympy.Poly(self.root[0][::-1], symbol, domain="QQ")
        top, bottom = (sympy.Poly(part.as_expr(), symbol, domain="QQ") for part in (function.numer, function.denom))
        return (top * bottom.invert(modulus)).rem(modulus).as_expr()

    def as_expr(self) -> sympy.Expr:
        if self.root is None:
            return sympy.Rational(self.low.numerator, self.low.denominator)
        polynomial = _as_sympy(self.root[0])
        return sympy.rootof(polynomial, self.root[1], radicals=polynomial.degree() == 2)


class Cut(NamedTuple):
    """A place between numbers: just before `at`, or just after it. Two cuts bound an interval, open or closed."""

    at: BreakPoint
    is_after: bool


def _value(coefficients: Coefficients, point: Fraction) -> Fraction:
    return sum((own * point**power for power, own in enumerate(coefficients)), Fraction(0))


def _as_sympy(coefficients: Coefficients) -> sympy.Poly:
    return sympy.Poly(coefficients[::-1], sympy.Symbol("x"))


def as_flint(polynomial: PolyElement) -> fmpq_poly:
    return fmpq_poly([fmpq(int(own.numerator), int(own.denominator)) for own in reversed(polynomial.to_dense())])


@lru_cache(maxsize=20_000)
def _factors(polynomial: PolyElement) -> list[tuple[Coefficients, int]]:
    return [(tuple(map(int, factor.coeffs())), power) for factor, power in as_flint(polynomial).numer().factor()[1]]


@lru_cache(maxsize=20_000)
def _roots(factor: Coefficients) -> list[BreakPoint]:
    if len(factor) == 2:
        return [BreakPoint(Fraction(-factor[0], factor[1]))]
    return [
        BreakPoint(Fraction(low.p, low.q), Fraction(high.p, high.q), (factor, index))
        for index, ((low, high), _) in enumerate(_as_sympy(factor).intervals())
    ]


def _positive_beside(function: FracElement, point: Fraction) -> tuple[bool, bool]:
    """Whether a function other than 0 is positive just before a point where it is defined, and just after."""
    top, order = function.numer, 0
    while not (value := value_at(function.raw_new(top, function.denom), [point])):
        top, order = top.diff(top.ring.gens[0]), order + 1
    return value * (-1) ** order > 0, value > 0


def interval_around(
    point: Fraction, conditions: Iterable[SignCondition], low: Cut, high: Cut, check_time: Callable[[], float | None]
) -> tuple[Cut, Cut]:
    """The widest interval between two cuts in which conditions hold, around a point where they do."""
    centre = BreakPoint(point)
    for condition in dict.fromkeys(conditions):
        check_time()
        function, relation = condition
        if not function.numer:
            continue
        if relation == "==":
            return Cut(centre, False), Cut(centre, True)
        weak = relation == ">="
        if weak:  # It may be 0 at the point, and negative on either side or on both.
            before, after = _positive_beside(function, point)
            low, high = low if before else Cut(centre, False), high if after else Cut(centre, True)
        stops = [(factor, False) for factor, _ in _factors(function.denom)]
        stops += [(factor, weak) for factor, power in _factors(function.numer) if power % 2 or not weak]
        for factor, included in stops:
            for root in _roots(factor):
                if root < centre:
                    low = max(low, Cut(root, not included))
                elif root != centre:
                    high = min(high, Cut(root, included))
    return low, high


def point_between(low: BreakPoint, high: BreakPoint) -> Fraction:
    """A short fraction near the middle. Its denominator is a power of 7, which few models have as a break."""
    while high.low - low.high <= (low.high - low.low) + (high.high - high.low):
        low.narrow()
        high.narrow()
    denominator = 49
    while (high.low - low.high) * denominator < 8:
        denominator *= 7
    numerator = math.floor((low.high + high.low) / 2 * denominator)
    return Fraction(numerator + (numerator % 7 == 0), denominator)
