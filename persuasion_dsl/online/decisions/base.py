"""Decision sets that face one of D losses, and the map ν that sends a decision to its D losses.

Each set is a Pyomo model of the convex hull of ν(X), lifted: the loss variables sit beside those of the decision.
A regret minimiser keeps the lifted point, so the way back from ν(X) never leaves the set.
"""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import Block, Constraint, Objective, Var

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError
from persuasion_solvers.expressions import linear
from persuasion_solvers.live import LiveModel, Matrices
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import COARSE

from ...formulations.terms import squares

Decision = TypeVar("Decision")
Choice = TypeVar("Choice", bound=Hashable)  # names one of the adversary's D choices


@dataclass(frozen=True)
class Point:
    """A point of the hull of ν(X), on the scale where losses lie in [0, 1], and a lifted point above it."""

    losses: Array
    lifted: Array


class Mixture(NamedTuple, Generic[Decision]):
    """Some decisions, and the probability of each."""

    probabilities: Array
    decisions: list[Decision]


class DecisionSet(ABC, Generic[Decision, Choice]):
    """The decisions that a learner chooses from, with their D losses scaled to [0, 1].

    A loss in the user's units is `lowest + span ×` the scaled one.
    """

    def __init__(self, model: Any, losses: Mapping[Choice, Any], lowest: float, span: float, solver: Solver) -> None:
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
        """The Point for `lifted`, which has a value for each of the model's columns."""
        return Point(lifted[self.loss_columns], lifted)

    def project(self, target: Array) -> Point:
        """The point of the hull nearest to `target`, a vector of D scaled losses."""
        return self._solve(-np.asarray(target, float), True)

    def best(self, weights: Array) -> Point:
        """The point of the hull with the least weighted loss. `weights` has a number for each of the D losses."""
        return self._solve(np.asarray(weights, float) / (np.abs(weights).max() or 1.0), False)

    def preimage(self, losses: Array) -> Point:
        """A point with these D scaled `losses`. Raises InputError if the hull has none."""
        point = self.project(losses)
        if np.abs(point.losses - losses).max() > COARSE:
            raise InputError("the regret minimiser recommended losses that no mixture of decisions has")
        return point

    def digest(self) -> str:
        """A hash of the lifted coordinates' names, which a checkpoint's numbers refer to."""
        return hashlib.sha256("\n".join(variable.name for variable in self.matrices.variables).encode()).hexdigest()

    @abstractmethod
    def mixture(self, point: Point) -> Mixture[Decision]:
        """Probabilities of at most D + 1 decisions whose mean losses are those of `point`."""


class ConvexDecisions(DecisionSet[Decision, Choice]):
    """A polytope with linear losses. Its image is convex, so one decision is enough and nothing is drawn."""

    def __init__(
        self,
        model: Any,
        losses: Mapping[Choice, Any],
        decode: Callable[[Matrices, Array], Decision],
        span: float,
        solver: Solver,
    ) -> None:
        super().__init__(model, losses, 0.0, span, solver)
        self._decode = decode

    def decision(self, point: Point) -> Decision:
        """The one decision that has the losses of `point`."""
        return self._decode(self.matrices, point.lifted)

    def mixture(self, point: Point) -> Mixture[Decision]:
        return Mixture(np.ones(1), [self.decision(point)])
