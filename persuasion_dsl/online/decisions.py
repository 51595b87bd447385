"""Decision sets that face one of D losses, and the map ν that sends a decision to its D losses.

Each set is a Pyomo model of the convex hull of ν(X), lifted: the loss variables sit beside those of the decision.
A regret minimiser keeps the lifted point, so the way back from ν(X) never leaves the set.
"""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import Block, ConcreteModel, Constraint, NonNegativeReals, Objective, Var

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import caratheodory
from persuasion_solvers.errors import InfeasibleError, InputError, UnboundedError
from persuasion_solvers.expressions import linear
from persuasion_solvers.live import LiveModel, Matrices
from persuasion_solvers.loading import check_rows, load_answer
from persuasion_solvers.problem import Array
from persuasion_solvers.reading import read_terms

from ..formulations.terms import squares


@dataclass(frozen=True)
class Point:
    """A point of the hull of ν(X), on the scale where losses lie in [0, 1], and a lifted point above it."""

    losses: Array
    lifted: Array


class DecisionSet(ABC):
    """A loss in the user's units is `lowest + span ×` the scaled one."""

    def __init__(self, model: Any, losses: Mapping[Any, Any], lowest: float, span: float, solver: Solver) -> None:
        """`losses` maps each of the adversary's choices to a linear expression with values in [0, 1]."""
        self.names, self.lowest, self.span, self.solver = list(losses), lowest, span, solver
        for objective in model.component_objects(Objective):
            objective.deactivate()
        self.model, model.image = model, Block()
        model.image.loss, model.image.definition = Var(range(len(losses))), Constraint(AnyIndex)
        for place, expression in enumerate(losses.values()):
            model.image.definition[place] = model.image.loss[place] - expression == 0
        model.image.objective = Objective(expr=linear((1.0, loss) for loss in model.image.loss.values()))
        self.matrices = Matrices(model)
        self.loss_columns = self.matrices.columns(model.image.loss.values())
        self._live: dict[bool, LiveModel] = {}

    def __len__(self) -> int:
        return len(self.names)

    def _solve(self, cost: Array, quadratic: bool) -> Point:
        if quadratic not in self._live:
            losses = self.model.image.loss.values()
            self.model.image.objective.expr = squares(losses, 0.5) if quadratic else linear((1.0, v) for v in losses)
            self._live[quadratic] = LiveModel(self.model, self.solver)
        live = self._live[quadratic]
        live.set_cost(self.loss_columns, cost)
        live.backend.forget()  # so that a resumed run breaks ties as the first one did
        return self.point(live.solve().point)

    def point(self, lifted: Array) -> Point:
        return Point(lifted[self.loss_columns], lifted)

    def project(self, target: Array) -> Point:
        """The point of the hull nearest to a vector of scaled losses."""
        return self._solve(-np.asarray(target, float), True)

    def best(self, weights: Array) -> Point:
        """The point of the hull with the least weighted loss."""
        return self._solve(np.asarray(weights, float) / (np.abs(weights).max() or 1.0), False)

    def preimage(self, losses: Array) -> Point:
        point = self.project(losses)
        if np.abs(point.losses - losses).max() > 1e-4:
            raise InputError("the regret minimiser recommended losses that no mixture of decisions has")
        return point

    def digest(self) -> str:
        """Identifies the lifted coordinates, which a checkpoint's numbers refer to."""
        return hashlib.sha256("\n".join(variable.name for variable in self.matrices.variables).encode()).hexdigest()

    @abstractmethod
    def mixture(self, point: Point) -> tuple[Array, list[Any]]:
        """Probabilities of at most D + 1 decisions whose mean losses are the point's."""


class ConvexDecisions(DecisionSet):
    """A polytope with linear losses. Its image is convex, so one decision is enough and nothing is drawn."""

    def __init__(
        self,
        model: Any,
        losses: Mapping[Any, Any],
        decode: Callable[[Matrices, Array], Any],
        span: float,
        solver: Solver,
    ) -> None:
        super().__init__(model, losses, 0.0, span, solver)
        self._decode = decode

    def mixture(self, point: Point) -> tuple[Array, list[Any]]:
        return np.ones(1), [self._decode(self.matrices, point.lifted)]


class PolytopeDecisions(ConvexDecisions):
    """The feasible set of a linear Pyomo model, and a linear expression for each loss. The model is not changed.

    A decision is a mapping from the names of the model's variables to their values.
    """

    def __init__(self, model: Any, losses: Mapping[Any, Any], *, solver: str | None = None) -> None:
        from pyomo.core.expr import replace_expressions

        if not losses:
            raise InputError("give a loss for at least one choice of the adversary")
        for name, loss in losses.items():
            try:
                if read_terms(loss, float).squares:
                    raise InputError("it is not linear")
            except InputError as error:
                raise InputError(f"the loss {name!r} cannot be used: {error}") from None
        own = ConcreteModel()
        own.given = model.clone()  # Inside a block, the user's names cannot clash with ours.
        pairs = list(zip(model.component_data_objects(Var, active=True), own.component_data_objects(Var, active=True)))
        swaps = {id(theirs): ours for theirs, ours in pairs}
        copied = {name: replace_expressions(loss, swaps) for name, loss in losses.items()}
        backend = Solver.within(None, solver, None)
        raw = ConvexDecisions(own, copied, lambda matrices, point: None, 1.0, backend)
        ends = [end for place in range(len(losses)) for end in _loss_range(raw, place)]
        own.del_component(own.image)
        lowest, span = min(ends), max(ends) - min(ends) or 1.0

        def decode(matrices: Matrices, point: Array) -> dict[str, float]:
            return dict(zip((v.name for v, _ in pairs), point[matrices.columns(v for _, v in pairs)].tolist()))

        super().__init__(own, {name: (loss - lowest) / span for name, loss in copied.items()}, decode, span, backend)
        self.lowest = lowest


def _loss_range(decisions: DecisionSet, place: int) -> list[float]:
    """The least and the greatest of one loss, at points where Pyomo confirms the user's rows."""
    ends = []
    for sign in (1, -1):
        try:
            point = decisions.best(sign * np.eye(len(decisions))[place])
        except UnboundedError:
            raise UnboundedError(f"the loss {decisions.names[place]!r} is unbounded; bound the variables") from None
        except InfeasibleError:
            raise InfeasibleError("no decision meets the model's rows") from None
        load_answer(decisions.matrices, point.lifted, None)
        check_rows(decisions.matrices)
        ends.append(float(point.losses[place]))
    return ends


class FiniteDecisions(DecisionSet):
    """Any decisions, with `losses[name][i]` the loss of decision i. Their image is not convex, so play is random."""

    def __init__(
        self, decisions: Sequence[Any], losses: Mapping[Any, Sequence[float]], *, solver: str | None = None
    ) -> None:
        if not losses or not len(decisions) or any(len(own) != len(decisions) for own in losses.values()):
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

    def mixture(self, point: Point) -> tuple[Array, list[Any]]:
        weights = point.lifted[: len(self.decisions)]
        chosen, chances = caratheodory(self.table, np.where(weights > 1e-10, weights, 0.0))
        return chances, [self.decisions[place] for place in chosen]


def undominated(losses: Array, slack: float = 0.0) -> list[int]:
    """The rows that no other is at least as good as everywhere; of equal rows, one."""
    kept: list[int] = []
    for place in np.argsort(losses.sum(axis=1), kind="stable").tolist():
        if not (losses[kept] <= losses[place] + slack).all(axis=1).any():
            kept.append(place)
    return kept
