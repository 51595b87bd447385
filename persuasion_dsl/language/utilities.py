"""Reading a utility: a value for every type, action and state."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError

from .arrays import equal_places
from .entries import Entry
from .exact_arrays import ExactArray
from .formulas.on_arrays import ArrayArithmetic, OneByOne
from .scope import Formula, Layer, NamedSet, Reader

# Fewer values than this are quicker to work out one by one.
FEWEST_FOR_ARRAYS = 30

Places = Sequence[int]


@dataclass(frozen=True)
class Grid:
    """What the names in a utility stand for: a layer from each axis, the `outer` ones, and whole `tables`."""

    axes: Sequence[Sequence[Layer]]  # types, actions, states and, if receivers affect each other, contexts
    outer: Sequence[Layer] = ()
    tables: Mapping[str, ExactArray] = field(default_factory=dict)  # these yield to every other name

    def in_contexts(self, names: Mapping[str, ExactArray], contexts: int) -> Grid:
        """This grid with a fourth axis, and with the names for what other receivers do."""
        return Grid([*self.axes, [Layer("a context", {})] * contexts], self.outer, {**names, **self.tables})

    def layers(self, point: Places) -> list[Layer]:
        """The names in scope at one point of the grid."""
        type_, action, state, *more = (axis[place] for axis, place in zip(self.axes, point))
        built_in = {
            name: table.fractions[tuple(at % size for at, size in zip(point, table.shape))]
            for name, table in self.tables.items()
        }
        return [state, action, type_, *self.outer, *more, Layer("built in", built_in, yields=True)]


class Patch(NamedTuple):
    """One formula, and the places on each axis that it covers."""

    entry: Entry
    places: Sequence[Places]


def per_action(entry: Entry, actions: NamedSet) -> list[Entry]:
    """An entry for each action, from a mapping, a list of rows, or one formula for all."""
    count = len(actions.names.names)
    if entry.is_mapping:
        return actions.keyed(entry)
    if not entry.is_list:
        return [entry] * count
    rows = entry.items("rows")
    if len(rows) != count or not all(row.is_list for row in rows):
        entry.fail(
            f"a utility is a mapping from actions, one formula, or {count} rows (one per action) of values by state"
        )
    return rows


def grouped(entries: Sequence[Entry]) -> list[tuple[Entry, list[int]]]:
    """Each distinct entry, with the places where it stands."""
    return [(entries[places[0]], places) for places in equal_places(map(id, entries))]


def patches(reader: Reader, types: Places, by_action: Sequence[Entry], states: NamedSet) -> list[Patch]:
    """The patches that cover some types: one for each distinct formula, over its actions and states."""
    return [
        Patch(formula, (types, actions, where))
        for entry, actions in grouped(by_action)
        for formula, where in grouped(reader.per_state(entry, states))
    ]


def read_table(reader: Reader, grid: Grid, covering: Sequence[Patch]) -> ExactArray:
    """Evaluate the patches over the whole grid, as [type, action, state] or [type, action, state, context]."""
    shape = tuple(map(len, grid.axes))
    numerators, denominators = np.empty(shape, object), np.empty(shape, object)
    for patch in covering:
        patch = Patch(patch.entry, [*patch.places, *map(range, shape[3:])])
        if math.prod(map(len, patch.places)) >= FEWEST_FOR_ARRAYS and (found := _at_once(reader, grid, patch)):
            if len(covering) == 1:
                return ExactArray(np.broadcast_to(found.numerators, shape), found.denominator)
            block = np.ix_(*patch.places)
            numerators[block], denominators[block] = found.numerators, found.denominator
            continue
        for point in itertools.product(*patch.places):
            value = reader.plain_number(patch.entry)
            if value is None:
                value = _at_point(reader, grid, patch.entry, point)
            numerators[point], denominators[point] = value.as_integer_ratio()
    return ExactArray.of_ratios(numerators, denominators)


def _at_point(reader: Reader, grid: Grid, entry: Entry, point: Places) -> Fraction:
    layers = grid.layers(point)
    try:
        return reader.number(entry, *layers)
    except InputError as error:
        if len(point) > 3 and type(error) is InputError:  # Say what the other receivers were doing.
            seen = [f"{name} = {value}" for name, value in layers[-1].values.items() if name != "receiver_utility"]
            error.args = (f"{error} when {', '.join(seen)}" if seen else str(error),)
        raise


def _at_once(reader: Reader, grid: Grid, patch: Patch) -> ExactArray | None:
    """The patch's values, if its names mean the same all over it and its formula is plain enough."""
    if not reader.arithmetic.takes_arrays:
        return None
    axes = [[axis[place] for place in places] for axis, places in zip(grid.axes, patch.places)]
    if any(layer.values.keys() != axis[0].values.keys() for axis in axes for layer in axis):
        return None
    placeholders = Layer("built in", dict.fromkeys(grid.tables, 0), yields=True)
    first = Grid(grid.axes, grid.outer).layers([places[0] for places in patch.places])
    formula = Formula(reader, patch.entry, reader.layers(*first, placeholders))
    if formula.tree is None or ("n" in formula.bound and sum("n" in own.values for own in reader.layers(*first)) > 1):
        return None
    values = {}
    for name, (origin, declared) in formula.origins.items():
        along = [at for at, axis in enumerate(axes) if axis[0] is origin]
        if origin is placeholders:
            table = grid.tables[declared]
            values[name] = table[np.ix_(*(own if size > 1 else [0] for own, size in zip(patch.places, table.shape)))]
        elif along:
            column = np.array([layer.values[declared] for layer in axes[along[0]]], object)
            values[name] = ExactArray.of(column.reshape([-1 if at in along else 1 for at in range(len(axes))]))
        else:
            values[name] = ExactArray.of(origin.values[declared])
    try:
        return ArrayArithmetic(reader.arithmetic, values).evaluate(formula.tree)
    except OneByOne:
        return None
