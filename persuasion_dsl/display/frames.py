"""Tidy tables as pandas DataFrames. pandas is an extra, so it is imported only here, and only when asked for."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import TYPE_CHECKING

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

if TYPE_CHECKING:
    from pandas import DataFrame

Columns = dict[str, Array | Sequence[object]]


class MissingExtra(InputError, ImportError):
    """An optional package is needed and is not installed."""


def data_frame(columns: Mapping[str, Array | Sequence[object]]) -> DataFrame:
    """A DataFrame of the columns. Raises MissingExtra if pandas is not installed."""
    try:
        import pandas
    except ImportError:
        raise MissingExtra("to_frame needs pandas: pip install pandas") from None
    return pandas.DataFrame(columns)


def free_heading(name: str, kind: str, taken: Container[str]) -> str:
    """A heading that is not yet taken: the user's own name, with `kind` in front if that is needed."""
    while name in taken:
        name = f"{kind} {name}"
    return name
