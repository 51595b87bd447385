"""Conditions in several parameters, made short: split into factors, less those that the others plainly imply."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache

import sympy
from sympy.core.relational import Relational
from sympy.polys.rings import PolyElement

from persuasion_solvers.errors import InfeasibleError, UnboundedError
from persuasion_solvers.rational import optimal_basis

from ..language.formulas.arithmetic import ORDER
from ..language.formulas.following import SignCondition, value_at

# Past this many conditions, none is tested against the others.
MOST_COMPARED = 150


def hold_at(conditions: Iterable[SignCondition], point: Sequence[Fraction]) -> bool:
    """Whether every function is defined at the point, and has its sign."""
    try:
        return all(ORDER[relation](value_at(function, point), 0) for function, relation in conditions)
    except ZeroDivisionError:
        return False


def short_conditions(
    conditions: Iterable[SignCondition], point: Sequence[Fraction], check_time: Callable[[], float | None]
) -> tuple[Relational, ...]:
    """Polynomial conditions that hold at the point, and imply these. Each factor keeps the sign that it has there."""
    signs: dict[PolyElement, str] = {}
    equations: dict[PolyElement, None] = {}
    factored = cache(PolyElement.factor_list)
    for function, relation in dict.fromkeys(conditions):
        check_time()
        if not function.numer:
            continue
        vanishing, sign = function.field.ring.one, 1
        for part, weak in ((function.denom, False), (function.numer, relation in (">=", "=="))):
            constant, factors = factored(part)
            sign *= 1 if constant > 0 else -1
            for factor, power in factors:
                value = value_at(function.field(factor), point)
                if weak and relation == "==":
                    vanishing *= factor if value == 0 else 1
                elif weak and value == 0:
                    vanishing *= factor**power
                elif power % 2 or not weak:
                    sign *= -1 if value < 0 and power % 2 else 1
                    _require(signs, factor if value > 0 else -factor, ">=" if weak else ">")
        if relation == "==":
            equations[vanishing] = None
        elif not vanishing.is_ground and (sign < 0 or any(power % 2 for _, power in factored(vanishing)[1])):
            _require(signs, vanishing * sign, ">=")
    if len(signs) <= MOST_COMPARED:
        for polynomial in sorted(signs, key=lambda own: (-max(map(sum, own)), -len(own))):
            relation = signs.pop(polynomial)
            if not _is_implied(polynomial, relation, signs, check_time):
                signs[polynomial] = relation
    listed = [*((own, "==") for own in equations), *reversed(signs.items())]
    return tuple(sympy.Rel(own.as_expr(), 0, relation) for own, relation in listed)


def _require(signs: dict[PolyElement, str], polynomial: PolyElement, relation: str) -> None:
    if signs.get(polynomial) != ">":
        signs[polynomial] = relation


def _is_implied(
    polynomial: PolyElement, relation: str, others: dict[PolyElement, str], check_time: Callable[[], float | None]
) -> bool:
    """Whether it is a sum of 1 and the others, with weights ≥ 0; and, if it is strict, with weight on a strict one."""
    terms = {polynomial.ring.one: ">", **others}
    monomials = list({monomial for own in (polynomial, *terms) for monomial in own})
    rows = [{at: _plain(own, monomial) for at, own in enumerate(terms)} for monomial in monomials]
    gains = [Fraction(own == ">") for own in terms.values()]
    try:
        _, best = optimal_basis(gains, rows, [_plain(polynomial, own) for own in monomials], len(rows), check_time)
    except InfeasibleError:
        return False
    except UnboundedError:
        return True
    return relation == ">=" or best > 0


def _plain(polynomial: PolyElement, monomial: tuple[int, ...]) -> Fraction:
    coefficient = polynomial.get(monomial, 0)
    return Fraction(int(coefficient.numerator), int(coefficient.denominator))
