"""The program over posterior means, in which the states drop out.

    maximise    Σ_s (a_s q_s + b_s z_s)
    subject to  lower_s q_s ≤ z_s ≤ upper_s q_s     the facets of the signal's cell
                Q_last = 1,    Z_last = E[w]        total
                Z_s ≥ L(Q_s)                        spread, by tangents that are generated on demand

w is the statistic whose posterior mean decides every action, scaled to run from 0 to 1. q_s ≥ 0 is the probability of
the signal s, and z_s is q_s times its mean. Q and Z are their running totals, by rising mean. After s the sender's
utility is a_s + b_s w. L(Q) is the integral of w over the lowest Q of the prior, so the last two lines say that the
prior is a mean-preserving spread of the signals' means. In private each receiver has these variables and rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from persuasion_solvers.expressions import building, coefficient, linear
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NEGLIGIBLE

from ...language.ordering import ordering_statistic
from ...language.senders import AdditiveUtility, SenderUtility
from ...policies import Scheme
from ...policies.scheme import scheme_from_marginals
from ..families import Family
from ..program import Program
from ..reading import Reading
from ..request import Request
from ..terms import Terms, paired
from . import families
from .intervals import Intervals
from .shadows import runs
from .structure import explanation, usable_structure


@dataclass(frozen=True)
class _ChannelVariables:
    """One channel's variables, each by signal, and the tangents that it has so far."""

    intervals: Intervals
    keys: list[tuple[str, ...]]
    ends: Array  # [signal, lower or upper], as floats
    mass: Array
    moment: Array
    mass_up_to: Array
    moment_up_to: Array
    tangents: set[tuple[int, int]] = field(default_factory=set)  # (signal, level)


