"""What all the tables of one policy share: who is alike, the order of the states, and the names."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from ...language.arrays import Number, equal_places
from ...language.game import Game, has_receivers, posterior_formulas, posterior_payoff
from ...language.ordering import ordering_statistic
from ..base_menus import SchemeOrMenus
from ..base_scheme import BaseScheme
from ..noise import denoised, occurs
from ..plane import StatePlane, state_plane
from ..pools import Ruler, signal_probabilities
from .names import NameRanges

MOST_STATE_COLUMNS = 4


def cleaned(probabilities: Array) -> Array:
    """The probabilities with noise set to 0."""
    return probabilities if probabilities.dtype == object else np.where(occurs(probabilities), probabilities, 0.0)


def rounded(probabilities: Array) -> Hashable:
    """A key that is equal for probabilities that differ only by noise."""
    if probabilities.dtype == object:
        return tuple(probabilities.ravel().tolist())
    # The offset keeps round numbers away from the steps, where noise would tell equals apart.
    return np.floor(probabilities * 1e9 + 0.37).tobytes(), occurs(probabilities).tobytes()


class SharedExperiment(NamedTuple):
    """The signals that some receivers hear, after some reports if there are menus."""

    receivers: list[int]
    reports: list[int]
    probabilities: Array  # [signal, state]


@dataclass(frozen=True, eq=False)
class Printout:
    """A policy as it is printed: who is shown together, how the states are ordered, and the short names."""

    policy: SchemeOrMenus
    everything: bool

    @property
    def game(self) -> Game:
        return self.policy.game

    @property
    def public(self) -> bool:
        return isinstance(self.policy, BaseScheme) and self.policy.public

    @property
    def wide(self) -> bool:
        """Whether there are too many states to give each a column."""
        return len(self.game.states) > MOST_STATE_COLUMNS

    @cached_property
    def numbered(self) -> bool:
        """Whether signals go by number, since a formula of the posterior tells apart what recommendations do not."""
        if not posterior_formulas(self.game) or not isinstance(self.policy, BaseScheme):
            return False
        told = np.hstack(self.policy.recommendations)
        return not has_receivers(self.game) or len(np.unique(told, axis=0)) < len(told)

    @property
    def payment_header(self) -> list[str]:
        if posterior_payoff(self.game) is None:
            return []
        return ["posterior payoff" if has_receivers(self.game) else "payoff"]

    def payments(self, signals: Sequence[int]) -> list[object]:
        """The cell for what the sender's formula pays on average at some signals. There is none without a formula."""
        if (formula := posterior_payoff(self.game)) is None:
            return []
        mass, paid = self._paid[:, signals].sum(axis=1).tolist()
        return [denoised(paid / mass, formula.span) if mass else "-"]

    @cached_property
    def _paid(self) -> Array:
        """Two rows by signal: its probability, and that times what the sender's formula pays."""
        formula = posterior_payoff(self.game)
        assert formula is not None
        masses, values = formula.by_signal(signal_probabilities(self.policy))
        return np.array([masses, masses * values])

    def most(self, rows: int) -> int | None:
        return None if self.everything else rows

    @cached_property
    def statistic(self) -> str | None:
        """The attribute that orders many states, if one does."""
        return self._order[0] if self._order else None

    @property
    def ruler(self) -> Ruler:
        assert self._order is not None
        return self._order[1]

    @cached_property
    def _order(self) -> tuple[str, Ruler] | None:
        if not self.wide or self.policy.numbers.interaction is not None:
            return None
        statistic = ordering_statistic(self.game)
        return (statistic.name, Ruler(self.policy, statistic)) if statistic and statistic.name else None

    @cached_property
    def plane(self) -> StatePlane | None:
        """The two attributes whose means stand for a posterior, if the states lie on their grid and have no order."""
        return None if self.statistic is not None else state_plane(self.game)

    @cached_property
    def groups(self) -> list[list[int]]:
        """The receivers, grouped by their types, their beliefs and the signals that they get."""
        count = len(self.game.receivers)
        return [[0]] if count == 1 else equal_places(map(self._sameness, range(count)))

    @property
    def shown_groups(self) -> list[list[int]]:
        return [[receiver] for receiver in range(len(self.game.receivers))] if self.everything else self.groups

    def _sameness(self, receiver: int) -> Hashable:
        policy, player = self.policy, self.game.receivers[receiver]
        who = player.actions, player.types, player.belief, player.likelihood
        if not isinstance(policy, BaseScheme):
            return who, player.prior, rounded(policy.action_probabilities(receiver))
        told, probabilities = policy.recommendations[receiver].astype(np.int32), policy.marginals[receiver]
        if policy.public:
            return who, told.tobytes()
        sent = np.flatnonzero(occurs(probabilities).any(axis=1))
        order = sent[np.lexsort(told[sent].T)]
        return who, told[order].tobytes(), rounded(probabilities[order])

    def reports(self, receiver: int) -> list[list[int]]:
        """The types of a receiver, grouped by the scheme that their report gets them."""
        menu = self.policy.action_probabilities(receiver)
        return equal_places(range(len(menu)) if self.everything else map(rounded, menu))

    @cached_property
    def experiments(self) -> list[SharedExperiment]:
        if self.public:
            return [SharedExperiment(list(range(len(self.game.receivers))), [], signal_probabilities(self.policy))]
        if isinstance(self.policy, BaseScheme):
            return [SharedExperiment(group, [], signal_probabilities(self.policy, group[0])) for group in self.groups]
        return [
            SharedExperiment(group, reports, signal_probabilities(self.policy, group[0], reports[0]))
            for group in self.groups
            for reports in self.reports(group[0])
        ]

    def probabilities(self, probabilities: Array) -> list[Number]:
        return (probabilities @ self.policy.numbers.prior).tolist()

    def posterior(self, probabilities: Array, prior: Array) -> list[object]:
        """The cells that give the belief after a signal: one for each state, one for each mean, or one for all."""
        joint = cleaned(probabilities) * prior
        if self.plane is not None:
            return self.plane.means(joint / joint.sum()).tolist() if joint.any() else ["-", "-"]
        if not joint.any():
            return ["none"] if self.wide else ["-"] * len(joint)
        belief = joint / joint.sum()
        return [self.states.by_probability(belief, joint.astype(bool))] if self.wide else belief.tolist()

    @property
    def posterior_header(self) -> list[str]:
        if self.plane is not None:
            return [f"mean {name}" for name in self.plane.names]
        return ["posterior"] if self.wide else [f"P({state})" for state in self.game.states]

    @cached_property
    def states(self) -> NameRanges:
        return NameRanges(self.game.states, self.everything)

    @cached_property
    def receivers(self) -> NameRanges:
        return NameRanges([player.name for player in self.game.receivers], self.everything)

    @cached_property
    def _names(self) -> dict[tuple[str, ...], NameRanges]:
        return {}

    def names(self, names: tuple[str, ...]) -> NameRanges:
        """For a receiver's types or actions."""
        if names not in self._names:
            self._names[names] = NameRanges(names, self.everything)
        return self._names[names]

    def told(self, receiver: int, signal: int) -> str:
        """What one of a scheme's signals recommends to each type."""
        assert isinstance(self.policy, BaseScheme)
        player = self.game.receivers[receiver]
        actions = [player.actions[action] for action in self.policy.recommendations[receiver][signal].tolist()]
        return actions[0] if len(set(actions)) == 1 else self.names(player.types).by_label(actions)

    def told_to_all(self, signals: Iterable[int]) -> str:
        """The same for a signal to each receiver."""
        told = [self._labels[receiver][signal] for receiver, signal in enumerate(signals)]
        if len(set(told)) == 1:
            return told[0]
        return self.receivers.by_label(f"({label})" if ": " in label else label for label in told)

    @cached_property
    def _labels(self) -> list[list[str]]:
        assert isinstance(self.policy, BaseScheme)
        return [
            [self.told(r, signal) for signal in range(len(own))] for r, own in enumerate(self.policy.recommendations)
        ]
