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
from ...policies import Menus, Policy
from ...problems.features import MARGIN, PRIVATE_SIGNALS, TYPE_REPORTING, TYPED_SENDER
from .. import Json
from ..minimisers.gradient_descent import GradientDescent
from .algorithm_one import AlgorithmOne
from .stored import persuasive, read_menus, read_scheme, write_policy
from .strategy import Settings, learning


class Ogd(AlgorithmOne[Profile]):
    """Lower the loss against the profile that came, and project back onto the losses that some policy has."""

    name = "ogd"
    feedbacks = ("full", "reporting")
    supports = learning(PRIVATE_SIGNALS, TYPE_REPORTING, MARGIN, TYPED_SENDER)
    takes = ("step", "memory")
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
        self._reporting = settings.problem.concept.has_menus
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

    def state(self) -> Json:
        policy = self.propose(np.random.default_rng(0))  # Nothing is drawn.
        return self._named("losses") | write_policy(policy)

    def restore(self, state: Json, rounds: int) -> None:
        game, losses = self.game, self._vector(state, "losses")
        policy: Policy
        if self._reporting:
            policy = persuasive(Menus(game, read_menus(game, state["menus"]), closure(game, self.decisions.solver)))
        else:
            policy = read_scheme(game, state["scheme"])
        payoffs = np.array([policy.scaled_value(profile) for profile in self.decisions.names])
        if np.abs(1 - payoffs - losses).max() > DRIFT:
            raise ValueError("its losses are not those of its scheme in this game")
        self.minimiser.restore({"rounds": rounds, "losses": losses})
        self._policy = policy
