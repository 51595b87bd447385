"""Checking menus with prices: each type buys its own entry, and the sender is paid for it."""

from __future__ import annotations

import numpy as np

from ...language.arrays import Number
from ...language.entries import Entry
from ...problems.features import GAME_DATA, OUTCOME_BOUNDS, PRICES, TYPE_REPORTING
from ...problems.support import Support
from ..evidence import Array, Evidence, fields_of, listed, show
from ..menu_certificates import bound_from_certificate, read_incentive
from ..menus import check_obedient_menus
from ..review import Policy, Review, by_marginals


def _shares(evidence: Evidence) -> Array:
    return evidence.type_probabilities[0] @ evidence.prior


class PricesReview(Review):
    """Menus for one receiver, with a price for each entry."""

    @classmethod
    def supports(cls, has_menus: bool) -> Support:
        return Support({TYPE_REPORTING, PRICES, OUTCOME_BOUNDS} | GAME_DATA)

    def check_policy(self) -> Policy:
        evidence = self.evidence
        menus = check_obedient_menus(evidence, self.fields)
        prices = evidence.stated(self.fields, "prices", self._read_prices)
        # With a sender who cares only for the payments, values are on the scale of the prices.
        evidence.span = max(evidence.span * any(np.ptp(evidence.sender_shares()[0], axis=1).flat), *prices) or 1
        for type_ in range(len(prices)):
            self._check_choice(type_, menus[0], prices)
        if not evidence.failures:
            self.passed.append(f"probabilities, obedience, and that each type buys its own entry, {self.precision}")
        return by_marginals(
            evidence, menus, lambda own: own.mean(own.sender_shares(), menus) + np.dot(_shares(own), prices)
        )

    def _read_prices(self, entry: Entry) -> Array:
        evidence = self.evidence
        by_type = entry.keyed(evidence.receivers, complete=True)[0].keyed(evidence.types[0], complete=True)
        return np.array([evidence.number(by_type[type_]) for type_ in range(len(by_type))], evidence.dtype)

    def _check_choice(self, type_: int, menu: Array, prices: Array) -> None:
        """Check that a type's price is at least 0, and that it prefers its entry to each other and to staying out."""
        evidence, (player,) = self.evidence, self.evidence.game.receivers
        table, mass = evidence.weighted_gains[0][type_], sum(evidence.weights[0][type_])
        who, slack = f"the type {player.types[type_]!r}", evidence.tolerance * np.abs(table).max(axis=0).sum()
        if prices[type_] < 0:
            evidence.failures.append(f"prices: {who} has the negative price {show(prices[type_])}")
        own = (table.T * menu[type_]).sum() - mass * prices[type_]
        others = {"staying out": table.sum(axis=1).max()}
        for name, entry, price in zip(player.types, menu, prices):
            others[f"buying the entry for {name!r}"] = (table @ entry).max(axis=0).sum() - mass * price
        for choice, utility in others.items():
            if utility - own > slack:
                evidence.failures.append(f"prices: {who} gains {show((utility - own) / mass)} by {choice}")

    def bound(self, certificate: Entry) -> Number:
        """The bound on menus, with the weighted rows of participation too. No price may have anything to gain."""
        exact, parts = self.exact_evidence(), fields_of(certificate, "participation")
        masses, gain_from_price = exact.weights[0].sum(axis=1), _shares(exact)
        (earned,), constant = exact.blank_menus(), 0
        for entry in listed(parts, "participation", "weights"):
            fields = fields_of(entry, "receiver", "type", "weight")
            type_, weight = fields["type"].among(exact.types[0]), exact.read_weight(fields["weight"])
            table = exact.weighted_gains[0][type_]
            earned[type_] += weight * table.T
            constant -= weight * table.sum(axis=1).max()
            gain_from_price[type_] -= weight * masses[type_]
        for entry in listed(parts, "misreports", "weights"):
            if (row := read_incentive(exact, entry, True)).told == 0:  # Each one carries the report's whole weight.
                gain_from_price[row.type_] -= row.weight * masses[row.type_]
                gain_from_price[row.report] += row.weight * masses[row.type_]
        if max(gain_from_price) > 0:
            exact.failures.append("certificate: its weights leave a price free to rise")
        bound = constant + bound_from_certificate(exact, certificate, [earned])
        self.evidence.failures += exact.failures
        return bound
