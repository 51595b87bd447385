"""Reading what callers say about a game by name: states, type profiles, actions, marginals and logs of types."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from . import limits
from .entries import Entry, Names, brief
from .files.delimiters import SNIFFED_ROWS
from .files.headers import find_header
from .files.spreadsheets import TableRow, read_rows
from .game import Game
from .named_sets import read_named_set
from .receivers import Profile
from .scope import Reader

COUNT_HEADINGS = ("count", "counts", "freq", "frequency", "n", "weight")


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


def read_type_log(game: Game, file: str | os.PathLike[str]) -> list[Profile]:
    """The type profiles in a CSV file that has a column of types for each receiver and a row for each round."""
    path, receivers = Path(file), Names([player.name for player in game.receivers], "receiver")
    types = Names({name for player in game.receivers for name in player.types}, "type")

    def recognised(cell: str) -> bool:
        return receivers.find(cell) is not None or types.find(cell) is not None

    def absent(row: TableRow) -> list[str]:
        owners = {receivers.find(cell) for cell in row.cells}
        return [name for receiver, name in enumerate(receivers.names) if receiver not in owners]

    rows, _ = read_rows(path, limits.LOG_BYTES, recognised)
    top = list(islice(rows, 2 * SNIFFED_ROWS))
    header, first_rows = find_header(top, lambda row, _: "title" if absent(row) else "header", recognised)
    if header is None:
        missing = min(map(absent, top), key=len, default=receivers.names)
        raise InputError(
            f"{path}: no column is headed {brief(missing[0])}; each receiver needs one, headed by its name"
        )
    owners = [receivers.find(cell) for cell in header.cells]
    for receiver, name in enumerate(receivers.names):
        if owners.count(receiver) > 1:
            raise InputError(f"{path}, line {header.line}: two columns are headed {brief(name)}")
    columns = [owners.index(receiver) for receiver in range(len(receivers.names))]
    for heading in header.cells:
        if heading.lower() in COUNT_HEADINGS and receivers.find(heading) is None:
            header.entry(path).warn(f"each row is one round; the column {brief(heading)} is not used")
    profiles: list[Profile] = []
    known: dict[tuple[str, ...], Profile] = {}
    for row in chain(first_rows, rows):
        names = tuple(map(row.cell, columns))
        if names not in known:
            try:
                if "" in names:
                    raise InputError(f"there is no type for {brief(receivers.names[names.index('')])}")
                known[names] = read_profile(game, names)
            except InputError as error:
                raise InputError(f"{path}, line {row.line} (round {len(profiles) + 1}): {error}") from None
        if any(row.cells[len(header.cells) :]):
            raise InputError(f"{path}, line {row.line}: this row has more cells than the header")
        profiles.append(known[names])
    if not profiles:
        raise InputError(f"{path}: there are no rows of types under the header")
    return profiles
