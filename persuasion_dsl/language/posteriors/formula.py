"""A payoff that is a function of the posterior."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ..formulas.parser import Tree
from .algebra import INFORMATION, ByState, coefficient_of, nodes, terms_of
from .domain import landmarks, why_undefined
from .evaluation import Posteriors, evaluate


class Written(NamedTuple):
    """A formula as the model gives it, which is all that `verify` may look at.

    In the `tree`, each P holds the place of its state. A name that is in neither mapping is `information`.
    """

    text: str
    tree: Tree
    parameters: Mapping[str, Fraction]
    attributes: Mapping[str, tuple[Fraction, ...]]  # by state


class Parts(NamedTuple):
    """A formula as the sum of three parts. The first has the same expectation under every scheme."""

    linear: Array  # by state, in fractions
    information: Fraction  # the weight on it
    rest: Tree | None


@dataclass(frozen=True, eq=False)
class PosteriorFormula:
    """A formula that is paid once for each signal, at the sender's posterior. `tree` is in the form of `algebra`."""

    place: str  # in the model, for errors
    written: Written
    tree: Tree
    states: tuple[str, ...]
    prior: tuple[Fraction, ...]

    @cached_property
    def float_prior(self) -> Array:
        return np.array(self.prior, float)

    @cached_property
    def _possible(self) -> Array:
        return np.flatnonzero([probability > 0 for probability in self.prior])

    def values(self, posteriors: Posteriors) -> Array:
        """The payoff at each posterior. Raises an InputError, which names one, if it is undefined at any."""
        values = evaluate(self.tree, posteriors, self.float_prior)
        if len(undefined := np.flatnonzero(np.isnan(values))):
            reason = why_undefined(self.tree, posteriors, int(undefined[0]), self.states, self.float_prior)
            raise InputError(f"{self.place}: {reason}")
        return values

    def by_signal(self, probabilities: Array) -> tuple[Array, Array]:
        """From probabilities [signal, state]: how often each signal is sent, and its payoff, or 0 if it never is."""
        signals, states = np.nonzero(probabilities)
        joint = probabilities[signals, states].astype(float) * self.float_prior[states]
        signals, states, joint = (part[joint > 0] for part in (signals, states, joint))
        (sent, rows), payoffs = np.unique(signals, return_inverse=True), np.zeros(len(probabilities))
        payoffs[sent] = self.values(Posteriors.from_entries(len(sent), rows, states, joint))
        return np.bincount(signals, joint, len(probabilities)), payoffs

    def expectation(self, probabilities: Array) -> float:
        """The expected payoff of signals that have these probabilities [signal, state]."""
        return float(np.dot(*self.by_signal(probabilities)))

    @cached_property
    def when_certain(self) -> Array:
        """By state, the payoff at certainty of it, or 0 if its prior is 0."""
        values = np.zeros(len(self.states))
        values[self._possible] = self.values(Posteriors.certain(self._possible))
        return values

    @cached_property
    def span(self) -> float:
        """Roughly, the most that a signal gains or loses against revealing the state. A narrow peak may be missed."""
        tried = landmarks(self.tree, self.float_prior, self._possible)
        return float(np.abs(self.values(tried) - tried.mean(self.when_certain[tried.states])).max())

    @cached_property
    def parts(self) -> Parts:
        linear, information, rest = np.full(len(self.states), Fraction(0)), Fraction(0), []
        for term in terms_of(self.tree):
            if term.kind in ("number", "moment"):
                linear = linear + (term.value if term.kind == "number" else term.value.fractions)
            elif coefficient_of(term)[1] == INFORMATION:
                information = coefficient_of(term)[0]
            else:
                rest.append(term)
        return Parts(linear, information, Tree("sum", tuple(rest)) if len(rest) > 1 else next(iter(rest), None))

    def content(self) -> list[object]:
        """Plain nested lists that identify it. They are of the written form, which no later release will change."""
        names = self.written.parameters | self.written.attributes  # type: ignore[operator]

        def listed(tree: Tree) -> list[object]:
            value = names.get(tree.value, tree.value) if tree.kind == "name" else tree.value
            return [value] if tree.kind in ("name", "number") else [tree.kind, value, *map(listed, tree.operands)]

        return ["posterior", listed(self.written.tree)]


def deciding_means(formulas: Iterable[PosteriorFormula], most: int) -> list[ByState] | None:
    """The fewest of their moments whose means decide all these formulas, but for parts that are linear.

    None if that takes more than `most`, or if one needs the whole posterior, as `information` does.
    """
    chosen: list[ByState] = []
    reduced: list[Array] = []  # the chosen ones, with the constant and those before them eliminated
    for formula in formulas:
        _, information, rest = formula.parts
        every = [] if rest is None else list(nodes(rest))
        if information or any(node.kind in ("information", "mean") for node in every):
            return None
        for moment in dict.fromkeys(node.value for node in every if node.kind == "moment"):
            left = moment.fractions - moment.values[0]
            for row in reduced:
                pivot = np.flatnonzero(row)[0]
                left = left - row * (left[pivot] / row[pivot])
            if left.any():
                chosen.append(moment)
                reduced.append(left)
            if len(chosen) > most:
                return None
    return chosen
