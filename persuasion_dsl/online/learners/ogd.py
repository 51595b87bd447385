"""Algorithm 1 with online gradient descent, for a sender who sees the types or the reports."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...formulations.coupling.closures import closure
from ...language.receivers import Profile
from ...policies import Menus
from ..minimisers.gradient_descent import GradientDescent
from .algorithm_one import AlgorithmOne
from .stored import AGREEMENT, persuasive, read_menus, read_scheme
from .strategy import Settings


class Ogd(AlgorithmOne):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.minimiser = GradientDescent(self.decisions, settings.horizon, settings.step)
        self._reporting = settings.feedback == "reporting"
        self._place = {profile: place for place, profile in enumerate(self.decisions.names)}
        formula = "D/(2·step) + step·T/2" if settings.step else "√(D·T)" if settings.horizon else "√(2·D·T)"
        self.guarantee = f"{formula} with D = {len(self.decisions)}"

    def observe(self, feedback: Profile) -> None:
        self.minimiser.observe(self._place[feedback])
        self._policy = None

    def state(self) -> dict[str, Any]:
        return self._named("losses") | self.write_policy(self.propose(np.random.default_rng(0)))  # Nothing is drawn.

    def restore(self, state: dict[str, Any], rounds: int) -> None:
        game, losses = self.game, self._vector(state, "losses")
        if self._reporting:
            policy = persuasive(Menus(game, read_menus(game, state["menus"]), closure(game, self.decisions.solver)))
        else:
            policy = read_scheme(game, state["scheme"])
        payoffs = np.array([policy.scaled_value(profile) for profile in self.decisions.names])
        if np.abs(1 - payoffs - losses).max() > AGREEMENT:
            raise ValueError("its losses are not those of its scheme in this game")
        self.minimiser.restore({"rounds": rounds, "losses": losses})
        self._policy = policy
