"""Gradient ascent on the menus, for type reporting with any number of receivers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ...formulations.coupling.closures import closure
from ...formulations.menus.projection import MenuProjection
from ...language.arrays import padded
from ...language.game import scaled
from ...language.receivers import Profile
from ...policies import Menus
from ...policies.chances import NOISE, distributions
from .stored import finite, persuasive, read_menus
from .strategy import Settings, Strategy


class MenuGradient(Strategy):
    """Projected supergradient ascent, with a step for each receiver that adapts to its own gradients."""

    guarantee = "the sum over receivers of ‖prior‖·√(m·d·|A|·T)"

    def __init__(self, settings: Settings) -> None:
        if settings.step is not None:
            raise InputError("menu-gradient sets its own step")
        self.game, self.numbers = settings.game, scaled(settings.game)
        self.closure = closure(self.game, settings.solver, repeatable=True)
        # Copies of a receiver have the same polytope, so they share one program.
        shared = {id(gains): receiver for receiver, gains in enumerate(self.numbers.gains)}
        programs = {key: MenuProjection(self.game, receiver, settings.solver) for key, receiver in shared.items()}
        self.projections = [programs[id(gains)] for gains in self.numbers.gains]
        shapes = [(gains.shape[0], gains.shape[2], gains.shape[1]) for gains in self.numbers.gains]
        self.chances = padded([own.nearest(np.zeros(shape)) for own, shape in zip(self.projections, shapes)], 0.0)
        self.squared_norms = np.zeros(len(shapes))

    def propose(self, generator: np.random.Generator) -> Menus:
        return Menus(self.game, distributions(self.chances, NOISE), self.closure)

    def _gradient(self, listeners: Array) -> Array:
        """[receiver, state, action]"""
        promised, gradient = distributions(self.chances[listeners], NOISE), np.zeros(self.chances[listeners].shape)
        for state in np.flatnonzero(self.numbers.prior).tolist():
            gradient[:, state] = self.numbers.prior[state] * self.closure.tangent(state, promised[:, state]).prices
        return gradient

    def observe(self, feedback: Profile) -> None:
        first, chances, norms = self.numbers.first_type, self.chances.copy(), self.squared_norms.copy()
        for receiver, padded_gradient in enumerate(self._gradient(self.numbers.listeners_in(feedback))):
            gradient = padded_gradient[:, : self.numbers.action_counts[receiver]]
            gradient = gradient - gradient.mean(axis=1, keepdims=True)  # Only differences between actions count.
            if (squared := float((gradient**2).sum())) > 1e-24:
                norms[receiver] += squared
                menu = chances[first[receiver] : first[receiver + 1], :, : gradient.shape[1]]
                # The step is the diameter √(2·m·d) over √(2·Σ‖gradient‖²).
                menu[feedback[receiver]] += math.sqrt(menu.shape[0] * menu.shape[1] / norms[receiver]) * gradient
                menu[:] = self.projections[receiver].nearest(menu)
        self.chances, self.squared_norms = chances, norms

    def bound(self, rounds: int) -> float:
        return float(np.linalg.norm(self.numbers.prior)) * sum(
            math.sqrt(gains.size * rounds) for gains in self.numbers.gains
        )

    def state(self) -> dict[str, Any]:
        norms = {player.name: norm for player, norm in zip(self.game.receivers, self.squared_norms.tolist())}
        return {"menus": Menus(self.game, self.chances.copy(), self.closure).as_dict(), "squared_norms": norms}

    def restore(self, state: dict[str, Any], rounds: int) -> None:
        self.chances = persuasive(Menus(self.game, read_menus(self.game, state["menus"]), self.closure)).chances
        norms = [state["squared_norms"][player.name] for player in self.game.receivers]
        self.squared_norms = finite(norms, self.squared_norms.shape, "its squared norms", 0)
