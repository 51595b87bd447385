"""The bandit method of Abernethy, Hazan and Rakhlin (SCRiBLe), with a barrier that needs no facets of ν(X).

The barrier at z is the least log barrier of the lifted polytope over the preimages of z. Minimising out variables
keeps self-concordance and its parameter, so that is the number of lifted inequalities that can be slack. Everything
happens in the affine hull, because ν(X) may be flat or a single point.

The decompositions' bases differ between processors. They only carry the arithmetic: what is played and what is stored
do not depend on them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError, SolveError
from persuasion_solvers.problem import Array, MatrixForm, Rows
from persuasion_solvers.tolerances import COARSE, SLACK, TIGHT, TOLERANCE

from .. import Json
from ..decisions.base import DecisionSet, Point
from .base import RegretMinimiser, epochs, shaped

MOST_VARIABLES = 1_500
MOST_ROWS = 6_000
FIRST_EPOCH = 256
# One update moves the leader by at most this, in its own norm. The theorem's steps move it by at most 1/4.
LONGEST_LEAP = 4.0
LONGEST_PULL = 1e4


class Interior(NamedTuple):
    """A point in the relative interior of a polytope."""

    point: Array
    slack: Array  # for each inequality, whether it is slack there


def _relative_interior(facets: Array, sides: Array, flats: Array, levels: Array, solver: Solver) -> Interior:
    """A point of {facets x >= sides, flats x = levels} at which every inequality that can be slack is slack."""
    count, width = facets.shape
    matrix = np.block([[facets, -np.eye(count)], [flats, np.zeros((len(flats), count))]])
    rows = Rows.dense(matrix, np.append(sides, levels), np.append(np.full(count, np.inf), levels))
    zeros, free = np.zeros(width + count), np.full(width, np.inf)
    backend = solver.open(
        MatrixForm(zeros, zeros, np.append(-free, np.zeros(count)), np.append(free, np.full(count, 1e-3)), rows)
    )
    slack, points = np.zeros(count, bool), []
    while True:
        backend.set_objective(np.append(np.zeros(width), slack - 1.0), zeros)
        points.append(solver.run(backend)[0].point[:width])
        found = (facets @ points[-1] - sides > TOLERANCE) & ~slack
        slack |= found
        if not found.any() or slack.all():
            return Interior(np.mean(points, axis=0), slack)


def _frame(axes: Array) -> Array:
    """Orthonormal columns that depend only on the span of `axes`: Gram-Schmidt on the coordinates, in order."""
    rest, frame = axes @ axes.T, np.zeros(axes.shape)
    for column in frame.T:
        squares = rest.diagonal()
        # Any long remainder will do. The largest alone would leave ties to rounding.
        first = int(np.argmax(squares > squares.max() / math.pi))
        column[:] = rest[first] / math.sqrt(squares[first])
        rest = rest - np.outer(column, column)
    return frame


def _axis(shape: Array, number: int) -> Array:
    """An eigenvector over the root of its eigenvalue, whichever signs and rotations `eigh` chose."""
    squared_radii, axes = np.linalg.eigh(shape)
    groups = np.append(0, np.cumsum(squared_radii[1:] > squared_radii[:-1] * (1 + COARSE)))
    equal = np.flatnonzero(groups == groups[number])
    span = axes[:, equal]
    return span @ (_frame(span)[:, number - equal[0]] @ span / np.sqrt(squared_radii[equal]))


class BarrierBandit(RegretMinimiser[float]):
    """SCRiBLe on a decision set: follow the barrier-regularised leader, and explore on its Dikin ellipsoid."""

    def __init__(
        self, decisions: DecisionSet, horizon: int | None, step: float | None = None, memory: float | None = None
    ) -> None:
        problem, rows = decisions.matrices.problem, decisions.matrices.problem.rows
        if problem.width > MOST_VARIABLES or len(rows) > MOST_ROWS:
            raise LimitError(
                f"scrible uses dense algebra and stops at {MOST_VARIABLES:,} variables and {MOST_ROWS:,} rows; this "
                f"has {problem.width:,} and {len(rows):,}. Use action-hedge"
            )
        facets, sides, flats, levels = problem.dense_constraints()
        self.origin, slack = _relative_interior(facets, sides, flats, levels, decisions.solver)
        # The directions in which the lifted polytope extends, and those in which its losses then vary.
        _, singular, directions = np.linalg.svd(np.vstack([flats, facets[~slack]]))
        basis = directions[np.count_nonzero(singular > SLACK) :].T
        image, singular, _ = np.linalg.svd(basis[decisions.loss_columns], full_matrices=False)
        self.dimension = int(np.count_nonzero(singular > TIGHT))
        self.parameter = int(slack.sum())  # of self-concordance
        self.principal_axes, self.principal_lengths = image[:, : self.dimension], singular[: self.dimension]
        self.frame = _frame(self.principal_axes)  # [loss, coordinate of the estimate]
        self.origin_slacks = (facets @ self.origin - sides)[slack]
        # Coordinates in which the barrier is round at the start, so that thin polytopes stay well conditioned.
        _, singular, directions = np.linalg.svd(
            facets[slack] @ basis / self.origin_slacks[:, None], full_matrices=False
        )
        self.basis = basis @ (directions[singular > SLACK].T / singular[singular > SLACK])
        self.facets = facets[slack] @ self.basis
        self.image = self.frame.T @ self.basis[decisions.loss_columns]
        self.decisions, self.rounds = decisions, 0
        self.first_epoch, self.fixed_step = horizon or FIRST_EPOCH, step
        self.memory = memory  # Forgetting takes the place of the epochs.
        self.largest_step = 0.25 / self.dimension if self.dimension else math.inf  # for which the theorem holds
        self.estimate, self._probe = np.zeros((2, self.dimension))
        self.position = self._follow(self.estimate, np.zeros(self.basis.shape[1]))

    def _step(self, length: int) -> float:
        theory = math.sqrt(self.parameter * math.log(max(length, 2)) / length)
        return self.fixed_step or min(theory, 1.0) / (4 * self.dimension)

    def _scaled_facets(self, position: Array) -> Array:
        return self.facets / (self.origin_slacks + self.facets @ position)[:, None]

    def _follow(self, losses: Array, position: Array) -> Array:
        """Minimise losses · z plus the barrier, by damped Newton steps."""
        for _ in range(2_000):
            scaled = self._scaled_facets(position)
            gradient = losses @ self.image - scaled.sum(axis=0)
            move = np.linalg.solve(scaled.T @ scaled, gradient)
            decrement = math.sqrt(max(gradient @ move, 0.0))
            position = position - move / (1 + decrement if decrement > 0.25 else 1)
            if decrement < COARSE:  # What is left after the step is its square.
                return position
        raise SolveError("Newton's method did not converge on the barrier")

    def current_step(self) -> float:
        """The step of the coming round."""
        return self._step_after(self.rounds) if self.dimension else 0.0

    def _step_after(self, rounds: int) -> float:
        return self._step(math.ceil(self.memory) if self.memory else epochs(self.first_epoch, rounds + 1)[-1])

    def rounds_in_epoch(self) -> int:
        """The rounds played since the estimate last restarted."""
        return self.rounds - sum(epochs(self.first_epoch, self.rounds + 1)[:-1])

    def leader(self, estimate: Array, near: Array | None = None) -> Array:
        """The position that minimises this round's step × `estimate` · z plus the barrier, sought from `near`."""
        return self._leader(self.current_step() * estimate, near)

    def _leader(self, losses: Array, near: Array | None) -> Array:
        if near is None:  # From afar, follow the central path: one leap could land too close to a facet.
            near = np.zeros(self.basis.shape[1])
            for halvings in range(int(math.log2(1 + np.linalg.norm(losses))), 0, -2):
                near = self._follow(losses / 2**halvings, near)
        return self._follow(losses, near)

    def settle(self, estimate: Array) -> None:
        """Adopt this estimate of the total losses, and move to its leader."""
        self.estimate, self.position = estimate, self.leader(estimate)

    def lifts(self, position: Array) -> Array:
        """The barrier's inverse Hessian, applied to each coordinate of the losses."""
        scaled = self._scaled_facets(position)
        return np.linalg.solve(scaled.T @ scaled, self.image.T)

    def probed(self, probe: Array, lifts: Array | None = None) -> Point:
        """The point that is played when the leader is perturbed by `probe`."""
        move = (self.lifts(self.position) if lifts is None else lifts) @ probe
        return self.decisions.point(self.origin + self.basis @ (self.position + move))

    def recommend(self, generator: np.random.Generator) -> Point:
        lifts = self.lifts(self.position)
        if self.dimension:
            axis, negative = divmod(int(generator.integers(2 * self.dimension)), 2)
            self._probe = _axis(self.image @ lifts, axis) * (-1 if negative else 1)
        return self.probed(self._probe, lifts)  # The end of an axis of the Dikin ellipsoid, so still feasible.

    def observe(self, feedback: float) -> None:
        self.observe_mean(feedback, 1)

    def observe_mean(self, loss: float, count: int, probe: Array | None = None) -> None:
        """Learn from `count` rounds that had this mean loss, and all played the last probe or an earlier `probe`."""
        if self.dimension:
            played = self._probe if probe is None else probe @ self.frame
            step, change = self._step_after(self.rounds + count), count * self.dimension * loss * played
            estimate = (math.exp(-count / self.memory) if self.memory else 1) * self.estimate
            # The probe has length 1 in the norm that Newton's method goes by.
            leap = step * count * self.dimension * loss
            if probe is not None:  # The leader has moved since, and the norm with it.
                leap *= math.sqrt(played @ self.image @ self.lifts(self.position) @ played)
            estimate = estimate + change / max(1.0, leap / LONGEST_LEAP)
            before, after = (epochs(self.first_epoch, self.rounds + 1 + more) for more in (0, count))
            if after != before and not self.memory:
                estimate = 0 * estimate
            if step * count > self.largest_step:  # Bold steps could end nearer to a facet than floats can tell.
                estimate = estimate / max(1.0, step * float(np.linalg.norm(estimate)) / LONGEST_PULL)
            self.position = self._leader(step * estimate, self.position)
            self.estimate = estimate
        self.rounds += count

    def bound(self, rounds: int) -> float | None:
        if not self.dimension:
            return 0.0
        if self.memory or (self.fixed_step or 0) > self.largest_step:
            return None
        total = 0.0
        for length in epochs(self.first_epoch, rounds):
            barrier = self.parameter * math.log(max(length, 2))
            if self.fixed_step is None:
                total += 16 * self.dimension * math.sqrt(barrier * length)
            else:
                total += 2 * barrier / self.fixed_step + 32 * self.fixed_step * self.dimension**2 * length
        return total

    def state(self) -> Json:
        """The estimate and the probe, with a number for each loss. The position follows from the estimate."""
        vectors = {"estimate": self.frame @ self.estimate, "probe": self.frame @ self._probe}
        return {"rounds": self.rounds} | {key: vector.tolist() for key, vector in vectors.items()}

    def restore(self, state: Json) -> None:
        vectors = shaped([state["estimate"], state["probe"]], (2, len(self.frame)))
        within = vectors @ self.frame
        if np.abs(within @ self.frame.T - vectors).max() > TOLERANCE * np.abs(vectors).max():
            raise ValueError("its estimate has a direction in which this game's losses cannot vary")
        estimate, probe = within
        self.rounds, self._probe = int(state["rounds"]), probe
        self.settle(estimate)
