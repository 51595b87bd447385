"""Growing lists of schemes, the live FTRL dual, forgetting and batches."""

import dataclasses
import itertools
import json
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from persuasion_dsl import Anonymous, LimitError, ModelWarning, formulate, learn, learner, load, resume, solve
from persuasion_dsl.formulations import sizes
from persuasion_dsl.formulations.duals.ellipsoid import MOST_DIMENSIONS
from persuasion_dsl.language.game import scaled, with_margin
from persuasion_dsl.online.decisions.best_schemes import BestSchemes
from persuasion_dsl.online.learners import action_hedge
from persuasion_dsl.online.learners.strategy import Reaction, Settings
from persuasion_dsl.online.learners.table import STRATEGIES
from persuasion_solvers.backends import Solver
from persuasion_solvers.oracles import chains_by_sorting
from random_games import KINDS, random_game
from support import ROOT, one_receiver, voters

SEEDS = st.integers(0, 10**6)
RNG = np.random.default_rng(0)  # These learners draw nothing from it.


def strategy(name, game, method="auto", step=None, **others):
    learner_class = STRATEGIES[name]
    return learner_class(Settings(game, learner_class.feedbacks[0], None, 0, Solver(), step, method, **others))


def reaction(game, told, profile):
    rows = scaled(game).by_receiver(told[None])
    return Reaction(game, None, None, tuple(own[0] == own[0, type_] for own, type_ in zip(rows, profile)), 0.0)


def feed(sender, profiles, rng):
    """The expected utility of each round."""
    game, earned = sender.game, []
    for profile in profiles:
        policy = sender.propose(RNG)
        earned.append(policy.scaled_value(profile))
        if sender.name == "action-hedge":
            told = policy.plays[rng.choice(len(policy.plays), p=policy.probabilities @ scaled(game).prior)]
            sender.observe(reaction(game, told, profile))
        else:
            sender.observe(profile)
    return np.array(earned)


@pytest.fixture
def growing(monkeypatch):
    monkeypatch.setattr(action_hedge, "SAMPLING_WORK", 0)
    return one_receiver(7, 3, 3)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(SEEDS)
def test_the_best_scheme_for_any_weights_is_that_of_brute_force(kind, seed):
    game, plain = random_game(seed, kind, most_signals=40)
    numbers, search = scaled(game), BestSchemes(game, Solver())
    profiles = list(map(tuple, numbers.profiles[0].tolist()))
    weights = np.random.default_rng(seed).dirichlet(np.ones(len(profiles)))
    point = search.best(weights)
    best = brute_force.value(dataclasses.replace(plain, profiles=dict(zip(profiles, weights))), "private")
    assert numbers.in_user_units(1 - weights @ point.losses) == pytest.approx(best, abs=1e-6)
    assert [search.scheme(point).scaled_value(own) for own in profiles] == pytest.approx(1 - point.losses, abs=1e-6)
    assert search.width == len(search.variables)


def test_a_growing_list_starts_with_one_lp_and_resumes_with_none(growing):
    lines = []
    first = strategy("action-hedge", growing, progress=lines.append)
    first.propose(RNG)
    assert first.search.solves == len(lines) == 1
    assert first.bound(100) == 100 - action_hedge.FIRST_GROWING_EPOCH  # Nothing is promised for unknown schemes.
    feed(first, [(0,), (3,)] * 20, np.random.default_rng(0))
    second = strategy("action-hedge", growing)
    second.restore(json.loads(json.dumps(first.state())), 40)
    second.propose(RNG)
    assert "program" not in vars(second.search)
    ours, theirs = (feed(own, [(5,)] * 20, np.random.default_rng(1)) for own in (first, second))
    assert ours == pytest.approx(theirs) and first.bound(60) == pytest.approx(second.bound(60))


def test_a_growing_list_finds_the_best_scheme(growing):
    types = [[growing.receivers[0].types[2]]] * 400
    run, stuck = learn(growing, "partial", types=types), learner(growing, "partial").propose()
    numbers = scaled(growing)
    missed = run.best_in_hindsight - 400 * numbers.in_user_units(stuck.scaled_value((2,)))
    assert run.regret < missed / 3 and run.regret <= run.bound
    assert "from the round in which it was added" in run.guarantee


def test_a_late_scheme_is_not_credited_with_the_rounds_before_it(growing):
    sender = strategy("action-hedge", growing)
    earned = feed(sender, [(2,)] * 16, np.random.default_rng(0))
    assert sender.experts.payoffs[:, 2].max() > earned[0] + 0.01
    assert sender.bound(16) == 0 and sender.comparator({(2,): 16}) == pytest.approx(earned.sum())


def test_a_stored_growing_list_is_read_whole(tmp_path):
    path = ROOT / "tests/stored/growing_action-hedge.json"
    resume(one_receiver(7, 3, 3), path).save(tmp_path / "again")
    ours, theirs = (json.loads(own.read_text())["content"]["learner"]["state"] for own in (tmp_path / "again", path))
    assert ours == theirs and ours["growing"]


