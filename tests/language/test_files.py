"""Files as people save them give the same result as the clean file, or say why they cannot."""

import csv
import json
import os

import networkx as nx
import pytest
import yaml

from persuasion_dsl import InputError, ModelWarning, Network, learn, load, loads
from persuasion_dsl.language.files.text_files import check_writable, replacing, write_text
from persuasion_dsl.language.observations import read_type_log
from support import source, voters

pytestmark = pytest.mark.filterwarnings("ignore::persuasion_dsl.language.entries.ModelWarning")

SAVES = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "title": lambda text: ("Survey of spring 2024\n\n" + text).encode(),
    "trailing spaces": lambda text: text.replace("\n", " \t\n").encode(),
    "decomposed accents": lambda text: text.replace("é", "e\u0301").encode(),
}
TABLES = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "separator hint": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "upper case": lambda text: text.upper().encode(),
    "extra columns": lambda text: "".join(f"n{at},{line},\n" for at, line in enumerate(text.splitlines())).encode(),
    "empty cells": lambda text: text.replace("\n", "\n,,\n").encode(),
}
MODEL = source("adoption").replace("keen", "zélé")


@pytest.mark.parametrize("how", SAVES)
def test_model_files(how, tmp_path):
    (tmp_path / "model.yaml").write_bytes(SAVES[how](MODEL))
    assert load(tmp_path / "model.yaml") == loads(MODEL)


def test_other_spellings_of_a_model():
    typed = (
        MODEL.replace("0.3", "30%")
        .replace("- cost", "- Cost^1")
        .replace("[user1, user2", "[ USER1 , user2")
        .replace("states", "States")
    )
    assert loads(typed) == loads(MODEL) == loads(json.dumps(yaml.load(MODEL, yaml.BaseLoader), indent="\t"))
    assert loads(source("anyone").replace("[1, -1]", "[0,5; -0,5]")) == loads(
        source("anyone").replace("[1, -1]", "[0.5, -0.5]")
    )
    merged = (
        source("majority")
        .replace("ann: {", "ann: &voter {")
        .replace("bob: {actions: [reject, approve],", "bob: {<<: *voter,")
    )
    assert loads(merged) == load("majority")


def test_case_is_forgiven_only_where_one_name_can_be_meant():
    with pytest.raises(InputError, match="could mean 'up' or 'UP'"):
        loads("states: [up, UP]\nreceivers: {r: {actions: [x], utility: {x: {Up: 1}}}}\nsender: {utility: 0}")


@pytest.mark.parametrize("how", SAVES | TABLES)
def test_type_logs(how, tmp_path):
    (tmp_path / "log.csv").write_bytes((SAVES | TABLES)[how]("user3,user1,user2\ncool,zélé,zélé\ncool,cool,cool\n"))
    assert read_type_log(loads(MODEL), tmp_path / "log.csv") == [(0, 0, 1), (1, 1, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "user1,user2,user3\ncool,cool,cool\n\ncool,kool,cool",
            r"line 4 \(round 2\): unknown type 'kool'; did you mean 'cool'",
        ),
        ("user1,user2,user3\nkeen,keen,keen", "line 2 .*not among the model's profiles"),
        ("user1,user2,user3\ncool,,cool", "no type for 'user2'"),
        ("user1,user2\ncool,cool", "no column is headed 'user3'"),
        ("user1,user2,user3,user1\n", "two columns are headed 'user1'"),
        ("user1,user2,user3\n", "no rows"),
    ],
)
def test_unclear_type_logs(text, message, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_type_log(load("adoption"), tmp_path / "log.csv")


EDGES = voters(3, Network([["v1", "v2", 1.5], ["v2", "v3", 2]]))


@pytest.mark.parametrize("header", ["source,target,weight\n", "who,whom,weight\n", ""])
@pytest.mark.parametrize("how", SAVES | TABLES)
def test_edge_lists(how, header, tmp_path):
    (tmp_path / "edges.csv").write_bytes((SAVES | TABLES)[how](header + "v1,v2,1.5\nv2,v3,2\n"))
    assert voters(3, Network(tmp_path / "edges.csv")) == EDGES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("v1,v2,1,5\n", "line 1: .*decimal comma"),
        ("v1,v2\nv2,v1\nv2,v3\n", r"line 2: .*listed twice \(first on line 1\)"),
        ("v1,v9\nv2,v3\n", "line 1: unknown receiver 'v9'"),
        ("v8,v9\nv2,v3\n", "line 1: .*'v8'"),
        ("source,target,year\nv1,v2,2020\n", "which column holds the weights"),
        ("v1,v1\n", "to itself"),
        ("v1;v2;1.250\nv2;v3;0,5\n", "line 1: .*may mark thousands"),
    ],
)
def test_unclear_edge_lists(text, message, tmp_path):
    (tmp_path / "edges.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        voters(3, Network(tmp_path / "edges.csv"))


def test_graphml_beside_the_model(tmp_path):
    nx.write_graphml(nx.Graph([("user1", "user2", {"weight": 2}), ("user2", "user3")]), tmp_path / "links.graphml")
    (tmp_path / "model.yaml").write_text(MODEL[: MODEL.index("    edges:")] + "    edges: links.graphml\n")
    assert load(tmp_path / "model.yaml") == loads(MODEL)
    (tmp_path / "links.graphml").write_text('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>')
    with pytest.raises(InputError, match="entities"):
        load(tmp_path / "model.yaml")


def test_a_guessed_encoding_is_announced(tmp_path):
    (tmp_path / "model.yaml").write_bytes(MODEL.encode("cp1252"))
    with pytest.warns(ModelWarning, match="Windows-1252"):
        load(tmp_path / "model.yaml")
    (tmp_path / "model.yaml").write_bytes(MODEL.encode() + b"# \xe9\n")
    with pytest.raises(InputError, match="line 24: .*mixed or unknown"):
        load(tmp_path / "model.yaml")


def test_logs_are_safe_in_a_spreadsheet_and_replay(tmp_path):
    game = loads(source("shoppers").replace("student", "'=1+1'").replace("shopper:", "'@who':"))
    run = learn(game, "full", rounds=30)
    run.write_log(tmp_path / "log.csv")
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert {row["'@who"] for row in rows} == {"'=1+1", "parent", "collector"}
    assert learn(game, "full", types=tmp_path / "log.csv").regret == run.regret


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "out") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions_and_its_links(mode, tmp_path):
    file, link = tmp_path / "out", tmp_path / "link"
    file.write_text("old")
    file.chmod(mode)
    link.symlink_to(file)
    with replacing(link) as temporary:
        temporary.write_text("new")
        assert temporary.stat().st_mode & 0o077 == 0
    assert (file.read_text(), file.stat().st_mode & 0o777, link.is_symlink()) == ("new", mode, True)


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout")
def test_standard_output_is_added_to_even_when_it_is_a_file(capfd):
    os.write(1, b"before ")
    check_writable("/dev/stdout")
    write_text("/dev/stdout", "text")
    os.write(1, b" after")
    assert capfd.readouterr().out == "before text after"
