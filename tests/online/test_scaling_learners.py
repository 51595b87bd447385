"""The learners that call `solve`, and the choice of a learner by the size of the game."""

import itertools
from collections import Counter

import numpy as np
import pytest

from persuasion_dsl import LimitError, learn, learner, load, resume
from persuasion_dsl.online.learners import ftpl
from persuasion_dsl.online.learners.sizes import GameSize
from persuasion_dsl.online.learners.table import learners_for
from persuasion_dsl.online.simulation import hindsight
from support import ROOT, one_receiver


def expected_regret(sender, payoffs, types):
    """Against a list of decisions [decision, type], in the mean over evenly spread shifts of the grid."""
    earned, spread = 0.0, (np.arange(12) + 0.5) / 12
    for sender.rounds, came in enumerate(types):
        sender.counts = [np.bincount(types[: sender.rounds], minlength=2)]
        for shifts in itertools.product(spread, spread + 0.02):
            sender.shifts = [np.array(shifts)]
            earned += payoffs[(payoffs @ sender._weights()[0]).argmax(), came] / len(spread) ** 2
    return payoffs[:, types].sum(axis=1).max() - earned


@pytest.mark.parametrize("horizon", [None, 10, 60])
def test_the_bound_holds_on_the_sequences_that_defeat_the_leader(horizon):
    """Guessing the type: whoever follows the leader without noise has a regret of 30 when the types alternate."""
    sender = learner(one_receiver(2, 2, 2), "full", "ftpl", horizon=horizon)._strategy
    for types in ([1, 0] * 30, [0] * 20 + [1] * 40):
        assert 0 < expected_regret(sender, np.eye(2), np.array(types)) <= sender.bound(60) < 25


def test_the_bound_is_the_closed_form():
    sender = learner(load("subscribers"), "full", "ftpl", horizon=1200)._strategy
    assert sender.bound(1200) == pytest.approx(1.5 * (3 * 1200) ** 0.5, rel=1e-4)


@pytest.mark.parametrize("feedback", ["full", "reporting"])
def test_ftpl_learns_with_few_solves(feedback, monkeypatch):
    solves, solve_problem = [], ftpl.solve_problem
    monkeypatch.setattr(ftpl, "solve_problem", lambda *given: solves.append(1) or solve_problem(*given))
    run = learn(load("subscribers"), feedback, "ftpl", types=["critic"] * 200)
    assert run.regret < min(run.bound, run.silence_regret / 4)
    assert len(solves) <= 2 + 200 / (2 * (200 / 3) ** 0.5)


@pytest.mark.parametrize(("feedback", "name"), [("full", "ftpl"), ("reporting", "ftpl"), ("partial", "thompson")])
def test_a_crowd_is_counted_and_resumes(feedback, name, tmp_path):
    game, path = load("crowd", voters=13), tmp_path / "run.json"
    types = [["soft"] * 10 + ["hard"] * 3, ["soft"] * 13] * 2
    settings = {"types": types, "hindsight_seconds": 0.01}

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        learn(game, feedback, name, checkpoint=path, progress=stop, **settings)
    resumed, whole = learn(game, feedback, name, checkpoint=path, **settings), learn(game, feedback, name, **settings)
    assert resumed.expected_by_round == pytest.approx(whole.expected_by_round)
    assert whole.bound is None and "alike share one distribution" in whole.guarantee


def test_stored_learners_resume():
    sender = resume(load("subscribers"), ROOT / "tests/stored/scaling_ftpl.json")
    assert sender._strategy.counts[0].sum() == sender.rounds == 5
    for file, posteriors in (("shared", 1), ("apart", 8)):
        sender = resume(load("crowd", voters=8), ROOT / f"tests/stored/scaling_thompson_{file}.json")
        assert len(sender._strategy.posteriors) == posteriors


def test_the_default_goes_by_size():
    for game in (load("censorship"), load("lobbying"), load("crowd", voters=101)):
        defaults = [learners_for(game, feedback)[0] for feedback in ("full", "partial", "reporting")]
        assert defaults == ["ftpl", "thompson", "ftpl"]
    defaults = [learners_for(load("syndicate"), feedback)[0] for feedback in ("full", "partial", "reporting")]
    assert defaults == ["ogd", "action-hedge", "menu-gradient"]


def test_a_slow_start_is_refused_and_left_out():
    game = load("censorship")
    with pytest.raises(LimitError, match="ogd would take minutes.*--learner ftpl"):
        learner(game, "full", "ogd")
    assert learners_for(game, "partial") == ["thompson", "action-hedge", "silence", "prior-best"]


@pytest.mark.parametrize("feedback", ["full", "reporting"])
def test_counting_brackets_the_best_in_hindsight(feedback):
    game = load("crowd", voters=3)
    counts = Counter({(0, 0, 1): 5, (1, 0, 0): 1, (1, 1, 0): 2})
    sender = learner(game, feedback, "silence")
    given = (game, counts, sender.propose(), sender._settings.solver)
    best = hindsight._total(counts, hindsight.best_in_hindsight(*given, 60).values)
    bounded = hindsight._by_counting(*given, np.inf)
    assert 0 < hindsight._total(counts, bounded.values) <= best + 1e-6 <= bounded.upper + 2e-6 < counts.total()


def test_a_run_goes_on_with_its_own_learner_where_the_default_has_become_another(monkeypatch, tmp_path):
    game, path = load("subscribers"), tmp_path / "run.json"
    learn(game, "full", rounds=3, checkpoint=path)
    monkeypatch.setattr(GameSize, "is_slow", lambda size, name: True)
    monkeypatch.setattr(GameSize, "obstacle", lambda size, name: "is slow" if name == "ogd" else None)
    assert learner(game, "full").name == "ftpl" and resume(game, path).name == "ogd"
    assert learn(game, "full", rounds=5, checkpoint=path).learner == "ogd"
