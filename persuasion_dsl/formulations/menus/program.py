"""Menus for type reporting, through the extended formulation; and the FTRL step, which adds a regulariser."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import permutations, product
from typing import Any

import numpy as np
from pyomo.core.expr import SumExpression

from persuasion_solvers.backends import Solver
from persuasion_solvers.expressions import coefficient, linear
from persuasion_solvers.live import LiveModel, Matrices, Optimum
from persuasion_solvers.problem import Array

from ...language.game import Game
from ...language.receivers import Profile
from ..program import Family, Program, check_size, paired, total
from .valuations import VALUATIONS

MENU = Family(
    "menu",
    ("receiver", "type", "state", "action"),
    "The chance that a receiver who reports a type is told an action, in a state.",
    "menu[r, k, θ, a] ≥ 0",
    r"\varphi^{r,k}_\theta(a) \geq 0",
)
DEVIATION = Family(
    "deviation",
    ("receiver", "type", "report", "told"),
    "The most that a type can make of a recommendation after a false report, over always playing the first action.",
    "deviation[r, k, k′, a] free",
    r"l^{r,k,k'}_a \in \mathbb{R}",
    "type",
)
TOTAL = Family(
    "total",
    ("receiver", "type", "state"),
    "After each report, in each state, one action is recommended.",
    "Σ_a menu[r, k, θ, a] = 1",
    r"\sum_a \varphi^{r,k}_\theta(a) = 1",
)
OBEDIENCE = Family(
    "obedience",
    ("receiver", "type", "told", "deviation"),
    "After a true report, no type gains by playing another action than the one it is told.",
    "Σ_θ prior(θ) · menu[r, k, θ, a] · (u_rk(a, θ) − u_rk(a′, θ)) ≥ 0",
    r"\sum_\theta \mu_\theta \, \varphi^{r,k}_\theta(a) \, (u^r_k(a, \theta) - u^r_k(a', \theta)) \geq 0",
    "type",
)
BEST_REPLY = Family(
    "best_reply",
    ("receiver", "type", "report", "told", "deviation"),
    "After a false report a type may play any action. Here g is utility over that of the first action.",
    "deviation[r, k, k′, a] ≥ Σ_θ prior(θ) · menu[r, k′, θ, a] · g_rk(a′, θ)",
    r"l^{r,k,k'}_a \geq \sum_\theta \mu_\theta \, \varphi^{r,k'}_\theta(a) \, g^r_k(a', \theta)",
    "type",
)
TRUTHFUL = Family(
    "truthful",
    ("receiver", "type", "report"),
    "No type gains by reporting another and then making the most of each recommendation.",
    "Σ_θ Σ_a prior(θ) · menu[r, k, θ, a] · g_rk(a, θ) ≥ Σ_a deviation[r, k, k′, a]",
    r"\sum_{\theta, a} \mu_\theta \, \varphi^{r,k}_\theta(a) \, g^r_k(a, \theta) \geq \sum_a l^{r,k,k'}_a",
    "type",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility, where V is the value of the best joint draw for the reported types.",
    "Σ_k prior(k) · V_k(menu)",
    r"\sum_k \Pr(k) \, V_k(\varphi)",
)
REGULARISED = Family(
    "regularised_utility",
    (),
    "The sender's utility against the reports so far, less a regulariser scaled by the span U of that utility.",
    "Σ_k count(k) · V_k(menu) − U / (2·step) · Σ menu²",
    r"\sum_k N_k \, V_k(\varphi) - \frac{U}{2 \alpha} \| \varphi \|^2",
)


def check_menu_size(game: Game, receivers: Iterable[int]) -> None:
    entries = [len(game.receivers[receiver].types) * len(game.receivers[receiver].actions) for receiver in receivers]
    states = len(game.states)
    check_size(sum(entries) * states, sum(size**2 for size in entries) * states, "use fewer types or actions")


def add_menu(program: Program, receiver: int) -> Array:
    """One receiver's truthful and obedient menus. Returns their variables [type, state, action]."""
    player, states = program.game.receivers[receiver], program.game.states
    name, actions = player.name, player.actions
    menu = program.variables(MENU, product([name], player.types, states, actions))
    menu = menu.reshape(len(player.types), len(states), len(actions))
    gains, totals, obedience = program.numbers.weighted_gains[receiver], program.rows(TOTAL), program.rows(OBEDIENCE)
    for kind, label in enumerate(player.types):
        for state, row in zip(states, menu[kind]):
            totals[name, label, state] = linear(total(row)) == 1
        for told, rival in permutations(range(len(actions)), 2):
            if (advantage := gains[kind, told] - gains[kind, rival]).any():
                obedience[name, label, actions[told], actions[rival]] = (
                    linear(paired(advantage, menu[kind, :, told])) >= 0
                )
    for kind, report in permutations(range(len(player.types)), 2):
        key = (name, player.types[kind], player.types[report])
        deviation = program.variables(DEVIATION, [(*key, told) for told in actions], free=True)
        rows = program.rows(BEST_REPLY)
        for told, rival in product(range(len(actions)), repeat=2):
            terms = [(1.0, deviation[told]), *paired(-gains[kind, rival], menu[report, :, told])]
            rows[(*key, actions[told], actions[rival])] = linear(terms) >= 0
        terms = [*paired(gains[kind].T, menu[kind]), *((-1.0, variable) for variable in deviation)]
        program.rows(TRUTHFUL)[key] = linear(terms) >= 0
    return menu


