"""The best scheme with at most K signals in each channel, which is a receiver or, in public, everybody.

    maximise    the sender's utility                       (see `signals.program` and `means.program`)
    subject to  the rows of the ordinary program
                φ_θ(s) ≤ y_s,  or over means q_s ≤ m_s y_s    only_if_used
                Σ_s y_s ≤ K                                   few_signals

y_s ∈ {0, 1} says whether the signal s is used, and m_s is the most probability that s can have and still be obeyed.
Signals that recommend the same can be merged, so it is enough to choose among the ordinary program's. A signal that
tie pruning drops has one stand-in, so that adds none to a scheme either. The problem is NP-hard.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from pyomo.core import Binary, UnitInterval

from persuasion_solvers.cutting_planes import cutting_planes
from persuasion_solvers.errors import InfeasibleError, InputError, SolveError, TimeLimitError
from persuasion_solvers.expressions import linear
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NOISE, SLACK

from ...problems.assumptions.signals import FewSignals
from ...problems.features import FEW_SIGNALS, USES
from ...problems.support import Support
from ..families import Family
from ..means.facets import FacetsProgram
from ..means.methods import FACETS, MEANS
from ..means.program import MeansProgram, _ChannelVariables
from ..method import Method
from ..program import Iterate, Program
from ..reading import Reading
from ..request import Request
from ..signals.program import ENUMERATE, PRUNE, PersuasionProgram
from ..terms import total

MOST_DROPS = 1_000  # LPs that may go into a first scheme

USED = Family("used", ("receiver", "signal"), "Whether a signal is used.", "used[s] ∈ {0, 1}", r"y_s \in \{0, 1\}")
ONLY_IF_USED = Family(
    "only_if_used",
    ("receiver", "signal", "state"),
    "A signal that is not used is sent in no state.",
    "signal[θ, s] ≤ used[s]",
    r"\varphi_\theta(s) \leq y_s",
)
MASS_ONLY_IF_USED = Family(
    "only_if_used",
    ("receiver", "signal"),
    "A signal that is not used has no chance. One that is has at most the largest chance with which it can be obeyed.",
    "mass[s] ≤ largest(s) · used[s]",
    r"q_s \leq m_s \, y_s",
)
LIMIT = Family("few_signals", ("receiver",), "At most K signals are used.", "Σ_s used[s] ≤ K", r"\sum_s y_s \leq K")


class _Choice(NamedTuple):
    """One channel's variables."""

    used: Array  # [signal]
    sent: Array  # [signal, any]: those that are 0 unless it is used
    weights: Array  # by which they add up to its probability


class FewSignalsProgram(Program):
    """The integer part of the program above, and its search. It comes before an ordinary program among the bases."""

    provable = False
    iterates_are_feasible = True
    public: bool

    def __init__(self, request: Request, method: str) -> None:
        if not request.solver.takes_integers:
            raise InputError(f"{request.solver.name} takes no integer variables, which --signals needs; choose 'highs'")
        # Each obedience row that is found late would cost another search of the integers.
        super().__init__(replace(request, complete=True), method)
        assert isinstance(assumption := request.problem.assumption, FewSignals)
        self._most = assumption.most
        self._choices: list[_Choice] = []
        self.title += f" with {assumption.words}"

    def _for_channels(self, family: Family) -> Family:
        return replace(family, axes=family.axes[1:]) if self.public else family

    def _add_choice(self, keys: Sequence[tuple[str, ...]], sent: Array, weights: Array) -> Array:
        """Add a channel's binary variables and its limit, and return the variables."""
        used = self.variables(self._for_channels(USED), keys)
        for variable in used:
            variable.domain = Binary
        limit = self.rows(replace(LIMIT, axes=("channel",)) if self.public else LIMIT)
        limit["public" if self.public else keys[0][0]] = linear(total(used)) <= min(self._most, len(used))
        self._choices.append(_Choice(used, sent, weights))
        return used

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        """Schemes within the limit, each at least as good as the last. The first comes from LPs alone."""
        plain = self._without_limit(live)
        ordinary = self._best_among(plain, [np.ones(len(own.used), bool) for own in self._choices])
        upper, best = ordinary.objective + ordinary.error, self._by_dropping(plain, ordinary)
        live.sync()
        if best is not None:
            yield Iterate(best, upper, best.objective)
        columns = live.problem.integers
        while best is None or upper - best.objective > SLACK * abs(live.unit):
            if best is not None:
                live.backend.suggest(columns, best.point[columns])
            found = live.solve()
            upper = min(upper, found.objective + found.error)
            reading = Reading.of(live, found)
            if self.on_demand:
                self.separate(reading)
            plain.solver = replace(plain.solver, deadline=None)  # What the search found must not be lost.
            with suppress(InfeasibleError):  # The choice may have leant on a missing row.
                settled = self._best_among(plain, [reading.values(own.used) > 0.5 for own in self._choices])
                best = settled if best is None or settled.objective > best.objective else best
            more_rows = live.sync()
            if best is not None:
                yield Iterate(best, upper, best.objective)
            if not found.finished:
                raise TimeLimitError("time ran out before the signals were settled")
            if not more_rows:
                break
        if best is None:
            raise SolveError("the signals that the solver chose meet the rows only within its tolerance")

    def _without_limit(self, live: LiveModel) -> LiveModel:
        """The program as an LP with the same columns, in which any number of signals may be used."""
        self.model.used.domain = UnitInterval
        try:
            plain = LiveModel(self.model, live.solver)
        finally:
            self.model.used.domain = Binary
        rows = plain.rows(self.model.few_signals.values())
        plain.set_row_bounds(rows, np.full(len(rows), -math.inf), np.full(len(rows), math.inf))
        return plain

    def _best_among(self, plain: LiveModel, chosen: Sequence[Array]) -> Optimum:
        """The LP's optimum with only the chosen signals. Its duals would not hold for the integer program."""
        for own, allowed in zip(self._choices, chosen):
            plain.backend.set_bounds(plain.columns(own.used), allowed.astype(float), allowed.astype(float))
        plain.sync()
        *_, optimum = cutting_planes(
            plain, (lambda live, found: self.separate(Reading.of(live, found))) if self.on_demand else None
        )
        return replace(optimum, duals=None)

    def _by_dropping(self, plain: LiveModel, optimum: Optimum) -> Optimum | None:
        """A scheme within the limit, if forbidding the rarest signals again and again leads to one."""
        allowed = [np.ones(len(own.used), bool) for own in self._choices]
        needed = [~own for own in allowed]
        for _ in range(MOST_DROPS):
            values = [Reading.of(plain, optimum).values(own.sent) for own in self._choices]
            sent = [own.max(axis=1) > NOISE for own in values]
            place = int(np.argmax([own.sum() for own in sent]))
            if sent[place].sum() <= self._most:
                with suppress(InfeasibleError):
                    return self._best_among(plain, sent)
                break
            if not len(spare := np.flatnonzero(sent[place] & ~needed[place])):
                break
            count = 1 if needed[place].any() else 1 + (sent[place].sum() - self._most) // 8
            rarest = spare[np.argsort(values[place][spare] @ self._choices[place].weights, kind="stable")[:count]]
            allowed[place][rarest] = False
            try:
                optimum = self._best_among(plain, allowed)
            except InfeasibleError:
                allowed[place][rarest] = needed[place][rarest[-1]] = True
        return None


