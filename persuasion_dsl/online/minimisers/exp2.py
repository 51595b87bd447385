"""exp2 as a regret minimiser, on any decision set."""

from __future__ import annotations

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import TOLERANCE

from .. import Json
from ..decisions.base import DecisionSet, Point
from ..decisions.finite import FiniteDecisions
from ..decisions.vertices import Vertices, best_reply, is_new, list_vertices
from .base import RegretMinimiser, shaped
from .exp2_weights import Exp2Weights

SHORTLIST = 4


def _first_vertices(decisions: DecisionSet) -> Vertices:
    listed = list_vertices(decisions, np.random.default_rng(0))
    if listed.complete or not isinstance(decisions, FiniteDecisions) or len(decisions.table) > 2_000:
        return listed
    # The whole list holds every vertex, which is better than a sample.
    units = np.eye(len(decisions.table))
    return Vertices([Point(losses, np.append(unit, losses)) for unit, losses in zip(units, decisions.table)], True)


class Exp2Bandit(RegretMinimiser[float]):
    """Play a vertex drawn from exponential weights. It needs no horizon."""

    def __init__(self, decisions: DecisionSet, horizon: int | None, step: float | None = None) -> None:
        self.decisions = decisions
        self.points, complete = _first_vertices(decisions)
        self.weights = Exp2Weights(np.array([point.losses for point in self.points]), complete, step, None)
        self._replies: dict[int, Array] = {}  # for each vertex that was added later, what it is the best reply to
        self._drawn: list[int] = []

    def recommend(self, generator: np.random.Generator) -> Point:
        # The first of several independent draws is also a uniform choice among them. That keeps to Algorithm 1, whose
        # decision comes from a mixture of at most D + 1.
        self._drawn = self.weights.draw(generator, min(SHORTLIST, len(self.decisions) + 1))
        return self.points[self._drawn[0]]

    def shortlist(self) -> list[tuple[float, Point]]:
        """The probabilities and points that the last recommendation was drawn from. That point comes first."""
        return [(self._drawn.count(at) / len(self._drawn), self.points[at]) for at in dict.fromkeys(self._drawn)]

    def observe(self, feedback: float) -> None:
        frequencies = self.weights.frequencies() if self.weights.is_growing() else None
        reply = None if frequencies is None else best_reply(self.decisions, frequencies)
        self.weights.update(self._drawn[0], feedback)
        if frequencies is not None and reply is not None and is_new(reply, self.weights.losses):
            self._replies[len(self.points)] = frequencies
            self.points.append(reply)
            self.weights.add(reply.losses)

    def _shortfall(self) -> float:
        """The most by which the first sample can miss the best decision in one round."""
        if self.weights.complete:
            return 0.0
        first = self.weights.losses[: self.weights.first_count]
        floors = [self.decisions.best(unit).losses @ unit for unit in np.eye(len(self.decisions))]
        return float((np.vstack([first, first.mean(axis=0)]) - floors).max(axis=1).min())

    def bound(self, rounds: int) -> float | None:
        against_listed = self.weights.bound(rounds)
        return None if against_listed is None else against_listed + rounds * self._shortfall()

    def state(self) -> Json:
        vertices = [{"losses": point.losses.tolist()} for point in self.points]
        for place, frequencies in self._replies.items():
            vertices[place]["reply_to"] = frequencies.tolist()
        return {"rounds": self.weights.rounds} | self.weights.state(vertices)

    def _stored_point(self, vertex: Json) -> Point:
        """The point with a stored vertex's losses: one that we list, the best reply that it was, or any preimage."""
        shape = (len(self.decisions),)
        losses, known = shaped(vertex["losses"], shape), self.points
        if "reply_to" in vertex:
            known = [best_reply(self.decisions, shaped(vertex["reply_to"], shape))]
        nearest = min(known, key=lambda point: np.abs(point.losses - losses).max())
        if not np.abs(nearest.losses - losses).max() <= TOLERANCE:  # Machines may differ by that much.
            nearest = self.decisions.preimage(losses)
        return Point(losses, nearest.lifted)

    def restore(self, state: Json) -> None:
        vertices = Exp2Weights.vertices_in(state)
        points = [self._stored_point(vertex) for vertex in vertices]
        self.weights.restore(state, np.array([point.losses for point in points]), int(state["rounds"]))
        self.points = points
        self._replies = {at: np.array(vertex["reply_to"]) for at, vertex in enumerate(vertices) if "reply_to" in vertex}
