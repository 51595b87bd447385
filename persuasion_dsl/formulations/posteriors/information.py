"""The persuasive polytope, with a cost or a cap on the information that the signals carry.

The rows are those of `signals/program`, for one channel. The mutual information of state and signal is Σ_s h(s), with

    h(s) = Σ_θ μ_θ φ_θ(s) log(p_θ(s) / μ_θ) ≥ Σ_θ μ_θ φ_θ(s) log(p_θ / μ_θ)    for every posterior p        tangent

where p(s) is the signal's own posterior. Merging two signals adds no information, so one signal for each recommendation
is still enough. Any set of tangents gives an LP whose value is a true bound, and the tangents at the optimum's own
posteriors make that bound exact. `information_path` finds those. The LP is flat along them, so its vertex need not be
a good scheme: the answer is the best point that meets every row when it is charged its true information.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from persuasion_solvers.errors import InfeasibleError, SolveError, TimeLimitError
from persuasion_solvers.expressions import building, coefficient, linear
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.problem import Answer, Array, residuals
from persuasion_solvers.tolerances import COARSE, GAP, NOISE, SINGULAR, SLACK, SUM_ROUNDING, TIGHT

from ...language.arrays import grid
from ...language.game import Game, bounded_outcomes, posterior_payoff, scaled
from ...language.posteriors import PosteriorFormula
from ...policies import Scheme
from ...policies.probabilities import distributions
from ...policies.scheme import scheme_from_marginals
from ...problems.features import ALL_ROWS, CERTIFICATE, POSTERIOR_PAYOFF
from ...problems.support import Support
from ..families import Family
from ..method import Method
from ..program import BOUND, Iterate
from ..reading import Reading
from ..request import Request
from ..signals.channels import Channel
from ..signals.families import SENDER_UTILITY
from ..signals.program import POLYTOPE, Incentive, PersuasionProgram
from ..terms import Terms, total
from .information_path import SmoothProgram, central_point, information_by_signal, log_ratios

SIGNAL_INFORMATION = Family(
    "signal_information",
    ("signal",),
    "At least a signal's chance times the relative entropy of its posterior from the prior, in nats.",
    "signal_information[s] ≥ 0",
    r"h(s) \geq 0",
)
TANGENT = Family(
    "information_tangent",
    ("signal", "number"),
    "A signal's information is at least its tangent at a posterior p, with equality if p is the signal's own.",
    "signal_information[s] ≥ Σ_θ prior(θ) · signal[θ, s] · log(p(θ) / prior(θ))",
    r"h(s) \geq \sum_\theta \mu_\theta \, \varphi_\theta(s) \log (p_\theta / \mu_\theta)",
)
UNINFORMATIVE = Family(
    "uninformative",
    ("signal", "state"),
    "No information is allowed, so a signal is as likely in each state as in the first that can occur.",
    "signal[θ, s] = signal[θ₁, s]",
    r"\varphi_\theta(s) = \varphi_{\theta_1}(s)",
)
NET_UTILITY = replace(
    SENDER_UTILITY,
    meaning="The sender's expected utility when every type obeys, less the cost of the information.",
    text=f"{SENDER_UTILITY.text} − cost · Σ_s signal_information[s] + a constant",
    latex=SENDER_UTILITY.latex + r" - \kappa \sum_s h(s) + \text{constant}",
)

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
        self._lazy_rows = False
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
        best: Optimum | None = None
        centre, silence = None, self._silence()
        upper, gap, idle = math.inf, math.inf, 0
        for done in range(MOST_ROUNDS):
            try:
                relaxed = live.solve()
            except SolveError as error:
                if best is None or isinstance(error, TimeLimitError):
                    raise
                return  # Tangents that are nearly parallel can defeat a solver.
            upper = min(upper, relaxed.objective + relaxed.error)
            reading = Reading.of(live, relaxed)
            vertex = distributions(reading.values(self.signal[0]).T, NOISE).T
            tried = [vertex, *(self._within_cap(vertex, anchor) for anchor in silence), *silence]
            best = self._best(live, relaxed, best, tried)
            if best is not None:
                yield Iterate(replace(best, duals=relaxed.duals), upper)
                left = (upper - best.objective) / abs(live.unit) / self._size(live)
                if left <= SLACK:
                    return
                idle, gap = (0, left) if left < 0.9 * gap else (idle + 1, gap)
            if self.separate_exactly(reading):
                idle = 0
            if not done and (smooth := self._smooth(live)) is not None:
                centre = central_point(smooth, live.solver.seconds_left)
                self._add_tangents(centre, np.arange(len(centre)))
                self._add_tight_rows(smooth, centre)
                live.sync()
                best = self._best(live, relaxed, best, [self._without_traces(centre)])
                if best is not None:
                    yield Iterate(best, upper)
                continue
            if not idle and live.sync() and centre is not None:
                continue
            if idle > MOST_IDLE_ROUNDS or (centre is not None and gap <= GAP):
                break
            understated = information_by_signal(self._prior, vertex) > reading.values(self.information) + NOISE
            # A posterior that rules a state out has no tangent.
            nearby = vertex + TIGHT * (vertex @ self._prior)[:, None] * (1 if centre is None else 1)
            self._add_tangents(nearby, np.flatnonzero(understated))
            live.sync()
            if live.problem.rows.lower.size == len(relaxed.duals if relaxed.duals is not None else ()):
                break
        if best is None:
            raise SolveError("no scheme was found within the cap on information, which leaves next to no room")

    def _size(self, live: LiveModel) -> float:
        """How much the scheme matters to the objective, in the solver's units."""
        return (
            float(
                np.abs(live.problem.cost[live.columns(self.signal[0].flat)])
                .reshape(self.signal[0].shape)
                .max(axis=0)
                .sum()
            )
            or 1.0
        )

    def _silence(self) -> list[Array]:
        """The scheme that always sends the sender's favourite among the signals obeyed at the prior, if there is one."""
        numbers, channel, always = scaled(self.game), self.channels[0], np.ones(self.signal[0].shape)
        losses = [numbers.shortfalls(*agent, told, always) for agent, told in zip(channel.agents, channel.signals.T)]
        if not len(obeyed := np.flatnonzero(np.hstack(losses).max(axis=1) <= SUM_ROUNDING)):
            return []
        chosen = obeyed[(numbers.sender_values(channel.signals[obeyed]) @ self._prior).argmax()]
        return [always * (np.arange(len(always)) == chosen)[:, None]]

    def _within_cap(self, probabilities: Array, silent: Array) -> Array:
        """Mix in enough of a scheme that tells nothing. Information is convex, so it falls at least in proportion."""
        information = information_by_signal(self._prior, probabilities).sum()
        share = max(self._cap, 0) / information if information > max(self._cap, 0) + SUM_ROUNDING else 1.0
        return share * probabilities + (1 - share) * silent

    def _without_traces(self, centre: Array) -> Array:
        """An interior point without the signals that only the barrier keeps alive."""
        possible = scaled(self.game).reference > 0
        kept = centre * (centre[:, possible].max(axis=1, keepdims=True) > GAP)
        kept[:, ~possible] = (np.arange(len(kept)) == (kept @ self._prior).argmax())[:, None]
        kept = distributions(kept.T, NOISE).T
        return self._within_cap(kept, (kept @ self._prior)[:, None])

    def _best(self, live: LiveModel, relaxed: Optimum, best: Optimum | None, schemes: list[Array]) -> Optimum | None:
        """The best of `best` and those schemes that meet every row, when charged their true information."""
        signal_columns, information_columns = live.columns(self.signal[0].flat), live.columns(self.information)
        for probabilities in schemes:
            point, information = relaxed.point.copy(), information_by_signal(self._prior, probabilities)
            point[signal_columns], point[information_columns] = probabilities.ravel(), information
            objective = live.offset + live.unit * live.problem.objective(point)
            if best is not None and live.problem.objective(point) >= live.problem.objective(best.point):
                continue
            missed = residuals(live.problem, Answer(point, None)).primal
            if (
                missed <= TIGHT
                and information.sum() <= self._cap + SUM_ROUNDING
                and not self._broken_rows(0, probabilities)
            ):
                best = replace(relaxed, point=point, objective=objective)
        return best

    def _rivals_of(self, signal: int) -> list[Incentive]:
        channel = self.channels[0]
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
        (signals, states), each = self.signal[0].shape, self._rivals(channel.agents)
        if self._cap <= 0 or signals * (each + 1) * max(each, states) > MOST_BLOCK_ENTRIES:
            return None
        obedience = np.zeros((signals, each, states))
        for signal, actions in enumerate(channel.signals):
            live.solver.seconds_left()
            for place, (_, agent, rival) in enumerate(self._rivals_of(signal)):
                obedience[signal, place] = numbers.advantage(*channel.agents[agent], actions[agent], rival)
        sizes = np.abs(obedience).sum(axis=2, keepdims=True)
        obedience = np.where(sizes > 0, obedience / np.where(sizes > 0, sizes, 1), numbers.reference)

        columns, rows, sides = live.columns(self.signal[0].flat), [], []
        for place, row in enumerate(live.constraints):
            if (name := row.parent_component().name) == BOUND.name or name not in self.families:
                own, dense = slice(*problem.rows.starts[place : place + 2]), np.zeros(problem.width)
                dense[problem.rows.columns[own]] = problem.rows.coefficients[own]
                if dense.any() and not np.delete(dense, columns).any():
                    size = np.abs(dense[columns]).reshape(signals, states).max(axis=0).sum()
                    for sign, side in ((1, problem.rows.lower[place]), (-1, problem.rows.upper[place])):
                        if math.isfinite(side):
                            rows.append(sign * dense[columns] / size)
                            sides.append(sign * side / size)
            if len(rows) > MOST_SHARED_ROWS:
                return None
        cost = max(float(problem.cost[live.columns(self.information)].min()), 0.0)
        size = max(self._size(live), cost)
        return SmoothProgram(
            prior=self._prior,
            weights=np.where(numbers.reference > 0, numbers.reference, 1 / states),
            payoff=-problem.cost[columns].reshape(signals, states) / size,
            cost=cost / size,
            obedience=obedience,
            rows=np.array(rows).reshape(-1, signals, states),
            sides=np.array(sides),
            cap=self._cap * (1 - SINGULAR),
        )

    @building()
    def _add_tight_rows(self, smooth: SmoothProgram, centre: Array) -> None:
        """Add the obedience rows that bind at the interior point, to spare the LP the rounds that would find them."""
        leads = np.einsum("srt,st->sr", smooth.obedience, centre) / centre.max(axis=1, keepdims=True)
        for signal, own in enumerate(leads):
            for row, lead in zip(self._rivals_of(signal), own):
                if lead < COARSE and row not in self._present[0]:
                    self._add_obedience(0, row)

    # Reading

    def read(self, reading: Reading) -> Scheme:
        """The scheme as it stands: its small probabilities are no noise, and clearing them would add information."""
        channel = self.channels[0]
        told = self.numbers.by_receiver(channel.signals) if self.public else [channel.signals]
        return scheme_from_marginals(self.game, told, [reading.values(self.signal[0])], self.public)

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
