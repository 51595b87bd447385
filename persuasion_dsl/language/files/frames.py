"""Copies of the Series and DataFrames of pandas and polars as mappings by label. Neither is ever imported."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pandas import Index, Series

Headed = tuple[object, Sequence[object]]  # a column under its heading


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
    """A copy of a Series, as row label -> value, or of a DataFrame, as row label -> column label -> value."""

    columns: Sequence[Headed]
    heading: object  # of the row labels
    numbered: bool  # whether those are just pandas' count of the rows
    is_series: bool
    levels: Sequence[Headed] = ()  # the parts of the row labels, if they have several


def _plain(cells: Sequence[object], dtype: object) -> list[object]:
    # Through text, since a float32's 0.3 would widen to 0.30000001.
    single = str(dtype).lower() in ("float32", "float16")
    return [math.nan if cell is None else float(str(np.array(cell, np.float32))) if single else cell for cell in cells]


def _cells(column: Series | Index) -> list[object]:
    return _plain([None if missing else cell for cell, missing in zip(column.tolist(), column.isna())], column.dtype)


def _labels(index: Index) -> list[object]:
    if index.nlevels > 1:
        return [f"({', '.join(map(str, label))})" for label in index]
    # DataFrame.value_counts gives a MultiIndex even for one column.
    return [label if type(label) in (int, float) else str(label) for label in _cells(index.get_level_values(0))]


def as_frame(value: Any) -> Frame | list[object] | None:
    """A copy of an object of pandas or polars: a Frame, or a list if it has no labels. None for any other value."""
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if polars is not None and isinstance(value, polars.Series):
        return _plain(value.to_list(), value.dtype)
    if polars is not None and isinstance(value, polars.DataFrame):
        columns = [(own.name, _plain(own.to_list(), own.dtype)) for own in value.get_columns()]
        return _table(Frame(list(range(value.height)), [], columns, None, numbered=True, is_series=False), True)
    if pandas is not None and isinstance(value, pandas.Index | pandas.api.extensions.ExtensionArray):
        return _labels(value if isinstance(value, pandas.Index) else pandas.Index(value))
    if pandas is None or not isinstance(value, pandas.Series | pandas.DataFrame):
        return None
    index, labels = value.index, _labels(value.index)
    heading = index.names[0] if index.nlevels == 1 else None
    levels = [(name, _cells(index.get_level_values(at))) for at, name in enumerate(index.names) if index.nlevels > 1]
    numbered = heading is None and isinstance(index, pandas.RangeIndex) and labels == list(range(len(labels)))
    if isinstance(value, pandas.Series):
        cells = _cells(value)
        return Frame(labels, cells, [(value.name, cells)], heading, numbered, True, levels)
    headed = [(name, _cells(value.iloc[:, at])) for at, name in enumerate(_labels(value.columns))]
    # Filtering and sorting leave row numbers that no longer count from 0.
    row_numbers = heading is None and index.dtype.kind in "iu"
    return _table(Frame(labels, [], headed, heading, numbered, False, levels), row_numbers)


def frame_columns(value: Any, wanted: Callable[[str], bool]) -> list[Headed] | None:
    """A long DataFrame's columns, with cells only under the `wanted` headings. None for any other value."""
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if polars is not None and isinstance(value, polars.DataFrame):
        return [(own.name, _plain(own.to_list(), own.dtype) if wanted(own.name) else []) for own in value.get_columns()]
    if pandas is None or not isinstance(value, pandas.DataFrame):
        return None
    columns = list(value.items())
    levels = [name for name in value.index.names if name is not None and name not in value.columns]
    columns += [(name, value.index.get_level_values(name)) for name in levels]
    return [(name, _cells(own) if wanted(str(name)) else []) for name, own in columns]


def _table(frame: Frame, row_numbers: bool) -> Frame:
    """The frame with its rows filled in. Under row numbers, a first column of text holds the labels."""
    if row_numbers and frame.columns and _holds_names(frame.columns[0][1]):
        (heading, labels), *columns = frame.columns
        frame = replace(frame, heading=heading, labels=labels, columns=columns, numbered=False)
    names = [name for name, _ in frame.columns]
    rows = [Labelled(names, [own[at] for _, own in frame.columns]) for at in range(len(frame.labels))]
    return replace(frame, cells=rows)


def is_missing(cell: object) -> bool:
    """Whether a cell is None or NaN."""
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def _holds_names(cells: Sequence[object]) -> bool:
    return all(isinstance(cell, str) or is_missing(cell) for cell in cells)