@pytest.mark.parametrize(
    ("name", "method"), [("action-hedge", "auto"), ("ftrl", "separation"), ("menu-gradient", "auto")]
)
def test_a_margin_costs_what_it_does_offline(name, method):
    game = load("prosecutor")
    sender = strategy(name, with_margin(game, "1/10"), method, 10.0 if name == "ftrl" else None)
    earned = scaled(game).in_user_units(feed(sender, [(0,)] * 10, np.random.default_rng(0)))
    best = solve(game, margin="1/10").value
    assert earned.max() == pytest.approx(best, abs=1e-5) and best < 0.59


@given(SEEDS)
def test_a_chain_holds_the_best_set_of_each_size(seed):
    rng = np.random.default_rng(seed)
    by_size, weights = rng.random((2, 5)), rng.integers(-2, 3, (2, 4)).astype(float)
    ranks, worths = chains_by_sorting(by_size, weights)
    for case, size in np.ndindex(2, 5):
        best = max(map(sum, itertools.combinations(weights[case], size)))
        assert (
            weights[case, ranks[case] < size].sum() == best == pytest.approx(worths[case, size] - by_size[case, size])
        )


def assert_is_the_step(menus, game, plain, counts, step):
    _, expected = brute_force.ftrl_step(dataclasses.replace(plain, profiles=counts), step / scaled(game).unit)
    found = [menus.action_probabilities(receiver)[tuple(rest)] for receiver, *rest in expected]
    assert found == pytest.approx(list(expected.values()), abs=2e-4)


@pytest.mark.parametrize("kind", ["anonymous", "table"])
@settings(max_examples=3)
@given(SEEDS)
def test_the_live_dual_follows_the_qp_as_counts_and_step_change(kind, seed):
    game, plain = random_game(seed, kind, receivers=3, types=2, states=2)
    sender, counts, rng = strategy("ftrl", game, "separation"), Counter(), np.random.default_rng(seed)
    profiles, types = list(plain.profiles), max(len(player.types) for player in game.receivers)
    for size in (1, 1, 5, 200):
        batch = [profiles[place] for place in rng.integers(len(profiles), size=size)]
        sender.observe_batch(batch)
        counts.update(batch)
        assert_is_the_step(sender.propose(RNG), game, plain, counts, math.sqrt(types / (counts.total() + 1)))


@pytest.mark.parametrize("solver", [None, "clarabel"])
def test_the_live_dual_plays_the_primals_menus_as_profiles_arrive(solver):
    game = voters(7, Anonymous("count > 3"), costs=(1, 2))
    primal = learner(game, "reporting", "ftrl", horizon=6)
    dual = learner(game, "reporting", "ftrl", horizon=6, method="separation", solver=solver)
    for types in np.random.default_rng(0).integers(2, size=(6, 7)):
        assert dual.propose().probabilities == pytest.approx(primal.propose().probabilities, abs=1e-4)
        for sender in (primal, dual):
            sender.observe([f"k{type_}" for type_ in types])


def test_ftrl_runs_by_the_ellipsoid_method():
    game, plain = random_game(11, "anonymous", receivers=2, types=1, states=2)
    sender = strategy("ftrl", game, "ellipsoid", 0.5)
    sender.observe_batch([(0, 0)] * 3)
    assert_is_the_step(sender.propose(RNG), game, plain, {(0, 0): 3}, 0.5)
    with pytest.raises(LimitError, match="use --method separation"):
        learn(voters(6, Anonymous("count > 3"), costs=(1, 2)), "reporting", "ftrl", rounds=50, method="ellipsoid")


def test_the_ellipsoid_has_room_for_as_many_profiles_as_fit_its_dimensions():
    game, reports = voters(6, Anonymous("count > 3"), costs=(1, 2)), list(itertools.product(["k0", "k1"], repeat=6))
    with pytest.raises(LimitError, match="has room for") as refusal:
        strategy("ftrl", game, "ellipsoid").make_room(len(reports))
    room = int(str(refusal.value).split("has room for ")[1].split()[0])
    full, over = (formulate(game, "ftrl-dual", reports=reports[:size], step=1).model for size in (room, room + 1))
    assert full.nvariables() <= MOST_DIMENSIONS < over.nvariables()


@pytest.mark.parametrize("method", ["auto", "separation"])
def test_ftrl_that_forgets_follows_the_qp_of_faded_counts(method):
    game, plain = random_game(11, "anonymous", receivers=3, types=2, states=2)
    sender, (*old, new) = strategy("ftrl", game, method, 2.0, memory=2), list(plain.profiles)[:4]
    reports = []
    for batch in (old, [new] * 2, [new] * 20):  # The last leaves only one profile.
        sender.observe_batch(batch)
        reports += batch
        counts = Counter()
        for age, profile in enumerate(reversed(reports)):
            counts[profile] += math.exp(-age / 2)
        assert_is_the_step(sender.propose(RNG), game, plain, counts, 2.0)
    assert list(sender.counts) == [new]


