"""Named sets from tables, data frames and graphs."""

import pickle
import subprocess
import sys
from fractions import Fraction as F

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from persuasion_dsl import Additive, Game, InputError, ModelWarning, Network, Receiver, load
from persuasion_dsl.language import model_files

pytestmark = pytest.mark.filterwarnings("error::persuasion_dsl.ModelWarning")

MODEL = """parameters: {p: 0.5}
states: [good, bad]
receivers: {voter: {members: voters.csv, actions: [no, yes], utility: {no: 0, yes: [1, -doubt]}}}
sender: {anonymous: count}
"""
DOUBTS = {"ann": F(7, 20), "bo": F(1, 2)}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.yaml").write_text(MODEL)


def saved(text, encoding="utf-8"):
    with open("voters.csv", "wb") as file:
        file.write(text.encode(encoding))
    return "voters.csv"


def doubts(game):
    return {player.name: -player.utility[0][1][1] for player in game.receivers}


def game(states=("good", "bad"), sender=None, **receiver):
    receiver = {"actions": ["no", "yes"], "utility": {"no": 0, "yes": [1, "-doubt"]}} | receiver
    return Game(states=states, receivers=[Receiver("r", **receiver)], sender=sender or Additive(0))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "name,doubt\r\n\r\n ann , 35% \r\n,\r\nbo,p\r\n",
        "voter,doubt,,\nann,7/20,,\nbo,0.5,,\n",
        "Voters, 2024\nvoter;doubt\nann;0,35\nbo;0,5\n",
        "Voters, 2024\nvoter,doubt\nann,0.35\nbo,0.5\n",
        'Voters\n\n"voter","doubt"\n"ann","0,35"\n"bo","0,5"\n',
        "sep=|\nname|doubt\nann|0.35\nbo|0.5\n",
        "name\tdoubt\nann\t0,35\nbo\t0,5\n",
        "name doubt\nann  0.35\nbo   0.5\n",
        ",voter,doubt\n,ann,0.35\n,bo,0.5\n",
        "doubt,name\n0.35,ann\n0.5,bo\n",
        ",doubt\nann,0.35\nbo,0.5\n",
        ",Unnamed: 0,voter,doubt\n0,3,ann,0.35\n1,7,bo,0.5\n",
        '"","voter","doubt"\n"1","ann",0.35\n"2","bo",0.5\n',
        '"voter" "doubt"\n"1" "ann" 0.35\n"2" "bo" 0.5\n',
        '"doubt"\n"ann" 0.35\n"bo" 0.5\n',
    ],
)
def test_tables_as_people_save_them(text, encoding):
    saved(text, encoding)
    assert doubts(load("model.yaml")) == DOUBTS


@pytest.mark.parametrize(
    "text, message",
    [
        ("ann,0.35\nbo,0.5\n", "voters.csv, line 1: the header is missing"),
        ("v1\nv2\n", "line 1: the header is missing"),
        ("name,doubt\nann,0.35\n\nbo,\n", "line 4: the column 'doubt' has no value"),
        ("name,doubt\nann,NA\nbo,1\n", "line 2: the column 'doubt' has no value"),
        ("name,doubt\nann,n/a\nbo,1\n", "line 2: the column 'doubt' has no value"),
        ("name,doubt\nann,high\nbo,1\n", "line 2: the column 'doubt' holds text, such as 'high'"),
        ("name,doubt\nann,0,35\nbo,0,5\n", "line 2: this row has 3 cells"),
        ("name,doubt\nann,1\nann,2\n", "line 3: 'ann' is given twice"),
        ("name,doubt\nann,1\n,2\n", "line 3: this row has no name"),
        ("voter,doubt\n,1\n,2\n", "line 2: this row has no name"),
        ("name,doubt,doubt\nann,1,2\n", "line 1: two columns are headed 'doubt'"),
        ("name;doubt\nann;1.200\n", "line 2: the point in '1.200' may mark thousands"),
        ("prior,doubt\n0.3,1\n0.7,2\n", "line 1: the first column must hold the members' names"),
        ("name,doubt\nann,(0.5)\n", "line 2: the brackets in"),
        ("name,doubt\n", "needs a header, and under it a row"),
    ],
)
def test_faults_in_a_table_name_their_line(text, message):
    saved(text)
    with pytest.raises(InputError, match=message):
        load("model.yaml")


