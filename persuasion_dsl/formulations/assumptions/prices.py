"""The best menus with a price for each entry (Bergemann, Bonatti and Smolin, 2018).

    maximise    the sender's utility of the actions + Σ_k P(k) t_k
    subject to  each entry is obeyed by its own type                  (see `menus.polytope`)
                U_k(k) − t_k ≥ U_k(j) − t_j                           truthful, for all types j ≠ k
                U_k(k) − t_k ≥ max_a Σ_θ μ_kθ u_k(a, θ)               participation

t_k ≥ 0 is the price of type k's entry, U_k(j) the most that k can make of j's entry, and μ_k its belief. A type that
stays out is offered an entry that says nothing and costs nothing.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import permutations

import numpy as np

from persuasion_solvers.expressions import building, coefficient, linear
from persuasion_solvers.tolerances import COARSE, NOISE, SLACK

from ...language.senders import AdditiveUtility
from ...policies.json_form import Json
from ...policies.priced_menus import PricedMenus, price_weights, worth_of_the_state
from ...policies.probabilities import distributions
from ...problems.features import CERTIFICATE, GAME_DATA, MARGIN, OUTCOME_BOUNDS, PRICES, REPORT_MARGIN, TYPE_REPORTING
from ...problems.support import Support
from ..coupling.closures import closure
from ..families import Family
from ..menus.misreports import REPORTS_PER_TYPE_AND_ROUND, check_comparable, neighbours, receivers_with_many_types
from ..menus.polytope import BEST_REPLY, OBEDIENCE, TRUTHFUL, add_misreport, add_obedient_menu, check_menu_size
from ..method import Method
from ..program import Program
from ..reading import Reading
from ..request import Request
from ..terms import Terms, paired

PRICE = Family(
    "price", ("receiver", "type"), "What a receiver pays for a type's entry.", "price[r, k] ≥ 0", r"t_k \geq 0"
)
PARTICIPATION = Family(
    "participation",
    ("receiver", "type"),
    "No type would rather stay out and act on its own belief.",
    "Σ_θ Σ_a prior(θ) · menu[r, k, θ, a] · g_rk(a, θ) − price[r, k] ≥ max_a Σ_θ prior(θ) · g_rk(a, θ)",
    r"\sum_{\theta, a} \mu_\theta \, \varphi^{r,k}_\theta(a) \, g^r_k(a, \theta) - t_k"
    r" \geq \max_a \sum_\theta \mu_\theta \, g^r_k(a, \theta)",
    "type",
)
TRUTHFUL_AT_PRICES = replace(
    TRUTHFUL,
    meaning="No type gains by buying another's entry and then making the most of each recommendation.",
    text="Σ_θ Σ_a prior(θ) · menu[r, k, θ, a] · g_rk(a, θ) − price[r, k] ≥ Σ_a deviation[r, k, k′, a] − price[r, k′]",
    latex=r"\sum_{\theta, a} \mu_\theta \, \varphi^{r,k}_\theta(a) \, g^r_k(a, \theta) - t_k"
    r" \geq \sum_a l^{r,k,k'}_a - t_{k'}",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility of the actions, and the payments.",
    "Σ_k P(k) · (price[r, k] + Σ_θ Σ_a prior(θ) · menu[r, k, θ, a] · f_θ(a))",
    r"\sum_k \Pr(k) \Big( t_k + \sum_{\theta, a} \mu_\theta \, \varphi^{r,k}_\theta(a) \, f_\theta(a) \Big)",
)


class PricesProgram(Program):
    """The program above. The method `lazy` starts with the false reports between neighbours, and generates the rest."""

    name, title = "menus", "the best menus with prices"
    iterates_are_feasible = False

    def __init__(self, request: Request, method: str) -> None:
        lazy = method == "lazy"
        check_menu_size(request.game, [0], [0] * lazy)
        check_comparable(request.game, [0])
        super().__init__(request, method)
        self.on_demand = lazy
        (self._player,), numbers = self.game.receivers, self.numbers
        self._menu = add_obedient_menu(self, 0)
        self._price = self.variables(PRICE, [(self._player.name, type_) for type_ in self._player.types])
        self._price_unit = self._choose_price_unit()
        self._weights = price_weights(self.game, request.exact) * self._price_unit
        for type_, gains in enumerate(numbers.weighted_gains[0]):
            surplus = linear([*paired(gains.T, self._menu[type_]), (-self._weights.item(type_), self._price[type_])])
            alone = coefficient(max(gains.sum(axis=1).tolist()))
            self.rows(PARTICIPATION)[self._player.name, self._player.types[type_]] = surplus >= alone
        self.rows(TRUTHFUL_AT_PRICES)
        self._stated = np.eye(len(self._menu), dtype=bool)
        edges = neighbours(numbers.weighted_gains[0].astype(float))
        for pair in [*edges, *(edge[::-1] for edge in edges)] if lazy else permutations(range(len(self._menu)), 2):
            request.solver.seconds_left()
            self._add_misreport(*pair)
        assert isinstance(numbers.sender, AdditiveUtility)
        payments = numbers.type_probabilities[0] @ numbers.prior * self._price_unit / numbers.unit
        self.set_aim(SENDER_UTILITY, linear([*self.expected(numbers.sender), *paired(payments, self._price)]))
        if lazy:
            self.reductions.append(
                "Misreport rows start with those between neighbouring types, and the rest are generated on demand."
            )

    def _choose_price_unit(self) -> Fraction | float:
        """The receiver's own unit, or a power of ten that brings very large or small prices near 1."""
        most = float(worth_of_the_state(self.game).max()) or 1
        power = 0 if 10 * COARSE < most < 0.1 / COARSE else round(np.log10(most))
        if power:
            self.remarks.append(f"The variables `price` are in units of 1e{power}.")
        return Fraction(10) ** power if self.numbers.dtype is object else 10.0**power

    def _add_misreport(self, type_: int, report: int) -> None:
        weight = self._weights.item(type_)
        add_misreport(
            self, 0, self._menu, type_, report, [(weight, self._price[type_]), (-weight, self._price[report])]
        )
        self._stated[type_, report] = True

    def expected(self, utility: AdditiveUtility) -> Terms:
        weights = self.numbers.type_probabilities[0] * self.numbers.prior
        return paired(weights[:, :, None] * utility.shares[0].transpose(0, 2, 1), self._menu)

    def separate(self, reading: Reading) -> None:
        self.separate_exactly(reading)

    @building()
    def separate_exactly(self, reading: Reading) -> bool:
        """Add the rows for the entries that tempt each type most."""
        surpluses, before = self.read(reading).surpluses, self._stated.sum()
        for type_, row in enumerate(surpluses - surpluses.diagonal()[:, None]):
            tempting = np.flatnonzero((row > (0 if reading.exact else SLACK)) & ~self._stated[type_])
            for report in sorted(tempting.tolist(), key=lambda at: -row[at])[:REPORTS_PER_TYPE_AND_ROUND]:
                self._add_misreport(type_, report)
        return bool(self._stated.sum() > before)

    def read(self, reading: Reading) -> PricedMenus:
        prices = reading.values(self._price)
        if reading.exact:
            prices = prices * self._price_unit
        else:
            prices = np.where(prices > NOISE, prices, 0.0) * float(self._price_unit)
        probabilities = distributions(reading.values(self._menu), SLACK)
        return PricedMenus(self.game, probabilities, closure(self.game, reading.solver), prices=prices)

    def certificate(self, reading: Reading) -> Json:
        families = {"obedience": OBEDIENCE, "misreports": BEST_REPLY, "participation": PARTICIPATION}
        return {key: self.weights(family, reading) for key, family in families.items()} | self.bound_weights(reading)


PRICED = Support(
    {TYPE_REPORTING, PRICES, OUTCOME_BOUNDS, CERTIFICATE} | GAME_DATA,
    dict.fromkeys((MARGIN, REPORT_MARGIN), "a type that stays out hears nothing, and cannot be given a lead"),
)
METHODS = (
    Method("lazy", ("menus",), PricesProgram, PRICED, suits=lambda own: bool(receivers_with_many_types(own.game))),
    Method("enumerate", ("menus",), PricesProgram, PRICED),
)
