"""The bound that a certificate puts on all persuasive schemes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InfeasibleError, LimitError

from ..language.arrays import Number, added
from ..language.entries import Entry
from ..language.type_prior import Agent
from .evidence import Array, Evidence, Fields, along, fields_of, listed
from .outcomes import weighted_room

MOST_SIGNALS = 500_000
ROW_KEYS = ("receiver", "type", "deviation", "weight")

Signal = tuple[int, ...]  # an action for each agent of a channel, or for the first few


class Channel:
    """The agents who hear one signal in some states, and what the certificate says about their signals."""

    def __init__(self, evidence: Evidence, agents: Sequence[Agent], states: Array) -> None:
        self.evidence = evidence
        self.agents = agents
        self.states = states & evidence.conceivable
        self.refuted: set[Signal] = set()
        self.bonuses: dict[Signal, Array] = {}  # [state]: the signal's weighted obedience rows, added up

    def refute(self, entry: Entry, fields: Fields) -> None:
        """Check a proof that the signals with some prefix are never obeyed, and record the prefix.

        They are never obeyed if some weighted sum of their rows is negative in all the channel's states.
        A state that only a receiver thinks possible counts: a signal sent there sways that receiver at no cost.
        """
        start = self._read_signal(fields["start"])
        rows = [self._weighted_row(fields_of(reason, *ROW_KEYS), start) for reason in fields["because"].items("rows")]
        if rows and (np.sum(rows, axis=0)[self.states] < 0).all():
            self.refuted.add(start)
        else:
            self.evidence.failures.append(f"{entry.path} does not show that these recommendations are never obeyed")

    def add_weight(self, fields: Fields) -> None:
        """Add one weighted obedience row to its signal's bonus."""
        signal = self._read_signal(fields["signal"])
        self.bonuses[signal] = self.bonuses.get(signal, 0) + self._weighted_row(fields, signal)

    def candidates(self, earned: Sequence[Array]) -> Candidates:
        """The signals that are not refuted, with their bonuses.

        `earned[receiver][type, state, action]` is added to the bonus of each signal that recommends the action.
        """
        signals: list[Signal] = [()]
        for agent in self.agents:
            actions = range(len(self.evidence.game.receivers[agent.receiver].actions))
            longer = ((*start, action) for start in signals for action in actions)
            signals = [start for start in longer if start not in self.refuted]
            if len(signals) > MOST_SIGNALS:
                raise LimitError(f"the certificate leaves more than {MOST_SIGNALS:,} signals to try")
        if not signals:
            raise InfeasibleError("the certificate refutes every signal")
        told, nothing = np.array(signals), 0 * self.evidence.prior
        bonuses = np.array([self.bonuses.get(signal, nothing) for signal in signals])
        own = [earned[receiver][type_] for receiver, type_ in self.agents]
        return Candidates(told, bonuses + along(own, told) if any(map(np.any, own)) else bonuses)

    def _read_signal(self, entry: Entry) -> Signal:
        names = entry.items("actions")
        if not 0 < len(names) <= len(self.agents):
            entry.fail(f"expected at most {len(self.agents)} actions")
        actions = self.evidence.actions
        return tuple(name.among(actions[agent.receiver]) for name, agent in zip(names, self.agents))

    def _weighted_row(self, fields: Fields, signal: Signal) -> Array:
        evidence = self.evidence
        receiver, type_ = agent = _agent(evidence, fields)
        if agent not in self.agents[: len(signal)]:
            fields["type"].fail("the signal recommends nothing to this type")
        weight = evidence.read_weight(fields["weight"])
        told = signal[self.agents.index(agent)]
        played = fields["deviation"].among(evidence.actions[receiver])
        return weight * evidence.obedience_row(receiver, type_, told, played)


class Candidates(NamedTuple):
    """The signals of a channel that are not refuted."""

    told: Array  # [signal, agent]
    bonuses: Array  # [signal, state]


