"""A game stays the game that was declared, whatever happens to its inputs and wherever it is sent."""

import copy
import functools
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from persuasion_dsl import Additive, InputError, Network, Supermodular, load, loads, solve, sweep
from persuasion_dsl.language.game import reweighted
from support import ROOT, court, paying, voters

pytestmark = pytest.mark.filterwarnings("ignore:.*only sampled")


def sent(game):
    return pickle.loads(pickle.dumps(game))


def values(game):
    with ThreadPoolExecutor(1) as pool:
        return [row["value"] for row in sweep(game, {"p": [0.1, 0.2]}, executor=pool).rows]


@pytest.mark.parametrize("duplicate", [sent, copy.copy, copy.deepcopy])
def test_a_copy_keeps_its_numbers_and_refuses_a_changed_function(duplicate):
    prize = 10
    game = paying(lambda: prize)
    assert values(duplicate(game)) == pytest.approx([2, 4])
    prize = 1000
    other = duplicate(game)
    assert other == game and solve(other).value == pytest.approx(6)
    assert not other.sender.tables[0].flags.writeable
    with pytest.raises(InputError, match="sender.utility.yes: this Python function has changed"):
        values(other)


@pytest.mark.parametrize("kind", ["attribute", "helper", "default", "partial"])
def test_a_change_that_shows_only_at_other_parameters_is_refused(kind):
    settings = SimpleNamespace(prize=10)

    def helper(p):
        return settings.prize * p

    functions = {
        "attribute": lambda p: settings.prize * p,
        "helper": lambda p: helper(p),
        "default": lambda p, own=settings: own.prize * p,
        "partial": functools.partial(scaled_prize, settings),
    }
    game = paying(functions[kind], p=0)
    settings.prize = 1000
    with pytest.raises(InputError, match="has changed"):
        game.with_parameters(p=0.1)


def scaled_prize(settings, p):
    return settings.prize * p


def test_a_function_with_a_cache_has_not_changed():
    cache = {}
    assert values(paying(lambda p: cache.setdefault(p, 10 * p))) == pytest.approx([0.2, 0.8])


def test_a_function_that_cannot_be_pickled_leaves_the_numbers():
    lock = threading.Lock()
    game = sent(paying(lambda: 10 + lock.locked()))
    assert solve(game).value == pytest.approx(6)
    with pytest.raises(InputError, match="could not be pickled"):
        game.with_parameters(p=0.1)


def test_files_graphs_and_arrays_count_as_they_were(tmp_path):
    path, weights, array = tmp_path / "edges.csv", [5, 5], np.array([[0, 0], [5, 5]])
    path.write_text("source,target,weight\nj1,j2,5\n")
    graph = nx.Graph([("j1", "j2", {"weight": weights})])
    games = [court(Network(path), 2), court(Network(graph), 2), court(Additive(array))]
    weights[0] = array[1, 0] = 500
    path.write_text("source,target,weight\nj1,j2,500\n")
    for game in games:
        assert values(game) == pytest.approx([1, 2])
    path.unlink()
    assert values(sent(games[0])) == pytest.approx([1, 2])


def test_a_small_black_box_is_a_table():
    prize = 1
    game = court(Supermodular(lambda acting: prize * len(acting) ** 2), 3)
    prize = 100
    assert [solve(own).value for own in (game, sent(game))] == pytest.approx([5.4, 5.4])


def test_a_large_black_box_travels_and_is_refused_once_changed():
    prize = 1
    game = court(Supermodular(lambda acting: prize * len(acting) ** 2), 13)
    other, everybody = sent(game), np.ones((1, 13), int)
    prize = 100
    assert other.sender.values(everybody).tolist() == [[169, 169]]
    for use in (solve, sent, lambda game: game.sender.values(np.eye(13, dtype=int))):
        with pytest.raises(InputError, match="has changed"):
            use(game)
    prize = 1
    assert game.sender.values(np.eye(13, dtype=int)).max() == 1


def test_black_box_formulas_and_reweighted_games_are_pickled_as_they_are():
    game = court(Supermodular("max(j1 + j2 + j3 - 1, 0)"), 3)
    assert solve(sent(game)).value == pytest.approx(1.2)
    empirical = reweighted(voters(1, costs=(1, 2)), {(0,): 1, (1,): 3})
    assert sent(empirical).receivers[0].prior == (Fraction(1, 4), Fraction(3, 4))


def test_unpickling_checks_the_fingerprint():
    game = load("prosecutor")
    with pytest.raises(InputError, match="not the game that was pickled"):
        pickle.loads(pickle.dumps(game).replace(b"innocent", b"innocenT"))


def test_a_pickle_from_the_first_release_opens():
    stored = ROOT / "tests" / "stored"
    game = pickle.loads((stored / "game_source.pickle").read_bytes())
    assert game == game.with_parameters() == loads((stored / "model.yaml").read_text())
