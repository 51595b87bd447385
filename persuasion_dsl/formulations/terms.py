"""Linear terms, as lists of (coefficient, Pyomo variable)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from pyomo.core.expr import SumExpression

from persuasion_solvers.expressions import coefficient
from persuasion_solvers.problem import Array

from ..language.arrays import Number

Terms = list[tuple[Number, Any]]


class Affine(NamedTuple):
    """Linear terms plus a constant."""

    terms: Terms
    constant: Number = 0


def paired(coefficients: Array, variables: Array) -> Terms:
    """Pair each coefficient with the variable in the same place."""
    return list(zip(coefficients.ravel().tolist(), variables.flat))


def total(variables: Iterable[Any]) -> Terms:
    """The terms of a plain sum."""
    return [(1.0, variable) for variable in variables]


def squares(variables: Iterable[Any], weight: Number) -> Any:
    """The Pyomo expression weight × Σ variable²."""
    return coefficient(weight) * SumExpression([variable**2 for variable in variables])
