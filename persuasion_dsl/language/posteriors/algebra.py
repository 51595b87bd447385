"""The reduced form of a formula of the posterior, and the functions that build it.

A reduced formula is a Tree with these kinds of node:

| Kind | Operands | Value | Stands for |
|---|---|---|---|
| number | | a fraction | |
| moment | | ByState | the posterior mean of those numbers; P(a) and 1 - 2 mean(x) are each one moment |
| information | | | the relative entropy of the posterior from the prior |
| mean | one | | the posterior mean of an operand that cannot be written in moments |
| attribute | | ByState | inside a mean, the number of the state at hand |
| sum, product, min, max | several | | |
| power | the base | the exponent, a fraction | |
| exp, log, abs, floor | one | | |
| xlogx | one | | x log x, which is 0 at 0 |
| compare | one | ">=", ">", "==" or "!=" | 1 if the operand stands so to 0, and otherwise 0 |
| if | a compare, and two branches | | |

A sum has at most one number or moment, which comes first, and so does a product's one number.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ..formulas.arithmetic import ORDER, Arithmetic
from ..formulas.parser import Tree

INFORMATION = Tree("information")
# Past these, a polynomial inside a mean is left as it is written.
HIGHEST_POWER_EXPANDED = 8
MOST_TERMS_EXPANDED = 64


@dataclass(frozen=True)
class ByState:
    """A number for each state. A state of prior 0 repeats the first possible state's, so that it decides nothing."""

    values: tuple[Fraction, ...]

    @cached_property
    def fractions(self) -> Array:
        return np.array(self.values, object)

    @cached_property
    def floats(self) -> Array:
        return np.array(self.values, float)

    def __hash__(self) -> int:
        return hash(self.values[:3])


def nodes(tree: Tree) -> Iterator[Tree]:
    """A tree's nodes, each after its operands."""
    for operand in tree.operands:
        yield from nodes(operand)
    yield tree


def varies_by_state(tree: Tree) -> bool:
    """Whether a part of a formula has an attribute that no mean within it averages."""
    return tree.kind == "attribute" or (tree.kind != "mean" and any(map(varies_by_state, tree.operands)))


def number(value: Fraction | int) -> Tree:
    return Tree("number", value=Fraction(value))


def by_state(kind: str, values: Iterable[Fraction]) -> Tree:
    """A moment or an attribute, or a number if all the values are the same."""
    listed = tuple(values)
    return number(listed[0]) if all(value == listed[0] for value in listed) else Tree(kind, value=ByState(listed))


def terms_of(tree: Tree) -> tuple[Tree, ...]:
    return tree.operands if tree.kind == "sum" else (tree,)


def factors_of(tree: Tree) -> tuple[Tree, ...]:
    return tree.operands if tree.kind == "product" else (tree,)


def coefficient_of(tree: Tree) -> tuple[Fraction, Tree]:
    """A term as a number times the rest."""
    first, *rest = factors_of(tree)
    return (first.value, _joined("product", rest, 1)) if first.kind == "number" else (Fraction(1), tree)


def are_complements(first: Tree, second: Tree) -> bool:
    """Whether two comparisons are plainly such that exactly one holds, as x > y and x <= y are."""
    if {first.value, second.value} == {"==", "!="}:
        return first.operands == second.operands
    if {first.value, second.value} != {">", ">="}:
        return False

    def signed(term: Tree, sign: int) -> object:
        if term.kind in ("number", "moment"):
            return sign * term.value if term.kind == "number" else (sign * term.value.fractions).tolist()
        return sign * coefficient_of(term)[0], coefficient_of(term)[1]

    ours, theirs = ([signed(t, sign) for t in terms_of(own.operands[0])] for own, sign in ((first, 1), (second, -1)))
    return len(ours) == len(theirs) and all(term in theirs for term in ours)


def _joined(kind: str, operands: Sequence[Tree], empty: int) -> Tree:
    return Tree(kind, tuple(operands)) if len(operands) > 1 else operands[0] if operands else number(empty)


def _as_power(tree: Tree) -> tuple[Tree, Fraction]:
    return (tree.operands[0], tree.value) if tree.kind == "power" else (tree, Fraction(1))


