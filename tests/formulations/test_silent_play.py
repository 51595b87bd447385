"""The lower bound on the value of no information, where the receivers' strategies are too many to list."""

from fractions import Fraction

import numpy as np
import pytest

from brute_equilibria import random_interacting_game
from persuasion_dsl import load, solve
from persuasion_dsl.formulations.equilibrium import mixed_play
from persuasion_dsl.formulations.equilibrium.silent_play import silent_equilibrium
from persuasion_dsl.language.observed import observed_game
from persuasion_dsl.policies.expectations import value_of
from persuasion_solvers.backends import Solver
from support import ROOT


def test_entry_reaches_the_greatest_equilibrium_in_thresholds():
    size = 12
    profits = [Fraction(2 * step, size - 1) - 1 for step in range(size)]
    shares = [Fraction(entering, size) for entering in range(size + 1)]
    greatest = max(share for share in shares if sum(own + share / 2 >= 0 for own in profits) == share * size)
    solution = solve(load(ROOT / "benchmarks" / "games" / "entry.yaml", profits=size))
    assert solution.no_information == pytest.approx(float(greatest**2))
    assert "no information   at least" in str(solution)
    assert any("one equilibrium's value" in note for note in solution.notes)


@pytest.mark.parametrize("size", [7, 8, 10])
def test_bidders_whose_best_responses_cycle_mix_and_no_bid_does_better(size):
    scheme = silent_equilibrium(observed_game(load("first_price", values=size, bids=size)), False, Solver())
    assert (scheme.probabilities == scheme.probabilities[:, :1]).all()
    values, bids = np.linspace(0, 1, size), np.linspace(0, 0.6, size)
    mixtures = [scheme.action_probabilities(bidder)[:, 0] for bidder in range(2)]
    wins = (bids[:, None] > bids) + np.eye(size) / 2
    for own, other in (mixtures, mixtures[::-1]):
        gains = (values[:, None] - bids) * (wins @ other.mean(axis=0))
        assert (own * gains).sum(axis=1) == pytest.approx(gains.max(axis=1), abs=1e-9)
    revenue = mixtures[0].mean(axis=0) @ np.maximum.outer(bids, bids) @ mixtures[1].mean(axis=0)
    assert value_of(scheme) == pytest.approx(-revenue)


def test_with_no_equilibrium_in_reach_the_value_is_not_found(monkeypatch):
    monkeypatch.setattr(mixed_play, "MOST_UNKNOWNS", 0)
    solution = solve(observed_game(load("first_price", values=7, bids=7)))
    assert np.isnan(solution.no_information)
    assert any(note.startswith("The no-information value was not found") for note in solution.notes)


def test_the_bound_never_passes_the_best_equilibrium_by_brute_force():
    compared = 0
    for seed in range(10):
        game, plain = random_interacting_game(seed)
        if (scheme := silent_equilibrium(game, True, Solver())) is not None:
            assert value_of(scheme) <= plain.value(True, "none") + 1e-7
            compared += 1
    assert compared >= 5
