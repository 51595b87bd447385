"""Menus in which each entry has a price, which the one receiver pays before it hears its signal."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import TOLERANCE

from ..language.game import Game, scaled
from ..language.scaling import state_weights
from .checks import DOUBT, Disobedience, Inspection
from .json_form import in_both_forms
from .menus import Menus
from .responses import misreport_utilities


def price_weights(game: Game, exact: bool) -> Array:
    """By type, what a price of 1 costs it on the scale of `weighted_gains`."""
    (player,) = game.receivers
    weights = state_weights(player, game.prior)
    masses = 1 if weights is None else weights.sum(axis=1)
    return (masses / scaled(game, True).units[0]).astype(object if exact else float)


def worth_of_the_state(game: Game) -> Array:
    """By type, the most that it would pay to learn the state."""
    gains, weights = scaled(game).weighted_gains[0], price_weights(game, False)
    return (gains.max(axis=1).sum(axis=1) - gains.sum(axis=2).max(axis=1)) / np.where(weights > 0, weights, 1)


@dataclass(frozen=True, eq=False, repr=False)
class PricedMenus(Menus):
    """Menus with a price for each report. An entry that says nothing and costs nothing stands for staying out."""

    prices: Array = field(kw_only=True)  # by type, in the receiver's units

    @cached_property
    def _weights(self) -> Array:
        return price_weights(self.game, self.probabilities.dtype == object)

    @cached_property
    def _replies(self) -> Array:
        """[type, report, told, played]: a type's scaled gain."""
        return misreport_utilities(self.numbers.weighted_gains[0], self.probabilities)

    @cached_property
    def _alone(self) -> Array:
        """[type, action]: the scaled gain from acting with no signal."""
        return self.numbers.weighted_gains[0].sum(axis=2)

    @cached_property
    def surpluses(self) -> Array:
        """[type, report]: what buying an entry and making the most of it gains over staying out, scaled."""
        gross = self._replies.max(axis=3).sum(axis=2) - self._alone.max(axis=1, keepdims=True)
        return gross - self._weights[:, None] * self.prices

    def willingness_to_pay(self) -> Array:
        """By type, what its own entry is worth to it, in its own units."""
        return self.prices + self.surpluses.diagonal() / np.where(self._weights > 0, self._weights, 1)

    def doubts(self, share: float = DOUBT) -> list[Disobedience]:
        (player,), inspection = self.game.receivers, Inspection(self.game, share)
        menu, surpluses = self.probabilities.astype(float), self.surpluses.astype(float)
        for type_, own in enumerate(menu):
            inspection.obedience(0, type_, np.arange(menu.shape[2]), own.T)
        inspection.totals(0, menu.sum(axis=2))
        for type_, (name, row) in enumerate(zip(player.types, surpluses)):
            if (loss := max(row.max(), 0) - row[type_]) > min(share, TOLERANCE):
                choice = f"buy the entry for {player.types[row.argmax()]!r}" if row.max() > 0 else "stay out"
                complaint = f"{player.name} of type {name!r} would rather {choice}"
                if loss > TOLERANCE:
                    raise SolveError(f"the solver's prices do not hold: {complaint}")
                inspection.doubts.append(Disobedience(0, type_, None, complaint))
        return [] if self.probabilities.dtype == object else inspection.doubts

    def repaired(self) -> Self:
        """Each type is offered what it would choose of these menus, and make of it, or else stays out.

        A new entry is a garbling of an old one at the same price, so it tempts nobody more than the old one did.
        """
        told = np.eye(self.probabilities.shape[2])
        probabilities, prices = self.probabilities.copy(), self.prices.copy()
        for type_, row in enumerate(self.surpluses):
            if max(row.max(), 0) - row[type_] <= TOLERANCE / 10:
                continue
            if row[report := row.argmax()] > 0:
                probabilities[type_] = self.probabilities[report] @ told[self._replies[type_, report].argmax(axis=1)]
                prices[type_] = self.prices[report]
            else:
                probabilities[type_], prices[type_] = told[self._alone[type_].argmax()], 0
        return replace(self, probabilities=probabilities, prices=prices)

    def prices_by_name(self) -> dict[str, dict[str, object]]:
        (player,) = self.game.receivers
        return {player.name: dict(zip(player.types, self.prices.tolist()))}

    def as_result(self) -> dict[str, Any]:
        return super().as_result() | in_both_forms("prices", self.prices_by_name(), self.prices.dtype == object)

    _document = as_result
