"""Reading a `posterior` formula: what its names stand for, and its reduced form."""

from __future__ import annotations

from fractions import Fraction
from functools import reduce
from typing import NoReturn

import numpy as np

from persuasion_solvers.errors import InputError

from ..entries import Entry, Names, brief
from ..formulas.parser import Tree, written_name
from ..scope import NamedSet, Reader, UnknownName
from .algebra import INFORMATION, Algebra, by_state, nodes, number
from .domain import suspects
from .formula import PosteriorFormula, Written


def read_posterior(entry: Entry, reader: Reader, states: NamedSet) -> PosteriorFormula:
    """Read a formula of the posterior, and refuse it if it proves undefined at some posterior."""
    if (tree := reader.tree(entry, of_posterior=True)) is None:
        entry.fail("a `posterior` must be a formula, since no bound can be put on a Python function's values")
    reduction = _Reduction(entry, reader, states, tree)
    try:
        reduced = reduction.reduced(reduction.written.tree, in_mean=False)
    except _Misplaced as error:
        entry.fail(f"{error} differs by state, and a signal leaves the state open; write mean({error})")
    except InputError as error:
        entry.fail(str(error), type(error))
    formula = PosteriorFormula(entry.place, reduction.written, reduced, tuple(states.names.names), states.prior)
    for posteriors in suspects(reduced, np.array(states.prior, float), np.array(reduction.possible)):
        formula.values(posteriors)
    return formula


class _Misplaced(Exception):
    """An attribute of the states stands outside every mean."""


class _Reduction:
    """Takes one written formula to its reduced form."""

    def __init__(self, entry: Entry, reader: Reader, states: NamedSet, tree: Tree) -> None:
        self.entry, self.reader, self.states = entry, reader, states
        self.algebra = Algebra(states.prior, reader.arithmetic)
        self.possible = [state for state, probability in enumerate(states.prior) if probability]
        self.parameters: dict[str, Fraction] = {}
        self.attributes: dict[str, tuple[Fraction, ...]] = {}
        for name in sorted(tree.names()):
            self._resolve(name)
        text = entry.value if isinstance(entry.value, str) else str(entry.value)
        self.written = Written(str(text), self._with_places(tree), self.parameters, self.attributes)

    def _resolve(self, name: str) -> None:
        named = self.entry.child(written_name(name))
        try:
            values = self.reader.by_state(named, self.states)
        except UnknownName as error:
            declared = Names({key: None for layer in self.states.layers for key in layer.values}, "attribute")
            if name != "information" or declared.find(name) is not None:
                self._refuse_name(name, error)
            return
        try:
            self.parameters[name] = self.reader.number(named)
        except UnknownName:
            self.attributes[name] = values

    def _refuse_name(self, name: str, error: UnknownName) -> NoReturn:
        """Fail with a plain InputError, so that the name is not looked for among the receivers."""
        if self.states.find(name) is not None:
            self.entry.fail(f"{brief(name)} is a state; for its probability write P({written_name(name)})")
        raise InputError(str(error)) from None

    def _with_places(self, tree: Tree) -> Tree:
        if tree.kind != "P":
            return tree._replace(operands=tuple(map(self._with_places, tree.operands)))
        if (place := self.states.find(tree.value)) is None:
            self.entry.fail(self.states.names.unknown(tree.value))
        return Tree("P", value=place)

    def _by_state(self, kind: str, values: dict[int, Fraction]) -> Tree:
        stand_in = values[self.possible[0]]
        return by_state(kind, (values.get(state, stand_in) for state in range(len(self.states.prior))))

    def _is_information(self, tree: Tree) -> bool:
        return tree.kind == "name" and tree.value not in self.parameters and tree.value not in self.attributes

    def reduced(self, tree: Tree, in_mean: bool) -> Tree:
        if not any(node.kind in ("P", "mean") or self._is_information(node) for node in nodes(tree)):
            return self._known(tree, in_mean)
        if tree.kind == "name":
            return INFORMATION
        if tree.kind == "P":
            return self._by_state("moment", {state: Fraction(state == tree.value) for state in self.possible})
        if tree.kind == "mean":
            return self.algebra.mean(self.reduced(tree.operands[0], True))
        if tree.kind == "if" and (condition := self.reduced(tree.operands[0], in_mean)).kind == "number":
            return self.reduced(tree.operands[1 if condition.value else 2], in_mean)
        return self._applied(tree, [self.reduced(operand, in_mean) for operand in tree.operands])

    def _known(self, tree: Tree, in_mean: bool) -> Tree:
        """A part that does not depend on the posterior, in exact arithmetic."""
        arithmetic, varying = self.reader.arithmetic, sorted(tree.names() & self.attributes.keys())
        if varying and not in_mean:
            raise _Misplaced(written_name(varying[0]))

        def value_in(state: int) -> Fraction:
            values = self.parameters | {name: self.attributes[name][state] for name in varying}
            try:
                return arithmetic.stored(arithmetic.evaluate(tree, values))
            except InputError as error:
                where = f" (for state {brief(self.states.names.names[state])})" if varying else ""
                raise type(error)(f"{error}{where}") from None

        if not varying:
            return number(value_in(0))
        return self._by_state("attribute", {state: value_in(state) for state in self.possible})

    def _applied(self, tree: Tree, operands: list[Tree]) -> Tree:
        algebra, first, zero = self.algebra, operands[0], number(0)
        match tree.kind:
            case "sum":
                return algebra.sum(*operands)
            case "product":
                return algebra.product(*operands)
            case "negative":
                return algebra.negative(first)
            case "reciprocal":
                return algebra.power(first, number(-1))
            case "sqrt":
                return algebra.power(first, number(Fraction(1, 2)))
            case "power":
                return algebra.power(*operands)
            case "ceil":
                return algebra.negative(algebra.function("floor", algebra.negative(first)))
            case "if":
                return algebra.choice(*operands)
            case "not":
                return algebra.compare(first, "==", zero)
            case "or":
                return reduce(lambda rest, own: algebra.choice(own, own, rest), reversed(operands))
            case "and" | "compare":
                if tree.kind == "compare":
                    operands = list(map(algebra.compare, operands, tree.value, operands[1:]))
                return reduce(lambda rest, own: algebra.choice(own, rest, zero), reversed(operands))
        return algebra.function(tree.kind, *operands)
