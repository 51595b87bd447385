"""A utility that is a sum over receivers, as the sender's may be and every outcome is."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from persuasion_solvers.problem import Array

from ..arrays import added, distinct, frozen, map_shared
from ..entries import Entry, Names
from ..exact_arrays import ExactArray
from ..interaction import without_contexts
from ..receivers import Declared, Profile
from ..scope import Layer, NamedSet, UnknownName
from ..type_prior import TypePrior
from ..utilities import Grid, patches, per_action, read_table
from .closures import Closure, LinearClosure
from .joint_sum import JointSum
from .setting import DeclaredSender, Setting
from .utility import Oracle, SenderUtility

# Past this many, values [case, type, state] are summed as they are made: by action if those are few, or else by type.
MOST_VALUES_AT_ONCE, FEW_ACTIONS = 1_000_000, 16


class AdditiveUtility(SenderUtility):
    """A sum of one share for each receiver.

    `shares[receiver][type, action, state]` has a single row for all the types where they make no difference.
    """

    def __init__(self, shares: Sequence[Array]) -> None:
        self.shares = tuple(shares)
        self.typed = any(len(share) > 1 for share in shares)

    @cached_property
    def tables(self) -> tuple[Array, ...]:
        """The shares as [receiver][action, state], where types do not matter."""
        assert not self.typed, "this utility depends on the types; ask for it `given` a profile"
        return map_shared(lambda share: share[0], self.shares)

    def given(self, profile: Profile | Array) -> AdditiveUtility:
        if not self.typed:
            return self
        return AdditiveUtility([share[None, type_ % len(share)] for share, type_ in zip(self.shares, profile)])

    def values(self, actions: Array) -> Array:
        return added(table[actions[:, receiver]] for receiver, table in enumerate(self.tables))

    def bounds(self) -> tuple[Array, Array]:
        low, high = added(map_shared(_ends, self.shares))
        return low, high

    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        return AdditiveUtility(map_shared(lambda share: frozen((share - _ends(share)[0]) * factor, dtype), self.shares))

    def content(self) -> list[object]:
        if self.typed:
            return ["additive by type", [share.tolist() for share in self.shares]]
        return ["additive", [table.tolist() for table in self.tables]]

    def numbers(self) -> Array:
        return np.vstack([share.reshape(-1, share.shape[2]) for share in self.shares])

    def _table(self, receiver: int, type_: int) -> Array:
        return self.shares[receiver][type_ % len(self.shares[receiver])]

    def preferred(self, receiver: int, type_: int, actions: int) -> Array:
        table = self._table(receiver, type_)
        no_worse = np.array([(table >= row).all(axis=1) for row in table])
        listed_later = np.arange(actions)[None] > np.arange(actions)[:, None]
        return no_worse & (~no_worse.T | listed_later)

    def contenders(self, receiver: int, type_: int, actions: int, tied: Array, weights: Array) -> Array:
        return tied[[np.argmax(self._table(receiver, type_)[tied] @ weights)]]

    def oracle(self) -> Oracle:
        def best(state: int, bonus: Array) -> Array:
            return np.array([np.argmax(own[:, state] + row[: len(own)]) for own, row in zip(self.tables, bonus)])

        return Oracle(best, "choosing receiver by receiver")

    def closure(self) -> Closure:
        """The linear closure. Its draws serve under any types; for its values, ask the utility `given` the types."""
        return LinearClosure([share[0] for share in self.shares], priced=not self.typed)

    def from_types(self, receiver: int, told: Array) -> Array:
        """[case, type, state]: one receiver's share when told[case, type] is played."""
        share = self.shares[receiver]
        return share[np.arange(told.shape[1]) % len(share), told]

    def from_receiver(self, receiver: int, told: Array, types: TypePrior) -> Array:
        """[case, state]: one receiver's share when told[case, type] is played, averaged over its types."""
        share = self.shares[receiver]
        if told.size * share.shape[2] <= MOST_VALUES_AT_ONCE:
            return types.mean(receiver, self.from_types(receiver, told))
        probabilities = types.type_probabilities[receiver] if types.informed else types.type_priors[receiver][:, None]
        if share.dtype != object and share.shape[1] <= FEW_ACTIONS:
            return added((told == action) @ (probabilities * share[:, action]) for action in range(share.shape[1]))
        return added(own * self._table(receiver, type_)[told[:, type_]] for type_, own in enumerate(probabilities))

    def averaged(self, plays: Array, types: TypePrior) -> Array:
        return added(self.from_receiver(r, told, types) for r, told in enumerate(types.by_receiver(plays)))

    def by_type(self, menus: Sequence[Array]) -> list[Array]:
        """[receiver][type, state]: each receiver's share of the value."""
        return [(menu * share.transpose(0, 2, 1)).sum(axis=2) for menu, share in zip(menus, self.shares)]

    def menus_value(self, menus: Sequence[Array], types: TypePrior) -> Array:
        return added(types.mean(receiver, values) for receiver, values in enumerate(self.by_type(menus)))


