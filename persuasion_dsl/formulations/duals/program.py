"""What the dual separation programs share. For each type profile and state, they have the cover rows

    y + Σ_r p(r, a_r) ≥ f(a)     for each action profile a

where f is the sender's utility, the base y is free, and p(r, a) is the free price of receiver r's action a, or 0 for
its first. An oracle finds the most violated row by maximising f(a) − Σ_r p(r, a_r).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core import minimize

from persuasion_solvers.expressions import coefficient, linear
from persuasion_solvers.live import LiveModel, Matrices
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SCALING_ROUNDING, SLACK

from ...language.arrays import Number, grid
from ...language.game import Game, scaled
from ...language.observations import action_names
from ..families import Family
from ..program import Iterate, Program
from ..reading import Reading
from ..request import Request
from ..sizes import check_enumerable, check_size, fewer_profiles
from ..terms import Terms, total
from .ellipsoid import BrokenRow, ellipsoid_iterates
from .oracle import oracle_for

PRICE = Family(
    "price",
    ("profile", "state", "receiver", "action"),
    "What it is worth to tell a receiver this action rather than its first.",
    "price[k, θ, r, a] free",
    r"p^k_\theta(r, a) \in \mathbb{R}",
    "sender",
)
BASE = Family(
    "base",
    ("profile", "state"),
    "The multiplier of 'probabilities sum to 1', which the paper omits from the coupling dual.",
    "base[k, θ] free",
    r"y^k_\theta \in \mathbb{R}",
    "sender",
)
COVER = Family(
    "cover",
    ("profile", "state", "actions"),
    "The prices cover the sender's utility f, above its lowest, from every action profile.",
    "base[k, θ] + Σ_r price[k, θ, r, a_r] ≥ f_θ(a)",
    r"y^k_\theta + \sum_r p^k_\theta(r, a_r) \geq f_\theta(a)",
    "sender",
)


@dataclass
class PricedDraw:
    """The dual variables and cover rows of one joint draw, which is for one type profile in one state."""

    key: tuple[str, str]
    state: int
    weight: Number
    base: Any
    prices: Array  # [receiver, action]; None for first actions and padding
    covered: dict[tuple[int, ...], Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.priced = np.array([[price is not None for price in row] for row in self.prices])

    def terms(self, actions: tuple[int, ...]) -> Terms:
        prices = [self.prices[receiver, action] for receiver, action in enumerate(actions) if action]
        return total([self.base, *prices])


class DualProgram(Program):
    """A program with cover rows. `method` is separation (cutting planes), ellipsoid, or enumerate (every row)."""

    sense = minimize
    needs_duals = True
    provable = False
    ellipsoid_gap: float  # at which to stop, as a share of the span of the sender's utility

    def __init__(self, request: Request, method: str, blocks: int) -> None:
        game = request.game
        if method == "enumerate":
            check_enumerable(game, blocks, "leave out --method enumerate")
        self.check_blocks(game, blocks)
        super().__init__(request, method)
        self.on_demand = method != "enumerate"
        self.draws: list[PricedDraw] = []
        self.shortfall = 0.0  # added to the last optimum separated, it gives an upper bound
        self.oracle = oracle_for(game)
        self.label = self.labels("set")
        if self.on_demand:
            self.reductions.append(
                f"Cover rows are generated on demand by {self.oracle.name}. The optimum breaks none of the others."
            )

    @staticmethod
    def check_blocks(game: Game, blocks: int) -> None:
        """Raise a LimitError if this many blocks are too many. A block is one type profile in one state."""
        size = blocks * sum(scaled(game).action_counts)
        check_size(size, 10 * size, fewer_profiles(game))

    def add_draw(self, profile: str, state: int, weight: Number, first_rows: Array) -> PricedDraw:
        """Add a draw's variables, and cover rows for the action profiles `first_rows`, or for all if enumerating.

        `first_rows` must admit a primal solution, or the program would be unbounded.
        """
        key, counts = (profile, self.game.states[state]), self.numbers.action_counts
        prices = np.full((len(counts), max(counts)), None)
        for receiver, player in enumerate(self.game.receivers):
            keys = [(*key, player.name, action) for action in player.actions[1:]]
            prices[receiver, 1 : counts[receiver]] = self.variables(PRICE, keys, free=True)
        (base,) = self.variables(BASE, [key], free=True)
        draw = PricedDraw(key, state, weight, base, prices)
        self.draws.append(draw)
        for actions in (first_rows if self.on_demand else grid(counts)).tolist():
            self.cover(draw, tuple(actions))
        return draw

    def cover(self, draw: PricedDraw, actions: tuple[int, ...]) -> Any:
        """The cover row of one action profile, added if it is new."""
        if actions not in draw.covered:
            label = self.label(action_names(self.game, actions))
            (value,) = self.numbers.sender.in_state(np.array([actions]), draw.state).tolist()
            self.rows(COVER)[(*draw.key, label)] = linear(draw.terms(actions)) >= coefficient(value)
            draw.covered[actions] = self.model.cover[(*draw.key, label)]
        return draw.covered[actions]

    def worst_row(self, draw: PricedDraw, matrices: Matrices, point: Array) -> tuple[tuple[int, ...], float]:
        """The action profile whose row is most violated, and by how much."""
        prices = np.zeros(draw.prices.shape)
        found = point[matrices.columns([draw.base, *draw.prices[draw.priced]])]
        base, prices[draw.priced] = found[0], found[1:]
        actions = self.oracle.best(draw.state, -prices)
        value = scaled(self.game).sender.in_state(actions[None], draw.state)[0]
        return tuple(actions.tolist()), float(value - base - prices[np.arange(len(actions)), actions].sum())

    def separate(self, reading: Reading) -> None:
        self.shortfall = 0.0
        for draw in self.draws:
            reading.solver.seconds_left()
            actions, excess = self.worst_row(draw, reading.matrices, reading.point)
            self.shortfall += float(self.numbers.unit * draw.weight) * max(excess, 0.0)
            if excess > SLACK:
                self.cover(draw, actions)

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        if self.method == "ellipsoid":
            gap = float(self.numbers.unit) * self.ellipsoid_gap
            yield from ellipsoid_iterates(live, lambda point: self._cover_one(live, point), gap)
            return
        upper = math.inf
        for optimum, _, _ in super().iterates(live):
            # Rows are missing from a minimum, so its optimum is too low until each base is raised to cover them.
            upper = min(upper, optimum.objective + optimum.error + self.shortfall)
            yield Iterate(optimum, upper, optimum.objective)

    def _cover_one(self, matrices: Matrices, point: Array) -> BrokenRow | None:
        for draw in self.draws:
            actions, excess = self.worst_row(draw, matrices, point)
            if excess > SCALING_ROUNDING:
                self.cover(draw, actions)
                return BrokenRow(matrices.columns(variable for _, variable in draw.terms(actions)), excess)
        return None

    def multipliers(self, rows: Iterable[Any], reading: Reading) -> Array:
        """The duals of these rows for the scaled objective, which are the primal's variables."""
        return reading.prices(rows) / float(self.numbers.unit)
