"""Reading a utility that is claimed to be supermodular, and checking the claim."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.tolerances import NEGLIGIBLE

from .. import limits
from ..arrays import frozen
from ..entries import Entry, brief
from ..formulas.arithmetic import Number
from ..formulas.parser import Tree
from ..scope import Formula, Layer
from .black_boxes import BlackBox
from .function import BlackBoxUtility
from .polynomial import PolynomialUtility
from .setting import DeclaredSender, Setting

EXHAUSTIVE_UP_TO = 12
SAMPLES = 2_000

Terms = dict[frozenset[str], Number]


class _Expansion:
    """Multiplies a formula out. A receiver's name is 0 or 1, so its square is itself."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.products_left = limits.EXPANSION_TERMS

    def _varies(self, tree: Tree) -> bool:
        return not self.formula.free.keys().isdisjoint(tree.names())

    def _constant(self, tree: Tree) -> Number:
        return self.formula.arithmetic.evaluate(tree, self.formula.bound)

    def _binary(self, tree: Tree) -> bool:
        if tree.kind in ("and", "not", "min"):
            return all(map(self._binary, tree.operands))
        return tree.kind == "name" and self._varies(tree)

    def possible(self, tree: Tree) -> bool:
        if not self._varies(tree) or self._binary(tree):
            return True
        if tree.kind == "power" and not self._varies(tree.operands[1]):
            exponent = self._constant(tree.operands[1])
            return exponent >= 0 and exponent.denominator == 1 and self.possible(tree.operands[0])
        if tree.kind == "if" and not self._varies(tree.operands[0]):
            return self.possible(tree.operands[1 if self._constant(tree.operands[0]) else 2])
        return tree.kind in ("sum", "product", "negative") and all(map(self.possible, tree.operands))

    def expand(self, tree: Tree) -> Terms:
        one: Terms = {frozenset(): 1}
        if not self._varies(tree):
            return {frozenset(): self._constant(tree)}
        if tree.kind == "name":
            return {frozenset([self.formula.free[tree.value]]): 1}
        if tree.kind == "if":
            return self.expand(tree.operands[1 if self._constant(tree.operands[0]) else 2])
        if tree.kind == "power":
            base, result = self.expand(tree.operands[0]), one
            for _ in range(int(self._constant(tree.operands[1]))):
                result = self._times(result, base)
            return result
        parts = [self.expand(part) for part in tree.operands]
        if tree.kind in ("negative", "not"):
            negated = self._times(parts[0], {frozenset(): -1})
            parts = [negated, one] if tree.kind == "not" else [negated]
        result = {} if tree.kind in ("sum", "negative", "not") else one
        for part in parts:
            if tree.kind in ("product", "and", "min"):
                result = self._times(result, part)
            else:
                for group, reward in part.items():
                    result[group] = self.formula.arithmetic.bounded(result.get(group, 0) + reward)
        return result

    def _times(self, left: Terms, right: Terms) -> Terms:
        self.products_left -= len(left) * len(right)
        if self.products_left < 0:
            raise LimitError(
                f"multiplying this out takes more than the limit of {limits.EXPANSION_TERMS:,} terms; use an "
                "anonymous sender, or wrap the formula in max(..., a lower bound) so that it is never expanded"
            )
        arithmetic = self.formula.arithmetic
        product: Terms = {}
        arithmetic.spend(len(left) * len(right))
        for first, a in left.items():
            for second, b in right.items():
                group = first | second
                product[group] = arithmetic.bounded(product.get(group, 0) + a * b)
        return product


def _as_polynomial(formulas: Sequence[Formula], receivers: Sequence[str]) -> PolynomialUtility | None:
    position = {name: place for place, name in enumerate(receivers)}
    terms: dict[tuple[int, ...], list[Number]] = {}
    for state, formula in enumerate(formulas):
        expansion = _Expansion(formula)
        try:
            if formula.tree is None or not expansion.possible(formula.tree):
                return None
            for names, reward in expansion.expand(formula.tree).items():
                group = tuple(sorted(position[name] for name in names))
                terms.setdefault(group, [0] * len(formulas))[state] = formula.arithmetic.stored(reward)
        except InputError as error:
            formula.fail(str(error), type(error))
    return PolynomialUtility.of(terms, len(formulas))


