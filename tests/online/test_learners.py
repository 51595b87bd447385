import dataclasses
import inspect
import itertools
import math
import re
import subprocess
import sys
import time
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from learner_cases import LEARNERS, OPPOSED, drive
from persuasion_dsl import (
    Additive,
    Anonymous,
    InputError,
    LimitError,
    learn,
    learner,
    load,
    loads,
    resume,
    solve,
    verify,
)
from persuasion_dsl.formulations.coupling.closures import closure
from persuasion_dsl.language.game import scaled
from persuasion_dsl.online.learners.table import FEEDBACK, STRATEGIES
from persuasion_dsl.online.minimisers.ada_hedge import AdaHedge
from persuasion_dsl.online.simulation import hindsight
from persuasion_dsl.online.simulation.population import Population
from persuasion_dsl.policies import Menus
from persuasion_dsl.policies.json_form import policy_json
from persuasion_dsl.policies.scheme import Scheme
from persuasion_solvers.backends import Solver
from random_games import random_game
from support import ROOT, one_receiver, source, voters

SEEDS = st.integers(0, 10**6)
# What persuades one type repels the other, so any fixed scheme loses 0.15 a round against one of them.


@pytest.mark.parametrize(("feedback", "name"), LEARNERS)
@settings(max_examples=8)
@given(SEEDS)
def test_proposals_are_valid_and_regret_is_measured_against_brute_force(feedback, name, seed):
    game, plain = random_game(seed, most_signals=64)
    run = learn(game, feedback, name, rounds=12, seed=seed)
    counts = Counter(map(tuple, run.types.tolist()))
    best = brute_force.value(
        dataclasses.replace(plain, profiles=counts), "reporting" if feedback == "reporting" else "private"
    )
    assert run.best_in_hindsight == pytest.approx(best, abs=1e-6)
    assert run.regret <= run.bound + 1e-6
    sender = learner(game, feedback, name, seed=seed)
    drive(sender, 5)
    proposal = sender.propose()
    value = scaled(game).in_user_units(proposal.scaled_value())
    assert verify(game, policy_json(proposal, False) | {"value": float(value)})


def test_no_fixed_scheme_does_well_against_both_types():
    game = loads(OPPOSED % 1)
    alone = learn(game, "full", types=["a"]).best_in_hindsight
    assert alone - solve(game).value >= 0.15


@pytest.mark.parametrize(
    ("feedback", "name", "receivers", "rounds"),
    [("full", "ogd", 1, 100), ("partial", "action-hedge", 1, 200), ("partial", "action-hedge", 2, 200)],
)
def test_regret_is_sublinear_where_standing_still_fails(feedback, name, receivers, rounds):
    game = loads(OPPOSED % receivers)
    for type_ in "ab":
        short, long = (
            learn(game, feedback, name, types=[[type_] * receivers] * size) for size in (rounds, 16 * rounds)
        )
        assert long.regret <= min(long.bound, 8 * short.regret, 0.03 * long.rounds)


@pytest.mark.parametrize(("name", "receivers"), [("ogd", 1), ("menu-gradient", 3), ("ftrl", 3)])
def test_menu_regret_is_sublinear_where_standing_still_fails(name, receivers):
    game = voters(receivers, costs=(1, 9), prior="0.4")
    sequences = [[type_] * receivers for type_ in ("k0", "k1")]
    apart = sum(learn(game, "reporting", name, types=[profile]).best_in_hindsight for profile in sequences)
    assert apart - learn(game, "reporting", name, types=sequences).best_in_hindsight >= 0.3
    short, long = ([learn(game, "reporting", name, types=[p] * size) for p in sequences] for size in (160, 1280))
    assert all(run.regret <= min(run.bound, 0.1 * run.rounds) for run in long)
    assert sum(run.regret for run in long) <= 4.5 * sum(run.regret for run in short)  # Linear growth would be 8.


def test_scrible_learns_given_a_longer_step():
    game = loads(OPPOSED % 1)
    for type_ in "ab":
        run = learn(game, "partial", "scrible", types=[type_] * 4000, step=0.12)
        first, *_, last = np.diff(run.regret_by_round[::999])
        assert last < min(first / 2, 0.1 * 999) and run.regret <= run.bound


