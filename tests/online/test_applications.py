"""Algorithm 1 on other decision sets."""

import itertools
import runpy
from unittest import mock

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from persuasion_dsl import (
    Auction,
    Audit,
    FiniteDecisions,
    InputError,
    LimitError,
    NoRegret,
    PolytopeDecisions,
    RegretMinimiser,
    SecurityGame,
)
from support import ROOT

SEEDS = st.integers(0, 10**6)


def least_loss(decisions, weights):
    return decisions.lowest + decisions.span * decisions.best(weights).losses @ weights


def security_game(seed):
    rng = np.random.default_rng(seed)
    ours = np.array([rng.integers(-5, 0, 3), rng.integers(0, 3, 3)])
    theirs = [np.array([rng.integers(1, 5, 3), rng.integers(-3, 1, 3)]) for _ in range(2)]
    named = [dict(zip(["uncovered", "covered"], table)) for table in (ours, *theirs)]
    return SecurityGame(targets="xyz", defender=named[0], attackers=dict(zip("ab", named[1:]))), ours, theirs


def one_lp_per_profile_of_targets(ours, theirs, resources, weights):
    """Conitzer and Sandholm's multiple-LPs method. Each table is [uncovered or covered, target]."""
    size, best = ours.shape[1], np.inf
    for targets in itertools.product(range(size), repeat=len(theirs)):
        rows = np.vstack(
            [np.diag(t[1] - t[0]) - np.diag(t[1] - t[0])[at] for t, at in zip(theirs, targets)] + [np.ones(size)]
        )
        sides = np.concatenate([t[0, at] - t[0] for t, at in zip(theirs, targets)] + [[resources]])
        result = linprog(-weights @ np.diag(ours[1] - ours[0])[list(targets)], rows, sides, bounds=(0, 1))
        if result.status == 0:
            best = min(best, result.fun - weights @ ours[0, list(targets)])
    return best


def game_of(tables, resources):
    ours, *theirs = [dict(zip(["uncovered", "covered"], table)) for table in tables]
    targets = [f"t{at}" for at in range(len(tables[0][0]))]
    return SecurityGame(targets=targets, defender=ours, attackers=dict(zip("abcdefg", theirs)), resources=resources)


def played_loss(game, decisions, weights):
    """By the game's own `loss`, of the decisions that are played for these weights."""
    probabilities, played = decisions.mixture(decisions.best(weights))
    return probabilities @ [[game.loss(own, name) for name in decisions.names] for own in played] @ weights


def hull_from(length):
    return mock.patch("persuasion_dsl.online.decisions.frontier.SHORT_LIST", length)


@settings(max_examples=30)
@given(
    SEEDS,
    st.sampled_from([(1, 2), (7, 1), (5, 2), (3, 3), (2, 5), (2, 6)]),
    st.sampled_from([2, 1000]),  # Few values make many ties.
    st.sampled_from([0.5, 1, 2, 9]),
    st.sampled_from([1, 1e-7, 1e7]),
    st.booleans(),
)
def test_security_games_match_one_lp_per_profile_of_targets(seed, shape, values, resources, unit, cover_deters):
    rng, (targets, attackers) = np.random.default_rng(seed), shape
    tables = rng.integers(-values, values + 1, (attackers + 1, 2, targets)) / values
    if cover_deters:
        tables = np.abs(tables) * np.array([[-1, 1], *[[1, -1]] * attackers])[:, :, None]
    game, weights = game_of(tables * unit, resources), rng.dirichlet(np.ones(attackers))
    with hull_from(40 * (seed % 2)):
        decisions = game.decisions()
    best = one_lp_per_profile_of_targets(tables[0], tables[1:], resources, weights)
    assert least_loss(decisions, weights) / unit == pytest.approx(best, abs=1e-7)
    assert played_loss(game, decisions, weights) / unit == pytest.approx(best, abs=1e-7)
    for coverage in decisions.decisions:
        assert 0 <= min(coverage.values()) <= max(coverage.values()) <= 1
        assert sum(coverage.values()) <= resources + 1e-12


