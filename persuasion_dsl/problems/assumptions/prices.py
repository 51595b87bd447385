"""`--prices`: the sender sells its information, as in Bergemann, Bonatti and Smolin (2018)."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ...display.tables import MOST_ROWS, Part, TextTable
from ...language.arrays import Number
from ...language.game import Game, interaction_of
from ...policies import Menus, Policy
from ...policies.expectations import value_of
from ...policies.noise import denoised
from ...policies.priced_menus import PricedMenus, worth_of_the_state
from ..concepts import Concept
from ..features import PRICES, Feature
from .base import Assumption
from .flags import AssumptionFlags


def type_shares(policy: Policy) -> Array:
    """How often each type of the one receiver comes."""
    return policy.numbers.type_probabilities[0] @ policy.numbers.prior


@dataclass(frozen=True)
class Selling(Assumption):
    """Each entry of the menu has a price of at least 0, and a type may stay out. The value includes the payments."""

    names = ("prices",)
    needs_menus = True
    only_costs = is_a_mean = False

    @property
    def flags(self) -> AssumptionFlags:
        return {"prices": True}

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({PRICES})

    @property
    def words(self) -> str:
        return "prices"

    def require_fit(self, game: Game, concept: Concept) -> None:
        if len(game.receivers) > 1 or interaction_of(game) is not None:
            raise InputError(
                f"--prices sells to one receiver, and this model has {len(game.receivers):,}; declare one, with a type "
                "for each kind of buyer"
            )

    def value(self, policy: Policy) -> Number:
        payments = np.dot(type_shares(policy), policy.prices) if isinstance(policy, PricedMenus) else 0
        return value_of(policy) + payments

    def most_added(self, game: Game) -> float:
        return float(np.dot(worth_of_the_state(game), np.array(game.receivers[0].prior, float)))

    def admitted(self, baseline: Policy) -> Policy:
        assert isinstance(baseline, Menus)
        free = np.full(len(baseline.probabilities), Fraction(0)).astype(baseline.probabilities.dtype)
        return PricedMenus(baseline.game, baseline.probabilities, baseline.closure, prices=free)

    def findings(self, policy: Policy) -> dict[str, object]:
        assert isinstance(policy, PricedMenus)
        return {"prices": policy.prices_by_name()}

    def more_columns(self, policy: Policy, columns: dict[str, Array]) -> dict[str, Array]:
        assert isinstance(policy, PricedMenus)
        prices = dict(zip(policy.game.receivers[0].types, policy.prices.tolist()))
        return {"price": np.array([prices[type_] for type_ in columns["type"]], float)}

    def parts(self, policy: Policy, everything: bool) -> list[Part]:
        assert isinstance(policy, PricedMenus)
        worth = policy.willingness_to_pay()
        if worth.dtype != object:
            worth = denoised(worth, float(worth_of_the_state(policy.game).max()))
        columns = policy.game.receivers[0].types, type_shares(policy).tolist(), policy.prices.tolist(), worth.tolist()
        header = ["type", "share", "price", "worth to the type"]
        return [TextTable("Prices", header, list(map(list, zip(*columns))), None if everything else MOST_ROWS)]

    def notes(self, game: Game) -> list[str]:
        return [
            "The value includes the payments, and the receivers' utilities do not. The ordinary optimum and the "
            "baselines charge nothing."
        ]
