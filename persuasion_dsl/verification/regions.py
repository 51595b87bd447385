"""Proving that a rational function keeps its sign: on an interval, or wherever some inequalities hold."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from flint import fmpq, fmpq_poly
from sympy.polys.fields import FracElement
from sympy.polys.rings import PolyElement

from .real_roots import RealInterval

SIGNS = {">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}, "<=": {-1, 0}, "<": {-1}}
MOST_COMBINED = 2000

Row = tuple[PolyElement, bool]  # a polynomial that is at least 0, and whether it is above 0


class ParameterSet(ABC):
    """Some values of the parameters."""

    def __init__(self) -> None:
        self.signs = cache(self._signs)

    @abstractmethod
    def _signs(self, polynomial: PolyElement) -> set[int]:
        """At least every sign that the polynomial takes here."""

    def defines(self, function: FracElement) -> bool:
        return 0 not in self.signs(function.denom)

    def proves(self, function: FracElement, relation: str) -> bool:
        """Whether `function relation 0` was shown to hold throughout."""
        signs = {above * below for above in self.signs(function.numer) for below in self.signs(function.denom)}
        return self.defines(function) and signs <= SIGNS[relation]


class OnInterval(ParameterSet):
    """An interval of one parameter, where every question is decided."""

    def __init__(self, interval: RealInterval) -> None:
        super().__init__()
        self.interval = interval

    def _signs(self, polynomial: PolyElement) -> set[int]:
        dense = reversed(polynomial.to_dense())
        return self.interval.signs(fmpq_poly([fmpq(int(own.numerator), int(own.denominator)) for own in dense]))


class UnderConditions(ParameterSet):
    """Where some polynomials have given signs.

    A sign is ruled out factor by factor, or by a sum of the conditions that contradicts it. That is sound, and for
    linear conditions complete.
    """

    def __init__(self, conditions: Sequence[tuple[PolyElement, str]]) -> None:
        super().__init__()
        self.rows = [row for polynomial, relation in conditions for row in _rows(polynomial, relation)]
        self.never_zero = {
            factor.monic()
            for polynomial, relation in conditions
            if 0 not in SIGNS[relation]
            for factor, _ in polynomial.factor_list()[1]
        }
        self._by_sums = cache(self._signs_by_sums)

    def _signs(self, polynomial: PolyElement) -> set[int]:
        scale, factors = polynomial.factor_list()
        signs = {(scale > 0) - (scale < 0)}
        for factor, power in factors:
            signs = {so_far * own**power for so_far in signs for own in self._by_sums(factor)}
        return signs & self._by_sums(polynomial) if len(factors) > 1 and len(signs) > 1 else signs

    def _signs_by_sums(self, polynomial: PolyElement) -> set[int]:
        cases = {-1: "<", 1: ">"} | ({} if polynomial.monic() in self.never_zero else {0: "=="})
        return {sign for sign, relation in cases.items() if not _contradict([*self.rows, *_rows(polynomial, relation)])}


def _rows(polynomial: PolyElement, relation: str) -> list[Row]:
    allowed = SIGNS[relation]
    return [(side * polynomial, 0 not in allowed) for side in (1, -1) if -side not in allowed]


def _contradict(given: Sequence[Row]) -> bool:
    """Whether a weighted sum of the rows is absurd, by Fourier and Motzkin's elimination of each monomial."""
    rows = set(given)
    while True:
        if any(row.is_ground and (row.LC < 0 or (strict and not row)) for row, strict in rows):
            return True
        rows = {(row.quo_ground(abs(row.LC)), strict) for row, strict in rows if not row.is_ground}
        if not rows:
            return False
        sides = {
            monomial: [[own for own in rows if side * own[0].get(monomial, 0) > 0] for side in (1, -1)]
            for monomial in sorted({monomial for row, _ in rows for monomial in row if any(monomial)})
        }
        monomial = min(sides, key=lambda own: len(sides[own][0]) * len(sides[own][1]))
        above, below = sides[monomial]
        rows -= {*above, *below}
        if len(above) * len(below) <= MOST_COMBINED:  # Dropping rows can only lose a proof.
            rows |= {
                (first * -second[monomial] + second * first[monomial], one or other)
                for (first, one), (second, other) in itertools.product(above, below)
            }


def sign_at(polynomial: PolyElement, point: Sequence[Fraction]) -> int:
    """The sign of a polynomial at a rational point."""
    value = polynomial(*(polynomial.ring.domain(own.numerator, own.denominator) for own in point))
    return int(value > 0) - int(value < 0)