@pytest.mark.parametrize(("lead", "loss"), [(0, 0), (1e-8, 1), (1e-6, 1)])
def test_a_cell_that_is_one_point_counts_and_one_that_is_nearly_there_does_not(lead, loss):
    game = game_of([[[-1, 0], [-1, 0]], [[1, 0], [lead, 0]]], 1)  # Only full cover can turn the attacker away.
    assert played_loss(game, game.decisions(), np.ones(1)) == loss


@settings(max_examples=20)
@given(SEEDS, st.integers(5, 13))
def test_near_ties_leave_the_losses_true_and_no_drawn_coverage_better(seed, digits):
    rng = np.random.default_rng(seed)
    game = game_of(rng.integers(-3, 4, (4, 2, 3)) + rng.normal(size=(4, 2, 3)) / 10**digits, 1)
    decisions, weights = game.decisions(), rng.dirichlet(np.ones(3))
    assert played_loss(game, decisions, weights) == pytest.approx(least_loss(decisions, weights), abs=1e-7)
    drawn = [dict(zip(["t0", "t1", "t2"], own)) for own in rng.dirichlet(np.ones(4), 30)]
    best = min(weights @ [game.loss(own, name) for name in "abc"] for own in drawn)
    assert least_loss(decisions, weights) <= best + 1e-7


def test_twenty_equal_targets_are_covered_equally():
    game = game_of([[[-1] * 20, [0] * 20], *[[[1] * 20, [0] * 20]] * 2], 5)
    (coverage,) = game.decisions().decisions
    assert list(coverage.values()) == pytest.approx([0.25] * 20)


@settings(max_examples=10)
@given(SEEDS)
def test_the_audited_program_of_a_security_game_has_its_optimum(seed):
    game, ours, theirs = security_game(seed)
    assert Audit(game).optimum == pytest.approx(one_lp_per_profile_of_targets(ours, theirs, 1, np.ones(2)), abs=1e-7)


def test_a_security_game_is_listed_and_exported(tmp_path):
    audit = Audit(game_of([[[-4, -2], [0, 0]], [[0.3, 0.3], [0.1, 0.1]]], 1))
    (row,) = audit.rows("best_response", type="a")
    assert str(row.name) == "best_response[t1, a, t0]"
    assert {str(name): str(weight) for weight, name in row.terms} == {
        "coverage[t1, t1]": "-1/5",
        "coverage[t1, t0]": "1/5",
    }
    for form in ("text", "latex", "html"):
        assert "2 of 2 cells can occur" in audit.render(form)
    for name in ("game.lp", "game.mps"):
        audit.save(tmp_path / name)
        reader = highspy.Highs()
        reader.readModel(str(tmp_path / name))
        reader.run()
        assert reader.getObjectiveValue() == pytest.approx(1)
    with pytest.raises(InputError, match="no receivers"):
        audit.rows(receiver="a")
    with pytest.raises(InputError, match="only `solver`"):
        Audit(security_game(0)[0], public=True)


def auction(seed):
    rng = np.random.default_rng(seed)
    values = {frozenset(items): int(rng.integers(0, 9)) * bool(items) for items in ("", "x", "y", "xy")}
    rivals = dict(zip("abc", rng.integers(0, 5, (3, 2))))
    return Auction(items="xy", value=values.get, rivals=rivals), values, rivals


@settings(max_examples=40)
@given(SEEDS, st.sampled_from([(1, 1), (2, 8), (3, 5), (5, 2), (5, 4)]), st.sampled_from([3, 1000]))
def test_auctions_match_every_bid(seed, shape, prices):
    rng, (size, count) = np.random.default_rng(seed), shape
    rivals, items = rng.integers(0, prices, (count, size)), "vwxyz"[:size]
    values = rng.integers(-1, prices * size, 2**size)  # by bundle, in no order
    game = Auction(
        items=items,
        value=lambda won: values[sum(2 ** items.index(item) for item in won)],
        rivals=dict(zip("abcdefgh", rivals)),
    )
    with hull_from(40 * (seed % 2)), mock.patch("persuasion_dsl.online.applications.bid_search.BATCH", 20):
        decisions = game.decisions()
    won = np.array(list(itertools.product(*([0, *own + 0.5] for own in rivals.T))))[:, None] > rivals
    losses = (won * rivals).sum(axis=2) - values[won @ 2 ** np.arange(size)]
    for weights in rng.dirichlet(np.ones(count), 5):
        assert least_loss(decisions, weights) == pytest.approx((losses @ weights).min(), abs=1e-6)
        assert played_loss(game, decisions, weights) == pytest.approx((losses @ weights).min(), abs=1e-6)


