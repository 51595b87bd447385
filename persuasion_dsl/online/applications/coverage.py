"""A security game in numbers: the players' utilities under each coverage of the targets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ...policies.responses import best_responses


class Utilities(NamedTuple):
    """A player's utility when each target is attacked."""

    uncovered: Array
    covered: Array

    def expected(self, coverage: Array) -> Array:
        """The expected utility of an attack on each target, under this coverage."""
        return self.uncovered + coverage * (self.covered - self.uncovered)

    def normalised(self) -> Utilities:
        """These utilities scaled to [0, 1], so that a tolerance means the same for all players."""
        table = np.array(self)
        return Utilities(*((table - table.min()) / (np.ptp(table) or 1.0)))


class SecurityPayoffs(NamedTuple):
    """The targets, the defender's resources and every player's utilities."""

    targets: Sequence[str]
    resources: float
    defender: Utilities
    attackers: dict[str, Utilities]

    def loss(self, coverage: Array, attacker: str) -> Array:
        """The defender's loss when this attacker best responds, for one coverage or for each row of several.

        Targets within SLACK of the attacker's best count as ties, which go to the defender.
        """
        theirs, ours = self.attackers[attacker].normalised().expected(coverage), self.defender.expected(coverage)
        return -np.where(best_responses(theirs, SLACK / 2), ours, -np.inf).max(axis=-1)