def squares(variables: Iterable[Any], weight: Any) -> Any:
    return coefficient(weight) * SumExpression([variable**2 for variable in variables])


def padded(blocks: list[Array], fill: Any) -> Array:
    """Arrays [type, state, action], one per receiver, as one array [listener, state, action]."""
    stacked = np.full((sum(map(len, blocks)), blocks[0].shape[1], max(block.shape[2] for block in blocks)), fill)
    for start, block in zip(np.cumsum([0, *map(len, blocks)]), blocks):
        stacked[start : start + len(block), :, : block.shape[2]] = block
    return stacked


class MenuProgram(Program):
    """The best menus against the prior; or, after `regularise`, the FTRL step."""

    def __init__(self, game: Game, method: str, *, exact: bool, solver: Solver, online: bool = False) -> None:
        check_menu_size(game, range(len(game.receivers)))
        super().__init__(game, exact=exact)
        self.name, self.method = "ftrl" if online else "menus", method
        self.valuation = VALUATIONS[method](self, solver)
        if not online:
            self.valuation.check_prior_size()
        self.menu = [add_menu(self, receiver) for receiver in range(len(game.receivers))]
        self.on_demand = self.valuation.on_demand
        self.reductions += [self.valuation.reduction] if self.valuation.reduction and len(game.receivers) > 1 else []
        self._columns: tuple[Matrices, Array] | None = None
        if not online:
            self.set_objective(SENDER_UTILITY, linear(*self.valuation.against_prior()))

    def regularise(self, counts: Mapping[Profile, int], step: Any) -> None:
        self.weights, self.step = counts, step
        penalty = squares((variable for menu in self.menu for variable in menu.flat), -1 / (2 * step))
        value = SumExpression([linear(*self.valuation.against(counts)), penalty])
        self.set_objective(REGULARISED, value, rounds=sum(counts.values()))

    def plays(self, receiver: int, kind: int, state: int, action: int) -> list[Any]:
        return [self.menu[receiver][kind, state, action]]

    def columns(self, matrices: Matrices) -> Array:
        """[listener, state, action], with -1 for padding."""
        if self._columns is None or self._columns[0] is not matrices:
            self._columns = (
                matrices,
                padded([matrices.columns(menu.flat).reshape(menu.shape) for menu in self.menu], -1),
            )
        return self._columns[1]

    def chances(self, matrices: Matrices, point: Any) -> Array:
        """The menus at a point, as [listener, state, action]."""
        return np.append(point, 0)[self.columns(matrices)]

    def separate(self, live: LiveModel, optimum: Optimum) -> None:
        self.valuation.separate(live, optimum, distributions(self.chances(live, optimum.point)))


def distributions(chances: Array, noise: float = 0.0) -> Array:
    """Clear a solver's noise, and make the last axis sum to 1."""
    if chances.dtype == object:
        return chances
    kept = np.where(chances > noise, chances, 0.0)
    return kept / kept.sum(axis=-1, keepdims=True)
