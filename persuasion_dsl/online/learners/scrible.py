"""SCRiBLe (Abernethy, Hazan and Rakhlin) in the paper's Algorithm 1, for a sender who uses only its own utility.

    z = argmin step · L·z + R(z);  play z + H⁻¹u;  L ← L + D·ℓ·u

Here z holds a loss for each type profile, in a set of dimension D with the self-concordant barrier R, whose Hessian at
z is H. The probe u is ±√λ·e for a random eigenpair (λ, e) of H, and ℓ is the loss suffered.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...problems.features import MARGIN, PRIVATE_SIGNALS
from .. import Json
from ..minimisers.barrier import BarrierBandit
from .algorithm_one import AlgorithmOne
from .stored import finite, read_scheme, whole, write_policy
from .strategy import Reaction, Settings, Ticket, learning, mean_loss


class Scrible(AlgorithmOne[Reaction]):
    """Play a random probe near the leader, and estimate all the losses from the one that was suffered."""

    name = "scrible"
    feedbacks = ("partial",)
    supports = learning(PRIVATE_SIGNALS, MARGIN)
    takes = ("step", "memory")
    minimiser: BarrierBandit

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.minimiser = bandit = BarrierBandit(self.decisions, settings.horizon, settings.step, settings.memory)
        self.lost_rounds = 0  # those whose learning an old checkpoint could not give back
        formula = "2·ϑ·log T/step + 32·step·D²·T" if settings.step else "16·D·√(ϑ·T·log T)"
        self.guarantee = (
            f"{formula} in expectation, with dimension D = {bandit.dimension} "
            f"and barrier parameter ϑ = {bandit.parameter}"
        )
        if not settings.horizon:
            self.guarantee += ", summed over doubling epochs"
        if bandit.bound(1) is None:
            bold = f"the theorem needs a step of at most {bandit.largest_step:.3g} on this game"
            self.guarantee = f"void, because {'it forgets' if settings.memory else bold}"

    def observe(self, feedback: Reaction) -> None:
        self.observe_batch([feedback])

    def observe_batch(self, feedbacks: Sequence[Reaction]) -> None:
        self.minimiser.observe_mean(mean_loss(feedbacks), len(feedbacks))
        self._policy = None

    def ticket(self) -> Callable[[], Ticket]:
        return partial(dict, probe=self.minimiser.state()["probe"])

    def release(self) -> None:
        self._policy = None

    def observe_late(self, feedbacks: Sequence[Reaction], ticket: Ticket) -> None:
        probe = finite(ticket["probe"], (len(self.decisions),), "its probe")
        self.minimiser.observe_mean(mean_loss(feedbacks), len(feedbacks), probe)

    def bound(self, rounds: int) -> float | None:
        bound = super().bound(rounds)
        return None if bound is None else bound + min(rounds, self.lost_rounds)

    def state(self) -> Json:
        state = self._named("estimate") | {"lost_rounds": self.lost_rounds}
        if self._policy is not None:  # The round is open.
            state |= self._named("probe") | write_policy(self._policy)
        return state

    def restore(self, state: Json, rounds: int) -> None:
        estimate, is_open = self._vector(state, "estimate"), "scheme" in state
        probe = self._vector(state, "probe") if is_open else np.zeros_like(estimate)
        self.minimiser.restore({"rounds": rounds, "estimate": estimate, "probe": probe})
        self._policy = read_scheme(self.game, state["scheme"]) if is_open else None
        self.lost_rounds = whole(state["lost_rounds"], "its lost rounds")
        if self.lost_rounds:
            self.guarantee += f", plus {self.lost_rounds:,} for rounds whose learning a checkpoint lost"
