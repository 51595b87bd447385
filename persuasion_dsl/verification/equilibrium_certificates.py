"""The bound that a certificate puts on every equilibrium of receivers who affect each other."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from persuasion_solvers.errors import LimitError

from ..language.arrays import Number
from ..language.entries import Entry
from ..language.receivers import Player
from .evidence import Evidence, Fields, fields_of, listed
from .outcomes import weighted_bounds
from .payoffs import Payoffs, Recipient, Signal

MOST_PROFILES = 100_000

Profile = tuple[Signal, ...]


class Weight(NamedTuple):
    """A certificate's weight on the row "this type does not gain by playing that rival action"."""

    type_: int
    rival: int
    amount: Number


def bound_from_certificate(evidence: Evidence, certificate: Entry, public: bool) -> Number:
    """An upper bound on the value of every scheme that is obeyed.

    Adding obedience rows with weights >= 0 to the objective can only raise it, and the sum is largest when each state
    sends its best profile of signals. A weight on one member of a group that is alike is shared among them all, so
    the sum is the same for every order of a group's signals, and one order is enough.

    With `shared_signals`, only the signals of `_shared_slots` are tried.
    """
    parts, payoffs = fields_of(certificate, "equilibrium"), Payoffs(evidence)
    groups = _read_groups(payoffs, listed(parts, "alike", "groups"))
    weights = _read_weights(evidence, parts, groups, public)
    shared = "shared_signals" in parts
    if shared and public:
        evidence.failures.append(f"{certificate.path}: types can share only private signals")
    slots = [
        _shared_slots(player) if shared and not public else range(len(player.types))
        for player in evidence.game.receivers
    ]
    profiles = _profiles(evidence, groups, slots)
    totals = payoffs.expected(evidence.game.sender, profiles)
    constant: Number = 0
    for weight, outcome, bound in weighted_bounds(evidence, parts):
        totals = totals + weight * payoffs.expected(outcome.utility, profiles)
        constant -= weight * bound
    for profile, total in zip(profiles, totals):
        tally = payoffs.tally(profile)
        for group in groups:
            recipients = {profile[member]: Recipient(payoffs.stand_in[member], profile[member]) for member in group}
            for signal, count in Counter(profile[member] for member in group).items():
                share = 1 if public else Fraction(count, len(group))
                for type_, rival, amount in weights.get((group[0], signal, profile if public else ()), ()):
                    total += share * amount * payoffs.leads(tally, recipients[signal], type_)[rival]
    return constant + totals.max(axis=0).sum()


def _read_groups(payoffs: Payoffs, entries: list[Entry]) -> list[list[int]]:
    """Every receiver, in the certificate's groups or alone."""
    evidence, game = payoffs.evidence, payoffs.game
    aims = [game.sender, *(outcome.utility for outcome in game.outcomes.values())]

    def traits(receiver: int) -> tuple[object, ...]:
        player, roles = game.receivers[receiver], [aim.role(receiver) for aim in aims]
        return player.table.signature, player.prior, player.likelihood, player.belief, payoffs.codes[receiver], roles

    groups, alone = [], set(range(len(game.receivers)))
    for entry in entries:
        group = sorted(
            {name.among(evidence.receivers) for name in fields_of(entry, "receivers")["receivers"].items("names")}
        )
        if (
            group
            and alone.issuperset(group)
            and not game.profiles
            and all(traits(r) == traits(group[0]) for r in group)
        ):
            groups.append(group)
            alone.difference_update(group)
        else:
            evidence.failures.append(f"{entry.path}: these receivers are not alike, or are in another group too")
    return groups + [[receiver] for receiver in sorted(alone)]


def _read_signal(evidence: Evidence, entry: Entry, receiver: int) -> Signal:
    names = entry.items("actions, one per type", len(evidence.game.receivers[receiver].types))
    return tuple(name.among(evidence.actions[receiver]) for name in names)


def _read_weights(
    evidence: Evidence, parts: Fields, groups: Sequence[Sequence[int]], public: bool
) -> dict[tuple[int, Signal, Profile], list[Weight]]:
    """The weights, keyed by the group's first member, its signal and, in public, the whole profile."""
    first = {member: group[0] for group in groups for member in group}
    weights: dict[tuple[int, Signal, Profile], list[Weight]] = {}
    for entry in parts["equilibrium"].items("weights"):
        fields = fields_of(entry, "receiver", "signal", "type", "deviation", "weight", *(["signals"] if public else []))
        receiver, profile = fields["receiver"].among(evidence.receivers), tuple[Signal, ...]()
        if public:
            heard = fields["signals"].items("signals, one per receiver", len(first))
            profile = tuple(_read_signal(evidence, signal, r) for r, signal in enumerate(heard))
        weight = Weight(
            fields["type"].among(evidence.types[receiver]),
            fields["deviation"].among(evidence.actions[receiver]),
            evidence.read_weight(fields["weight"]),
        )
        key = first[receiver], _read_signal(evidence, fields["signal"], receiver), profile
        weights.setdefault(key, []).append(weight)
    return weights


def _shared_slots(player: Player) -> list[int]:
    """A slot for each type, such that some optimal private scheme tells the same to all the types of a slot.

    Link the types that can occur in a common state, and number those of each linked set from 0. In a state only one
    set can occur, so replace each signal sent there by the one that tells every slot what it told that set. Play is
    unchanged. A type's new obedience row holds only states of its own set, so it is a sum of its old rows.
    """
    if player.likelihood is None or all(len(set(row)) == 1 for row in player.likelihood):
        return list(range(len(player.types)))
    linked = [{type_} for type_ in range(len(player.types))]
    for column in zip(*player.likelihood):
        together = set[int]().union(*(linked[type_] for type_, chance in enumerate(column) if chance))
        for type_ in together:
            linked[type_] = together
    return [sorted(own).index(type_) for type_, own in enumerate(linked)]


def _profiles(evidence: Evidence, groups: Sequence[Sequence[int]], slots: Sequence[Sequence[int]]) -> list[Profile]:
    """Every profile of signals in which each group's signals are sorted, and the types of a slot are told the same."""
    players = [evidence.game.receivers[group[0]] for group in groups]
    counts = [len(player.actions) ** (max(slots[group[0]]) + 1) for player, group in zip(players, groups)]
    if math.prod(math.comb(count + len(group) - 1, len(group)) for count, group in zip(counts, groups)) > MOST_PROFILES:
        raise LimitError(f"a certificate is checked over at most {MOST_PROFILES:,} signal profiles")

    def signals(player: Player, own: Sequence[int]) -> list[Signal]:
        by_slot = itertools.product(range(len(player.actions)), repeat=max(own) + 1)
        return [tuple(told[slot] for slot in own) for told in by_slot]

    by_group = [
        itertools.combinations_with_replacement(signals(player, slots[group[0]]), len(group))
        for player, group in zip(players, groups)
    ]
    members = list(itertools.chain(*groups))
    order = sorted(range(len(members)), key=members.__getitem__)
    by_member = (list(itertools.chain(*parts)) for parts in itertools.product(*by_group))
    return [tuple(heard[at] for at in order) for heard in by_member]
