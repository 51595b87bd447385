"""Reading a named set: the states, or a receiver's actions, types or members."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from persuasion_solvers.errors import InputError, LimitError

from . import limits
from .arrays import equal_places
from .entries import Entry, Names, brief
from .exact_arrays import rows_of_columns
from .files.member_tables import MemberTable, read_members
from .formulas.parser import parse_range
from .scope import Layer, NamedSet, Reader, SetFromTable, UnknownName, value_name
from .utilities import FEWEST_FOR_ARRAYS, Grid, patches, read_table


@dataclass
class _DeclaredMember:
    """One member of a set, with its attributes evaluated and its prior and utility not yet read."""

    key: Entry
    attributes: dict[str, Fraction] = field(default_factory=dict)
    ranged: tuple[Fraction, ...] = ()  # the values of its ranges
    prior: Entry | None = None
    utility: Entry | None = None

    @property
    def name(self) -> str:
        values = [value_name(value) for value in self.ranged]
        return self.key.name() if not values else values[0] if len(values) == 1 else f"({', '.join(values)})"


class _SetReader:
    """Expands the keys of one named set into its members."""

    def __init__(self, reader: Reader, kind: str, outer: Sequence[Layer], table: MemberTable | None = None) -> None:
        self.reader, self.kind, self.outer, self.table = reader, kind, outer, table
        self.count = 0
        self.used: set[str] = set()

    def layer(self, member: _DeclaredMember, name: str | None = None) -> Layer:
        labels, yielding = {self.kind: name} if name else {}, self.table.yielding if self.table else frozenset()
        return Layer(f"an attribute of the {self.kind}s", member.attributes, labels, yielding=yielding, used=self.used)

    def expand(self, key: Entry, body: Entry | None) -> list[_DeclaredMember]:
        """The members that one key stands for."""
        key.name()
        if body is None or body.value is None or (isinstance(body.value, str) and not body.value):
            members = [_DeclaredMember(key)]
        elif body.is_mapping:
            members = self._with_attributes(key, body)
        else:
            members = [_DeclaredMember(key, prior=body)]
        self.count += len(members)
        return members

    def _with_attributes(self, key: Entry, body: Entry) -> list[_DeclaredMember]:
        members, special = [_DeclaredMember(key)], dict[str, Entry]()
        for attribute, value in body.pairs("attributes"):
            name = attribute.name()
            if name.lower() == "prior" or (name.lower() == "utility" and self.kind == "type"):
                if special.setdefault(name.lower(), value) is not value:
                    attribute.fail(f"{brief(name)} is given twice")
            elif (parts := _range_parts(value)) is not None:
                members = list(self._spread(members, name, value, parts))
                self.used.add(name)  # It names the members.
            elif value.is_list:
                value.fail("an attribute is one number, or a range such as 0 to 5 for a member with each value")
            else:
                for member in members:
                    member.attributes[name] = self._number(value, member)
                if self.table is None:
                    self.reader.attributes.setdefault(name, value)
        return [replace(member, prior=special.get("prior"), utility=special.get("utility")) for member in members]

    def _number(self, entry: Entry, member: _DeclaredMember) -> Fraction:
        return self.reader.number(entry, *self.outer, self.layer(member))

    def _spread(
        self, members: list[_DeclaredMember], name: str, entry: Entry, parts: list[Entry]
    ) -> Iterator[_DeclaredMember]:
        """One copy of each member for each value of a range, whose ends may use the earlier attributes."""
        steps, total = [], 0
        for member in members:
            start, step, count = self._steps(entry, parts, member)
            total += count
            _require_room(entry, self.count + total)
            steps.append((start, step, count))
        if not total:
            entry.fail("this range is empty: its steps lead away from its end")
        for member, (start, step, count) in zip(members, steps):
            for value in (start + taken * step for taken in range(count)):
                yield _DeclaredMember(member.key, member.attributes | {name: value}, (*member.ranged, value))

    def _steps(self, entry: Entry, parts: list[Entry], member: _DeclaredMember) -> tuple[Fraction, Fraction, int]:
        """The start, the step, and how many values there are."""
        start, end, step = (self._number(part, member) for part in parts)
        self.reader.require_fixed(entry, [start, end, step], "sets the size and the names of a range")
        if not step:
            entry.fail("the step of a range cannot be 0")
        count = math.floor((end - start) / step) + 1
        # A rounded step, such as sqrt(2) / 10, can stop a hair short of the end that it is meant to land on.
        count += self.reader.arithmetic.rounded and abs(start + count * step - end) * 10**30 < abs(step)
        return start, step, max(count, 0)

    def least_size(self, entry: Entry) -> int:
        """The size of a set, with nothing expanded. A key whose ranges use its own attributes counts as one."""
        if not entry.is_mapping:
            return len(entry.value) if entry.is_list else 1
        total = 0
        for key, body in entry.pairs("names"):
            size, values = 1, [value for _, value in body.pairs("attributes")] if body.is_mapping else []
            try:
                for value in values:
                    if isinstance(value.value, str | range) and (parts := _range_parts(value)) is not None:
                        size *= self._steps(value, parts, _DeclaredMember(key))[2]
                        _require_room(value, total + size)
            except UnknownName:
                size = 1
            total += size
        return total


def _require_room(entry: Entry, count: int) -> None:
    if count > limits.MEMBERS:
        entry.fail(f"a set is limited to {limits.MEMBERS:,} members; use a coarser grid", LimitError)


def _range_parts(entry: Entry) -> list[Entry] | None:
    """The start, the end and the step."""
    if isinstance(entry.value, range):
        values = entry.value
        return [entry.child(part) for part in (values.start, values.stop - (1 if values.step > 0 else -1), values.step)]
    try:
        parts = parse_range(entry.value) if isinstance(entry.value, str) else None
    except InputError as error:
        entry.fail(str(error), type(error))
    return parts and [entry.child(tree, step) for tree, step in zip(parts, ("from", "to", "by"))]


def _with_range_named(entry: Entry) -> Entry:
    """The entry with the shorthand {x: 0 to 5} written out as {x: {x: 0 to 5}}.

    Several such keys could mean a union or a product, so they are left as they are.
    """
    pairs = entry.pairs("names") if entry.is_mapping and len(entry.value) == 1 else []
    for key, body in pairs:
        if _range_parts(body) is not None:
            return entry.child({key.name(): {key.name(): body.value}})
    return entry


def _names(members: Sequence[_DeclaredMember], kind: str) -> list[str]:
    """The members' names. Ranges that would share a name get their keys in front, as in "buy 1" and "sell 1"."""
    plain = [member.name for member in members]
    uses = Counter(plain)
    clashing = {id(member.key) for member, name in zip(members, plain) if member.ranged and uses[name] > 1}
    names: dict[str, None] = {}
    for member, name in zip(members, plain):
        name = f"{member.key.name()} {name}" if id(member.key) in clashing else name
        if name in names:
            member.key.fail(f"the {kind} {brief(name)} is declared twice")
        names[name] = None
    return list(names)


