"""The duals of the best menus and of the FTRL step.

    minimise    Σ_k Σ_θ N_k μ_θ y_kθ + Σ β − E Σ z + ‖φ‖² / (2α)
    subject to  y_kθ + Σ_r p_kθ(r, a_r) ≥ f_θ(a)                                      cover, for each action profile a
                β_rtθ + φ_rtθ(a) / α ≥ μ_θ Σ {N_k p_kθ(r, a) : k_r = t} + I_rtθ(a)    stationary
                Σ_b ρ_rtj(a, b) = z_rtj                                               reply total

N_k is the weight of the type profile k, μ the prior, f the sender's scaled utility and α the step. y and p are a joint
draw's base and prices, and β is the multiplier of the total of receiver r's menu for the type t; these are free. z ≥ 0
is the multiplier of t's truthfulness against the report j, and ρ ≥ 0 those of its best replies. I is what a menu entry
adds to these rows and to obedience, weighted by their multipliers. Only the FTRL step has the terms in the menus φ ≥ 0.
E is the report margin, which is 0 by default.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import SumExpression

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import comonotone
from persuasion_solvers.expressions import linear
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import DRIFT, SLACK

from ...language.arrays import Number, padded
from ...language.game import Game, scaled, user_oracle
from ...language.observations import type_names
from ...language.receivers import Profile
from ...policies import Menus
from ...policies.probabilities import distributions
from ...problems.features import (
    ADDED_ROWS,
    ALL_ROWS,
    GAME_DATA,
    INFORMATIVE_TYPES,
    MARGIN,
    PRIVATE_SIGNALS,
    REPORT_MARGIN,
    TYPE_REPORTING,
    TYPED_SENDER,
)
from ...problems.support import Support
from ..coupling.closures import closure
from ..families import Family
from ..menus.ftrl import ftrl_outcome, ftrl_support, step_remark
from ..menus.polytope import MENU, check_menu_size
from ..menus.program import menus_fit
from ..menus.projection import MenuProjection
from ..method import Method, never
from ..program import StepOutcome, StepProgram
from ..reading import Reading
from ..request import Request
from ..terms import Terms, squares, total
from .program import DualProgram, PricedDraw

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
MENU_BOUND = Family(
    "upper_bound",
    (),
    "A bound on the objective of all menus, plus the sender's lowest utility. U is the span of that utility.",
    "Σ_k Σ_θ weight(k) · prior(θ) · base[k, θ] + Σ level + U / (2·step) · Σ menu²",
    r"\sum_{k, \theta} N_k \, \mu_\theta \, y^k_\theta + \sum \beta + \frac{U}{2 \alpha} \| \varphi \|^2",
)


class _MenuEntry(NamedTuple):
    """One entry of the primal menus."""

    receiver: int
    type_: int
    state: int
    action: int


def feasible_menus(game: Game) -> list[Array]:
    """Some truthful and obedient menus, as [receiver][type, state, action].

    Their joint draws give first cover rows that keep the dual bounded.
    """
    numbers, menus = scaled(game), []
    for receiver, gains in enumerate(numbers.weighted_gains):
        types, actions, states = gains.shape
        if numbers.margins is None and numbers.report_margins is None:  # Revealing nothing is feasible.
            uninformed = np.eye(actions)[gains.sum(axis=2).argmax(axis=1)]
            menus.append(np.repeat(uninformed[:, None], states, axis=1))
        else:
            menus.append(MenuProjection(game, receiver, Solver()).nearest(np.zeros((types, states, actions))))
    return menus


class _MenuDualBase(DualProgram):
    """The rows above, for profiles with these `weights`. A `step` of None leaves out the regulariser."""

    ellipsoid_gap = DRIFT

    def __init__(self, request: Request, method: str, weights: Mapping[Profile, Number], step: Number | None) -> None:
        game = request.game
        check_menu_size(game, range(len(game.receivers)))
        super().__init__(request, method, len(weights) * len(game.states))
        self._step = step
        if request.problem.report_margin:
            self.remarks.append("So the bound is lower by the report margin times the sum of `honest`.")
        self.draw_of: dict[tuple[Profile, int], PricedDraw] = {}
        earned = self._add_draws(weights)
        self._bound: Terms = [(draw.weight, draw.base) for draw in self.draws]
        self._terms: dict[int, Terms] = {}  # of each stationary row, by its id
        self._stationary = [self._add_receiver(receiver, earned) for receiver in range(len(game.receivers))]

    def _add_draws(self, weights: Mapping[Profile, Number]) -> dict[_MenuEntry, Terms]:
        """Add a priced draw for each profile and state. Returns each menu entry's price terms, negated."""
        earned: dict[_MenuEntry, Terms] = {}
        label = self.labels("profile")
        feasible = feasible_menus(self.game)
        for profile, weight in weights.items():
            for state, prior in enumerate(self.numbers.prior.tolist()):
                if not weight * prior:
                    continue
                first_rows = comonotone([menu[type_, state] for menu, type_ in zip(feasible, profile)]).choices
                draw = self.add_draw(label(type_names(self.game, profile)), state, weight * prior, first_rows)
                self.draw_of[profile, state] = draw
                for receiver, action in np.argwhere(draw.priced).tolist():
                    entry = _MenuEntry(receiver, profile[receiver], state, action)
                    earned.setdefault(entry, []).append((-draw.weight, draw.prices[receiver, action]))
        return earned

    def _add_receiver(self, receiver: int, earned: dict[_MenuEntry, Terms]) -> Array:
        """Add one receiver's multipliers and rows. Returns its stationary rows [type, state, action]."""
        player, states, gains = self.game.receivers[receiver], self.game.states, self.numbers.weighted_gains[receiver]
        name, types, actions = player.name, player.types, player.actions
        # What each multiplier takes from the entries (type, action) of the menu, by state.
        incentives: dict[tuple[int, int], list[tuple[Array, Any]]] = {
            entry: [] for entry in product(range(len(types)), range(len(actions)))
        }
        for type_, (told, rival) in product(range(len(types)), permutations(range(len(actions)), 2)):
            (obey,) = self.variables(OBEY, [(name, types[type_], actions[told], actions[rival])])
            incentives[type_, told].append((-self.numbers.advantage(receiver, type_, told, rival), obey))
        for type_, report in permutations(range(len(types)), 2):
            key = (name, types[type_], types[report])
            (honest,) = self.variables(HONEST, [key])
            if self.numbers.report_margins is not None:
                self._bound.append((-self.numbers.report_margins[receiver].item(type_), honest))
            for told, label in enumerate(actions):
                replies = self.variables(REPLY, [(*key, label, other) for other in actions])
                self.rows(REPLY_TOTAL)[(*key, label)] = linear([*total(replies), (-1.0, honest)]) == 0
                incentives[type_, told].append((-gains[type_, told], honest))
                incentives[report, told] += zip(gains[type_], replies)
        rows = np.full((len(types), len(states), len(actions)), None)
        for type_, state in np.ndindex(rows.shape[:2]):
            (level,) = self.variables(LEVEL, [(name, types[type_], states[state])], free=True)
            self._bound.append((1.0, level))
            for action in range(len(actions)):
                entry = (name, types[type_], states[state], actions[action])
                terms = [(1.0, level), *earned.get(_MenuEntry(receiver, type_, state, action), [])]
                terms += [(amounts.item(state), variable) for amounts, variable in incentives[type_, action]]
                if self._step is not None:
                    terms.append((1 / self._step, self.variables(MENU, [entry])[0]))
                self.rows(STATIONARY)[entry] = linear(terms) >= 0
                rows[type_, state, action] = self.model.stationary[entry]
                self._terms[id(rows[type_, state, action])] = terms
        return rows

    def probabilities(self, reading: Reading) -> Array:
        """The primal menus [agent, state, action], which are the multipliers of the stationary rows."""
        blocks = [self.multipliers(rows.flat, reading).reshape(rows.shape) for rows in self._stationary]
        return distributions(padded(blocks, 0.0))

    def read(self, reading: Reading) -> Menus:
        return Menus(self.game, distributions(self.probabilities(reading), SLACK), closure(self.game, reading.solver))


