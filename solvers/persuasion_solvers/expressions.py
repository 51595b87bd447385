"""Writing Pyomo expressions quickly, with coefficients that remember their exact value."""

from __future__ import annotations

import gc
import math
import numbers
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from pyomo.common.numeric_types import RegisterNumericType
from pyomo.core.expr import numeric_expr as nodes


class Exact(float):
    """A float that remembers the fraction it stands for. Pyomo and every solver see an ordinary float."""

    __slots__ = ("fraction",)
    fraction: Fraction

    def __new__(cls, fraction: Fraction) -> Exact:
        number = super().__new__(cls, fraction)
        number.fraction = fraction
        return number

    def __reduce__(self) -> tuple[type[Exact], tuple[Fraction]]:
        return Exact, (self.fraction,)


RegisterNumericType(Exact)


@contextmanager
def building() -> Iterator[None]:
    """Pause the garbage collector: building rows makes many objects and no garbage. Pyomo's own is not thread-safe."""
    if running := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def coefficient(number: Any) -> Any:
    """A number as it should be stored in a Pyomo model."""
    return Exact(number) if isinstance(number, Fraction) else number


def fraction(number: Any) -> Fraction:
    """The exact value of a stored number. A plain float means the decimal that it prints as."""
    if isinstance(number, Exact):
        return number.fraction
    if isinstance(number, numbers.Rational):  # NumPy's integers would overflow inside a Fraction.
        return Fraction(int(number.numerator), int(number.denominator))
    return Fraction(str(number))


def linear(terms: Iterable[tuple[Any, Any]], constant: Any = 0) -> Any:
    """Σ coefficient × variable, without the cost of Pyomo's operator overloading."""
    monomial = nodes.MonomialTermExpression
    summands = [monomial((Exact(c) if type(c) is Fraction else c, variable)) for c, variable in terms if c]
    return nodes.LinearExpression([coefficient(constant), *summands] if constant else summands)


def rescaled(expression: Any, unit: Any, offset: Any) -> Any:
    """`offset + unit × expression`, kept in that shape so that the solver can be given the inner part alone."""
    return nodes.SumExpression([coefficient(offset), nodes.ProductExpression((coefficient(unit), expression))])


def unwrap(expression: Any) -> tuple[Any, float, float]:
    """Undo `rescaled`: the inner expression, the unit and the offset."""
    if type(expression) is nodes.SumExpression and expression.nargs() == 2:
        offset, product = expression.args
        if isinstance(offset, float) and type(product) is nodes.ProductExpression:
            unit, inner = product.args
            if isinstance(unit, float) and 0 < unit < math.inf and math.isfinite(offset):
                return inner, float(unit), float(offset)
    return expression, 1.0, 0.0
