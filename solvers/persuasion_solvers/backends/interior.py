"""PIQP and Clarabel: interior-point solvers for LPs and QPs."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..errors import InfeasibleError, InputError, SolveError, TimeLimitError
from ..problem import Answer, Array, MatrixForm, Rows, residuals
from ..tolerances import NOISE, SINGULAR
from .base import Abilities, Backend

# Floors on PIQP's regularisation, which damps its steps.
LOW_FLOOR, USUAL_FLOOR, HIGH_FLOOR, HIGHEST_FLOOR = 1e-10, 1e-8, 1e-6, 1e-4
CLARABEL_REGULARISATION = 1e-11  # for its last fallback


def _apply(name: str, settings: Any, options: Mapping[str, object]) -> None:
    for option, value in options.items():
        try:
            setattr(settings, option, value)
        except (AttributeError, TypeError, ValueError, OverflowError):
            raise InputError(f"{name} has no option {option!r} that takes the value {value!r}") from None


def _diagonal(values: Array) -> Any:
    from scipy.sparse import diags

    return diags(values, format="csc")


def _spread_over_blocks(equalities: Any, inequalities: Any) -> Any:
    """The equalities, with stored zeros on each variable that shares an inequality with one of theirs.

    PIQP eliminates whatever has the fewest entries first. An equality that takes one variable from each of a few wide
    blocks looks cheap, but joins them into one dense factor. With the zeros, the blocks go first, and the factor has
    only the entries that this order would fill anyway.
    """
    from scipy.sparse import csc_matrix

    given, sizes = equalities.tocoo(), abs(inequalities)
    reach = (abs(equalities) @ (sizes.T @ sizes)).tocoo()
    places = np.append(given.row, reach.row), np.append(given.col, reach.col)
    spread = csc_matrix((np.append(given.data, np.zeros(reach.nnz)), places), given.shape)
    spread.sum_duplicates()  # SciPy 1.13.0 leaves them, and PIQP misreads them.
    return spread


class Piqp(Backend):
    """The default back end for QPs. It keeps its set-up while only the costs change."""

    name = "piqp"
    abilities = Abilities(qp=True, duals=True, incremental=True)
    module = "piqp"
    install = "pip install piqp"
    defaults = {
        "eps_abs": SINGULAR,
        "eps_rel": NOISE,
        "eps_duality_gap_abs": SINGULAR,
        "eps_duality_gap_rel": NOISE,
        # With PIQP's own, lower floors about one degenerate program in a hundred diverges.
        "reg_lower_limit": USUAL_FLOOR,
        "reg_finetune_lower_limit": LOW_FLOOR,
    }
    # No one setting suits every degenerate program: some need more precision, and others cycle unless damped.
    retries = (
        {"iterative_refinement_always_enabled": True, "reg_lower_limit": LOW_FLOOR, "max_iter": 500},
        {"reg_lower_limit": HIGH_FLOOR},
        {"reg_lower_limit": HIGHEST_FLOOR, "tau": 0.9, "max_iter": 500},
    )

    def __init__(self, problem: MatrixForm, options: Mapping[str, object]) -> None:
        import piqp

        super().__init__(problem, options)
        self._api = piqp
        self._solver: Any = None

    def set_objective(self, cost: Array, curvature: Array) -> None:
        if curvature is not self.problem.curvature:
            self._solver = None
        super().set_objective(cost, curvature)

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        super().set_bounds(columns, lower, upper)
        self._solver = None

    def set_row_bounds(self, rows: Array, lower: Array, upper: Array) -> None:
        super().set_row_bounds(rows, lower, upper)
        self._solver = None

    def add_columns(self, lower: Array, upper: Array) -> None:
        super().add_columns(lower, upper)
        self._solver = None

    def add_rows(self, rows: Rows) -> None:
        super().add_rows(rows)
        self._solver = None

    def _set_up(self, settings: Mapping[str, object]) -> Any:
        problem, rows = self.problem, self.problem.rows
        self._equal = rows.lower == rows.upper
        self._unequal = ~self._equal & (np.isfinite(rows.lower) | np.isfinite(rows.upper))
        matrix = rows.matrix(problem.width)
        solver = self._api.SparseSolver()
        _apply(self.name, solver.settings, {**self.defaults, **settings, **self.options})
        equalities, inequalities = matrix[self._equal].tocsc(), matrix[self._unequal].tocsc()
        if "kkt_solver" in self.options and self.options["kkt_solver"] == self._api.KKTSolver.sparse_ldlt_ineq_cond:
            equalities = _spread_over_blocks(equalities, inequalities)
        solver.setup(
            _diagonal(problem.curvature),
            problem.cost,
            equalities,
            rows.lower[self._equal],
            inequalities,
            rows.lower[self._unequal],
            rows.upper[self._unequal],
            problem.lower,
            problem.upper,
        )
        return solver

    def solve(self, seconds: float | None) -> Answer:
        if self._solver is None:
            self._solver = self._set_up({})
        else:
            self._solver.update(c=self.problem.cost)
        started, unfinished = time.monotonic(), []
        infeasible = False
        for solver in chain([self._solver], map(self._set_up, self.retries)):
            if (status := solver.solve()) == self._api.PIQP_SOLVED:
                return self._answer(solver.result)
            if status == self._api.PIQP_INVALID_SETTINGS:
                raise InputError(f"piqp refused a value among the options {dict(self.options)}")
            if status == self._api.PIQP_MAX_ITER_REACHED:
                unfinished.append(self._answer(solver.result))
            infeasible |= status == self._api.PIQP_PRIMAL_INFEASIBLE  # A later try can prove this wrong.
            if seconds is not None and time.monotonic() - started >= seconds:
                raise TimeLimitError("piqp reached the time limit")
        if infeasible:
            raise InfeasibleError("piqp found the program infeasible")
        if not unfinished:
            raise SolveError(f"piqp stopped with status {status.name}")
        # Short of our tight tolerances a point may still be good; the caller's residual check decides.
        return min(unfinished, key=lambda answer: np.nan_to_num(residuals(self.problem, answer).worst, nan=np.inf))

    def _answer(self, result: Any) -> Answer:
        duals = np.zeros(len(self.problem.rows))
        duals[self._equal], duals[self._unequal] = -result.y, result.z_l - result.z_u
        return Answer(np.array(result.x), duals)


class Clarabel(Backend):
    """A back end for LPs and QPs that starts afresh at every solve."""

    name = "clarabel"
    abilities = Abilities(qp=True, duals=True, time_limit=True)
    module = "clarabel"
    install = "pip install clarabel"
    defaults = {"verbose": False, "tol_gap_abs": NOISE, "tol_gap_rel": NOISE, "tol_feas": NOISE}

    def fallback_options(self) -> Sequence[Mapping[str, object]]:
        return (
            {"equilibrate_enable": False},
            {"max_step_fraction": 0.9},
            {"static_regularization_constant": CLARABEL_REGULARISATION},
        )

    def solve(self, seconds: float | None) -> Answer:
        import clarabel
        from scipy.sparse import identity, vstack

        problem, rows = self.problem, self.problem.rows
        matrix = vstack([rows.matrix(problem.width), identity(problem.width)], format="csr")
        lower, upper = np.append(rows.lower, problem.lower), np.append(rows.upper, problem.upper)
        equal = np.flatnonzero(lower == upper)
        capped, floored = (np.flatnonzero(np.isfinite(side) & (lower != upper)) for side in (upper, lower))
        settings = clarabel.DefaultSettings()
        limit = {} if seconds is None else {"time_limit": seconds}
        _apply(self.name, settings, {**self.defaults, **limit, **self.options})
        data = (
            _diagonal(problem.curvature),
            problem.cost,
            vstack([matrix[equal], matrix[capped], -matrix[floored]], format="csc"),
            np.concatenate([upper[equal], upper[capped], -lower[floored]]),
            [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(capped) + len(floored))],
        )
        try:
            solver = clarabel.DefaultSolver(*data, settings)
        except Exception as error:  # Clarabel raises nothing narrower.
            if "settings" in str(error).lower():
                raise InputError(f"clarabel refused a value among the options {dict(self.options)}: {error}") from None
            raise SolveError(f"clarabel failed: {error}") from error
        result = solver.solve()
        status = str(result.status)
        if "PrimalInfeasible" in status:
            raise InfeasibleError("clarabel found the program infeasible")
        if status == "MaxTime":
            raise TimeLimitError("clarabel reached the time limit")
        if status not in ("Solved", "AlmostSolved", "InsufficientProgress"):
            raise SolveError(f"clarabel stopped with status {status}")
        signs = np.repeat([-1.0, 1.0], [len(equal) + len(capped), len(floored)])
        duals = np.bincount(np.concatenate([equal, capped, floored]), signs * np.array(result.z), len(lower))
        return Answer(np.array(result.x), duals[: len(rows)])
