"""Online projected supergradient ascent with AdaGrad steps, for type reporting with any number of receivers.

    x_r ← Proj(x_r + step_r · g_r),  where step_r = √(m·d / Σ_t ‖g_rt‖²)

Here x_r is receiver r's menu, with m types and d states, Proj is onto its incentive-compatible menus, and g_r is a
supergradient in x_r of the sender's utility against the round's reports.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK, SUM_ROUNDING

from ...formulations.coupling.closures import closure
from ...formulations.menus.projection import MenuProjection
from ...language.arrays import map_shared, padded
from ...language.game import scaled
from ...language.receivers import Profile
from ...policies import Menus
from ...policies.probabilities import distributions
from ...problems.features import MARGIN, REPORT_MARGIN, TYPE_REPORTING, TYPED_SENDER
from .. import Json
from .forgetting import NO_BOUND, fading
from .stored import finite, persuasive, read_menus
from .strategy import Settings, Strategy, learning


class MenuGradient(Strategy[Profile]):
    """Projected supergradient ascent, with a step for each receiver that adapts to its own gradients.

    With a memory the old gradients fade from that step, so it stops shrinking and the menus keep up with the types.
    """

    name = "menu-gradient"
    feedbacks = ("reporting",)
    supports = learning(TYPE_REPORTING, MARGIN, REPORT_MARGIN, TYPED_SENDER)
    takes = ("memory",)
    guarantee = "the sum over receivers of ‖prior‖·√(m·d·|A|·T)"

    def __init__(self, settings: Settings) -> None:
        self.game, self.numbers = settings.game, scaled(settings.game)
        self.memory = settings.memory
        if self.memory is not None:
            self.guarantee = NO_BOUND
        self.closure = closure(self.game, settings.solver, repeatable=True)
        # Copies of a receiver have the same polytope, so they share one program.
        self.projections = map_shared(
            lambda receiver: MenuProjection(self.game, receiver, settings.solver),
            range(len(self.game.receivers)),
            lambda receiver: self.game.receivers[receiver].incentives_key(),
        )
        states = len(self.game.states)
        shapes = [(len(player.types), states, len(player.actions)) for player in self.game.receivers]
        self.probabilities = padded(
            [projection.nearest(np.zeros(shape)) for projection, shape in zip(self.projections, shapes)], 0.0
        )
        self.squared_norms = np.zeros(len(shapes))

    def propose(self, generator: np.random.Generator) -> Menus:
        return Menus(self.game, distributions(self.probabilities, SLACK), self.closure)

    def _gradient(self, profile: Profile) -> Array:
        """A supergradient of the sender's utility in these types' marginals: [receiver, state, action]."""
        promised = distributions(self.probabilities[self.numbers.agents_in(profile)], SLACK)
        coupler = self.numbers.sender.given(profile).closure() or self.closure
        gradient = np.zeros(promised.shape)
        for state in np.flatnonzero(self.numbers.prior).tolist():
            gradient[:, state] = self.numbers.prior[state] * coupler.tangent(state, promised[:, state]).prices
        return gradient

    def observe(self, feedback: Profile) -> None:
        self.observe_batch([feedback])

    def observe_batch(self, feedbacks: Sequence[Profile]) -> None:
        """Take one step along the sum of the gradients, all taken at the menus that were offered."""
        past, new = fading(self.memory, len(feedbacks))
        weights: dict[Profile, float] = {}
        for profile, weight in zip(feedbacks, new.tolist()):
            weights[profile] = weights.get(profile, 0.0) + weight
        gradients, first = np.zeros(self.probabilities.shape), self.numbers.first_agent
        for profile, weight in weights.items():
            gradients[self.numbers.agents_in(profile)] += weight * self._gradient(profile)
        probabilities, squared_norms = self.probabilities.copy(), past * self.squared_norms  # A projection may fail.
        for receiver, actions in enumerate(self.numbers.action_counts):
            agents = slice(first[receiver], first[receiver + 1])
            gradient = gradients[agents, :, :actions]
            gradient = gradient - gradient.mean(axis=2, keepdims=True)  # Only differences between actions count.
            squared_norm = float((gradient**2).sum())
            if squared_norm <= SUM_ROUNDING**2:
                continue
            squared_norms[receiver] += squared_norm
            types, states, _ = gradient.shape
            # The diameter √(2·m·d) over √(2·Σ‖gradient‖²).
            step = math.sqrt(types * states / squared_norms[receiver])
            probabilities[agents, :, :actions] = self.projections[receiver].nearest(
                probabilities[agents, :, :actions] + step * gradient
            )
        self.probabilities, self.squared_norms = probabilities, squared_norms

    def bound(self, rounds: int) -> float | None:
        if self.memory is not None:
            return None
        return float(np.linalg.norm(self.numbers.prior)) * sum(
            math.sqrt(gains.size * rounds) for gains in self.numbers.gains
        )

    def state(self) -> Json:
        norms = {player.name: norm for player, norm in zip(self.game.receivers, self.squared_norms.tolist())}
        return {"menus": Menus(self.game, self.probabilities.copy(), self.closure).as_dict(), "squared_norms": norms}

    def restore(self, state: Json, rounds: int) -> None:
        self.probabilities = persuasive(
            Menus(self.game, read_menus(self.game, state["menus"]), self.closure)
        ).probabilities
        norms = [state["squared_norms"][player.name] for player in self.game.receivers]
        self.squared_norms = finite(norms, self.squared_norms.shape, "its squared norms", 0)
