"""Putting an answer back into its Pyomo model, where Pyomo itself checks it."""

from __future__ import annotations

from collections.abc import Container, Sequence
from fractions import Fraction

import numpy as np
from pyomo.core import Constraint, Suffix, value

from .errors import SolveError
from .live import Matrices
from .problem import Array
from .tolerances import SUM_ROUNDING, TOLERANCE


def load_answer(
    matrices: Matrices, point: Array | Sequence[Fraction], duals: Array | Sequence[Fraction] | None
) -> None:
    """Set the variables' values and, if the solver gave duals, fill the model's suffix `dual`."""
    model = matrices.model
    for variable, level in zip(matrices.variables, point):
        if not variable.fixed:
            variable.set_value(float(level) + 0.0, skip_validation=True)
    if not hasattr(model, "dual"):
        model.dual = Suffix(direction=Suffix.IMPORT)
    if isinstance(model.dual, Suffix):
        model.dual.clear()
        for constraint, dual in zip(matrices.constraints, () if duals is None else duals):
            model.dual[constraint] = float(dual) + 0.0


def _sizes_in_play(matrices: Matrices) -> Array:
    """For each row, the size of its terms at the answer, or else of its smallest coefficient.

    A solver's tolerance goes by the largest coefficient, under which a huge one on a variable at 0 would hide the rest.
    """
    rows = matrices.problem.rows
    point = np.array([variable.value for variable in matrices.variables], float)
    weights = np.abs(rows.coefficients)
    smallest = np.ones(len(rows))
    np.minimum.at(smallest, rows.owners[weights > 0], weights[weights > 0])
    in_play = np.bincount(rows.owners, weights * np.abs(point[rows.columns]), len(rows))
    return np.maximum(in_play, smallest) * matrices.row_scale


def check_rows(matrices: Matrices, trusted: Container[str] = ()) -> None:
    """Have Pyomo evaluate every active row at the loaded answer. Rows of the `trusted` components get more room."""
    read = dict(zip(map(id, matrices.constraints), zip(matrices.row_scale, _sizes_in_play(matrices))))
    for constraint in matrices.model.component_data_objects(Constraint, active=True):
        largest, in_play = read.get(id(constraint), (1.0, 1.0))
        size = max(largest, in_play) if constraint.parent_component().name in trusted else in_play
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        level = value(body)
        excess = max(0 if lower is None else lower - level, 0 if upper is None else level - upper)
        if not excess <= 2 * TOLERANCE * size + SUM_ROUNDING * abs(level):
            exact = "" if len(matrices.problem.integers) or matrices.problem.quadratic else ", or solve with exact=True"
            raise SolveError(
                f"the answer breaks the row {constraint.name} by {float(excess):.3g}; bring its coefficients closer "
                f"together{exact}"
            )
