"""Rational functions and algebraic numbers in three notations: as by hand, in LaTeX, and as text that SymPy reads."""

from __future__ import annotations

import builtins
import keyword
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Poly, Rational, Symbol

from ..display.greek import LOOK_ALIKES, NAMES
from ..display.latex import escape

Near = Mapping[Symbol, Rational]  # a point; factors are written so that they are positive there
RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
GREEK = {*NAMES.split(), *(name.title() for name in NAMES.split() if name not in LOOK_ALIKES.split())} - {"omicron"}


class Notation(NamedTuple):
    """How each part of a formula is spelt."""

    name: Callable[[str], str]
    power: Callable[[str, int], str]
    product: Callable[[Sequence[str]], str]
    quotient: Callable[[str, str], str] | None  # None for a slash, whose sides may need brackets
    root: str
    minus: str
    relations: Mapping[str, str]

    def formula(self, function: Expr, near: Near | None = None) -> str:
        """A rational function with whole coefficients, factored where that is no longer."""
        (scale, above), (divisor, below) = (
            _factors(side, near or {}) for side in sympy.cancel(function).as_numer_denom()
        )
        ratio = scale / divisor
        if ratio < 0 and (odd := next((own for own in above if own[1] == 1 and _mixed(own[0])), None)):
            ratio, above = -ratio, [(-own[0], 1) if own is odd else own for own in above]
        top, bottom = self._parts(abs(ratio.p), above), self._parts(ratio.q, below)
        if ratio > 0 and bottom == ["1"] and len(above) == 1 and above[0][1] == 1:
            return self._sum(above[0][0] * ratio.p)
        return self.minus * bool(ratio < 0) + self._over(top, bottom, bool(ratio < 0))

    def number(self, number: Expr) -> str:
        """A real algebraic number: in square roots up to degree 2, and then as a root of its polynomial."""
        if number.is_Rational:
            return self.formula(number)
        if not (roots := number.atoms(sympy.CRootOf)):
            whole, rest = sympy.expand(number).as_coeff_Add()
            times, root = rest.as_coeff_Mul()
            below = math.lcm(whole.q, times.q)
            radical = self.product(
                [*self._parts(abs(times * below), [])[: abs(times * below) != 1], self.root % root**2]
            )
            terms = [(bool(whole < 0), str(abs(whole * below)))] * bool(whole) + [(bool(times < 0), radical)]
            top = self._signed(terms)
            return top if below == 1 else self._over([f"({top})" if whole else top], [str(below)], False)
        if self is not STORED:
            return f"{float(number):.6g}".replace("-", self.minus) + ("…" if self is BY_HAND else r"\ldots")
        (root,) = roots
        polynomial = minimal_polynomial(number, Symbol("x"))
        return f"CRootOf({self._sum(polynomial)}, {root.index})"

    def inequality(self, function: Expr, relation: str) -> str:
        """`function relation 0`, solved for its parameter if it is linear in just one, else with no minus signs."""
        if len(function.free_symbols) == 1 and function.is_polynomial() and (line := Poly(function)).degree() == 1:
            slope, constant = line.all_coeffs()
            left, right, turned = line.gen, -constant / slope, bool(slope < 0)
        else:
            terms = sympy.Add.make_args(sympy.expand(function) if function.is_polynomial() else function)
            left = sympy.Add(*(term for term in terms if not term.could_extract_minus_sign()))
            right = -sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
            if turned := left.is_number:
                left, right = right, left
        if turned:
            relation = relation.translate(str.maketrans("<>", "><"))
        return self.relations[relation] % (self.formula(left), self.formula(right))

    def _over(self, top: Sequence[str], bottom: Sequence[str], negated: bool) -> str:
        if list(bottom) == ["1"]:
            return self.product(top) if negated else self._bare(top)
        if self.quotient:
            return self.quotient(self._bare(top), self._bare(bottom))
        return f"{self.product(top)}/" + (bottom[0] if len(bottom) == 1 else f"({self.product(bottom)})")

    def _bare(self, parts: Sequence[str]) -> str:
        return parts[0][1:-1] if len(parts) == 1 and parts[0][0] + parts[0][-1] == "()" else self.product(parts)

    def _parts(self, scale: int, factors: Sequence[tuple[Poly, int]]) -> list[str]:
        parts = [str(scale)] if scale != 1 or not factors else []
        for factor, exponent in factors:
            base = self._sum(factor) if factor.is_monomial else f"({self._sum(factor)})"
            parts.append(base if exponent == 1 else self.power(base, exponent))
        return parts

    def _sum(self, polynomial: Poly) -> str:
        terms = []
        for exponents, scale in sorted(polynomial.terms(), key=lambda term: -sum(term[0])):
            powers = [(Poly(name), exponent) for name, exponent in zip(polynomial.gens, exponents) if exponent]
            names = [self.name(base.gen.name) for base, _ in powers]
            parts = [
                name if exponent == 1 else self.power(name, exponent) for name, (_, exponent) in zip(names, powers)
            ]
            terms.append((bool(scale < 0), self.product([str(abs(scale))] * (abs(scale) != 1 or not parts) + parts)))
        return self._signed(terms)

    def _signed(self, terms: list[tuple[bool, str]]) -> str:
        """A sum of terms, each negative or not, which opens with a positive one if it has any."""
        if terms[0][0] and not all(negative for negative, _ in terms):
            terms = terms[::-1] if not terms[-1][0] else sorted(terms, key=lambda term: term[0])
        rest = "".join(f" {self.minus if negative else '+'} {text}" for negative, text in terms[1:])
        return self.minus * terms[0][0] + terms[0][1] + rest


