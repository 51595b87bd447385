"""Edges from a NetworkX graph, and the graph files that NetworkX reads for us.

Its readers skip some parts of a file in silence, so those parts are first rewritten or refused.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Hashable, Mapping
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from persuasion_solvers.errors import InputError

from ..entries import Entry, Names, brief
from .delimiters import Recogniser
from .text_files import read_bytes, read_text

if TYPE_CHECKING:
    from networkx import Graph

Edge = tuple[Entry, Entry, Entry | None]
Edges = tuple[list[Edge], list[tuple[Entry, Entry]], bool]  # edges, nodes' values, and whether edges have a direction

NAMESPACES = {"graphml": "http://graphml.graphdrawing.org/xmlns", "gexf": "http://www.gexf.net/1.2draft"}
# Where igraph keeps the names of a graph that came from NetworkX: in memory and in GraphML, and in GML.
NETWORKX_NAMES = ("_nx_name", "igraphnxname")


def receiver_name(given: object, receivers: Names) -> str:
    """The name as text. Tools that keep a whole table in floats write the receiver 2 as 2.0."""
    name = str(given)
    if receivers.find(name) is None and re.fullmatch(r"\d{1,15}\.\d+(e\+\d\d)?", name) and float(name).is_integer():
        whole = str(int(float(name)))
        return whole if receivers.find(whole) is not None else name
    return name


def _attribute(source: Entry, graph: Graph, kind: str, data: Mapping[str, object], name: str) -> object:
    for layer in (data, graph.graph.get(f"{kind}_default", {})):
        found = [value for key, value in layer.items() if str(key).lower() == name and value is not None]
        if len(found) > 1 and len(set(map(str, found))) > 1:
            source.fail(f"one {kind} has two attributes called {name!r}, in different letter case; keep one")
        if found:
            return found[0]
    return None


def node_attribute(source: Entry, graph: Graph, node: Hashable, name: str) -> object:
    """A node's attribute or the graph's default for it, in any letter case. None if there is neither."""
    value = _attribute(source, graph, "node", graph.nodes[node], name)
    if name in NETWORKX_NAMES and isinstance(value, float) and value.is_integer():
        return int(value)  # igraph keeps every number as a float.
    return value


def as_networkx(given: Graph) -> Graph:
    """A graph of NetworkX or igraph, as one of NetworkX. igraph numbers vertices, and keeps names in an attribute."""
    if not hasattr(given, "to_networkx"):
        return given
    graph = given.to_networkx()
    graph.graph["ids_are_positions"] = all(data.get("_igraph_index") == node for node, data in graph.nodes(data=True))
    return graph


def _all_known(names: Mapping[Hashable, str], receivers: Names) -> bool:
    return all(receivers.find(name) is not None for name in names.values())


def _node_names(
    source: Entry, graph: Graph, nodes: list[Hashable], receivers: Names, prefer_ids: bool
) -> dict[Hashable, str]:
    """Whichever of the nodes' ids, names and labels are the names of receivers."""
    namings = {"id": {node: receiver_name(node, receivers) for node in nodes}}
    if prefer_ids and _all_known(namings["id"], receivers):
        return namings["id"]
    for key in ("name", "label", *NETWORKX_NAMES):
        given = {node: node_attribute(source, graph, node, key) for node in nodes}
        if any(name is not None for name in given.values()):
            namings[key] = {
                node: receiver_name(node if name is None else name, receivers) for node, name in given.items()
            }
        if key == "label" and any(_all_known(names, receivers) for own, names in namings.items() if own != "id"):
            break  # The author's own names win over those that igraph kept.
    places = {key: [receivers.find(name) for name in names.values()] for key, names in namings.items()}
    if graph.graph.get("ids_are_positions") and any(set(places[key]) - {None} for key in places if key != "id"):
        del places["id"]
    best = min(reversed(places), key=lambda key: places[key].count(None))
    for key, other in places.items():
        if None not in other and other != places[best]:
            source.fail(f"the nodes' {key}s and their {best}s both name receivers, and disagree; keep one of the two")
    owners: dict[int, Hashable] = {}
    for node, place in zip(nodes, places[best]):
        if place is not None and owners.setdefault(place, node) != node:
            source.fail(f"the nodes {brief(owners[place])} and {brief(node)} are both {brief(receivers.names[place])}")
    return namings[best]


