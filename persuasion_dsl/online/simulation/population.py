"""Simulated receivers. Each works out its own posterior, report and action from what the sender committed to.

A receiver who would gain less than GAP, as a share of what is at stake, is indifferent.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from persuasion_solvers.couplings import Draw
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP, SCALING_ROUNDING

from ...language.arrays import padded
from ...language.game import Game, scaled
from ...language.receivers import Profile
from ...language.senders import SenderUtility
from ...policies import Menus
from ...policies.probabilities import pick
from ...policies.responses import actions_played, best_plays, best_responses
from ...policies.scheme import Scheme, Signal

STEADY = -1  # in place of the action of a receiver who does not tremble

Shown = TypeVar("Shown")


@dataclass(frozen=True)
class Played(Generic[Shown]):
    """One round, with the sender's utilities scaled."""

    expected: float
    realised: float
    actions: list[int]
    feedback: Shown  # the signals heard, or the types reported
    strayed: bool  # whether a tie that was broken against the sender changed the round
    outcomes: dict[str, float]  # the expectation of each of the model's, in the user's units


class Visit(NamedTuple):
    """What nature and the adversary fixed for one round."""

    profile: Profile
    state: int
    trembles: Array | None = None  # for each receiver, the action that it plays whatever it hears, or STEADY


class _Answers(NamedTuple):
    """What follows from the receivers' reports."""

    entries: Array  # [receiver] -> the agent whose entry of the menu it chose
    responses: Array  # [receiver, told] -> action
    joints: dict[int, Draw]  # by state
    draws: Array  # [draw, receiver], of all states
    by_state: Array  # [draw, state]

    @property
    def actions(self) -> Array:
        """[draw, receiver]."""
        return np.asarray(self.responses[np.arange(len(self.entries)), self.draws])


def draw_trembles(game: Game, probability: float, rounds: int, seed: int) -> Array:
    """Each round's trembles, as in a Visit: [round, receiver]. A trembling receiver picks an action uniformly."""
    uniform = np.random.default_rng([seed, 4]).random((rounds, len(game.receivers)))
    return np.where(
        uniform < probability, np.minimum(uniform, probability) / probability * scaled(game).action_counts, STEADY
    ).astype(int)


def _trembled(actions: Array, trembles: Array | None) -> Array:
    return actions if trembles is None else np.where(trembles == STEADY, actions, trembles)


def _weighted_gains(game: Game) -> list[Array]:
    """The gains [receiver][type, action, state], scaled so that GAP means the same whatever a receiver believes.

    The gains of one who believes in a state that the model thinks rare are otherwise as small as that state's prior.
    """
    found = []
    for player, gains in zip(game.receivers, scaled(game).weighted_gains):
        if player.belief is not None:
            spans = np.ptp(gains, axis=1).sum(axis=1)
            gains = gains / np.where(spans > 0, spans, 1)[:, None, None]
        found.append(gains)
    return found


