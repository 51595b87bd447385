"""An experiment that a user gives: the probability of each message in each state."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SUM_ROUNDING

from .. import limits
from ..arrays import frozen
from ..entries import Entry, Names, brief
from ..game import Game
from ..scope import PRIOR_ROUNDING, RATIO, Reader
from .cells import is_empty, is_value, listed_columns
from .frames import Frame, as_frame
from .headers import find_header
from .spreadsheets import ROW_NUMBER_HEADING, TableRow, counts_rows, read_numbers, read_rows

STATE_HEADINGS = ("state", "states")
TOTAL_HEADINGS = ("total", "totals", "grand total", "sum")
MARGIN_HEADINGS = (*TOTAL_HEADINGS, "all")  # pandas' word, which could also be a message

ExperimentLike = str | os.PathLike[str] | Mapping[str, object] | Mapping[float, object] | ArrayLike


class Experiment(NamedTuple):
    """An experiment as read. `rational` is False if some formula in it had to be rounded."""

    messages: tuple[str, ...]
    probabilities: Array  # [message, state], in fractions
    rational: bool
    notes: tuple[str, ...] = ()


class _LabelledCells(NamedTuple):
    """A table's cells and the labels on both sides, before it is known which side has the states."""

    down: list[Entry]  # the rows' labels
    across: list[Entry]
    cells: Sequence[Sequence[Entry]]
    unused: Sequence[str] = ()  # the headings of columns that were left out


def _are_remarks(cells: Iterable[object], parameters: Collection[str]) -> bool:
    """Whether a column has text or gaps, and no probability. Blanks alone are a message that is never sent."""
    filled = [cell for cell in cells if not isinstance(cell, str) or cell]
    return bool(filled) and all(is_empty(cell) or not is_value(cell, parameters) for cell in filled)


def _as_numbers(name: str) -> tuple[str, ...] | None:
    """The values that name a member of a range, to as many digits as a spreadsheet keeps."""
    parts = name[1:-1].split(",") if name.startswith("(") and name.endswith(")") else [name.replace(",", ".")]
    if not all(RATIO.fullmatch(part.strip()) for part in parts):
        return None
    return tuple(f"{float(Fraction(part)):.12g}" for part in parts)


class _States:
    """Looks states up by name or, for members of a range, by value."""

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


def _label_column(header: TableRow, rows: Sequence[TableRow], columns: Sequence[int], states: _States) -> int:
    """The column of the rows' labels: the first, unless another names the states.

    Probabilities such as 0 and 1 could name states too, so such a column needs a heading.
    """
    naming = [at for at in columns if states.named_by([row.cell(at) for row in rows])]
    headed = [at for at in naming if header.cell(at).casefold() in STATE_HEADINGS]
    worded = [at for at in naming if at == columns[0] or any(_as_numbers(row.cell(at)) is None for row in rows)]
    numbered = [at for at in naming if at == 1 and ROW_NUMBER_HEADING.fullmatch(header.cell(0))]
    return [*headed, *worded, *(numbered if counts_rows([row.cell(0) for row in rows]) else []), columns[0]][0]


def _from_file(path: Path, states: _States, parameters: Collection[str]) -> _LabelledCells:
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
    remarks = [at for at in columns if _are_remarks((row.cell(at) for row in rows), parameters)]
    columns = [at for at in columns if at not in remarks]
    # A blank is 0. If it was meant to be anything else, its state's probabilities will not sum to 1.
    filled = [TableRow(row.line, [row.cell(at) or "0" for at in range(width)]) for row in rows]
    cells = list(zip(*(read_numbers(path, filled, at, delimiter, "chance") for at in columns)))
    down = [row.entry(path, row.cell(labels)) for row in rows]
    return _LabelledCells(
        down, [header.entry(path, header.cell(at)) for at in columns], cells, [header.cell(at) for at in remarks]
    )


def _from_frame(root: Entry, frame: Frame, states: _States, parameters: Collection[str]) -> _LabelledCells:
    down, columns = frame.labels, frame.columns
    if frame.is_series and len(frame.levels) == 2:  # as from value_counts, which leaves out what never occurs
        rows: dict[object, dict[object, object]] = {}
        for row, column, cell in zip(frame.levels[0][1], frame.levels[1][1], frame.cells):
            if column in rows.setdefault(row, {}):
                root.fail(f"({row}, {column}) is given twice")
            rows[row][column] = cell
        return _from_python(root.child(rows), states)
    if frame.is_series:
        root.fail("a Series needs two levels of labels, the state and the message")
    if columns and states.named_by(columns[0][1]):
        labelled = states.named_by(down) or states.named_by([heading for heading, _ in columns])
        if str(columns[0][0]).casefold() in STATE_HEADINGS or not labelled:
            (_, down), *columns = columns
    remarks = [str(heading) for heading, own in columns if _are_remarks(own, parameters)]
    columns = [(heading, own) for heading, own in columns if not _are_remarks(own, parameters)]
    cells = [[root.child(own[at], f"{name}.{heading}") for heading, own in columns] for at, name in enumerate(down)]
    across = [root.child(str(heading)) for heading, _ in columns]
    return _LabelledCells([root.child(str(name)) for name in down], across, cells, remarks)


def _from_python(root: Entry, states: _States) -> _LabelledCells:
    def label(name: object) -> Entry:
        return root.child(str(name))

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
        return _LabelledCells(down, list(map(label, names)), cells)
    count = len(bodies[0].items("chances, one per message"))
    cells = [body.items("chances, one per message", count) for body in bodies]
    return _LabelledCells(down, [label(place + 1) for place in range(count)], cells)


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