def minimal_polynomial(number: Expr, name: Symbol) -> Poly:
    """The polynomial of least degree, with whole coefficients, that has this root."""
    return sympy.minimal_polynomial(number, name, polys=True)


def _mixed(polynomial: Poly) -> bool:
    return min(polynomial.coeffs()) < 0 < max(polynomial.coeffs())


def _factors(polynomial: Expr, near: Near) -> tuple[Rational, list[tuple[Poly, int]]]:
    """A polynomial's constant and its factors with their powers, single parameters first."""
    if polynomial.is_number:
        return polynomial, []
    scale, factors = Poly(polynomial, *sorted(polynomial.free_symbols, key=str)).factor_list()
    found = []
    for factor, exponent in sorted(factors, key=lambda own: (own[0].length(), str(own[0]))):
        if _mixed(factor) and factor.free_symbols <= near.keys() and factor.as_expr().xreplace(near) < 0:
            factor, scale = -factor, scale * (-1) ** exponent
        found.append((factor, exponent))
    return scale, found


def _stored_name(name: str) -> str:
    """SymPy would read `E`, `gamma` or `lambda` as something else, so such names are quoted."""
    taken = keyword.iskeyword(name) or hasattr(sympy, name) or hasattr(builtins, name)
    return name if re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) and not taken else f"Symbol({name!r})"


def _latex_name(name: str) -> str:
    if re.fullmatch("[A-Za-z]", name):
        return name
    return f"{{\\{name}}}" if name in GREEK else rf"\text{{{escape(name)}}}"


def _side_by_side(parts: Sequence[str], between: str, word: str) -> str:
    """A product with no signs, as in 2pq, unless a name is a word."""
    text = parts[0]
    for before, part in zip(parts, parts[1:]):
        apart = any(re.match(word, own) for own in (before, part)) and not before.isdigit()
        text += (between if apart else (" " if between == "·" else r"\,") * bool(re.match(word, part))) + part
    return text


STORED = Notation(
    _stored_name,
    "{}**{}".format,
    "*".join,
    None,
    "sqrt(%s)",
    "-",
    {sign: f"%s {sign} %s" for sign in ("<", "<=", ">", ">=")} | {"==": "Eq(%s, %s)", "!=": "Ne(%s, %s)"},
)
BY_HAND = Notation(
    lambda name: name if name.isidentifier() else f"`{name}`",
    lambda base, exponent: base + str(exponent).translate(RAISED),
    lambda parts: _side_by_side(parts, "·", r"`|[^\W\d][^\W⁰¹²³⁴⁵⁶⁷⁸⁹]"),
    None,
    "√%s",
    "−",
    {sign: f"%s {shown} %s" for sign, shown in zip(STORED.relations, "<≤>≥=≠")},
)
LATEX = Notation(
    _latex_name,
    "{}^{{{}}}".format,
    lambda parts: _side_by_side(parts, r" \cdot ", r"\\text"),
    r"\frac{{{}}}{{{}}}".format,
    r"\sqrt{%s}",
    "-",
    {sign: f"%s {shown} %s" for sign, shown in zip(STORED.relations, ["<", r"\le", ">", r"\ge", "=", r"\ne"])},
)
