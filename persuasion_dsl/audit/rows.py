"""A Pyomo model's rows, read back with exact coefficients and in the user's units."""

from __future__ import annotations

import json
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from persuasion_solvers.expressions import fraction
from persuasion_solvers.live import Matrices
from persuasion_solvers.problem import Array
from persuasion_solvers.reading import read_row, read_terms
from persuasion_solvers.tolerances import TIGHT

from ..formulations.program import Program
from ..language.arrays import Number
from ..language.game import scaled
from ..online.applications.cell_program import CellProgram


@dataclass(frozen=True)
class Name:
    """A member of a family of variables or rows."""

    family: str
    index: tuple[str, ...]

    @classmethod
    def of(cls, member: Any) -> Name:
        index = member.index()
        if index is None:
            index = ()
        elif not isinstance(index, tuple):
            index = (index,)
        component = member.parent_component()
        at_top = component.parent_block().parent_block() is None
        return cls(component.local_name if at_top else component.name, tuple(map(str, index)))

    def __str__(self) -> str:
        parts = [json.dumps(part, ensure_ascii=False) if set(part) & set(',"') else part for part in self.index]
        return f"{self.family}[{', '.join(parts)}]" if parts else self.family


class Term(NamedTuple):
    """A coefficient, in the user's units, and its variable."""

    coefficient: Fraction
    variable: Name


class ObjectiveTerms(NamedTuple):
    """The objective: constant + Σ coefficient × variable + Σ coefficient × variable²."""

    constant: Fraction
    linear: tuple[Term, ...]
    squares: tuple[Term, ...]


@dataclass(frozen=True)
class Row:
    """`lower <= Σ coefficient × variable <= upper`.

    `price` is the change in the optimum per unit added to the bound that binds, all in the user's units.
    """

    name: Name
    terms: tuple[Term, ...]
    lower: Fraction | None
    upper: Fraction | None
    binding: bool | None
    price: Number | None


def _decimal_places(value: Fraction) -> int | None:
    """How many decimal places write the value exactly, or None if no decimal does."""
    if value.denominator % 3 == 0:  # The commonest case, which is spared the search.
        return None
    return next((places for places in range(400) if (value * 10**places).denominator == 1), None)


def ratio_text(value: Fraction) -> str:
    """The value written exactly, as a decimal or a fraction, whichever is short."""
    digits = _decimal_places(value)
    if digits is None or (digits and len(str(value)) <= 5):
        return str(value)
    whole = str(int(value * 10**digits))
    stripped = whole.rstrip("0") or "0"
    if digits > 8 + len(stripped) or len(whole) - len(stripped) > 6:
        return f"{stripped}e{len(whole) - len(stripped) - digits}"
    body = whole.lstrip("-").rjust(digits + 1, "0")
    sign = "-" if value < 0 else ""
    return sign + (f"{body[:-digits]}.{body[-digits:]}" if digits else body)


class RowReader:
    """Reads a model's rows, and their prices at an answer, in the user's units.

    The model holds each type's utility scaled to a span of 1. Multiplying a row back changes nothing that it allows.
    """

    def __init__(
        self, program: Program | CellProgram, matrices: Matrices, point: Array | None, duals: Array | None
    ) -> None:
        self.program, self.matrices, self.duals = program, matrices, duals
        if isinstance(program, Program):  # No other has families with a unit.
            self._numbers = scaled(program.game, True)
            self._players = {
                player.name: (player, units) for player, units in zip(program.game.receivers, self._numbers.units)
            }
        self._variables = {id(variable): variable for variable in matrices.variables}
        self._named: dict[int, tuple[Name, Fraction]] = {}
        self.names = [Name.of(constraint) for constraint in matrices.constraints]
        self.binding = None
        if point is not None:
            rows = matrices.problem.rows
            levels = rows.times(point)
            self.binding = (abs(levels - rows.lower) <= TIGHT) | (abs(levels - rows.upper) <= TIGHT)

    def labels(self, name: Name) -> dict[str, str]:
        """A member's index by the names of its axes. Empty for a family that the user added."""
        family = self.program.families.get(name.family)
        return dict(zip(family.axes, name.index)) if family else {}

    def unit(self, name: Name) -> Fraction:
        """The factor that takes a row or variable to the user's units."""
        family = self.program.families.get(name.family)
        if family is None or family.unit is None:
            return Fraction(1)
        if family.unit == "sender":
            return Fraction(self._numbers.unit)
        labels = self.labels(name)
        if labels.get("receiver") not in self._players:  # A user's row, filed under one of our families.
            return Fraction(1)
        player, units = self._players[labels["receiver"]]
        type_unit = units[player.types.index(labels["type"])]
        return type_unit if family.unit == "type" else self._numbers.unit / type_unit

    def _terms(self, weights: dict[int, Fraction], unit: Fraction) -> tuple[Term, ...]:
        for key in weights.keys() - self._named.keys():
            name = Name.of(self._variables[key])
            self._named[key] = name, self.unit(name)
        terms = []
        for key, weight in weights.items():
            if weight:
                name, variable_unit = self._named[key]
                terms.append(Term(weight * unit / variable_unit, name))
        return tuple(terms)

    def price(self, place: int) -> Number | None:
        """A row's shadow price in the user's units, with noise set to 0. None if there are no duals."""
        if self.duals is None:
            return None
        dual = self.duals[place]
        noise_level = TIGHT * abs(self.matrices.unit)
        noise = not isinstance(dual, Fraction) and abs(dual) * self.matrices.row_scale[place] < noise_level
        return 0.0 if noise else dual / self.unit(self.names[place])

    def row(self, place: int) -> Row:
        lower, weights, upper = read_row(self.matrices.constraints[place], fraction)
        unit = self.unit(self.names[place])
        lower, upper = (None if side is None else side * unit for side in (lower, upper))
        binding = None if self.binding is None else bool(self.binding[place])
        return Row(self.names[place], self._terms(weights, unit), lower, upper, binding, self.price(place))

    def objective(self) -> ObjectiveTerms:
        terms = read_terms(self.matrices.objective.expr, fraction)
        one = Fraction(1)
        return ObjectiveTerms(terms.constant, self._terms(terms.linear, one), self._terms(terms.squares, one))
