"""Online gradient descent (OGD) in the paper's Algorithm 1, for a sender who sees the types or the reports.

    z ← Proj(z − step · e_k)

Here z holds the policy's loss against each type profile, k is the profile that came, and Proj is onto the loss vectors
of persuasive policies. The next round plays a policy whose losses are z.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.tolerances import DRIFT

from ...formulations.coupling.closures import closure
from ...language.game import Game
from ...language.receivers import Profile
from ...problems.features import MARGIN, PRIVATE_SIGNALS, REPORT_MARGIN, TYPE_REPORTING, TYPED_SENDER
from .. import Json
from ..decisions.vertices import best_reply
from ..minimisers.gradient_descent import GradientDescent
from .algorithm_one import AlgorithmOne
from .stored import read_policy, whole, write_policy
from .strategy import Prehistory, Settings, learning
from .unknowns import profile_shares


class Ogd(AlgorithmOne[Profile]):
    """Lower the loss against the profile that came, and project back onto the losses that some policy has."""

    name = "ogd"
    feedbacks = ("full", "reporting")
    supports = learning(PRIVATE_SIGNALS, TYPE_REPORTING, MARGIN, REPORT_MARGIN, TYPED_SENDER)
    bounded_from_any_start = True
    takes = ("step", "memory", "history")
    minimiser: GradientDescent

    @classmethod
    def fits(cls, game: Game, feedback: str) -> bool:
        if feedback == "reporting":
            return len(game.receivers) == 1  # With more, the sender's utility is not linear in the menus.
        return super().fits(game, feedback)

    def __init__(self, settings: Settings) -> None:
        if settings.step and settings.memory:
            raise InputError("ogd forgets by keeping its step at √(D/memory), so give a step or a memory, not both")
        super().__init__(settings)
        step = math.sqrt(len(self.decisions) / settings.memory) if settings.memory else settings.step
        self.minimiser = GradientDescent(self.decisions, settings.horizon, step)
        self.problem = settings.problem
        self.head_start = 0  # the rounds of a history, by which a shrinking step has shrunk already
        self._place = {profile: place for place, profile in enumerate(self.decisions.names)}
        if settings.memory:
            formula = "√D·(√memory + T/√memory)/2"
        elif settings.step:
            formula = "D/(2·step) + step·T/2"
        elif settings.horizon:
            formula = "√(D·T)"
        else:
            formula = "√(2·D·T)"
        self.guarantee = f"{formula} with D = {len(self.decisions)}"

    def observe(self, feedback: Profile) -> None:
        self.observe_batch([feedback])

    def observe_batch(self, feedbacks: Sequence[Profile]) -> None:
        self.minimiser.observe_batch([self._place[profile] for profile in feedbacks])
        self._policy = None

    def start_from(self, known: Prehistory) -> None:
        """Start at the best policy for that game. The proof allows any start, so the bound stays."""
        best = best_reply(self.decisions, profile_shares(known.believed, self.decisions.names))
        self._count_history(known.rounds if self.minimiser.step is None else 0)
        self.minimiser.restore({"rounds": self.head_start, "losses": best.losses})
        self._policy = None

    def _count_history(self, rounds: int) -> None:
        self.head_start = rounds
        if rounds:
            self.guarantee = f"√(2·D·(T + {rounds:,})) with D = {len(self.decisions)}"

    def bound(self, rounds: int) -> float:
        return self.minimiser.bound(self.head_start + rounds)

    def state(self) -> Json:
        policy = self.propose(np.random.default_rng(0))  # Nothing is drawn.
        return (
            self._named("losses") | write_policy(policy) | ({"head_start": self.head_start} if self.head_start else {})
        )

    def restore(self, state: Json, rounds: int) -> None:
        losses = self._vector(state, "losses")
        policy = read_policy(self.problem, state, lambda: closure(self.game, self.decisions.solver))
        payoffs = np.array([policy.scaled_value(profile) for profile in self.decisions.names])
        if np.abs(1 - payoffs - losses).max() > DRIFT:
            raise ValueError("its losses are not those of its scheme in this game")
        self._count_history(whole(state.get("head_start", 0), "the rounds of its history"))
        self.minimiser.restore({"rounds": self.head_start + rounds, "losses": losses})
        self._policy = policy
