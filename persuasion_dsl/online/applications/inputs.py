"""Reading the names and numbers that describe an application."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from persuasion_solvers.problem import Array

from ...language.entries import Entry, Names
from ...language.named_sets import read_named_set
from ...language.scope import Reader

Numbers = Sequence[float] | Mapping[str, float] | Array  # one per name: in order, or by name


def numbers_by_name(entry: Entry, names: Names) -> Array:
    """One number per name, from a list in order or a mapping."""
    count, reader = len(names.names), Reader()
    if entry.is_mapping:
        parts = entry.keyed(names, complete=True)
    else:
        parts = dict(enumerate(entry.items(f"{names.kind}s' values", count)))
    return np.array([float(reader.number(parts[place])) for place in range(count)])


def distinct_names(names: Sequence[str], kind: str) -> Names:
    """Read the names of the items or the targets, refusing repeats."""
    return read_named_set(Reader(), Entry(list(names), f"{kind}s"), kind).names
