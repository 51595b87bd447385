"""Exponential weights on the best schemes, for a sender who uses nothing but its own utility."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from persuasion_solvers.problem import Array

from ...language.receivers import Profile
from ...policies.scheme import Scheme
from ..decisions.vertices import best_reply, is_new, list_vertices
from ..documents import Json
from ..minimisers.exp2_weights import Exp2Weights
from .algorithm_one import persuasion_decisions
from .stored import read_scheme, write_scheme
from .strategy import Reaction, Settings, Strategy


class Exp2(Strategy[Reaction]):
    """Draw one undominated scheme, and estimate what every other would have earned from what it did."""

    name = "exp2"
    feedbacks = ("partial",)
    takes = ("step", "memory")

    def __init__(self, settings: Settings) -> None:
        self.game, self.decisions = settings.game, persuasion_decisions(settings)
        points, complete = list_vertices(self.decisions, np.random.default_rng([settings.seed, 3]))
        self.schemes = [cast(Scheme, self.decisions.decision(point)) for point in points]
        self.weights = Exp2Weights(self._losses(self.schemes), complete, settings.step, settings.memory)
        self.guarantee = self.weights.guarantee()
        self._played: int | None = None

    def _losses(self, schemes: Sequence[Scheme]) -> Array:
        """From the schemes and not from the solver, so that a checkpoint gives the same numbers back."""
        values = [[scheme.scaled_value(profile) for profile in self.decisions.names] for scheme in schemes]
        return 1 - np.array(values, float)

    def propose(self, generator: np.random.Generator) -> Scheme:
        (drawn,) = self.weights.draw(generator, 1)  # even in an open round, since the signals are drawn after it
        if self._played is None:
            self._played = drawn
        return self.schemes[self._played]

    def observe(self, feedback: Reaction) -> None:
        self.observe_batch([feedback])

    def observe_batch(self, feedbacks: Sequence[Reaction]) -> None:
        assert self._played is not None
        weights, count = self.weights, len(feedbacks)
        reply = best_reply(self.decisions, weights.frequencies()) if weights.is_growing(count) else None
        added = [cast(Scheme, self.decisions.decision(reply))] if reply and is_new(reply, weights.losses) else []
        weights.update(self._played, 1 - sum(feedback.utility for feedback in feedbacks) / count, count)
        if added:
            weights.add(self._losses(added)[0])
        self.schemes, self._played = self.schemes + added, None

    def bound(self, rounds: int) -> float | None:
        return self.weights.bound(rounds)

    def comparator(self, counts: Mapping[Profile, int]) -> float | None:
        if self.weights.complete:
            return None
        payoffs = 1 - self.weights.losses[: self.weights.first_count]
        return float((payoffs @ [counts.get(profile, 0) for profile in self.decisions.names]).max())

    def state(self) -> Json:
        listed = [{"scheme": write_scheme(own), "played": at == self._played} for at, own in enumerate(self.schemes)]
        return self.weights.state(listed)

    def restore(self, state: Json, rounds: int) -> None:
        vertices = Exp2Weights.vertices_in(state)
        schemes = [read_scheme(self.game, vertex["scheme"]) for vertex in vertices]
        self.weights.restore(state, self._losses(schemes), rounds)
        self.schemes, self.guarantee = schemes, self.weights.guarantee()
        self._played = next((at for at, vertex in enumerate(vertices) if vertex["played"]), None)
