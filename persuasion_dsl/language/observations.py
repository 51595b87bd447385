"""Reading what callers say about a game by name: states, type profiles, actions, marginals and logs."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from . import limits
from .entries import Entry, Names, brief
from .files.delimiters import SNIFFED_ROWS, find_delimiter
from .files.frames import frame_columns, is_missing
from .files.headers import find_header
from .files.spreadsheets import read_table_text, split_rows
from .game import Game
from .named_sets import read_named_set
from .receivers import Profile
from .scope import Reader

COUNT_HEADINGS = ("count", "counts", "freq", "frequency", "n", "weight")
MESSAGE = "message"  # the heading of a log's messages
ROWS_BETWEEN_REPORTS = 20_000

Cells = tuple[str, ...]
LogLike = str | os.PathLike[str] | ArrayLike  # a path or a DataFrame
Progress = Callable[[int, int], None]


class _Log(NamedTuple):
    """The columns of a log that are used, row by row."""

    name: str
    unit: str  # what a position counts: a file's lines, or a DataFrame's rows
    length: int  # the last position
    rows: Iterator[tuple[int, Cells]]  # each with its position


def position(names: Sequence[str], name: object, kind: str) -> int:
    """Where a name stands among `names`. `kind` says what they are, for the error if it is unknown."""
    return names.index(name) if name in names else Names(names, kind).index(str(name))


def per_receiver(game: Game, given: object, what: str) -> list[object]:
    """One value for each receiver, from a mapping by name, a sequence in order, or the only receiver's value."""
    names = [player.name for player in game.receivers]
    if isinstance(given, Mapping):
        if list(given) == names:
            return list(given.values())
        found = Entry(given, what).keyed(Names(names, "receiver"), complete=True)
        return [found[receiver].value for receiver in range(len(names))]
    values = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    if len(values) != len(names):
        raise InputError(f"{what}: expected one for each of the {len(names)} receivers, found {len(values)}")
    return values


def read_profile(game: Game, types: object) -> Profile:
    """A type profile as indices, from the types' names in any form that `per_receiver` takes."""
    given = per_receiver(game, types, "types")
    profile = tuple(position(player.types, name, "type") for player, name in zip(game.receivers, given))
    if game.profiles is not None and profile not in game.profiles:
        raise InputError(f"the types {', '.join(map(str, given))} are not among the model's profiles")
    return profile


def type_names(game: Game, profile: Iterable[int]) -> list[str]:
    return [player.types[type_] for player, type_ in zip(game.receivers, profile)]


def action_names(game: Game, actions: Iterable[int]) -> list[str]:
    return [player.actions[action] for player, action in zip(game.receivers, actions)]


def read_marginals(game: Game, marginals: object) -> Array:
    """Each receiver's action probabilities, as fractions [receiver, state, action] padded with zeros."""
    reader = Reader()
    states = read_named_set(reader, Entry(game.states), "state")
    probabilities = np.full(
        (len(game.receivers), len(game.states), max(len(p.actions) for p in game.receivers)), Fraction(0)
    )
    for player, given, own in zip(game.receivers, per_receiver(game, marginals, "marginals"), probabilities):
        for entry, row in zip(reader.per_state(Entry(given, f"marginals.{player.name}"), states), own):
            if entry.is_mapping:
                found = entry.keyed(Names(player.actions, "action"), complete=False)
                row[list(found)] = [reader.number(part) for part in found.values()]
            elif len(player.actions) == 2:
                row[:2] = 1 - reader.number(entry), reader.number(entry)
            else:
                entry.fail("with more than two actions, give a mapping from actions to chances")
            if row.min() < 0 or abs(row.sum() - 1) > GAP:
                entry.fail("chances must lie between 0 and 1 and sum to 1")
            row /= row.sum()
    return probabilities


def _log_columns(place: str, headings: Sequence[str], wanted: Names) -> list[int]:
    """Where each wanted column is, among headings that include them all."""
    owners = [wanted.find(heading) for heading in headings]
    for owner, name in enumerate(wanted.names):
        if owners.count(owner) > 1:
            raise InputError(f"{place}: two columns are headed {brief(name)}")
    for heading, found in zip(headings, owners):
        if heading.lower() in COUNT_HEADINGS and found is None:
            Entry(None, file=place).warn(f"each row is one round; the column {brief(heading)} is not used")
    return [owners.index(owner) for owner in range(len(wanted.names))]


def _absent(headings: Sequence[str], wanted: Names) -> list[str]:
    owners = set(map(wanted.find, headings))
    return [name for owner, name in enumerate(wanted.names) if owner not in owners]