class MenuDual(_MenuDualBase):
    """The dual of the best menus against the prior."""

    name, title = "menus-dual", "the dual of the best menus"

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method, scaled(request.game, request.exact).profiles.as_mapping(), None)
        self.set_objective(MENU_BOUND, linear(self._bound))


class FtrlDual(_MenuDualBase, StepProgram):
    """The dual of the FTRL step, against the reports so far."""

    name, title = "ftrl-dual", "the dual of the FTRL step"

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method, request.reports, request.step)
        self.reports, self.step = request.reports, request.step
        self.remarks.append(step_remark(self.step))
        self._state_objective()

    def _state_objective(self) -> None:
        bound = SumExpression([linear(self._bound), squares(self.model.menu.values(), 1 / (2 * self.step))])
        self.set_objective(MENU_BOUND, bound, rounds=sum(self.reports.values()))

    def outcome(self, reading: Reading) -> StepOutcome:
        return ftrl_outcome(self.read(reading), self.reports, self.step)


def _has_oracle(request: Request) -> bool:
    return user_oracle(request.game) is not None


MENU_DUAL = Support(
    {PRIVATE_SIGNALS, TYPE_REPORTING, MARGIN, REPORT_MARGIN, ADDED_ROWS, ALL_ROWS}
    | (GAME_DATA - {TYPED_SENDER, INFORMATIVE_TYPES})
)
FTRL_DUAL = ftrl_support(GAME_DATA - {TYPED_SENDER})

SEPARATION = Method("separation", ("menus",), MenuDual, MENU_DUAL, fits=menus_fit, suits=_has_oracle)
ELLIPSOID = Method("ellipsoid", ("menus",), MenuDual, MENU_DUAL, fits=menus_fit, suits=never)
FTRL_METHODS = [Method(name, ("ftrl-dual",), FtrlDual, FTRL_DUAL) for name in ("separation", "ellipsoid", "enumerate")]
