"""Solving a program at an irrational break point α, where neither neighbour's basis holds.

A number of the field Q(α) is a polynomial in α, modulo α's own. The pivots follow Terlaky's criss-cross rule, which
needs no feasible start and cannot cycle. It is slow, and such points are rare.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

from flint import fmpq, fmpq_poly
from sympy.polys.fields import FracElement

from persuasion_solvers.errors import InfeasibleError
from persuasion_solvers.rational import Basis

from ..language.formulas.arithmetic import ORDER
from ..language.formulas.following import SignCondition
from .breaks import BreakPoint, as_flint
from .program import FunctionProgram

SIDE = -1  # the key of an equation's right-hand side
Equation = dict[int, fmpq_poly]  # by variable; a row's slack comes after the columns


class RootField:
    """Exact arithmetic and signs at one irrational point."""

    def __init__(self, point: BreakPoint) -> None:
        assert point.root is not None
        self._point, self._modulus = point, fmpq_poly(list(point.root[0]))
        self._number = cache(lambda own: as_flint(own.numer) * self._inverse(as_flint(own.denom)) % self._modulus)

    def _inverse(self, number: fmpq_poly) -> fmpq_poly:
        if not (number := number % self._modulus):
            raise ZeroDivisionError
        divisor, inverse, _ = number.xgcd(self._modulus)
        return inverse / divisor[0]

    def _sign(self, number: fmpq_poly) -> int:
        """Narrow the point's interval until the number's slope cannot bring it to 0 there."""
        while number:
            low, high = (fmpq(end.numerator, end.denominator) for end in (self._point.low, self._point.high))
            reach = max(abs(low), abs(high))
            slope = sum((abs(own) * reach**power for power, own in enumerate(number.derivative().coeffs())), fmpq(0))
            if abs(value := number(low)) > slope * (high - low):
                return 1 if value > 0 else -1
            self._point.narrow()
        return 0

    def satisfies(self, conditions: Iterable[SignCondition]) -> bool:
        try:
            return all(ORDER[relation](self._sign(self._number(function)), 0) for function, relation in conditions)
        except ZeroDivisionError:
            return False

    def _equation(self, terms: Iterable[tuple[int, FracElement]]) -> Equation:
        return {key: number for key, function in terms if (number := self._number(function))}

    def basis(self, program: FunctionProgram, check_time: Callable[[], float | None]) -> Basis:
        """An optimal basis. The program must be bounded."""
        width, gains, equations = len(program.columns), self._equation(enumerate(program.gains)), {}
        for row, side in enumerate(program.sides):
            terms = [(SIDE, side), *((at, own[row]) for at, own in enumerate(program.columns) if row in own)]
            equations[width + row] = {key: -own for key, own in self._equation(terms).items()}
            if row >= program.equalities:
                equations[width + row][width + row] = fmpq_poly([1])

        def pivot(leaving: int, entering: int) -> None:
            scale = self._inverse(equations[leaving][entering])
            solved = {key: own * scale % self._modulus for key, own in equations.pop(leaving).items()}
            for other in (gains, *equations.values()):
                check_time()
                if multiple := other.get(entering):
                    for key, own in solved.items():
                        other[key] = (other.get(key, 0) - multiple * own) % self._modulus
                        if not other[key]:
                            del other[key]
            equations[entering] = solved

        def signed(equation: Equation, key: int) -> int:
            return self._sign(equation[key]) if key in equation else 0

        for row in range(program.equalities):
            pivot(width + row, min(equations[width + row].keys() - {SIDE}))
        while wrong := [
            *(basic for basic, own in equations.items() if signed(own, SIDE) < 0),
            *(key for key in gains if key != SIDE and signed(gains, key) > 0),
        ]:
            if (first := min(wrong)) not in equations:
                pivot(min(basic for basic, own in equations.items() if signed(own, first) > 0), first)
            elif raising := [key for key in equations[first] if key != SIDE and signed(equations[first], key) < 0]:
                pivot(first, min(raising))
            else:
                raise InfeasibleError("the program is infeasible in exact arithmetic")
        tight = (row for row in range(len(program.sides)) if width + row not in equations)
        return Basis(tuple(basic for basic in equations if basic < width), tuple(tight))