@pytest.mark.parametrize(
    "cells",
    [
        ("Left (ish)", ""),
        ("2024-01-31", "2024-02-01"),
        ("", ""),
        ("TRUE", "FALSE"),
        ("3", "NA"),
        ("3", "unknown"),
        ('"1,200"', "(5)"),
        ('"1,200"', "5"),
    ],
)
def test_a_column_that_is_not_used_gives_a_warning(cells):
    saved("name,extra,doubt\nann,{},0.35\nbo,{},0.5\n".format(*cells))
    with pytest.warns(ModelWarning, match="no formula uses the column 'extra'$"):
        assert doubts(load("model.yaml")) == DOUBTS


def test_a_table_of_names_alone():
    assert game(saved("Places\nname\nDistrict 1\nDistrict 2\n"), utility=0).states == ("District 1", "District 2")
    with pytest.warns(ModelWarning, match="'rain' was read as a heading"):
        assert game(saved("rain\nsun\nfog\n"), utility=0).states == ("sun", "fog")


def test_states_actions_and_types_from_tables():
    grid = game(saved("quality,prior\n0.5,0.25\n2,0.75\n"), utility="quality")
    assert (grid.states, grid.prior) == (("0.5", "2"), (F(1, 4), F(3, 4)))
    assert grid.receivers[0].utility[0][0] == (F(1, 2), 2)
    priced = game(actions=saved("action,price\nlow,1\nhigh,3\n"), utility="price").receivers[0]
    assert (priced.actions, priced.utility) == (("low", "high"), (((1, 1), (3, 3)),))
    typed = game(types=saved("type,prior,cost,utility\na,0.2,1,-cost\nb,0.8,2,cost\n"), utility=None).receivers[0]
    assert typed.prior == (F(1, 5), F(4, 5)) and [own[0][0] for own in typed.utility] == [-1, 2]


def test_columns_headed_by_states_are_priors_by_state():
    player = game(types=saved("type,bad,good\nlow,0.7,0.1\nhigh,0.3,0.9\n"), utility=0).receivers[0]
    assert player.likelihood == ((F(1, 10), F(7, 10)), (F(9, 10), F(3, 10)))
    player = game(types=saved("type,prior,good\nlow,0.5,1\nhigh,0.5,2\n"), utility="good").receivers[0]
    assert player.likelihood is None and player.utility[1][0][0] == 2
    with pytest.raises(InputError, match="'bad' has none"):
        game(types=saved("type,good,bd\nlow,0.7,0.1\nhigh,0.3,0.9\n"), utility=0)


FRAME = pd.DataFrame({"name": ["ann", "bo"], "doubt": [0.35, 0.5]})


@pytest.mark.parametrize(
    "members",
    [
        FRAME,
        FRAME.iloc[::-1],
        FRAME.convert_dtypes(),
        FRAME.astype({"doubt": np.float32, "name": "category"}),
        FRAME.set_index("name"),
        FRAME.set_index("name")["doubt"],
    ],
)
def test_members_from_pandas(members):
    assert doubts(game(members=members)) == DOUBTS


def test_a_series_holds_priors_names_or_one_attribute():
    for states in (
        pd.Series({"good": 0.75, "bad": 0.25}),
        pd.Series(["good"] * 3 + ["bad"]).value_counts(normalize=True),
    ):
        assert game(states, utility=0) == game({"good": 0.75, "bad": 0.25}, utility=0)
    for names in (FRAME["name"], FRAME["name"].unique(), pd.Index(["ann", "bo"])):
        assert game(names, utility=0).states == ("ann", "bo")
    assert game(pd.DataFrame({"prior": [0.3, 0.7]}), utility=0).prior == (F(3, 10), F(7, 10))
    assert game(types=FRAME.set_index("name")["doubt"]).receivers[0].utility[1][1] == (1, F(-1, 2))


def test_values_from_pandas_are_matched_by_label():
    frame = pd.DataFrame({"bad": [-2, 0], "good": [1, 0]}, index=["yes", "no"])
    for utility in (frame, frame.reset_index(), {"no": 0, "yes": frame.loc["yes"]}):
        assert game(utility=utility).receivers[0].utility == (((0, 0), (1, -2)),)
    assert game(utility=0, belief=pd.Series({"bad": 0.9, "good": 0.1})).receivers[0].belief == ((F(1, 10), F(9, 10)),)


