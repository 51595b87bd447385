"""Rounding residue is neither a wide range nor a preference, and numbers that were meant still are."""

import warnings
from fractions import Fraction

import numpy as np
import pytest

from persuasion_dsl import Additive, Game, Receiver, solve
from persuasion_dsl.language.conditioning import wide_range
from persuasion_dsl.offline import rescue


def from_tables(receiver, sender):
    actions = [f"a{place}" for place in range(len(receiver))]
    return Game(
        states=[f"s{place}" for place in range(len(receiver[0]))],
        receivers=[Receiver("r", actions=actions, utility=dict(zip(actions, map(list, receiver))))],
        sender=Additive(dict(zip(actions, map(list, sender)))),
    )


def quadratic(states, actions, low, high, bias, form):
    truth, guess = np.linspace(low, high, states), np.linspace(low, high, actions)
    if form == "arrays":
        error = guess[:, None] - truth
        return from_tables(-(error**2), -((error - bias) ** 2))
    guesses = {f"a{place}": {"a": value} for place, value in enumerate(guess)}
    return Game(
        states={f"s{place}": {"x": value} for place, value in enumerate(truth)},
        receivers=[Receiver("r", actions=guesses, utility="-(a - x)^2")],
        sender=Additive(f"-(a - x - {bias})^2"),
    )


@pytest.mark.parametrize("form", ["arrays", "formulas"])
@pytest.mark.parametrize(
    ("states", "actions", "low", "high"),
    [
        (6, 6, 0, 1),
        (11, 11, 0, 1),
        (21, 11, 0, 1),
        (21, 21, -1, 1),
        (31, 16, 10, 11),
        (13, 7, 100, 101),
        (61, 61, 0, 1),
    ],
)
def test_a_quadratic_loss_on_a_grid_is_an_ordinary_game(states, actions, low, high, form, monkeypatch):
    truth, guess = (
        np.array([low + Fraction((high - low) * step, count - 1) for step in range(count)])
        for count in (states, actions)
    )
    error = guess[:, None] - truth
    meant = solve(from_tables(-(error**2), -((error - Fraction(1, 5)) ** 2))).value
    monkeypatch.setattr(rescue, "_rescued", lambda job, reason, seconds: pytest.fail(reason))
    game = quadratic(states, actions, low, high, 0.2, form)
    with warnings.catch_warnings(action="error"):
        solution = solve(game)
    assert wide_range(game) is None
    assert (solution.status, solution.value) == ("optimal", pytest.approx(meant, abs=1e-9))


@pytest.mark.parametrize("gap", [1e-13, 1e-15, 1e-17, 1e-32])
def test_a_tiny_preference_that_was_written_counts(gap):
    assert solve(from_tables([[0, 0], [-gap, -1]], [[0, 0], [1, 1]])).value == 0
    gap = Fraction(str(gap))
    assert solve(from_tables([[1, 2, 3, 5], [1 - gap, 2 - gap, 3 - gap, 4]], [[0] * 4, [1] * 4])).value == 0


def test_a_near_tie_above_rounding_counts_among_floats():
    losses = [-1e-13, *-np.random.default_rng(0).uniform(0.5, 1, 5)]
    assert solve(from_tables([[0] * 6, losses], [[0] * 6, [1] * 6])).value == 0


@pytest.mark.parametrize("penalty", [1e9, 1e14, 1e18, 1e32])
@pytest.mark.parametrize("whose", [0, 1])
@pytest.mark.parametrize("uneven", [False, True])
def test_a_penalty_beside_floats_is_still_a_wide_range(penalty, whose, uneven):
    rng = np.random.default_rng(0)
    tables = rng.random((2, 8, 6))
    tables[whose, 2:] = -penalty * (1 + uneven * rng.random((6, 6)))
    assert wide_range(from_tables(*tables)).abrupt