def test_ftrl_refuses_before_round_one_and_its_advice_works(monkeypatch, tmp_path):
    game, played = voters(8, Anonymous("count > 4"), costs=(1, 2)), []
    stored = learner(game, "reporting", "ftrl", horizon=100)
    stored.propose()
    stored.save(tmp_path / "saved")
    monkeypatch.setattr(sizes, "MOST_VARIABLES", 10 * 2 * 8 * 2)  # profiles × states × voters × runs of the quota
    monkeypatch.setattr("persuasion_dsl.formulations.menus.polytope.check_size", lambda *_: None)
    with pytest.raises(LimitError, match=r"can bring \d+; use --learner menu-gradient.*at most 10 rounds"):
        learn(game, "reporting", "ftrl", rounds=100, progress=lambda *now: played.append(now))
    assert not played
    assert learn(game, "reporting", "ftrl", rounds=10, hindsight_seconds=0.01).rounds == 10
    assert learn(game, "reporting", "ftrl", types=[["k0"] * 8] * 12, hindsight_seconds=0.01).rounds == 12
    with pytest.warns(ModelWarning, match="can bring 100"):
        learner(game, "reporting", "ftrl", horizon=100).propose()
    assert resume(game, tmp_path / "saved").proposal is not None


def test_a_batch_of_actions_adds_up_the_estimates_under_one_proposal():
    game = load("shoppers")
    sender = strategy("action-hedge", game)
    scheme = sender.propose(RNG)
    # Every draw is seen, with as many copies as its probability calls for, so the estimates are near their mean.
    copies = np.rint(20_000 * scheme.probabilities @ scaled(game).prior).astype(int)
    sender.observe_batch([own for told, n in zip(scheme.plays, copies) for own in [reaction(game, told, (1,))] * n])
    truth = [own.scaled_value((1,)) for own in sender.pool.schemes]
    assert sender.rounds == copies.sum() and sender.pool.hedge.totals / sender.rounds == pytest.approx(truth, abs=2e-3)


def test_a_batch_may_cross_several_epochs(growing):
    sender, again = strategy("action-hedge", growing), strategy("action-hedge", growing)
    sender.observe_batch([reaction(growing, sender.propose(RNG).plays[0], (2,))] * 200)
    again.restore(sender.state(), 200)
    assert again.propose(RNG).probabilities == pytest.approx(sender.propose(RNG).probabilities)


def test_menu_gradient_takes_one_step_for_a_batch_in_any_order():
    game, plain = random_game(11, "anonymous", receivers=3, types=2, states=2)
    batch = list(plain.profiles)[:3]
    forward, backward, doubled = (strategy("menu-gradient", game) for _ in range(3))
    start = forward.probabilities
    forward.observe_batch(batch)
    backward.observe_batch(batch[::-1])
    doubled.observe_batch(batch * 2)  # The first step has a fixed length.
    assert backward.probabilities == pytest.approx(forward.probabilities, abs=1e-5) != start
    assert doubled.probabilities == pytest.approx(forward.probabilities, abs=1e-5)
    assert doubled.squared_norms == pytest.approx(4 * forward.squared_norms)


@pytest.mark.parametrize("name", ["action-hedge", "ftrl", "menu-gradient"])
def test_forgetting_follows_a_switch_sooner_and_resumes(name):
    game, before, after = load("subscribers"), 150, 60
    earned = {}
    for memory in (None, 15):
        sender, rng = strategy(name, game, memory=memory), np.random.default_rng(0)
        earned[memory] = feed(sender, [(0,)] * before + [(2,)] * after, rng)[before:].sum()
    assert earned[15] > earned[None] + 1 and sender.bound(10) is None and "forgets" in sender.guarantee
    again = strategy(name, game, memory=15)
    again.restore(json.loads(json.dumps(sender.state())), before + after)
    ours, theirs = (feed(own, [(0,)] * 5, np.random.default_rng(1)) for own in (sender, again))
    assert ours == pytest.approx(theirs, abs=1e-5)


def test_a_list_that_grows_while_it_forgets_stays_short(growing, monkeypatch):
    monkeypatch.setattr(action_hedge, "MOST_ADDED", action_hedge.GROWTH)
    sender, again = (strategy("action-hedge", growing, memory=20) for _ in range(2))
    feed(sender, [(type_,) for type_ in range(7) for _ in range(30)], np.random.default_rng(0))
    assert 1 < len(sender.experts) <= 1 + action_hedge.GROWTH
    again.restore(sender.state(), 210)
    ours, theirs = (feed(own, [(2,)] * 20, np.random.default_rng(1)) for own in (sender, again))
    assert ours == pytest.approx(theirs)
