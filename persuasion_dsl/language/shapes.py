"""What a declaration in Python may be made of. docs/language.md says which shape means what.

Type checkers infer `object` for the items of a mixed container such as {"no": 0, "yes": [1, -1]}, so items are left
open here, and are checked when the game is read.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, SupportsFloat

from persuasion_solvers.problem import Array


class Graph(Protocol):
    """A graph of NetworkX or igraph."""

    def is_directed(self) -> bool: ...


class Tabular(Protocol):
    """A Series or a DataFrame of pandas or polars."""

    def to_numpy(self) -> object: ...


# Text, a number, a SymPy expression (which has `__float__`), or a function whose arguments are filled in by name.
FormulaLike = str | SupportsFloat | Callable[..., object]
Listed = Sequence[object] | Array
Keyed = Mapping[Any, object]  # A mapping's key type is invariant, and names may be text or numbers.
# Names, names to priors, names to attributes, a table or its path, or the nodes of a graph.
Members = Listed | Keyed | Tabular | str | os.PathLike[str] | Graph
Values = FormulaLike | Listed | Keyed | Tabular  # one formula for all, or a value for each in order or by name
Edges = Listed | Tabular | str | os.PathLike[str] | Graph

# oracle(state, weights) -> the names of the receivers in a set R that maximises f(R) + the sum of R's weights.
Oracle = Callable[[str, dict[str, float]], Iterable[str]]
