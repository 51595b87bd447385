"""Formula trees to SymPy expressions and back, node by node, so that no text reaches SymPy's parser.

Games are evaluated from the trees: importing SymPy would add half again to the time of a small solve.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import sympy

from persuasion_solvers.errors import InputError

from .arithmetic import exact
from .parser import POSTERIOR_FUNCTIONS, Tree, written_name

FUNCTIONS = {
    "sum": sympy.Add,
    "product": sympy.Mul,
    "power": sympy.Pow,
    "min": sympy.Min,
    "max": sympy.Max,
    "abs": sympy.Abs,
    "exp": sympy.exp,
    "log": sympy.log,
    "floor": sympy.floor,
    "ceil": sympy.ceiling,
    "mean": sympy.Function("mean"),
}
LOGIC = {"and": sympy.And, "or": sympy.Or, "not": sympy.Not}
KINDS = {function: kind for kind, function in (FUNCTIONS | LOGIC).items()}


def to_sympy(tree: Tree) -> Any:
    """A tree as a SymPy expression, in which a truth value is 0 or 1."""
    kind, operands, value = tree
    if kind == "number":
        return sympy.Rational(value.numerator, value.denominator)
    if kind == "name":
        return sympy.Symbol(value)
    if kind == "P":
        return sympy.Function("P")(sympy.Symbol(value))
    if kind in ("compare", "not"):
        return sympy.Piecewise((1, _condition(tree)), (0, True))
    if kind == "if":
        return sympy.Piecewise((to_sympy(operands[1]), _condition(operands[0])), (to_sympy(operands[2]), True))
    if kind in ("and", "or"):
        decisive = [(to_sympy(part), _condition(part) if kind == "or" else ~_condition(part)) for part in operands[:-1]]
        return sympy.Piecewise(*decisive, (to_sympy(operands[-1]), True))
    parts = [to_sympy(part) for part in operands]
    if kind == "negative":
        return -parts[0]
    if kind in ("reciprocal", "sqrt"):
        return parts[0] ** (-1 if kind == "reciprocal" else sympy.S.Half)
    # A branch that the game never takes may hold a power too large to work out.
    return sympy.Pow(*parts, evaluate=False) if kind == "power" else FUNCTIONS[kind](*parts)


def as_text(expression: sympy.Basic) -> str:
    """The expression as SymPy prints it, but with backticks where a name would pass for a number or a product."""
    with sympy.evaluate(False):
        names = {symbol: sympy.Symbol(written_name(symbol.name)) for symbol in expression.free_symbols}
        return str(expression.xreplace({symbol: new for symbol, new in names.items() if new != symbol}))


def _condition(tree: Tree) -> Any:
    if tree.kind in LOGIC:
        return LOGIC[tree.kind](*map(_condition, tree.operands))
    if tree.kind != "compare":
        return sympy.Ne(to_sympy(tree), 0)
    sides = [to_sympy(part) for part in tree.operands]
    return sympy.And(*(sympy.Rel(left, right, sign) for left, right, sign in zip(sides, sides[1:], tree.value)))


def from_sympy(expression: Any, of_posterior: bool = False) -> Tree:
    """A SymPy expression as a tree. Functions that formulas lack are refused."""

    def number(value: Any) -> Tree:
        return Tree("number", value=Fraction(value))

    def converted(part: sympy.Basic) -> Tree:
        return from_sympy(part, of_posterior)

    if expression is sympy.true or expression is sympy.false:
        return number(bool(expression))
    if expression.is_Symbol:
        return Tree("name", value=expression.name)
    if expression.is_Rational:
        return number(Fraction(int(expression.p), int(expression.q)))
    if expression.is_Float:
        return number(exact(float(expression)))
    if isinstance(expression, sympy.NumberSymbol):
        return Tree("rounded", (number(str(expression.evalf(60))),))
    if isinstance(expression, sympy.Piecewise):
        if expression.args[-1].cond is not sympy.true:
            raise InputError("a Piecewise needs a last branch whose condition is True")
        tree = converted(expression.args[-1].expr)
        for branch in reversed(expression.args[:-1]):
            tree = Tree("if", (converted(branch.cond), converted(branch.expr), tree))
        return tree
    if expression.func.__name__ in POSTERIOR_FUNCTIONS:
        if not of_posterior or len(expression.args) != 1:
            raise InputError(f"{expression.func.__name__} takes one argument, and only in a `posterior` formula")
        if expression.func.__name__ == "P":
            return Tree("P", value=str(expression.args[0]))
    operands = tuple(map(converted, expression.args))
    if expression.is_Relational:
        return Tree("compare", operands, (expression.rel_op,))
    if expression.func is sympy.ITE:
        return Tree("if", operands)
    if expression.func not in KINDS:
        raise InputError(f"{expression.func.__name__} is not allowed in a formula; use a Python function instead")
    return Tree(KINDS[expression.func], operands)
