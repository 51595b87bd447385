"""Security games as a decision set for Algorithm 1."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from ...language.entries import Entry, Names
from ..decisions.finite import FiniteDecisions
from .inputs import distinct_names, numbers_by_name

MOST_CANDIDATES = 2_000_000
TIE = 1e-9


class SecurityGame:
    """A defender spreads `resources` over targets; an attacker of unknown type sees the coverage and picks one.

    `defender` and each of `attackers` give utilities by target: {"covered": ..., "uncovered": ...}. An indifferent
    attacker picks the target that is best for the defender.
    """

    def __init__(
        self, *, targets: Sequence[str], defender: Any, attackers: Mapping[str, Any], resources: float = 1
    ) -> None:
        self._targets, self.resources = distinct_names(targets, "target"), float(resources)
        if not attackers or not resources > 0:
            raise InputError("a security game needs at least one attacker, and resources above 0")

        def utilities(entry: Entry) -> Array:
            fields = entry.fields(["uncovered", "covered"])
            return np.array([numbers_by_name(fields[key], self._targets) for key in ("uncovered", "covered")])

        self._defender, self._attackers = utilities(Entry(defender, "defender")), {}
        for name, own in attackers.items():
            table = utilities(Entry(own, f"attackers.{name}"))
            self._attackers[name] = (table - table.min()) / (np.ptp(table) or 1.0)

    def _losses(self, coverage: Array, attacker: str) -> Array:
        if attacker not in self._attackers:
            raise InputError(Names(self._attackers, "attacker").unknown(attacker))
        theirs, ours = (
            table[0] + coverage * (table[1] - table[0]) for table in (self._attackers[attacker], self._defender)
        )
        return -np.where(theirs >= theirs.max(axis=-1, keepdims=True) - TIE, ours, -np.inf).max(axis=-1)

    def loss(self, coverage: Mapping[str, float], attacker: str) -> float:
        """Minus the defender's expected utility."""
        return float(self._losses(np.array([coverage[target] for target in self._targets.names], float), attacker))

    def decisions(self, *, solver: str | None = None) -> FiniteDecisions:
        """Losses are linear wherever every type's target stays the same, so the corners of those cells are enough."""
        size = len(self._targets.names)
        planes = [np.append(row, side) for row in np.eye(size) for side in (0, 1)] + [
            np.append(np.ones(size), self.resources)
        ]
        for (uncovered, covered), (a, b) in itertools.product(
            self._attackers.values(), itertools.combinations(range(size), 2)
        ):
            slopes = np.diag(covered - uncovered)
            planes.append(np.append(slopes[a] - slopes[b], uncovered[b] - uncovered[a]))
        if math.comb(len(planes), size) > MOST_CANDIDATES:
            raise LimitError(
                f"this game has more than {MOST_CANDIDATES:,} candidate corners; use fewer targets or attackers"
            )
        choices, corners = itertools.combinations(range(len(planes)), size), []
        while batch := list(itertools.islice(choices, 50_000)):
            systems = np.array(planes)[batch]
            systems = systems[np.abs(np.linalg.det(systems[:, :, :-1])) > 1e-13]
            points = np.linalg.solve(systems[:, :, :-1], systems[:, :, -1:])[:, :, 0]
            inside = (np.abs(points - 0.5) <= 0.5 + 1e-12).all(axis=1) & (points.sum(axis=1) <= self.resources + 1e-12)
            corners.append(np.clip(points[inside], 0, 1).round(13) + 0.0)
        coverages = np.unique(np.vstack(corners), axis=0)
        losses: dict[str, Any] = {name: self._losses(coverages, name) for name in self._attackers}
        return FiniteDecisions(
            [dict(zip(self._targets.names, row)) for row in coverages.tolist()], losses, solver=solver
        )