def test_scribles_estimate_is_unbiased_and_its_step_is_the_theorems():
    bandit = learner(load("shoppers"), "partial", "scrible", horizon=10_000)._strategy.minimiser

    class Axis(int):
        def integers(self, count):
            return self

    plays = [(bandit.recommend(Axis(axis)).losses, bandit._probe) for axis in range(6)]
    for type_ in range(3):
        estimate = np.mean([3 * losses[type_] * probe for losses, probe in plays], axis=0)
        assert estimate @ bandit.image == pytest.approx(bandit.basis[bandit.decisions.loss_columns[type_]], abs=1e-9)
    assert bandit._step(10_000) == pytest.approx(math.sqrt(bandit.parameter * math.log(10_000)) / (4 * 3 * 100))
    assert bandit.bound(10_000) == pytest.approx(16 * 3 * math.sqrt(bandit.parameter * 10_000 * math.log(10_000)))


def test_scrible_works_in_the_affine_hull_and_at_twelve_types():
    twins = learner(loads((OPPOSED % 1).replace("[-1.5, 1]", "[1, -1.5]")), "partial", "scrible", seed=0)
    assert "D = 1 " in twins.guarantee and len(drive(twins, 300)) == 300
    point = learn(load("hedge"), "partial", "scrible", rounds=5)
    assert (point.regret, point.bound) == (pytest.approx(0, abs=1e-9), 0)
    assert "D = 12 " in learn(voters(1, costs=range(1, 13), prior="0.05"), "partial", "scrible", rounds=10).guarantee
    assert learn(one_receiver(12, 3, 3), "partial", "scrible", rounds=10).regret > 0


def test_the_inverse_map_stays_inside_the_polytope():
    game, gains = load("prosecutor"), np.array([[0, 0, 0.3, 0.7]])
    assert (np.linalg.pinv(gains) @ [0.6]).reshape(2, 2).sum(axis=0) == pytest.approx([0.31, 0.72], abs=0.01)
    decisions = learner(game, "full")._strategy.decisions
    _, (scheme,) = decisions.mixture(decisions.preimage(np.array([0.4])))
    assert verify(game, policy_json(scheme, False) | {"value": 0.6}, tolerance=1e-4)


def test_ogd_takes_the_textbook_steps():
    # No posterior pleases both types, so the best payoffs form the line on which they sum to 1.
    sender, step = learner(loads(OPPOSED % 1), "full", horizon=800), math.sqrt(2 / 800)
    payoffs = []
    for _ in range(3):
        scheme = sender.propose()
        payoffs.append([scheme.scaled_value((type_,)) for type_ in (0, 1)])
        sender.observe("a")
    along = np.array([1, -1]) / np.sqrt(2)
    assert np.array(payoffs) == pytest.approx(0.5 + np.outer(range(3), along) * step * along[0], abs=1e-6)
    assert sender.bound(800) == pytest.approx(math.sqrt(2 * 800))


@pytest.mark.parametrize("name", ["shoppers", "adoption", "syndicate"])
def test_action_hedges_estimate_is_unbiased_and_within_its_bounds(name):
    game = load(name)
    numbers, strategy = scaled(game), learner(game, "partial")._strategy
    experts = strategy.experts
    shares = 0.9 * np.random.default_rng(0).dirichlet(np.full(len(experts), 0.2)) + 0.1 / len(experts)
    scheme, profiles = experts.scheme(shares), numbers.profiles[0]
    answers = scheme.plays[:, numbers.agents_in(profiles)]
    for truth, profile in enumerate(profiles):
        estimates = np.array([experts.estimate(shares, (own == own[truth]).all(axis=1))[0] for own in answers])
        probabilities = scheme.probabilities @ numbers.prior
        actual = [experts.scheme(row).scaled_value(tuple(profile)) for row in np.eye(len(experts))]
        assert probabilities @ estimates == pytest.approx(actual, abs=1e-8)
        assert probabilities @ estimates**2 @ shares <= experts.most_answers * len(profiles)
        assert np.ptp(estimates, axis=1).max() <= experts.spread() / 0.1


