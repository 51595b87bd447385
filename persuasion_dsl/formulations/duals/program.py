"""The dual separation programs: the duals of the coupling LP, of the FTRL step, and of the best menus.

Each has one row per action profile, of which an oracle finds the most violated. The primal answer is read from
the rows' multipliers.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import permutations, product
from typing import Any

import numpy as np
from pyomo.core import minimize
from pyomo.core.expr import SumExpression

from persuasion_solvers.couplings import comonotone
from persuasion_solvers.expressions import coefficient, linear
from persuasion_solvers.live import LiveModel, Matrices, Optimum
from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...language.observations import action_names, type_names
from ...language.receivers import Profile
from ...language.scaling import grid
from ..coupling.program import check_enumerable
from ..menus.program import MENU, check_menu_size, distributions, padded, squares
from ..program import VIOLATION, Family, Program, Terms, check_size, total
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
LEVEL = Family(
    "level",
    ("receiver", "type", "state"),
    "The multiplier of a menu's total. That row is an equality, so this is free.",
    "level[r, k, θ] free",
    r"\beta^{r,k}_\theta \in \mathbb{R}",
    "sender",
)
OBEY = Family(
    "obey",
    ("receiver", "type", "told", "deviation"),
    "The multiplier of an obedience row.",
    "obey[r, k, a, a′] ≥ 0",
    r"\lambda^{r,k}(a, a') \geq 0",
    "ratio",
)
HONEST = Family(
    "honest",
    ("receiver", "type", "report"),
    "The multiplier of a truthfulness row.",
    "honest[r, k, k′] ≥ 0",
    r"z^{r,k,k'} \geq 0",
    "ratio",
)
REPLY = Family(
    "reply",
    ("receiver", "type", "report", "told", "deviation"),
    "The multiplier of a best-reply row.",
    "reply[r, k, k′, a, a′] ≥ 0",
    r"\rho^{r,k,k'}(a, a') \geq 0",
    "ratio",
)
REPLY_TOTAL = Family(
    "reply_total",
    ("receiver", "type", "report", "told"),
    "The replies to each recommendation share out the weight of the false report.",
    "Σ_a′ reply[r, k, k′, a, a′] = honest[r, k, k′]",
    r"\sum_{a'} \rho^{r,k,k'}(a, a') = z^{r,k,k'}",
    "ratio",
)
STATIONARY = Family(
    "stationary",
    ("receiver", "type", "state", "action"),
    "No menu entry earns more at the margin than it costs. I is what the entry adds to the incentive rows, "
    "weighted by their multipliers; without a regulariser the menu term is absent.",
    "level[r, k, θ] + menu[r, k, θ, a] · U / step ≥ prior(θ) · Σ_{k: k_r = k} weight(k) · price[k, θ, r, a] + I",
    r"\beta^{r,k}_\theta + \frac{U}{\alpha} \varphi^{r,k}_\theta(a) \geq \mu_\theta \sum_{k'_r = k} N_{k'} \,"
    r" p^{k'}_\theta(r, a) + I^{r,k}_\theta(a)",
    "sender",
)
COUPLING_BOUND = Family(
    "upper_bound",
    (),
    "A bound on the value of every joint draw with the marginals x, plus the sender's lowest utility.",
    "Σ_θ prior(θ) · (base[k, θ] + Σ_r Σ_a x[r, θ, a] · price[k, θ, r, a])",
    r"\sum_\theta \mu_\theta \left( y^k_\theta + \sum_{r, a} x^r_\theta(a) \, p^k_\theta(r, a) \right)",
)
MENU_BOUND = Family(
    "upper_bound",
    (),
    "A bound on the objective of all menus, plus the sender's lowest utility. U is the span of that utility.",
    "Σ_k Σ_θ weight(k) · prior(θ) · base[k, θ] + Σ level + U / (2·step) · Σ menu²",
    r"\sum_{k, \theta} N_k \, \mu_\theta \, y^k_\theta + \sum \beta + \frac{U}{2 \alpha} \| \varphi \|^2",
)


@dataclass
class PricedDraw:
    """The dual of one joint draw: one type profile in one state."""

    key: tuple[str, str]
    state: int
    weight: Any
    base: Any
    prices: Array  # [receiver, action]; None for first actions and padding
    covered: dict[tuple[int, ...], Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.priced = np.array([[price is not None for price in row] for row in self.prices])

    def terms(self, actions: tuple[int, ...]) -> Terms:
        return total([self.base, *(self.prices[receiver, action] for receiver, action in enumerate(actions) if action)])


class DualProgram(Program):
    """`method` is separation (cutting planes), ellipsoid, or enumerate (every row at once)."""

    def __init__(self, game: Game, method: str, blocks: int, *, exact: bool) -> None:
        if method == "enumerate":
            check_enumerable(game, blocks, "leave out --method enumerate")
        size = blocks * sum(scaled(game).action_counts)
        check_size(size, 10 * size, "estimate with --samples N, for a smaller N")
        super().__init__(game, exact=exact)
        self.method, self.on_demand = method, method != "enumerate"
        self.draws: list[PricedDraw] = []
        self.shortfall = 0.0  # added to the last optimum separated, it gives an upper bound
        self.oracle, oracle_name = oracle_for(game)
        self.label = self.labels("set")
        if self.on_demand:
            self.reductions.append(
                f"Cover rows are generated on demand by {oracle_name}. The optimum breaks none of the others."
            )

    def add_draw(self, profile: str, state: int, weight: Any, first_rows: Array) -> PricedDraw:
        """`first_rows` must admit a primal solution, or the program would be unbounded."""
        key, counts = (profile, self.game.states[state]), self.numbers.action_counts
        prices = np.full((len(counts), max(counts)), None)
        for receiver, player in enumerate(self.game.receivers):
            keys = [(*key, player.name, action) for action in player.actions[1:]]
            prices[receiver, 1 : counts[receiver]] = self.variables(PRICE, keys, free=True)
        self.draws.append(draw := PricedDraw(key, state, weight, self.variables(BASE, [key], free=True)[0], prices))
        for actions in (first_rows if self.on_demand else grid(counts)).tolist():
            self.cover(draw, tuple(actions))
        return draw

    def cover(self, draw: PricedDraw, actions: tuple[int, ...]) -> Any:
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
        actions = self.oracle(draw.state, -prices)
        value = scaled(self.game).sender.in_state(actions[None], draw.state)[0]
        return tuple(actions.tolist()), float(value - base - prices[np.arange(len(actions)), actions].sum())

    def separate(self, live: LiveModel, optimum: Optimum) -> None:
        self.shortfall = 0.0
        for draw in self.draws:
            live.solver.seconds_left()
            actions, excess = self.worst_row(draw, live, optimum.point)
            self.shortfall += float(self.numbers.unit * draw.weight) * max(excess, 0.0)
            if excess > VIOLATION:
                self.cover(draw, actions)

    def multipliers(self, rows: Any, live: LiveModel, optimum: Optimum) -> Array:
        return optimum.prices(live.rows(rows)) / float(self.numbers.unit)


class CouplingDual(DualProgram):
    name = "coupling-dual"

    def __init__(self, game: Game, method: str, marginals: Array, *, exact: bool) -> None:
        super().__init__(game, method, len(game.states), exact=exact)
        self.marginals = marginals
        terms: Terms = []
        for state, prior in enumerate(self.numbers.prior.tolist()):
            if prior:
                own = [row[:size].astype(float) for row, size in zip(marginals[:, state], self.numbers.action_counts)]
                draw = self.add_draw("given", state, prior, comonotone(own)[1])
                chances = marginals[:, state][draw.priced].tolist()
                terms += [
                    (prior, draw.base),
                    *((prior * x, price) for x, price in zip(chances, draw.prices[draw.priced])),
                ]
        self.set_objective(COUPLING_BOUND, linear(terms), sense=minimize)

    def joint(self, draw: PricedDraw, live: LiveModel, optimum: Optimum) -> tuple[Array, Array]:
        chances = self.multipliers(draw.covered.values(), live, optimum) / float(draw.weight)
        used = chances > 1e-10
        return chances[used] / chances[used].sum(), np.array(list(draw.covered))[used]


class MenuDual(DualProgram):
    """With a `step`, the dual of the FTRL step against `weights` counts; without, of the best menus."""

    def __init__(self, game: Game, method: str, weights: Mapping[Profile, Any], step: Any, *, exact: bool) -> None:
        check_menu_size(game, range(len(game.receivers)))
        super().__init__(game, method, len(weights) * len(game.states), exact=exact)
        self.name, self.weights, self.step = "menus-dual" if step is None else "ftrl-dual", weights, step
        self.draw_of: dict[tuple[Profile, int], PricedDraw] = {}
        earned: dict[tuple[int, int, int, int], Terms] = {}
        silent, label = (
            [gains.sum(axis=2).argmax(axis=1) for gains in self.numbers.weighted_gains],
            self.labels("profile"),
        )
        for (profile, weight), (state, prior) in product(weights.items(), enumerate(self.numbers.prior.tolist())):
            if weight * prior:
                name = label(type_names(game, profile))
                uninformed = np.array([[own[kind] for own, kind in zip(silent, profile)]])
                self.draw_of[profile, state] = draw = self.add_draw(name, state, weight * prior, uninformed)
                for receiver, action in np.argwhere(draw.priced).tolist():
                    term = (-draw.weight, draw.prices[receiver, action])
                    earned.setdefault((receiver, profile[receiver], state, action), []).append(term)
        self._bound: Terms = [(draw.weight, draw.base) for draw in self.draws]
        self._stationary = [self._add_receiver(receiver, earned) for receiver in range(len(game.receivers))]
        bound, rounds = linear(self._bound), 1
        if step is not None:
            bound, rounds = (
                SumExpression([bound, squares(self.model.menu.values(), 1 / (2 * step))]),
                sum(weights.values()),
            )
        self.set_objective(MENU_BOUND, bound, rounds=rounds, sense=minimize)

    def _add_receiver(self, receiver: int, earned: dict[tuple[int, int, int, int], Terms]) -> Array:
        player, states, gains = self.game.receivers[receiver], self.game.states, self.numbers.weighted_gains[receiver]
        name, types, actions = player.name, player.types, player.actions
        # What each multiplier takes from the entries (type, action) of the menu, by state.
        incentives: dict[tuple[int, int], list[tuple[Array, Any]]] = {
            entry: [] for entry in product(range(len(types)), range(len(actions)))
        }
        for kind, (told, rival) in product(range(len(types)), permutations(range(len(actions)), 2)):
            (obey,) = self.variables(OBEY, [(name, types[kind], actions[told], actions[rival])])
            incentives[kind, told].append((gains[kind, rival] - gains[kind, told], obey))
        for kind, report in permutations(range(len(types)), 2):
            key = (name, types[kind], types[report])
            (honest,) = self.variables(HONEST, [key])
            for told, label in enumerate(actions):
                replies = self.variables(REPLY, [(*key, label, other) for other in actions])
                self.rows(REPLY_TOTAL)[(*key, label)] = linear([*total(replies), (-1.0, honest)]) == 0
                incentives[kind, told].append((-gains[kind, told], honest))
                incentives[report, told] += zip(gains[kind], replies)
        rows = np.full((len(types), len(states), len(actions)), None)
        for kind, state in np.ndindex(rows.shape[:2]):
            (level,) = self.variables(LEVEL, [(name, types[kind], states[state])], free=True)
            self._bound.append((1.0, level))
            for action in range(len(actions)):
                entry = (name, types[kind], states[state], actions[action])
                terms = [(1.0, level), *earned.get((receiver, kind, state, action), [])]
                terms += [(amounts.item(state), variable) for amounts, variable in incentives[kind, action]]
                if self.step is not None:
                    terms.append((1 / self.step, self.variables(MENU, [entry])[0]))
                self.rows(STATIONARY)[entry] = linear(terms) >= 0
                rows[kind, state, action] = self.model.stationary[entry]
        return rows

    def chances(self, live: LiveModel, optimum: Optimum) -> Array:
        """The primal menus [listener, state, action]."""
        blocks = [self.multipliers(rows.flat, live, optimum).reshape(rows.shape) for rows in self._stationary]
        return distributions(padded(blocks, 0.0))
