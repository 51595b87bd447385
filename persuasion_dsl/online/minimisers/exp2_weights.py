"""The arithmetic of exp2: exponential weights over vertices, from the loss alone. docs/mathematics.md has the bound."""

from __future__ import annotations

import math

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import COARSE, DRIFT, TOLERANCE

from .. import Json
from .ada_hedge import AdaHedge
from .base import shaped

EXPLORATION = 0.45  # With less, rare draws bring estimates so large that the step shrinks for good.
FIRST_GROWTH = 128
MOST_LEVERAGE = 2  # times the dimension; the best design attains 1


def _coordinates(losses: Array) -> Array:
    """The vertices in coordinates of their affine hull: [vertex, axis].

    Nothing that is played or stored depends on the choice of axes.
    """
    axes, lengths, _ = np.linalg.svd(losses - losses.mean(axis=0), full_matrices=False)
    return axes[:, lengths > TOLERANCE]  # Along a shorter axis, the losses differ only by a solver's rounding.


def _design(points: Array) -> Array:
    """A nearly D-optimal design, by Titterington's iteration.

    It is a distribution over the points, under whose covariance none is far from the mean.
    """
    probabilities, dimension = np.full(len(points), 1 / len(points)), points.shape[1]
    while dimension:
        centred = points - probabilities @ points
        leverages = (centred * np.linalg.solve((centred.T * probabilities) @ centred, centred.T).T).sum(axis=1)
        if leverages.max() <= MOST_LEVERAGE * dimension * (1 - 1e-3):
            break
        probabilities = probabilities * (1 + leverages) / (1 + dimension)
    return probabilities


def loss_direction(losses: Array, probabilities: Array, played: int) -> Array:
    """Weights on the adversary's choices that give `Exp2Weights.estimate` for a unit of loss, on any vertices."""
    centred = losses - probabilities @ losses
    _, lengths, directions = np.linalg.svd(losses - losses.mean(axis=0), full_matrices=False)
    basis = directions[lengths > TOLERANCE].T
    points = centred @ basis
    return basis @ np.linalg.solve((points.T * probabilities) @ points, points[played])


