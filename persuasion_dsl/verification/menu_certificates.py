"""The bound that a certificate puts on all truthful, obedient menus."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..language.arrays import Number
from ..language.entries import Entry
from ..language.senders import AnonymousUtility, PolynomialUtility
from ..language.senders.joint import JointUtility
from .evidence import Array, Evidence, Profile, fields_of, listed
from .maxima import most_by_knapsack, most_by_minimum_cut, most_by_sorting
from .outcomes import weighted_room


class IncentiveWeight(NamedTuple):
    """A weight on the row "this type, told this after this report, does not gain by playing that"."""

    receiver: int
    type_: int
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


def bound_from_certificate(evidence: Evidence, certificate: Entry, further: Sequence[Array] = ()) -> Number:
    """An upper bound on the value of all truthful, obedient menus.

    The incentive rows and the room under the outcomes' bounds, with weights >= 0, and the marginals, at any prices,
    are added to the objective. What is left is largest when every menu entry and every joint draw picks its best
    action. `further` is what the caller's own weighted rows add to each entry, as [receiver][type, state, action].
    """
    parts = fields_of(certificate, "obedience")
    obedience = [read_incentive(evidence, entry, False) for entry in listed(parts, "obedience", "weights")]
    misreports = [read_incentive(evidence, entry, True) for entry in listed(parts, "misreports", "weights")]
    _check_complete_plans(evidence, misreports)
    prices = _read_prices(evidence, listed(parts, "prices", "prices"))

    constant, earned = weighted_room(evidence, parts)  # what each entry of the menus adds to the objective
    for own, more in zip(earned, further):
        own += more
    for row in obedience:
        lead = evidence.obedience_row(row.receiver, row.type_, row.told, row.played)
        earned[row.receiver][row.type_, :, row.told] += row.weight * lead
    for row in misreports:
        table = evidence.weighted_gains[row.receiver][row.type_]
        earned[row.receiver][row.report, :, row.told] -= row.weight * table[row.played]
        earned[row.receiver][row.type_, :, row.told] += row.weight * table[row.told]
        if row.told == 0 and row.report != row.type_:  # Each recommendation carries the whole weight of the report.
            constant -= row.weight * evidence.report_lead(row.receiver, row.type_)
    sender = evidence.game.sender
    from_draws: Number = 0
    if evidence.additive:  # The joint draw affects nothing, so prices are not needed.
        for receiver, share in enumerate(evidence.sender_shares()):
            earned[receiver] += evidence.weighted_share(receiver, share)
    elif isinstance(sender, PolynomialUtility) and not prices and evidence.is_supermodular(sender):
        return constant + _bound_by_minimum_cut(evidence, sender, earned)
    elif isinstance(sender, AnonymousUtility):
        from_draws = _draws_by_sorting(evidence, sender, prices, earned)
    elif isinstance(sender, JointUtility):
        from_draws = _draws_by_knapsack(evidence, sender, prices, earned)
    else:
        from_draws = _draws_at_prices(evidence, prices, earned)
    from_menus = sum(own.max(axis=2).sum() for own in earned)
    return constant + from_draws + from_menus


def read_incentive(evidence: Evidence, entry: Entry, misreport: bool) -> IncentiveWeight:
    keys = ["receiver", "type", "told", "deviation", "weight"]
    if misreport:
        keys.append("report")
    fields = fields_of(entry, *keys)
    receiver = fields["receiver"].among(evidence.receivers)
    weight = evidence.read_weight(fields["weight"])
    type_ = fields["type"].among(evidence.types[receiver])
    told = fields["told"].among(evidence.actions[receiver])
    played = fields["deviation"].among(evidence.actions[receiver])
    report = fields["report"].among(evidence.types[receiver]) if misreport else type_
    return IncentiveWeight(receiver, type_, report, told, played, weight)


def _check_complete_plans(evidence: Evidence, misreports: list[IncentiveWeight]) -> None:
    """Check that a misreport weighs every recommendation equally: only a complete plan of replies is a deviation."""
    totals: dict[tuple[int, int, int], list[Number]] = {}
    for row in misreports:
        actions = evidence.game.receivers[row.receiver].actions
        by_told = totals.setdefault((row.receiver, row.type_, row.report), [0] * len(actions))
        by_told[row.told] += row.weight
    for (receiver, type_, _), by_told in totals.items():
        if len(set(by_told)) > 1:
            player = evidence.game.receivers[receiver]
            evidence.failures.append(
                f"certificate: the misreport weights of {player.name!r} of type {player.types[type_]!r} are uneven"
            )


def _read_prices(evidence: Evidence, entries: list[Entry]) -> Prices:
    prices: Prices = {}
    profiles: dict[str, Profile] = {}  # A profile of n types comes n times, so look its names up once.
    one_type_each = all(len(player.types) == 1 for player in evidence.game.receivers)
    for entry in entries:
        fields = fields_of(entry, *(() if one_type_each else ("types",)), "state", "receiver", "action", "price")
        receiver = fields["receiver"].among(evidence.receivers)
        profile = (0,) * len(evidence.types)
        if "types" in fields:
            if (text := repr(fields["types"].value)) not in profiles:
                profiles[text] = evidence.read_profile(fields["types"], evidence.types, "types")
            profile = profiles[text]
        state = fields["state"].among(evidence.states)
        action = fields["action"].among(evidence.actions[receiver])
        prices.setdefault((profile, state), []).append(Price(receiver, action, evidence.number(fields["price"])))
    return prices


def _draws_at_prices(evidence: Evidence, prices: Prices, earned: list[Array]) -> Number:
    """The most that the joint draws make once they have paid the prices, which are credited to `earned`."""
    actions = evidence.action_profiles()
    total: Number = 0
    values = None
    for profile, probabilities in evidence.profiles():
        if values is None or evidence.game.sender.typed:
            values = evidence.sender(actions, profile) * evidence.prior
        for state, net in enumerate((values * probabilities).T):
            for price in prices.get((profile, state), []):
                net[actions[:, price.receiver] == price.action] -= price.amount
                earned[price.receiver][profile[price.receiver], state, price.action] += price.amount
            total += net.max()
    return total


def _draws_by_sorting(evidence: Evidence, sender: AnonymousUtility, prices: Prices, earned: list[Array]) -> Number:
    """`_draws_at_prices` for an anonymous sender, whose best action profile is found by sorting."""
    total: Number = 0
    for profile, probabilities in evidence.profiles():
        for state, by_count in enumerate((sender.by_count * (evidence.prior * probabilities)).T):
            paid = np.zeros((len(profile), 2), object)
            for price in prices.get((profile, state), []):
                paid[price.receiver, price.action] += price.amount
                earned[price.receiver][profile[price.receiver], state, price.action] += price.amount
            total += most_by_sorting(by_count.tolist(), (paid[:, 1] - paid[:, 0]).tolist()) - paid[:, 0].sum()
    return total


def _draws_by_knapsack(evidence: Evidence, sender: JointUtility, prices: Prices, earned: list[Array]) -> Number:
    """`_draws_at_prices` for a sender of totals, whose best action profile is found by dynamic programming."""
    total: Number = 0
    codes = [own.tolist() for own in sender.codes]
    for profile, probabilities in evidence.profiles():
        for state, values in enumerate(sender.table * (evidence.prior * probabilities)[:, None]):
            paid: list[list[Number]] = [[0] * len(own) for own in codes]
            for price in prices.get((profile, state), []):
                paid[price.receiver][price.action] += price.amount
                earned[price.receiver][profile[price.receiver], state, price.action] += price.amount
            total += most_by_knapsack(dict(zip(sender.totals.tolist(), values)), codes, paid)
    return total


def _bound_by_minimum_cut(evidence: Evidence, sender: PolynomialUtility, earned: list[Array]) -> Number:
    """The most that menus and joint draws make together, with no prices and no list of type profiles.

    A group acts no more often than its least likely member, whatever the draw. With that in place of its probability,
    the objective is largest where each type of each receiver acts for certain or not at all.
    """
    paid: dict[tuple[tuple[int, int], ...], Array] = {}  # by a group's members, each with its type: [state]
    for group, rewards in zip(sender.groups, sender.rewards * evidence.prior):
        for types, probabilities in evidence.profiles(group):
            members = tuple(zip(group, types))
            paid[members] = paid.get(members, 0) + probabilities * rewards
    total: Number = sum(own[:, :, 0].sum() for own in earned) + paid.pop(()).sum()
    for state in range(len(evidence.prior)):
        gains = {
            (receiver, type_): acting - waiting
            for receiver, own in enumerate(earned)
            for type_, (waiting, acting) in enumerate(own[:, state])
        }
        for members, rewards in paid.items():
            if len(members) == 1:
                gains[members[0]] += rewards[state]
        together = {members: rewards[state] for members, rewards in paid.items() if len(members) > 1}
        total += most_by_minimum_cut(together, gains)
    return total
