"""The valuation for any sender, by tangents of the concave closure that are generated on demand.

    maximise    w
    subject to  w ≤ y + Σ_r Σ_a p_r(a) x_r(a)     for each tangent (y, p)
                0 ≤ w ≤ 1

x_r(a) is the probability that receiver r plays a, and w is the sender's scaled value. A tangent is a solution of the
coupling LP's dual: a base y, and a price p for each action.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import Draw, comonotone
from persuasion_solvers.expressions import coefficient, linear
from persuasion_solvers.oracles import nested_sets
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import TIGHT

from ....language.arrays import Number
from ....language.game import Game, scaled
from ....language.receivers import Profile
from ....language.senders import PolynomialUtility
from ....policies.json_form import Json
from ....problems.features import GAME_DATA, TYPED_SENDER
from ...coupling.closures import closure
from ...families import Family
from ...program import Program
from ...reading import Reading
from ...terms import Affine, paired
from .base import Valuation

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
# A certificate for a supermodular function with no other structure is checked by listing the sets.
MOST_RECEIVERS_LISTED = 16


@dataclass
class _DrawValue:
    """One block's variable w, and the tangents of the pool that bound it so far."""

    key: tuple[str, str]
    variable: Any
    cuts: set[int] = field(default_factory=set)


class _TangentPlane(NamedTuple):
    """A tangent (y, p), with prices [receiver, action]."""

    base: Number
    prices: Array


