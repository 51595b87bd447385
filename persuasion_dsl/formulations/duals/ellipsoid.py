"""The paper's ellipsoid method on a dual separation program."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from persuasion_solvers.ellipsoid import ellipsoid_method
from persuasion_solvers.errors import LimitError, SolveError
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.problem import Array

from .program import CouplingDual, DualProgram

MOST_DIMENSIONS = 250
# Gaps at which to stop, as a share of the span of the sender's utility.
COUPLING_GAP, MENU_GAP = 1e-7, 1e-5
RADII = (10.0, 1e3, 1e6)


def ellipsoid_bounds(program: DualProgram, live: LiveModel) -> Iterator[tuple[Optimum, float]]:
    """The ellipsoid's best feasible centre is the upper bound. The lower one, with the primal answer, comes from
    solving the program on just the rows that the oracle produced."""
    size, unit = live.problem.width, float(program.numbers.unit)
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
        for draw in program.draws:
            actions, excess = program.worst_row(draw, live, point)
            if excess > 1e-14:
                program.cover(draw, actions)
                normal = np.zeros(size)
                normal[live.columns(variable for _, variable in draw.terms(actions))] = -1.0
                normals, sides = np.vstack([normals, normal]), np.append(sides, normal @ point - excess)
                return normal, sides[-1]
        return None

    def restricted() -> Optimum:
        live.sync()
        return live.solve()

    upper, gap = math.inf, unit * (COUPLING_GAP if isinstance(program, CouplingDual) else MENU_GAP)
    for radius in RADII:  # How large the multipliers are is not known in advance.
        for step, centre in enumerate(ellipsoid_method(start, oracle, radius * math.sqrt(size)), 1):
            if centre is not None:
                upper = min(upper, live.offset + live.unit * start.objective(centre))
            if step % (50 * size) == 0:
                yield (optimum := restricted()), upper
                if upper - optimum.objective <= gap:
                    return
        yield (optimum := restricted()), upper
        if upper - optimum.objective <= gap:
            return
    if upper == math.inf:
        raise SolveError("the ellipsoid method found no feasible point; use --method separation")
