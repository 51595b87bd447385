"""Payoff tables, as lists, arrays and Gambit files."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from persuasion_dsl import Additive, Audit, Game, InputError, Receiver, load, loads, solve, verify
from persuasion_dsl.language.files.references import data_files
from persuasion_dsl.language.symmetry import alike_groups

WELFARE = Additive("receiver_utility")
PLAYERS = "receivers: {row: {actions: [dare, swerve]}, column: {actions: [dare, swerve]}}\n"
SENDER = "\nsender: {utility: receiver_utility}"
CHICKEN = PLAYERS + "payoffs: [[[0, 0], [7, 2]], [[2, 7], [6, 6]]]" + SENDER
BY_PAYOFFS = 'NFG 1 R "Lopsided" { "Row" "Column" } { 2 3 }\n\n3 1 0 2 0 3 2 1 1 0 5/2 0.5\n'
BY_OUTCOMES = r"""NFG 1 D "A \"game\" { }" { "" "the \"other\"" }
{ { "wait" "wait" } { "" "b" "" } } "A comment
of two lines"
{ { "" 3, 1 } { "x" -.5 2e1 } }
1 0 2 2 0 1"""


def players(sizes):
    return [Receiver(f"p{at}", actions=[f"a{action}" for action in range(size)]) for at, size in enumerate(sizes)]


def from_file(folder, text, more=""):
    (folder / "game.nfg").write_text(text)
    (folder / "model.yaml").write_text(more + "payoffs: game.nfg" + SENDER)
    return load(folder / "model.yaml")


def best_welfare(table):
    """Over all correlated equilibria, straight from the definition."""
    profiles = list(np.ndindex(table.shape[:-1]))
    rows = [
        [(p[who] == told) * (table[(*p[:who], rival, *p[who + 1 :], who)] - table[(*p, who)]) for p in profiles]
        for who, size in enumerate(table.shape[:-1])
        for told, rival in itertools.product(range(size), repeat=2)
    ]
    return -linprog(-table.sum(axis=-1).ravel(), rows, [0] * len(rows), [[1] * len(profiles)], [1]).fun


@pytest.mark.parametrize("sizes", [(3,), (2, 3), (3, 3), (4, 3, 2), (2, 1, 2, 2)])
def test_random_tables_as_arrays_and_as_files(sizes, tmp_path):
    table = np.random.default_rng(sum(sizes)).integers(-9, 10, (*sizes, len(sizes)))
    numbers = " ".join(str(value) for profile in np.ndindex(sizes[::-1]) for value in table[profile[::-1]])
    labels = '"" ' * len(sizes)
    text = f'NFG 1 R "" {{ {labels} }} {{ {" ".join(map(str, sizes))} }} {numbers}'
    for game in (Game(receivers=players(sizes), payoffs=table, sender=WELFARE), from_file(tmp_path, text)):
        assert solve(game).value == pytest.approx(best_welfare(table))


def test_a_symmetric_table_has_alike_receivers():
    own = np.random.default_rng(5).integers(0, 9, (3, 3, 3))
    own += own.swapaxes(1, 2)
    table = np.stack([own.swapaxes(0, who) for who in range(3)], axis=-1)
    game = Game(receivers=[Receiver("p", count=3, actions=["a", "b", "c"])], payoffs=table, sender=WELFARE)
    assert alike_groups(game) == [[0, 1, 2]]
    assert solve(game).value == pytest.approx(best_welfare(table))
    table[0, 1, 2, 0] += 20
    game = Game(receivers=[Receiver("p", count=3, actions=["a", "b", "c"])], payoffs=table, sender=WELFARE)
    assert solve(game).value == pytest.approx(best_welfare(table))


def test_known_values(tmp_path):
    which_game = loads(
        PLAYERS
        + """states: {dilemma: 0.8, meeting: 0.2}
