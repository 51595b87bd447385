"""A named set given as a table: a row per member, and a column per attribute."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from persuasion_solvers.errors import InputError, LimitError

from .. import limits
from ..entries import Entry, Names, brief
from ..formulas.parser import LITERAL, parse, parse_range, quoted_names
from ..scope import PRIOR_ROUNDING, Layer, NamedSet, Reader
from .cells import ACCOUNTING, TRUTHS, is_empty, is_value
from .frames import Frame, Labelled, is_missing
from .graphs import GRAPH_READERS
from .member_sheets import Column, Sheet, read_sheet
from .nodes import graph_sheet, listed_nodes

# What a Series of priors tends to be called, as by pandas' own value_counts.
PRIOR_NAMES = re.compile(r"priors?|p|prob|probability|chance|proportion|share|frequency|count|0|", re.IGNORECASE)
COUNT_NAMES = ("count", "frequency")


class MemberTable(NamedTuple):
    """A table of members as read. Older pickles hold only the first two fields."""

    members: Labelled  # the mapping that a model would hold in the table's place
    optional: set[str]  # attributes that serve a purpose even if no formula uses them
    left_out: Mapping[str, str] = {}  # heading -> why no formula could use the column, and where
    yielding: frozenset[str] = frozenset()  # attributes that give way to anything else of their name
    notes: tuple[str, ...] = ()


def read_members(
    entry: Entry, kind: str, reader: Reader, outer: Sequence[Layer], states: NamedSet | None
) -> MemberTable | None:
    """The table of members that the entry holds, names or stands for. None if it is no table."""
    value = entry.value
    if kind == "member" and isinstance(value, str) and value.strip().lower() == "network":
        return _network_nodes(entry, reader)
    if not isinstance(value, Frame | str | os.PathLike) and not hasattr(value, "is_directed"):
        return None
    table = _MemberTableReader(
        entry, kind, [name for layer in reader.layers(*outer) for name in layer.values], states, reader.model
    )
    if isinstance(value, Frame):
        return table.members(table.from_frame(value))
    if hasattr(value, "is_directed"):
        return table.members(graph_sheet(entry, None))
    if not re.search(r"\.[A-Za-z]\w*$", str(value)) and not os.path.isfile(reader.folder / value):
        entry.fail(
            f"expected a list of {kind} names, a mapping from them, or the path of a table; "
            "a range goes in an attribute, as in {level: {x: 0 to 5}}"
        )
    return MemberTable(*reader.inputs.file(entry, lambda: table.from_file(reader.folder / value)))


def _backticked(data: object) -> Iterator[str]:
    """The names that a model puts in backticks, in lower case."""
    if isinstance(data, str) and "`" in data:
        yield from map(str.casefold, quoted_names(data))
    elif isinstance(data, dict | list):
        for part in data.values() if isinstance(data, dict) else data:
            yield from _backticked(part)


def _network_nodes(entry: Entry, reader: Reader) -> MemberTable | None:
    """The nodes of the sender's own network."""
    kinds = reader.sender.pairs("one kind of sender to its content") if reader.sender else ()
    network = next((body for key, body in kinds if key.name().lower() == "network"), None)
    if network is None:
        entry.fail("`members: network` stands for the nodes of the sender's network, and this sender has none")
    fields = network.fields(["edges"], ["nodes"])
    edges, path = fields["edges"], fields["edges"].value
    in_file = isinstance(path, str | os.PathLike)
    if hasattr(path, "is_directed") or (in_file and Path(path).suffix.lower() in GRAPH_READERS):
        return read_members(entry.child(path), "member", reader, (), None)
    if in_file:
        ends = reader.inputs.file(entry, lambda: listed_nodes(reader.folder / path))
    elif isinstance(path, Frame):
        ends = listed_nodes(path)
    else:
        rows = edges.items("edges, or the path of an edge list or a graph file")
        ends = [end.name() for row in rows for end in row.items("two receivers and perhaps a weight")[:2]]
    valued = [key.name() for key, _ in fields["nodes"].pairs("receivers to values")] if "nodes" in fields else []
    known = Names(dict.fromkeys(ends), "receiver")
    names = list(dict.fromkeys([*ends, *(name for name in valued if known.find(name) is None)]))
    return MemberTable(Labelled(names, [{} for _ in names]), set())


