"""The persuasive polytope with short obedience rows, for utilities that are step functions of the state.

The objective and the other rows are those of `program`. Summing by parts turns an obedience row into

    Σ_θ T_θ(s) (d(θ) − d(θ − 1)) ≥ 0,    where T_θ(s) = Σ {μ_θ′ φ_θ′(s) : θ′ ≥ θ}

Here φ_θ(s) is the probability of the signal s in the state θ, μ is the prior, and T is the signal's tail. d is the lead
of the recommended action over a deviation, and is 0 before the first state. The row has a term only where d changes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import LAST_BITS

from ...language.game import scaled
from ...language.scaling import Scaled
from ...language.senders import AdditiveUtility
from ...policies.json_form import Json
from ...problems.features import CERTIFICATE
from ..families import Family
from ..method import Method
from ..program import Iterate
from ..reading import Reading
from ..request import Request
from ..sizes import MOST_COEFFICIENTS, MOST_EXACT_VARIABLES, MOST_VARIABLES
from .channels import TIE_PRUNING
from .families import OBEDIENCE
from .program import LAZY_FROM_ACTIONS, POLYTOPE, Incentive, PersuasionProgram

TAIL = Family(
    "tail",
    ("receiver", "signal", "state"),
    "The chance that a signal is sent and the state is this one or a later one, over the likeliest state's prior.",
    "tail[r, s, θ] ≥ 0",
    r"t^r_\theta(s) \geq 0",
)
RUNNING_SUM = Family(
    "running_sum",
    ("receiver", "signal", "state"),
    "A tail is the next one, at θ⁺, plus the states in between. There is one wherever an obedience row has a step.",
    "tail[r, s, θ] = tail[r, s, θ⁺] + Σ {prior(θ′) / max prior · signal[r, θ′, s] : θ ≤ θ′ < θ⁺}",
    r"t^r_\theta(s) = t^r_{\theta^+}(s) + \sum_{\theta \leq \theta' < \theta^+} "
    r"\frac{\mu_{\theta'}}{\max \mu} \, \varphi^r_{\theta'}(s)",
)
STEPPED_OBEDIENCE = replace(
    OBEDIENCE,
    name="stepped_obedience",
    meaning="Obedience over tails. Δ is the change since the state before, and in the first state the value itself.",
    text="max prior · Σ_θ tail[r, s, θ] · Δ(u_rk(s_k, θ) − u_rk(a, θ)) ≥ 0",
    latex=r"\max \mu \cdot \sum_\theta t^r_\theta(s) \, \Delta (u^r_k(s_k, \theta) - u^r_k(a, \theta)) \geq 0",
)

# Games that settle within this many rounds of ordinary rows are quicker without the sums.
ROUNDS_BEFORE_SUMS = 6
# The default needs this many states for each step of an action's gain, and no more than this many actions per state.
STATES_PER_STEP, ACTIONS_PER_STATE = 10, 2
# A running sum loses a state whose prior is less than this share of the largest, so the default avoids such games.
RAREST_STATE = 1e-7


def _steps(table: Array) -> Array:
    """The first entry and then each difference, along the last axis."""
    return np.diff(table, prepend=0)


def _without_rounding(steps: Array) -> Array:
    """Zero the steps that are only what rounding leaves of two equal gains. Gains span 1."""
    return steps if steps.dtype == object else np.where(np.abs(steps) > LAST_BITS, steps, 0.0)


class SteppedProgram(PersuasionProgram):
    """Starts with lazy rows. If they are slow to settle, states the rest at once over running sums.

    Separation goes on after that, so a row that a sum blurs, or that was left out, is still added state by state.
    """

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, "lazy")
        self.method = method
        self._states = np.flatnonzero(self.numbers.reference > 0)
        self._most_variables = MOST_EXACT_VARIABLES if request.proving else MOST_VARIABLES
        self._free_to_relabel = TIE_PRUNING.covers(request.features - {CERTIFICATE})  # Separation still goes on.
        self._summed = self._unsettled = False

    def separate(self, reading: Reading) -> None:
        self._unsettled = self.separate_exactly(reading)

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        for done, iterate in enumerate(super().iterates(live), 1):
            yield iterate
            if done == ROUNDS_BEFORE_SUMS and self._unsettled and not self._summed and self._sums_fit():
                self._add_sums(live.solver)
                _prefer_interior_point(live)

    def _sums_fit(self) -> bool:
        numbers, tails, coefficients = scaled(self.game), 0, 0
        for channel, variables in zip(self.channels, self.signal):
            steps = (_without_rounding(_steps(numbers.gains[r][k][:, self._states])) for r, k in channel.agents)
            tails += variables.size
            coefficients += 3 * variables.size + 2 * len(variables) * sum(map(np.count_nonzero, steps))
        return self.model.nvariables() + tails <= self._most_variables and coefficients <= MOST_COEFFICIENTS

    @building()
    def _add_sums(self, solver: Solver) -> None:
        self._summed, numbers = True, self.numbers
        self.reductions.append(
            "Most obedience rows are stated over running sums of each signal's chances, with a term only where the "
            "difference of two utilities changes from one state to the next."
        )
        for place, channel in enumerate(self.channels):
            told_steps = [_steps(numbers.gains[r][k][:, self._states]) for r, k in channel.agents]
            rival_steps = told_steps
            if numbers.margins is not None:
                margins = (_steps(numbers.margins[r][k][self._states]) for r, k in channel.agents)
                rival_steps = [gains + margin for gains, margin in zip(told_steps, margins)]
            wanted = [self._deviations_to_state(*agent) for agent in channel.agents]
            for signal, actions in enumerate(channel.signals.tolist()):
                solver.seconds_left()
                rows = [
                    row
                    for agent, told in enumerate(actions)
                    for other in np.flatnonzero(wanted[agent][told]).tolist()
                    if (row := Incentive(signal, agent, other)) not in self._present[place]
                ]
                if rows:
                    leads = [told_steps[agent][actions[agent]] - rival_steps[agent][other] for _, agent, other in rows]
                    self._add_signal(place, rows, _without_rounding(np.array(leads)))

    def _deviations_to_state(self, receiver: int, type_: int) -> Array:
        """Which deviations get a row over tails, as a mask [told, rival].

        Where ties may be pruned, one that the sender prefers in every state gets none: the sender would recommend it
        itself.
        """
        sender = scaled(self.game).sender
        wanted = ~np.eye(self.numbers.action_counts[receiver], dtype=bool)
        if self._free_to_relabel and isinstance(sender, AdditiveUtility):
            shares = sender.shares[receiver]
            table = shares[type_ % len(shares)]
            no_worse = np.array([(table >= row).all(axis=1) for row in table])
            wanted &= no_worse.T | ~no_worse
        return wanted

    def _add_signal(self, place: int, rows: list[Incentive], leads: Array) -> None:
        """Add one signal's rows, given the steps [row, state] of their leads."""
        owners, columns = np.nonzero(leads)
        if not len(columns):
            return
        tails = self._add_tails(place, rows[0].signal, np.unique(columns).tolist())
        weights = leads[owners, columns] * self.numbers.reference.max()
        obedience = self.rows(STEPPED_OBEDIENCE)
        for owner, terms in groupby(zip(owners.tolist(), weights.tolist(), tails[columns]), lambda term: term[0]):
            obedience[self._obedience_key(place, rows[owner])] = linear(term[1:] for term in terms) >= 0

    def _add_tails(self, place: int, signal: int, starts: list[int]) -> Array:
        """Add the signal's tail at each state in `starts`. Returns them by state, with None elsewhere."""
        reference, tails = self.numbers.reference[self._states], np.full(len(self._states), None)
        owner = "everybody" if self.public else self.game.receivers[place].name
        keys = [(owner, self.signal_labels[place][signal], self.game.states[state]) for state in self._states[starts]]
        tails[starts] = self.variables(TAIL, keys)
        probabilities = list(zip((-reference / reference.max()).tolist(), self.signal[place][signal, self._states]))
        sums = self.rows(RUNNING_SUM)
        for key, (start, stop) in zip(keys, pairwise([*starts, len(tails)])):
            later = [(-1.0, tails[stop])] if stop < len(tails) else []
            sums[key] = linear([(1.0, tails[start]), *later, *probabilities[start:stop]]) == 0
        return tails

    def _obedience_weights(self, reading: Reading) -> list[Json]:
        """Add up each row's duals, since it may be in the model in both forms, which weigh the same."""
        weights: dict[tuple[str, ...], Fraction] = defaultdict(Fraction)
        for family in (OBEDIENCE, STEPPED_OBEDIENCE):
            for entry in self.weights(family, reading):
                weights[tuple(str(entry[axis]) for axis in family.axes)] += Fraction(str(entry["weight"]))
        return [{**dict(zip(OBEDIENCE.axes, key)), "weight": str(weight)} for key, weight in weights.items()]