def test_with_additive_values_bidding_them_is_best_among_millions_of_bids():
    rng = np.random.default_rng(0)
    values, rivals = dict(zip("abcdefghijkl", rng.uniform(0, 9, 12))), dict(zip("wxyz", rng.uniform(0, 9, (4, 12))))
    game = Auction(items=values, value=lambda won: sum(map(values.get, won)), rivals=rivals)
    (bids,) = game.decisions().decisions
    assert [game.loss(bids, name) for name in rivals] == [game.loss(values, name) for name in rivals]


def test_the_auction_example_has_something_to_learn():
    example = runpy.run_path(str(ROOT / "docs" / "examples" / "auction.py"))
    best, naive, regrets = example["best"], example["naive"], example["regrets"]
    assert len(example["decisions"].decisions) >= 4 and naive < 0 < best
    assert regrets["full"] < best / 5 and regrets["bandit"] < best / 3


def test_an_auction_that_cannot_be_searched_is_refused():
    with pytest.raises(InputError, match=r"bundle \['x'\] must be a finite number, not None"):
        Auction(items="x", value={frozenset(): 0}.get, rivals={"a": [1]}).decisions()
    with pytest.raises(LimitError, match="20 items"):
        Auction(items=[f"i{at}" for at in range(21)], value=len, rivals={"a": [1] * 21}).decisions()


@pytest.mark.parametrize("feedback", ["full", "bandit"])
@pytest.mark.parametrize("game", [security_game(1)[0], auction(4)[0]], ids=["security", "auction"])
def test_regret_falls_and_play_is_among_few_decisions(game, feedback):
    decisions, rounds = game.decisions(), 300 if feedback == "full" else 3000
    player, regrets, widest = NoRegret(decisions, feedback, horizon=rounds, seed=0), [], 0
    best = min(game.loss(decision, "a") for decision in decisions.decisions)
    for _ in range(rounds):
        decision = player.propose()
        regrets.append(sum(probability * game.loss(option, "a") for probability, option in player.mixture) - best)
        widest = max(widest, len(player.mixture))
        player.observe("a" if feedback == "full" else game.loss(decision, "a"))
    assert 1 < widest <= len(decisions) + 1
    assert sum(regrets) <= player.bound()
    assert np.mean(regrets[-rounds // 10 :]) < 0.7 * np.mean(regrets[: rounds // 10])


def test_a_users_polytope_and_minimiser():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(0, 10))
    model.budget = pyo.Constraint(expr=model.x[1] + model.x[2] <= 10)
    decisions = PolytopeDecisions(model, {"first": 50 - model.x[1], "second": 50 - 2 * model.x[2]})
    assert (decisions.lowest, decisions.span) == pytest.approx((30, 20))

    class Leader(RegretMinimiser):
        def __init__(self, decisions, horizon):
            self.counts = np.array([0.1, 0])

        def recommend(self, generator):
            return decisions.best(self.counts).losses

        def observe(self, feedback):
            self.counts[feedback] += 1

    player = NoRegret(decisions, minimiser=Leader, seed=0)
    assert player.propose() == pytest.approx({"x[1]": 10, "x[2]": 0}, abs=1e-3)
    player.observe("second")
    assert player.propose() == pytest.approx({"x[1]": 0, "x[2]": 10}, abs=1e-3)
    assert len(list(model.component_objects())) == 2


def test_impossible_feedback_is_refused():
    decisions = FiniteDecisions(["left", "right"], {"a": [0, 2], "b": [2, 0]})
    for feedback, observed in (("full", "c"), ("bandit", 3)):
        player = NoRegret(decisions, feedback, seed=0)
        player.propose()
        with pytest.raises(InputError):
            player.observe(observed)
        assert player.rounds == 0


def test_the_proposal_is_the_decision_even_when_that_is_none():
    player = NoRegret(FiniteDecisions([None], {"a": [0]}))
    assert player.propose() is player.proposal is None
    player.observe("a")
    assert player.rounds == 1
