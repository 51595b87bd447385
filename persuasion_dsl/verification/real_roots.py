"""Real algebraic numbers, and the signs that a polynomial takes between two of them. All of it is exact."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import lru_cache, total_ordering

from flint import fmpq, fmpq_poly


def sign(number: fmpq) -> int:
    return (number > 0) - (number < 0)


@total_ordering
class RealRoot:
    """The only root of a monic irreducible polynomial from `low` to `high`. For a rational root these are equal."""

    def __init__(self, polynomial: fmpq_poly, place: int, low: fmpq, high: fmpq) -> None:
        self.polynomial, self.place, self.low, self.high = polynomial, place, low, high

    @staticmethod
    def rational(number: fmpq) -> RealRoot:
        return RealRoot(fmpq_poly([-number, 1]), 0, number, number)

    def narrow(self) -> None:
        middle = (self.low + self.high) / 2
        if sign(self.polynomial(middle)) == sign(self.polynomial(self.low)):
            self.low = middle
        else:
            self.high = middle

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RealRoot) and self.place == other.place and self.polynomial == other.polynomial

    def __hash__(self) -> int:
        return hash((self.place, *self.polynomial.coeffs()))

    def __lt__(self, other: RealRoot) -> bool:
        if self == other:
            return False
        self._part_from(other)
        return bool(self.high < other.low)

    def _part_from(self, other: RealRoot) -> None:
        while self.low <= other.high and other.low <= self.high:
            self.narrow()
            other.narrow()

    def towards(self, greater: RealRoot) -> fmpq:
        """A rational number strictly between this one and a greater one."""
        self._part_from(greater)
        return (self.high + greater.low) / 2

    def sign_of(self, polynomial: fmpq_poly) -> int:
        """The sign of a polynomial at this number."""
        rest = polynomial % self.polynomial
        if rest.degree() > 0:
            for root in real_roots(rest):
                self._part_from(root)
        return sign(rest(self.low))


def real_roots(polynomial: fmpq_poly) -> list[RealRoot]:
    """The distinct real roots of a polynomial that is not 0, in order."""
    factors = (factor / factor.leading_coefficient() for factor, _ in polynomial.factor()[1])
    return sorted(root for factor in factors for root in _isolated(tuple(factor.coeffs())))


@lru_cache(maxsize=4096)
def _isolated(coefficients: tuple[fmpq, ...]) -> list[RealRoot]:
    """The real roots of a monic irreducible polynomial, by Sturm's theorem and bisection."""
    if len(coefficients) == 2:
        return [RealRoot.rational(-coefficients[0])]
    polynomial = fmpq_poly(list(coefficients))
    chain = [polynomial, polynomial.derivative()]
    while chain[-1].degree() > 0:
        rest = chain[-2] % chain[-1]
        chain.append(-rest / abs(rest.leading_coefficient()))

    def changes(point: fmpq) -> int:
        signs = filter(None, (sign(link(point)) for link in chain))
        return sum(first != second for first, second in itertools.pairwise(signs))

    reach = fmpq(max(map(abs, coefficients)).ceil() + 1)  # Cauchy's bound
    roots: list[RealRoot] = []
    waiting = [(-reach, reach)]
    while waiting:
        low, high = waiting.pop()
        if (count := changes(low) - changes(high)) == 1:
            roots.append(RealRoot(polynomial, len(roots), low, high))
        elif count:
            waiting += [((low + high) / 2, high), (low, (low + high) / 2)]
    return roots


@dataclass(frozen=True)
class RealInterval:
    """An interval that is not empty, with or without each of its ends."""

    start: RealRoot
    end: RealRoot
    has_start: bool
    has_end: bool

    def signs(self, polynomial: fmpq_poly) -> set[int]:
        """Every sign that the polynomial takes here."""
        if polynomial.degree() <= 0 or self.start == self.end:
            return {self.start.sign_of(polynomial)}
        inside = [root for root in real_roots(polynomial) if self.start < root < self.end]
        gaps = itertools.pairwise([self.start, *inside, self.end])
        found = {sign(polynomial(left.towards(right))) for left, right in gaps} | ({0} if inside else set())
        ends = [end for end, held in ((self.start, self.has_start), (self.end, self.has_end)) if held]
        return found | {end.sign_of(polynomial) for end in ends}