def read_named_set(
    reader: Reader, entry: Entry, kind: str, outer: Sequence[Layer] = (), states: NamedSet | None = None
) -> NamedSet:
    """Read a set's names, attributes and priors. `kind` is "state", "action", "type" or "member".

    Formulas may also use the `outer` names. With `states`, priors may be given by state.
    """
    table = read_members(entry, kind, reader, outer, states)
    set_reader = _SetReader(reader, kind, outer, table)
    if table is not None:
        entry = entry.child(table.members)
        reader.left_out.update({heading.casefold(): fault for heading, fault in table.left_out.items()})
    entry = _with_range_named(entry)
    if isinstance(entry.value, range):
        _require_room(entry, len(entry.value[: limits.MEMBERS + 1]))
    if entry.is_mapping:
        set_reader.least_size(entry)
        members = [member for key, body in entry.pairs("names") for member in set_reader.expand(key, body)]
    else:
        members = [_DeclaredMember(item) for item in entry.items(f"{kind} names, or a mapping from them")]
    if not members:
        entry.fail(f"there must be at least one {kind}")
    names = _names(members, kind)
    found = NamedSet(
        Names(names, kind),
        prior=(Fraction(1, len(names)),) * len(names),
        layers=[set_reader.layer(member, name) for member, name in zip(members, names)],
        utilities=[member.utility for member in members],
        prior_given=any(member.prior is not None for member in members),
    )
    for place, member in enumerate(members):
        if member.ranged:
            found.ranges.setdefault(member.key.name(), []).append(place)
    found.is_density = [len(places) for places in found.ranges.values()] == [len(members)]
    if found.prior_given:
        _read_priors(set_reader, entry, members, found, states)
    if table is not None:
        attributes = [member.attributes for member in members]
        reader.tables.append(SetFromTable(entry, found, attributes, table.optional, table.left_out, table.notes))
    return found


