"""Security games as a decision set for Algorithm 1."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from ...language.entries import Entry, Names
from ..decisions.finite import FiniteDecisions
from .inputs import Numbers, distinct_names, numbers_by_name

MOST_CANDIDATES = 2_000_000
TIE = 1e-9


class Utilities(NamedTuple):
    """A player's utility when each target is attacked."""

    uncovered: Array
    covered: Array

    def expected(self, coverage: Array) -> Array:
        return self.uncovered + coverage * (self.covered - self.uncovered)


class SecurityGame:
    """A defender spreads resources over targets; an attacker of unknown type sees the coverage and picks one.

    An indifferent attacker picks the target that is best for the defender.

    Args:
        targets: Their names.
        defender: Its utility when each target is attacked, as {"covered": ..., "uncovered": ...}. Each of the two
            is a list in the targets' order, or a mapping from their names.
        attackers: For each type's name, its utilities in the same form.
        resources: The most that the targets' chances of being covered may add up to.

    Example:
        >>> from persuasion_dsl import NoRegret, SecurityGame
        >>> game = SecurityGame(
        ...     targets=["port", "depot"],
        ...     defender={"covered": [0, 0], "uncovered": [-4, -2]},
        ...     attackers={"thief": {"covered": [0, 0], "uncovered": [1, 1]}},
        ... )
        >>> NoRegret(game.decisions()).propose()
        {'port': 0.5, 'depot': 0.5}
    """

    def __init__(
        self,
        *,
        targets: Sequence[str],
        defender: Mapping[str, Numbers],
        attackers: Mapping[str, Mapping[str, Numbers]],
        resources: float = 1,
    ) -> None:
        self._targets, self.resources = distinct_names(targets, "target"), float(resources)
        if not attackers or not resources > 0:
            raise InputError("a security game needs at least one attacker, and resources above 0")

        def utilities(entry: Entry) -> Array:
            fields = entry.fields(["uncovered", "covered"])
            return np.array([numbers_by_name(fields[key], self._targets) for key in ("uncovered", "covered")])

        self._defender = Utilities(*utilities(Entry(defender, "defender")))
        self._attackers: dict[str, Utilities] = {}
        for name, own in attackers.items():
            table = utilities(Entry(own, f"attackers.{name}"))
            within_one = (table - table.min()) / (np.ptp(table) or 1.0)  # so that TIE means the same for all
            self._attackers[name] = Utilities(*within_one)

    def _losses(self, coverage: Array, attacker: str) -> Array:
        if attacker not in self._attackers:
            raise InputError(Names(self._attackers, "attacker").unknown(attacker))
        theirs, ours = self._attackers[attacker].expected(coverage), self._defender.expected(coverage)
        best_responses = theirs >= theirs.max(axis=-1, keepdims=True) - TIE
        return -np.where(best_responses, ours, -np.inf).max(axis=-1)

    def loss(self, coverage: Mapping[str, float], attacker: str) -> float:
        """Minus the defender's expected utility.

        Args:
            coverage: For each target, the chance that it is covered.
            attacker: The name of the type that attacks.
        """
        return float(self._losses(np.array([coverage[target] for target in self._targets.names], float), attacker))

    def decisions(self, *, solver: str | None = None) -> FiniteDecisions[dict[str, float], str]:
        """The coverages worth playing, for `NoRegret`.

        Losses are linear wherever every type's target stays the same, so the corners of those cells are enough.

        Args:
            solver: The back end. By default HiGHS solves LPs, and PIQP solves QPs.
        """
        corners = self._corners()
        coverages = [dict(zip(self._targets.names, row)) for row in corners.tolist()]
        losses = {name: self._losses(corners, name).tolist() for name in self._attackers}
        return FiniteDecisions(coverages, losses, solver=solver)

    def _planes(self) -> Array:
        """The walls of the cells. Each row is a normal, and then its right-hand side."""
        size = len(self._targets.names)
        planes = [np.append(row, side) for row in np.eye(size) for side in (0, 1)]
        planes.append(np.append(np.ones(size), self.resources))
        for attacker in self._attackers.values():
            slopes = np.diag(attacker.covered - attacker.uncovered)
            for one, other in itertools.combinations(range(size), 2):  # where it is indifferent between the two
                planes.append(
                    np.append(slopes[one] - slopes[other], attacker.uncovered[other] - attacker.uncovered[one])
                )
        return np.array(planes)

    def _corners(self) -> Array:
        """The coverages at which as many walls meet as there are targets."""
        planes, size = self._planes(), len(self._targets.names)
        if math.comb(len(planes), size) > MOST_CANDIDATES:
            raise LimitError(
                f"this game has more than {MOST_CANDIDATES:,} candidate corners; use fewer targets or attackers"
            )
        choices, corners = itertools.combinations(range(len(planes)), size), []
        while batch := list(itertools.islice(choices, 50_000)):
            systems = planes[batch]
            normals, sides = systems[:, :, :-1], systems[:, :, -1:]
            regular = np.abs(np.linalg.det(normals)) > 1e-13
            points = np.linalg.solve(normals[regular], sides[regular])[:, :, 0]
            are_chances = (np.abs(points - 0.5) <= 0.5 + 1e-12).all(axis=1)
            affordable = points.sum(axis=1) <= self.resources + 1e-12
            corners.append(np.clip(points[are_chances & affordable], 0, 1).round(13) + 0.0)  # Adding 0 turns -0 to 0.
        return np.unique(np.vstack(corners), axis=0)
