"""Private signals to receivers who are alike. A tally c says how many of each group hear each signal.

    maximise    Σ_θ μ_θ Σ_c q_θ(c) E[f_θ(how many act) | c]
    subject to  Σ_c q_θ(c) = 1                                           total
                Σ_c c_gs q_θ(c) = n_g φ_θ(g, s)                          marginal
                Σ_θ μ_θ φ_θ(g, s) (u_gk(s_k, θ) − u_gk(a, θ)) ≥ 0        obedience, for each type k and action a

q_θ(c) ≥ 0 is the probability of a tally in the state θ, and φ_θ(g, s) that a given one of the n_g members of the group
g hears s, which recommends s_k to the type k. μ is the prior, f the sender's utility and u a type's.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from persuasion_solvers.couplings import Draw, caratheodory
from persuasion_solvers.expressions import linear
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ...language.game import scaled
from ...language.senders import AdditiveUtility
from ...language.symmetry import alike_groups
from ...language.type_counts import count_distribution, list_tallies, tally_count
from ...policies import Scheme
from ...policies.probabilities import distributions
from ...policies.scheme import scheme_from_draws
from ...problems.features import PRIVATE_SIGNALS
from ..families import Family
from ..menus.program import SMALL_JOINT
from ..method import Method
from ..reading import Reading
from ..request import Request
from ..signals.channels import usable_signals
from ..signals.families import OBEDIENCE, SIGNAL
from ..sizes import ASK_FOR_TYPES, check_size
from ..terms import Terms, paired, total
from .base import CountingProgram, can_be_counted, counting
from .tallies import rotations, tally_label

DRAW = Family(
    "draw",
    ("state", "tally"),
    "The chance, in a state, that so many receivers hear each signal. Who hears which is then drawn by lot.",
    "draw[θ, c] ≥ 0",
    r"\phi_\theta(c) \geq 0",
)
TOTAL = Family(
    "total", ("state",), "In each state one tally is drawn.", "Σ_c draw[θ, c] = 1", r"\sum_c \phi_\theta(c) = 1"
)
MARGINAL = Family(
    "marginal",
    ("receiver", "state", "signal"),
    "Each of a group's n members hears a signal as often as the expected share of them who hear it.",
    "Σ_c c(r, s) · draw[θ, c] = n_r · signal[r, θ, s]",
    r"\sum_c c_{r,s} \, \phi_\theta(c) = n_r \, \varphi^r_\theta(s)",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility. Among those who hear one signal, the number who act is binomial.",
    "Σ_θ prior(θ) Σ_c draw[θ, c] · E[f_θ(how many act) | c]",
    r"\sum_\theta \mu_\theta \sum_c \phi_\theta(c) \, \mathrm{E}[f_\theta(|R|) \mid c]",
)
# With one type each, the menus' programs need a few variables for each receiver, and no list of draws.
DRAWS_PER_RECEIVER = 10


def _averaging(probability: Array) -> Callable[[Array, int], Array]:
    """A function that averages values [how many others act, state] over more members, who act with this probability."""
    if not probability.any():
        return lambda values, members: values[: len(values) - members]
    if (probability == 1).all():
        return lambda values, members: values[members:]

    @cache
    def binomial(members: int) -> Array:
        return count_distribution([np.column_stack([1 - probability, probability])], [members])

    return lambda values, members: (sliding_window_view(values, members + 1, axis=0) * binomial(members)).sum(axis=2)


def tally_values(
    by_count: Array, sizes: Sequence[int], acting: Sequence[Array], check_time: Callable[[], object]
) -> tuple[Array, Array]:
    """Every tally, and its value by state. Who hears a signal acts with probability acting[group][signal, state].

    Members are averaged out one at a time, so tallies that start alike share that work.
    """
    tables, places = [by_count], list[int]()
    for size, probabilities in zip(sizes, acting):
        # The last signals are met most often, and one whose action is certain costs only a slice.
        order = np.argsort([not row.any() or (row == 1).all() for row in probabilities], kind="stable")
        places += (len(places) + np.argsort(order)).tolist()
        *others, last = (_averaging(probabilities[signal]) for signal in order)
        partial = [(table, size) for table in tables]
        for averaged in others:
            longer = []
            for table, left in partial:
                check_time()
                longer.append((table, left))
                for fewer in reversed(range(left)):
                    longer.append((averaged(longer[-1][0], 1), fewer))
            partial = longer
        tables = [last(table, left) for table, left in partial]
    return list_tallies(sizes, [len(of_group) for of_group in acting])[:, places], np.concatenate(tables)


class CountedSignals(CountingProgram):
    """The program above."""

    name, title = "persuasion", "the persuasive polytope (private signals)"

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method)
        channels, states = usable_signals(request), self.game.states
        self.told = [channels[group[0]].signals for group in self.groups]  # [group][signal, type] -> action
        sizes, signal_counts = [len(group) for group in self.groups], [len(signals) for signals in self.told]
        count = tally_count(sizes, signal_counts) * len(states)
        advice = f"use {ASK_FOR_TYPES}, which is the program 'menus'; or fewer receivers or types"
        check_size(count, count * sum(signal_counts), advice)
        acting = [self._acting(group[0], told) for group, told in zip(self.groups, self.told)]
        self.tallies, self.values = tally_values(self.by_count, sizes, acting, request.solver.seconds_left)
        self._group_starts = np.cumsum(signal_counts)[:-1]

        keys = [(state, label) for label in map(tally_label, self.tallies.tolist()) for state in states]
        self.draw = self.variables(DRAW, keys).reshape(len(self.tallies), len(states))
        for state, column in zip(states, self.draw.T):
            self.rows(TOTAL)[state,] = linear(total(column)) == 1
        label = self.labels("signal")
        names = [
            [label([player.actions[action] for action in row]) for row in told.tolist()]
            for player, told in zip(self.players, self.told)
        ]
        self.signal = []  # [group][signal, state]
        for place, counts in enumerate(np.split(self.tallies, self._group_starts, axis=1)):
            request.solver.seconds_left()
            self.signal.append(self._add_signals(place, names[place], counts))
        self.set_aim(SENDER_UTILITY, linear(paired(self.values * self.numbers.prior, self.draw)))
        self.explain_tallies("hear each signal", names)
        if any(len(channels[group[0]].signals) < channels[group[0]].possible for group in self.groups):
            self.reductions.append(
                "Any other signal is a best response for all types at no posterior, or ties with one that the sender "
                "likes at least as much."
            )

    def _acting(self, receiver: int, told: Array) -> Array:
        """The probability [signal, state] that a hearer acts.

        It is a ratio, so that a certainty is exactly 1 even if the types' probabilities add up to a little more.
        """
        probabilities = self.numbers.type_probabilities[receiver]
        acts, abstains = (told == 1) @ probabilities, (told == 0) @ probabilities
        return acts / (acts + abstains)

    def _add_signals(self, place: int, names: list[str], counts: Array) -> Array:
        group, player, states = self.groups[place], self.players[place], self.game.states
        keys = [(player.name, state, name) for name in names for state in states]
        signal = self.variables(SIGNAL, keys).reshape(len(names), len(states))
        obedience = self.rows(OBEDIENCE)
        for name, told, hearers, probabilities in zip(names, self.told[place].tolist(), counts.T, signal):
            for state, draws, probability in zip(states, self.draw.T, probabilities):
                terms = [*paired(hearers, draws), (-len(group), probability)]
                self.rows(MARGINAL)[player.name, state, name] = linear(terms) == 0
            for type_, action in enumerate(told):
                if (advantage := self.numbers.advantage(group[0], type_, action, 1 - action)).any():
                    key = (player.name, name, player.types[type_], player.actions[1 - action])
                    obedience[key] = linear(paired(advantage, probabilities)) >= 0
        return signal

    def expected(self, utility: AdditiveUtility) -> Terms:
        numbers, terms = self.numbers, []
        for group, told, signal in zip(self.groups, self.told, self.signal):
            terms += paired(len(group) * utility.from_receiver(group[0], told, numbers) * numbers.prior, signal)
        return terms

    def read(self, reading: Reading) -> Scheme:
        told = {receiver: signals for group, signals in zip(self.groups, self.told) for receiver in group}
        by_state = [
            self._named_draw(state, probabilities) for state, probabilities in enumerate(reading.values(self.draw).T)
        ]
        return scheme_from_draws(self.game, [told[receiver] for receiver in sorted(told)], by_state)

    def _named_draw(self, state: int, probabilities: Array) -> Draw:
        """Turn one state's distribution over tallies into a draw of a signal for each receiver."""
        if probabilities.dtype == object:
            drawn = np.flatnonzero(probabilities)
            probabilities = probabilities[drawn]
        else:  # An interior point spreads over every tally, and each would cost up to n rotations.
            points = np.column_stack([self.tallies / len(self.game.receivers), self.values[:, state].astype(float)])
            drawn, probabilities = caratheodory(points, probabilities)
            probabilities = distributions(probabilities, SLACK)
        parts = [
            (probability, rotations(self.groups, np.split(self.tallies[tally], self._group_starts)))
            for tally, probability in zip(drawn, probabilities.tolist())
            if probability
        ]
        weights = np.concatenate([Fraction(probability) * turned.probabilities for probability, turned in parts])
        return Draw(weights.astype(probabilities.dtype), np.vstack([turned.choices for _, turned in parts]))


def _suits(request: Request) -> bool:
    game, numbers = request.game, scaled(request.game)
    if 2 ** len(numbers.agents) <= SMALL_JOINT:
        return False
    draws = math.prod(len(group) + 1 for group in alike_groups(game))
    return numbers.profile_count > 1 or draws <= DRAWS_PER_RECEIVER * len(game.receivers)


SYMMETRIC = Method(
    "symmetric",
    ("persuasion",),
    CountedSignals,
    counting(PRIVATE_SIGNALS),
    fits=can_be_counted,
    suits=_suits,
)