@pytest.mark.parametrize(
    "given, message",
    [
        ({"utility": {"no": 0, "yes": pd.Series([1, -1])}}, "unknown state '0'"),
        ({"utility": pd.DataFrame([[0, 0], [1, -1]])}, "unknown action '0'"),
        ({"utility": {"no": 0, "yes": pd.Series([1, 2, 3], ["good", "bad", "good"])}}, "'good' is given twice"),
        ({"members": FRAME.assign(doubt=[1, None])}, "members.bo: the column 'doubt' has no value"),
        ({"members": pd.Series({"ann": 1})}, "name the Series"),
        ({"types": pd.Series({"a": 0.4, "b": 0.6}, name="doubt")}, "may hold priors or an attribute"),
        ({"members": "absent.csv"}, "absent.csv: cannot be read"),
        ({"actions": "0 to 5"}, "a range goes in an attribute"),
    ],
)
def test_unclear_data_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        game(**given)


@pytest.mark.parametrize("suffix", [None, "graphml", "gml", "gexf"])
def test_the_nodes_of_a_graph_are_members(suffix):
    graph = nx.Graph([("ann", "bo", {"weight": 2})])
    nx.set_node_attributes(graph, {"ann": 0.35, "bo": 0.5}, "doubt")
    if suffix:
        getattr(nx, f"write_{suffix}")(graph, graph := f"links.{suffix}")
    expected = game(members=FRAME, sender=Network([["ann", "bo", 2]]))
    assert game(members=graph, sender=Network(graph)) == expected
    assert game(members="network", sender=Network(graph)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "ann,bo,2\nbo,cy,1\n",
        "Links\n;from;to;weight\n0;ann;bo;2\n1;bo;cy;1,0\n",
        "# links\nann bo {'weight': 2}\nbo cy {'weight': 1}\n",
        ",ann,bo,cy\nann,0,2,0\nbo,2,0,1\ncy,0,1,0\n",
    ],
)
def test_the_nodes_of_the_senders_edge_list_are_members(text):
    network = Network([["ann", "bo", 2], ["bo", "cy"]], nodes={"di": 1})
    expected = game(members=["ann", "bo", "cy", "di"], utility=0, sender=network)
    assert game(members="network", utility=0, sender=network) == expected
    assert game(members="network", utility=0, sender=Network(saved(text), nodes={"di": 1})) == expected


def test_a_header_is_never_taken_for_two_nodes():
    with pytest.raises(InputError, match="line 1: cannot tell whether 'person friend' is a header"):
        game(members="network", sender=Network(saved("person,friend\nann,bo\n")))
    with pytest.raises(InputError, match="this sender has none"):
        game(members="network")


def test_data_count_as_they_were_when_the_game_was_declared():
    saved("name,doubt\nann,0.35\nbo,p\n")
    frame = FRAME.copy()
    from_file, from_frame = load("model.yaml"), game(members=frame)
    saved("name,doubt\ncy,9\n")
    frame.loc[0, "doubt"] = 9
    assert doubts(pickle.loads(pickle.dumps(from_file)).with_parameters(p=2)) == DOUBTS | {"bo": 2}
    assert doubts(pickle.loads(pickle.dumps(from_frame)).with_parameters()) == DOUBTS


def test_reading_a_table_does_not_import_pandas():
    saved(FRAME.to_csv())
    script = "import sys, persuasion_dsl as p; p.load('model.yaml'); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_commands_copy_a_models_tables_and_never_replace_them(persuade, tmp_path, monkeypatch):
    saved(text := FRAME.to_csv(lineterminator="\n"))
    status, _, error = persuade("sweep", "model.yaml", "--vary", "p=0,1", "-o", "voters.csv")
    assert status == 2 and "already reads" in error and (tmp_path / "voters.csv").read_text() == text
    monkeypatch.setattr(model_files, "catalogue", lambda: {"vote": tmp_path / "model.yaml"})
    (tmp_path / "copy").mkdir()
    assert persuade("new", "vote", "copy")[0] == 0
    assert doubts(load("copy/model.yaml")) == DOUBTS
