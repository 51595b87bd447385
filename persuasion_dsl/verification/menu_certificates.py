"""The bound that a certificate puts on all truthful, obedient menus."""

from __future__ import annotations

from typing import NamedTuple

from ..language.arrays import Number
from ..language.entries import Entry
from .evidence import Array, Evidence, Profile, fields_of, listed
from .outcomes import weighted_room


class Incentive(NamedTuple):
    """A weight on the row "this type, told this after this report, does not gain by playing that"."""

    receiver: int
    kind: int
    report: int
    told: int
    played: int
    weight: Number


class Price(NamedTuple):
    """A price on the row "the joint draw gives this receiver this action as often as its menu promises"."""

    receiver: int
    action: int
    amount: Number


Prices = dict[tuple[Profile, int], list[Price]]  # by reports and state


def bound_from_certificate(evidence: Evidence, certificate: Entry) -> Number:
    """No truthful, obedient menus are worth more than this.

    The incentive rows and the room under the outcomes' bounds, with weights >= 0, and the marginals, at any prices,
    are added to the objective. What is left is largest when every menu entry and every joint draw picks its best
    action.
    """
    parts = fields_of(certificate, "obedience")
    obedience = [_read_incentive(evidence, entry, False) for entry in listed(parts, "obedience", "weights")]
    misreports = [_read_incentive(evidence, entry, True) for entry in listed(parts, "misreports", "weights")]
    _check_complete_plans(evidence, misreports)
    prices = _read_prices(evidence, listed(parts, "prices", "prices"))

    constant, earned = weighted_room(evidence, parts)  # what each entry of the menus adds to the objective
    for row in obedience:
        lead = evidence.obedience_row(row.receiver, row.kind, row.told, row.played)
        earned[row.receiver][row.kind, :, row.told] += row.weight * lead
    for row in misreports:
        stakes = evidence.stakes[row.receiver][row.kind]
        earned[row.receiver][row.report, :, row.told] -= row.weight * stakes[row.played]
        earned[row.receiver][row.kind, :, row.told] += row.weight * stakes[row.told]
    from_draws: Number = 0
    if evidence.additive:  # The joint draw affects nothing, so prices are not needed.
        for receiver, share in enumerate(evidence.sender_shares()):
            earned[receiver] += evidence.worth(receiver, share)
    else:
        from_draws = _trade_at_prices(evidence, prices, earned)
    from_menus = sum(own.max(axis=2).sum() for own in earned)
    return constant + from_draws + from_menus


def _read_incentive(evidence: Evidence, entry: Entry, misreport: bool) -> Incentive:
    keys = ["receiver", "type", "told", "deviation", "weight"]
    if misreport:
        keys.append("report")
    fields = fields_of(entry, *keys)
    receiver = fields["receiver"].among(evidence.receivers)
    weight = evidence.read_weight(fields["weight"])
    kind = fields["type"].among(evidence.types[receiver])
    told = fields["told"].among(evidence.actions[receiver])
    played = fields["deviation"].among(evidence.actions[receiver])
    report = fields["report"].among(evidence.types[receiver]) if misreport else kind
    return Incentive(receiver, kind, report, told, played, weight)


def _check_complete_plans(evidence: Evidence, misreports: list[Incentive]) -> None:
    """Only a complete plan of replies to a false report is a deviation, so each recommendation weighs the same."""
    totals: dict[tuple[int, int, int], list[Number]] = {}
    for row in misreports:
        actions = evidence.game.receivers[row.receiver].actions
        by_told = totals.setdefault((row.receiver, row.kind, row.report), [0] * len(actions))
        by_told[row.told] += row.weight
    for (receiver, kind, _), by_told in totals.items():
        if len(set(by_told)) > 1:
            player = evidence.game.receivers[receiver]
            evidence.failures.append(
                f"certificate: the misreport weights of {player.name!r} of type {player.types[kind]!r} are uneven"
            )


def _read_prices(evidence: Evidence, entries: list[Entry]) -> Prices:
    prices: Prices = {}
    for entry in entries:
        fields = fields_of(entry, "types", "state", "receiver", "action", "price")
        receiver = fields["receiver"].among(evidence.receivers)
        profile = evidence.read_profile(fields["types"], evidence.types, "types")
        state = fields["state"].among(evidence.states)
        action = fields["action"].among(evidence.actions[receiver])
        prices.setdefault((profile, state), []).append(Price(receiver, action, evidence.number(fields["price"])))
    return prices


def _trade_at_prices(evidence: Evidence, prices: Prices, earned: list[Array]) -> Number:
    """The most that the joint draws make once they have paid the prices, which are credited to `earned`."""
    actions = evidence.action_profiles()
    total: Number = 0
    values = None
    for profile, chances in evidence.profiles():
        if values is None or evidence.game.sender.typed:
            values = evidence.sender(actions, profile) * evidence.prior
        for state, net in enumerate((values * chances).T):
            for price in prices.get((profile, state), []):
                net[actions[:, price.receiver] == price.action] -= price.amount
                earned[price.receiver][profile[price.receiver], state, price.action] += price.amount
            total += net.max()
    return total
