"""The paper's ellipsoid method on a dual separation program."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from persuasion_solvers.ellipsoid import ellipsoid_method
from persuasion_solvers.errors import LimitError, SolveError
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array

from ..program import Iterate

MOST_DIMENSIONS = 250
RADII = (10.0, 1e3, 1e6)


class BrokenRow(NamedTuple):
    """A row that asks for a sum of variables to be `excess` larger than it is."""

    columns: Array
    excess: float


def ellipsoid_iterates(
    live: LiveModel, broken_row: Callable[[Array], BrokenRow | None], gap: float
) -> Iterator[Iterate]:
    """Run the ellipsoid method until its bounds are within `gap`, in the user's units, yielding them as it goes.

    `broken_row(point)` is the separation oracle, and also adds its row to the model. The best feasible centre gives the
    upper bound. The lower one, with the primal answer, comes from solving the program on just the rows that the oracle
    produced.
    """
    size = live.problem.width
    if size > MOST_DIMENSIONS:
        raise LimitError(
            f"the ellipsoid method is for study and stops at {MOST_DIMENSIONS} dual variables, and this has {size:,}; "
            "use --method separation"
        )
    start = replace(live.problem)  # Later rows reach the ellipsoid through the oracle.
    normals, sides = np.zeros((0, size)), np.zeros(0)

    def oracle(point: Array) -> tuple[Array, float] | None:
        nonlocal normals, sides
        if len(sides) and (excesses := normals @ point - sides).max() > 0:
            return normals[excesses.argmax()], sides[excesses.argmax()]
        if (row := broken_row(point)) is None:
            return None
        normal = np.zeros(size)
        normal[row.columns] = -1.0
        normals, sides = np.vstack([normals, normal]), np.append(sides, normal @ point - row.excess)
        return normal, sides[-1]

    def restricted(upper: float) -> Iterate:
        live.sync()
        optimum = live.solve()
        return Iterate(optimum, upper, optimum.objective)

    upper = math.inf
    for radius in RADII:  # How large the multipliers are is not known in advance.
        for step, centre in enumerate(ellipsoid_method(start, oracle, radius * math.sqrt(size)), 1):
            if centre is not None:
                upper = min(upper, live.offset + live.unit * start.objective(centre))
            if step % (50 * size) == 0:
                yield (iterate := restricted(upper))
                if upper - iterate.optimum.objective <= gap:
                    return
        yield (iterate := restricted(upper))
        if upper - iterate.optimum.objective <= gap:
            return
    if upper == math.inf:
        raise SolveError("the ellipsoid method found no feasible point; use --method separation")
