import json
import pickle
import warnings
from fractions import Fraction

import jsonschema
import networkx as nx
import numpy as np
import pytest
import sympy
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import (
    Additive,
    Anonymous,
    Game,
    InputError,
    LimitError,
    ModelWarning,
    Network,
    Receiver,
    Supermodular,
    Table,
    load,
    loads,
    solve,
)
from support import ROOT, source, voters

YAML_MODELS = sorted(path.stem for path in (ROOT / "models").glob("*.yaml"))
QUICK_MODELS = [name for name in YAML_MODELS if name not in ("censorship", "lobbying")]
PROSECUTOR = source("prosecutor").partition("\n")[2]


@pytest.mark.parametrize(
    "utility",
    [
        {"acquit": [0, 1], "convict": {"innocent": 0, "guilty": "1"}},
        np.array([[0, 1], [1.0, 0]]),
        lambda action, state: (action == "convict") == (state == "guilty"),
        {"acquit": [0, sympy.Symbol("p") / sympy.Rational(3, 10)], "convict": np.array([1, 0])},
    ],
)
def test_python_and_files_give_the_same_game(utility):
    game = Game(
        parameters={"p": 0.3},
        states={"guilty": "p", "innocent": lambda p: 1 - p},
        receivers=[Receiver("judge", actions=["acquit", "convict"], utility=utility)],
        sender=Additive({"acquit": 0, "convict": 1}),
    )
    assert game == load("prosecutor") != load("prosecutor", p=0.2)
    assert game.prior == (Fraction(3, 10), Fraction(7, 10))


def test_graphs_tables_and_functions_match_their_file_forms():
    graph = nx.Graph([("v1", "v2", {"weight": 2}), ("v3", "v2")])
    graph.nodes["v1"]["value"] = 0.5
    rows = voters(3, Network([["v1", "v2", 2], ["v2", "v3"]], {"v1": "1/2"}))
    assert voters(3, Network(graph)) == rows == voters(3, Supermodular("v1/2 + v2 * (2*v1 + v3)"))
    assert voters(3, Anonymous(lambda k, n: k > n / 2)) == voters(3, Anonymous([0, 0, 1, 1])) == voters(3)
    assert voters(2, Table({("yes", "no"): 1})) == voters(2, Table([{"actions": ["yes", "no"], "value": [1, 1]}], 0))


def test_a_game_is_immutable_and_owns_its_data():
    utility = {"no": 0, "yes": [1, "-c"]}
    game = Game(
        states=["a", "b"],
        parameters={"c": 2},
        receivers=[Receiver("r", actions=["no", "yes"], utility=utility)],
        sender=Anonymous("count"),
    )
    utility["yes"][0] = 99
    assert game.with_parameters(c=3).receivers[0].utility == (((0, 0), (1, -3)),)
    assert pickle.loads(pickle.dumps(game)) == game
    with pytest.raises(AttributeError):
        game.title = "other"
    with pytest.raises(ValueError, match="read-only"):
        game.sender.by_count[0, 0] = 1


