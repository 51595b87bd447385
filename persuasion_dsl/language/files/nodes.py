"""The nodes of a network, as a table of members."""

from __future__ import annotations

import re
import string
from pathlib import Path
from typing import TYPE_CHECKING

from persuasion_solvers.errors import InputError

from ..entries import Entry, brief
from ..formulas.parser import LITERAL
from .delimiters import find_delimiter
from .edge_tables import END_HEADINGS, FRAME, frame_rows
from .frames import Frame
from .graphs import NETWORKX_NAMES, as_networkx, node_attribute, read_graph
from .headers import find_header
from .member_sheets import Column, Sheet
from .spreadsheets import TableRow, read_table_text, split_rows

if TYPE_CHECKING:
    from networkx import Graph

NAMING = ("name", "label", *NETWORKX_NAMES)
BOOKKEEPING = (*NAMING, "id", "_igraph_index")
DRAWING = {"x", "y", "z", "shape", "size", "r", "g", "b", "color", "viz", "graphics", "pos"}


def graph_sheet(entry: Entry, path: Path | None) -> Sheet:
    """A sheet of the nodes and their attributes, for the graph in a file or, with no path, in the entry."""
    graph = as_networkx(entry.value) if path is None else read_graph(path)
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
    """The nodes' names. Files often number the nodes, and keep their names in an attribute."""
    for key in NAMING:
        given = [node_attribute(source, graph, node, key) for node in graph]
        names = [str(node if name in (None, "") else name) for node, name in zip(graph, given)]
        if any(name is not None for name in given) and len(set(names)) == len(names):
            return names
    return [str(node) for node in graph]


def listed_nodes(source: Path | Frame) -> list[str]:
    """The nodes of an edge list or an adjacency matrix, in the order in which they appear."""
    path, rows = (FRAME, frame_rows(source)) if isinstance(source, Frame) else (source, _file_rows(source))
    if not rows:
        raise InputError(f"{path}: there are no edges, so there are no nodes")
    if len(names := [row.cells[0] for row in rows[1:]]) > 1 and rows[0].cells[1:] == names:
        return names
    if isinstance(source, Frame):
        ends, body = _headed_ends(rows[0]) or [0, 1], rows[1:]
    else:
        ends, body = _ends_and_body(path, rows)
    return list(dict.fromkeys(row.cell(at) for row in body for at in ends if row.cell(at)))


def _file_rows(path: Path) -> list[TableRow]:
    text, delimiter = read_table_text(path)
    lines = ["" if line.lstrip().startswith(("#", "%")) else line for line in text.split("\n")]
    text = "\n".join(re.sub(r"\{.*\}\s*$", "", line) for line in lines)
    return list(split_rows(path, text, delimiter or find_delimiter(text, several_columns=True)))


def _headed_ends(row: TableRow) -> list[int]:
    headings = [cell.lower() for cell in row.cells]
    for pair in END_HEADINGS:
        # Nodes may well be called a and b.
        if set(pair) <= set(headings) and (len(pair[0]) > 1 or "weight" in headings):
            return [headings.index(end) for end in pair]
    return []


def _ends_and_body(path: Path, rows: list[TableRow]) -> tuple[list[int], list[TableRow]]:
    """The two columns of ends, and the rows of edges.

    There are no receivers' names to go by, so a first row that might be a header is refused.
    """
    last = rows[:5][-1]
    header, body = find_header(
        rows, lambda row, _: "header" if _headed_ends(row) else "body" if row is last else "title"
    )
    if header is not None:
        return _headed_ends(header), body
    first, later = rows[0], {cell for row in rows[1:] for cell in row.cells[:2]}
    stems = {name.rstrip(string.digits) for name in later}
    familiar = any(cell.rstrip(string.digits) in stems for cell in first.cells[:2])
    if not all(map(first.cell, (0, 1))) or not (familiar or not later or LITERAL.fullmatch(first.cell(2))):
        first.entry(path).fail(
            f"cannot tell whether {brief(' '.join(first.cells))} is a header or an edge; "
            "head the two ends 'source' and 'target'"
        )
    return [0, 1], rows
