"""Models from the literature that are not in the gallery, from declaration to figure, against their closed forms."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from persuasion_dsl import InputError, loads, plot, solve, sweep, verify

INATTENTION = """
parameters: {lambda: 0.5, R: 0.4}
states: {low: {x: 0}, high: {x: 1}}
receivers:
  chooser: {actions: [safe, risky], utility: {safe: R, risky: x}}
sender: {utility: receiver_utility, posterior: -lambda * information}
outcomes:
  risky: {utility: {safe: 0, risky: 1}}
"""


def test_the_logit_rule_of_matejka_and_mckay():
    """In each state a choice is a logit weighted by its overall chance, and the two must average to that chance."""

    def chance(safe):
        low, high = math.exp(-safe / 0.5), math.exp((1 - safe) / 0.5)
        return min(max((2 - low - high) / (2 * (low - 1) * (high - 1)), 0), 1)

    with ThreadPoolExecutor(1) as threads:
        found = sweep(loads(INATTENTION), {"R": [0.2, 0.4, 0.6, 0.8]}, executor=threads)
    _, panel = plot(found).axes
    assert panel.get_ylabel() == "risky"
    assert panel.lines[0].get_ydata() == pytest.approx([chance(row["R"]) for row in found.rows], abs=1e-5)
    with pytest.raises(InputError, match="line 8: outcomes.risky: values by action go under the key `utility`"):
        loads(INATTENTION.replace("{utility: {safe: 0, risky: 1}}", "{safe: 0, risky: 1}"))


def test_the_two_interlocking_pools_of_gentzkow_and_kamenica():
    """A uniform state, and payoffs 0, 1 and 3: the middle signal is sent from 11/48 to 21/48, for a value of 25/12."""
    game = loads("""
    states: {omega: 1/96 to 1 by 1/48}
    sender: {posterior: 0 if mean(omega) < 1/3 else 1 if mean(omega) < 2/3 else 3}
    """)
    solution = solve(game)
    assert (solution.value, solution.status) == (pytest.approx(25 / 12), "optimal") and verify(game, solution)
    middle = solution.scheme.signals()[-2]
    assert list(middle.given.values()) == pytest.approx([float(11 <= cell < 21) for cell in range(48)], abs=1e-6)
    assert [axes.get_xlabel() for axes in plot(solution).axes] == ["omega", "posterior mean of omega"]


def test_each_state_has_its_own_majority_as_in_alonso_and_camara():
    """Every voter rejects the proposal on the prior, and yet it always passes, which leaves each of them worse off."""
    game = loads("""
    states: [a, b, c]
    receivers:
      ann: {actions: [no, yes], utility: {no: 0, yes: [-3, 1, 1]}}
      bob: {actions: [no, yes], utility: {no: 0, yes: [1, -3, 1]}}
      cy: {actions: [no, yes], utility: {no: 0, yes: [1, 1, -3]}}
    sender: {anonymous: count >= 2}
    outcomes: {ann: {joint: {a: -3 * (ann + bob + cy >= 2), b: ann + bob + cy >= 2, c: ann + bob + cy >= 2}}}
    """)
    solution = solve(game, public=True, exact=True)
    assert (solution.exact_value, solution.no_information, 3 * solution.outcomes["ann"]) == (1, 0, -1)
    assert verify(game, solution).optimal and plot(solution).axes
