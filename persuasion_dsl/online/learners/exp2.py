"""Exp2, the linear bandit, over the undominated schemes, for a sender who uses nothing but its own utility.

    draw I from (1 − γ)·w + γ·q,  where w_i ∝ exp(−step · Σ_t e_ti)  and  e_ti = (v_i − v̄)ᵀ C⁺ (v_I − v̄)·(ℓ_t − b)

Here v_i holds scheme i's losses, v̄ and C are their mean and covariance under the draw, q is a D-optimal design, ℓ_t is
the loss suffered and b its running mean. `minimisers/exp2_weights.py` has the arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from persuasion_solvers.problem import Array

from ...language.receivers import Profile
from ...policies.scheme import Scheme
from ...problems.features import MARGIN, PRIVATE_SIGNALS
from .. import Json
from ..decisions.best_schemes import BestSchemes
from ..decisions.vertices import best_reply, is_new, list_vertices
from ..minimisers.exp2_weights import Exp2Weights, loss_direction
from .algorithm_one import listed_profiles
from .forgetting import NO_BOUND
from .stored import finite, read_scheme, write_scheme
from .strategy import Reaction, Settings, Strategy, Ticket, learning, mean_loss


def _ticket(losses: Array, probabilities: Array, played: int, usual_loss: float) -> Ticket:
    return {"direction": loss_direction(losses, probabilities, played).tolist(), "usual_loss": [usual_loss]}


class Exp2(Strategy[Reaction]):
    """Draw one undominated scheme, and estimate what every other would have earned from what it did."""

    name = "exp2"
    feedbacks = ("partial",)
    supports = learning(PRIVATE_SIGNALS, MARGIN)
    takes = ("step", "memory")

    def __init__(self, settings: Settings) -> None:
        self.game, self.settings = settings.game, settings
        self.profiles = listed_profiles(self.game)
        self.search = BestSchemes(self.game, settings.solver, settings.progress)
        self.schemes: list[Scheme] = []
        self._played: int | None = None

    @cached_property
    def weights(self) -> Exp2Weights:
        """The weights over the schemes. Those are listed on first use, which resuming from a sample avoids."""
        points, complete = list_vertices(self.search, np.random.default_rng([self.settings.seed or 0, 3]))
        self.schemes = [self.search.scheme(point) for point in points]
        return Exp2Weights(self._losses(self.schemes), complete, self.settings.step, self.settings.memory)

    @property
    def guarantee(self) -> str:  # type: ignore[override]
        return NO_BOUND if self.settings.memory else self.weights.guarantee()

    def _losses(self, schemes: Sequence[Scheme]) -> Array:
        """The losses [scheme, profile], from the schemes and not the solver, so that a checkpoint gives them back."""
        values = [[scheme.scaled_value(profile) for profile in self.profiles] for scheme in schemes]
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
        self._update(self.weights.estimate(self._played, mean_loss(feedbacks)), feedbacks)

    def ticket(self) -> Callable[[], Ticket]:
        assert self._played is not None
        return partial(
            _ticket, self.weights.losses, self.weights.probabilities(), self._played, self.weights.usual_loss
        )

    def release(self) -> None:
        self._played = None

    def observe_late(self, feedbacks: Sequence[Reaction], ticket: Ticket) -> None:
        direction = finite(ticket["direction"], (len(self.profiles),), "its direction")
        (usual_loss,) = finite(ticket["usual_loss"], (1,), "its usual loss")
        estimate = self.weights.losses @ direction * (mean_loss(feedbacks) - usual_loss)
        self._update(estimate - estimate.mean(), feedbacks)

    def _update(self, estimate: Array, feedbacks: Sequence[Reaction]) -> None:
        weights, count = self.weights, len(feedbacks)
        reply = best_reply(self.search, weights.frequencies()) if weights.is_growing(count) else None
        added = [self.search.scheme(reply)] if reply and is_new(reply, weights.losses) else []
        weights.learn(estimate, mean_loss(feedbacks), count)
        if added:
            weights.add(self._losses(added)[0])
        self.schemes, self._played = self.schemes + added, None

    def bound(self, rounds: int) -> float | None:
        return self.weights.bound(rounds)

    @property
    def sampled(self) -> bool:
        return not self.weights.complete

    def comparator(self, counts: Mapping[Profile, int]) -> float | None:
        if not self.sampled:
            return None
        payoffs = 1 - self.weights.losses[: self.weights.first_count]
        return float((payoffs @ [counts.get(profile, 0) for profile in self.profiles]).max())

    def state(self) -> Json:
        return self.weights.state(
            [{"scheme": write_scheme(scheme), "played": at == self._played} for at, scheme in enumerate(self.schemes)]
        )

    def restore(self, state: Json, rounds: int) -> None:
        vertices = Exp2Weights.vertices_in(state)
        schemes = [read_scheme(self.game, vertex["scheme"]) for vertex in vertices]
        if not schemes:
            raise ValueError("it lists no schemes")
        losses = self._losses(schemes)
        if not state["complete"]:  # Only a claim to be complete needs our own list, to be checked against.
            self.weights = Exp2Weights(losses, False, self.settings.step, self.settings.memory)
        self.weights.restore(state, losses, rounds)
        self.schemes = schemes
        self._played = next((at for at, vertex in enumerate(vertices) if vertex["played"]), None)