@settings(max_examples=10)
@given(SEEDS)
def test_the_listed_vertices_include_every_best_scheme(seed):
    game, plain = random_game(seed, "additive", receivers=1, types=4, states=3)
    strategy, numbers = learner(game, "partial")._strategy, scaled(game)
    assert strategy.pool.complete
    for weights in np.random.default_rng(seed).dirichlet(np.ones(len(plain.profiles)), 3):
        best = brute_force.value(dataclasses.replace(plain, profiles=dict(zip(plain.profiles, weights))), "private")
        assert numbers.in_user_units((strategy.experts.payoffs @ weights).max()) == pytest.approx(best, abs=1e-5)


@given(SEEDS, st.floats(0.01, 100))
def test_adahedge_meets_the_inequality_behind_the_bound(seed, size):
    rng, hedge, earned, variance = np.random.default_rng(seed), AdaHedge(4), 0, 0
    rounds = size * rng.standard_t(2, (60, 4))
    for gains in rounds:
        earned += (mean := hedge.weights @ gains)
        variance += hedge.weights @ (gains - mean) ** 2
        hedge.update(gains)
    assert rounds.sum(axis=0).max() - earned <= 2 * hedge.gap + 1e-9
    assert (
        hedge.gap**2
        <= variance * math.log(4) + (2 / 3 * math.log(4) + 1) * np.ptp(rounds, axis=1).max() * hedge.gap + 1e-9
    )


def test_too_many_vertices_leave_a_stated_guarantee(tmp_path):
    game = one_receiver(9, 3, 3)
    sender = learner(game, "partial", seed=0)
    drive(sender, 500)
    sender.save(tmp_path / "saved")
    assert drive(resume(game, tmp_path / "saved"), 40) == pytest.approx(drive(sender, 40))  # Across a restart.
    run = learn(game, "partial", rounds=1600)
    assert "only against a sample" in run.guarantee and "fell short" in run.guarantee
    assert run.regret <= min(run.bound, 0.03 * 1600 * scaled(game).unit)


@pytest.mark.parametrize("method", ["auto", "cuts", "separation"])
@pytest.mark.parametrize("kind", ["anonymous", "polynomial", "function", "table"])
def test_ftrl_follows_the_enumerated_qp(kind, method):
    game, plain = random_game(11, kind, receivers=3, types=2, states=2)
    sender, counts = learner(game, "reporting", "ftrl", horizon=6, method=method), Counter()
    for profile in itertools.islice(itertools.cycle(list(plain.profiles)[:3]), 5):
        menus = sender.propose()
        _, expected = brute_force.ftrl_step(
            dataclasses.replace(plain, profiles=counts), math.sqrt(2 / 6) / scaled(game).unit
        )
        found = [menus.action_probabilities(receiver)[tuple(rest)] for receiver, *rest in expected]
        assert found == pytest.approx(list(expected.values()), abs=2e-4)
        sender.observe([f"k{type_}" for type_ in profile])
        counts[profile] += 1


def test_simulated_receivers_do_not_just_obey():
    game = load("prosecutor")
    always = Scheme(game, (np.array([[1]]),), np.array([[0]]), np.ones((1, 2)))
    assert Population(game).hear(always, (0,), 0).expected == 0
    game = load("menu_wins")
    silent, revealing = [[1, 0]] * 3, [[1, 0], [0, 1], [1, 0]]
    menus = Menus(game, np.array([silent, revealing], float), solve(game, reporting=True).menus.closure)
    outcome = Population(game).report(menus, (0,), 0)
    assert (outcome.feedback, outcome.expected, outcome.actions) == ((1,), pytest.approx(2 / 3), [1])


def test_realised_utility_is_unbiased_and_in_the_users_units():
    game = loads(source("shoppers").replace("{leave: 0, rent: 1/2, buy: 1}", "{leave: 100, rent: 125, buy: 150}"))
    run, plain = (learn(own, "partial", rounds=3000, seed=4) for own in (game, load("shoppers")))
    assert run.realised_by_round.mean() == pytest.approx(run.expected_by_round.mean(), abs=0.6)
    assert (run.regret, run.bound) == pytest.approx((50 * plain.regret, 50 * plain.bound))
    assert learn(game, "partial", rounds=3000, seed=5).regret != run.regret


