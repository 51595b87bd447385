"""Oracles, closures and cells against enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import brute_force
from persuasion_dsl.formulations.coupling.closures import closure
from persuasion_dsl.formulations.duals.oracle import oracle_for
from persuasion_dsl.language.game import scaled
from persuasion_solvers.backends import Solver
from persuasion_solvers.cells import enumerate_cells
from persuasion_solvers.couplings import caratheodory
from random_games import KINDS, random_game

SEEDS = st.integers(0, 10**6)
BINARY = [kind for kind in KINDS if kind not in ("additive", "table")]


def scaled_function(game, plain):
    numbers = scaled(game)
    return lambda members: (plain.sender(members, 0) - numbers.floors[0]) / numbers.unit


@pytest.mark.parametrize("kind", BINARY)
@settings(max_examples=25)
@given(SEEDS)
def test_oracles(kind, seed):
    game, plain = random_game(seed, kind, receivers=6, types=1, states=1)
    function, rng = scaled_function(game, plain), np.random.default_rng(seed)
    weights = rng.integers(-3, 2, 6) / scaled(game).unit if seed % 2 else rng.normal(-0.1, 0.2, 6)
    chosen = oracle_for(game)[0](0, np.column_stack([np.zeros(6), weights]))
    best = max(function(members) + weights @ members for members in itertools.product((0, 1), repeat=6))
    assert function(chosen) + weights @ chosen == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("kind", BINARY)
@settings(max_examples=25)
@given(SEEDS)
def test_closures_give_the_value_a_small_draw_and_a_bounded_supergradient(kind, seed):
    game, plain = random_game(seed, kind, receivers=5, types=1, states=1)
    function, rng = scaled_function(game, plain), np.random.default_rng(seed)
    acting = rng.integers(0, 4, 5) / 3 if seed % 2 else rng.random(5)
    coupler, marginals = closure(game, Solver()), np.column_stack([1 - acting, acting])
    tangent, (probabilities, sets) = coupler.tangent(0, marginals), coupler.draw(0, marginals)
    assert tangent.value == pytest.approx(brute_force.closure(function, acting), abs=1e-9)
    assert probabilities @ [function(members) for members in sets] == pytest.approx(tangent.value, abs=1e-9)
    assert probabilities @ sets == pytest.approx(acting, abs=1e-9)
    assert len(sets) <= 11
    slopes = tangent.prices[:, 1] - tangent.prices[:, 0]
    assert np.abs(slopes).max() <= 1 + 1e-9
    for members in itertools.product((0, 1), repeat=5):
        assert function(members) <= tangent.value + slopes @ (members - acting) + 1e-9


@settings(max_examples=40)
@given(SEEDS, st.integers(1, 5), st.booleans())
def test_cells_are_exactly_the_usable_signals_even_with_ties(seed, states, refute):
    functions = np.random.default_rng(seed).integers(-1, 2, (3, 3, states)).astype(float)

    def usable(choices):
        rows = np.vstack([own - own[choice] for own, choice in zip(functions, choices)])
        return linprog(np.zeros(states), rows, np.zeros(len(rows)), np.ones((1, states)), [1]).status == 0

    found = enumerate_cells(list(functions), most=100, refute=refute).usable
    assert [cell.choices for cell in found] == list(filter(usable, itertools.product(range(3), repeat=3)))


@given(SEEDS, st.integers(1, 4))
def test_caratheodory_keeps_the_mean_on_few_points(seed, dimension):
    rng = np.random.default_rng(seed)
    points, weights = rng.integers(0, 3, (12, dimension)).astype(float), rng.dirichlet(np.ones(12))
    chosen, probabilities = caratheodory(points, weights)
    assert len(chosen) <= dimension + 1 and probabilities.min() >= 0
    assert probabilities @ points[chosen] == pytest.approx(weights @ points)