def _prefer_interior_point(live: LiveModel) -> None:
    """Switch HiGHS to interior point, unless the user's options say otherwise.

    Chains of sums take simplex several times as long, though their columns are short.
    """
    if live.backend.name == "highs" and not live.problem.quadratic:
        live.backend = type(live.backend)(live.problem, {"solver": "ipm", **live.backend.options})


def _few_steps(numbers: Scaled, gains: Array) -> bool:
    """Whether a receiver with these gains [type, action, state] has one type, many actions and few steps."""
    gains = gains[:, :, numbers.reference > 0]
    types, actions, states = gains.shape
    if types > 1 or not LAZY_FROM_ACTIONS <= actions <= ACTIONS_PER_STATE * states:
        return False
    return bool(STATES_PER_STEP * np.count_nonzero(_without_rounding(np.diff(gains))) <= gains.size)


def _suits(request: Request) -> bool:
    numbers = scaled(request.game)
    apart = len(numbers.gains) == 1 or (not request.concept.public and isinstance(numbers.sender, AdditiveUtility))
    if request.open_ended or not apart or not all(_few_steps(numbers, gains) for gains in numbers.gains):
        return False
    weights = numbers.reference[numbers.reference > 0]
    return bool(weights.min() >= RAREST_STATE * weights.max())


STEPS = Method("steps", ("persuasion", "public"), SteppedProgram, POLYTOPE, suits=_suits)