payoffs:
  meeting: [[[4, 4], [1, 0]], [[0, 1], [0, 0]]]
  dilemma: [[[3, 3], [0, 5]], [[5, 0], [1, 1]]]
sender: {joint: (1 - row) * (1 - column)}"""
    )
    for game, value in ((loads(CHICKEN), "21/2"), (which_game, "3/5"), (from_file(tmp_path, BY_PAYOFFS), "43/15")):
        solution = solve(game, exact=True)
        assert solution.exact_value == Fraction(value)
        assert verify(game, solution)
    assert alike_groups(loads(CHICKEN)) == [[0, 1]]
    assert "dare when the other plays swerve" in Audit(loads(CHICKEN)).render("html")


def test_a_pair_of_matrices():
    first, second = np.array([[1, 2], [3, 4]]), np.array([[5, 7], [8, 6]])
    forms = [[[[1, 5], [2, 7]], [[3, 8], [4, 6]]], (first, second), [first, second], (first.tolist(), second.tolist())]
    assert len({Game(receivers=players((2, 2)), payoffs=form, sender=WELFARE) for form in forms}) == 1
    with pytest.raises(InputError, match="two matrices or two rows"):
        Game(receivers=players((2, 2)), payoffs=(((1, 5), (2, 7)), ((3, 8), (4, 6))), sender=WELFARE)


def test_cells_may_use_parameters_and_a_file_is_read_once(tmp_path):
    game = loads("parameters: {prize: 9}\n" + CHICKEN.replace("7", "prize"))
    assert pickle.loads(pickle.dumps(game)).with_parameters(prize=7) == loads(CHICKEN) != game
    game = from_file(tmp_path, BY_PAYOFFS)
    assert data_files(tmp_path / "model.yaml") == ["game.nfg"]
    (tmp_path / "game.nfg").unlink()
    assert pickle.loads(pickle.dumps(game)).with_parameters() == game


def test_the_outcome_form_with_awkward_labels(tmp_path):
    receivers = [Receiver("player1", actions=["wait_1", "wait_2"]), Receiver('the "other"', actions=["1", "b", "3"])]
    table = [[[3, 1], [-0.5, 20], [0, 0]], [[0, 0], [-0.5, 20], [3, 1]]]
    assert from_file(tmp_path, BY_OUTCOMES) == Game(receivers=receivers, payoffs=table, sender=WELFARE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[7, 2]]", "[7, 2], [1, 1]]", r"payoffs\[1\]: .* action of 'column', found 3; .* 2 × 2 × 2"),
        ("[6, 6]", "6", r"payoffs\[2\]\[2\]: .* each receiver"),
        ("[6, 6]", "[6, [6]]", "found a list"),
        ("swerve]}}", "swerve], utility: 1}}", "column.utility: `payoffs` gives"),
        (PLAYERS, "", "'receivers' is missing"),
    ],
)
def test_faults_in_a_table(old, new, message):
    with pytest.raises(InputError, match=message):
        loads(CHICKEN.replace(old, new))


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        (BY_PAYOFFS.replace(" 0.5", ""), "", "line 3: expected 12 payoffs for a 2 × 3 game"),
        (BY_PAYOFFS + "1", "", "line 4: expected the end"),
        (BY_PAYOFFS.replace("5/2", "5/0"), "", "found '5/0'"),
        (BY_PAYOFFS.replace("NFG", "EFG"), "", "extensive form"),
        (BY_OUTCOMES.replace("1 0 2", "3 0 2"), "", "from 0 to 2"),
        (BY_OUTCOMES.replace("3, 1", "3"), "", "2 payoffs in this outcome"),
        (BY_PAYOFFS, PLAYERS, "2 × 2 game, and this file has a 2 × 3"),
        (BY_PAYOFFS, "receivers: {row: {actions: [2, 1]}, column: {actions: [a, b, c]}}\n", "in another"),
    ],
)
def test_faults_in_a_file(text, more, message, tmp_path):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, text, more)