def test_scalars_stay_text_and_formulas_are_sympy():
    game = loads(
        "states: [no, on, 01, null]\nreceivers: {r: {actions: [1.0, yes], utility: 0.3}}\n"
        "sender: {anonymous: count / n}"
    )
    assert (game.states, game.receivers[0].actions) == (("no", "on", "01", "null"), ("1.0", "yes"))
    assert game.receivers[0].utility[0][0][0] == Fraction(3, 10)
    assert game.formulas == {"sender.anonymous": sympy.Symbol("count") / sympy.Symbol("n")}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("convict: {guilty: 1", "convict: {guilt: 1", r"line 9: .*unknown state 'guilt'; did you mean 'guilty'"),
        ("1 - p}", "1 - q}", r"line 3: states.innocent: unknown name 'q'"),
        ("1 - p}", "0.8}", r"line 3: states: the priors sum to 1.1, not 1"),
        ("    utility:\n", "    utilty:\n", r"line 7: .*did you mean 'utility'"),
        ("{guilty: 0, innocent: 1}", "[0, 1, 2]", r"line 8: .*expected 2 values, one per state, found 3"),
        ("{guilty: 0, innocent: 1}", "{guilty: 0}", "the state 'innocent' has no value"),
        ("{guilty: 0, innocent: 1}", "[0,3, 0,7]", "line 8: .*decimal mark or a separator"),
        ("{guilty: 0, innocent: 1}", "{guilty: 0,5, innocent: 1}", "line 8: .*decimal mark"),
        ("{guilty: 0, innocent: 1}", "[max(p, 1), 0]", "quote a formula that has a comma"),
        ("    actions", "\tactions", "line 6: .*indented with a tab"),
        ("sender:", "states: [a]\nsender:", r"line 10: the key 'states' appears twice \(first on line 3\)"),
        ("[acquit, convict]", "[acquit, acquit]", "the action 'acquit' is declared twice"),
        ("{guilty: p,", "{guilty: {prior: 0.3, p: 1, q: p},", "'p' is both a parameter and an attribute of the states"),
        ("{p: 0.3}", "{p: !!python/object/apply:os.system [x]}", "line 2: the tag .* is not allowed"),
        ("title:", "format: 2\nfuture: 1\ntitle:", "reads format 1, not '2'"),
        ("sender:", "sender:\n  anonymous: count", "exactly one of"),
        ("  judge:\n", "  judge:\n    count: 1.5\n", "count must be a whole number"),
        ("sender:", "profiles: [{types: [harsh]}]\nsender:", "unknown type 'harsh'"),
    ],
)
def test_errors_name_the_place_and_the_cause(old, new, message):
    assert old in PROSECUTOR
    with pytest.raises(InputError, match=message):
        loads(PROSECUTOR.replace(old, new))


def test_rounded_priors_and_a_misspelt_prior_warn():
    rest = "\nreceivers: {r: {actions: [x], utility: 0}}\nsender: {utility: 0}"
    with pytest.warns(ModelWarning, match="sum to 0.999"):
        assert loads("states: {a: 0.333, b: 0.333, c: 0.333}" + rest).prior == (Fraction(1, 3),) * 3
    with pytest.warns(ModelWarning, match="'prob'; did you mean 'prior'"):
        loads("states: {a: {prob: 0.1}, b: {prob: 0.9}}" + rest)


def test_a_parameter_n_must_agree_with_the_number_of_receivers():
    text = "parameters: {n: 3}\nstates: [a]\nsender: {anonymous: n}\n"
    text += "receivers: {r: {count: %s, actions: [x, y], utility: 0}}"
    assert loads(text % "n").sender.by_count[0, 0] == 3
    with pytest.raises(InputError, match="both a parameter and the number of receivers"):
        loads(text % 2)


def test_supermodularity_is_proved_checked_or_sampled():
    assert "proved" in voters(30, Supermodular("(v1 + v2 + v30)^3 - 5 * v4")).notes[0]
    assert "every set" in voters(4, Supermodular("max(v1 + v2 + v3 + v4 - 2, 0)")).notes[0]
    assert "every set" in voters(3, Supermodular("v1*v2 + v1*v3 + v2*v3 - v1*v2*v3")).notes[0]
    with pytest.warns(ModelWarning, match="only sampled"):
        assert "only sampled" in solve(voters(14, Supermodular(lambda acting: len(acting) ** 2))).notes[0]


@pytest.mark.parametrize(
    ("count", "claim"), [(2, "v1 or v2"), (40, "v1 + v2 - v1 * v2"), (3, lambda acting: len(acting) > 0)]
)
def test_a_false_claim_is_refused_with_its_sets(count, claim):
    with pytest.raises(InputError, match=r"f\(\{v1\}\) \+ f\(\{v2\}\) = 2, .* f\(\{v1, v2\}\) \+ f\(\{\}\) = 1"):
        voters(count, Supermodular(claim))


