"""Experiments given as counts, with the totals and remarks that come with them."""

from fractions import Fraction as F

import pandas as pd
import polars as pl
import pytest

from persuasion_dsl import InputError, ModelWarning, evaluate, load
from persuasion_dsl.language.files.experiment_tables import read_experiment
from support import ROOT

LAB = ROOT / "tests" / "tables" / "lab_counts.csv"
CASES = pd.DataFrame(
    [("guilty", "match")] * 2 + [("innocent", "clean")] * 3 + [("innocent", "match")], columns=["state", "result"]
)


@pytest.fixture
def read(tmp_path):
    def read(table):
        if isinstance(table, str):
            (tmp_path / "test.csv").write_text(table)
            table = tmp_path / "test.csv"
        return read_experiment(load("prosecutor"), table)

    return read


def test_the_laboratorys_counts_have_the_value_of_its_chances():
    with pytest.warns(ModelWarning, match="no message was read from the columns 'Total', 'Remarks'") as heard:
        assert evaluate(load("prosecutor"), LAB, exact=True).exact_value == F(19, 40)
    assert len(heard) == 1


@pytest.mark.filterwarnings("ignore:.*no message was read")
@pytest.mark.parametrize(
    "table",
    [
        LAB,
        pd.read_csv(LAB),
        pl.read_csv(LAB),
        pd.crosstab(CASES.state, CASES.result, margins=True),
        pd.crosstab(CASES.result, CASES.state, margins=True),
        CASES.value_counts(),
        {"guilty": {"match": 9}, "innocent": {"clean": 3, "match": 1}},
        "state,clean,match,checked\nguilty,,30,2024-01-31\ninnocent,150,50,NA\nTotal,150,80,\n",
        "result,guilty,innocent,Total,Remarks\nclean,0,150,150,\nmatch,30,50,80,checked\n",
    ],
)
def test_counts_are_scaled_in_each_state(table, read):
    found = read(table)
    assert dict(zip(found.messages, found.probabilities.tolist())) == {"clean": [0, F(3, 4)], "match": [1, F(1, 4)]}
    assert "counts" in found.notes[0]


def test_chances_are_never_taken_for_counts_or_totals(read):
    assert read("state,a,b\nguilty,0,1\ninnocent,1,0\n").notes == ()
    assert read("state,partial,total\nguilty,0.5,0.5\ninnocent,0.5,0.5\n").messages == ("partial", "total")
    with pytest.warns(ModelWarning, match="the column 'Sum'"):
        assert read("state,a,b,Sum\nguilty,0.5,0.5,1\ninnocent,1,0,1\n").messages == ("a", "b")


def test_a_total_under_another_name_is_pointed_out(read):
    with pytest.warns(ModelWarning, match="'n' is the sum of the other messages"):
        read("state,a,b,n\nguilty,1,2,3\ninnocent,3,4,7\n")


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("state,a,b\nguilty,0,0\ninnocent,3,4\n", "line 2: the chances in the state 'guilty' sum to 0"),
        ("state,a,b\nguilty,2.5,1\ninnocent,3,4\n", "line 2: the chances in the state 'guilty' sum to 3.5"),
        ("state,a,b\nguilty,few,1\ninnocent,3,4\n", "line 2: unknown name 'few'"),
        ("state,a,b,Total\nguilty,1,2,4\ninnocent,3,4,7\n", "'Total' is not the sum of the other messages"),
        ("state,a,b\nguilty,1,2\ninnocent,3,4\nTotal,4,7\n", "line 4: 'Total' is no state, nor the sum"),
        ("state,a,b\nguilty,q,1-q\ninnocent,1-q,q\n", "the columns 'a', 'b' cannot be read as chances"),
    ],
)
def test_unclear_counts_are_refused(table, complaint, read):
    with pytest.raises(InputError, match=complaint):
        read(table)


def test_the_evaluation_says_that_counts_were_scaled():
    with pytest.warns(ModelWarning):
        found = evaluate(load("prosecutor"), LAB)
    assert any("counts" in note for note in found.notes)