def _squares(count: int, suspects: Sequence[tuple[int, ...]]) -> Iterator[tuple[frozenset[int], int, int]]:
    """Triples (set, a, b) with a and b outside the set. Supermodularity is one inequality for each."""
    for group in suspects:  # The smallest product with a negative coefficient is the likeliest witness.
        yield frozenset(group[2:]), group[0], group[1]
    if count <= EXHAUSTIVE_UP_TO:
        for size in range(count - 1):
            for base in map(frozenset, combinations(range(count), size)):
                for a, b in combinations(sorted(set(range(count)) - base), 2):
                    yield base, a, b
        return
    generator = random.Random(0)
    for _ in range(samples_for(count)):
        a, b, *rest = generator.sample(range(count), generator.randint(2, count))
        yield frozenset(rest), a, b


def samples_for(count: int) -> int:
    """How many inequalities are sampled for this many receivers."""
    return max(100, min(SAMPLES, 100_000 // count))


def read_supermodular(entry: Entry, setting: Setting) -> DeclaredSender:
    """Read a sender's `supermodular` and check the claim. A note says whether it was proved, checked or sampled."""
    setting.require_two_actions(entry)
    reader, states, names = setting.reader, setting.states, setting.names
    free = [Layer("a receiver", dict.fromkeys(names, 0))]
    entries = reader.per_state(entry, states)
    formulas = [Formula(reader, part, reader.layers(state), free) for part, state in zip(entries, states.layers)]
    polynomial = _as_polynomial(formulas, names)
    if polynomial is not None and polynomial.supermodular:
        note = "Supermodularity is proved: every product of receivers has a coefficient of at least 0."
        return DeclaredSender(polynomial, (note,))
    for formula in formulas:
        cause = "is in a supermodular sender that is not a sum of products with coefficients of at least 0"
        reader.require_fixed(formula.entry, formula.bound.values(), cause)

    @lru_cache(maxsize=200_000)
    def function(acting: bytes, state: int) -> Fraction:
        formula = formulas[state]
        members = frozenset(name for name, acts in zip(names, acting) if acts) if formula.positional else None
        return formula(dict(zip(names, acting)), members)

    checked = []
    for state, formula in enumerate(formulas):
        if (same := (formula.entry.value, formula.bound)) in checked:
            continue
        checked.append(same)
        terms = zip(polynomial.groups, polynomial.rewards[:, state]) if polynomial else ()
        suspects = [group for group, reward in terms if len(group) > 1 and reward < 0][:100]
        _check(lambda acting: function(acting, state), names, suspects, formula, states.names.names[state])  # noqa: B023
    # The function is called again whenever the game is solved, and that is no part of reading the model.
    reader.arithmetic.steps_left = math.inf
    exhaustive = len(names) <= EXHAUSTIVE_UP_TO
    if exhaustive:
        note = "Supermodularity was checked on every set of receivers."
    else:
        sampled = f"was only sampled, on {samples_for(len(names)):,} pairs of sets; results rely on it"
        entry.warn(f"supermodularity {sampled}")
        note = f"Supermodularity {sampled}."
    # An oracle changes along with its function, and a table would hide that.
    box = BlackBox(formulas, names, function, tabulate=exhaustive and not setting.has_oracle)
    utility = BlackBoxUtility(box, len(names), shift=frozen([0] * len(formulas)), factor=frozen([1] * len(formulas)))
    return DeclaredSender(utility, (note,))


def _check(
    function: Callable[[bytes], Fraction],
    names: Sequence[str],
    suspects: list[tuple[int, ...]],
    formula: Formula,
    state: str,
) -> None:
    """Fail at the first inequality of supermodularity that the function breaks."""

    @lru_cache(maxsize=2**EXHAUSTIVE_UP_TO)
    def value(members: frozenset[int]) -> Fraction | int:
        found = function(bytes(place in members for place in range(len(names))))
        return found.numerator if found.denominator == 1 else found

    def show(members: frozenset[int]) -> str:
        return "{" + ", ".join(names[place] for place in sorted(members)) + "}"

    for base, a, b in _squares(len(names), suspects):
        sets = (base | {a}, base | {b}, base | {a, b}, base)
        values = [value(members) for members in sets]
        with_a, with_b, with_both, with_neither = values
        apart = with_a + with_b
        together = with_both + with_neither
        inexact = formula.tree is None or formula.arithmetic.rounded
        if apart > together and apart - together > (NEGLIGIBLE * max(map(abs, values)) if inexact else 0):
            first, second, union, common = (f"f({show(members)})" for members in sets)
            formula.entry.fail(
                f"not supermodular in state {brief(state)}: {first} + {second} = {float(apart):.10g}, which is more "
                f"than {union} + {common} = {float(together):.10g}; use an anonymous or a table sender instead"
            )