def test_sampling_finds_a_false_claim_among_many_receivers():
    with pytest.raises(InputError, match="not supermodular"):
        voters(30, Supermodular(lambda acting: len(acting) > 15))


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12))
MANY = "states: [a]\nreceivers: {v: {count: %s, actions: [x, y], utility: 0}}\nsender: {supermodular: %s}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOMB, "aliases expanded"),
        ("states: " + "[" * 10_000, "nest 40 deep"),
        (MANY % ("1e9", "v1"), "10,000 receivers"),
        (MANY % (40, "*".join(f"(1 + v{i})" for i in range(1, 41))), "300,000 terms"),
        (MANY % (2, "(v1 + v2)^(10^200)"), "limit"),
        (MANY % (2, "9**9**9**9"), "line 3: .*1e±300"),
        (MANY.replace("[a]", str(list(range(600)))) % (5000, "v1"), "2,500,000 utilities"),
    ],
    ids=range(7),
)
def test_limits(text, message):
    with pytest.raises(LimitError, match=message):
        loads(text)


def test_an_oversized_file_or_python_file_is_not_read(tmp_path):
    (tmp_path / "big.yaml").write_bytes(b"#" * 10_000_001)
    (tmp_path / "mine.py").write_text("raise SystemExit")
    with pytest.raises(LimitError, match="10 MB"):
        load(tmp_path / "big.yaml")
    with pytest.raises(InputError, match="never executed"):
        load(tmp_path / "mine.py")


SCRAPS = [
    "",
    "[]",
    "{}",
    "-1",
    "0",
    "1e400",
    "x",
    ",",
    ":",
    "- ",
    "\n",
    "\t",
    "&a ",
    "*a",
    "<<: ",
    "? ",
    "'",
    "\0",
    "[[1]]",
    "{a: b}",
    "prior",
    "count",
]


def reads_or_refuses(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        try:
            game = loads(text)
        except InputError as error:
            assert "<model>" in str(error)
        else:
            assert sum(game.prior) == 1


@settings(max_examples=1200)
@given(
    st.sampled_from(QUICK_MODELS),
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 12), st.sampled_from(SCRAPS)), min_size=1, max_size=3),
)
def test_fuzzed_text_is_a_game_or_our_error(name, edits):
    text = source(name)[source(name).index("title:") :]
    for place, length, scrap in edits:
        place %= len(text)
        text = text[:place] + scrap + text[place + length :]
    reads_or_refuses(text)


@settings(max_examples=800)
@given(
    st.sampled_from(QUICK_MODELS),
    st.lists(st.integers(0, 9), min_size=1, max_size=6),
    st.sampled_from([[], {}, "", "-1", "x", [[]], ["1", "1"], {"a": []}, {"prior": {}}]),
)
def test_fuzzed_structure_is_a_game_or_our_error(name, path, scrap):
    node = model = yaml.load(source(name), yaml.BaseLoader)
    for step in path:
        if isinstance(node, dict | list):
            parent, key = node, (list(node) if isinstance(node, dict) else range(len(node)))[step % len(node)]
            node = parent[key]
    parent[key] = scrap
    reads_or_refuses(json.dumps(model))


def test_the_schema_accepts_the_catalogue_and_rejects_mistakes(persuade):
    schema = json.loads(persuade("schema")[1])
    validator = jsonschema.Draft202012Validator(schema)
    validator.check_schema(schema)
    for name in YAML_MODELS:
        validator.validate(yaml.load(source(name), yaml.BaseLoader))
    validator.validate(yaml.safe_load(PROSECUTOR))
    for old, new in [("actions", "action"), ("sender:", "sender:\n  anonymous: count"), ("states", "# states")]:
        assert not validator.is_valid(yaml.safe_load(PROSECUTOR.replace(old, new)))
