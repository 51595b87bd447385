"""Algorithm 1 with the barrier method, for a sender who uses nothing but its own utility."""

from __future__ import annotations

import numpy as np

from ..documents import Json
from ..minimisers.barrier import BarrierBandit
from .algorithm_one import AlgorithmOne
from .stored import read_scheme, whole
from .strategy import Reaction, Settings


class Scrible(AlgorithmOne[Reaction]):
    """Play a random probe near the leader, and estimate all the losses from the one that was suffered."""

    name = "scrible"
    feedbacks = ("partial",)
    takes = ("step",)
    minimiser: BarrierBandit

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.minimiser = bandit = BarrierBandit(self.decisions, settings.horizon, settings.step)
        self.lost_rounds = 0  # those whose learning an old checkpoint could not give back
        formula = "2·ϑ·log T/step + 32·step·D²·T" if settings.step else "16·D·√(ϑ·T·log T)"
        self.guarantee = (
            f"{formula} in expectation, with dimension D = {bandit.dimension} "
            f"and barrier parameter ϑ = {bandit.parameter}"
        )
        if not settings.horizon:
            self.guarantee += ", summed over doubling epochs"

    def observe(self, feedback: Reaction) -> None:
        self.minimiser.observe(1 - feedback.utility)
        self._policy = None

    def bound(self, rounds: int) -> float:
        return super().bound(rounds) + min(rounds, self.lost_rounds)

    def state(self) -> Json:
        state = self._named("estimate") | {"lost_rounds": self.lost_rounds}
        if self._policy is not None:  # The round is open.
            state |= self._named("probe") | self.write_policy(self._policy)
        return state

    def restore(self, state: Json, rounds: int) -> None:
        estimate, is_open = self._vector(state, "estimate"), "scheme" in state
        probe = self._vector(state, "probe") if is_open else np.zeros_like(estimate)
        self.minimiser.restore({"rounds": rounds, "estimate": estimate, "probe": probe})
        self._policy = read_scheme(self.game, state["scheme"]) if is_open else None
        self.lost_rounds = whole(state["lost_rounds"], "its lost rounds")
        if self.lost_rounds:
            self.guarantee += f", plus {self.lost_rounds:,} for rounds whose learning a checkpoint lost"
