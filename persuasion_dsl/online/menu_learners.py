"""Learners for type reporting with any number of receivers."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array

from ..formulations.choice import build, fitting_methods, pick_method
from ..formulations.coupling.closures import closure
from ..formulations.duals.menus import FtrlDual
from ..formulations.menus.ftrl import FtrlProgram, default_step
from ..formulations.menus.projection import MenuProjection
from ..formulations.reading import Reading
from ..formulations.request import Request
from ..language.arrays import padded
from ..language.game import scaled, user_oracle
from ..language.receivers import Profile
from ..policies import Menus
from ..policies.chances import NOISE, distributions
from .stored import finite, persuasive, read_by_profile, read_menus, whole, write_by_profile
from .strategies import Settings, Strategy


class Ftrl(Strategy):
    """Algorithm 2. Equal reports are merged into counts, and cuts are kept between rounds.

    Every method solves the same step. `separation` is the paper's route, through the dual and the oracle; the
    others keep one primal program alive, and are several times faster.
    """

    def __init__(self, settings: Settings) -> None:
        self.game, self.solver = settings.game, settings.solver
        self.step = settings.step or (default_step(self.game, settings.horizon) if settings.horizon else None)
        self.request = Request(self.game, "reporting", "ftrl", self.solver, step=self._step(1))
        fitting = [method.name for method in fitting_methods(self.request)]
        fitting.insert(len(fitting) if user_oracle(self.game) is None else 0, "separation")
        self.method = pick_method(settings.method, fitting, "ftrl on this game")
        self.closure = closure(self.game, self.solver, repeatable=True)
        self.counts: Counter[Profile] = Counter()
        self._covered: dict[tuple[Profile, int], list[tuple[int, ...]]] = {}
        primal = "cuts" if self.method == "separation" else self.method
        program = build(self.request, primal)
        assert isinstance(program, FtrlProgram)
        self.program = program
        self.live = LiveModel(self.program.model, self.solver)
        formula = "n·d·|A|·(m/step + step·T)/2" if settings.step else "n·d·|A|·√(m·T)"
        self.guarantee = formula if self.step else f"1.5·{formula}"

    def _step(self, rounds: int) -> float:
        return self.step or default_step(self.game, rounds)

    def _by_primal(self, step: float) -> Array:
        self.program.regularise(self.counts, step)
        self.live.sync()
        *_, last = self.program.iterates(self.live)
        return self.program.chances(Reading.of(self.live, last.optimum))

    def _by_dual(self, step: float) -> Array:
        # The counts are coefficients all through the dual's rows, so it is stated afresh, with the cuts so far.
        dual = FtrlDual(replace(self.request, reports=self.counts, step=step), "separation")
        for key, rows in self._covered.items():
            for actions in rows:
                dual.cover(dual.draw_of[key], actions)
        live = LiveModel(dual.model, self.solver, duals=True)
        *_, last = dual.iterates(live)
        self._covered = {key: list(draw.covered) for key, draw in dual.draw_of.items()}
        return dual.chances(Reading.of(live, last.optimum))

    def propose(self, generator: np.random.Generator) -> Menus:
        solve = self._by_dual if self.method == "separation" and self.counts else self._by_primal
        return Menus(self.game, distributions(solve(self._step(self.counts.total() + 1)), NOISE), self.closure)

    def observe(self, feedback: Profile) -> None:
        profiles = len(self.counts) + (feedback not in self.counts)
        self.program.valuation.check_blocks(self.game, profiles * len(self.game.states))
        self.counts[feedback] += 1

    def bound(self, rounds: int) -> float:
        size = len(self.game.states) * sum(scaled(self.game).action_counts)
        types = max(len(player.types) for player in self.game.receivers)
        return size * (
            1.5 * math.sqrt(types * rounds) if self.step is None else (types / self.step + self.step * rounds) / 2
        )

    def state(self) -> dict[str, Any]:
        """The counts decide every later step, whose optimum is unique; cuts only save time."""
        return {"counts": write_by_profile(self.game, self.counts, self.counts.values())}

    def restore(self, state: dict[str, Any], rounds: int) -> None:
        counts = read_by_profile(self.game, state["counts"], "its counts")
        self.counts = +Counter({profile: whole(count, "a count") for profile, count in counts.items()})
        if self.counts.total() != rounds:
            raise ValueError(f"it counts {self.counts.total():,} reports in {rounds:,} rounds")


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
