"""Follow the regularised leader, for type reporting with any number of receivers."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array

from ...formulations.choice import build, fitting_methods, pick_method
from ...formulations.coupling.closures import closure
from ...formulations.duals.menus import FtrlDual
from ...formulations.menus.ftrl import FtrlProgram, default_step
from ...formulations.reading import Reading
from ...formulations.request import Request
from ...language.game import scaled, user_oracle
from ...language.receivers import Profile
from ...policies import Menus
from ...policies.chances import NOISE, distributions
from ..documents import Json
from .stored import read_by_profile, whole, write_by_profile
from .strategy import Settings, Strategy


class Ftrl(Strategy[Profile]):
    """Algorithm 2. Equal reports are merged into counts, and cuts are kept between rounds.

    Every method solves the same step. `separation` is the paper's route, through the dual and the oracle; the
    others keep one primal program alive, and are several times faster.
    """

    name = "ftrl"
    feedbacks = ("reporting",)
    takes = ("step", "method")

    def __init__(self, settings: Settings) -> None:
        self.game, self.solver = settings.game, settings.solver
        self.step = settings.step  # None if it shrinks with the rounds
        if not settings.step and settings.horizon:
            self.step = default_step(self.game, settings.horizon)
        self.request = Request(self.game, "reporting", "ftrl", self.solver, step=self._step(1))
        primals = [method.name for method in fitting_methods(self.request)]
        has_own_oracle = user_oracle(self.game) is not None
        fitting = ["separation", *primals] if has_own_oracle else [*primals, "separation"]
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
        step = self._step(self.counts.total() + 1)
        # Before the first report there is nothing to separate.
        separating = self.method == "separation" and bool(self.counts)
        chances = self._by_dual(step) if separating else self._by_primal(step)
        return Menus(self.game, distributions(chances, NOISE), self.closure)

    def observe(self, feedback: Profile) -> None:
        profiles = len(self.counts) if feedback in self.counts else len(self.counts) + 1
        self.program.valuation.check_blocks(self.game, profiles * len(self.game.states))
        self.counts[feedback] += 1

    def bound(self, rounds: int) -> float:
        size = len(self.game.states) * sum(scaled(self.game).action_counts)
        types = max(len(player.types) for player in self.game.receivers)
        if self.step is None:
            return size * (1.5 * math.sqrt(types * rounds))
        return size * (types / self.step + self.step * rounds) / 2

    def state(self) -> Json:
        """The counts decide every later step, whose optimum is unique; cuts only save time."""
        return {"counts": write_by_profile(self.game, self.counts, self.counts.values())}

    def restore(self, state: Json, rounds: int) -> None:
        counts = read_by_profile(self.game, state["counts"], "its counts")
        checked = {profile: whole(count, "a count") for profile, count in counts.items()}
        self.counts = Counter({profile: count for profile, count in checked.items() if count > 0})
        if self.counts.total() != rounds:
            raise ValueError(f"it counts {self.counts.total():,} reports in {rounds:,} rounds")
