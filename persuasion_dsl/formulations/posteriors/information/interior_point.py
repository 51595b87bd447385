"""An interior-point method for the smooth program, which tells the LP where its tangents belong.

    minimise    κ I(φ) − c·φ,    where I(φ) = Σ_s Σ_θ μ_θ φ_θ(s) log(φ_θ(s) / q(s)) and q(s) = Σ_θ μ_θ φ_θ(s)
    subject to  Σ_s φ_θ(s) = 1,    G_s φ(s) ≥ 0 for each signal s,    A φ ≥ b,    I(φ) ≤ cap,    φ ≥ 0

It takes primal-dual Newton steps from a point that need not be feasible. In each signal the Hessian of I is a diagonal
less a term of rank one, so the equations have a small block per signal, and only the states' totals join the blocks.
Nothing here is trusted: the caller checks the point, and takes the bound from the LP.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import LAST_BITS, LEAST_DIVISOR, NEGLIGIBLE, SLACK, TIGHT

MOST_STEPS, MOST_IDLE_STEPS = 500, 30
TO_THE_BOUNDARY = 0.95
# A step aims to cut the barrier to this share. That magnifies any error in a vanishing signal's posterior by as much,
# so the barrier is held while the `bend` is above its limit.
SHRINKING, MOST_BEND = 0.15, 0.005
# Each row is loosened by this times the barrier, so that there is an interior even where some rows can only be tight.
LEEWAY = 0.01


def log_ratios(prior: Array, probabilities: Array) -> Array:
    """[signal, state]: the logarithm of the posterior over the prior, or 0 where the signal is not sent."""
    sent = np.maximum(probabilities @ prior, LEAST_DIVISOR)[:, None]
    return np.log(np.where((probabilities > 0) & (prior > 0), probabilities / sent, 1.0))


def information_by_signal(prior: Array, probabilities: Array) -> Array:
    """Each signal's probability times the relative entropy of its posterior."""
    return np.maximum((probabilities * log_ratios(prior, probabilities)) @ prior, 0.0)


@dataclass(frozen=True)
class SmoothProgram:
    """The data of the program above, scaled to about 1."""

    prior: Array  # μ
    weights: Array  # the prior, or a receiver's belief where that is 0; all positive
    payoff: Array  # c [signal, state]
    cost: float  # κ
    obedience: Array  # G [signal, row, state]
    rows: Array  # A [row, signal, state]
    sides: Array  # b
    cap: float  # may be infinite

    def value(self, probabilities: Array) -> float:
        """c·φ − κ I(φ)."""
        return float(
            np.vdot(self.payoff, probabilities) - self.cost * information_by_signal(self.prior, probabilities).sum()
        )

    def among(self, signals: Array) -> SmoothProgram:
        """The same program with only these signals."""
        return replace(self, payoff=self.payoff[signals], obedience=self.obedience[signals], rows=self.rows[:, signals])


class _PrimalDual(NamedTuple):
    """An iterate, or a step from one. The rows are those of G, then of A, and then the cap."""

    probabilities: Array
    slacks: Array  # by row
    reduced_costs: Array  # of the probabilities
    duals: Array  # by row
    prices: Array  # of the totals


def central_point(program: SmoothProgram, check_time: Callable[[], object]) -> Array:
    """The probabilities [signal, state] that came nearest to the optimum. All are positive, so each has a tangent."""
    signals, states = program.payoff.shape
    even, duals = np.full((signals, states), 1 / signals), _row_weights(program)
    point = _PrimalDual(
        even, np.full(len(duals), 1 / signals), np.full(even.shape, 1 / states), duals, np.zeros(states)
    )
    best, least, lowest, idle, length = even, math.inf, math.inf, 0, 0.5
    # A rare state's probabilities are settled only once the gap is small beside its prior.
    wanted = min(NEGLIGIBLE / 2, SLACK * max(program.weights.min(), NEGLIGIBLE))
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        for _ in range(MOST_STEPS):
            check_time()
            equations = _Newton(program, point)
            idle = 0 if equations.error < 0.9 * least or equations.gap < 0.99 * lowest else idle + 1
            lowest = min(lowest, equations.gap)
            if equations.error < max(least, NEGLIGIBLE):
                best, least = point.probabilities, equations.error
            settled = equations.error < NEGLIGIBLE and equations.gap < wanted
            if settled or not math.isfinite(equations.error) or idle > MOST_IDLE_STEPS:
                break
            held = equations.bend > MOST_BEND or equations.gap < wanted
            step = equations.step(equations.barrier * (1.0 if held else max(SHRINKING, 1 - length)))
            shrinks = max(float((-change / value).max(initial=0)) for value, change in zip(point[:4], step))
            length = TO_THE_BOUNDARY / max(shrinks, TO_THE_BOUNDARY)
            point = _PrimalDual(*(value + length * change for value, change in zip(point, step)))
    return best


def _row_weights(program: SmoothProgram) -> Array:
    """Each row's weight in the barrier. A signal's obedience rows together weigh as much as its probabilities."""
    signals, each, _ = program.obedience.shape
    return np.append(
        np.full(signals * each, 1 / max(each, 1)), np.ones(len(program.sides) + math.isfinite(program.cap))
    )


