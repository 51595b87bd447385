"""Copies of pandas' Series and DataFrames as mappings by label. pandas itself is never imported."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pandas import Index, Series


@dataclass(eq=False)
class Labelled(Mapping[object, object]):
    """A mapping that keeps a repeated label, so that its reader can refuse it."""

    labels: Sequence[object]
    cells: Sequence[object]

    def __getitem__(self, label: object) -> object:
        return dict(self.items())[label]

    def __iter__(self) -> Iterator[object]:
        return iter(self.labels)

    def __len__(self) -> int:
        return len(self.labels)

    def items(self) -> Any:
        return list(zip(self.labels, self.cells))


@dataclass(eq=False)
class Frame(Labelled):
    """Row label -> value or, for a DataFrame, row label -> column label -> value."""

    columns: Sequence[tuple[object, Sequence[object]]]
    heading: object  # of the row labels
    numbered: bool  # whether those are just pandas' count of the rows
    is_series: bool


def _cells(column: Series | Index) -> list[object]:
    # Through text, since a float32's 0.3 would widen to 0.30000001.
    single = str(column.dtype).lower() in ("float32", "float16")
    return [
        math.nan if missing else float(str(np.float32(cell))) if single else cell
        for cell, missing in zip(column.tolist(), column.isna())
    ]


def _labels(index: Index) -> list[object]:
    if index.nlevels > 1:
        return [f"({', '.join(map(str, label))})" for label in index]
    return [label if type(label) in (int, float) else str(label) for label in _cells(index)]


def from_pandas(value: Any) -> Frame | list[object] | None:
    """None for anything that is not from pandas."""
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(value, pandas.Index | pandas.api.extensions.ExtensionArray):
        return _labels(value if isinstance(value, pandas.Index) else pandas.Index(value))
    if pandas is None or not isinstance(value, pandas.Series | pandas.DataFrame):
        return None
    index, labels, heading = value.index, _labels(value.index), value.index.name
    numbered = heading is None and isinstance(index, pandas.RangeIndex) and labels == list(range(len(labels)))
    if isinstance(value, pandas.Series):
        cells = _cells(value)
        return Frame(labels, cells, [(value.name, cells)], heading, numbered, is_series=True)
    columns = [(name, _cells(value.iloc[:, at])) for at, name in enumerate(_labels(value.columns))]
    # Filtering and sorting leave row numbers that no longer count from 0.
    if heading is None and index.dtype.kind in "iu" and columns and _holds_names(columns[0][1]):
        (heading, labels), columns, numbered = columns[0], columns[1:], False
    names = [name for name, _ in columns]
    rows = [Labelled(names, [own[at] for _, own in columns]) for at in range(len(labels))]
    return Frame(labels, rows, columns, heading, numbered, is_series=False)


def is_missing(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def _holds_names(cells: Sequence[object]) -> bool:
    return all(isinstance(cell, str) or is_missing(cell) for cell in cells)
