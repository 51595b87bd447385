"""A user's linear Pyomo model as a decision set."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Var

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, InputError, UnboundedError
from persuasion_solvers.live import Matrices
from persuasion_solvers.loading import check_rows, load_answer
from persuasion_solvers.problem import Array
from persuasion_solvers.reading import read_terms

from .base import Choice, ConvexDecisions, DecisionSet


class PolytopeDecisions(ConvexDecisions[dict[str, float], Choice]):
    """The feasible set of a linear Pyomo model, for `NoRegret`. A decision maps the variables' names to their values.

    Args:
        model: A Pyomo model with linear rows. It is not changed, and its objective plays no part.
        losses: For each of the adversary's choices, a linear expression that is bounded on the feasible set.
        solver: The back end. By default HiGHS solves LPs, and PIQP solves QPs.

    Example:
        >>> from pyomo.core import ConcreteModel, Var
        >>> from persuasion_dsl import NoRegret, PolytopeDecisions
        >>> model = ConcreteModel()
        >>> model.stock = Var(bounds=(0, 1))
        >>> decisions = PolytopeDecisions(model, {"busy": 1 - model.stock, "quiet": model.stock})
        >>> round(NoRegret(decisions).propose()["stock"], 3)
        0.5
    """

    def __init__(self, model: Any, losses: Mapping[Choice, Any], *, solver: str | None = None) -> None:
        from pyomo.core.expr import replace_expressions

        if not losses:
            raise InputError("give a loss for at least one choice of the adversary")
        for name, loss in losses.items():
            try:
                if read_terms(loss, float).squares:
                    raise InputError("it is not linear")
            except InputError as error:
                raise InputError(f"the loss {name!r} cannot be used: {error}") from None
        wrapper = ConcreteModel()
        wrapper.given = model.clone()  # Inside a block, the user's names cannot clash with ours.
        pairs = list(
            zip(model.component_data_objects(Var, active=True), wrapper.component_data_objects(Var, active=True))
        )
        swaps = {id(theirs): ours for theirs, ours in pairs}
        copied = {name: replace_expressions(loss, swaps) for name, loss in losses.items()}
        backend = Solver.within(None, solver, None)
        raw = ConvexDecisions(wrapper, copied, lambda matrices, point: None, 1.0, backend)
        ends = [end for place in range(len(losses)) for end in _loss_range(raw, place)]
        wrapper.del_component(wrapper.image)
        lowest = min(ends)
        span = (max(ends) - lowest) or 1.0

        def decode(matrices: Matrices, point: Array) -> dict[str, float]:
            values = point[matrices.columns(ours for _, ours in pairs)].tolist()
            return {theirs.name: value for (theirs, _), value in zip(pairs, values)}

        super().__init__(
            wrapper, {name: (loss - lowest) / span for name, loss in copied.items()}, decode, span, backend
        )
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
