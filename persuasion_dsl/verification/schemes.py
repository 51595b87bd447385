"""Checking a scheme of private or public signals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from persuasion_solvers.tolerances import SLACK

from ..language.arrays import Number
from ..language.entries import Entry
from ..language.game import has_receivers
from ..language.senders import AnonymousUtility
from .counting import scheme_values
from .evidence import Array, Evidence, Fields, Profile, fields_of, show

MOST_ENTRIES_AT_ONCE = 2_000_000  # of a table by draw and state


class Signals(NamedTuple):
    """What one receiver hears."""

    told: Array  # [signal, type]: the recommended action
    given: Array  # [signal, state]: the probability of the signal


class StatedDraw(NamedTuple):
    """The joint draw of the receivers' signals."""

    signals: Array  # [draw, receiver]
    probabilities: Array  # [draw, state]


@dataclass(frozen=True)
class StatedScheme:
    """A scheme as a result states it."""

    receivers: list[Signals]
    joint: StatedDraw

    def value(self, evidence: Evidence) -> Number:
        """The sender's expected utility when everybody obeys."""
        told = [own.told[sent] for own, sent in zip(self.receivers, self.joint.signals.T)]
        sender = evidence.game.sender
        if isinstance(sender, AnonymousUtility) and evidence.game.profiles is None and evidence.profile_count() > 1:
            return (scheme_values(evidence, sender, told) * evidence.prior * self.joint.probabilities).sum()
        probabilities, step = self.joint.probabilities, MOST_ENTRIES_AT_ONCE // len(evidence.prior) + 1
        blocks = [slice(start, start + step) for start in range(0, len(probabilities), step)]
        return sum((evidence.expected_sender([own[at] for own in told]) * probabilities[at]).sum() for at in blocks)

    def value_against(self, evidence: Evidence, profile: Profile) -> Number:
        """The same, when the receivers are of these types."""
        told = [own.told[sent, type_] for own, sent, type_ in zip(self.receivers, self.joint.signals.T, profile)]
        return (evidence.sender(np.stack(told, axis=1), profile) * self.joint.probabilities * evidence.prior).sum()

    def action_probabilities(self, evidence: Evidence) -> list[Array]:
        """[receiver][type, state, action]: how often each action is recommended."""
        probabilities = []
        for own, player in zip(self.receivers, evidence.game.receivers):
            recommends = own.told[:, :, None] == np.arange(len(player.actions))  # [signal, type, action]
            probabilities.append(np.tensordot(recommends.astype(int), own.given, (0, 0)).transpose(0, 2, 1))
        return probabilities


def check_scheme(evidence: Evidence, result: Fields, public: bool) -> StatedScheme:
    """Read a result's scheme, and check its probabilities, marginals and, unless receivers interact, obedience."""
    entries = result["scheme"].keyed(evidence.receivers, complete=True)
    receivers = [_check_signals(evidence, receiver, entries[receiver]) for receiver in sorted(entries)]
    if len(receivers) == 1 and "joint" not in result:
        given = receivers[0].given
        return StatedScheme(receivers, StatedDraw(np.arange(len(given))[:, None], given))
    joint = _read_joint(evidence, result, [len(own.given) for own in receivers])
    _check_marginals(evidence, joint, receivers)
    if public:
        _check_public(evidence, joint)
    return StatedScheme(receivers, joint)


def _check_signals(evidence: Evidence, receiver: int, entry: Entry) -> Signals:
    player = evidence.game.receivers[receiver]
    signals = [fields_of(signal, "recommend") for signal in entry.items("signals")]
    if not signals:
        entry.fail("there must be at least one signal")
    named = [signal["recommend"].keyed(evidence.types[receiver], complete=True) for signal in signals]
    told = np.array([[own[type_].among(evidence.actions[receiver]) for type_ in sorted(own)] for own in named])
    given: Array = np.zeros((len(signals), len(evidence.prior)), evidence.dtype)
    for row, signal in zip(given, signals):
        row[:] = evidence.stated(signal, "given", lambda part: _by_state(evidence, part))
    whom = f" to {player.name!r}" if has_receivers(evidence.game) else ""
    for state, column in zip(evidence.game.states, given.T):
        evidence.check_distribution(column, f"signals{whom} in state {state!r}")
    for index, (actions, probabilities, fields) in enumerate(zip(told, given, signals)):
        label = f"signal {index} ({'/'.join(player.actions[action] for action in actions)})"
        for type_, action in enumerate(() if evidence.interacting else actions):  # Else it depends on the joint draw.
            evidence.check_obedience(receiver, type_, action, probabilities, label)
        _check_beliefs(evidence, fields, probabilities)
    return Signals(told, given)