def _ratio(tree: Tree, other: Tree) -> Fraction | None:
    """The positive number by which `other` must be multiplied to give `tree`, if that is plain."""
    if tree.kind != "moment" or other.kind != "moment":
        return Fraction(1) if tree == other else None
    pairs = list(zip(tree.value.values, other.value.values))
    ratio = next(value / divisor for value, divisor in pairs if divisor)
    return ratio if ratio > 0 and all(value == ratio * divisor for value, divisor in pairs) else None


# A polynomial in parts that depend on the posterior alone: each product of such parts, and its coefficient by state.
Polynomial = dict[tuple[Tree, ...], Array | Fraction]


class Algebra:
    """Builds reduced formulas. Whatever is constant is worked out by the model's own `arithmetic`."""

    def __init__(self, prior: Sequence[Fraction], arithmetic: Arithmetic) -> None:
        self.prior, self.arithmetic = np.array(prior, object), arithmetic

    def sum(self, *trees: Tree) -> Tree:
        linear: Array | Fraction = Fraction(0)
        weights: dict[Tree, Fraction] = {}
        for term in (term for tree in trees for term in terms_of(tree)):
            if term.kind in ("number", "moment"):
                linear = linear + (term.value if term.kind == "number" else term.value.fractions)
            else:
                weight, rest = coefficient_of(term)
                weights[rest] = weights.get(rest, 0) + weight
        first = _moment(linear)
        others = [self.product(number(weight), rest) for rest, weight in weights.items() if weight]
        return _joined("sum", others if first == number(0) else [first, *others], 0)

    def product(self, *trees: Tree) -> Tree:
        every = [part for tree in trees for factor in factors_of(tree) for part in _sign_apart(factor)]
        weight = math.prod((factor.value for factor in every if factor.kind == "number"), start=Fraction(1))
        factors = _repeats_merged([factor for factor in every if factor.kind != "number"])
        if not weight or not factors:
            return number(weight)
        if (limit := self._with_limit(factors)) is not None:
            return self.product(number(weight), limit)
        if weight == 1:
            return _joined("product", factors, 1)
        if len(factors) == 1 and factors[0].kind == "moment":
            return _moment(weight * factors[0].value.fractions)
        if len(factors) == 1 and factors[0].kind == "sum":
            return self.sum(*(self.product(number(weight), term) for term in factors[0].operands))
        return Tree("product", (number(weight), *factors))

    def negative(self, tree: Tree) -> Tree:
        return self.product(number(-1), tree)

    def power(self, base: Tree, exponent: Tree) -> Tree:
        if exponent.kind != "number":
            return self.function("exp", self.product(exponent, self.function("log", base)))
        if exponent.value in (0, 1):
            return base if exponent.value else number(1)
        if base.kind == "number":
            with suppress(InputError):  # It may stand in a branch that is never taken.
                return number(self.arithmetic.power(base.value, exponent.value))
        return Tree("power", (base,), exponent.value)

    def function(self, kind: str, *operands: Tree) -> Tree:
        """exp, log, abs, floor, min or max."""
        tree = Tree(kind, operands)
        if all(operand.kind == "number" for operand in operands):
            with suppress(InputError):
                return number(self.arithmetic.evaluate(tree, {}))
        return tree

    def compare(self, left: Tree, sign: str, right: Tree) -> Tree:
        if sign in ("<", "<="):
            left, sign, right = right, sign.replace("<", ">"), left
        lead = self.sum(left, self.negative(right))
        return number(ORDER[sign](lead.value, 0)) if lead.kind == "number" else Tree("compare", (lead,), sign)

    def choice(self, condition: Tree, chosen: Tree, otherwise: Tree) -> Tree:
        if condition.kind != "compare":
            condition = self.compare(condition, "!=", number(0))
        if condition.kind == "number":
            return chosen if condition.value else otherwise
        return Tree("if", (condition, chosen, otherwise))

    def mean(self, tree: Tree) -> Tree:
        """The posterior mean. That of a polynomial in other means is a polynomial in moments."""
        found = []
        for term in terms_of(tree):
            if not varies_by_state(term):
                found.append(term)
            elif (polynomial := self._expanded(term)) is None:
                found.append(Tree("mean", (term,)))
            else:
                found += [self.product(_moment(weights), *parts) for parts, weights in polynomial.items()]
        return self.sum(*found)

    def _expanded(self, tree: Tree) -> Polynomial | None:
        if tree.kind in ("number", "attribute"):
            return {(): tree.value if tree.kind == "number" else tree.value.fractions}
        if tree.kind == "moment":  # Measured from its prior value, so that large terms cancel before any rounding.
            centre = np.dot(self.prior, tree.value.fractions)
            return {(): centre, (_moment(tree.value.fractions - centre),): Fraction(1)}
        if not varies_by_state(tree):
            return {(tree,): Fraction(1)}
        operands = tree.operands
        if tree.kind == "power" and tree.value in range(2, HIGHEST_POWER_EXPANDED + 1):
            operands *= int(tree.value)
        elif tree.kind not in ("sum", "product"):
            return None
        found: Polynomial = {} if tree.kind == "sum" else {(): Fraction(1)}
        for operand in operands:
            if (part := self._expanded(operand)) is None or len(found) > MOST_TERMS_EXPANDED:
                return None
            if tree.kind == "sum":
                found = _collected([*found.items(), *part.items()])
            else:
                found = _collected((a + b, x * y) for a, x in found.items() for b, y in part.items())
        return found

    def _with_limit(self, factors: list[Tree]) -> Tree | None:
        """The product with x · log(x · y) written as xlogx(x) + x · log(y), or None if it has no such factors."""
        for at, factor in enumerate(factors):
            base, exponent = _as_power(factor)
            for place, other in enumerate(factors if exponent > 0 else ()):
                split = [self._split_logarithm(term, base) for term in terms_of(other)]
                if place != at and any(weight for weight, _ in split):
                    weight = number(sum(weight for weight, _ in split) / exponent)
                    remainder = self.product(factor, self.sum(*(rest for _, rest in split)))
                    both = self.sum(self.product(weight, Tree("xlogx", (factor,))), remainder)
                    return self.product(both, *(own for i, own in enumerate(factors) if i not in (at, place)))
        return None

    def _split_logarithm(self, term: Tree, base: Tree) -> tuple[Fraction, Tree]:
        """A term as a weight times log(base), plus the rest."""
        weight, logarithm = coefficient_of(term)
        factors = factors_of(logarithm.operands[0]) if logarithm.kind == "log" else ()
        for place, factor in enumerate(factors):
            own, exponent = _as_power(factor)
            if (ratio := _ratio(own, base)) is not None and _is_never_negative(base):
                rest = self.product(
                    self.power(number(ratio), number(exponent)), *factors[:place], *factors[place + 1 :]
                )
                return weight * exponent, self.product(number(weight), self.function("log", rest))
        return Fraction(0), term


