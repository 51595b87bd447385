"""The extended formulation of one receiver's truthful and obedient menus.

    Σ_a φ_kθ(a) = 1                                          total
    Σ_θ μ_θ φ_kθ(a) (u_k(a, θ) − u_k(b, θ)) ≥ 0              obedience, for all actions a ≠ b
    l_kj(a) ≥ Σ_θ μ_θ φ_jθ(a) u_k(b, θ)                      best reply, for all actions a, b and types j ≠ k
    Σ_θ Σ_a μ_θ φ_kθ(a) u_k(a, θ) ≥ Σ_a l_kj(a) + E          truthful, for all types j ≠ k

φ_kθ(a) ≥ 0 is the probability of being told a in the state θ after reporting k. μ is the prior, and u_k is type k's
utility over that of its first action. The free variable l_kj(a) bounds what k can make of being told a after reporting
j. E is the report margin, which is 0 by default.
"""

from __future__ import annotations

from collections.abc import Container, Iterable
from itertools import permutations, product

from persuasion_solvers.expressions import linear
from persuasion_solvers.problem import Array

from ...language.game import Game
from ..families import Family
from ..program import Program
from ..sizes import check_size
from ..terms import Terms, paired, total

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


def check_menu_size(game: Game, receivers: Iterable[int], on_demand: Container[int] = ()) -> None:
    """Check the size of these receivers' menus. Those `on_demand` start with about two false reports per type."""
    variables = coefficients = 0
    for receiver in receivers:
        types, actions = len(game.receivers[receiver].types), len(game.receivers[receiver].actions)
        reports = min(types, 3) if receiver in on_demand else types
        variables += types * actions * len(game.states)
        coefficients += types * reports * actions**2 * len(game.states)
    check_size(variables, coefficients, "use fewer types or actions")


def add_menu(program: Program, receiver: int) -> Array:
    """Add one receiver's truthful and obedient menus. Returns their variables [type, state, action]."""
    menu = add_obedient_menu(program, receiver)
    for type_, report in permutations(range(len(menu)), 2):
        add_misreport(program, receiver, menu, type_, report)
    return menu


def add_obedient_menu(program: Program, receiver: int) -> Array:
    """Add one receiver's menus with no misreport rows. Returns their variables [type, state, action]."""
    player, states = program.game.receivers[receiver], program.game.states
    name, actions = player.name, player.actions
    menu = program.variables(MENU, product([name], player.types, states, actions))
    menu = menu.reshape(len(player.types), len(states), len(actions))
    totals, obedience = program.rows(TOTAL), program.rows(OBEDIENCE)
    for type_, label in enumerate(player.types):
        for state, row in zip(states, menu[type_]):
            totals[name, label, state] = linear(total(row)) == 1
        for told, rival in permutations(range(len(actions)), 2):
            if (advantage := program.numbers.advantage(receiver, type_, told, rival)).any():
                obedience[name, label, actions[told], actions[rival]] = (
                    linear(paired(advantage, menu[type_, :, told])) >= 0
                )
    return menu


def add_misreport(
    program: Program, receiver: int, menu: Array, type_: int, report: int, lead: Terms | None = None
) -> None:
    """Add the variables and rows that keep one type from making one false report.

    The truth must win by the report margin, or else by the terms `lead`.
    """
    player, gains = program.game.receivers[receiver], program.numbers.weighted_gains[receiver][type_]
    key, actions = (player.name, player.types[type_], player.types[report]), player.actions
    deviation = program.variables(DEVIATION, [(*key, told) for told in actions], free=True)
    rows, losses = program.rows(BEST_REPLY), -gains
    for told, rival in product(range(len(actions)), repeat=2):
        terms = [(1.0, deviation[told]), *paired(losses[rival], menu[report, :, told])]
        rows[(*key, actions[told], actions[rival])] = linear(terms) >= 0
    terms = [*paired(gains.T, menu[type_]), *((-1.0, variable) for variable in deviation)]
    if lead is not None:
        terms += [(-coefficient, variable) for coefficient, variable in lead]
    margins = program.numbers.report_margins
    margin = 0 if margins is None or lead is not None else margins[receiver].item(type_)
    program.rows(TRUTHFUL)[key] = linear(terms, -margin) >= 0
