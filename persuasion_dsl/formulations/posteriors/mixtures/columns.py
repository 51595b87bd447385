"""A posterior with a recommendation, as a column of an LP: what it pays the sender, and what it uses of each bound.

A formula is measured from its value under full disclosure, so whatever is linear in the posterior drops out.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SUM_ROUNDING

from ....language.formulas.parser import Tree
from ....language.game import bounded_outcomes, posterior_payoff, scaled
from ....language.posteriors import PosteriorFormula, Posteriors
from ....language.posteriors.algebra import terms_of
from ....language.senders import SenderUtility
from ....problems.problem import Problem
from ...column_generation.payoffs import ChannelPayoffs
from ..peaks import Weighted


class Quantity(NamedTuple):
    """`factor` × `utility` of the actions, plus `weight` × `formula`. The factors are of either sign."""

    factor: float
    utility: SenderUtility
    weight: float
    formula: PosteriorFormula | None


class Quote(NamedTuple):
    """A posterior's reduced cost is `weights` times its quantities, less its mean of the prices of the `states`."""

    weights: Array
    states: Array


def _curved_part(formula: PosteriorFormula | None) -> PosteriorFormula | None:
    terms = () if formula is None else tuple(t for t in terms_of(formula.tree) if t.kind not in ("number", "moment"))
    return replace(formula, tree=Tree("sum", terms) if terms[1:] else terms[0]) if formula and terms else None


class Columns:
    """The quantities of one game's columns. The first is the sender's gain over `floors`, in the user's units.

    Each other is one side of a bound, scaled to a span of 1, whose expectation may be at `most` so much.
    A recommendation is known by its place in `advice`.
    """

    def __init__(self, problem: Problem) -> None:
        self.game = game = problem.game
        self.numbers = numbers = scaled(game)
        self.prior, self.possible = numbers.prior, np.flatnonzero(numbers.prior > 0)
        (agents,) = problem.concept.agents_by_channel(game)
        self.channel = ChannelPayoffs(game, agents, [])
        payoff = posterior_payoff(game)
        self.floors = numbers.floors + (0 if payoff is None else payoff.when_certain)
        self.quantities = [Quantity(float(numbers.unit), numbers.sender, 1.0, _curved_part(payoff))]
        most = []
        for outcome in bounded_outcomes(game).values():
            lowest, above = numbers.shifted(outcome.utility)
            formula, span = outcome.posterior, float(above.bounds()[1].max())
            start = float(lowest) if formula is None else float(self.prior @ formula.when_certain)
            for sign, side in ((-1, outcome.at_least), (1, outcome.at_most)):
                if side is not None:
                    room = float(side) - start
                    room *= abs(room) > SUM_ROUNDING * abs(start)
                    weight = sign / ((span if formula is None else max(formula.span, abs(room))) or 1.0)
                    self.quantities.append(Quantity(weight, above, weight, _curved_part(formula)))
                    most.append(weight * room)
        self.most = np.array(most)
        self.formulas = [own.formula for own in self.quantities if own.formula is not None]
        self.advice: list[Array] = []
        self._places: dict[bytes, int] = {}
        self.linear = np.zeros((0, len(self.quantities), len(self.prior)))  # [advice, quantity, state]

    def placed(self, signals: Array) -> Array:
        """The places of the recommendations [signal, agent], which are listed if they are new."""
        known, signals = len(self.advice), signals.astype(int)
        for signal in signals:
            if self._places.setdefault(signal.tobytes(), len(self.advice)) == len(self.advice):
                self.advice.append(signal)
        if new := self.advice[known:]:
            tables = [
                factor * self.numbers.averaged(utility, np.array(new)) - (weight * own.when_certain if own else 0)
                for factor, utility, weight, own in self.quantities
            ]
            self.linear = np.concatenate([self.linear, np.stack(tables, axis=1)])
        return np.array([self._places[signal.tobytes()] for signal in signals], int)

    def facets(self, advice: int) -> Array:
        """[facet, state]: the recommendation is obeyed at the posteriors that give none of these a negative mean."""
        own = self.channel.facets[self.channel.facets_of(self.advice[advice])]
        facets = np.zeros((len(own), len(self.prior)))
        facets[:, self.possible] = own
        return facets

    def responses(self, posteriors: Array) -> tuple[Array, Array]:
        """A best response to each of the posteriors [posterior, state], and whether it leads by the margin."""
        advice = self.placed(self.channel.responses(posteriors[:, self.possible]))
        obeyed = np.ones(len(advice), bool)
        for own in np.unique(advice) if self.numbers.margins is not None else ():
            obeyed[advice == own] = (posteriors[advice == own] @ self.facets(own).T >= -SUM_ROUNDING).all(axis=1)
        return advice, obeyed

    def amounts(self, posteriors: Posteriors, advice: Array) -> Array:
        """[posterior, quantity]."""
        by_entry = self.linear[advice[posteriors.rows], :, posteriors.states].T
        return np.column_stack(
            [
                posteriors.mean(linear) + (weight * formula.values(posteriors) if formula else 0)
                for linear, (_, _, weight, formula) in zip(by_entry, self.quantities)
            ]
        )

    def reduced_costs(self, posteriors: Posteriors, advice: Array, quote: Quote) -> Array:
        return self.amounts(posteriors, advice) @ quote.weights - posteriors.mean(quote.states[posteriors.states])

    def priced(self, quote: Quote) -> tuple[Weighted, Array]:
        """The reduced cost as weighted formulas, less the mean of some prices [advice, state]."""
        weighted = zip(quote.weights.tolist(), self.quantities)
        formulas = [(weight * own.weight, own.formula) for weight, own in weighted if own.formula and weight]
        return formulas, quote.states - quote.weights @ self.linear