def _is_number(value: object) -> bool:
    return bool(LITERAL.fullmatch(value)) if isinstance(value, str) else isinstance(value, Real)


class _MemberTableReader:
    """Turns a sheet into members, sorting its columns into priors, attributes and those that no formula can use."""

    def __init__(self, entry: Entry, kind: str, known: list[str], states: NamedSet | None, model: object) -> None:
        self.entry, self.kind, self.states, self.model = entry, kind, states, model
        self.known = {name.casefold() for name in known}  # what a formula in a cell may use
        self.notes: list[str] = []
        self.special = ("prior", "utility") if kind == "type" else ("prior",)

    def is_value(self, cell: object) -> bool:
        return is_value(cell, self.known)

    def state(self, heading: str) -> int | None:
        return None if self.states is None else self.states.find(heading)

    def from_file(self, path: Path) -> MemberTable:
        try:
            if path.suffix.lower() in GRAPH_READERS:
                return self.members(graph_sheet(self.entry, path))
            quoted = set(_backticked(self.model))
            return self.members(read_sheet(path, self.is_value, lambda cell: self.state(cell) is not None, quoted))
        except InputError as error:
            self.entry.fail(str(error), type(error))

    def from_frame(self, frame: Frame) -> Sheet:
        def column(heading: object, cells: Sequence[object]) -> Column:
            title = "" if heading is None else str(heading)
            places = zip(cells, frame.labels)
            return Column(self.entry.child(title), [self.entry.child(cell, str(label)) for cell, label in places])

        names, columns = column(frame.heading, frame.labels), [column(*own) for own in frame.columns]
        if not columns:
            return Sheet(names, [])
        first, cells = columns[0], frame.columns[0][1]
        if frame.is_series:
            if all(type(label) is int for label in frame.labels) and not any(map(self.is_value, cells)):
                return Sheet(first, [])
            if self._holds_priors(first):
                levels = [column(*level) for level in frame.levels if isinstance(level[0], str)]
                return self._with_priors(names, first, levels)
        title = first.heading.value
        can_name = title.lower() not in self.special and self.state(title) is None
        if frame.numbered and can_name and len(set(map(str, cells))) == len(cells):
            return Sheet(first, columns[1:])
        return Sheet(names, columns)

    def _with_priors(self, names: Column, series: Column, levels: list[Column]) -> Sheet:
        """The sheet for a Series of priors.

        `value_counts` gives counts or shares, under labels that hold the values of the columns it counted.
        """
        cells, counts = series.cells, [cell.value for cell in series.cells]
        whole = all(type(count) is int and count >= 0 for count in counts)
        if series.heading.value.lower() in COUNT_NAMES and whole and (total := sum(counts)) > 1:
            cells = [cell.child(Fraction(cell.value, total)) for cell in cells]
            self.notes.append(f"The prior of {self.entry.path} was read as counts, and scaled to sum to 1.")
        levels = [own for own in levels if own.heading.value.lower() not in ("", self.kind, *self.special)]
        headings = {own.heading.value for own in levels}
        return Sheet(names, [Column(self.entry.child("prior"), cells), *levels], headings, frozenset(headings))

    def _holds_priors(self, series: Column) -> bool:
        name, values = series.heading.value, [cell.value for cell in series.cells]
        if self.kind not in ("state", "type"):
            if not name:
                self.entry.fail(f"{self.kind}s have no prior; name the Series after its attribute: .rename('cost')")
            return False
        if PRIOR_NAMES.fullmatch(name):
            return True
        if all(isinstance(v, float | Fraction) and v >= 0 for v in values) and abs(sum(values) - 1) <= PRIOR_ROUNDING:
            self.entry.fail(
                f"the Series {brief(name)} sums to 1, so it may hold priors or an attribute; "
                "pass .rename('prior') or .to_frame()"
            )
        return False

    def members(self, sheet: Sheet) -> MemberTable:
        names, optional = sheet.names, set(sheet.optional)
        if len(names.cells) > limits.MEMBERS:
            self.entry.fail(f"a set is limited to {limits.MEMBERS:,} members; use fewer rows", LimitError)
        for cell in names.cells:
            if is_missing(cell.value) or cell.value == "":
                cell.fail(f"this row has no name; each {self.kind} needs one")
        title, columns = names.heading.value, self._by_heading(sheet.columns)
        if title.lower() in self.special:
            names.heading.fail(f"the first column must hold the {self.kind}s' names, and this is {brief(title)}")
        # Names that are numbers, as of a grid, are also values of the attribute that heads them.
        numeric = title not in ("", self.kind) and all(_is_number(cell.value) for cell in names.cells)
        if numeric and (title.isidentifier() or title.casefold() in _backticked(self.model)):
            columns = {title: names} | columns
            optional.add(title)
        by_state = self._priors_by_state(columns)
        attributes: dict[str, list[object]] = {}
        left_out: dict[str, str] = {}
        for heading, column in columns.items():
            if heading.lower() in self.special or heading in by_state:
                attributes[heading] = self._values(column)
            else:
                try:
                    attributes[heading] = self._attribute(column)
                except InputError as error:  # It does no harm unless a formula asks for the column.
                    left_out[heading] = str(error)
                    continue
            self.known.add(heading.casefold())
        if by_state:
            attributes["prior"] = [dict(zip(by_state, row)) for row in zip(*map(attributes.pop, by_state))]
        bodies = [{heading: own[at] for heading, own in attributes.items()} for at in range(len(names.cells))]
        members = Labelled([cell.value for cell in names.cells], bodies)
        return MemberTable(members, optional, left_out, sheet.yielding, tuple(self.notes))

    def _by_heading(self, columns: list[Column]) -> dict[str, Column]:
        found: dict[str, Column] = {}
        for column in columns:
            if not column.heading.value:
                column.heading.fail("a column has no heading; name it, or remove it")
            heading = column.heading
            if "\n" in heading.value:  # Spreadsheets wrap long ones.
                heading = heading.child(" ".join(heading.value.split()))
            if found.setdefault(heading.name(), column) is not column:
                column.heading.fail(f"two columns are headed {brief(column.heading.value)}")
        return found

    def _priors_by_state(self, columns: dict[str, Column]) -> list[str]:
        """The headings that name states, in a table of types with no `prior`. They hold the types' priors by state."""
        if self.states is None or Names(columns, "column").find("prior") is not None:
            return []
        places = {heading: place for heading in columns if (place := self.state(heading)) is not None}
        absent = [name for place, name in enumerate(self.states.names.names) if place not in places.values()]
        if places and absent:
            columns[next(iter(places))].heading.fail(
                f"columns headed by states give each type's chance in that state, and {brief(absent[0])} has none; "
                "add it or, if they are attributes, add a column 'prior'"
            )
        return list(places)

    def _attribute(self, column: Column) -> list[object]:
        """The values of a column, each of which a formula can use."""
        for cell in column.cells:
            if not is_empty(cell.value) and not self.is_value(cell.value):
                cell.fail(f"the column {brief(column.heading.value)} holds text, such as {brief(cell.value)}")
        values = self._values(column)
        for cell, value in zip(column.cells, values):
            try:
                if isinstance(value, str) and parse_range(value) is None:
                    parse(str(value))  # 1,200 is no text, but reads two ways.
            except InputError as error:
                cell.fail(str(error))
        return values

    def _values(self, column: Column) -> list[object]:
        for cell in column.cells:
            if is_empty(cell.value):
                cell.fail(f"the column {brief(column.heading.value)} has no value here; give one, or remove the row")
            if isinstance(cell.value, str) and ACCOUNTING.fullmatch(cell.value):
                cell.fail(f"the brackets in {brief(cell.value)} may mean a negative number; write it without them")
        values = [cell.value for cell in (column.numbers() if column.numbers else column.cells)]
        return [TRUTHS.get(str(value).lower(), value) if isinstance(value, str | bool) else value for value in values]