def from_graph(source: Entry, graph: Graph, receivers: Names, *, prefer_ids: bool) -> Edges:
    """A graph's edges and its nodes' values. With `prefer_ids`, ids that name receivers win over names and labels."""
    values = {node: _attribute(source, graph, "node", data, "value") for node, data in graph.nodes(data=True)}
    used = [node for node in graph if graph.degree(node) or values[node] is not None]
    names = _node_names(source, graph, used, receivers, prefer_ids)
    edges: list[Edge] = []
    for a, b, data in graph.edges(data=True):
        place, weight = f"{names[a]}-{names[b]}", _attribute(source, graph, "edge", data, "weight")
        ends = source.child(names[a], place), source.child(names[b], place)
        edges.append((*ends, None if weight is None else source.child(weight, place)))
    others = {
        str(key)
        for *_, data in graph.edges(data=True)
        for key, value in (graph.graph.get("edge_default", {}) | data).items()
        if isinstance(value, int | float) and key not in ("id", "networkx_key", "_igraph_index")
    }
    if others and all(weight is None for *_, weight in edges):
        source.warn(f"edges weigh 1, since none has a 'weight'; their {brief(min(others))} is not used")
    valued = [node for node in used if values[node] is not None]
    nodes = [(source.child(names[node]), source.child(values[node], names[node])) for node in valued]
    return edges, nodes, graph.is_directed()


def _parsed(path: Path, kind: str, parse: Callable[[], Graph]) -> Graph:
    try:
        graph = parse()
    except Exception as error:  # NetworkX lets the XML parser's and every converter's errors through.
        raise InputError(f"{path}: not valid {kind} ({error})") from None
    for *_, data in (*graph.nodes(data=True), *graph.edges(data=True)):
        for key, value in data.items():
            if str(key).lower() in ("weight", "value") and isinstance(value, list | dict):
                raise InputError(f"{path}: a {brief(key)} has several values, or changes over time; give it one")
    return graph


def _xml(path: Path) -> Element:
    """The document, with the elements of its own namespace under their bare names."""
    data, text = read_bytes(path), None
    if not re.match(rb"\s*<\?xml[^>]*encoding=.(?!utf)", data, re.IGNORECASE):
        text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", read_text(path))
    if "<!ENTITY" in (text or data.decode("latin-1")):
        raise InputError(f"{path}: XML entities are not allowed; save the graph as plain GraphML")
    try:
        root = ElementTree.fromstring(data if text is None else text)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: not valid GraphML or GEXF ({error})") from None
    namespace = root.tag[: root.tag.find("}") + 1]
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    return root


def _flatten(path: Path, root: Element, graph: Element) -> None:
    """Lift the members of GraphML's nested graphs into the outer one, and write out the defaults."""
    if any(root.find(f".//{tag}") is not None for tag in ("hyperedge", "locator")):
        raise InputError(f"{path}: hyperedges and links to other files cannot be read; list each edge as an <edge>")
    for inner in graph.findall(".//graph"):
        if inner.find("edge") is not None and inner.get("edgedefault") not in (None, graph.get("edgedefault")):
            raise InputError(f"{path}: directed and undirected graphs are nested; make them all of one kind")
    members = [*graph.iter("node"), *graph.iter("edge")]
    graph[:] = members
    for member in members:
        member[:] = [part for part in member if part.tag != "graph"]
        member.attrib.pop("yfiles.foldertype", None)
    for key in root.findall("key"):
        if (default := key.find("default")) is None:
            continue
        key.remove(default)
        name, text = key.get("id", ""), (default.text or "").strip()
        for member in members:
            given = any(part.get("key") == name for part in member)
            if text and not given and key.get("for", "all") in ("all", member.tag):
                ElementTree.SubElement(member, "data", key=name).text = text


def _read_xml(path: Path) -> Graph:
    import networkx as nx

    root = _xml(path)
    if root.tag not in NAMESPACES:
        raise InputError(f"{path}: not valid GraphML or GEXF (it starts with {brief(root.tag)})")
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"{path}: there are {len(graphs)} graphs in this file; save the one that is meant on its own")
    if root.tag == "graphml":
        _flatten(path, root, graphs[0])
    edges = list(root.iter("edge"))
    for number, edge in enumerate(edges):
        edge.set("id", f"e{number}")  # Parallel edges with one id would overwrite each other.
        if edge.find("spells") is not None or {"start", "end", "timestamp"} & set(edge.attrib):
            raise InputError(f"{path}: the edges change over time; export the graph at one moment")
    root.set("xmlns", NAMESPACES[root.tag])
    kind, read = ("GraphML", nx.read_graphml) if root.tag == "graphml" else ("GEXF", nx.read_gexf)
    graph = _parsed(path, kind, lambda: read(io.BytesIO(ElementTree.tostring(root))))
    if graph.number_of_edges() < len(edges):
        raise InputError(f"{path}: only {graph.number_of_edges()} of {len(edges)} edges can be read; save it flat")
    graph.graph["ids_are_positions"] = any(key in data for _, data in graph.nodes(data=True) for key in NETWORKX_NAMES)
    return graph


