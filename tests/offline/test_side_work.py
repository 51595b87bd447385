"""Baselines, explanations and rescues never cost the answer, and never outlast the time limit."""

import itertools
import math
import time
import warnings
from fractions import Fraction

import numpy as np
import pytest

from persuasion_dsl import InfeasibleError, SolveError, evaluate, frontier, load, loads, solve, verify
from persuasion_dsl.offline import baselines, floats, infeasibility, rescue
from persuasion_solvers.errors import TimeLimitError
from support import ROOT, flags, source, voters


def model(name, **parameters):
    return load(ROOT / "tests" / "models" / f"{name}.yaml", **parameters)


def text(name):
    return (ROOT / "tests" / "models" / f"{name}.yaml").read_text()


@pytest.fixture
def no_rescue(monkeypatch):
    monkeypatch.setattr(rescue, "_rescued", lambda job, reason, seconds: pytest.fail(reason))


@pytest.fixture
def later(monkeypatch):
    """Calling it moves the clock on by an hour."""
    clock, skipped = time.monotonic, []
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 3600 * len(skipped))
    return lambda: skipped.append(1)


def then(monkeypatch, module, name, action):
    original = getattr(module, name)

    def wrapped(*arguments, **keywords):
        try:
            return original(*arguments, **keywords)
        finally:
            action()

    monkeypatch.setattr(module, name, wrapped)


def test_a_normal_prior_is_optimal_without_a_rescue(no_rescue):
    game = model("normal_tails")
    solution = solve(game)
    assert solution.status == "optimal" and solution.value == pytest.approx(0.803582142, abs=1e-7)
    assert verify(game, solution)


@pytest.mark.parametrize(
    ("step", "arguments"),
    [("1/10", {"reporting": True}), ("1/4", {"margin": 0.01}), ("1", {}), ("1/4", {"public": True})],
)
def test_tails_that_no_solver_can_see_do_not_change_the_value(no_rescue, step, arguments):
    wide = text("normal_tails").replace("by 1/10", f"by {step}")
    solution, cut = solve(loads(wide), **arguments), solve(loads(wide.replace("-8 to 8", "-5 to 5")), **arguments)
    assert solution.status == "optimal" and solution.value == pytest.approx(cut.value, abs=1e-6)
    assert verify(solution.game, solution)


def test_a_frontier_on_a_normal_prior_needs_no_rescue(no_rescue):
    game = loads(text("normal_tails") + "outcomes: {gain: receiver_utility}\n")
    found = frontier(game, "sender", "gain", max_corners=6)
    assert max(x for x, _ in found.corners) == pytest.approx(0.803582142, abs=1e-6)


def test_the_rescues_of_one_job_share_one_budget(monkeypatch, later):
    attempts = []

    def hopeless(job, asked):
        attempts.append(job)
        later()
        raise TimeLimitError("the time limit was reached")

    monkeypatch.setattr(rescue, "solve_in_fractions", hopeless)
    game = loads(source("prosecutor") + "outcomes: {gain: receiver_utility}\n", p="1e-9")
    with warnings.catch_warnings(action="ignore"):
        assert frontier(game, "sender", "gain").status == "approximate"
    assert len(attempts) == 1


def test_a_rare_state_among_many_voters_is_solved_exactly():
    """Few enough voters can be listed, which checks the counted answer."""
    assert solve(model("rare_state"), reporting=True).value == pytest.approx(1.6796e-9, rel=1e-4)
    few = model("rare_state", voters=3)
    counted = solve(model("rare_state", voters=3, p="1e-3"), reporting=True, method="symmetric")
    assert solve(few, reporting=True, exact=True).value == pytest.approx(counted.value * 1e-6, rel=1e-6)


@pytest.mark.parametrize("mode", ["private", "reporting"])
def test_an_inaccurate_answer_is_never_below_a_baseline(monkeypatch, mode):
    monkeypatch.setattr(rescue, "_rescued", lambda job, reason, seconds: None)
    with warnings.catch_warnings(action="ignore"):
        solution = solve(model("rare_state"), **flags(mode))
    assert solution.status == "approximate" and solution.value >= solution.full_disclosure * (1 - 1e-9) > 0
    assert verify(solution.game, solution)


