"""An Excel workbook means what its first sheet would as CSV."""

import datetime
import sys

import openpyxl
import pytest

from persuasion_dsl import Additive, Game, InputError, ModelWarning, Network, Receiver, evaluate, load
from persuasion_dsl.language.observations import read_type_log


@pytest.fixture
def saved(tmp_path):
    def save(*sheets):
        book = openpyxl.Workbook()
        for rows in sheets:
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def game(states=("a", "b"), sender=None, gain=0, **more):
    receiver = Receiver("r", actions=["no", "yes"], utility={"no": 0, "yes": gain}, **more)
    return Game(states=states, receivers=[receiver], sender=sender or Additive(0))


def test_states_from_a_workbook(saved):
    rows = [
        ["Survey; second wave"],
        [],
        ["Region", "share", "Net\ngain", "open", "seen"],
        ["north, upper", 0.1 + 0.2, 1.234, True, datetime.date(2024, 1, 31)],
        ["south", 0.7, -1200, False],
    ]
    with pytest.warns(ModelWarning, match="no formula uses the column 'seen'"):
        found = game(saved(rows), gain="`Net gain` + open")
    assert found == game({"north, upper": 0.3, "south": 0.7}, gain=[2.234, -1200])
    with pytest.raises(InputError, match="book.xlsx, line 6: the column 'open' has no value"):
        game(saved([*rows, ["west", 0, 1]]), gain="open")


def test_edges_experiments_and_logs_from_a_workbook(saved):
    path = saved([["source", "target", "weight"], ["ann", "bo", 2.5]])
    expected = game(members=["ann", "bo"], sender=Network([["ann", "bo", 2.5]]))
    assert game(members="network", sender=Network(path)) == expected
    path = saved([["state", "clean", "match"], ["guilty", None, 30], ["innocent", 150, 50]])
    assert evaluate(load("prosecutor"), path).value == pytest.approx(0.475)
    assert read_type_log(load("shoppers"), saved([["shopper"], ["student"], ["parent"]])) == [(0,), (1,)]


def test_further_sheets_get_a_warning(saved):
    with pytest.warns(ModelWarning, match="only the first of 2 sheets"):
        assert game(saved([["name"], ["x"], ["y"]], [["other"]])).states == ("x", "y")


def test_unreadable_workbooks_are_refused(saved, monkeypatch):
    with pytest.raises(InputError, match="the formula in B3 has no saved value"):
        game(path := saved([["name", "prior"], ["a", 0.3], ["b", "=1-B2"]]))
    path.write_text("name\na\n")
    with pytest.raises(InputError, match="not a valid workbook"):
        game(path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        game(path)
