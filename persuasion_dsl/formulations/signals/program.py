"""The persuasive polytope, for private or public signals.

    maximise    Σ_θ μ_θ Σ_s q_θ(s) E_k f_θ(the actions that s recommends to the types k)
    subject to  Σ_t φ_θ(r, t) = 1                                        total
                Σ {q_θ(s) : s_r = t} = φ_θ(r, t)                         marginal
                Σ_θ μ_θ φ_θ(r, t) (u_rk(t_k, θ) − u_rk(a, θ)) ≥ 0        obedience, for each type k and action a

A signal t recommends the action t_k to each type k. In the state θ, φ_θ(r, t) ≥ 0 is the probability that receiver r
hears t, and q_θ(s) ≥ 0 that of the profile of signals s. μ is the prior, f the sender's utility and u a type's. With
public signals or one receiver, q is φ. With an additive sender the objective needs only φ, so all methods but
`enumerate` leave q out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ...language.arrays import Number, count_text, equal_places, grid
from ...language.game import scaled
from ...language.receivers import Profile
from ...language.senders import AdditiveUtility
from ...language.type_prior import Agent
from ...policies import Scheme
from ...policies.json_form import Json
from ...policies.probabilities import cleaned
from ...policies.scheme import scheme_from_marginals, tidy_scheme
from ...problems.features import CONSTRAINTS, GAME_DATA, PUBLIC_SIGNALS, SIGNALS, USES
from ...problems.support import Support
from ..method import Method
from ..program import Program
from ..reading import Reading
from ..request import Request
from ..sizes import ASK_FOR_TYPES, check_exact_size, check_size
from ..terms import Terms, paired, total
from .channels import Channel, every_signal, every_signal_count, refutations, usable_signals
from .families import JOINT, MARGINAL, OBEDIENCE, PUBLIC_SIGNAL, PUBLIC_TOTAL, SENDER_UTILITY, SIGNAL, TOTAL

# From this many actions, few of the obedience rows bind.
LAZY_FROM_ACTIONS = 8
ROWS_PER_SIGNAL_AND_ROUND = 4
# Past this many obedience rows, start from the facets of each signal's cell alone.
MOST_ROWS_IN_FULL = 500


class Incentive(NamedTuple):
    """One obedience row: after this signal, this agent of the channel does not prefer the rival action."""

    signal: int
    agent: int
    rival: int


class PersuasionProgram(Program):
    """The program above. `method` is enumerate (the textbook LP), prune, lazy or split.

    The last three drop the signals that are obeyed at no posterior.
    """

    iterates_are_feasible = False
    prices_from_totals = True

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method)
        game, self.public = request.game, request.concept.public
        self.name = self.concept.program
        self.title = f"the persuasive polytope ({self.concept.words})"
        several = len(game.receivers) > 1 and not self.public
        self._split = several and method != "enumerate" and _additive(request)
        self._needs_joint = several and not self._split
        lazy = method == "lazy" or (method != "enumerate" and _many_actions(request))
        self.on_demand = lazy and not request.complete

        self.channels = self._list_signals(request)
        first_rows = [self._first_rows(channel, request.complete) for channel in self.channels]
        counts = [len(channel.signals) for channel in self.channels]
        self._check_size(request, counts, sum(map(len, first_rows)))

        self._label = self.labels("signal")
        self._present: list[set[Incentive]] = [set() for _ in self.channels]
        self.signal_labels: list[list[str]] = []
        self.signal: list[Array] = []  # [channel][signal, state]
        self.rows(OBEDIENCE)
        for place, rows in enumerate(first_rows):
            request.solver.seconds_left()
            self._add_channel(place, rows)
        self.draws = grid(counts) if self._needs_joint else None  # [draw, receiver] -> signal
        self.joint = None if self.draws is None else self._add_joint(self.draws, request.solver)
        self.set_aim(SENDER_UTILITY, linear(self.payoff_terms()))
        self._explain()

    def _list_signals(self, request: Request) -> list[Channel]:
        game = self.game
        if self.method == "enumerate":
            groups = self.concept.agents_by_channel(game)
            counts = [every_signal_count(game, agents) for agents in groups]
            rows = sum(count * self._rivals(agents) for count, agents in zip(counts, groups))
            self._check_size(request, counts, rows)
            return [every_signal(game, agents) for agents in groups]
        if request.proving and len(game.states) <= 3:
            # Refuting a signal takes an LP, but with few states counting them takes none, so refuse early.
            quick = usable_signals(replace(request, proving=False, open_ended=True))
            self._check_size(request, [len(channel.signals) for channel in quick], 0)
        return usable_signals(request)

    def _rivals(self, agents: Sequence[Agent]) -> int:
        """How many obedience rows one signal has."""
        return sum(self.numbers.action_counts[receiver] - 1 for receiver, _ in agents)

    def _check_size(self, request: Request, signals: list[int], rows: int) -> None:
        states, draws = len(self.game.states), math.prod(signals) if self._needs_joint else 0
        if request.proving:
            check_exact_size(states * (draws or sum(signals)))
        advice = f"use {ASK_FOR_TYPES}, which is the program 'menus'; or fewer receivers or types"
        if self.method == "enumerate":
            advice = "leave out --method enumerate"
        check_size((sum(signals) + draws) * states, (rows + draws * len(signals)) * states, advice)

    def _first_rows(self, channel: Channel, complete: bool) -> list[Incentive]:
        """The obedience rows to start from: the facets of each cell, none, or all. May change `on_demand`."""
        cells = channel.cells.usable if channel.cells else []
        facets_known = bool(cells) and cells[0].facets is not None and self.method != "lazy"
        many = len(cells) * self._rivals(channel.agents) > MOST_ROWS_IN_FULL
        if facets_known and (self.on_demand or complete or many):
            # The facets of a cell imply its other rows. Separation still guards against rounding.
            self.on_demand = not complete
            return [Incentive(signal, *facet) for signal, cell in enumerate(cells) for facet in cell.facets or ()]
        if self.on_demand:
            return []
        return [
            Incentive(signal, agent, rival)
            for signal, actions in enumerate(channel.signals.tolist())
            for agent, (receiver, _) in enumerate(channel.agents)
            for rival in range(self.numbers.action_counts[receiver])
            if rival != actions[agent]
        ]

    def _add_channel(self, place: int, first_rows: list[Incentive]) -> None:
        game, channel = self.game, self.channels[place]
        names = [game.receivers[receiver].actions for receiver, _ in channel.agents]
        labels = [
            self._label([actions[action] for actions, action in zip(names, row)]) for row in channel.signals.tolist()
        ]
        owner = () if self.public else (game.receivers[place].name,)
        keys = [(*owner, state, signal) for signal in labels for state in game.states]
        variables = self.variables(PUBLIC_SIGNAL if self.public else SIGNAL, keys).reshape(len(labels), -1)
        self.signal_labels.append(labels)
        self.signal.append(variables)
        for state, column in zip(game.states, variables.T):
            self.rows(PUBLIC_TOTAL if self.public else TOTAL)[(*owner, state)] = linear(total(column)) == 1
        for row in first_rows:
            self._add_obedience(place, row)

    def _add_obedience(self, place: int, row: Incentive) -> None:
        channel = self.channels[place]
        receiver, type_ = channel.agents[row.agent]
        told = channel.signals[row.signal, row.agent]
        advantage = self.numbers.advantage(receiver, type_, told, row.rival).tolist()
        self._present[place].add(row)
        if any(advantage):
            lead = linear(zip(advantage, self.signal[place][row.signal]))
            self.model.obedience[self._obedience_key(place, row)] = lead >= 0

    def _obedience_key(self, place: int, row: Incentive) -> tuple[str, ...]:
        receiver, type_ = self.channels[place].agents[row.agent]
        player = self.game.receivers[receiver]
        return player.name, self.signal_labels[place][row.signal], player.types[type_], player.actions[row.rival]

    def _obedience_weights(self, reading: Reading) -> list[Json]:
        return self.weights(OBEDIENCE, reading)

    def _add_joint(self, draws: Array, solver: Solver) -> Array:
        states = self.game.states
        names = [[labels[signal] for labels, signal in zip(self.signal_labels, draw)] for draw in draws.tolist()]
        keys = [(state, *draw) for draw in names for state in states]
        joint = self.variables(JOINT, keys).reshape(len(draws), len(states))
        for receiver, player in enumerate(self.game.receivers):
            for signal, label in enumerate(self.signal_labels[receiver]):
                solver.seconds_left()
                sending = joint[draws[:, receiver] == signal]
                for state, name in enumerate(states):
                    terms = [*total(sending[:, state]), (-1.0, self.signal[receiver][signal, state])]
                    self.rows(MARGINAL)[player.name, name, label] = linear(terms) == 0
        return joint

    def payoff_terms(self, profile: Profile | Array | None = None) -> Terms:
        """The sender's scaled utility against one type profile, or against the prior."""
        numbers = self.numbers
        if self.draws is None and not self.public:
            assert isinstance(numbers.sender, AdditiveUtility)
            if profile is None:
                return self.expected(numbers.sender)
            terms = []
            for receiver, (channel, type_) in enumerate(zip(self.channels, profile)):
                values = numbers.sender.from_types(receiver, channel.signals)[:, type_]
                terms += paired(values * numbers.prior, self.signal[receiver])
            return terms
        plays, variables = self.channels[0].signals, self.signal[0]
        if self.draws is not None and self.joint is not None:
            plays = np.hstack([channel.signals[draw] for channel, draw in zip(self.channels, self.draws.T)])
            variables = self.joint
        if profile is None:
            return paired(numbers.sender_values(plays) * numbers.prior, variables)
        actions = plays[:, numbers.agents_in(profile)]
        return paired(numbers.sender.given(profile).values(actions) * numbers.prior, variables)

    def expected(self, utility: AdditiveUtility) -> Terms:
        numbers = self.numbers
        if self.public:
            return paired(utility.averaged(self.channels[0].signals, numbers) * numbers.prior, self.signal[0])
        terms = []
        for receiver, (channel, variables) in enumerate(zip(self.channels, self.signal)):
            terms += paired(utility.from_receiver(receiver, channel.signals, numbers) * numbers.prior, variables)
        return terms

    def _plays(self, receiver: int, type_: int, state: int, action: int) -> Array:
        """The variables whose sum is the probability that a type is told an action, in a state."""
        place, agent = (0, self.numbers.first_agent[receiver] + type_) if self.public else (receiver, type_)
        return self.signal[place][self.channels[place].signals[:, agent] == action, state]

    def prepare_for_user(self) -> None:
        self.add_conveniences(self._plays)

    def separate(self, reading: Reading) -> None:
        self.separate_exactly(reading)

    @building()
    def separate_exactly(self, reading: Reading) -> bool:
        """Add each signal's most violated obedience rows."""
        added = False
        for place, variables in enumerate(self.signal):
            for losses in self._broken_rows(place, reading.values(variables)).values():
                for _, row in sorted(losses, reverse=True)[:ROWS_PER_SIGNAL_AND_ROUND]:
                    self._add_obedience(place, row)
                    added = True
        return added

    def _broken_rows(self, place: int, probabilities: Array) -> dict[int, list[tuple[Number, Incentive]]]:
        """By signal, each missing row that is broken, and by how much. Fractions are held to a tolerance of 0."""
        channel, exact = self.channels[place], probabilities.dtype == object
        numbers = scaled(self.game, exact)
        sent = np.flatnonzero((probabilities > 0).any(axis=1))
        broken: dict[int, list[tuple[Number, Incentive]]] = {}
        for agent, (receiver, type_) in enumerate(channel.agents):
            told = channel.signals[sent, agent]
            losses = numbers.shortfalls(receiver, type_, told, probabilities[sent])
            for at, rival in np.argwhere(losses > 0).tolist():
                row = Incentive(int(sent[at]), agent, rival)
                tolerance = 0 if exact else SLACK * np.abs(numbers.advantage(receiver, type_, told[at], rival)).max()
                if losses[at, rival] > tolerance and row not in self._present[place]:
                    broken.setdefault(row.signal, []).append((losses[at, rival], row))
        return broken

    def read(self, reading: Reading) -> Scheme:
        recommendations = [channel.signals for channel in self.channels]
        if self.public:
            recommendations = self.numbers.by_receiver(recommendations[0])
        if self.draws is not None and self.joint is not None:
            return tidy_scheme(self.game, recommendations, self.draws, cleaned(reading.values(self.joint)))
        marginals = [cleaned(reading.values(variables)) for variables in self.signal]
        return scheme_from_marginals(self.game, recommendations, marginals, self.public)

    def certificate(self, reading: Reading) -> Json:
        obedience = [entry for row in self._obedience_weights(reading) if (entry := self._as_certified(row))]
        impossible = []
        for channel, player in zip(self.channels, self.game.receivers):
            owner = {} if self.public else {"receiver": player.name}
            impossible += [owner | refutation for refutation in refutations(self.game, channel)]
        apart = {"separate_types": True} if any(channel.parts for channel in self.channels) else {}
        return {"obedience": obedience, "impossible": impossible, **apart, **self.bound_weights(reading)}

    def _as_certified(self, row: Json) -> Json | None:
        """A row's weight, with its signal as the actions of its own part of the channel.

        Where a part repeats a signal, the weights on the first copy already bound it, and the others give None.
        """
        receiver = [player.name for player in self.game.receivers].index(str(row["receiver"]))
        place, actions = 0 if self.public else receiver, self._label.parts[str(row["signal"])]
        channel = self.channels[place]
        if not channel.parts:
            return row | {"signal": list(actions)}
        agent = Agent(receiver, self.game.receivers[receiver].types.index(str(row["type"])))
        part = next(part for part in channel.parts if agent in part.agents)
        if self.signal_labels[place].index(str(row["signal"])) >= len(part.signals):
            return None
        return row | {"signal": [action for own, action in zip(channel.agents, actions) if own in part.agents]}

    def _explain(self) -> None:
        for place, *_ in equal_places(id(channel.cells) for channel in self.channels):
            channel = self.channels[place]
            if channel.cells is None or len(channel.signals) == channel.possible:
                continue
            whom = "" if len(self.channels) == 1 else f" for {self.game.receivers[place].name} and any receiver like it"
            ties = ", or ties with a signal that the sender likes at least as much" if channel.cells.dominated else ""
            self.reductions.append(
                f"{len(channel.signals):,} of {count_text(channel.possible)} signals "
                f"{'are kept' if ties else 'can occur'}{whom}. "
                f"Each of the others is a best response for all types at no posterior{ties}."
            )
        if any(channel.parts for channel in self.channels):
            self.reductions.append(
                "Types that never occur in the same state share their signals, so not every combination of their "
                "recommendations is listed."
            )
        if self._split:
            self.reductions.append(
                "The sender's utility is a sum over receivers, so the joint draw affects nothing and is left out."
            )
        if self.on_demand:
            self.reductions.append(
                "Obedience rows are generated on demand. The optimum breaks none of the others, so adding them "
                "changes nothing."
            )


def _additive(request: Request) -> bool:
    return isinstance(scaled(request.game).sender, AdditiveUtility)


def _many_actions(request: Request) -> bool:
    return max(scaled(request.game).action_counts) >= LAZY_FROM_ACTIONS


POLYTOPE = Support(SIGNALS | GAME_DATA | CONSTRAINTS | USES)

SPLIT = Method(
    "split",
    ("persuasion",),
    PersuasionProgram,
    Support(POLYTOPE.features - {PUBLIC_SIGNALS}),
    fits=_additive,
    suits=lambda request: len(request.game.receivers) > 1,
)
LAZY = Method("lazy", ("persuasion", "public"), PersuasionProgram, POLYTOPE, suits=_many_actions)
PRUNE = Method("prune", ("persuasion", "public"), PersuasionProgram, POLYTOPE)
ENUMERATE = Method("enumerate", ("persuasion", "public"), PersuasionProgram, POLYTOPE)
