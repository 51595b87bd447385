"""A setting for QPs whose inequalities each lie within one small block of variables."""

from __future__ import annotations

from dataclasses import replace

from . import Solver
from .interior import Piqp


def condensed(solver: Solver) -> Solver:
    """Have PIQP eliminate the inequalities before it factorises. Any other back end is left as it is.

    Its own order may join the blocks first, and fill the factor. A row that joins blocks must be an equality, or
    this would do the same.
    """
    if solver.name not in (None, Piqp.name) or not Piqp.available():
        return solver
    from piqp import KKTSolver

    return replace(solver, options={"kkt_solver": KKTSolver.sparse_ldlt_ineq_cond, **solver.options})