def bound_from_certificate(evidence: Evidence, certificate: Entry, public: bool) -> Number:
    """An upper bound on the value of every persuasive scheme.

    Adding obedience rows and the room under the outcomes' bounds, with weights >= 0, to the objective can only raise
    it, and the sum is largest when each state sends its best signals. Signals that begin with a refuted prefix are
    never obeyed, so they need not be tried. With `separate_types`, a weight holds for all the signals that agree on one
    group of types that occur together. In a state only one group of a channel matters, so each is tried alone.
    """
    parts = fields_of(certificate, "obedience")
    separate = "separate_types" in parts and parts["separate_types"].value is True
    listeners = _listeners(evidence, public)
    everywhere = np.ones(len(evidence.prior), bool)
    channels = [_groups(evidence, own) if separate else [Channel(evidence, own, everywhere)] for own in listeners]

    def channel_of(fields: Fields, row: Entry | None) -> Channel:
        groups = channels[0 if public else fields["receiver"].among(evidence.receivers)]
        if len(groups) == 1 or row is None:
            return groups[0]
        agent = _agent(evidence, fields_of(row, *ROW_KEYS))
        return next((group for group in groups if agent in group.agents), groups[0])

    refutation_keys = ["start", "because"] if public else ["start", "because", "receiver"]
    for entry in listed(parts, "impossible", "refutations"):
        fields = fields_of(entry, *refutation_keys)
        channel_of(fields, next(iter(fields["because"].items("rows")), None)).refute(entry, fields)
    for entry in parts["obedience"].items("weights"):
        fields = fields_of(entry, "signal", *ROW_KEYS)
        channel_of(fields, entry).add_weight(fields)

    room = weighted_room(evidence, parts)
    candidates = [_together(agents, groups, room.earned) for agents, groups in zip(listeners, channels)]
    if evidence.additive and not public:  # Each receiver's best signals can be chosen without the others'.
        return room.constant + sum(
            (along(evidence.weighted_share(receiver, share), own.told) + own.bonuses).max(axis=0).sum()
            for receiver, (share, own) in enumerate(zip(evidence.sender_shares(), candidates))
        )
    return room.constant + _best_together(evidence, candidates, public)


def _agent(evidence: Evidence, fields: Fields) -> Agent:
    receiver = fields["receiver"].among(evidence.receivers)
    return Agent(receiver, fields["type"].among(evidence.types[receiver]))


def _listeners(evidence: Evidence, public: bool) -> list[list[Agent]]:
    """The agents who hear each signal."""
    by_receiver = [
        [Agent(receiver, type_) for type_ in range(len(player.types))]
        for receiver, player in enumerate(evidence.game.receivers)
    ]
    return [list(itertools.chain(*by_receiver))] if public else by_receiver


def _groups(evidence: Evidence, agents: Sequence[Agent]) -> list[Channel]:
    """A channel's agents, in the smallest groups of which no two can occur in the same state."""
    groups: list[tuple[list[Agent], Array]] = []
    for agent in agents:
        likelihood = evidence.game.receivers[agent.receiver].likelihood
        states = np.array(likelihood[agent.type_] if likelihood else [1] * len(evidence.prior)) != 0
        met = [group for group in groups if (group[1] & states).any()]
        groups = [group for group in groups if not (group[1] & states).any()]
        members = sorted([agent, *(member for own, _ in met for member in own)])
        groups.append((members, np.any([states, *(own for _, own in met)], axis=0)))
    return [Channel(evidence, *group) for group in groups]


def _together(agents: Sequence[Agent], groups: Sequence[Channel], earned: Sequence[Array]) -> Candidates:
    """Signals of a whole channel, among which each group meets all of its own. Its bonuses are 0 outside its states."""
    found = [group.candidates(earned) for group in groups]
    turns = [np.arange(max(len(own.told) for own in found)) % len(own.told) for own in found]
    order = [agent for group in groups for agent in group.agents]
    told = np.hstack([own.told[turn] for own, turn in zip(found, turns)])[:, [order.index(agent) for agent in agents]]
    return Candidates(told, added(own.bonuses[turn] for own, turn in zip(found, turns)))


def _best_together(evidence: Evidence, candidates: list[Candidates], public: bool) -> Number:
    sizes = [len(own.told) for own in candidates]
    if math.prod(sizes) > MOST_SIGNALS:
        raise LimitError(f"a certificate is checked over at most {MOST_SIGNALS:,} signal profiles")
    draws = np.array(list(itertools.product(*map(range, sizes)))).T  # [channel, draw]
    if public:
        ends = np.cumsum([len(player.types) for player in evidence.game.receivers])
        told = np.split(candidates[0].told, ends[:-1], axis=1)
    else:
        told = [own.told[sent] for own, sent in zip(candidates, draws)]
    bonuses = sum(own.bonuses[sent] for own, sent in zip(candidates, draws))
    return (evidence.expected_sender(told) + bonuses).max(axis=0).sum()
