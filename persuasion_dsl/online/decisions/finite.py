"""A list of decisions as a decision set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Var

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import caratheodory
from persuasion_solvers.errors import InputError
from persuasion_solvers.expressions import linear
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SINGULAR

from .base import Choice, Decision, DecisionSet, Mixture, Point


class FiniteDecisions(DecisionSet[Decision, Choice]):
    """A list of decisions, for `NoRegret`. Their losses do not form a convex set, so play is random.

    Args:
        decisions: Any objects. One that another is at least as good as, whatever happens, is dropped.
        losses: For each of the adversary's choices, the loss of each decision, in order.
        solver: The back end. By default HiGHS solves LPs, and PIQP solves QPs.

    Example:
        >>> from persuasion_dsl import FiniteDecisions
        >>> FiniteDecisions(["walk", "bus", "taxi"], {"sun": [0, 2, 9], "rain": [5, 3, 9]}).decisions
        ['walk', 'bus']
    """

    def __init__(
        self, decisions: Sequence[Decision], losses: Mapping[Choice, Sequence[float]], *, solver: str | None = None
    ) -> None:
        if not losses or not len(decisions) or any(len(row) != len(decisions) for row in losses.values()):
            raise InputError("each of the adversary's choices needs one loss per decision, and neither may be empty")
        table = np.array(list(losses.values()), float).T
        if not np.isfinite(table).all():
            raise InputError("losses must be finite numbers")
        lowest, span = float(table.min()), float(np.ptp(table)) or 1.0
        kept = undominated(table)
        self.decisions, self.table = [decisions[place] for place in kept], (table[kept] - lowest) / span
        model = ConcreteModel()
        model.weight = Var(range(len(kept)), domain=NonNegativeReals)
        model.total = Constraint(expr=linear((1.0, weight) for weight in model.weight.values()) == 1)
        means = {
            name: linear(zip(column, model.weight.values())) for name, column in zip(losses, self.table.T.tolist())
        }
        super().__init__(model, means, lowest, span, Solver.within(None, solver, None))

    def mixture(self, point: Point) -> Mixture[Decision]:
        weights = point.lifted[: len(self.decisions)]
        chosen, probabilities = caratheodory(self.table, np.where(weights > SINGULAR, weights, 0.0))
        return Mixture(probabilities, [self.decisions[place] for place in chosen])


def undominated(losses: Array, slack: float = 0.0) -> list[int]:
    """The indices of the rows that no other is at least as good as everywhere. Of equal rows, one is kept."""
    kept: list[int] = []
    for place in np.argsort(losses.sum(axis=1), kind="stable").tolist():
        if not (losses[kept] <= losses[place] + slack).all(axis=1).any():
            kept.append(place)
    return kept
