"""Networks and logs as other tools write them mean what their authors meant, or are refused with the reason."""

import json
import warnings
from pathlib import Path

import networkx as nx
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import Game, InputError, ModelWarning, Network, Receiver, load, loads, solve
from persuasion_dsl.language.files.spreadsheets import read_rows, write_rows
from persuasion_dsl.language.observations import read_type_log
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::persuasion_dsl.language.entries.ModelWarning")

FOLDER = ROOT / "tests" / "networks"
RING = [[2, 3, 3], [3, 4, 1], [4, 5, 2], [5, 2, 5]]
PLAIN = [edge[:2] for edge in RING]
REASONS = {"two_graphs.graphml": "2 graphs", "open_quote.csv": "line 2: a quote", "thousands.csv": "thousands"}


def club(edges):
    text = json.dumps(str(edges) if isinstance(edges, Path) else edges)
    return loads((FOLDER / "club.yaml").read_text(encoding="utf-8").replace("edges: EDGES", f"edges: {text}"))


@pytest.fixture
def saved(tmp_path):
    def save(text):
        suffix = {"<gr": "graphml", "<ge": "gexf", "gra": "gml", "*Ve": "net"}.get(text[:3], "csv")
        (path := tmp_path / f"file.{suffix}").write_text(text, encoding="utf-8")
        return path

    return save


def ring(row, head=""):
    return head + "".join(row.format(a=a, b=b, w=w, n=at + 1, z=at) + "\n" for at, (a, b, w) in enumerate(RING))


def graphml(body, keys=""):
    return f'<graphml>{keys}<graph edgedefault="undirected">{body}</graph></graphml>'


def gexf(edges):
    nodes = '<nodes><node id="0" label="2"/><node id="1" label="3"/><node id="7" label="4"/></nodes>'
    return f'<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph>{nodes}<edges>{edges}</edges></graph></gexf>'


def named(*names):
    nodes = "".join(f'<node id="{at}"><data key="n">{name}</data></node>' for at, name in enumerate(names, 1))
    edges = "".join(f'<edge source="{at}" target="{at + 1}"/>' for at in range(1, len(names)))
    return graphml(nodes + edges, '<key id="n" for="node" attr.name="name" attr.type="string"/>')


@pytest.mark.parametrize(("name", "value"), json.loads((FOLDER / "values.json").read_text()).items())
def test_known_outcomes(name, value):
    if value == "refused":
        with pytest.raises(InputError, match=REASONS[name]):
            club(FOLDER / name)
    else:
        assert solve(club(FOLDER / name)).value == pytest.approx(value)


@pytest.mark.parametrize("path", sorted((FOLDER / "written").iterdir()), ids=lambda path: path.name)
def test_files_written_by_networkx_igraph_and_pandas(path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ModelWarning)
        assert club(path) == club(RING)


def test_headed_edges_are_never_a_matrix(saved):
    text = "weight,source,target\n0.5,2,3\n2,4,5\n3,5,1\n"
    assert club(saved(text)) == club([[2, 3, 0.5], [4, 5, 2], [5, 1, 3]])


