"""Reading the five kinds of sender."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError, LimitError

from .. import limits
from ..arrays import frozen, map_shared
from ..entries import Entry, Names, brief
from ..files.edge_lists import read_edges
from ..receivers import Declared, per_action, read_utility
from ..scope import Formula, Layer, NamedSet, Reader
from . import AdditiveUtility, AnonymousUtility, PolynomialUtility, SupermodularUtility, TableUtility
from .black_boxes import BlackBox
from .function import BlackBoxUtility
from .supermodularity import EXHAUSTIVE_UP_TO, read_supermodular
from .utility import SenderUtility

KINDS = ("utility", "anonymous", "supermodular", "network", "table")


def read_sender(
    reader: Reader,
    entry: Entry,
    states: NamedSet,
    receivers: Sequence[Declared],
    folder: Path,
    has_oracle: bool = False,
) -> tuple[SenderUtility, tuple[str, ...]]:
    """The sender's utility, and notes on what was assumed about it."""
    given = entry.fields([], KINDS)
    if len(given) != 1:
        entry.fail(f"give exactly one of {', '.join(KINDS)}")
    ((kind, body),) = given.items()
    if kind == "utility":
        return _additive(reader, body, states, receivers), ()
    if kind == "table":
        return _table(reader, body, states, receivers), ()
    for receiver in receivers:
        if len(receiver.player.actions) != 2:
            body.fail(
                f"this kind of sender needs two actions per receiver, and {brief(receiver.player.name)} has "
                f"{len(receiver.player.actions)}; use 'utility' or 'table'"
            )
    names = [receiver.player.name for receiver in receivers]
    if kind == "anonymous":
        return _anonymous(reader, body, states, len(names)), ()
    if kind == "network":
        return _network(reader, body, states, Names(names, "receiver"), folder), ()
    return _supermodular(reader, body, states, names, has_oracle)


def _supermodular(
    reader: Reader, entry: Entry, states: NamedSet, names: Sequence[str], has_oracle: bool
) -> tuple[SenderUtility, tuple[str, ...]]:
    utility, note = read_supermodular(reader, entry, states, names)
    if isinstance(utility, SupermodularUtility):
        free = [Layer("a receiver", dict.fromkeys(names, 0))]
        parts = zip(reader.per_state(entry, states), states.layers)
        formulas = [Formula(reader, part, reader.layers(state), free) for part, state in parts]
        # An oracle changes along with its function, and a table would hide that.
        box = BlackBox(formulas, names, utility.function, len(names) <= EXHAUSTIVE_UP_TO and not has_oracle)
        utility = BlackBoxUtility(box, len(names), utility.shift, utility.factor)
    return utility, (note,)


def _within_limit(entry: Entry, rows: int, states: NamedSet) -> None:
    if rows * len(states.layers) > limits.VALUES:
        entry.fail(f"the sender's utility is limited to {limits.VALUES:,} values; use fewer states or rows", LimitError)


def _additive(reader: Reader, entry: Entry, states: NamedSet, receivers: Sequence[Declared]) -> SenderUtility:
    every = Names(dict.fromkeys(action for receiver in receivers for action in receiver.player.actions), "action")
    entries = dict(zip(every.names, per_action(entry, every)))

    def table(actions: NamedSet) -> Any:
        return frozen(read_utility(reader, [entries[name] for name in actions.names.names], states, actions))

    try:
        return AdditiveUtility(map_shared(table, [receiver.actions for receiver in receivers]))
    except InputError as error:
        private = {name for receiver in receivers for layer in receiver.types.layers for name in layer.values}
        if any(f"unknown name {name!r}" in str(error) for name in private):
            raise InputError(f"{error}. The sender's utility depends on actions and the state, not on types") from None
        raise


def _anonymous(reader: Reader, entry: Entry, states: NamedSet, receivers: int) -> SenderUtility:
    size, free = Layer("the number of receivers", {"n": receivers}), [Layer("how many act", {"count": 0})]
    columns = []
    for part, state in zip(reader.per_state(entry, states, lists=False), states.layers):
        if part.is_list:
            values = part.items(f"values, for 0 to {receivers} receivers acting", receivers + 1)
            columns.append([reader.number(value, state, size) for value in values])
        else:
            formula = Formula(reader, part, reader.layers(state, size), free)
            columns.append([formula({"count": count}, count) for count in range(receivers + 1)])
    return AnonymousUtility(frozen(list(zip(*columns))))


def _network(reader: Reader, entry: Entry, states: NamedSet, receivers: Names, folder: Path) -> SenderUtility:
    fields = entry.fields(["edges"], ["nodes"])
    read = partial(read_edges, fields["edges"], receivers, folder)
    in_file = isinstance(fields["edges"].value, str | os.PathLike)
    edges, nodes, directed = reader.inputs.file(fields["edges"], read) if in_file else read()
    _within_limit(entry, len(edges), states)
    terms: dict[tuple[int, ...], Any] = {}
    seen: dict[tuple[int, ...], Entry] = {}
    for first, second, weight in edges:
        ends = (first.among(receivers), second.among(receivers))
        if ends[0] == ends[1]:
            first.fail(f"an edge joins {brief(first.name())} to itself; give it a value under 'nodes' instead")
        group = tuple(sorted(ends))
        if (earlier := seen.setdefault(ends if directed else group, first)) is not first:
            where = f" (first on line {earlier.line})" if earlier.line else ""
            first.fail(
                f"the edge between {brief(first.name())} and {brief(second.name())} is listed twice{where}; "
                "edges have no direction, so list it once with the total weight"
            )
        rewards = reader.by_state(weight or first.child(1), states)
        terms[group] = np.add(frozen(rewards), terms[group]) if group in terms else rewards
    values = {name.among(receivers): value for name, value in nodes}
    if "nodes" in fields:
        values |= fields["nodes"].keyed(receivers, complete=False)
    terms |= {(receiver,): reader.by_state(value, states) for receiver, value in values.items()}
    return PolynomialUtility.of(terms, len(states.layers))


def _table(reader: Reader, entry: Entry, states: NamedSet, receivers: Sequence[Declared]) -> SenderUtility:
    fields = entry.fields(["rows"], ["default"])
    rows = fields["rows"].items("rows, each {actions, value}")
    _within_limit(entry, len(rows), states)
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
    return TableUtility({profile: place for place, profile in enumerate(sorted(values))}, frozen(table))