def _ends(share: Array) -> Array:
    """The lowest and the highest value in each state."""
    return np.array([share.min(axis=(0, 1)), share.max(axis=(0, 1))])


class ExactAdditive(AdditiveUtility):
    """An additive utility in exact numbers, as a Game holds it. A large table is scaled without making fractions."""

    def __init__(self, exact: Sequence[ExactArray]) -> None:
        self.exact = tuple(exact)
        self.typed = any(share.shape[0] > 1 for share in exact)

    @cached_property
    def shares(self) -> tuple[Array, ...]:  # type: ignore[override]
        return tuple(share.fractions for share in self.exact)

    def __reduce__(self) -> tuple[type[ExactAdditive], tuple[tuple[ExactArray, ...]]]:
        return ExactAdditive, (self.exact,)

    @cached_property
    def _ends(self) -> tuple[ExactArray, ...]:
        return map_shared(lambda share: ExactArray(_ends(share.numerators), share.denominator), self.exact)

    def bounds(self) -> tuple[Array, Array]:
        low, high = added(ends.fractions for ends in self._ends)
        return low, high

    def rescaled(self, factor: Array, dtype: type) -> AdditiveUtility:
        def shifted(receiver: int) -> Array:
            return ((self.exact[receiver] + -self._ends[receiver][0]) * ExactArray.of(factor)).as_type(dtype)

        return AdditiveUtility(map_shared(shifted, range(len(self.exact)), lambda receiver: id(self.exact[receiver])))

    def with_shares(self, exact: Sequence[ExactArray]) -> ExactAdditive:
        return ExactAdditive(exact)

    def role(self, receiver: int) -> Hashable:
        return self.exact[receiver].signature

    def rough_numbers(self) -> Array:
        return np.vstack([share.floats.reshape(-1, share.shape[2]) for share in self.exact])


Sum = ExactAdditive | JointSum


def _every_action(receivers: Sequence[Declared]) -> NamedSet:
    """The actions of all receivers as one set, for the keys of a mapping."""
    sets = distinct(receiver.actions for receiver in receivers)
    names = Names(dict.fromkeys(name for actions in sets for name in actions.names.names), "action")
    ranges: dict[str, list[int]] = {}
    for actions in sets:
        for key, places in actions.ranges.items():
            ranges.setdefault(key, []).extend(names.index(actions.names.names[place]) for place in places)
    return NamedSet(names, (), [], [], False, ranges)


def read_sum(entry: Entry, setting: Setting, of: Collection[int] | None = None) -> Sum:
    """Read a utility that is added up over the receivers, or over those whose places are in `of`.

    Its formulas may also use each type's attributes and `receiver_utility`, where the model has no such names.
    """
    reader, states, interaction = setting.reader, setting.states, setting.interaction
    everybody = range(len(setting.receivers))
    counted = everybody if of is None else of
    every = _every_action([setting.receivers[place] for place in sorted(counted)])
    entries = dict(zip(every.names.names, per_action(entry, every)))

    def share(place: int) -> ExactArray:
        receiver = setting.receivers[place]
        if place not in counted:
            return ExactArray(np.zeros((1, *receiver.player.table.shape[1:]), object))
        by_action = [entries[name] for name in receiver.player.actions]

        def read(types: list[Layer], tables: dict[str, ExactArray], hidden: Sequence[Layer] = ()) -> ExactArray:
            grid = Grid([types, receiver.actions.layers, states.layers], receiver.member, tables)
            if interaction is not None:
                # A type's attribute wins over a receiver's name, also while the types are left out.
                taken = Names({name: None for layer in hidden for name in layer.values}, "attribute")
                names = {name: table for name, table in interaction.tables(place).items() if taken.find(name) is None}
                grid = grid.in_contexts(names, receiver.player.table.shape[3])
            return read_table(reader, grid, patches(reader, range(len(types)), by_action, states))

        try:
            return read([Layer("no type", {})], {}, hidden=receiver.types.layers)
        except UnknownName:
            types = [replace(layer, yields=True) for layer in receiver.types.layers]
        table = read(types, {"receiver_utility": receiver.player.table})
        return table[:1] if (table.numerators == table.numerators[:1]).all() else table

    shares = map_shared(share, everybody, lambda place: (id(setting.receivers[place].player.table), place in counted))
    if interaction is None:
        return ExactAdditive(shares)
    alone = without_contexts(shares)
    return JointSum(shares, interaction) if alone is None else ExactAdditive(alone)


def read_additive(entry: Entry, setting: Setting) -> DeclaredSender:
    """Read a sender's `utility`."""
    return DeclaredSender(read_sum(entry, setting))
