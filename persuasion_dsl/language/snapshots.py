"""A model's data as they were when it was first read, so that reading it again changes only the parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

from .entries import Entry
from .files.frames import Labelled, as_frame
from .python_functions import Record

Data = TypeVar("Data")


def snapshot(value: Any) -> Any:
    """A copy that later changes to the caller's lists, arrays, graphs and data frames cannot reach."""
    if isinstance(value, Labelled):
        return value
    if (labelled := as_frame(value)) is not None:
        return labelled
    if isinstance(value, Mapping):
        return {key: snapshot(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [snapshot(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype == object:
        return snapshot(value.tolist())
    if callable(value) or hasattr(value, "free_symbols") or not callable(getattr(value, "copy", None)):
        return value
    copy = value.copy()
    if hasattr(copy, "adj") and hasattr(copy, "is_directed"):  # NetworkX's copy shares the attributes' values.
        for attributes in (copy.graph, *copy.nodes.values(), *copy.edges.values()):
            attributes.update(snapshot(attributes))
    return copy


@dataclass
class Inputs:
    """What a model took from outside its own declaration: the contents of files, and the answers of functions."""

    files: dict[tuple[str, str], object] = field(default_factory=dict)
    functions: list[Record] = field(default_factory=list)

    def copy(self) -> Inputs:
        return Inputs(dict(self.files), list(self.functions))

    def file(self, entry: Entry, read: Callable[[], Data]) -> Data:
        """The result of `read` for the entry's file, which is read only once. Callers must not change it."""
        key = entry.path, str(entry.value)
        if key not in self.files:
            self.files[key] = read()
        return cast(Data, self.files[key])