def test_adversaries_and_iterables():
    game = load("shoppers")
    assert learn(game, "full", rounds=9, types="switching").types.ravel().tolist() == [0] * 3 + [2] * 6
    assert learn(game, "full", rounds=9, types="cyclic").types.ravel().tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert (
        learn(game, "full", rounds=3, types=itertools.repeat({"shopper": "parent"})).types.ravel().tolist() == [1] * 3
    )
    with pytest.raises(InputError, match="round 2: unknown type 'child'"):
        learn(game, "full", types=["parent", "child"])
    with pytest.raises(InputError, match="types for 1 rounds, not 5"):
        learn(game, "full", types=["parent"], rounds=5)
    with pytest.raises(LimitError, match="--feedback reporting"):
        learner(voters(20, costs=(1, 2)), "partial", "action-hedge")


def test_a_large_hindsight_problem_is_bounded(monkeypatch):
    game = voters(5, Anonymous("count >= 4"), costs=(0.5, 1, 4))
    exact = learn(game, "reporting", rounds=30)
    monkeypatch.setattr(hindsight, "LARGEST_EXACT", 0)
    run = learn(game, "reporting", rounds=30)
    assert run.regret_bounds[0] - 1e-7 <= exact.regret <= run.regret_bounds[1] == run.regret < exact.regret + 3
    assert "best_in_hindsight_bounds" in run.as_dict() and "so it is bounded" in str(run)


def test_bad_observations_leave_the_learner_as_it_was():
    game = load("shoppers")
    sender, twin = learner(game, "partial", seed=1), learner(game, "partial", seed=1)
    assert list(inspect.signature(sender.observe).parameters) == ["state", "signals", "actions"]
    with pytest.raises(InputError, match="call propose first"):
        sender.observe("solid", {}, "buy")
    scheme = sender.propose()
    signal = next(s for s in scheme.signals() if "leave" not in s.values() and not s.given["fancy"])
    for arguments, message in [
        (("shiny", signal, "buy"), "unknown state"),
        (("solid", signal, "leave"), "no type of shopper answers"),
        (("fancy", signal, "buy"), "never sends these signals in the state"),
        (("solid", {"shopper": dict.fromkeys(signal, "leave")}, "rent"), "never sends shopper"),
        (("solid", "student", "buy"), "must map each of its types"),
    ]:
        with pytest.raises(InputError, match=message):
            sender.observe(*arguments)
    twin.propose()
    sender.observe("solid", {"shopper": dict(signal)}, {"shopper": signal["student"]})
    twin.observe("solid", signal, signal["student"])
    assert drive(sender, 20) == drive(twin, 20)


@pytest.mark.parametrize("name", ["shoppers", "syndicate", "voters"])
@pytest.mark.parametrize(("feedback", "method"), LEARNERS)
def test_a_resumed_learner_plays_the_same_rounds(feedback, method, name, tmp_path):
    game = voters(3, costs=(1, 2)) if name == "voters" else load(name)
    sender = learner(game, feedback, method, seed=2)
    drive(sender, 9)
    sender.save(tmp_path / "saved")
    assert drive(resume(game, tmp_path / "saved"), 25) == pytest.approx(drive(sender, 25), abs=1e-5)
    proposal = sender.propose()
    sender.save(tmp_path / "saved")
    assert resume(game, tmp_path / "saved").proposal.probabilities == pytest.approx(proposal.probabilities, abs=1e-5)


def test_wrong_checkpoints_are_refused_and_kept(tmp_path):
    path, game = tmp_path / "saved", load("prosecutor")
    learn(game, "full", rounds=5, checkpoint=path)
    text = path.read_text()
    with pytest.raises(InputError, match="different game"):
        resume(load("prosecutor", p=0.31), path)
    with pytest.raises(InputError, match="seed = 0, not 1"):
        learn(game, "full", rounds=5, seed=1, checkpoint=path)
    assert path.read_text() == text
    for damaged, message in [
        (text[:200], "damaged.* line 1 column"),
        (text.replace('"format": 2', '"format": "2"'), "format is not a number"),
        (text.replace('"rounds": 5', '"rounds": 4'), "checksum"),
        (text.replace('"format": 2', '"format": 3'), "upgrade"),
    ]:
        path.write_text(damaged)
        with pytest.raises(InputError, match=message):
            resume(game, path)