def test_an_adjacency_list_has_no_weights():
    assert club(FOLDER / "networkx.adjlist") == club(PLAIN)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (ring('"{n}" {a} {b} {w}', '"ego" "alter" "weight"\n'), RING),
        (ring('"{n}",{a},{b}', '"from","to"\n'), PLAIN),
        (ring('"{n}";{a};{b};{w},0', '"";"V1";"V2";"V3"\n'), RING),
        (ring("{z},{n},{a},{b},{w}", ",Unnamed: 0,ego,alter,weight\n"), RING),
        (ring("{z},{a},{b},{w}"), RING),
        (ring("{w},{a},{b}", "weight,ego,alter\n"), RING),
        (ring("{a}.0,{b}.0,{w}.0"), RING),
        (ring("{a}.000e+00 {b}.000e+00 {w}.000e+00"), RING),
        (ring("{a},{b},Undirected,{z},,,{w}", "Source,Target,Type,Id,Label,timeset,Weight\n"), RING),
        (ring("{a},{b},Undirected,{z},", "Source,Target,Type,Id,Label\n"), PLAIN),
        (ring("{a} {b}\t{w} 12{n}", "% sym posweighted\n% 4 4 4\n"), RING),
        (ring("{a},{b},{w},128924191{n}.5"), RING),
        (ring("{a} {b} 128924191{n}", '# a 6 "inch\n# src dst timestamp\n'), PLAIN),
        (ring("{a} {b} {{'colour': 'a, b', 'weight': np.float64({w}.0)}}"), RING),
        (ring("{a} {b} {{}}"), PLAIN),
        (ring("{a} {b} {w}", "Survey of 2024\n"), RING),
        (ring('{a},{b},{w},"saw 1 and 2\nand ""3"", too" ', "source,target,weight,note\n"), RING),
        ("2;3;1.200\n3;4;0.5\n", [[2, 3, 1.2], [3, 4, 0.5]]),
        ("0,1,2\n1,2,5\n2,5,3\n", [[1, 2], [2, 5], [5, 3]]),
        ("2 3 2\n3 2 2.0\n", [[2, 3, 2]]),
        ("% asym posweighted\n2 3 2\n3 2 2\n", [[2, 3, 4]]),
        ("# Directed graph: votes\n2\t3\n3\t2\n", [[2, 3, 2]]),
        ("# Directed graph (each unordered pair of nodes is saved once)\n2\t3\n3\t2\n", [[2, 3]]),
        ("Source,Target,Type\n2,3,Directed\n3,2,Directed\n", [[2, 3, 2]]),
        (";2;3;4\n2;0;1,5;0\n3;0;0;2\n4;0;0;0\n", [[2, 3, 1.5], [3, 4, 2]]),
        (
            graphml('<node id="g"><graph><edge source="2" target="3"/></graph></node><edge source="3" target="4"/>'),
            PLAIN[:2],
        ),
        (gexf('<edge source="0" target="1" weight="3"/><edge source="1" target="7"/>'), RING[:2]),
        (
            'graph [ node [ id 1 label "2" ] node [ id 2 label "3" ] edge [ source 1 target 2 value 1e-05 ] ]',
            [[2, 3, 1e-5]],
        ),
    ],
)
def test_dialects(text, edges, saved):
    assert club(saved(text)) == club(edges)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ring("{n},{a},{b},{w}", "id,ego,alter,weight\n"), "row numbers or receivers"),
        (ring("{n} {a} {b} {w}"), "more than 3 cells"),
        ("0 1 3\n0 2 1\n1 2 2\n", "unknown receiver '0'"),
        ("2,9,3\n3,4,1\n", "unknown receiver '9'"),
        ("2,3,2020-01-05\n", "looks like a date"),
        ("2,3,1\n#N/A,4,1\n", "unknown receiver '#N/A'"),
        ("2,3,NA\n", "weight is missing"),
        ("2,3,n/a\n", "weight is missing"),
        (",2,3\n2,0,NA\n3,NA,0\n", "number is missing"),
        ("2\t3\t1.200\n3\t4\t0,5\n", "may mark thousands"),
        ("2;3;1,200\n3;4;0.5\n", "may mark thousands"),
        ("2 3 1\n3 2 2\n", "different weights"),
        ("2 3\n3 2\n3 4\n", "listed twice"),
        ('source,target,note\n2,3,"a\n3,4,\n4,5,"b\n', "line 2: a quote"),
        ('source,target,note\n2,3,"a\n3,4,\n4,5,6 inch"\n', "line 2: a quote"),
        ("% bip unweighted\n1 2\n", "bipartite"),
        (",2,3\n2,0,1\n3,2,0\n", "not symmetric"),
        ("2 3 {'weight': print(1)}\n", "cannot read the attributes"),
        ("", "no row names a receiver"),
        (named(2, 3), "disagree"),
        (graphml('<edge id="e" source="2" target="3"/>' * 2), "listed twice"),
        (graphml("<hyperedge/>"), "hyperedges"),
        (gexf('<edge source="0" target="1" start="1" end="2"/>'), "over time"),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 1 weight 2 ] ]", "several values"),
        ('*Vertices 2\n1 "2"\n2 "3"\n*Edges\n1 2 1,5\n', "not two vertices"),
    ],
)
def test_unclear_files(text, message, saved):
    with pytest.raises(InputError, match=message):
        club(saved(text))


@pytest.mark.parametrize("time", [1082040961, 1082040961000, 20240131, 2019])
def test_weights_that_look_like_times(time, saved):
    with pytest.warns(ModelWarning, match="timestamps"):
        assert club(saved(f"2 3 {time}\n")) == club([[2, 3, time]])


@pytest.mark.parametrize("kind", ["edgelist", "weighted_edgelist", "gml", "gexf", "graphml", "pajek"])
@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from([(1, 2), (1, 5), (2, 3), (3, 4), (4, 5)]), st.integers(1, 40), min_size=1))
def test_any_network_survives_a_round_trip(tmp_path_factory, kind, weights):
    edges = [[a, b, weight / 8] for (a, b), weight in weights.items()]
    path = tmp_path_factory.mktemp("graph") / f"graph.{kind.replace('pajek', 'net')}"
    getattr(nx, f"write_{kind}")(nx.Graph([(a, b, {"weight": weight}) for a, b, weight in edges]), path)
    assert club(path) == club(edges)


