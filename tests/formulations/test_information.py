"""A cost or a cap on information beside ordinary receivers: the method `information`."""

import itertools
import json
import math

import numpy as np
import pytest
from pyomo.environ import Constraint, Var
from scipy.optimize import linprog, minimize_scalar
from scipy.special import rel_entr

from persuasion_dsl import Audit, formulate, load, solve
from persuasion_dsl.formulations.posteriors.information import program as information
from persuasion_solvers.backends import backends
from persuasion_solvers.errors import InfeasibleError, InputError, TimeLimitError


@pytest.fixture
def game_of(tmp_path):
    def written(model):
        (path := tmp_path / "game.json").write_text(json.dumps(model))
        return load(path)

    return written


def by_action(table):
    return {f"a{action}": np.asarray(row).tolist() for action, row in enumerate(table)}


def model_of(prior, receiver, sender, cost=0, cap=None):
    """One receiver with one type. The tables are [action, state]."""
    return {
        "states": {f"s{state}": probability for state, probability in enumerate(prior)},
        "receivers": {"r": {"actions": list(by_action(receiver)), "utility": by_action(receiver)}},
        "sender": {"utility": by_action(sender), "posterior": f"-{cost} * information"},
        "outcomes": {"learned": {"posterior": "information"} | ({} if cap is None else {"at_most": cap})},
    }


def guessing(states, **charges):
    return model_of([f"1/{states}"] * states, np.eye(states), np.eye(states), **charges)


def prosecutor(cost, threshold=0.5):
    """The value and the lower posterior, when the higher one just convicts."""

    def loss(low):
        share, (at_low, at_high) = (0.3 - low) / (threshold - low), rel_entr([low, threshold], 0.3)
        at_low, at_high = at_low + rel_entr(1 - low, 0.7), at_high + rel_entr(1 - threshold, 0.7)
        return cost * (share * at_high + (1 - share) * at_low) - share

    found = minimize_scalar(loss, bounds=(0, 0.3), method="bounded", options={"xatol": 1e-12})
    return -found.fun, found.x


@pytest.mark.parametrize("cost", [0.25, 1, 2])
def test_the_prosecutor_stops_short_of_certain_innocence(cost):
    solution, (value, low) = solve(load("costly", cost=cost)), prosecutor(cost)
    assert (solution.method, solution.status) == ("information", "optimal")
    assert solution.value == pytest.approx(value, abs=1e-9)
    assert [signal.posterior["guilty"] for signal in solution.scheme.signals()] == pytest.approx([low, 0.5], abs=1e-6)


@pytest.mark.parametrize(("capacity", "value"), [(0.1, 0.496534516), (0, 0), (1, 0.6)])
def test_a_capacity_is_kept(capacity, value):
    solution = solve(load("costly", cost=0, capacity=capacity))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, abs=1e-8))
    assert solution.outcomes["learned"] <= capacity + 1e-14


def test_a_margin_moves_the_threshold():
    assert solve(load("costly"), margin=0.2).value == pytest.approx(prosecutor(1, 0.6)[0], abs=1e-9)


@pytest.mark.parametrize("solver", [backend.name for backend in backends() if backend.available()])
def test_every_back_end_agrees(solver):
    solution = solve(load("costly", cost=0, capacity=0.1), solver=solver)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(0.496534516, abs=1e-7))


@pytest.mark.parametrize("cost", [0.02, 0.3, 50])
def test_guessing_at_a_cost_is_a_logit(game_of, cost):
    solution = solve(game_of(guessing(12, cost=cost)))
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(cost * math.log((math.exp(1 / cost) + 11) / 12), abs=1e-9)


def test_guessing_under_a_cap_meets_fanos_bound(game_of):
    cap = rel_entr(0.6, 0.1) + rel_entr(0.4, 0.9)
    assert solve(game_of(guessing(10, cap=cap))).value == pytest.approx(0.6, abs=1e-8)


