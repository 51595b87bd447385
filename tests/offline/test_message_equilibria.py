"""`evaluate` where receivers affect each other, against an LP written from the definition."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from persuasion_dsl import InputError, evaluate, load, loads, solve

FIRMS = load("two_firms")
MODEL = """
states: {{low: {{prior: 0.4, x: 0}}, high: {{prior: 0.6, x: 1}}}}
receivers:
  east:
    actions: [out, enter]
    types: {{gloomy: {{prior: [0.75, 0.25], k: 0}}, hopeful: {{prior: [0.25, 0.75], k: 1}}}}
    utility: {{out: 0, enter: {0} + {1} * x + {2} * west + k}}
  west:
    actions: [out, enter]
    belief: [0.7, 0.3]
    utility: {{out: 0, enter: {3} + {4} * x + {5} * east}}
sender: {{utility: {{out: 0, enter: {6} + x}}}}
"""


def correlated_range(numbers, likelihoods):
    """The least and the most that a message adds. A draw is an action for each of east's types and for west."""
    a, b, c, d, e, f, g = numbers
    draws, x = np.array(list(itertools.product([0, 1], repeat=3))), np.array([0, 1])
    prior, belief = np.array([0.4, 0.6]) * likelihoods, np.array([0.7, 0.3]) * likelihoods
    types = np.array([[0.75, 0.25], [0.25, 0.75]])
    east = draws[:, :2] @ types  # [draw, state]: the probability that it enters
    rows = []
    for signal, k in itertools.product(itertools.product([0, 1], repeat=2), range(2)):
        gain = (a + b * x + c * draws[:, 2:] + k) @ (prior * types[k])
        rows.append((draws[:, :2] == signal).all(axis=1) * gain * (2 * signal[k] - 1))
    rows += [(draws[:, 2] == told) * ((d + e * x + f * east) @ belief) * (2 * told - 1) for told in (0, 1)]
    value = ((east + draws[:, 2:]) * (g + x)) @ prior
    rest = {"A_ub": -np.array(rows), "b_ub": np.zeros(len(rows)), "A_eq": np.ones((1, 8)), "b_eq": [1]}
    return np.array([sign * linprog(sign * value, **rest).fun for sign in (1, -1)])


@settings(max_examples=15)
@given(st.lists(st.sampled_from([-3, -2, -1, 1, 2, 3]), min_size=7, max_size=7), st.booleans())
def test_the_values_are_those_of_the_best_and_worst_correlated_equilibria(numbers, exact):
    experiment = np.array([[0.75, 0.25], [0.125, 0.875]])
    found = evaluate(loads(MODEL.format(*numbers)), experiment, exact=exact)
    worst, best = sum(correlated_range(numbers, message) for message in experiment.T)
    assert (found.worst_value, found.value) == pytest.approx((worst, best), abs=1e-7)
    assert found.shortfall >= -1e-7 and found.best_public is None


def test_silence_and_disclosure_are_worth_the_baselines():
    solution = solve(FIRMS)
    assert evaluate(FIRMS, [[1], [1]]).value == pytest.approx(solution.no_information)
    assert evaluate(FIRMS, [[1, 0, 0], [0, 1, 0]]).value == pytest.approx(solution.full_disclosure)


def test_chicken_ranges_over_its_correlated_equilibria():
    """Aumann's example: the welfare is at most 21/2, and at least 36/5."""
    game = loads(
        """
        states: [only]
        receivers:
          driver: {count: 2, actions: [dare, swerve], utility: {dare: 7 * others, swerve: 2 + 4 * others}}
        sender: {utility: receiver_utility}
        outcomes: {swerving: {utility: {dare: 0, swerve: 1}, at_least: 2}}
        """
    )
    found = evaluate(game, [[1]], exact=True)
    assert (found.exact_worst_value, found.exact_value) == (Fraction(36, 5), Fraction(21, 2))
    assert found.outcome_ranges == {"swerving": (Fraction(4, 5), Fraction(3, 2))}
    assert found.outcomes == {"swerving": Fraction(3, 2)} and found.bounds_met == {"swerving": False}
    assert "in the worst equilibrium  36/5" in str(found)


def test_a_message_that_a_receiver_thinks_impossible_leaves_it_free():
    game = loads(MODEL.format(-3, 1, -1, -3, 1, -1, 1).replace("[0.7, 0.3]", "[1, 0]"))
    found = evaluate(game, [[1, 0], [0, 1]], exact=True)
    assert (found.exact_worst_value, found.exact_value) == (0, Fraction(6, 5)) and "rules out" in str(found)


def test_a_margin_is_refused():
    with pytest.raises(InputError, match="cannot take a margin here"):
        evaluate(FIRMS, [[1], [1]], margin=0.1)