class FewSignalsByState(FewSignalsProgram, PersuasionProgram):
    """With a variable for each signal and state."""

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method)
        rows = self.rows(self._for_channels(ONLY_IF_USED))
        for player, labels, sent in zip(self.game.receivers, self.signal_labels, self.signal):
            keys = [(label,) if self.public else (player.name, label) for label in labels]
            for key, used, by_state in zip(keys, self._add_choice(keys, sent, self.numbers.prior.astype(float)), sent):
                request.solver.seconds_left()
                for state, variable in zip(self.game.states, by_state):
                    rows[(*key, state)] = linear([(1, variable), (-1, used)]) <= 0


class FewSignalsByFacets(FewSignalsByState, FacetsProgram):
    """The same, with two obedience rows for each signal."""


class FewSignalsByMeans(FewSignalsProgram, MeansProgram):
    """With a probability and a mean for each signal."""

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method)
        rows = self.rows(self._for_channels(MASS_ONLY_IF_USED))
        for block in self._blocks:
            choices = self._add_choice(block.keys, block.mass[:, None], np.ones(1))
            for key, ends, mass, used in zip(block.keys, block.ends, block.mass, choices):
                request.solver.seconds_left()
                rows[key] = linear([(1, mass), (-self._largest_mass(*ends), used)]) <= 0

    def _largest_mass(self, lower: float, upper: float) -> Fraction:
        """A bound on the probability of a signal whose mean is between these, rounded up to be short to read."""
        prior, levels, most = self._prior.astype(float), self._axis.levels.floats, 1.0
        for weights, leads in ((prior, upper - levels), (prior[::-1], levels[::-1] - lower)):
            # Take states from the end that helps, until the lead is spent.
            before = (weights * leads).cumsum() - weights * leads
            most = min(most, np.divide(before, -leads, out=weights.copy(), where=leads < -SLACK).clip(0, weights).sum())
        return Fraction(min(math.floor(most * 1000 + 1.5), 1000), 1000)

    def _runs(self, block: _ChannelVariables, reading: Reading) -> Array:
        """States that rounding leaves over must go to a signal that is used."""
        (choice,) = (own for own, other in zip(self._choices, self._blocks) if other is block)
        used, found = reading.values(choice.used) > 0.5, np.zeros((len(block.keys), len(self._levels)))
        fewer = replace(block, mass=block.mass[used], moment=block.moment[used], ends=block.ends[used])
        found[used] = super()._runs(fewer, reading)
        return found


def _limited(method: Method, program: type[FewSignalsProgram]) -> Method:
    """An ordinary method, for the requests that limit the signals."""
    return replace(
        method,
        build=program,
        supports=Support(method.supports.features - USES | {FEW_SIGNALS}, method.supports.reasons),
    )


METHODS = (
    _limited(MEANS, FewSignalsByMeans),
    _limited(FACETS, FewSignalsByFacets),
    _limited(PRUNE, FewSignalsByState),
    _limited(ENUMERATE, FewSignalsByState),
)