def least_size(reader: Reader, entry: Entry | None, kind: str, outer: Sequence[Layer]) -> int:
    """A lower bound on a set's size that expands no range and opens no file."""
    return 1 if entry is None else _SetReader(reader, kind, outer).least_size(_with_range_named(entry))


def _read_priors(
    set_reader: _SetReader, entry: Entry, members: Sequence[_DeclaredMember], found: NamedSet, states: NamedSet | None
) -> None:
    reader, kind = set_reader.reader, set_reader.kind
    rows = []
    for _, run in itertools.groupby(members, lambda member: id(member.prior)):  # A range's members share a formula.
        alike = list(run)
        if (prior := alike[0].prior) is not None:
            if kind in ("action", "member"):
                prior.fail(f"{kind}s have no prior; give attributes, as in {{price: 2}}, or list the names")
            rows += _probabilities(reader, prior, set_reader.outer, list(map(set_reader.layer, alike)), states)
    for member in members:
        if member.prior is None:
            member.key.fail(f"this {kind} has no prior, though others do; give all or none")
    normalised = reader.density if found.is_density else reader.distribution
    if states is None or all(prior == row[0] for row in rows for prior in row):
        found.prior = normalised(entry, [row[0] for row in rows])
        return
    by_state = list(zip(*(row * (len(states.layers) // len(row)) for row in rows)))
    columns, known = list[tuple[Fraction, ...]](), dict[tuple[tuple[int, int], ...], int]()
    chosen = [0] * len(by_state)
    # Fractions are slow to hash, and equal ones are mostly one object.
    for places in equal_places(tuple(map(id, column)) for column in by_state):
        column, name = by_state[places[0]], states.names.names[places[0]]
        if (key := tuple(prior.as_integer_ratio() for prior in column)) not in known:
            known[key] = len(columns)
            columns.append(normalised(entry, column, f" in the state {brief(name)}"))
        place = known[key]
        for state in places:
            chosen[state] = place
    if len(set(columns)) == 1:
        found.prior = columns[0]
    else:
        found.prior, found.likelihood = (), rows_of_columns(columns, chosen)


def _probabilities(
    reader: Reader, entry: Entry, outer: Sequence[Layer], members: Sequence[Layer], states: NamedSet | None
) -> list[list[Fraction]]:
    """For members with the same attributes, one prior each, or one for each state if it cannot be read without them."""
    if states is None or not (entry.is_list or entry.is_mapping):
        try:
            return [[reader.probability(entry, *outer, member)] for member in members]
        except UnknownName:
            if states is None:
                raise
    if len(states.layers) >= FEWEST_FOR_ARRAYS and reader.arithmetic.takes_arrays:
        grid = Grid([members, [Layer("no action", {})], states.layers], outer)
        table = read_table(reader, grid, patches(reader, range(len(members)), [entry], states))
        rows = table.numerators[:, 0].tolist()
        priors = {numerator: Fraction(numerator, table.denominator) for numerator in set().union(*rows)}
        if min(priors) >= 0:  # Otherwise the slow way finds the place to complain of.
            return [[priors[numerator] for numerator in row] for row in rows]
    parts = list(zip(reader.per_state(entry, states), states.layers))
    return [[reader.probability(part, *outer, member, state) for part, state in parts] for member in members]