def _is_never_negative(tree: Tree) -> bool:
    """False where the sign plainly changes, so that log(x²) is not taken for 2 log(x)."""
    return tree.kind != "moment" or min(tree.value.values) >= 0


def _sign_apart(factor: Tree) -> tuple[Tree, ...]:
    """A moment that is never positive as -1 times its opposite, so that -x · log(x) shows its limit."""
    if factor.kind == "moment" and max(factor.value.values) <= 0:
        return number(-1), _moment(-factor.value.fractions)
    return (factor,)


def _moment(values: Array | Fraction) -> Tree:
    return number(values) if isinstance(values, Fraction) else by_state("moment", values.tolist())


def _repeats_merged(factors: Sequence[Tree]) -> list[Tree]:
    """x · x² as x³, whose sign is plain to interval arithmetic. x / x stays, since it is undefined at 0."""
    exponents: dict[Tree, Fraction] = {}
    for factor in factors:
        base, exponent = _as_power(factor)
        if exponent < 0 or exponent.denominator > 1:
            base, exponent = factor, Fraction(1)
        exponents[base] = exponents.get(base, 0) + exponent
    return [base if exponent == 1 else Tree("power", (base,), exponent) for base, exponent in exponents.items()]


def _collected(terms: Iterable[tuple[tuple[Tree, ...], Array | Fraction]]) -> Polynomial:
    """The terms, with those that differ only in the order of their parts added up."""
    found: Polynomial = {}
    order: dict[Tree, int] = {}
    for parts, weights in terms:
        key = tuple(sorted(parts, key=lambda part: order.setdefault(part, len(order))))
        found[key] = found[key] + weights if key in found else weights
    return found
