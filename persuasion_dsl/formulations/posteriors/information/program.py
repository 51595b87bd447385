"""The persuasive polytope, with a cost or a cap on the information that the signals carry.

The rows are those of `signals/program`, for one channel. The mutual information of state and signal is Σ_s h(s), with

    h(s) = Σ_θ μ_θ φ_θ(s) log(p_θ(s) / μ_θ) ≥ Σ_θ μ_θ φ_θ(s) log(p_θ / μ_θ)    for every posterior p        tangent

where p(s) is the signal's own posterior. Merging two signals adds no information, so one signal for each recommendation
is still enough. Any set of tangents gives an LP whose value is a true bound, and the tangents at the optimum's own
posteriors make that bound exact. `interior_point` finds those. The LP is flat along them, so its vertex need not be
a good scheme: the answer is the best point that meets every row when it is charged its true information.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from persuasion_solvers.errors import SolveError, TimeLimitError
from persuasion_solvers.expressions import building, coefficient, linear
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.problem import Answer, Array, residuals
from persuasion_solvers.tolerances import COARSE, DRIFT, GAP, LAST_BITS, NOISE, SINGULAR, SLACK, SUM_ROUNDING, TIGHT

from ....language.arrays import grid
from ....language.game import Game, bounded_outcomes, posterior_payoff, scaled
from ....language.posteriors import PosteriorFormula
from ....policies import Scheme
from ....policies.expectations import is_feasible
from ....policies.probabilities import distributions
from ....policies.scheme import scheme_from_marginals
from ....problems.features import ALL_ROWS, CERTIFICATE, POSTERIOR_PAYOFF
from ....problems.support import Support
from ...families import Family
from ...method import Method
from ...program import BOUND, Iterate
from ...reading import Reading
from ...request import Request
from ...signals.channels import Channel
from ...signals.program import POLYTOPE, Incentive, PersuasionProgram
from ...terms import Terms, total
from .families import NET_UTILITY, SIGNAL_INFORMATION, TANGENT, UNINFORMATIVE
from .interior_point import SmoothProgram, central_point, information_by_signal, log_ratios

# The search ends after this many rounds of tangents, or this many in a row that leave nearly all of the gap.
MOST_ROUNDS, MOST_IDLE_ROUNDS = 500, 25
# Past these, the Newton equations are too large, and tangents are placed at the LP's own answers.
MOST_BLOCK_ENTRIES, MOST_SHARED_ROWS = 20_000_000, 200


def _mean(formula: PosteriorFormula) -> Fraction:
    """The expectation of the formula's linear part, which no scheme changes."""
    return Fraction(np.dot(formula.parts.linear, np.array(formula.prior, object)))


def _cap(game: Game) -> Fraction | float | None:
    """The most information that the bounds allow, or None if they come to more than a cap."""
    cap: Fraction | float = math.inf
    for outcome in bounded_outcomes(game).values():
        if (formula := outcome.posterior) is None:
            continue
        if formula.parts.rest is not None:
            return None
        for sign, bound in ((1, outcome.at_most), (-1, outcome.at_least)):
            if bound is not None and (weight := formula.parts.information):
                level = (bound - _mean(formula)) / weight
                if sign * weight > 0:
                    cap = min(cap, level)
                elif level > 0:
                    return None
    return cap