def _by_state(evidence: Evidence, entry: Entry) -> Array:
    probabilities: Array = np.zeros(len(evidence.game.states), evidence.dtype)
    if isinstance(entry.value, dict) and tuple(entry.value) == evidence.game.states:
        # These are the model's own names, so a plain 0 needs no check. With many states nearly all are 0.
        entry = entry.child({state: own for state, own in entry.value.items() if type(own) is not float or own != 0})
    for state, part in entry.keyed(evidence.states, complete=False).items():
        probabilities[state] = evidence.number(part)
    return probabilities


def _check_beliefs(evidence: Evidence, fields: Fields, probabilities: Array) -> None:
    weights = (evidence.prior * probabilities).astype(float)
    slack = max(evidence.tolerance, SLACK)
    if "probability" in fields and abs(evidence.number(fields["probability"]) - weights.sum()) > slack:
        evidence.failures.append(f"{fields['probability'].path} should be {show(weights.sum())}")
    if (
        "posterior" in fields
        and np.abs(_by_state(evidence, fields["posterior"]) * weights.sum() - weights).max() > slack
    ):
        evidence.failures.append(f"{fields['posterior'].path} does not follow from Bayes' rule")


def _read_joint(evidence: Evidence, result: Fields, sizes: list[int]) -> StatedDraw:
    game = evidence.game
    rows: dict[tuple[int, ...], Array] = {}
    if "joint" not in result:
        result["scheme"].fail("with several receivers, the key 'joint' must give the joint draw")
    for state, entry in result["joint"].keyed(evidence.states, complete=True).items():
        stated = []
        for outcome in entry.items("draws"):
            fields = fields_of(outcome, "signals")
            signals = fields["signals"].value
            fits = isinstance(signals, list) and len(signals) == len(sizes)
            if not fits or not all(type(index) is int and 0 <= index < size for index, size in zip(signals, sizes)):
                fields["signals"].fail("expected, for each receiver, the index from 0 of one of its signals")
            if (draw := tuple(signals)) not in rows:
                rows[draw] = np.zeros(len(game.states), evidence.dtype)
            stated.append(evidence.stated(fields, "probability", evidence.number))
            rows[draw][state] += stated[-1]
        evidence.check_distribution(np.array(stated), f"the joint draw in state {game.states[state]!r}")
    if not rows:
        result["joint"].fail("there must be at least one draw")
    return StatedDraw(np.array(list(rows)), np.array(list(rows.values())))


def _check_marginals(evidence: Evidence, joint: StatedDraw, receivers: list[Signals]) -> None:
    game = evidence.game
    for player, own, sent in zip(game.receivers, receivers, joint.signals.T):
        marginal: Array = np.zeros(own.given.shape, evidence.dtype)
        np.add.at(marginal, sent, joint.probabilities)
        wrong = np.argwhere(np.abs(marginal - own.given) > evidence.tolerance)
        if len(wrong):
            signal, state = wrong[0]
            evidence.failures.append(
                f"marginals: in state {game.states[state]!r} the joint draw sends {player.name!r} signal {signal} with "
                f"probability {show(marginal[signal, state])}, but the scheme says {show(own.given[signal, state])}"
            )


def _check_public(evidence: Evidence, joint: StatedDraw) -> None:
    """Check that the signals are public: each receiver hears as many different signals as there are draws."""
    sent = joint.signals[(joint.probabilities != 0).any(axis=1)]
    different_draws = len(np.unique(sent, axis=0))
    if any(len(set(heard)) != different_draws for heard in sent.T.tolist()):
        evidence.failures.append("the signals are not public: some receiver cannot tell what the others hear")
