"""Reading a Pyomo model's parts, as floats or as exact fractions. What cannot be solved is refused by name."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeVar

from pyomo import core
from pyomo.common.numeric_types import RegisterNumericType
from pyomo.core.expr import DivisionExpression, LinearExpression, MonomialTermExpression, ProductExpression
from pyomo.repn import generate_standard_repn

from .errors import InfeasibleError, InputError
from .expressions import Exact
from .tolerances import LAST_BITS, SLACK

Number = TypeVar("Number", float, Fraction)

RegisterNumericType(Fraction)

PLAIN_NUMBERS = (float, int, Exact)
# The first five are read. The others state nothing by themselves.
ACCEPTED = (
    *(core.Var, core.Constraint, core.Objective, core.Expression, core.Block),
    *(core.Param, core.Set, core.RangeSet, core.SetOf, core.Suffix),
    *(core.BooleanVar, core.ExternalFunction, core.BuildAction, core.BuildCheck),
)


@dataclass
class QuadraticForm(Generic[Number]):
    """An expression as a constant, linear coefficients and squares, both keyed by the id of their variable."""

    constant: Number
    linear: dict[int, Number] = field(default_factory=dict)
    squares: dict[int, Number] = field(default_factory=dict)


class LinearRow(NamedTuple, Generic[Number]):
    """`lower <= Σ coefficient × variable <= upper`, with None for a missing side."""

    lower: Number | None
    coefficients: dict[int, Number]
    upper: Number | None


def check_components(model: Any) -> None:
    """Refuse every active component that we would otherwise pass over, such as a Disjunction."""
    for block in model.block_data_objects(active=True):
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype.__name__
            if component.ctype is core.Suffix and component.local_name == "sosno" and len(component):
                kind = "SOS suffix"
            elif component.ctype in ACCEPTED or kind == "Port":
                continue
            raise InputError(
                f"the {kind} {component.name} cannot be solved here; add only variables, linear "
                "constraints and a linear or convex objective, or export the model to a solver that takes it"
            )


def _plain_sum(expression: Any, number: Callable[[Any], Number]) -> QuadraticForm[Number] | None:
    """Read the shape that `linear` writes, free variables times plain numbers, quickly. None for any other."""
    if type(expression) is not LinearExpression:
        return None
    constant, linear = number(0), dict[int, Number]()
    for summand in expression.args:
        if type(summand) is MonomialTermExpression:
            weight, variable = summand.args
            if type(weight) not in PLAIN_NUMBERS or variable.fixed:
                return None
            key = id(variable)
            linear[key] = linear[key] + number(weight) if key in linear else number(weight)
        elif type(summand) in PLAIN_NUMBERS:
            constant += number(summand)
        else:
            return None
    return QuadraticForm(constant, linear)


def _with_numbers(node: Any, number: Callable[[Any], Number]) -> Any:
    """The expression with each constant, parameter and fixed variable replaced by a number of the wanted kind."""
    if not hasattr(node, "is_expression_type"):
        if not math.isfinite(node):
            raise InputError(f"it holds the number {node}")
        return number(node)
    if node.is_named_expression_type():
        if node.expr is None:
            raise InputError(f"{node.name} has no value")
        return _with_numbers(node.expr, number)
    if node.is_expression_type():
        parts = tuple(_with_numbers(part, number) for part in node.args)
        if isinstance(node, DivisionExpression) and core.is_fixed(parts[1]):  # Pyomo would divide in floats.
            return ProductExpression((1 / core.value(parts[1]), parts[0]))
        return node.create_node_with_local_data(parts)
    if not node.is_fixed():
        return node
    if (held := node(exception=False)) is None:
        raise InputError(f"{node.name} has no value")
    return _with_numbers(held, number)


def read_terms(expression: Any, number: Callable[[Any], Number]) -> QuadraticForm[Number]:
    """Read a linear expression, perhaps with squares. Pyomo does the algebra, exactly if `number` makes fractions."""
    try:
        if (plain := _plain_sum(expression, number)) is not None:
            return plain
        form = generate_standard_repn(_with_numbers(expression, number), quadratic=True)
        terms = QuadraticForm(number(form.constant))
        terms.linear = {id(variable): number(weight) for variable, weight in zip(form.linear_vars, form.linear_coefs)}
    except (ArithmeticError, TypeError, ValueError, RecursionError) as error:
        raise InputError("it divides by zero" if isinstance(error, ZeroDivisionError) else str(error)) from None
    if form.nonlinear_expr is not None:
        raise InputError("it is not linear")
    for (first, second), weight in zip(form.quadratic_vars, form.quadratic_coefs):
        if first is not second:
            raise InputError("it multiplies different variables; only linear terms and squares can be solved")
        terms.squares[id(first)] = number(weight)
    return terms


def _side(side: Any, missing: float, constant: Number, number: Callable[[Any], Number]) -> Number | None:
    """One side of a row, less the constant of its body. `missing` is the infinity that leaves the side open."""
    if side is None:
        return None
    if type(side) in PLAIN_NUMBERS and math.isfinite(side):
        bound = number(side)
    elif (side(exception=False) if callable(side) else side) == missing:
        return None
    else:
        bound = read_terms(side, number).constant
    cancels = isinstance(bound, float) and math.isclose(bound, constant, rel_tol=LAST_BITS)
    return number(0) if cancels else bound - constant


def read_row(constraint: Any, number: Callable[[Any], Number]) -> LinearRow[Number]:
    """Read a linear constraint, with its constant moved to the sides."""
    try:
        lower, body, upper = constraint.to_bounded_expression()
        terms = read_terms(body, number)
        if any(terms.squares.values()):
            raise InputError("it is not linear")
        return LinearRow(
            _side(lower, -math.inf, terms.constant, number),
            terms.linear,
            _side(upper, math.inf, terms.constant, number),
        )
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"the row {constraint.name} cannot be solved: {error}") from None


def is_integer(variable: Any) -> bool:
    """Whether a solver must keep the variable whole."""
    if variable.fixed or variable.is_continuous():
        return False
    start, _, step = variable.domain.get_interval() or (None, None, None)
    if step != 1 or (start is not None and start != int(start)):
        raise InputError(f"the variable {variable.name} has a domain with gaps; use reals, integers or binaries")
    return True


def read_bounds(
    variable: Any, number: Callable[[Any], Number], *, integers: bool = False
) -> tuple[Number | None, Number | None]:
    """A variable's bounds, with None for a missing one. An integer variable is refused unless `integers`."""
    if not integers and is_integer(variable):
        raise InputError(
            f"the variable {variable.name} is an integer, and exact arithmetic and learners take only continuous "
            "ones; `solve` takes integers without exact=True"
        )
    try:
        lower, upper = variable.bounds
        held = _with_numbers(variable, number) if variable.fixed else None
    except ValueError as error:
        raise InputError(f"the variable {variable.name} cannot be solved for: {error}") from None
    if held is None:
        return None if lower is None else number(lower), None if upper is None else number(upper)
    outside = (lower is not None and held < lower - SLACK) or (upper is not None and held > upper + SLACK)
    if outside or (variable.is_integer() and abs(held - round(held)) > SLACK):
        raise InfeasibleError(f"the variable {variable.name} is fixed at {variable.value}, outside its domain")
    return held, held
