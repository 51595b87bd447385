"""What a notebook shows of a game."""

import pytest

from persuasion_dsl import load, loads
from persuasion_dsl.language.game import game_tables


def rows(game, title):
    (table,) = [part for part in game_tables(game) if not isinstance(part, str) and part.title.startswith(title)]
    return [[str(cell) for cell in row] for row in table.rows]


def test_types_beliefs_and_outcomes_are_shown():
    game = loads("""
    states: {good: 1/4, bad: 3/4}
    receivers:
      ann:
        actions: [stay, go]
        types: {keen: {cost: 1, prior: [0.8, 0.4]}, shy: {cost: 3, prior: [0.2, 0.6]}}
        belief: [1/3, 2/3]
        utility: {stay: 0, go: [2, -cost]}
    sender: {utility: {stay: 0, go: 5}}
    outcomes: {trips: {utility: {stay: 0, go: 1}, at_most: 1/2}}
    """)
    assert rows(game, "States") == [["good", "0.25"], ["bad", "0.75"]]
    assert rows(game, "Chance of each type") == [["keen", "0.8", "0.4"], ["shy", "0.2", "0.6"]]
    assert rows(game, "Own prior")[0] == ["keen", "1/3", "2/3"]
    assert rows(game, "Utility")[1::2] == [["keen", "go", "2", "-1"], ["shy", "go", "2", "-3"]]
    assert rows(game, "Sender") == [["stay", "0", "0"], ["go", "5", "5"]]
    assert rows(game, "Outcomes") == [["trips", "", "0.5"]]


def test_a_utility_is_shown_for_what_the_others_do():
    game = loads("""
    states: [good, bad]
    receivers: {firm: {count: 2, actions: [out, in], utility: {out: 0, in: [3 - others, -1 - others]}}}
    sender: {utility: {out: 0, in: 1}}
    """)
    assert rows(game, "Utility")[2:] == [["in", "others = 0", "3", "-1"], ["in", "others = 1", "2", "-2"]]


@pytest.mark.parametrize("name", ["censorship", "village", "voting", "cournot", "committee"])
def test_large_games_stay_short(name):
    game = load(name)
    assert 5 < game._repr_html_().count("<tr>") <= 70 and "\n" not in repr(game)
