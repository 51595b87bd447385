"""A `joint` outcome in each command, on two judges whose answers are known in closed form."""

from fractions import Fraction

import pytest

from persuasion_dsl import InfeasibleError, InputError, evaluate, formulate, frontier, loads, solve

COURT = """
states: {guilty: 0.3, innocent: 0.7}
receivers:
  judge: {count: 2, actions: [acquit, convict], utility: {acquit: [0, 1], convict: [1, 0]}}
sender: {utility: {acquit: 0, convict: 1}}
outcomes:
  both: {joint: total == 2%s}
"""
GAME = loads(COURT % "")


def test_it_is_an_axis_of_a_frontier():
    # Each judge convicts at most 3/7 of the innocent, either together or apart.
    corners = frontier(GAME, "sender", "both", exact=True).exact_corners
    assert {(Fraction(6, 5), Fraction(3, 5)), (Fraction(6, 5), Fraction(3, 10))} <= set(corners)


def test_it_ranges_over_the_ties_of_an_experiment():
    found = evaluate(GAME, [[0, 1], ["4/7", "3/7"]], exact=True)
    assert (found.outcomes["both"], found.outcome_ranges["both"]) == (Fraction(3, 5), (0, Fraction(3, 5)))


def test_a_bound_is_met_or_explained():
    assert solve(loads(COURT % ", at_most: 0.35"), exact=True).exact_value == Fraction(6, 5)
    with pytest.raises(InfeasibleError, match="'both' at least 0.7: it can range from 0 to 0.6"):
        solve(loads(COURT % ", at_least: 0.7"))


def test_a_program_can_be_formulated_and_menus_are_refused():
    assert solve(formulate(GAME)).value == pytest.approx(1.2)
    with pytest.raises(InputError, match="cannot take the `joint` outcome 'both'"):
        solve(GAME, reporting=True)
