"""Strong duality of the separation programs against enumerated primals."""

import dataclasses
from collections import Counter

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from persuasion_dsl import formulate, load, solve
from persuasion_dsl.language.game import scaled
from persuasion_solvers.backends import Solver
from persuasion_solvers.live import LiveModel
from random_games import KINDS, random_game
from support import voters

SEEDS = st.integers(0, 10**6)


def coupling_case(seed, kind, receivers):
    game, plain = random_game(seed, kind, receivers=receivers, types=1, states=2)
    acting = np.random.default_rng(seed).integers(0, 11, (receivers, 2)) / 10
    value = sum(
        p * brute_force.closure(lambda members, s=s: plain.sender(members, s), acting[:, s])
        for s, p in enumerate(plain.prior)
    )
    return game, {f"r{r}": row for r, row in enumerate(acting)}, value


def assert_bounds(solution, value, gap):
    assert solution.value == pytest.approx(value, abs=gap)
    assert value - 1e-7 <= solution.upper_bound <= value + gap


@pytest.mark.parametrize("kind", ["anonymous", "network", "congested", "function"])
@settings(max_examples=8)
@given(SEEDS)
def test_the_coupling_and_its_dual(kind, seed):
    game, marginals, value = coupling_case(seed, kind, 5)
    programs = [("coupling", "enumerate"), ("coupling-dual", "separation"), ("coupling-dual", "enumerate")]
    for name, method in programs + [("coupling", "counts")] * (kind == "anonymous"):
        solution = solve(formulate(game, name, method=method, marginals=marginals))
        assert_bounds(solution, value, 1e-7)
        acting = sum(draw["probability"] for draw in solution.joint["s1"] if draw["actions"][2] == "a1")
        assert acting == pytest.approx(marginals["r2"][1], abs=1e-7)


@pytest.mark.parametrize("kind", ["anonymous", "network", "function"])
def test_the_ellipsoid_method_on_eight_receivers(kind):
    game, marginals, value = coupling_case(3, kind, 8)
    assert_bounds(solve(formulate(game, "coupling-dual", method="ellipsoid", marginals=marginals)), value, 1e-5)


def test_the_coupling_dual_needs_its_free_multiplier():
    program = formulate(load("anyone"), "coupling-dual", method="enumerate", marginals={"school1": 0.8, "school2": 0.8})
    assert solve(program).upper_bound == pytest.approx(1)
    program.model.base.fix(0)
    assert LiveModel(program.model, Solver()).solve().objective == pytest.approx(1.6)


def ftrl_case(game, plain, seed, step=0.7):
    rng, profiles = np.random.default_rng(seed), list(plain.profiles)
    seen = [profiles[at] for at in rng.integers(len(profiles), size=5)]
    value, menus = brute_force.ftrl_step(dataclasses.replace(plain, profiles=Counter(seen)), step / scaled(game).unit)
    return {"reports": [[f"k{type_}" for type_ in row] for row in seen], "step": step}, value, menus


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=5)
@given(SEEDS)
def test_the_ftrl_step_and_its_dual(kind, seed):
    game, plain = random_game(seed, kind)
    data, value, menus = ftrl_case(game, plain, seed)
    for name, method in [("ftrl", "auto"), ("ftrl", "cuts"), ("ftrl", "enumerate"), ("ftrl-dual", "separation")]:
        solution = solve(formulate(game, name, method=method, **data))
        assert_bounds(solution, value, 1e-5)
        for (receiver, kind_, state, action), probability in menus.items():
            assert solution.menus.action_probabilities(receiver)[kind_, state, action] == pytest.approx(
                probability, abs=1e-3
            )


def test_the_ellipsoid_method_on_an_ftrl_dual():
    game, plain = random_game(5, "anonymous", receivers=2, types=2, states=2)
    data, value, _ = ftrl_case(game, plain, 1)
    assert_bounds(solve(formulate(game, "ftrl-dual", method="ellipsoid", **data)), value, 1e-3)


def test_the_printed_signs_of_the_ftrl_dual_break_strong_duality():
    def optimum(change):
        program = formulate(voters(2, costs=(1, 3)), "ftrl-dual", method="enumerate", reports=[["k0", "k1"]], step=0.5)
        change(program.model)
        return LiveModel(program.model, Solver("clarabel")).solve().objective

    def restrict_the_sign(model):  # The paper's β is minus our level.
        model.sign = pyo.Constraint(model.level.index_set(), rule=lambda m, *key: m.level[key] >= 0)

    def reverse_the_rows(model):
        for row in model.stationary.values():
            row.set_value(row.body <= 0)
        restrict_the_sign(model)
        model.base.setlb(-1000)

    primal = solve(
        formulate(voters(2, costs=(1, 3)), "ftrl", method="enumerate", reports=[["k0", "k1"]], step=0.5)
    ).value
    assert optimum(lambda model: None) == pytest.approx(primal)
    assert optimum(restrict_the_sign) > primal + 1
    assert abs(optimum(reverse_the_rows) - primal) > 1


def test_solving_a_game_by_the_ellipsoid_method_reports_both_bounds():
    assert_bounds(solve(load("majority"), method="ellipsoid"), 7 / 12, 1e-4)


@pytest.mark.parametrize("solver", ["highs", "piqp"])
def test_a_live_model_rereads_rewritten_rows_and_keeps_the_others(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.VarList(bounds=(0, None))
    x, y = model.x.add(), model.x.add()
    model.first, model.kept, model.last = (pyo.Constraint(expr=row) for row in (x >= 7, y >= 1, x + y >= 9))
    model.cost = pyo.Objective(expr=x + y)
    live = LiveModel(model, Solver(solver), duals=True)
    live.set_row_bounds(live.rows([model.kept]), np.array([2.0]), np.array([np.inf]))
    assert live.solve().objective == pytest.approx(9)

    z = model.x.add()
    model.first.set_value(4 * x + z >= 8)
    model.last.set_value(5 * z == 20)
    model.cost.expr = x + y + z
    live.reread([model.last, model.first])
    optimum = live.solve()
    assert optimum.point[live.columns([x, y, z])] == pytest.approx([1, 2, 4])
    assert optimum.prices(live.rows([model.first, model.kept, model.last])) == pytest.approx([0.25, 1, 0.15])
