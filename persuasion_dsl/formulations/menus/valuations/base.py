"""What every valuation does, and the two plain ones: a sum over receivers, and enumeration."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.problem import Array

from ....language.observations import type_names
from ....language.receivers import Profile
from ....language.scaling import grid
from ....language.senders.utility import AdditiveUtility
from ...coupling.program import add_joint, check_enumerable
from ...program import Terms, check_size, paired

if TYPE_CHECKING:
    from ..program import MenuProgram

Value = tuple[Terms, Any]  # linear terms and a constant


class Valuation(ABC):
    reduction = ""
    on_demand = False

    def __init__(self, program: MenuProgram, solver: Solver) -> None:
        self.program, self.game, self.numbers, self.solver = program, program.game, program.numbers, solver
        self.label = program.labels("profile")
        self._values: dict[tuple[Profile, int], Value] = {}

    @abstractmethod
    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Value:
        """Add what is needed to value one profile in one state."""

    def check_blocks(self, blocks: int) -> None:
        size = blocks * len(self.game.receivers)
        check_size(size, 5 * size, "estimate with --samples N, for a smaller N")

    def check_prior_size(self) -> None:
        self.check_blocks(int(np.count_nonzero(self.numbers.profiles[1])) * len(self.game.states))

    def against(self, weights: Mapping[Profile, Any]) -> Value:
        terms, constant = [], 0
        for profile, weight in weights.items():
            self.solver.seconds_left()
            for state, prior in enumerate(self.numbers.prior.tolist()):
                if not weight * prior:
                    continue
                if (profile, state) not in self._values:
                    label = self.label(type_names(self.game, profile))
                    self._values[profile, state] = self._add(profile, state, (label, self.game.states[state]))
                own, base = self._values[profile, state]
                terms += [(weight * prior * amount, variable) for amount, variable in own]
                constant += weight * prior * base
        return terms, constant

    def against_prior(self) -> Value:
        types, weights = self.numbers.profiles
        return self.against(dict(zip(map(tuple, types.tolist()), weights.tolist())))

    def marginals(self, profile: Profile, state: int) -> list[Array]:
        return [menu[kind, state] for menu, kind in zip(self.program.menu, profile)]

    def separate(self, live: LiveModel, optimum: Optimum, chances: Array) -> None:  # noqa: B027
        """Add violated rows, given the menus' chances [listener, state, action]."""


class BySum(Valuation):
    reduction = "The sender's utility is a sum over receivers, so the joint draw affects nothing and is left out."

    def check_prior_size(self) -> None:
        """Type profiles are never listed."""

    def _tables(self) -> Sequence[Array]:
        assert isinstance(self.numbers.sender, AdditiveUtility)
        return self.numbers.sender.tables

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Value:
        pairs = zip(self._tables(), self.marginals(profile, state))
        return [term for table, chances in pairs for term in paired(table[:, state], chances)], 0

    def against_prior(self) -> Value:
        parts = zip(self.numbers.type_priors, self._tables(), self.program.menu)
        prior = self.numbers.prior
        return [
            t for weights, table, menu in parts for t in paired(np.multiply.outer(weights, (table * prior).T), menu)
        ], 0


class ByEnumeration(Valuation):
    def __init__(self, program: MenuProgram, solver: Solver) -> None:
        self.joint: dict[tuple[Profile, int], Array] = {}
        super().__init__(program, solver)
        self.check_blocks(1)
        self.actions = grid(self.numbers.action_counts)
        self._utilities = self.numbers.sender.values(self.actions)

    def check_blocks(self, blocks: int) -> None:
        check_enumerable(
            self.game, blocks, "choose a method or a kind of sender that needs no enumeration, or use --samples N"
        )

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Value:
        self.check_blocks(len(self.joint) + 1)
        self.joint[profile, state] = add_joint(self.program, key, self.actions, self.marginals(profile, state))
        return paired(self._utilities[:, state], self.joint[profile, state]), 0
