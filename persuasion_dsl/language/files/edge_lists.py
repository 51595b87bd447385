"""A network's edges, from rows, a DataFrame, a file, or a graph of NetworkX or igraph."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from persuasion_solvers.errors import InputError

from ..entries import Entry, Names, brief
from .edge_tables import read_edge_table
from .frames import Frame
from .graphs import GRAPH_READERS, NETWORKX_NAMES, Edge, Edges, as_networkx, from_graph, read_graph, receiver_name

if TYPE_CHECKING:
    from networkx import Graph

# Years, dates as 20240131, and seconds to nanoseconds since 1970 for dates from 1985 to 2039.
TIME_RANGES = [(1900, 2100), (19000101, 21001231), *((5e8 * 1000**power, 2.2e9 * 1000**power) for power in range(4))]


def read_edges(entry: Entry, receivers: Names, folder: Path) -> Edges:
    """The edges that an entry holds, or that are in the file it names. A path is relative to `folder`."""
    if hasattr(entry.value, "is_directed"):
        graph = as_networkx(entry.value)
        by_id = not graph.graph.get("ids_are_positions") or not _named_as(graph, receivers)
        return _with_warnings(entry, from_graph(entry, graph, receivers, prefer_ids=by_id))
    if isinstance(entry.value, Frame):
        try:
            return _with_warnings(entry, read_edge_table(entry.value, receivers))
        except InputError as error:
            entry.fail(str(error), type(error))
    if isinstance(entry.value, str | os.PathLike):
        path = folder / entry.value
        file = Entry(None, file=str(path))
        try:
            if path.suffix.lower() in GRAPH_READERS:
                graph = read_graph(path, lambda name: receivers.find(name) is not None)
                return _with_warnings(file, from_graph(file, graph, receivers, prefer_ids=False))
            return _with_warnings(file, read_edge_table(path, receivers))
        except InputError as error:
            entry.fail(str(error), type(error))
    edges: list[Edge] = []
    for row in entry.items("edges, or the path of an edge list or a graph file"):
        parts = row.items("two receivers and perhaps a weight")
        if len(parts) not in (2, 3):
            row.fail(f"an edge is [a, b] or [a, b, weight], and this has {len(parts)} parts")
        edges.append((parts[0], parts[1], parts[2] if len(parts) == 3 else None))
    return edges, [], False


def _named_as(graph: Graph, receivers: Names) -> bool:
    return any(
        all(receivers.find(receiver_name(name, receivers)) is not None for _, name in graph.nodes(data=key))
        for key in ("name", *NETWORKX_NAMES)
    )


def _with_warnings(source: Entry, found: Edges) -> Edges:
    edges, _, directed = found
    if directed:
        source.warn("the graph is directed; each arc pays when both ends act, so a pair of opposite arcs pays twice")
    try:
        weights = [float(weight.value) for *_, weight in edges if weight is not None]
    except (TypeError, ValueError, OverflowError):  # Formulas and values by state are no timestamps.
        return found
    if weights and any(all(low <= weight <= high for weight in weights) for low, high in TIME_RANGES):
        first = next(weight for *_, weight in edges if weight is not None)
        source.warn(f"the weights, such as {brief(first.value)}, look like timestamps or years; if so, remove them")
    return found