def _probability(reader: Reader, cell: Entry, message: str) -> Fraction:
    try:
        probability = reader.number(cell)
    except InputError as error:  # A column of notes counts as a message too.
        raise type(error)(f"{error} (for the chance of the message {brief(message)})") from None
    if probability < 0:
        cell.fail(f"a chance cannot be negative, and this is {float(probability):g}")
    return probability


def _without_margin_of_states(table: _LabelledCells, states: _States, reader: Reader) -> _LabelledCells:
    """The table without a last row or column that only adds up the states."""

    def is_margin(labels: Sequence[Entry]) -> bool:
        names = [str(label.value) for label in labels]
        return len(names) > 1 and names[-1].casefold() in MARGIN_HEADINGS and states.named_by(names[:-1])

    down = [label.value for label in table.down]
    if is_margin(table.across) and not is_margin(table.down) and not states.named_by(down):
        table = _turned(table)
    if not is_margin(table.down) or not table.across:
        return table
    for message, (*cells, margin) in zip(table.across, zip(*table.cells)):
        total = sum(_probability(reader, cell, message.value) for cell in cells)
        if abs(_probability(reader, margin, message.value) - total) > PRIOR_ROUNDING:
            margin.fail(f"{brief(table.down[-1].value)} is no state, nor the sum of the states, {float(total):g}")
    return table._replace(down=table.down[:-1], cells=table.cells[:-1])


def _turned(table: _LabelledCells) -> _LabelledCells:
    return _LabelledCells(table.across, table.down, list(zip(*table.cells)), table.unused)


def _are_probabilities(cells: Array) -> bool:
    return bool((abs(cells.sum(axis=1) - 1) <= PRIOR_ROUNDING).all())


def _total_column(labels: Sequence[Entry], cells: Array) -> int | None:
    """The column of [state, message] that is headed as a total, and adds up the others."""
    if _are_probabilities(cells):
        return None
    totals = cells.sum(axis=1)
    for at, label in enumerate(labels):
        adds_up = (abs(2 * cells[:, at] - totals) <= PRIOR_ROUNDING).all()
        if adds_up and label.name().casefold() in MARGIN_HEADINGS:
            return at
        if label.name().casefold() in TOTAL_HEADINGS:
            label.fail(f"{brief(label.name())} is not the sum of the other messages; mend it, or remove it")
        if adds_up and len(labels) > 2 and not any(own.name().casefold() in MARGIN_HEADINGS for own in labels):
            label.warn(f"{brief(label.name())} is the sum of the other messages; if it is none itself, head it 'total'")
    return None


def _check_sums(states: Sequence[str], labels: Sequence[Entry], cells: Array, are_counts: bool) -> None:
    for name, label, total in zip(states, labels, cells.sum(axis=1)):
        complaint = f"the chances in the state {brief(name)} sum to {float(total):.12g}"
        if are_counts and total:
            continue
        if abs(total - 1) > PRIOR_ROUNDING:
            hint = "; each message's do, so the table may be transposed, or hold posteriors"
            label.fail(f"{complaint}, not 1{hint if _are_probabilities(cells.T) else ''}")
        if abs(total - 1) > SUM_ROUNDING:
            label.warn(f"{complaint}; they were scaled to sum to 1")


def _read_table(given: ExperimentLike, states: _States, parameters: Collection[str]) -> tuple[Entry, _LabelledCells]:
    if isinstance(given, str | os.PathLike):
        return Entry(None, file=str(given)), _from_file(Path(given), states, parameters)
    root = Entry(given, "experiment")
    if isinstance(frame := as_frame(given), Frame):
        return root, _from_frame(root, frame, states, parameters)
    return root, _from_python(root, states)


def read_experiment(game: Game, given: ExperimentLike) -> Experiment:
    """Read an experiment from a file, a DataFrame, a mapping or an array.

    A table with the states across the top is transposed, unless its rows are named after the states too.
    Whole numbers are counts, which are scaled in each state.
    """
    states, reader = _States(game.states), Reader()
    reader.parameters.update(game.parameters)
    root, table = _read_table(given, states, {name.casefold() for name in game.parameters})
    table = _without_margin_of_states(table, states, reader)
    down, across = ([label.value for label in labels] for labels in (table.down, table.across))
    if states.named_by(across) and not states.named_by(down):
        table = _turned(table)
    if not table.across:
        reason = f", and {listed_columns(table.unused)} cannot be read as chances" if table.unused else ""
        root.fail(f"there must be at least one message{reason}")
    if len(table.down) * len(table.across) > limits.VALUES:
        root.fail(f"an experiment is limited to {limits.VALUES:,} chances; merge some messages", LimitError)
    order, messages = _rows_by_state(root, table.down, states), _message_names(table.across)
    cells = frozen([[_probability(reader, *each) for each in zip(table.cells[row], messages)] for row in order])
    unused = list(table.unused)
    if (at := _total_column(table.across, cells)) is not None:
        unused.insert(0, messages[at])
        messages, cells = messages[:at] + messages[at + 1 :], np.delete(cells, at, axis=1)
    if unused:
        root.warn(f"no message was read from {listed_columns(unused)}")
    are_counts = not _are_probabilities(cells) and all(cell.denominator == 1 for cell in cells.flat)
    _check_sums(game.states, [table.down[row] for row in order], cells, are_counts)
    notes = ("The experiment's whole numbers were read as counts, and scaled in each state.",) if are_counts else ()
    return Experiment(messages, frozen(cells.T / cells.sum(axis=1)), not reader.arithmetic.rounded, notes)