class Population:
    """Plays the receivers' side of each round.

    An indifferent receiver does as it is told; or, with ties `against`, what is worst for the sender. That goes for
    its report too, which is otherwise true.
    """

    def __init__(self, game: Game, ties: str = "for") -> None:
        self.game, self.numbers, self.against = game, scaled(game), ties == "against"
        self._gains = _weighted_gains(game)
        # [agent, state, action]. Padding gains 0, as the first action does, so it is never strictly better.
        self._padded_gains = padded([gains.transpose(0, 2, 1) for gains in self._gains], 0.0)
        self._outcomes = {name: self.numbers.shifted(outcome.utility) for name, outcome in game.outcomes.items()}
        self._owners = np.repeat(np.arange(len(game.receivers)), np.diff(self.numbers.first_agent))

    def _break_ties_against(
        self,
        sender: SenderUtility,
        utilities: Sequence[Array],
        choices: Sequence[Array],
        draws: Array,
        probabilities: Array,
        only: int | None = None,
    ) -> list[Array]:
        """The actions [receiver][signal], when each receiver in turn takes the best response worst for the sender.

        `utilities` is [receiver][signal, action], `draws` [draw, receiver] and `probabilities` [draw, state]. With
        `only`, the other receivers keep their `choices`.
        """
        chosen, weights = [by_signal.copy() for by_signal in choices], probabilities * self.numbers.prior
        actions = np.column_stack([by_signal[heard] for by_signal, heard in zip(chosen, draws.T)])
        for receiver in range(len(utilities)) if only is None else [only]:
            best = best_responses(utilities[receiver], GAP / 2)
            for signal in np.flatnonzero(best.sum(axis=1) > 1):
                rows, tied = draws[:, receiver] == signal, np.flatnonzero(best[signal])
                if not rows.any():
                    continue
                payoffs = np.zeros(len(tied))
                for place, action in enumerate(tied):
                    actions[rows, receiver] = action
                    payoffs[place] = np.vdot(sender.values(actions[rows]), weights[rows])
                # Where it alone changes nothing it takes the first action, so that a majority does unravel.
                worst = best_responses(-payoffs, SCALING_ROUNDING / 2)
                actions[rows, receiver] = chosen[receiver][signal] = tied[worst.argmax()]
        return chosen

    def _strayed(self, obedient: Array, actions: Array, probabilities: Array) -> bool:
        """Whether the actions differ from the obedient ones.

        Signals so rare that every action is within GAP after them do not count.
        """
        return bool((probabilities @ self.numbers.prior)[(obedient != actions).any(axis=1)].sum() > 1e3 * GAP)

    def _expected_outcomes(self, profile: Profile, actions: Array, probabilities: Array) -> dict[str, float]:
        """Each outcome's expectation, for `actions` [draw, receiver] and `probabilities` [draw, state]."""
        return {
            name: float(lowest)
            + float(np.vdot(above.given(profile).values(actions), probabilities * self.numbers.prior))
            for name, (lowest, above) in self._outcomes.items()
        }

    def hear(
        self, scheme: Scheme, profile: Profile, state: int, trembles: Array | None = None
    ) -> Played[dict[str, Signal]]:
        """Draw the signals, and let each receiver respond to its own."""
        numbers, signals, strayed = self.numbers, scheme.draw(self.game.states[state]), False
        sender = numbers.sender.given(profile)
        utilities = [
            by_signal @ gains[type_index].T
            for by_signal, gains, type_index in zip(scheme.marginals, self._gains, profile)
        ]
        chosen = [
            actions_played(by_signal, told[:, type_index], GAP)
            for by_signal, told, type_index in zip(utilities, scheme.recommendations, profile)
        ]
        heard = np.vstack([scheme.draws, [signal.index for signal in signals.values()]])  # The last row is what came.
        actions = np.column_stack([by_signal[column] for by_signal, column in zip(chosen, heard.T)])
        if self.against:
            chosen, obedient = (
                self._break_ties_against(sender, utilities, chosen, scheme.draws, scheme.probabilities),
                actions,
            )
            actions = np.column_stack([by_signal[column] for by_signal, column in zip(chosen, heard.T)])
            strayed = self._strayed(obedient[:-1], actions[:-1], scheme.probabilities)
        actions = _trembled(actions, trembles)
        values = sender.values(actions)
        expected = float(np.vdot(values[:-1], scheme.probabilities * numbers.prior))
        outcomes = self._expected_outcomes(profile, actions[:-1], scheme.probabilities)
        return Played(expected, float(values[-1, state]), actions[-1].tolist(), signals, strayed, outcomes)

    def _answers(self, menus: Menus, entries: Array, responses: Array) -> _Answers:
        reported, prior = tuple((entries - self.numbers.first_agent[:-1]).tolist()), self.numbers.prior
        joints = {at: menus.joint(reported, at) for at in np.flatnonzero(prior).tolist()}
        states = np.arange(len(prior))
        by_state = np.vstack([np.outer(joint.probabilities, states == at) for at, joint in joints.items()])
        return _Answers(entries, responses, joints, np.vstack([joint.choices for joint in joints.values()]), by_state)

    def _reporting_against(self, menus: Menus, sender: SenderUtility, utilities: Array, answers: _Answers) -> _Answers:
        """The answers when each receiver in turn takes the best report that is worst for the sender.

        `utilities` is [agent, told, played], to the true type of that entry's receiver. A report that does the sender
        no harm is not changed.
        """

        def acting_against(own: _Answers, only: int | None = None) -> _Answers:
            unpadded = [utilities[entry, :, :count] for entry, count in zip(own.entries, self.numbers.action_counts)]
            chosen = self._break_ties_against(sender, unpadded, list(own.responses), own.draws, own.by_state, only)
            return own._replace(responses=np.array(chosen))

        def value(own: _Answers) -> float:
            return float(np.vdot(sender.values(own.actions), own.by_state * self.numbers.prior))

        worth, first = utilities.max(axis=2).sum(axis=1), self.numbers.first_agent[:-1]
        tied = worth >= np.maximum.reduceat(worth, first)[self._owners] - 10 * GAP
        tied &= (menus.probabilities != menus.probabilities[answers.entries[self._owners]]).any(axis=(1, 2))
        start = answers = acting_against(answers)
        lowest = value(answers)
        for entry, receiver in zip(np.flatnonzero(tied).tolist(), self._owners[tied].tolist()):
            entries, responses = answers.entries.copy(), answers.responses.copy()
            entries[receiver] = entry
            responses[receiver] = utilities[entry, :, : self.numbers.action_counts[receiver]].argmax(axis=1)
            other = acting_against(self._answers(menus, entries, responses), receiver)
            if (found := value(other)) < lowest - GAP:
                answers, lowest = other, found
        return answers if answers is start else acting_against(answers)

    def report(self, menus: Menus, profile: Profile, state: int, trembles: Array | None = None) -> Played[Profile]:
        """Let each receiver choose its report, and then respond to the action drawn for it."""
        numbers, first, receivers = self.numbers, self.numbers.first_agent[:-1], np.arange(len(profile))
        truth, sender = numbers.agents_in(profile), numbers.sender.given(profile)
        # For each entry of each menu: [told, played], to its receiver's true type.
        utilities = menus.probabilities.transpose(0, 2, 1) @ self._padded_gains[truth][self._owners]
        report_values, reports = utilities.max(axis=2).sum(axis=1), truth.copy()
        gains_by_lying = np.maximum.reduceat(report_values, first) > report_values[truth] + 10 * GAP
        for receiver in np.flatnonzero(gains_by_lying):
            reports[receiver] = first[receiver] + report_values[self._owners == receiver].argmax()
        every_action = np.broadcast_to(np.arange(utilities.shape[1]), utilities.shape[:2])
        obedient = actions_played(utilities, every_action, GAP)  # [agent, told]
        answers, expected, strayed = self._answers(menus, reports, obedient[reports]), 0.0, False
        if self.against:
            answers = self._reporting_against(menus, sender, utilities, answers)
            following = obedient[answers.entries][receivers, answers.draws]
            lied = bool((answers.entries != reports).any())
            strayed = lied or self._strayed(following, answers.actions, answers.by_state)
        reports, responses, joints, _, by_state = answers
        for at, (probabilities, told) in joints.items():
            actions = _trembled(responses[receivers, told], trembles)
            values = sender.in_state(actions, at)
            expected += numbers.prior[at] * (probabilities @ values)
            if at == state:
                drawn = pick(probabilities, np.random.default_rng(menus.generator).random())
                realised, played = float(values[drawn]), actions[drawn].tolist()
        outcomes = self._expected_outcomes(profile, _trembled(answers.actions, trembles), by_state)
        return Played(float(expected), realised, played, tuple((reports - first).tolist()), strayed, outcomes)

    def silence(self, profiles: Sequence[Profile], trembles: Array | None) -> float:
        """The sender's expected total over these rounds, had it said nothing."""
        numbers, plays = self.numbers, best_plays(self.numbers, self.numbers.reference)[0]
        replies = {profile: plays[numbers.agents_in(profile)] for profile in set(profiles)}
        if self.against:
            nothing, always = np.zeros((1, len(self.game.receivers)), int), np.ones((1, len(numbers.prior)))
            for profile, obedient in replies.items():
                utilities = [always @ gains[type_index].T for gains, type_index in zip(self._gains, profile)]
                sender = numbers.sender.given(profile)
                replies[profile] = np.concatenate(
                    self._break_ties_against(sender, utilities, list(obedient[:, None]), nothing, always)
                )
        actions = _trembled(np.array([replies[profile] for profile in profiles]), trembles)
        if numbers.sender.typed:
            rounds = Counter(zip(profiles, map(tuple, actions.tolist())))
            return sum(
                count * float(numbers.sender.given(profile).values(np.array([played]))[0] @ numbers.prior)
                for (profile, played), count in rounds.items()
            )
        distinct, counts = np.unique(actions, axis=0, return_counts=True)
        return float(counts @ numbers.sender.values(distinct) @ numbers.prior)