def test_a_killed_run_resumes_to_the_same_log(tmp_path):
    saving_often = (
        "from persuasion_dsl.cli.main import main; from persuasion_dsl.online.simulation import learning; "
        "learning.SECONDS_BETWEEN_CHECKPOINTS = 0.01; main()"
    )
    arguments = ["learn", "shoppers", "--feedback=partial", "--rounds=3000", "--checkpoint=saved", "--log=log.csv"]
    command = [sys.executable, "-c", saving_often, *arguments]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while not (tmp_path / "saved").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert 0 < resume(load("shoppers"), tmp_path / "saved").rounds < 3000
    learn(load("shoppers"), "partial", rounds=3000, checkpoint=tmp_path / "saved").write_log(tmp_path / "resumed.csv")
    learn(load("shoppers"), "partial", rounds=3000).write_log(tmp_path / "straight.csv")
    assert (tmp_path / "resumed.csv").read_text() == (tmp_path / "straight.csv").read_text()


@pytest.mark.parametrize("solver", ["highs", "clarabel", "piqp"])
@pytest.mark.parametrize(("feedback", "name"), LEARNERS)
def test_learners_use_the_chosen_solver(feedback, name, solver, monkeypatch):
    used, run = set(), Solver.run
    monkeypatch.setattr(Solver, "run", lambda self, backend: used.add(backend.name) or run(self, backend))
    result = learn(load("adoption"), feedback, name, rounds=15, solver=solver)
    assert used == {solver} and result.regret <= result.bound


@pytest.mark.parametrize(
    "path", [ROOT / "tests" / "stored" / f"result_{mode}.json" for mode in ("private", "public", "reporting")]
)
def test_results_stored_in_format_one_still_open(path):
    assert verify(load(ROOT / "tests" / "stored" / "model.yaml"), path).optimal


def test_hindsight_that_the_fallback_settles_is_not_called_bounded(monkeypatch):
    game = voters(2, Additive({"no": 0, "yes": 1}))
    best = solve(game, reporting=True)
    monkeypatch.setattr(hindsight, "solve_problem", lambda *_, **__: dataclasses.replace(best, status="time limit"))
    assert hindsight.best_in_hindsight(game, Counter([(0, 0)]), best.menus, Solver(), 5).upper is None


@settings(max_examples=15)
@given(SEEDS)
def test_menu_gradients_projection_is_the_nearest_point(seed):
    game, plain = random_game(seed, "additive", receivers=1)
    target = np.random.default_rng(seed).normal(size=np.shape(plain.utility[0])).transpose(0, 2, 1)
    nearest = learner(game, "reporting", "menu-gradient")._strategy.projections[0].nearest(target)
    # The nearest point is the one that no valid menu passes in the direction of the target.
    lp, direction = brute_force.menu_program(plain), target - nearest
    lp.gain = {key: direction[key[2:]] if key[0] == "menu" else 0 for key in lp.gain}
    assert lp.maximum() == pytest.approx((direction * nearest).sum(), abs=1e-6)


def test_the_closure_is_not_rounded_away_by_a_large_constant():
    majority = closure(voters(5, Anonymous("1e17 + (count >= 3)")), Solver())
    assert majority.tangent(0, np.array([[0.7, 0.3]] * 5)).value == pytest.approx(5 * 0.3 / 3)


@pytest.mark.parametrize("count", [5, 8])
def test_projections_on_which_piqp_cycles_are_still_solved(count):
    run = learn(voters(count), "full", rounds=10)
    # With one type profile the first projection is already optimal: every voter acts in half of the bad states.
    assert run.expected_by_round == pytest.approx(1 / 3 + 2 / 3 * count / 2 / (count // 2 + 1), abs=1e-4)


def test_the_help_and_the_manual_list_the_learners_of_the_table(persuade):
    text = persuade("learn", "--help")[1].partition("--learner NAME")[2].partition(".")[0]
    assert set(re.findall(r"[a-z][a-z0-9-]*", re.sub(r"-\s+", "-", text))) - {"or"} == set(STRATEGIES)

    manual = (ROOT / "docs" / "learners.md").read_text().partition("\n## ")[0]
    listed, feedback = {}, None
    for cell, name in re.findall(r"^\| (?:`(\w+)` )?\|[^|]*\| `([\w-]+)`", manual, re.MULTILINE):
        feedback = cell or feedback
        listed.setdefault(feedback, []).append(name)
    assert listed == {kind: [name for name, own in STRATEGIES.items() if kind in own.feedbacks] for kind in FEEDBACK}
