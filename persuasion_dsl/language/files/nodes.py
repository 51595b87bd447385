"""The nodes of a network, as a table of members."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..entries import Entry
from .graphs import GRAPH_READERS, as_networkx, node_attribute
from .member_sheets import Column, Sheet

if TYPE_CHECKING:
    from networkx import Graph

NAMING = ("name", "label")
BOOKKEEPING = (*NAMING, "id", "_igraph_index", "_nx_name")
DRAWING = {"x", "y", "z", "shape", "size", "r", "g", "b", "color", "viz", "graphics", "pos"}


def graph_sheet(entry: Entry, path: Path | None) -> Sheet:
    """The graph in a file or, with no path, the one that the entry holds."""
    graph = as_networkx(entry.value) if path is None else GRAPH_READERS[path.suffix.lower()](path)
    source = entry if path is None else Entry(None, file=str(path))
    by_id = path is None and not graph.graph.get("ids_are_positions")
    names = [str(node) for node in graph] if by_id else _given_names(source, graph)
    nodes = [graph.graph.get("node_default", {}) | data for _, data in graph.nodes(data=True)]
    keys = dict.fromkeys(key for data in nodes for key in data if str(key).lower() not in BOOKKEEPING)
    columns = [
        Column(source.child(str(key)), [source.child(data.get(key), name) for name, data in zip(names, nodes)])
        for key in keys
        if key not in DRAWING or all(isinstance(data.get(key), int | float) for data in nodes)
    ]
    for column in columns:
        if column.heading.value.lower() == "value":  # A node with no value pays nothing.
            column.cells = [cell.child(0) if cell.value is None else cell for cell in column.cells]
    optional = {str(key) for key in keys if key in DRAWING or str(key).lower() == "value"}
    return Sheet(Column(source.child(""), [source.child(name) for name in names]), columns, optional)


def _given_names(source: Entry, graph: Graph) -> list[str]:
    """Files often number the nodes, and keep their names in an attribute."""
    for key in NAMING:
        given = [node_attribute(source, graph, node, key) for node in graph]
        names = [str(node if name in (None, "") else name) for node, name in zip(graph, given)]
        if any(name is not None for name in given) and len(set(names)) == len(names):
            return names
    return [str(node) for node in graph]