class _Newton:
    """The optimality conditions, linearised at a point."""

    def __init__(self, program: SmoothProgram, point: _PrimalDual) -> None:
        self.program, self.point = program, point
        prior, probabilities = program.prior, point.probabilities
        gradient = prior * log_ratios(prior, probabilities)
        self.own = program.obedience[:, :, 0].size  # how many rows belong to single signals
        self.rows, sides, self.price = program.rows, program.sides, program.cost
        if math.isfinite(program.cap):
            unit = math.sqrt(min(program.cap, 1))  # the size of the gradient at the cap
            self.rows, sides = (
                np.concatenate([self.rows, -gradient[None] / unit]),
                np.append(sides, -program.cap / unit),
            )
            self.price += point.duals[-1] / unit
        self.levels = self._times(probabilities) - np.append(np.zeros(self.own), sides)
        paid = np.einsum("sr,srt->st", self._by_signal(point.duals), program.obedience)
        paid += np.tensordot(point.duals[self.own :], self.rows, 1) + point.prices
        self.slope = program.cost * gradient - program.payoff - paid
        self.row_weights = _row_weights(program)
        self.gap = gap = float((probabilities * point.reduced_costs).sum() + point.slacks @ point.duals)
        self.barrier = gap / (len(probabilities) + self.row_weights.sum())
        missed = np.abs(self.slope - point.reduced_costs)
        # How far the logarithms have bent away from the last step's line, beside the room that there is.
        self.bend = float((missed / (point.reduced_costs + self.price * prior)).max())
        infeasible = np.abs(self.levels - point.slacks).max(initial=0) + np.abs(probabilities.sum(axis=0) - 1).max()
        self.error = (
            gap + infeasible + float(np.maximum(-self.slope, 0).max(axis=0).sum() + (missed * probabilities).sum())
        )

    def _by_signal(self, by_row: Array) -> Array:
        return by_row[: self.own].reshape(self.program.obedience.shape[:2])

    def _times(self, probabilities: Array) -> Array:
        leads = np.einsum("srt,st->sr", self.program.obedience, probabilities)
        return np.append(leads, np.tensordot(self.rows, probabilities, 2))

    def step(self, barrier: float) -> _PrimalDual:
        """The Newton step towards the point of the central path that has this barrier."""
        program, (probabilities, slacks, reduced_costs, duals, _) = self.program, self.point
        (signals, each, states), prior, shared = program.obedience.shape, program.prior, len(self.rows)
        # A little curvature keeps the equations solvable where the optimum is not unique.
        stiffness = reduced_costs + TIGHT * program.weights * probabilities
        give = probabilities / (self.price * prior + stiffness)
        softness, wanted = slacks / duals, barrier * self.row_weights / duals - self.levels - LEEWAY * barrier

        # The Hessian's term of rank one acts as one more row of each signal.
        rank_one = np.broadcast_to(math.sqrt(self.price) * prior, (signals, 1, states))
        rows = np.concatenate([program.obedience, rank_one], axis=1)
        border = rows * give[:, None]
        blocks = border @ rows.transpose(0, 2, 1)
        diagonal = np.arange(each)
        blocks[:, diagonal, diagonal] *= 1 + NEGLIGIBLE
        blocks[:, diagonal, diagonal] += self._by_signal(softness)
        blocks[:, each, each] = -(give * stiffness) @ prior

        # Solve for the step's own force, and for a unit of each shared row's dual.
        own_force = barrier / states / probabilities - self.slope
        forces = np.concatenate([own_force[None], self.rows]).transpose(1, 2, 0)
        row_sides, total_sides = -border @ forces, -(give[:, :, None] * forces).sum(axis=0)
        row_sides[:, :each, 0] += self._by_signal(wanted)
        total_sides[:, 0] += 1 - probabilities.sum(axis=0)
        row_steps, price_steps = _solve_arrow(blocks, border, give.sum(axis=0), row_sides, total_sides)
        moves = give[:, :, None] * (forces + rows.transpose(0, 2, 1) @ row_steps + price_steps)
        effects = np.tensordot(self.rows, moves, 2)
        among_shared = effects[:, 1:] + np.diag(softness[self.own :] + NEGLIGIBLE)
        mix = np.append(1.0, np.linalg.solve(among_shared, wanted[self.own :] - effects[:, 0]) if shared else [])

        move, dual_step = moves @ mix, np.append(row_steps[:, :each] @ mix, mix[1:])
        slack_step = (barrier * self.row_weights - slacks * dual_step) / duals - slacks
        cost_step = (barrier / states - reduced_costs * move) / probabilities - reduced_costs
        return _PrimalDual(move, slack_step, cost_step, dual_step, price_steps @ mix)


def _solve_arrow(blocks: Array, border: Array, diagonal: Array, upper: Array, lower: Array) -> tuple[Array, Array]:
    """Solve [[blocks, border], [borderᵀ, diagonal]] x = [upper, lower], eliminating whichever part is the larger."""
    count, size, states = border.shape
    flat = border.reshape(-1, states)
    if states <= len(flat):
        solved = np.linalg.solve(blocks, np.concatenate([border, upper], axis=2)).reshape(len(flat), -1)
        reduced = flat.T @ solved
        second = np.linalg.solve(np.diag(diagonal * (1 + LAST_BITS)) - reduced[:, :states], lower - reduced[:, states:])
        return (solved[:, states:] - solved[:, :states] @ second).reshape(upper.shape), second
    shares = flat / diagonal
    matrix = (-shares @ flat.T).reshape(count, size, count, size)
    matrix[np.arange(count), :, np.arange(count)] += blocks
    first = np.linalg.solve(matrix.reshape(len(flat), -1), upper.reshape(len(flat), -1) - shares @ lower)
    return first.reshape(upper.shape), (lower - flat.T @ first) / diagonal[:, None]
