"""Reading the formulas of a stored derivation. Nothing is executed.

They are written for SymPy, with `Symbol('lambda')`, `CRootOf(x**3 - 2, 0)` and `Eq(p, 1)`, which no model has.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from flint import fmpq, fmpq_poly
from flint.utils.flint_exceptions import DomainError

from ..language.entries import Entry, brief
from .real_roots import RealInterval, RealRoot, real_roots

Element = TypeVar("Element")
MOST_CHARACTERS = 100_000
MOST_DEGREE = 1000
OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", "Eq": "==", "Ne": "!="}


def read_function(
    entry: Entry, names: Mapping[str, Element], constant: Callable[[int], Element], on: RealInterval | None = None
) -> Element:
    """A rational function of the names. Given an interval, it may be one case of a `Piecewise`."""
    tree = _tree(entry)
    match tree:
        case ast.Call(ast.Name("Piecewise"), cases, []) if on is not None:
            tree = _case_on(entry, cases, names, on)
    return _evaluated(entry, tree, names, constant)


def _case_on(entry: Entry, cases: list[ast.expr], names: Collection[str], on: RealInterval) -> ast.expr:
    """The first case that holds anywhere on the interval, which must then hold on all of it."""
    for own in cases:
        match own:
            case ast.Tuple([formula, ast.Constant(True)]):
                return formula
            case ast.Tuple([formula, ast.Compare(name, [ast.Lt() | ast.LtE() as sign], [end])]) if _name(name) in names:
                last, held = _root(entry, end), isinstance(sign, ast.LtE)
                if (on.end, on.has_end) <= (last, held):
                    return formula
                if (on.start, not on.has_start) >= (last, held):
                    continue
        break
    entry.fail("each case must be (formula, parameter < end), with <= or True, and must end where a stretch does")


def _name(node: ast.expr) -> str | None:
    match node:
        case ast.Name(name) | ast.Call(ast.Name("Symbol"), [ast.Constant(str(name))], []):
            return name
    return None


def read_inequality(
    entry: Entry, names: Mapping[str, Element], constant: Callable[[int], Element]
) -> tuple[Element, str]:
    """An inequality's left side less its right, and how that compares with 0."""
    match _tree(entry):
        case ast.Compare(left, [sign], [right]) if type(sign) in RELATIONS:
            relation = RELATIONS[type(sign)]
        case ast.Call(ast.Name("Eq" | "Ne" as name), [left, right], []):
            relation = RELATIONS[name]
        case _:
            entry.fail("expected an inequality, such as p <= 1/2")
    return _evaluated(entry, ast.BinOp(left, ast.Sub(), right), names, constant), relation


def read_root(entry: Entry) -> RealRoot:
    """A real algebraic number: a fraction, a + b*sqrt(c), or a polynomial's real root, counted from 0."""
    return _root(entry, _tree(entry))


def _root(entry: Entry, tree: ast.expr) -> RealRoot:
    match tree:
        case ast.Call(ast.Name("CRootOf"), [body, ast.Constant(int(place))], []):
            polynomial = _evaluated(entry, body, {"x": fmpq_poly([0, 1])}, lambda whole: fmpq_poly([whole]))
            factors = polynomial.factor()[1]
            if any(power > 1 for _, power in factors) or place >= len(roots := real_roots(polynomial)):
                entry.fail("this polynomial has no such root, or has repeated ones")
            return roots[place]
    squares = set()

    class RootAsUnknown(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.expr:
            match node:
                case ast.Call(ast.Name("sqrt"), [ast.Constant(int(square))], []):
                    squares.add(square)
                    return ast.Name("√")
            return node

    line = _evaluated(entry, RootAsUnknown().visit(tree), {"√": fmpq_poly([0, 1])}, lambda whole: fmpq_poly([whole]))
    if line.degree() > 1 or len(squares) > 1:
        entry.fail("expected a number such as 1/2 or (1 + sqrt(5))/2")
    whole, times = fmpq(line[0]), fmpq(line[1])
    roots = real_roots(fmpq_poly([whole**2 - times**2 * sum(squares), -2 * whole, 1]))
    return roots[-1 if times > 0 else 0]


def _tree(entry: Entry) -> ast.expr:
    if isinstance(entry.value, bool) or not isinstance(entry.value, str | int):
        entry.fail("expected a formula in quotes")
    if len(text := str(entry.value).strip()) > MOST_CHARACTERS:
        entry.fail(f"a formula is limited to {MOST_CHARACTERS:,} characters")
    try:
        return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        entry.fail(f"{brief(text)} is not a formula")


def _evaluated(
    entry: Entry, tree: ast.expr, names: Mapping[str, Element], constant: Callable[[int], Element]
) -> Element:
    def value(node: ast.expr, power: int) -> Any:
        match node:
            case ast.Constant(int(whole)) if not isinstance(whole, bool):
                return constant(whole)
            case _ if (name := _name(node)) is not None:
                if name not in names:
                    entry.fail(f"{brief(name)} is not a parameter that varies here")
                return names[name]
            case ast.UnaryOp(ast.USub(), inner):
                return -value(inner, power)
            case ast.BinOp(base, ast.Pow(), ast.Constant(int(exponent))) if 0 < exponent * power <= MOST_DEGREE:
                return value(base, power * exponent) ** exponent
            case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
                return OPERATORS[type(sign)](value(left, power), value(right, power))
        entry.fail(f"a formula has only whole numbers, parameters, + - * / and whole powers up to {MOST_DEGREE:,}")

    try:
        found: Element = value(tree, 1)
    except RecursionError:
        entry.fail("this formula is nested too deep")
    except (ArithmeticError, DomainError):
        entry.fail("this formula has a division that cannot be done")
    return found
