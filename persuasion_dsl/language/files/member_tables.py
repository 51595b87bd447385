"""A named set given as a table: a row per member, and a column per attribute."""

from __future__ import annotations

from .. import limits
from ..entries import Block, Entry
from ..scope import Reader
from .spreadsheets import read_numbers, read_rows


def as_members(entry: Entry, kind: str, reader: Reader) -> Entry:
    """The entry itself or, if it is a table, the mapping from names to attributes that the table stands for."""
    if not (isinstance(entry.value, str) and entry.value.lower().endswith(".csv")):
        return entry
    path = reader.folder / entry.value

    def read() -> Block:
        found, delimiter = read_rows(path, limits.FILE_BYTES)
        header, *rows = found
        columns = {name: read_numbers(path, rows, at, delimiter) for at, name in enumerate(header.cells) if at}
        return Block(
            {row.cell(0): {name: own[at].value for name, own in columns.items()} for at, row in enumerate(rows)}
        )

    return entry.child(reader.inputs.file(entry, read))