def on_a_grid(prior, receivers, sender, cost, cap):
    """The best mixture of posteriors on a grid. `receivers` has (chance by state, utility [action, state]) per type."""
    steps = 60
    posteriors = np.array([(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]) / steps
    posteriors = np.vstack([posteriors, prior])
    entropies = rel_entr(posteriors, prior).sum(axis=1)
    values = -cost * entropies
    for chances, utility in receivers:
        gains, paid = (posteriors * chances) @ utility.T, (posteriors * chances) @ sender.T
        values += np.where(gains >= gains.max(axis=1, keepdims=True) - 1e-12, paid, -np.inf).max(axis=1)
    return -linprog(-values, [entropies], [cap], posteriors.T, prior).fun


@pytest.mark.parametrize(("seed", "public"), list(itertools.product(range(6), [False, True])))
def test_random_games_match_a_grid_of_posteriors(game_of, seed, public):
    random, prior = np.random.default_rng(seed), [0.2, 0.3, 0.5]
    sender, *tables = random.integers(0, 5, (3, 3, 3))
    cost, cap = random.choice([0, 0.3, 2]), random.choice([0.05, 0.3, 2])
    model = model_of(prior, tables[0], sender, cost, cap)
    if public:
        model["receivers"]["other"] = model_of(prior, tables[1], sender)["receivers"]["r"]
    else:
        types = {name: {"prior": 0.5, "utility": by_action(table)} for name, table in zip("xy", tables)}
        model["receivers"]["r"] = {"actions": list(by_action(sender)), "types": types}
    solution = solve(game_of(model), public=public)
    gridded = on_a_grid(prior, [(1 if public else 0.5, table) for table in tables], sender, cost, cap)
    assert solution.status == "optimal" and solution.outcomes["learned"] <= cap + 1e-14
    assert gridded - 1e-8 <= solution.value <= gridded + 0.03


def test_types_that_never_meet_may_still_share_a_signal(game_of):
    """Each type already does what the sender wants, but they do different things."""
    model = model_of([0.25] * 4, [[0] * 4, [3, -1, 1, -3]], [[0, 0, 1, 1], [1, 1, 0, 0]], cost=0.5)
    model["receivers"]["r"]["types"] = {"x": {"prior": [1, 1, 0, 0]}, "y": {"prior": [0, 0, 1, 1]}}
    solution = solve(game_of(model))
    assert (solution.value, solution.upper_bound) == pytest.approx((1, 1))
    model["sender"]["utility"] = by_action([[0, 0, 0, 0], [1, 1, 1, 1]])
    apart = solve(game_of(model))
    model["receivers"]["r"]["types"] = {"x": {"prior": [1, 1, 1e-4, 1e-4]}, "y": {"prior": [0, 0, 0.9999, 0.9999]}}
    assert (apart.status, apart.value) == ("optimal", pytest.approx(solve(game_of(model)).value, abs=1e-3))


@pytest.mark.parametrize(("unit", "rare"), [(1e6, 0), (1e-6, 0), (1, 1e-9)])
def test_units_and_rare_states_change_nothing(game_of, unit, rare):
    receiver, sender = np.array([[0, 1, 0], [1, 0, 0], [-1, -1, 1]]), np.array([[0] * 3, [1] * 3, [0] * 3])
    solution = solve(game_of(model_of([0.3, f"0.7 - {rare}", rare], receiver * unit, sender * unit, cost=unit)))
    assert (solution.status, solution.value / unit) == ("optimal", pytest.approx(prosecutor(1)[0], abs=1e-8))


def test_many_states_are_worth_as_much_as_their_two_kinds(game_of):
    guilty = np.arange(200) < 60
    model = model_of(["1/200"] * 200, [1 - guilty, 1 * guilty], [[0] * 200, [1] * 200], cost=1)
    assert solve(game_of(model)).value == pytest.approx(prosecutor(1)[0], abs=1e-9)


def test_linear_parts_shift_the_value_the_cap_and_the_prices(game_of):
    model = model_of([0.3, 0.7], [[0, 1], [1, 0]], [[0, 0], [1, 1]], cap=0.1)
    plain = solve(game_of(model))
    model["sender"]["posterior"] = "5 + 2 * P(s0)"
    model["outcomes"] = {"left": {"posterior": "10 * P(s0) - 2 * information", "at_least": 2.8, "at_most": 3}}
    shifted = solve(game_of(model))
    assert shifted.value == pytest.approx(plain.value + 5.6, abs=1e-9)
    assert np.dot(list(shifted.state_prices.values()), [0.3, 0.7]) == pytest.approx(shifted.value)


def test_state_prices_give_the_slope_in_the_prior(game_of):
    def at(guilt):
        return solve(game_of(model_of([guilt, f"1 - {guilt}"], [[0, 1], [1, 0]], [[0, 0], [1, 1]], 0.5, 0.1)))

    prices = at(0.3).state_prices
    assert prices["s0"] - prices["s1"] == pytest.approx((at(0.3001).value - at(0.2999).value) / 0.0002, abs=1e-5)


def test_bounds_that_need_more_information_than_the_cap_are_infeasible(game_of):
    model = guessing(3, cap=0.01)
    model["outcomes"]["right"] = {"utility": by_action(np.eye(3)), "at_least": 0.9}
    for game in (game_of(model), load("costly", capacity=-0.1)):
        with pytest.raises(InfeasibleError, match="no scheme"):
            solve(game)


@pytest.mark.parametrize("change", [{"cost": -1}, {}])
def test_it_does_not_fit_a_program_that_is_not_convex(game_of, change):
    model = guessing(2, **change)
    if not change:
        model["outcomes"]["learned"]["at_least"] = 0.1
    with pytest.raises(InputError, match="does not fit"):
        solve(game_of(model), method="information")


@pytest.mark.parametrize("helper", [False, True])
def test_a_users_row_is_honoured(helper):
    program = formulate(load("costly"))
    model = program.model
    wrongful = model.plays["judge", "default", "innocent", "convict"]
    model.room = Var(bounds=(0, 0.2))
    model.cap = Constraint(expr=wrongful <= (model.room if helper else 0.2))

    def loss(rightful):
        joint = np.array([[0.3 * rightful, 0.14], [0.3 * (1 - rightful), 0.56]])
        return rel_entr(joint, np.outer(joint.sum(axis=1), [0.3, 0.7])).sum() - joint[0].sum()

    best = minimize_scalar(loss, bounds=(0.14 / 0.3, 1), method="bounded", options={"xatol": 1e-10})
    solution = solve(program)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(-best.fun, abs=1e-6))
    assert wrongful() <= 0.2 + 1e-8


def test_a_stall_is_approximate_with_a_true_bound(monkeypatch):
    monkeypatch.setattr(information, "MOST_BLOCK_ENTRIES", 0)
    monkeypatch.setattr(information, "MOST_ROUNDS", 2)
    solution = solve(load("costly", cost=0, capacity=0.1))
    assert solution.status == "approximate" and solution.outcomes["learned"] <= 0.1 + 1e-14
    assert 0 < solution.value < 0.4965345 < solution.upper_bound


def test_running_out_of_time_leaves_a_scheme_and_a_true_bound(monkeypatch):
    def late(*_):
        raise TimeLimitError("time ran out")

    monkeypatch.setattr(information, "central_point", late)
    solution = solve(load("costly"), time_limit=60)
    assert solution.status == "time limit" and solution.value < prosecutor(1)[0] < solution.upper_bound


def test_an_audit_shows_the_tangents():
    assert "information_tangent[convict" in str(Audit(load("costly")))
