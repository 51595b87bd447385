"""A sender whose utility is a sum over receivers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ..arrays import added, frozen, map_shared, whole_numbers
from ..entries import Entry, Names
from ..receivers import per_action, read_utility
from ..scope import NamedSet
from ..type_prior import TypePrior
from .closures import Closure, LinearClosure
from .setting import Reading, Setting
from .utility import Oracle, SenderUtility


@dataclass(frozen=True, eq=False)
class AdditiveUtility(SenderUtility):
    tables: tuple[Array, ...]  # [receiver][action, state]

    def values(self, actions: Array) -> Array:
        return added(table[actions[:, receiver]] for receiver, table in enumerate(self.tables))

    def bounds(self) -> tuple[Array, Array]:
        ends = map_shared(lambda table: np.array([table.min(axis=0), table.max(axis=0)]), self.tables)
        low, high = added(ends)
        return low, high

    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        def shifted(table: Array) -> Array:
            if dtype is object:
                return frozen((table - table.min(axis=0)) * factor)
            (whole, multiple), (top, bottom) = whole_numbers(table), whole_numbers(factor)
            return frozen((whole - whole.min(axis=0)) * top / (multiple * bottom), dtype)

        return AdditiveUtility(map_shared(shifted, self.tables))

    def content(self) -> list[object]:
        return ["additive", [table.tolist() for table in self.tables]]

    def numbers(self) -> Array:
        return np.vstack(self.tables)

    def preferred(self, receiver: int, actions: int) -> Array:
        table = self.tables[receiver]
        no_worse = (table[None] >= table[:, None]).all(axis=2)
        listed_later = np.arange(actions)[None] > np.arange(actions)[:, None]
        return no_worse & (~no_worse.T | listed_later)

    def contenders(self, receiver: int, actions: int, tied: Array, belief: Array) -> Array:
        return tied[[np.argmax(self.tables[receiver][tied] @ belief)]]

    def oracle(self) -> Oracle:
        def best(state: int, bonus: Array) -> Array:
            return np.array([np.argmax(own[:, state] + row[: len(own)]) for own, row in zip(self.tables, bonus)])

        return Oracle(best, "choosing receiver by receiver")

    def closure(self) -> Closure:
        return LinearClosure(self.tables)

    def averaged(self, plays: Array, types: TypePrior) -> Array:
        parts = zip(types.by_receiver(plays), types.type_priors, self.tables)
        return added(prior @ table[told] for told, prior, table in parts)

    def by_type(self, menus: Sequence[Array]) -> list[Array]:
        """[receiver][type, state]: each receiver's share of the value."""
        return [(menu * table.T).sum(axis=2) for menu, table in zip(menus, self.tables)]

    def menus_value(self, menus: Sequence[Array], types: TypePrior) -> Array:
        return added(prior @ values for prior, values in zip(types.type_priors, self.by_type(menus)))


def read_additive(entry: Entry, setting: Setting) -> Reading:
    reader, states = setting.reader, setting.states
    receivers = setting.receivers
    every = Names(dict.fromkeys(action for receiver in receivers for action in receiver.player.actions), "action")
    entries = dict(zip(every.names, per_action(entry, every)))

    def table(actions: NamedSet) -> Array:
        return frozen(read_utility(reader, [entries[name] for name in actions.names.names], states, actions))

    try:
        return Reading(AdditiveUtility(map_shared(table, [receiver.actions for receiver in receivers])))
    except InputError as error:
        private = {name for receiver in receivers for layer in receiver.types.layers for name in layer.values}
        if any(f"unknown name {name!r}" in str(error) for name in private):
            raise InputError(f"{error}. The sender's utility depends on actions and the state, not on types") from None
        raise
