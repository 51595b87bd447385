"""Simulated receivers. Each works out its own posterior, report and action from what the sender committed to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from persuasion_solvers.problem import Array

from ...language.arrays import padded
from ...language.game import Game, scaled
from ...language.receivers import Profile
from ...policies import Menus
from ...policies.chances import pick
from ...policies.scheme import Scheme, Signal

# A receiver who would gain less than this share of what is at stake is indifferent, and does as it is told.
INDIFFERENCE = 1e-7

Shown = TypeVar("Shown")


@dataclass(frozen=True)
class Outcome(Generic[Shown]):
    """One round, with the sender's utilities scaled."""

    expected: float
    realised: float
    actions: list[int]
    feedback: Shown  # the signals heard, or the types reported


def _choose(utilities: Array, told: Array) -> Array:
    """`utilities[..., action]` is proportional to posterior expected utility."""
    is_told = told[..., None] == np.arange(utilities.shape[-1])
    following = (utilities * is_told).sum(axis=-1)
    return np.where(following >= utilities.max(axis=-1) - INDIFFERENCE, told, utilities.argmax(axis=-1))


class Population:
    def __init__(self, game: Game) -> None:
        self.game, self.numbers = game, scaled(game)
        # [listener, state, action]. Padding gains 0, as the first action does, so it is never strictly better.
        self._stakes = padded([gains.transpose(0, 2, 1) for gains in self.numbers.weighted_gains], 0.0)
        self._owners = np.repeat(np.arange(len(game.receivers)), np.diff(self.numbers.first_type))

    def hear(self, scheme: Scheme, profile: Profile, state: int) -> Outcome[dict[str, Signal]]:
        """Draw the signals, and let each receiver respond to its own."""
        numbers, responses = self.numbers, np.empty(scheme.draws.shape, int)
        signals, played = scheme.draw(self.game.states[state]), []
        for receiver, (kind, signal) in enumerate(zip(profile, signals.values())):
            utilities = scheme.marginals[receiver] @ numbers.weighted_gains[receiver][kind].T
            chosen = _choose(utilities, scheme.recommendations[receiver][:, kind])
            responses[:, receiver] = chosen[scheme.draws[:, receiver]]
            played.append(int(chosen[signal.index]))
        values = numbers.sender.values(np.concatenate([responses, [played]]))
        expected = float(np.vdot(values[:-1], scheme.chances * numbers.prior))
        return Outcome(expected, float(values[-1, state]), played, signals)

    def report(self, menus: Menus, profile: Profile, state: int) -> Outcome[Profile]:
        """Let each receiver choose its report, and then respond to the action drawn for it."""
        numbers, first, receivers = self.numbers, self.numbers.first_type[:-1], np.arange(len(profile))
        truth = numbers.listeners_in(profile)
        # For each entry of each menu: [told, played], to its receiver's true type.
        utilities = menus.chances.transpose(0, 2, 1) @ self._stakes[truth][self._owners]
        worth, reports = utilities.max(axis=2).sum(axis=1), truth.copy()
        gains_by_lying = np.maximum.reduceat(worth, first) > worth[truth] + 10 * INDIFFERENCE
        for receiver in np.flatnonzero(gains_by_lying):
            reports[receiver] = first[receiver] + worth[self._owners == receiver].argmax()
        chosen_entries = utilities[reports]
        every_action = np.broadcast_to(np.arange(utilities.shape[1]), chosen_entries.shape[:2])
        responses = _choose(chosen_entries, every_action)  # [receiver, told]
        reported, expected = tuple((reports - first).tolist()), 0.0
        for at in np.flatnonzero(numbers.prior).tolist():
            chances, told = menus.joint(reported, at)
            actions = responses[receivers, told]
            values = numbers.sender.in_state(actions, at)
            expected += numbers.prior[at] * (chances @ values)
            if at == state:
                drawn = pick(chances, np.random.default_rng(menus.generator).random())
                realised, played = float(values[drawn]), actions[drawn].tolist()
        return Outcome(float(expected), realised, played, reported)
