"""Security games as a decision set for Algorithm 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from persuasion_solvers.errors import InputError, SolveError
from persuasion_solvers.problem import Array

from ...language.entries import Entry, Names
from ..decisions.finite import FiniteDecisions
from .cell_program import CellProgram
from .cell_search import search_cells
from .corner_listing import MOST_CANDIDATES, candidates, every_corner
from .coverage import SecurityPayoffs, Utilities
from .inputs import Numbers, distinct_names, numbers_by_name

FEW_ATTACKERS = 5  # With more, listing the corners is quicker than searching the cells, where it can be done.


class SecurityGame:
    """A defender spreads resources over targets; an attacker of unknown type sees the coverage and picks one.

    An indifferent attacker picks the target that is best for the defender.

    Args:
        targets: Their names.
        defender: Its utility when each target is attacked, as {"covered": ..., "uncovered": ...}. Each of the two
            is a list in the targets' order, or a mapping from their names.
        attackers: For each type's name, its utilities in the same form.
        resources: The most that the targets' probabilities of being covered may add up to.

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

        def utilities(entry: Entry) -> Utilities:
            fields = entry.fields(["uncovered", "covered"])
            return Utilities(*(numbers_by_name(fields[key], self._targets) for key in ("uncovered", "covered")))

        self._defender = utilities(Entry(defender, "defender"))
        self._attackers = {name: utilities(Entry(given, f"attackers.{name}")) for name, given in attackers.items()}

    @property
    def _payoffs(self) -> SecurityPayoffs:
        return SecurityPayoffs(self._targets.names, self.resources, self._defender, self._attackers)

    def loss(self, coverage: Mapping[str, float], attacker: str) -> float:
        """Minus the defender's expected utility.

        Args:
            coverage: For each target, the probability that it is covered.
            attacker: The name of the type that attacks.
        """
        if attacker not in self._attackers:
            raise InputError(Names(self._attackers, "attacker").unknown(attacker))
        return float(
            self._payoffs.loss(np.array([coverage[target] for target in self._targets.names], float), attacker)
        )

    def decisions(self, *, solver: str | None = None) -> FiniteDecisions[dict[str, float], str]:
        """The undominated coverages, for `NoRegret`.

        Losses are linear wherever every type's target stays the same, so the corners of those cells are enough.
        `Audit(game)` lists the cells' rows.

        Args:
            solver: The back end for play. By default HiGHS solves LPs, and PIQP solves QPs.
        """
        corners = self._corners()
        coverages = [dict(zip(self._targets.names, row)) for row in corners.tolist()]
        losses = {name: self._payoffs.loss(corners, name).tolist() for name in self._attackers}
        return FiniteDecisions(coverages, losses, solver=solver)

    def _corners(self) -> Array:
        listable = candidates(len(self._targets.names), len(self._attackers)) <= MOST_CANDIDATES
        if not listable or len(self._attackers) <= FEW_ATTACKERS:
            try:
                return np.array([corner.coverage for corner in search_cells(self._payoffs).corners])
            except SolveError:  # Near ties can defeat an LP, and listing solves none.
                if not listable:
                    raise
        return every_corner(self._payoffs)


def cell_program(game: SecurityGame) -> CellProgram:
    """The game's LP, for `Audit`."""
    return CellProgram(game._payoffs, search_cells(game._payoffs))