@pytest.mark.parametrize(
    "text",
    [
        '"day" "shopper"\n"1" "Mon" "student"\n"2" "Tue" "parent"\n',
        '"shopper"\n"1" "student"\n"2" "parent"\n',
        '"","shopper"\n"1","student"\n"2","parent"\n',
        'shopper,note\nstudent,"two\nlines"\nparent,a 6" one\n',
    ],
)
def test_logs_from_other_tools(text, saved):
    assert read_type_log(load("shoppers"), saved(text)) == [(0,), (1,)]


def test_logs_that_would_lose_rounds(saved):
    for path in (FOLDER / "open_quote_log.csv", saved('shopper,note\nparent,\nparent,"a\nstudent,\nparent,b"\n')):
        with pytest.raises(InputError, match="line 3: a quote"):
            read_type_log(load("shoppers"), path)
    with pytest.warns(ModelWarning, match="each row is one round"):
        read_type_log(load("shoppers"), saved("shopper,Freq\nstudent,40\n"))


def test_a_table_with_no_expected_names(saved):
    path = saved("region;prior\nnorth;0,25\nsouth;0,75\n")
    rows, delimiter = read_rows(path, 1000)
    cells = [row.cells for row in rows]
    assert (delimiter, cells[1]) == (";", ["north", "0,25"])
    write_rows(path, cells[0], cells[1:])
    assert [row.cells for row in read_rows(path, 1000)[0]] == cells


def network(members, edges):
    receiver = Receiver("r", members=members, actions=["no", "yes"], utility=0)
    return Game(states=["s"], receivers=[receiver], sender=Network(edges))


@pytest.mark.parametrize("suffix", ["gml", "graphml"])
def test_igraph_keeps_the_names_of_a_networkx_graph_in_an_attribute(suffix):
    path, edges = FOLDER.parent / "tables" / f"renumbered.{suffix}", [[2, 0, 3], [0, 1, 1]]
    assert network([0, 1, 2], path) == network([0, 1, 2], edges)
    assert network("network", path) == network([2, 0, 1], edges)


def test_a_hash_in_a_name_starts_no_comment(tmp_path):
    edges, path = [["C#", "F#"], ["F#", "Go"], ["Go", "#1"], ["#1", "C#"]], tmp_path / "links.adjlist"
    nx.write_adjlist(nx.Graph(edges[:2]), path)
    assert network("network", path) == network(["C#", "F#", "Go"], edges[:2])
    path.write_text("# languages\nC# F# # Go\nF# Go #old\n#1 C# Go\n")
    assert network(names := ["C#", "F#", "Go", "#1"], path) == network(names, edges)
    with pytest.warns(ModelWarning, match="line 4: '#1' was read as the start of a comment"):
        network(path, [["C#", "Go"]])


TRIANGLE = [[0, 1, 1 / 3], [1, 2, 2.0], [0, 2, 1.0]]
GRAPH = nx.Graph([(a, b, {"weight": weight}) for a, b, weight in TRIANGLE])


@pytest.mark.parametrize(
    "frame",
    [
        nx.to_pandas_edgelist(GRAPH),
        nx.to_pandas_edgelist(GRAPH).iloc[::-1, ::-1],
        nx.to_pandas_edgelist(GRAPH).set_index(["source", "target"]),
        nx.to_pandas_adjacency(GRAPH),
        pd.DataFrame(TRIANGLE),
        pd.DataFrame(TRIANGLE, columns=["ego", "alter", "weight"]).astype({"ego": str}),
        pl.DataFrame(TRIANGLE, schema=["from", "to", "weight"], orient="row"),
    ],
)
def test_edges_from_a_frame(frame):
    with warnings.catch_warnings(action="error"):
        assert network([0, 1, 2], frame) == network([0, 1, 2], TRIANGLE)
        assert sorted(player.name for player in network("network", frame).receivers) == ["0", "1", "2"]


def test_a_frames_headings_are_never_an_edge():
    assert network(list("abc"), pd.DataFrame({"a": ["b"], "b": ["c"]})) == network(list("abc"), [["b", "c"]])
    with pytest.raises(InputError, match="edges: the DataFrame as CSV, line 3: an edge needs two receivers"):
        network(list("abc"), pd.DataFrame({"source": ["a", "b"], "target": ["b", None]}))