class MeansProgram(Program):
    """The program above."""

    provable = False
    iterates_are_feasible = False

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method)
        self.public = request.concept.public
        self.name = self.concept.program
        self.title = f"the program over posterior means ({self.concept.words})"
        self.on_demand = True
        found = usable_structure(request)
        self._axis = axis = found.axis
        self._levels = axis.levels.as_type(self.numbers.dtype)
        prior: Array = np.zeros(len(self._levels), self.numbers.dtype)
        np.add.at(prior, axis.level_of, self.numbers.prior[axis.states])
        self._prior, self._below, moments = prior, prior.cumsum(), (prior * self._levels).cumsum()
        self._mean, self._intercepts = moments.tolist()[-1], moments - self._levels * self._below
        self._state_at = dict(zip(axis.level_of.tolist(), (self.game.states[state] for state in axis.states)))

        self._label = self.labels("signal")
        self._blocks = []
        for channel in found.channels:
            request.solver.seconds_left()
            self._blocks.append(self._add_channel(channel))
        self.set_aim(families.SENDER_UTILITY, linear(self._payoff_terms()))
        self.reductions += [
            explanation(found),
            "The sender's utility is affine in that feature too, so a signal needs only a chance and a mean. The rows "
            "`spread` are generated on demand. The optimum breaks none of the others.",
        ]
        if request.exact:  # Only then is the program read by people.
            self.remarks.append(self._statistic_remark())

    def _statistic_remark(self) -> str:
        statistic, low, high = ordering_statistic(self.game), self._axis.lowest, self._axis.highest
        ends = f"0 in the state {self.game.states[low]!r} and 1 in {self.game.states[high]!r}"
        if statistic is not None and statistic.name is not None:
            return f"The feature w is {statistic.name}, scaled to be {ends}."
        return f"The feature w is what every gain from changing an action is affine in, scaled to be {ends}."

    def _family(self, family: Family) -> Family:
        return families.IN_PUBLIC[family] if self.public else family

    def _rows(self, family: Family) -> Any:
        return self.rows(self._family(family))

    def _add_channel(self, channel: Intervals) -> _ChannelVariables:
        players = [self.game.receivers[receiver] for receiver, _ in channel.agents]
        owner = () if self.public else (players[0].name,)
        keys = [
            (*owner, self._label([player.actions[action] for player, action in zip(players, signal)]))
            for signal in channel.signals.tolist()
        ]
        wanted = families.MASS, families.MOMENT, families.MASS_UP_TO, families.MOMENT_UP_TO
        ends = np.array([cell.ends for cell in channel.cells], float)
        mass, moment, mass_up_to, moment_up_to = (self.variables(self._family(family), keys) for family in wanted)
        block = _ChannelVariables(channel, keys, ends, mass, moment, mass_up_to, moment_up_to)
        self._add_facets(block)
        self._add_totals(keys, "mass", block.mass, block.mass_up_to, 1)
        self._add_totals(keys, "moment", block.moment, block.moment_up_to, self._mean)
        # Start from the tangents that full disclosure would meet.
        for signal, level in enumerate(self._axis.levels.floats.searchsorted(ends[:-1, 1]).tolist()):
            self._add_tangent(block, signal, level)
        return block

    def _add_facets(self, block: _ChannelVariables) -> None:
        for key, cell, mass, moment in zip(block.keys, block.intervals.cells, block.mass, block.moment):
            for sign, (place, facet) in ((1, cell.lower), (-1, cell.upper)):
                mean = facet.mean if self.numbers.dtype is object else float(facet.mean)
                row = linear([(sign, moment), (-sign * mean, mass)]) >= 0
                if facet.rival is not None:
                    receiver, type_ = block.intervals.agents[place]
                    player = self.game.receivers[receiver]
                    index = player.name, key[-1], player.types[type_], player.actions[facet.rival]
                    self.rows(families.FACET)[index] = row
                elif sign < 0:
                    self._rows(families.CEILING)[key] = row

    def _add_totals(self, keys: Sequence[tuple[str, ...]], of: str, parts: Array, totals: Array, whole: Any) -> None:
        rows = self._rows(families.RUNNING)
        before: Terms = []
        for key, part, total in zip(keys, parts, totals):
            rows[(*key, of)] = linear([(1, total), *before, (-1, part)]) == 0
            before = [(-1, total)]
        self._rows(families.TOTAL)[(*keys[0][:-1], of)] = linear([(1, totals[-1])]) == coefficient(whole)

    def _add_tangent(self, block: _ChannelVariables, signal: int, level: int) -> None:
        block.tangents.add((signal, level))
        terms = [(1, block.moment_up_to[signal]), (-self._levels.item(level), block.mass_up_to[signal])]
        key = (*block.keys[signal], self._state_at[level])
        self._rows(families.SPREAD)[key] = linear(terms) >= coefficient(self._intercepts.item(level))

    def _affine_terms(self, block: _ChannelVariables, at_ends: Array, first: Array) -> Terms:
        """The terms of an expected value, from the values [signal, end of the axis] and the first signal's by state.

        What is not affine is the same after every signal. The masses add up to 1, so they can carry its expectation.
        """
        intercepts, slopes = at_ends[:, 0], at_ends[:, 1] - at_ends[:, 0]
        common = np.dot(first, self.numbers.prior) - intercepts[0] - slopes[0] * self._mean
        return paired(intercepts + common, block.mass) + paired(slopes, block.moment)

    def _payoff_terms(self) -> Terms:
        if isinstance(self.numbers.sender, AdditiveUtility):
            return self.expected(self.numbers.sender)
        (block,) = self._blocks
        values = self.numbers.sender_values(block.intervals.signals)
        return self._affine_terms(block, values[:, [self._axis.lowest, self._axis.highest]], values[0])

    def expected(self, utility: AdditiveUtility) -> Terms:
        """The expectation of a utility that is affine in the statistic, as the sender's and bounded outcomes' are."""
        ends = [self._axis.lowest, self._axis.highest]
        at_ends, terms = AdditiveUtility([share[:, :, ends] for share in utility.shares]), []
        for place, block in enumerate(self._blocks):
            signals = block.intervals.signals
            values = self._values(at_ends, place, signals)
            terms += self._affine_terms(block, values, self._values(utility, place, signals[:1])[0])
        return terms

    def _values(self, utility: AdditiveUtility, channel: int, signals: Array) -> Array:
        if self.public:
            return utility.averaged(signals, self.numbers)
        return utility.from_receiver(channel, signals, self.numbers)

    def _statistic(self) -> Array:
        """w by state, and 0 where the prior is 0."""
        statistic = np.zeros(len(self.game.states))
        statistic[self._axis.states] = self._axis.places.floats
        return statistic

    def _left_out(self, utility: SenderUtility) -> Array:
        """What is not affine in w. It is the same after every signal, so the first tells."""
        firsts = [block.intervals.signals[:1] for block in self._blocks]
        if isinstance(utility, AdditiveUtility):
            values = np.sum([self._values(utility, place, first)[0] for place, first in enumerate(firsts)], axis=0)
        else:
            values = self.numbers.averaged(utility, firsts[0])[0]
        rest = values - (values[self._axis.highest] - values[self._axis.lowest]) * self._statistic()
        return rest - np.dot(self.numbers.prior, rest)

    def _unbounded_prices(self, reading: Reading) -> Array:
        """The convex price function of Dworczak and Martini: a line, with a kink at each tangent that binds."""
        statistic, levels = self._statistic(), self._axis.levels.floats
        prices = self.numbers.unit * self._left_out(self.numbers.sender)
        for block in self._blocks:
            totals = (self._rows(families.TOTAL)[(*block.keys[0][:-1], of)] for of in ("mass", "moment"))
            intercept, slope = reading.prices(totals)
            prices = prices + intercept + slope * statistic
            for signal, level in sorted(block.tangents):
                row = self._rows(families.SPREAD)[(*block.keys[signal], self._state_at[level])]
                if kink := reading.prices([row])[0]:
                    prices = prices - kink * np.maximum(levels[level] - statistic, 0)
        return prices

    @building()
    def separate(self, reading: Reading) -> None:
        """For each running total that is too low, add the tangent at its mass."""
        below, intercepts, levels = self._below.astype(float), self._intercepts.astype(float), self._axis.levels.floats
        for block in self._blocks:
            masses, moments = reading.values(block.mass_up_to[:-1]), reading.values(block.moment_up_to[:-1])
            at = below.searchsorted(masses).clip(max=len(levels) - 1)
            # The tangents are finitely many, so the tolerance can be close to rounding error.
            for signal in np.flatnonzero(intercepts[at] + levels[at] * masses - moments > NEGLIGIBLE).tolist():
                if (signal, at[signal]) not in block.tangents:
                    self._add_tangent(block, signal, int(at[signal]))

    def _runs(self, block: _ChannelVariables, reading: Reading) -> Array:
        """One channel's probabilities [signal, level]."""
        masses, moments = reading.values(block.mass), reading.values(block.moment)
        return runs(self._axis.levels.floats, self._prior.astype(float), masses, moments, block.ends)

    def read(self, reading: Reading) -> Scheme:
        axis, marginals = self._axis, []
        # States of prior 0 send what the likeliest does.
        level_of = np.full(len(self.game.states), axis.level_of[self.numbers.prior[axis.states].argmax()])
        level_of[axis.states] = axis.level_of
        for block in self._blocks:
            marginals.append(self._runs(block, reading)[:, level_of])
        recommendations = [block.intervals.signals for block in self._blocks]
        if self.public:
            recommendations = self.numbers.by_receiver(recommendations[0])
        return scheme_from_marginals(self.game, recommendations, marginals, self.public)
