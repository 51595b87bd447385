"""An experiment that a user gives: the chance of each message in each state."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from .. import limits
from ..arrays import frozen
from ..entries import Entry, Names, brief
from ..game import Game
from ..scope import PRIOR_ROUNDING, RATIO, Reader
from .headers import find_header
from .spreadsheets import ROW_NUMBER_HEADING, Row, counts_rows, read_numbers, read_rows

STATE_HEADINGS = ("state", "states")

ExperimentLike = str | os.PathLike[str] | Mapping[str, object] | Mapping[float, object] | ArrayLike


class Experiment(NamedTuple):
    messages: tuple[str, ...]
    chances: Array  # [message, state], in fractions
    rational: bool


class _Table(NamedTuple):
    down: list[Entry]  # the rows' labels
    across: list[Entry]
    cells: Sequence[Sequence[Entry]]


def _as_numbers(name: str) -> tuple[str, ...] | None:
    """The values that name a member of a range, to as many digits as a spreadsheet keeps."""
    parts = name[1:-1].split(",") if name.startswith("(") and name.endswith(")") else [name.replace(",", ".")]
    if not all(RATIO.fullmatch(part.strip()) for part in parts):
        return None
    return tuple(f"{float(Fraction(part)):.12g}" for part in parts)


class _States:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = Names(names, "state")
        self._by_value: dict[tuple[str, ...], list[int]] = {}
        for place, name in enumerate(names):
            if (values := _as_numbers(name)) is not None:
                self._by_value.setdefault(values, []).append(place)

    def find(self, name: str) -> int | None:
        if (place := self.names.find(name)) is not None:
            return place
        places = self._by_value.get(_as_numbers(name) or (), [])
        return places[0] if len(places) == 1 else None

    def knows(self, name: object) -> bool:
        return self.find(str(name)) is not None

    def named_by(self, labels: Sequence[object]) -> bool:
        """Whether the labels are the states, once each."""
        places = {self.find(str(label)) for label in labels}
        return None not in places and len(places) == len(labels) == len(self.names.names)


def _label_column(header: Row, rows: Sequence[Row], columns: Sequence[int], states: _States) -> int:
    """The first, unless another names the states. Chances such as 0 and 1 could too, so then it needs a heading."""
    naming = [at for at in columns if states.named_by([row.cell(at) for row in rows])]
    headed = [at for at in naming if header.cell(at).casefold() in STATE_HEADINGS]
    worded = [at for at in naming if at == columns[0] or any(_as_numbers(row.cell(at)) is None for row in rows)]
    numbered = [at for at in naming if at == 1 and ROW_NUMBER_HEADING.fullmatch(header.cell(0))]
    return [*headed, *worded, *(numbered if counts_rows([row.cell(0) for row in rows]) else []), columns[0]][0]


def _from_file(path: Path, states: _States) -> _Table:
    found, delimiter = read_rows(path, limits.FILE_BYTES, states.knows)
    header, rows = find_header(list(found), lambda row, _: "header" if any(row.cells[1:]) else "title", states.knows)
    if header is None or not rows:
        Entry(None, file=str(path)).fail("expected a header that names the messages, and then a row per state")
    lines = [header, *rows]
    if states.named_by([row.cell(0) for row in lines]):
        header.entry(path).fail("the first row must be a header that names the messages, as in: state,low,high")
    width = max(len(row.cells) for row in lines)
    columns = [at for at in range(width) if any(row.cell(at) for row in (header, *rows))]
    labels = _label_column(header, rows, columns, states)
    if labels != 0 and ROW_NUMBER_HEADING.fullmatch(header.cell(0)) and counts_rows([row.cell(0) for row in rows]):
        columns.remove(0)
    columns.remove(labels)
    for at in columns:
        if not header.cell(at):
            row = next(row for row in rows if row.cell(at))
            row.entry(path).fail(f"{brief(row.cell(at))} is in column {at + 1}, which has no heading")
    # A blank is 0. If it was meant to be anything else, its state's chances will not sum to 1.
    filled = [Row(row.line, [row.cell(at) or "0" for at in range(width)]) for row in rows]
    cells = list(zip(*(read_numbers(path, filled, at, delimiter, "chance") for at in columns)))
    down = [row.entry(path, row.cell(labels)) for row in rows]
    return _Table(down, [header.entry(path, header.cell(at)) for at in columns], cells)


def _from_python(root: Entry, states: _States) -> _Table:
    def label(name: object) -> Entry:
        return root.child(str(name))

    if hasattr(root.value, "columns") and hasattr(root.value, "index"):
        frame = root.value
        if len(frame.columns) and states.named_by(list(frame.iloc[:, 0])):
            labelled = states.named_by(list(frame.index)) or states.named_by(list(frame.columns))
            if str(frame.columns[0]).casefold() in STATE_HEADINGS or not labelled:
                frame = frame.set_index(frame.columns[0])
        rows = zip(frame.index, frame.to_numpy(object).tolist())
        cells = [[root.child(cell, f"{name}.{at}") for at, cell in zip(frame.columns, row)] for name, row in rows]
        return _Table(list(map(label, frame.index)), list(map(label, frame.columns)), cells)
    if root.is_mapping:
        down, bodies = list(map(label, root.value)), [root.child(row, str(key)) for key, row in root.value.items()]
    else:
        bodies = root.items("rows of chances, one per state", len(states.names.names))
        down = list(map(label, states.names.names))
    if not bodies:
        root.fail("there must be a row for each state")
    if bodies[0].is_mapping:
        keyed = [{key.name(): cell for key, cell in body.pairs("messages to chances")} for body in bodies]
        names = list(dict.fromkeys(name for row in keyed for name in row))
        cells = [[row.get(name, root.child(0)) for name in names] for row in keyed]
        return _Table(down, list(map(label, names)), cells)
    count = len(bodies[0].items("chances, one per message"))
    cells = [body.items("chances, one per message", count) for body in bodies]
    return _Table(down, [label(place + 1) for place in range(count)], cells)


def _rows_by_state(root: Entry, labels: Sequence[Entry], states: _States) -> list[int]:
    rows: dict[int, int] = {}
    for row, label in enumerate(labels):
        if not label.value:
            label.fail("this row has numbers or text, but names no state")
        if (state := states.find(label.name())) is None:
            label.fail(states.names.unknown(label.name()))
        if rows.setdefault(state, row) != row:
            label.fail(f"the state {brief(states.names.names[state])} is given twice")
    for state, name in enumerate(states.names.names):
        if state not in rows:
            root.fail(f"the state {brief(name)} has no row")
    return [rows[state] for state in range(len(rows))]


def _message_names(labels: Sequence[Entry]) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for label in labels:
        if label.name() in names:
            label.fail(f"the message {brief(label.name())} is given twice")
        names[label.name()] = None
    return tuple(names)


def _chance(reader: Reader, cell: Entry, message: str) -> Fraction:
    try:
        chance = reader.number(cell)
    except InputError as error:  # A column of notes counts as a message too.
        raise type(error)(f"{error} (for the chance of the message {brief(message)})") from None
    if chance < 0:
        cell.fail(f"a chance cannot be negative, and this is {float(chance):g}")
    return chance


def read_experiment(game: Game, given: ExperimentLike) -> Experiment:
    """A table with the states across the top is turned round, unless its rows are named after the states too."""
    states, reader = _States(game.states), Reader()
    reader.parameters.update(game.parameters)
    if isinstance(given, str | os.PathLike):
        root, table = Entry(None, file=str(given)), _from_file(Path(given), states)
    else:
        table = _from_python(root := Entry(given, "experiment"), states)
    down, across = ([label.value for label in labels] for labels in (table.down, table.across))
    if states.named_by(across) and not states.named_by(down):
        table = _Table(table.across, table.down, list(zip(*table.cells)))
    if not table.across:
        root.fail("there must be at least one message")
    if len(table.down) * len(table.across) > limits.VALUES:
        root.fail(f"an experiment is limited to {limits.VALUES:,} chances; merge some messages", LimitError)
    order, messages = _rows_by_state(root, table.down, states), _message_names(table.across)
    chances = frozen([[_chance(reader, *each) for each in zip(table.cells[row], messages)] for row in order])
    totals = chances.sum(axis=1)
    for name, row, total in zip(game.states, order, totals):
        complaint = f"the chances in the state {brief(name)} sum to {float(total):.12g}"
        if abs(total - 1) > PRIOR_ROUNDING:
            turned = (abs(chances.sum(axis=0) - 1) <= PRIOR_ROUNDING).all()
            hint = "; each message's do, so the table may be transposed, or hold posteriors" if turned else ""
            table.down[row].fail(f"{complaint}, not 1{hint}")
        if abs(total - 1) > 1e-12:
            table.down[row].warn(f"{complaint}; they were scaled to sum to 1")
    return Experiment(messages, frozen(chances.T / totals), not reader.arithmetic.rounded)
