"""Tables as they come from analyses and spreadsheets, with their own headings, gaps, counts and totals."""

import pickle
import warnings
from fractions import Fraction as F
from pathlib import Path

import jsonschema
import pandas as pd
import polars as pl
import pytest
import sympy
import yaml

from persuasion_dsl import Additive, Game, InputError, ModelWarning, Receiver, load, solve
from support import ROOT

pytestmark = pytest.mark.filterwarnings("error::persuasion_dsl.ModelWarning")

FOLDER = ROOT / "tests" / "tables"
SHARES, EVEN = (F(3, 10), F(7, 10)), (F(1, 2), F(1, 2))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text):
    Path("table.csv").write_text(text, encoding="utf-8")
    return "table.csv"


def game(states=("good", "poor"), gain=0, parameters=None, **receiver):
    buyer = Receiver("buyer", **{"actions": ["pass", "buy"], "utility": {"pass": 0, "buy": gain}} | receiver)
    return Game(states=states, receivers=[buyer], sender=Additive(0), parameters=parameters)


def gains(found):
    return found.receivers[0].utility[0][1]


def test_an_unused_column_of_shares_is_the_prior():
    solution = solve(found := load(FOLDER / "shares.yaml"), exact=True)
    assert solution.exact_value == F(3, 5) and "the prior is its column 'proportion'" in str(solution)
    assert pickle.loads(pickle.dumps(found)).with_parameters() == found


@pytest.mark.parametrize("heading", ["proportion", "Share", "probability", "p"])
def test_shares_mean_what_a_prior_does(heading):
    table, prior = saved(f"name,{heading}\ngood,30%\npoor,70%\n"), {"good": 0.3, "poor": 0.7}
    assert game(table, belief=[0.3, 0.7]) == game(prior)
    assert game(table, belief=[0.5, 0.5]) == game(prior, belief=[0.5, 0.5])
    assert game(table, types={"a": [1, 0], "b": [0, 1]}).receivers[0].prior == SHARES
    assert game(types=table) == game(types=prior)


def test_shares_may_come_first_in_a_frame():
    assert game(pd.DataFrame({"share": [0.3, 0.7], "gain": [1, -1]}), "gain").prior == SHARES
    assert game(pd.DataFrame({"count": [0, 1], "gain": [1, -1]}), "gain").prior == EVEN


def test_shares_that_a_formula_uses_leave_the_prior_uniform():
    table = saved("name,p\ngood,0.3\npoor,0.7\n")
    for gain in ("p", lambda p: p):
        found = game(table, gain)
        assert (found.prior, gains(found)) == (EVEN, SHARES)
        assert found.notes == ("In the table of states, the prior is uniform, since no column is headed 'prior'.",)
    # Here it is the parameter that is used.
    assert game({"a": "p", "b": "1 - p"}, parameters={"p": 0.1}, types=table).receivers[0].prior == SHARES


def test_doubtful_shares_are_pointed_out():
    for cells in (("30", "70"), ("1", "")):
        with pytest.warns(ModelWarning, match="if 'share' holds the prior, head it 'prior'"):
            assert game(saved("name,share\ngood,{}\npoor,{}\n".format(*cells))).prior == EVEN
    with pytest.raises(InputError, match="'share' and 'p' each sum to 1"):
        game(saved("name,share,p\ngood,0.3,0.4\npoor,0.7,0.6\n"))
    with pytest.warns(ModelWarning, match="no formula uses the column 'share'$"):
        assert game(saved("name,share,prior\ngood,0.3,0.5\npoor,0.7,0.5\n")).prior == EVEN


def test_headings_in_backticks_and_gaps_in_unused_columns():
    with warnings.catch_warnings(record=True, action="always") as heard:
        found = load(FOLDER / "regions.yaml")
    assert [str(each.message).partition("states: ")[2] for each in heard] == [
        "no formula uses the columns 'Claims', 'Notes'"
    ]
    solution = solve(found, exact=True)
    assert solution.exact_value == F(5, 6) and "uniform" in str(solution)
    assert list(found.formulas.values()) == [sympy.Symbol("Premium ($)") - 1000]
    schema = yaml.safe_load((ROOT / "persuasion_dsl" / "language" / "schema.json").read_text())
    assert jsonschema.Draft202012Validator(schema).is_valid(yaml.safe_load((FOLDER / "regions.yaml").read_text()))


@pytest.mark.parametrize(
    ("text", "gain"),
    [
        ("Region,2021,2022\nnorth,0,1\nsouth,0,2\n", "`2022`"),
        ("Sales\nRegion,2021,2022\nnorth,0,1\nsouth,0,2\n", "`2022`"),
        ("Region,2022,gain\nnorth,0,1\nsouth,0,2\n", "gain"),
        ("Premium ($),prior\n1,0.5\n2,0.5\n", "`premium ($)`"),
        ('Region,"Net\ngain"\nnorth,1\nsouth,2\n', "`Net gain`"),
        ("Region,Net gain\nnorth,1\nsouth,2\n", sympy.Symbol("Net gain")),
    ],
)
def test_headings_that_are_no_names(text, gain):
    with warnings.catch_warnings(action="ignore"):
        assert gains(game(saved(text), gain)) == (1, 2)


def test_a_formula_that_uses_a_gap_is_pointed_to_it():
    with pytest.raises(InputError, match="regions.csv, line 3: the column 'Claims' has no value"):
        game(FOLDER / "regions.csv", "claims + `2022`")


def test_value_counts_give_a_prior():
    sample = pd.DataFrame({"grade": ["good"] * 3 + ["poor"] * 7, "gain": [1] * 3 + [-1] * 7})
    expected = game({"poor": 0.7, "good": 0.3})
    for counted in (sample[["grade"]], sample.grade):
        assert game(counted.value_counts(normalize=True)) == expected
        assert (found := game(counted.value_counts())) == expected and "counts" in found.notes[0]
    for counted in (sample, sample[["gain"]]):
        found = game(counted.value_counts(), "gain")
        assert (found.prior, gains(found)) == (SHARES[::-1], (-1, 1))
    assert gains(game(sample.value_counts(normalize=True), "gain", {"gain": 5})) == (5, 5)
    assert game(pl.Series("grade", list(sample.grade)).value_counts(sort=True, normalize=True)) == expected


def test_polars_frames_are_read_like_those_of_pandas():
    frame = pl.read_csv(FOLDER / "shares.csv")
    for table in (frame, frame.cast({"proportion": pl.Float32, "grade": pl.Categorical})):
        assert game(table, "gain") == game(FOLDER / "shares.csv", "gain")
    assert game(frame["grade"], frame["gain"]) == game(gain=[1, -1])
    assert game(utility=pl.DataFrame({"action": ["buy", "pass"], "poor": [-1, 0], "good": [1, 0]})) == game(
        gain=[1, -1]
    )
    with pytest.raises(InputError, match="states.poor: the column 'gain' has no value"):
        game(frame.with_columns(gain=pl.Series([1, None])), "gain")
