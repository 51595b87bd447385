"""Any sender whose closure can be priced, with tangents generated on demand."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.expressions import linear
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.problem import Array

from ....language.receivers import Profile
from ...coupling.closures import closure
from ...program import VIOLATION, Family, paired
from .base import Valuation, Value

if TYPE_CHECKING:
    from ..program import MenuProgram

WORTH = Family(
    "worth",
    ("profile", "state"),
    "The value of the best joint draw in a state, above the sender's lowest utility there.",
    "worth[k, θ] ≥ 0",
    r"w^k_\theta \geq 0",
    "sender",
)
TANGENT = Family(
    "tangent",
    ("profile", "state", "cut"),
    "Any solution (base, price) of the coupling LP's dual bounds the value of the best joint draw.",
    "worth[k, θ] ≤ base + Σ_r Σ_a price[r, a] · menu[r, k_r, θ, a]",
    r"w^k_\theta \leq y + \sum_{r, a} p_r(a) \, \varphi^{r,k_r}_\theta(a)",
    "sender",
)


@dataclass
class _Worth:
    key: tuple[str, str]
    variable: Any
    cuts: set[int] = field(default_factory=set)


class ByTangents(Valuation):
    reduction = (
        "The value of the best joint draw is concave in the menus, and is bounded by tangents generated on demand. "
        "At the optimum they touch it, so no others are needed."
    )
    on_demand = True

    def __init__(self, program: MenuProgram, solver: Solver) -> None:
        super().__init__(program, solver)
        self.closure = closure(self.game, solver)
        self.worths: dict[tuple[Profile, int], _Worth] = {}
        # A tangent bounds the closure itself, so every profile in that state may use it.
        self.pool: list[list[tuple[float, Array]]] = [[] for _ in self.game.states]
        self._known: dict[tuple[int, bytes], int] = {}

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Value:
        (variable,) = self.program.variables(WORTH, [key])
        variable.setub(1)
        self.worths[profile, state] = _Worth(key, variable)
        return [(1, variable)], 0

    def _pooled(self, state: int, base: float, prices: Array) -> int:
        place = self._known.setdefault(
            (state, (np.append(prices, base).round(11) + 0.0).tobytes()), len(self.pool[state])
        )
        if place == len(self.pool[state]):
            self.pool[state].append((base, prices))
        return place

    def _add_cut(self, profile: Profile, state: int, cut: int) -> None:
        worth, (base, prices) = self.worths[profile, state], self.pool[state][cut]
        if cut not in worth.cuts:
            worth.cuts.add(cut)
            terms = [term for row, own in zip(-prices, self.marginals(profile, state)) for term in paired(row, own)]
            self.program.rows(TANGENT)[(*worth.key, cut + 1)] = linear([(1.0, worth.variable), *terms]) <= base

    def _reuse_pool(self, claims: Array, chances: Array) -> bool:
        """Add the lowest known tangent wherever it is broken. That is far cheaper than solving for new ones."""
        blocks, added = list(self.worths), False
        for state, pool in enumerate(self.pool):
            places = [place for place, (_, at) in enumerate(blocks) if at == state]
            if len(places) < 2 or not pool:
                continue
            marginals = chances[self.numbers.listeners_in(np.array([blocks[place][0] for place in places])), state]
            heights = marginals.reshape(len(places), -1) @ np.array([prices.ravel() for _, prices in pool]).T
            heights += [base for base, _ in pool]
            for place, cut, height in zip(places, heights.argmin(axis=1).tolist(), heights.min(axis=1)):
                if claims[place] > height + 10 * VIOLATION and cut not in self.worths[blocks[place]].cuts:
                    self._add_cut(*blocks[place], cut)
                    added = True
        return added

    def separate(self, live: LiveModel, optimum: Optimum, chances: Array) -> None:
        claims = optimum.point[live.columns(worth.variable for worth in self.worths.values())]
        if self._reuse_pool(claims, chances):
            return
        for (profile, state), claim in zip(self.worths, claims):
            self.solver.seconds_left()
            marginals = chances[self.numbers.listeners_in(profile), state]
            tangent = self.closure.tangent(state, marginals)
            if claim > tangent.value + 10 * VIOLATION:
                base = tangent.value - float((tangent.prices * marginals).sum())
                self._add_cut(profile, state, self._pooled(state, base, tangent.prices))