class ByTangents(Valuation):
    """The valuation above, as the method `cuts`."""

    name = "cuts"
    game_data = GAME_DATA - {TYPED_SENDER}
    reduction = (
        "The value of the best joint draw is concave in the menus, and is bounded by tangents generated on demand. "
        "At the optimum they touch it, so no others are needed."
    )
    on_demand = True
    linking_rows = (TANGENT,)

    def __init__(self, program: Program, menu: Sequence[Array], solver: Solver) -> None:
        super().__init__(program, menu, solver)
        self.closure = closure(self.game, solver)
        self.draw_values: dict[tuple[Profile, int], _DrawValue] = {}
        # A tangent bounds the closure itself, so every profile in that state may use it.
        self.pool: list[list[_TangentPlane]] = [[] for _ in self.game.states]
        self._known: dict[tuple[int, bytes], int] = {}

    @classmethod
    def suits(cls, game: Game) -> bool:
        """Whether the sender is supermodular, so that a sort gives each tangent.

        An anonymous sender has smaller programs, unless there are several profiles to share the tangents.
        """
        numbers = scaled(game)
        return numbers.sender.supermodular and (numbers.profile_count > 1 or not numbers.sender.anonymous)

    @classmethod
    def certifies(cls, game: Game) -> bool:
        """Whether the sender is supermodular, and checkably so. Only sorting gives tangents in fractions."""
        structured = game.sender.anonymous or isinstance(game.sender, PolynomialUtility)
        return (structured or len(game.receivers) <= MOST_RECEIVERS_LISTED) and scaled(game, True).sender.supermodular

    @classmethod
    def variables_per_state(cls, game: Game) -> int:
        return len(scaled(game).profiles_by_state)

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Affine:
        (variable,) = self.program.variables(WORTH, [key])
        variable.setub(1)
        self.draw_values[profile, state] = _DrawValue(key, variable)
        return Affine([(1, variable)])

    def constants(self, reading: Reading) -> Array:
        """The duals of the bounds V ≤ 1: each V's weight, less what its tangents take."""
        numbers = self.numbers
        found: Array = np.zeros(len(self.game.states), numbers.dtype)
        for (profile, state), value in self.draw_values.items():
            taken = reading.prices([self.program.rows(TANGENT)[(*value.key, cut + 1)] for cut in value.cuts]).sum()
            found[state] += numbers.profiles_by_state[profile][state] - taken / (numbers.unit * numbers.prior[state])
        return found

    def _pooled(self, state: int, base: float, prices: Array) -> int:
        """The tangent's place in its state's pool, to which it is added if it is new."""
        rounded = np.append(prices, base).round(11) + 0.0  # Adding 0 turns -0 into 0.
        place = self._known.setdefault((state, rounded.tobytes()), len(self.pool[state]))
        if place == len(self.pool[state]):
            self.pool[state].append(_TangentPlane(base, prices))
        return place

    def _add_cut(self, profile: Profile, state: int, cut: int) -> None:
        value, (base, prices) = self.draw_values[profile, state], self.pool[state][cut]
        if cut not in value.cuts:
            value.cuts.add(cut)
            terms = [
                term for row, marginal in zip(-prices, self.marginals(profile, state)) for term in paired(row, marginal)
            ]
            tangent = linear([(1.0, value.variable), *terms]) <= coefficient(base)
            self.program.rows(TANGENT)[(*value.key, cut + 1)] = tangent

    def _reuse_pool(self, claims: Array, probabilities: Array) -> bool:
        """Add the lowest known tangent wherever it is broken. That is far cheaper than solving for new ones."""
        blocks, added = list(self.draw_values), False
        for state, pool in enumerate(self.pool):
            places = [place for place, (_, at) in enumerate(blocks) if at == state]
            if len(places) < 2 or not pool:
                continue
            marginals = probabilities[self.numbers.agents_in(np.array([blocks[place][0] for place in places])), state]
            heights = marginals.reshape(len(places), -1) @ np.array([cut.prices.ravel() for cut in pool]).T
            heights += [cut.base for cut in pool]
            for place, cut, height in zip(places, heights.argmin(axis=1).tolist(), heights.min(axis=1)):
                if claims[place] > height + TIGHT and cut not in self.draw_values[blocks[place]].cuts:
                    self._add_cut(*blocks[place], cut)
                    added = True
        return added

    def _add_exact_cuts(self, claims: Array, probabilities: Array, tolerance: float) -> None:
        """Add violated tangents in fractions. Any order of the receivers gives one, even from a float answer."""
        for (profile, state), claim in zip(self.draw_values, claims):
            self.solver.seconds_left()
            acting = probabilities[self.numbers.agents_in(profile), state, 1]
            order = np.argsort(-acting, kind="stable")
            cut = self._known.setdefault((state, order.tobytes()), len(self.pool[state]))
            if cut == len(self.pool[state]):
                values = self.numbers.sender.in_state(nested_sets(order).astype(int), state)
                prices = np.zeros((len(order), 2), object)
                prices[order, 1] = np.diff(values)
                self.pool[state].append(_TangentPlane(values[0], prices))
            base, prices = self.pool[state][cut]
            if claim - base - prices[:, 1] @ acting > tolerance:
                self._add_cut(profile, state, cut)

    def draws(self, reading: Reading) -> dict[tuple[Profile, int], Draw]:
        """The joint draws of an exact answer. In floating point the closure finds them, when they are wanted."""
        blocks = self.draw_values if reading.exact else ()
        return {
            block: comonotone([reading.values(marginal) for marginal in self.marginals(*block)]) for block in blocks
        }

    def prices(self, reading: Reading) -> list[Json]:
        """The prices for a certificate. A polynomial sender is verified by a minimum cut, which needs none."""
        return [] if isinstance(self.game.sender, PolynomialUtility) else super().prices(reading)

    def separate(self, reading: Reading, probabilities: Array) -> None:
        claims = reading.point[reading.matrices.columns(value.variable for value in self.draw_values.values())]
        if self.proving:
            self._add_exact_cuts(claims, probabilities, 0 if reading.exact else TIGHT)
            return
        if self._reuse_pool(claims, probabilities):
            return
        for (profile, state), claim in zip(self.draw_values, claims):
            self.solver.seconds_left()
            marginals = probabilities[self.numbers.agents_in(profile), state]
            tangent = self.closure.tangent(state, marginals)
            if claim > tangent.value + TIGHT:
                base = tangent.value - float((tangent.prices * marginals).sum())
                self._add_cut(profile, state, self._pooled(state, base, tangent.prices))
