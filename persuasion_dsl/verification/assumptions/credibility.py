"""Checking an equilibrium under a promise that may fail: its messages, the responses, and the sender's own choices."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import LimitError
from persuasion_solvers.tolerances import SLACK

from ...language.arrays import Number
from ...language.entries import Entry, Names
from ...problems.features import CREDIBILITY, GAME_DATA, INFORMATIVE_TYPES, POSTERIOR_OUTCOME, SIGNALS
from ...problems.support import Support
from ..evidence import MOST_ACTION_PROFILES, Array, Evidence, fields_of, show, stated_fraction
from ..review import Policy, Review
from ..schemes import check_scheme


class StatedMessage(NamedTuple):
    """A message as a result states it."""

    name: str
    announced: Array  # by state
    fallback: Array
    posterior: Array
    totals: Array  # its probability, and the sender's payoff
    response: list[Array]  # [receiver][type, action]


def _amounts(evidence: Evidence, entry: Entry, names: Names, size: int) -> Array:
    found: Array = np.zeros(size, evidence.dtype)
    for place, part in entry.keyed(names, complete=False).items():
        found[place] = evidence.number(part)
    return found


def _read_message(evidence: Evidence, name: str, entry: Entry) -> StatedMessage:
    fields = fields_of(entry, "announced", "fallback", "posterior", "probability", "payoff", "response")
    response = []
    for receiver, own in sorted(fields["response"].keyed(evidence.receivers, complete=True).items()):
        by_type, size = (
            own.keyed(evidence.types[receiver], complete=True),
            len(evidence.game.receivers[receiver].actions),
        )
        response.append(
            np.array([_amounts(evidence, by_type[k], evidence.actions[receiver], size) for k in sorted(by_type)])
        )
    announced, fallback, posterior = (
        _amounts(evidence, fields[key], evidence.states, len(evidence.prior))
        for key in ("announced", "fallback", "posterior")
    )
    totals: Array = np.array([evidence.number(fields[key]) for key in ("probability", "payoff")], evidence.dtype)
    return StatedMessage(name, announced, fallback, posterior, totals, response)


class CredibilityReview(Review):
    """An ordinary scheme, and the messages that bring it about."""

    @classmethod
    def supports(cls, has_menus: bool) -> Support:
        return Support(SIGNALS | (GAME_DATA - {INFORMATIVE_TYPES}) | {CREDIBILITY, POSTERIOR_OUTCOME})

    def check_policy(self) -> Policy:
        policy, evidence = super().check_policy(), self.evidence
        if evidence.failures:
            return policy
        evidence.stated(self.fields, "messages", self._numbers)  # The two forms must agree.
        messages = self._read(self.fields.get("exact_messages") or self.fields["messages"])
        kept: Number = stated_fraction(self.fields, "credibility")
        kept = kept if evidence.exact else float(kept)
        for place, state in enumerate(evidence.game.states):
            for key in ("announced", "fallback"):
                column = np.array([getattr(message, key)[place] for message in messages])
                evidence.check_distribution(column, f"the {key} messages in state {state!r}")
        sent = [kept * message.announced + (1 - kept) * message.fallback for message in messages]
        for message, given in zip(messages, sent):
            self._check_receivers(message, given)
        if not evidence.failures:
            plays = [self._plays(message) for message in messages]
            self._check_mixture(sent, plays)
            self._check_sender(messages, [self._payoff(own) for own in plays])
        if not evidence.failures:
            self.passed.append(
                "that the announced and fallback messages mix to the scheme, get best responses, and leave the sender "
                f"no better message when its promise fails, {self.precision}"
            )
        return policy

    def _read(self, entry: Entry) -> list[StatedMessage]:
        return [_read_message(self.evidence, key.name(), part) for key, part in entry.pairs("names to messages")]

    def _numbers(self, entry: Entry) -> list[Array]:
        return [
            part
            for own in self._read(entry)
            for part in (own.announced, own.fallback, own.posterior, own.totals, *own.response)
        ]

    def _check_receivers(self, message: StatedMessage, given: Array) -> None:
        """Check Bayes' rule, and that each action in a response is a best one."""
        evidence, label = self.evidence, f"message {message.name!r}"
        joint = evidence.prior * given
        errors = np.append(message.posterior * joint.sum() - joint, message.totals[0] - joint.sum())
        if np.abs(errors).max() > (0 if evidence.exact else max(evidence.tolerance, SLACK)):
            evidence.failures.append(f"the probability and posterior of {label} do not follow from Bayes' rule")
        for receiver, by_type in enumerate(message.response):
            for type_, chances in enumerate(by_type):
                evidence.check_distribution(chances, f"a response to {label}")
                for action in np.flatnonzero(chances).tolist():
                    evidence.check_obedience(receiver, type_, action, given, label)

    def _plays(self, message: StatedMessage) -> dict[tuple[int, ...], Number]:
        """The chance of each list of actions for all the types, who mix independently."""
        mixtures = [chances for by_type in message.response for chances in by_type]
        supports = [np.flatnonzero(chances).tolist() for chances in mixtures]
        if math.prod(map(len, supports)) > MOST_ACTION_PROFILES:
            raise LimitError(f"the response to message {message.name!r} mixes too many actions to be checked")
        return {
            play: math.prod(chances[action] for chances, action in zip(mixtures, play))
            for play in itertools.product(*supports)
        }

    def _payoff(self, plays: dict[tuple[int, ...], Number]) -> Number:
        """What a response pays the sender, which must be the same in every state."""
        evidence, possible = self.evidence, self.evidence.prior > 0
        ends = np.cumsum([len(player.types) for player in evidence.game.receivers])
        weighted = evidence.expected_sender(np.split(np.array(list(plays)), ends[:-1], axis=1))
        by_state = np.array(list(plays.values())) @ weighted[:, possible] / evidence.prior[possible]
        if not evidence.close(by_state.min(), by_state.max()):
            evidence.failures.append("what a message pays the sender depends on the state")
        return by_state[0]

    def _check_mixture(self, sent: list[Array], plays: list[dict[tuple[int, ...], Number]]) -> None:
        """Check that the messages and the scheme give each list of actions the same chance in each state."""
        evidence = self.evidence
        scheme = check_scheme(evidence, self.fields, self.concept.public)
        excess: dict[tuple[int, ...], Array] = defaultdict(lambda: np.zeros(len(evidence.prior), evidence.dtype))
        for signals, given in zip(scheme.joint.signals, scheme.joint.probabilities):
            excess[tuple(np.concatenate([own.told[at] for own, at in zip(scheme.receivers, signals)]).tolist())] += (
                given
            )
        for given, chances in zip(sent, plays):
            for play, chance in chances.items():
                excess[play] -= chance * given
        for state, error in zip(evidence.game.states, np.abs(list(excess.values())).max(axis=0)):
            if error > evidence.tolerance:
                evidence.failures.append(
                    f"in state {state!r} the announced and fallback messages do not mix to the scheme: a chance is off "
                    f"by {show(error)}"
                )

    def _check_sender(self, messages: list[StatedMessage], payoffs: list[Number]) -> None:
        """Check that after a failed promise the sender sends only what pays it the most of all the messages."""
        evidence, most = self.evidence, max(payoffs)
        for message, payoff in zip(messages, payoffs):
            if not evidence.close(message.totals[1], payoff):
                evidence.failures.append(f"the payoff of message {message.name!r} should be {show(payoff)}")
            if message.fallback.max() > evidence.tolerance and not evidence.close(payoff, most):
                evidence.failures.append(
                    f"the sender's incentives: when its promise fails it sends message {message.name!r} for "
                    f"{show(payoff)}, but message {messages[payoffs.index(most)].name!r} pays {show(most)}"
                )

    def check_optimality(self, value: Number | None) -> bool:
        self.unchecked.append("optimality: under --credibility there is no certificate")
        return False