class Exp2Weights:
    """Exp2's distribution over a list of vertices, and its update from one observed loss.

    `losses` has a row per vertex. Unless they are `complete`, the owner adds one whenever `is_growing`.
    """

    def __init__(self, losses: Array, complete: bool, step: float | None, memory: float | None) -> None:
        self.step, self.memory, self.rounds = step, memory, 0
        self.usual_loss = 0.5  # Any number that is fixed before the draw keeps the estimates unbiased.
        self._list(losses, complete, len(losses), np.zeros(len(losses)), 0.0)

    def _list(self, losses: Array, complete: bool, first_count: int, totals: Array, gap: float) -> None:
        self.losses, self.complete, self.first_count = losses, complete, first_count
        self.points = _coordinates(losses)
        self.design = _design(self.points)
        self.order = np.lexsort(losses.round(7).T)  # Draws go by the losses, whichever vertex a solver found first.
        self.entropy = math.log(max(first_count, 2))
        self.dimension = self.points.shape[1] if complete else losses.shape[1]
        self.hedge = AdaHedge(len(losses), self.entropy, self.step)
        self.hedge.restore(totals, gap)

    def _exploration(self, rounds: float) -> float:
        return min(0.5, EXPLORATION * math.sqrt(self.dimension / rounds))

    def probabilities(self) -> Array:
        """Each vertex's probability in this round: the exponential weights, mixed with the design to explore."""
        share = self._exploration(min(self.rounds + 1, self.memory or math.inf))
        return (1 - share) * self.hedge.weights + share * self.design

    def draw(self, generator: np.random.Generator, count: int) -> list[int]:
        """The indices of `count` vertices, drawn independently."""
        running = np.cumsum(self.probabilities()[self.order])
        return self.order[np.searchsorted(running[:-1], generator.random(count) * running[-1], "right")].tolist()

    def estimate(self, played: int, loss: float) -> Array:
        """An estimate of each vertex's loss, less a term that they all share. The differences are unbiased."""
        probabilities = self.probabilities()
        centred = self.points - probabilities @ self.points
        return (
            centred @ np.linalg.solve((centred.T * probabilities) @ centred, centred[played]) * (loss - self.usual_loss)
        )

    def update(self, played: int, loss: float, count: int = 1) -> None:
        """Learn from `count` rounds that all played the vertex `played`, and had this mean loss."""
        self.learn(self.estimate(played, loss), loss, count)

    def learn(self, estimate: Array, loss: float, count: int) -> None:
        """Learn from `count` rounds that had this mean loss, and this estimate of each vertex's."""
        estimate = count * estimate
        if self.memory:
            kept = math.exp(-count / self.memory)
            self.hedge.restore(kept * self.hedge.totals, kept * self.hedge.gap)
        self.hedge.update(-estimate)
        self.rounds += count
        # Recent losses count for more, because they fall as the weights settle.
        recent = min(math.sqrt(self.rounds) + self.rounds / 10, self.memory or math.inf)
        self.usual_loss += min(1.0, count / recent) * (loss - self.usual_loss)

    def _growths(self, rounds: int) -> int:
        """How often the list may have grown: at doubling times, and with a memory at least once in its length."""
        if self.complete:
            return 0
        return (rounds // FIRST_GROWTH).bit_length() + int(rounds // max(self.memory or math.inf, FIRST_GROWTH))

    def is_growing(self, count: int = 1) -> bool:
        """Whether a vertex should be added before the next `count` rounds are observed."""
        return self._growths(self.rounds + count) > self._growths(self.rounds)

    def frequencies(self) -> Array:
        """An estimate of how often each of the adversary's choices came. A new vertex is a best reply to it."""
        rounds, size = max(1.0, min(self.rounds, self.memory or math.inf)), self.losses.shape[1]
        centred, totals = self.losses - self.losses.mean(axis=0), self.hedge.totals
        # The totals give only differences. The usual loss gives the level, and the frequencies add up to 1.
        rows = np.vstack([centred, self.probabilities() @ self.losses, np.ones(size)])
        sides = np.append((totals.mean() - totals) / rounds, [self.usual_loss, 1])
        found = np.maximum(np.linalg.lstsq(rows, sides, rcond=COARSE)[0], 0)
        return found / (found.sum() or 1.0)

    def add(self, losses: Array) -> None:
        """Add a vertex. It starts level with the leader, which is as high as the bound allows."""
        totals = np.append(self.hedge.totals, self.hedge.totals.max())
        self._list(np.vstack([self.losses, losses]), self.complete, self.first_count, totals, self.hedge.gap)

    def bound(self, rounds: int) -> float | None:
        """A bound on expected regret against the vertices that were listed first, or None if none holds."""
        if self.memory:
            return None
        if not rounds or not self.dimension:
            return 0.0
        added, explored = self._growths(rounds), 2 * EXPLORATION * math.sqrt(self.dimension * rounds)
        choice = math.log(self.first_count + added) + added * math.log(2)
        variance = 2 * self.dimension * rounds
        spread = 4 * MOST_LEVERAGE * self.dimension / self._exploration(rounds)
        if self.step:
            return explored + choice / self.step + self.step * variance if self.step * spread <= 1 else None
        gap = math.sqrt(variance * self.entropy) + (2 / 3 * self.entropy + 1) * spread
        return explored + (1 + choice / self.entropy) * gap

    def guarantee(self) -> str:
        """What `bound` computes, in words."""
        rate = "order √(D·T)·log N"
        if self.step:
            rate = "order log N/step + step·D·T + √(D·T)"
        against = f"over all N = {self.first_count} undominated vertices"
        if not self.complete:
            against = f"but only against a sample of N = {self.first_count} vertices, since there are too many to list"
        text = f"{rate} in expectation with D = {self.dimension}, {against}"
        if self.step and self.dimension:
            limit = self.dimension * (EXPLORATION / (4 * MOST_LEVERAGE * self.dimension * self.step)) ** 2
            valid = 8 * MOST_LEVERAGE * self.dimension * self.step <= 1
            text += f"; at this step it is void after {int(limit) if valid else 0:,} rounds"
        return text

    def state(self, vertices: list[Json]) -> Json:
        """The weights as JSON. `vertices` describes each in its owner's terms; their stored order means nothing."""
        totals = self.hedge.totals.tolist()
        listed = [vertices[at] | {"total": totals[at], "initial": at < self.first_count} for at in self.order.tolist()]
        return {"vertices": listed, "complete": self.complete, "gap": self.hedge.gap, "usual_loss": self.usual_loss}

    @staticmethod
    def vertices_in(state: Json) -> list[Json]:
        """The vertices of a stored state, in the order in which `restore` expects their losses."""
        return sorted(state["vertices"], key=lambda vertex: not vertex["initial"])

    def restore(self, state: Json, losses: Array, rounds: int) -> None:
        """Continue from a stored state whose vertices have these losses. Raises ValueError if it does not fit."""
        vertices = self.vertices_in(state)
        first_count = sum(bool(vertex["initial"]) for vertex in vertices)
        totals = shaped([vertex["total"] for vertex in vertices], (len(vertices),))
        gap, usual_loss = float(state["gap"]), float(state["usual_loss"])
        if not first_count:
            raise ValueError("it lists no vertices to start from")
        if not (np.isfinite(totals).all() and 0 <= gap < math.inf and abs(usual_loss - 0.5) < 0.501):
            raise ValueError("its totals must be finite, its gap at least 0, and its usual loss between 0 and 1")
        if state["complete"]:
            size = losses.shape[1]
            weights = np.vstack([np.eye(size), np.random.default_rng(0).dirichlet(np.ones(size), 200)]).T
            if ((self.losses @ weights).min(axis=0) < (losses @ weights).min(axis=0) - DRIFT).any():
                raise ValueError("it claims to list every best vertex, but there is a better one")
        self._list(losses, bool(state["complete"]), first_count, totals, gap)
        self.rounds, self.usual_loss = rounds, usual_loss
