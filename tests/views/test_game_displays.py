"""Equilibria as matrices, and bids against values."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from brute_equilibria import PlainGame
from persuasion_dsl import load, plot, solve

AUCTION = load("first_price")


def test_chicken_is_a_matrix_in_print_and_in_the_picture():
    solution = solve(load("chicken"), exact=True)
    assert "row \\ column dare swerve dare 0 1/4 swerve 1/4 1/2" in " ".join(str(solution).split())
    (axes,) = plot(solution).axes
    cells = {text.get_position(): text.get_text() for text in axes.texts}
    assert cells == {(0, 0): "0", (1, 0): "0.25", (0, 1): "0.25", (1, 1): "0.5"}


def test_the_first_receiver_has_the_rows():
    solution = solve(load("chicken"))
    lopsided = type(solution.scheme)(
        solution.game, (np.array([[0]]), np.array([[1]])), np.zeros((1, 2), int), np.ones((1, 1))
    )
    assert "dare 0 1 swerve 0 0" in " ".join(str(lopsided).split())


def test_bids_are_shown_against_values():
    solution = solve(AUCTION, observed=True)
    by_value = np.zeros((3, 3))
    for state, (first, _) in enumerate(np.ndindex(3, 3)):
        by_value[first] += solution.scheme.action_probabilities(0)[first, state] / 3
    axes = plot(solution).axes[0]
    assert np.array(axes.collections[0].get_array()).reshape(3, 3) == pytest.approx(by_value.T)
    assert axes.lines[0].get_xydata() == pytest.approx(np.c_[[0, 0.5, 1], by_value @ [0, 0.3, 0.6]])
    assert "What each type of bidder1" in str(solution) and "9 states are left out" in str(solution)


def test_the_auction_without_observed_values_agrees_with_brute_force():
    wins = "((x > others.x) + (x == others.x) / 2)"
    bids, values = [0, Fraction(3, 10), Fraction(3, 5)], [0, Fraction(1, 2), 1]
    bidder = {"x": bids, "c": values, "utility": f"(c - x) * {wins}", "likelihood": [[1 / 3]] * 3, "belief": None}
    plain = PlainGame([1], [SimpleNamespace(name=name, **bidder) for name in "ab"], f"-x * {wins}", "", levels=[0])
    assert plain.value(public=False) == pytest.approx(solve(AUCTION).value)


@pytest.mark.parametrize("name", ["first_price", "informed_firm"])
def test_the_report_explains_a_certificate_for_observed_types(name, persuade, tmp_path):
    status, _, _ = persuade("audit", name, "--observed", "-o", "report.html")
    assert status == 0 and "Types that never occur in the same state" in (tmp_path / "report.html").read_text()
