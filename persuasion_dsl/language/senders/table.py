"""A sender given by a list of action profiles and their values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from persuasion_solvers.problem import Array

from ..arrays import frozen
from ..entries import Entry
from .setting import DeclaredSender, Setting
from .utility import SenderUtility


@dataclass(frozen=True, eq=False)
class TableUtility(SenderUtility):
    """A utility that is looked up by action profile."""

    rows: Mapping[tuple[int, ...], int]  # action profile -> its place in `table`
    table: Array  # [row, state]; the last row is the default, if any profile needs one

    def values(self, actions: Array) -> Array:
        return self.table[[self.rows.get(tuple(profile), -1) for profile in actions.tolist()]]

    def bounds(self) -> tuple[Array, Array]:
        return self.table.min(axis=0), self.table.max(axis=0)

    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        return TableUtility(self.rows, frozen((self.table - self.bounds()[0]) * factor, dtype))

    def content(self) -> list[object]:
        return ["table", list(self.rows), self.table.tolist()]

    def numbers(self) -> Array:
        return self.table


def read_table(entry: Entry, setting: Setting) -> DeclaredSender:
    """Read a sender's `table`: its rows and its default."""
    reader, states = setting.reader, setting.states
    receivers = setting.receivers
    fields = entry.fields(["rows"], ["default"])
    rows = fields["rows"].items("rows, each {actions, value}")
    setting.require_room(entry, len(rows))
    values: dict[tuple[int, ...], tuple[Fraction, ...]] = {}
    for row in rows:
        parts = row.fields(["actions", "value"])
        actions = parts["actions"].items("actions, one per receiver", len(receivers))
        profile = tuple(action.among(receiver.actions.names) for action, receiver in zip(actions, receivers))
        if profile in values:
            row.fail("these actions are listed twice")
        values[profile] = reader.by_state(parts["value"], states)
    default = reader.by_state(fields.get("default", entry.child(0)), states)
    table = [values[profile] for profile in sorted(values)]
    if len(values) < math.prod(len(receiver.player.actions) for receiver in receivers):
        table.append(default)
    return DeclaredSender(TableUtility({profile: place for place, profile in enumerate(sorted(values))}, frozen(table)))