def _read_gml(path: Path) -> Graph:
    import networkx as nx

    text = read_text(path).encode("ascii", "xmlcharrefreplace").decode()
    # NetworkX's reals need a point: it takes igraph's 1e-05 for 1, followed by an attribute called e.
    text = re.sub(r'"[^"]*"|(?<=\s)([-+]?\d+)([eE][-+]?\d+)\b', lambda m: f"{m[1]}.0{m[2]}" if m[1] else m[0], text)
    graph = _parsed(path, "GML", lambda: nx.parse_gml(text, label=None))
    graph.graph["ids_are_positions"] = True
    attributes = [data for *_, data in graph.edges(data=True)]
    if not any(key.lower() == "weight" for data in attributes for key in data):
        for data in attributes:
            data["weight"] = data.get("value")  # GML's customary word for it
    if any("value" in data for _, data in graph.nodes(data=True)):
        Entry(None, file=str(path)).warn("a node's 'value' is paid when it acts; remove it if it only marks a group")
    return graph


def _read_pajek(path: Path) -> Graph:
    import networkx as nx

    lines = [line.strip() for line in read_text(path).splitlines() if line.strip() and not line.startswith("%")]
    filled = [line for line, after in zip(lines, [*lines[1:], "*"]) if not line[0] == after[0] == "*"]
    sections = [line.split()[0].lower() for line in filled if line[0] == "*"]
    if sections not in (["*vertices", "*edges"], ["*vertices", "*arcs"]):
        raise InputError(f"{path}: a Pajek file needs named *Vertices, and then one list of *Edges or of *Arcs")
    for line in filled[max(at for at, line in enumerate(filled) if line[0] == "*") + 1 :]:
        if not re.fullmatch(r"\d+\s+\d+(\s+[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(\s.*)?)?", line):
            raise InputError(f"{path}: {brief(line)} is not two vertices and perhaps a weight")
    graph = _parsed(path, "Pajek", lambda: nx.parse_pajek(filled))
    if any("id" not in data for _, data in graph.nodes(data=True)):
        raise InputError(f"{path}: an edge has an end that is not among the *Vertices")
    return graph


def _read_adjacency_list(path: Path, is_receiver: Recogniser | None = None) -> Graph:
    """Read an adjacency list, in which a comment starts at a word that begins with # and is no receiver.

    NetworkX's reader would also cut a name such as C# short.
    """
    import networkx as nx

    def is_name(word: str) -> bool:
        return not word.startswith("#") or (is_receiver is not None and is_receiver(word))

    graph = nx.Graph()
    for number, line in enumerate(read_text(path).splitlines(), 1):
        words = line.split()
        names = list(takewhile(is_name, words))
        graph.add_nodes_from(names[:1])
        graph.add_edges_from((names[0], neighbour) for neighbour in names[1:])
        comment = words[len(names) :]
        # NetworkX starts the file with # and its own command line.
        if is_receiver is None and comment and re.match(r"#\w", comment[0]) and (names or number > 1):
            Entry(None, file=str(path), line=number).warn(
                f"{brief(comment[0])} was read as the start of a comment; if it is a node, save the graph as GraphML"
            )
    return graph


def _read_lgl(path: Path) -> Graph:
    import networkx as nx

    graph, hub = nx.MultiGraph(), None
    for number, line in enumerate(read_text(path).splitlines(), 1):
        cells = line.split()
        if line.startswith("#"):
            hub = line[1:].strip()
        elif cells and (hub is None or len(cells) > 2):
            raise InputError(f"{path}, line {number}: expected '# name', and under it neighbours with their weights")
        elif cells:
            graph.add_edge(hub, cells[0], weight=cells[1] if cells[1:] else None)
    return graph


GRAPH_READERS: dict[str, Callable[[Path], Graph]] = {
    ".graphml": _read_xml,
    ".xml": _read_xml,
    ".gexf": _read_xml,
    ".gml": _read_gml,
    ".net": _read_pajek,
    ".adjlist": _read_adjacency_list,
    ".lgl": _read_lgl,
}


def read_graph(path: Path, is_receiver: Recogniser | None = None) -> Graph:
    """The graph in a file with one of the suffixes of GRAPH_READERS."""
    reader = GRAPH_READERS[path.suffix.lower()]
    return _read_adjacency_list(path, is_receiver) if reader is _read_adjacency_list else reader(path)