def _no_column(place: object, name: str, wanted: Names) -> InputError:
    """The error for a missing column. Only logs of actions have a column that is no receiver's, and it comes first."""
    if wanted.kind == "column" and name == MESSAGE:
        return InputError(f"{place}: no column is headed {MESSAGE!r}; it must say which message was sent in each round")
    return InputError(f"{place}: no column is headed {brief(name)}; each receiver needs one, headed by its name")


def _file_log(path: Path, wanted: Names, values: Names) -> _Log:
    """The wanted columns of a table file. `values` are the names in their cells, which help to find the header."""

    def recognised(cell: str) -> bool:
        return wanted.find(cell) is not None or values.find(cell) is not None

    text, delimiter = read_table_text(path, limits.LOG_BYTES)
    rows = split_rows(path, text, delimiter or find_delimiter(text, recognised), recognised)
    top = list(islice(rows, 2 * SNIFFED_ROWS))
    header, first_rows = find_header(
        top, lambda row, _: "title" if _absent(row.cells, wanted) else "header", recognised
    )
    if header is None:
        missing = min((_absent(row.cells, wanted) for row in top), key=len, default=wanted.names)
        raise _no_column(path, missing[0], wanted)
    columns, width = _log_columns(f"{path}, line {header.line}", header.cells, wanted), len(header.cells)

    def body() -> Iterator[tuple[int, Cells]]:
        for row in chain(first_rows, rows):
            if any(row.cells[width:]):
                raise InputError(f"{path}, line {row.line}: this row has more cells than the header")
            yield row.line, tuple(map(row.cell, columns))

    return _Log(str(path), "line", text.count("\n") + (not text.endswith("\n")), body())


def _frame_log(frame: object, wanted: Names) -> _Log:
    if (columns := frame_columns(frame, lambda heading: wanted.find(heading) is not None)) is None:
        raise InputError(f"the log must be the path of a CSV file, or a DataFrame, not {type(frame).__name__}")
    headings = [str(heading) for heading, _ in columns]
    if missing := _absent(headings, wanted):
        raise _no_column("log", missing[0], wanted)
    kept = [columns[at][1] for at in _log_columns("log", headings, wanted)]
    return _Log("log", "row", len(kept[0]), enumerate(zip(*(map(_cell_name, cells) for cells in kept)), 1))


def _cell_name(cell: object) -> str:
    """A DataFrame's cell as a name. One gap turns a column of whole numbers into floats."""
    if isinstance(cell, str):
        return cell.strip()
    return "" if is_missing(cell) else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _rounds(log: _Log, read: Callable[[Cells], Profile], what: str, progress: Progress | None) -> Iterator[Profile]:
    """Each row of a log, as indices. `read` is called once for each distinct row."""
    known: dict[Cells, Profile] = {}
    for number, (line, names) in enumerate(log.rows, 1):
        if names not in known:
            try:
                known[names] = read(names)
            except InputError as error:
                raise InputError(f"{log.name}, {log.unit} {line} (round {number}): {error}") from None
        if progress and not number % ROWS_BETWEEN_REPORTS and line < log.length:
            progress(line, log.length)
        yield known[names]
    if not known:
        raise InputError(f"{log.name}: there are no rows of {what} under the header")
    if progress and log.length > ROWS_BETWEEN_REPORTS:
        progress(log.length, log.length)


def read_type_log(game: Game, file: str | os.PathLike[str]) -> list[Profile]:
    """The type profiles in a CSV file that has a column of types for each receiver and a row for each round."""
    receivers = Names([player.name for player in game.receivers], "receiver")
    types = Names({name for player in game.receivers for name in player.types}, "type")

    def read(names: Cells) -> Profile:
        if "" in names:
            raise InputError(f"there is no type for {brief(receivers.names[names.index('')])}")
        return read_profile(game, names)

    return list(_rounds(_file_log(Path(file), receivers, types), read, "types", None))


def read_action_log(
    game: Game, log: LogLike, messages: Sequence[str], progress: Progress | None = None
) -> Counter[tuple[int, ...]]:
    """How often each (message, an action for each receiver) occurs in a log with a row for each round."""
    if any(player.name == MESSAGE for player in game.receivers):
        raise InputError(f"a log's column {MESSAGE!r} holds the messages, so no receiver may have that name; rename it")
    wanted = Names([MESSAGE, *(player.name for player in game.receivers)], "column")
    choices = [Names(messages, "message"), *(Names(player.actions, "action") for player in game.receivers)]

    def read(names: Cells) -> tuple[int, ...]:
        if "" in names:
            at = names.index("")
            raise InputError(f"there is no action for {brief(wanted.names[at])}" if at else "there is no message")
        return tuple(map(Names.index, choices, names))

    if isinstance(log, str | os.PathLike):
        table = _file_log(Path(log), wanted, Names({name for own in choices for name in own.names}, "name"))
    else:
        table = _frame_log(log, wanted)
    return Counter(_rounds(table, read, "actions", progress))