def test_silence_is_worth_the_same_to_solve_evaluate_and_brute_force():
    game = model("indifferent")
    everybody = np.array(list(itertools.product((0, 1), repeat=14)))
    pairs = zip(game.sender.groups, game.sender.rewards[:, 0])
    best = sum(int(reward) * everybody[:, list(group)].prod(axis=1) for group, reward in pairs).max()
    solution = solve(game, public=True)
    assert best == solution.no_information == evaluate(game, np.ones((2, 1)), time_limit=1e-9).value == 14
    assert "at least" not in str(solution)


@pytest.mark.parametrize("exact", [False, True])
def test_a_baseline_that_fails_leaves_a_note(monkeypatch, exact):
    def failing(*arguments, **keywords):
        raise SolveError("highs stopped; try another solver")

    expected = solve(load("two_firms"), exact=True).value
    monkeypatch.setattr(baselines, "best_equilibrium", failing)
    solution = solve(load("two_firms"), exact=exact)
    assert solution.value == pytest.approx(expected) and math.isnan(solution.no_information)
    assert "The no-information value was not found: highs stopped." in solution.notes
    assert "not found" in str(solution) and "no pure equilibrium" not in str(solution)
    assert solution.as_dict()["full_disclosure"] is None


def test_baselines_among_receivers_stop_at_the_deadline(monkeypatch, later):
    then(monkeypatch, floats, "search", later)
    solution = solve(load("congestion"), time_limit=60)
    assert solution.status == "optimal" and math.isnan(solution.full_disclosure)
    assert "The full-disclosure value was not found: time ran out." in solution.notes


def test_an_explanation_stops_at_the_deadline(monkeypatch, later):
    game = loads(source("prosecutor") + "outcomes: {wins: {utility: {acquit: 0, convict: 1}, at_least: 0.7}}\n")
    with pytest.raises(InfeasibleError, match="at least 0.7: it can range from 0 to 0.6"):
        solve(game, time_limit=60)
    then(monkeypatch, floats, "search", later)
    with pytest.raises(InfeasibleError, match="no scheme meets the bounds on 'wins'"):
        solve(game, time_limit=60)


def test_an_explanation_has_a_limit_of_its_own(monkeypatch):
    monkeypatch.setattr(infeasibility, "EXPLANATION_SECONDS", 0)
    game = loads(source("prosecutor") + "outcomes: {wins: {utility: {acquit: 0, convict: 1}, at_least: 2}}\n")
    with pytest.raises(InfeasibleError, match="at least 2: it lies between 0 and 1"):
        solve(game)


@pytest.mark.parametrize("arguments", [{}, {"exact": True}, {"solver": "piqp"}, {"reporting": True}])
def test_a_bound_that_is_barely_out_of_reach_is_explained(arguments):
    game = model("barely_infeasible")
    try:  # An interior-point solver may meet the bound to its tolerance.
        solution = solve(game, **arguments)
    except InfeasibleError as error:
        assert "at most -6.99761459: it can range from -6.9976145" in str(error)
    else:
        assert arguments == {"solver": "piqp"} and solution.outcomes["o"] == pytest.approx(-41069 / 5869, abs=1e-7)


def test_a_frontier_with_no_time_gives_points_that_are_reached():
    game = loads(source("prosecutor") + "outcomes: {justice: receiver_utility}\n")
    found = frontier(game, "sender", "justice", time_limit=1e-9)
    assert found.status == "stopped" and found.corners == ((0.3, 1.0),) and found.gap >= 1


def test_a_frontier_that_is_cut_short_keeps_its_open_edge(later):
    grid = loads(text("normal_tails").replace("by 1/10", "by 1") + "outcomes: {gain: receiver_utility}\n")
    found = frontier(grid, "sender", "gain", time_limit=600, progress=lambda *counts: later())
    assert found.status == "stopped" and 0 < found.gap < 1
    assert "--time-limit" in found.notes[-1]


def test_counted_menus_have_an_exact_value():
    solution = solve(voters(13, costs=(1, 4), prior="1e-9"), reporting=True)
    assert solution.menus.scaled_value() == Fraction(963149, 573440000000000)
    assert solution.upper_bound == solution.value


def test_values_that_cancel_are_zero():
    game = loads("""
states: {s: {v: 1 to 5}}
receivers: {r: {actions: [only], utility: 0}}
sender: {utility: (v - 3) * 0.1}
""")
    solution = solve(game)
    assert (solution.value, solution.no_information, solution.full_disclosure) == (0, 0, 0)