class InformationProgram(PersuasionProgram):
    """The program above."""

    provable = False
    iterates_are_feasible = True

    def __init__(self, request: Request, method: str) -> None:
        cap, self._payoff = _cap(request.game), posterior_payoff(request.game)
        assert cap is not None
        self._cap, self._prior = float(cap), scaled(request.game).prior
        super().__init__(request, method)
        self.on_demand = True
        self.title += " with tangents to the information"
        self.reductions.append(
            "Tangents are added on demand, so the program's value bounds the optimum. The answer meets every row with "
            "its true information; another optimum of this LP may understate its own."
        )

    # Building

    def _list_signals(self, request: Request) -> list[Channel]:
        """Every combination of the parts' signals, since it matters here which of them are sent as one."""
        (channel,) = super()._list_signals(request)
        if not channel.parts:
            return [channel]
        counts = [len(part.signals) for part in channel.parts]
        self._check_size(request, [math.prod(counts)], 0)
        told = {
            agent: actions[picks]
            for part, picks in zip(channel.parts, grid(counts).T)
            for agent, actions in zip(part.agents, part.signals.T)
        }
        return [replace(channel, signals=np.stack([told[agent] for agent in channel.agents], axis=1), parts=())]

    def set_aim(self, family: Family, scaled_value: Any) -> None:
        self.information = self.variables(SIGNAL_INFORMATION, [(label,) for label in self.signal_labels[0]])
        self.rows(TANGENT)
        if self._cap == 0:  # Tangents would only approach this.
            first, *others = np.flatnonzero(self._prior).tolist()
            for label, sent in zip(self.signal_labels[0], self.signal[0]):
                for state in others:
                    same = linear([(1.0, sent[state]), (-1.0, sent[first])]) == 0
                    self.rows(UNINFORMATIVE)[label, self.game.states[state]] = same
        if self._payoff is not None:
            unit = self.numbers.unit
            charges = [(weight / unit, variable) for weight, variable in self.expected_at(self._payoff)]
            scaled_value = linear(self.payoff_terms() + charges, _mean(self._payoff) / unit)
        super().set_aim(NET_UTILITY, scaled_value)
        for (name, side), formula in self._bounded_formulas().items():  # Terms cannot hold the constant.
            room = coefficient(getattr(self.game.outcomes[name], side) - _mean(formula))
            mean = linear(self.expected_at(formula))
            self.rows(BOUND)[name, side] = mean >= room if side == "at_least" else mean <= room

    def _bounded_formulas(self) -> dict[tuple[str, str], PosteriorFormula]:
        keys = self.rows(BOUND).keys() if BOUND.name in self.families else ()
        return {key: formula for key in keys if (formula := self.game.outcomes[key[0]].posterior) is not None}

    def expected_at(self, formula: PosteriorFormula) -> Terms:
        """The part of the expectation that a scheme can change."""
        return [(formula.parts.information, variable) for variable in self.information]

    @building()
    def _add_tangents(self, probabilities: Array, signals: Array) -> None:
        """Add these signals' tangents at their posteriors, under probabilities that are all positive."""
        rows, slopes = self.rows(TANGENT), self._prior * log_ratios(self._prior, probabilities)
        for signal in signals.tolist():
            terms = [*total([self.information[signal]]), *zip((-slopes[signal]).tolist(), self.signal[0][signal])]
            rows[self.signal_labels[0][signal], len(rows) + 1] = linear(terms) >= 0

    # Solving

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        """Yield the best valid point so far, with the duals and the bound of the last LP."""
        best: Optimum | None = None
        silence, size = self._silence(), abs(live.unit) * self._stake(live)
        upper, gap, idle = math.inf, math.inf, 0
        for done in range(MOST_ROUNDS + 1):
            try:
                relaxed = live.solve()
            except SolveError as error:
                if best is None or isinstance(error, TimeLimitError):
                    raise
                yield Iterate(replace(best, duals=None), upper)  # Nearly parallel tangents can defeat a solver.
                return
            upper, reading = min(upper, relaxed.objective + relaxed.error), Reading.of(live, relaxed)
            vertex = distributions(reading.values(self.signal[0]).T, NOISE).T
            mixtures = [self._within_cap(vertex, silent) for silent in (None, *silence)]
            best = self._best(live, relaxed, best, [*silence, *mixtures])
            if best is not None:
                yield Iterate(replace(best, duals=relaxed.duals), upper)
                left = abs(live.unit) * (live.problem.objective(best.point) - live.problem.objective(relaxed.point))
                idle, gap = (0, left) if left < 0.9 * gap else (idle + 1, gap)
                if left <= (GAP if idle else SLACK) * size or idle > MOST_IDLE_ROUNDS or done == MOST_ROUNDS:
                    return
            disobeyed = self.separate_exactly(reading)
            idle = 0 if disobeyed else idle
            if not done and (smooth := self._smooth(live)) is not None:
                centre = central_point(smooth, live.solver.seconds_left)
                self._add_tangents(centre, np.arange(len(centre)))
                self._add_tight_rows(smooth, centre)
                found = self._best(live, relaxed, None, [self._purified(live, relaxed, smooth, centre)])
                best = min(filter(None, (best, found)), key=lambda own: live.problem.objective(own.point), default=None)
                if best is not None:
                    yield Iterate(best, upper)
            elif not disobeyed or best is None or done > MOST_IDLE_ROUNDS:
                self._cut_off(reading, vertex, best)
            if not live.sync():
                break
        if best is None:
            raise SolveError("no scheme was found within the cap on information, which leaves next to no room")

    def _cut_off(self, reading: Reading, vertex: Array, best: Optimum | None) -> None:
        """Add tangents for the signals whose information the LP understates: at the vertex, and part of the way."""
        charged = reading.values(self.information)
        understated = np.flatnonzero(information_by_signal(self._prior, vertex) > charged + NOISE)
        between = [] if best is None else [vertex + replace(reading, point=best.point).values(self.signal[0])]
        for scheme in (vertex, *between):  # A posterior that rules a state out has no tangent.
            self._add_tangents(scheme + SLACK * (scheme @ self._prior)[:, None], understated)

    def _stake(self, live: LiveModel) -> float:
        """How much the actions matter to the objective, in the solver's units."""
        costs = live.problem.cost[live.columns(self.signal[0].flat)].reshape(self.signal[0].shape)
        return float(np.abs(costs).max(axis=0).sum()) or 1.0

    def _silence(self) -> list[Array]:
        """The scheme that always sends the sender's favourite among the signals obeyed at the prior, if any is."""
        numbers, channel, always = scaled(self.game), self.channels[0], np.ones(self.signal[0].shape)
        losses = [numbers.shortfalls(*agent, told, always) for agent, told in zip(channel.agents, channel.signals.T)]
        if not len(obeyed := np.flatnonzero(np.hstack(losses).max(axis=1) <= SUM_ROUNDING)):
            return []
        chosen = obeyed[(numbers.sender_values(channel.signals[obeyed]) @ self._prior).argmax()]
        return [always * (np.arange(len(always)) == chosen)[:, None]]

    def _within_cap(self, probabilities: Array, silent: Array | None = None) -> Array:
        """Mix in enough of a scheme that tells nothing, by default one that sends each signal as often as this does.

        Information is convex, so it falls at least in proportion.
        """
        information, cap = information_by_signal(self._prior, probabilities).sum(), max(self._cap, 0)
        if information <= cap + LAST_BITS:
            return probabilities
        silent = (probabilities @ self._prior)[:, None] if silent is None else silent
        return silent + (probabilities - silent) * cap / information

    def _purified(self, live: LiveModel, relaxed: Optimum, smooth: SmoothProgram, centre: Array) -> Array:
        """An interior point, solved again without the signals that only the barrier keeps, if that loses nothing."""
        possible = scaled(self.game).reference > 0
        largest, target = centre[:, possible].max(axis=1), smooth.value(centre) - SINGULAR * self._stake(live)
        for trace in (DRIFT, TIGHT):
            sent, kept = largest > trace, np.zeros(centre.shape)
            kept[sent] = centre if sent.all() else central_point(smooth.among(sent), live.solver.seconds_left)
            kept[:, ~possible] = (np.arange(len(kept)) == (kept @ self._prior).argmax())[:, None]
            kept = self._within_cap(distributions(kept.T, NOISE).T)
            if smooth.value(kept) >= target and self._best(live, relaxed, None, [kept]) is not None:
                return kept
        return self._within_cap(distributions((centre * (largest > SLACK)[:, None]).T).T)

    def _best(self, live: LiveModel, relaxed: Optimum, best: Optimum | None, schemes: list[Array]) -> Optimum | None:
        """The best of `best` and those schemes that meet every row, when charged their true information."""
        problem = live.problem
        signal_columns, information_columns = live.columns(self.signal[0].flat), live.columns(self.information)
        for scheme in schemes:
            point, information = relaxed.point.copy(), information_by_signal(self._prior, scheme)
            point[signal_columns], point[information_columns] = scheme.ravel(), information
            if best is not None and problem.objective(point) >= problem.objective(best.point):
                continue
            if residuals(problem, Answer(point, None)).primal > TIGHT or self._broken_rows(0, scheme):
                continue
            # A vertex must not win by what the solver's tolerance allows it.
            if best is None or is_feasible(self._scheme(scheme)):
                best = replace(relaxed, point=point, objective=live.offset + live.unit * problem.objective(point))
        return best

    def _deciding_rows(self, signal: int) -> list[Incentive]:
        """Obedience rows that imply all of the signal's: the facets of its cell if they are known."""
        channel = self.channels[0]
        if channel.cells and (facets := channel.cells.usable[signal].facets) is not None:
            return [Incentive(signal, *facet) for facet in facets]
        return [
            Incentive(signal, agent, rival)
            for agent, (receiver, _) in enumerate(channel.agents)
            for rival in range(self.numbers.action_counts[receiver])
            if rival != channel.signals[signal, agent]
        ]

    def _smooth(self, live: LiveModel) -> SmoothProgram | None:
        """The program with the true information in place of tangents, or None if it is too large or has no interior.

        The objective and the rows that join signals are read from the model, so they include a user's own.
        """
        numbers, channel, problem = scaled(self.game), self.channels[0], live.problem
        signals, states = self.signal[0].shape
        each = max(len(self._deciding_rows(signal)) for signal in range(signals if channel.cells else 1))
        if self._cap <= 0 or signals * (each + 1) * max(each, states) > MOST_BLOCK_ENTRIES:
            return None
        obedience = np.zeros((signals, each, states))
        for signal, actions in enumerate(channel.signals):
            live.solver.seconds_left()
            for place, (_, agent, rival) in enumerate(self._deciding_rows(signal)):
                obedience[signal, place] = numbers.advantage(*channel.agents[agent], actions[agent], rival)
        sizes = np.abs(obedience).sum(axis=2, keepdims=True)
        # An empty row would leave no interior, so it says only that the signal's probability is positive.
        obedience = np.where(sizes > 0, obedience / np.where(sizes > 0, sizes, 1), numbers.reference)

        if len(shared := list(islice(self._shared_rows(live), MOST_SHARED_ROWS + 1))) > MOST_SHARED_ROWS:
            return None
        cost = max(float(problem.cost[live.columns(self.information)].min()), 0.0)
        size = max(self._stake(live), cost)
        return SmoothProgram(
            prior=self._prior,
            weights=np.where(numbers.reference > 0, numbers.reference, 1 / states),
            payoff=-problem.cost[live.columns(self.signal[0].flat)].reshape(signals, states) / size,
            cost=cost / size,
            obedience=obedience,
            rows=np.array([row for row, _ in shared]).reshape(-1, signals, states),
            sides=np.array([side for _, side in shared]),
            cap=self._cap * (1 - SINGULAR),
        )

    def _shared_rows(self, live: LiveModel) -> Iterator[tuple[Array, float]]:
        """The bounds on outcomes and a user's rows that hold only the signals' variables, as `row · signal ≥ side`."""
        rows, columns = live.problem.rows, live.columns(self.signal[0].flat)
        for place, constraint in enumerate(live.constraints):
            if (name := constraint.parent_component().name) in self.families and name != BOUND.name:
                continue
            own, dense = slice(*rows.starts[place : place + 2]), np.zeros(live.problem.width)
            dense[rows.columns[own]] = rows.coefficients[own]
            if dense.any() and not np.delete(dense, columns).any():
                row = dense[columns].reshape(self.signal[0].shape)
                size = np.abs(row).max(axis=0).sum()
                sides = ((1, rows.lower[place]), (-1, rows.upper[place]))
                yield from ((sign * row / size, sign * side / size) for sign, side in sides if math.isfinite(side))

    @building()
    def _add_tight_rows(self, smooth: SmoothProgram, centre: Array) -> None:
        """Add the obedience rows that bind at the interior point, to spare the LP the rounds that would find them."""
        leads = np.einsum("srt,st->sr", smooth.obedience, centre) / centre.max(axis=1, keepdims=True)
        for signal, own in enumerate(leads):
            for row, lead in zip(self._deciding_rows(signal), own):
                if lead < COARSE and row not in self._present[0]:
                    self._add_obedience(0, row)

    # Reading

    def read(self, reading: Reading) -> Scheme:
        """The scheme as it stands: its small probabilities are no noise, and clearing them would add information."""
        return self._scheme(reading.values(self.signal[0]))

    def _scheme(self, probabilities: Array) -> Scheme:
        channel = self.channels[0]
        told = self.numbers.by_receiver(channel.signals) if self.public else [channel.signals]
        return scheme_from_marginals(self.game, told, [probabilities], self.public)

    def state_prices(self, reading: Reading) -> Array | None:
        if self._cap == 0 or (prices := super().state_prices(reading)) is None:
            return None
        for key, formula in self._bounded_formulas().items():
            prices = prices - reading.prices([self.rows(BOUND)[key]]) * formula.parts.linear.astype(float)
        return prices if self._payoff is None else prices + self._payoff.parts.linear.astype(float)


def _is_convex(request: Request) -> bool:
    payoff = posterior_payoff(request.game)
    concave = payoff is None or (payoff.parts.rest is None and payoff.parts.information <= 0)
    return POSTERIOR_PAYOFF in request.features and concave and _cap(request.game) is not None


INFORMATION = Method(
    "information",
    ("persuasion", "public"),
    InformationProgram,
    Support(POLYTOPE.features - {CERTIFICATE, ALL_ROWS} | {POSTERIOR_PAYOFF}),
    fits=_is_convex,
)
