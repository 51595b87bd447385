"""A basis that is optimal at one point, worked out over the field of rational functions.

With B the basic columns against the tight rows, B x = sides gives the scheme and y B = gains the duals. They are
optimal wherever x, the slacks, the weights −y of the inequalities and every column's y·column − gain are defined and
at least 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, reduce
from typing import NamedTuple

from sympy.polys.fields import FracElement
from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyElement

from persuasion_solvers.errors import InfeasibleError
from persuasion_solvers.rational import Basis, optimal_basis

from ..language.formulas.following import SignCondition, value_at
from .program import FunctionProgram
from .root_fields import RootField

ParameterPoint = Sequence[Fraction] | RootField


class BasisFormulas(NamedTuple):
    """What a basis gives, and where. If the program is infeasible, `value` is None and the duals prove that."""

    value: FracElement | None
    levels: dict[int, FracElement]  # by column
    duals: dict[int, FracElement]  # by row
    conditions: list[SignCondition]


class BasisFinder:
    """Solves one program at any point."""

    def __init__(self, program: FunctionProgram, check_time: Callable[[], float | None]) -> None:
        self._program, self._check_time, self._field = program, check_time, program.sides[0].field

    def formulas_at(self, point: ParameterPoint) -> BasisFormulas:
        """The formulas of a basis that is optimal at the point, or that shows the program to be infeasible there."""
        program = self._program
        try:
            basis = self._basis(program, point)
        except InfeasibleError:
            relaxed = program.relaxed()
            duals, value, conditions = self._duals(relaxed, self._basis(relaxed, point), len(program.columns))
            return BasisFormulas(None, {}, duals, [*conditions, SignCondition(-value, ">")])
        duals, value, conditions = self._duals(program, basis, len(program.columns))
        levels, feasible = self._levels(basis)
        return BasisFormulas(value, levels, duals, [*feasible, *conditions])

    def _basis(self, program: FunctionProgram, point: ParameterPoint) -> Basis:
        if isinstance(point, RootField):
            return point.basis(program, self._check_time)
        number = cache(lambda function: value_at(function, point))
        rows: list[dict[int, Fraction]] = [{} for _ in program.sides]
        for place, column in enumerate(program.columns):
            for row, coefficient in column.items():
                rows[row][place] = number(coefficient)
        gains, sides = list(map(number, program.gains)), list(map(number, program.sides))
        return optimal_basis(gains, rows, sides, program.equalities, self._check_time)[0]

    def _solve(
        self, equations: Iterable[tuple[Mapping[int, FracElement], FracElement]], unknowns: Sequence[int]
    ) -> dict[int, FracElement]:
        """The unknowns that are not 0. Each equation is its coefficients by unknown, and its side."""
        self._check_time()
        size, places = len(unknowns), {unknown: place for place, unknown in enumerate(unknowns)}
        rows = {
            at: {places[key]: own for key, own in terms.items() if key in places} | ({size: side} if side else {})
            for at, (terms, side) in enumerate(equations)
        }
        solved = DomainMatrix(rows, (size, size + 1), self._field.to_domain()).rref(method="GJ")[0].to_dok()
        return {unknown: solved[place, size] for unknown, place in places.items() if (place, size) in solved}

    def _levels(self, basis: Basis) -> tuple[dict[int, FracElement], list[SignCondition]]:
        program = self._program
        rows: dict[int, dict[int, FracElement]] = {row: {} for row in range(len(program.sides))}
        for column in basis.columns:
            for row, coefficient in program.columns[column].items():
                rows[row][column] = coefficient
        levels = self._solve(((rows[row], program.sides[row]) for row in basis.rows), basis.columns)
        loose = sorted(rows.keys() - basis.rows)
        slacks = self._excesses(levels, ((rows[row], program.sides[row]) for row in loose))
        conditions = [SignCondition(own, "==" if row < program.equalities else ">=") for row, own in zip(loose, slacks)]
        return levels, [*(SignCondition(level, ">=") for level in levels.values()), *conditions]

    def _duals(
        self, program: FunctionProgram, basis: Basis, width: int
    ) -> tuple[dict[int, FracElement], FracElement, list[SignCondition]]:
        """The duals, the bound that they give, and the conditions for that to hold on the first `width` columns."""
        duals = self._solve(((program.columns[at], program.gains[at]) for at in basis.columns), basis.rows)
        value = sum((dual * program.sides[row] for row, dual in duals.items()), self._field.zero)
        signed = [-dual for row, dual in duals.items() if row >= program.equalities]
        signed += self._excesses(duals, zip(program.columns[:width], program.gains))
        defined = [self._field(dual.denom) for dual in duals.values()]
        return duals, value, [*(SignCondition(own, ">=") for own in signed), *(SignCondition(d, "!=") for d in defined)]

    def _excesses(
        self, values: Mapping[int, FracElement], sums: Iterable[tuple[Mapping[int, FracElement], FracElement]]
    ) -> list[FracElement]:
        """`terms · values − side` for each sum. They are not in lowest terms, which would take most of the time."""
        ring = self._field.ring
        common = reduce(PolyElement.lcm, {value.denom for value in values.values()}, ring.one)
        scaled = {key: value.numer * common.exquo(value.denom) for key, value in values.items()}
        found = []
        for terms, side in sums:
            self._check_time()
            by_denominator = {side.denom: -side.numer * common}
            for key in terms.keys() & scaled.keys():
                term = terms[key]
                by_denominator[term.denom] = by_denominator.get(term.denom, ring.zero) + term.numer * scaled[key]
            top, bottom = ring.zero, ring.one
            for denominator, numerator in by_denominator.items():
                top, bottom = top * denominator + numerator * bottom, bottom * denominator
            found.append(self._field.raw_new(top, bottom * common) if top else self._field.zero)
        return found
