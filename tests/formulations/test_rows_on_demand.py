"""Misreport rows on demand, and obedience over running sums, against brute force and the textbook LP."""

from fractions import Fraction
from itertools import count
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from mixed_games import checked, mixed_game
from persuasion_dsl import Additive, Audit, Game, InputError, Receiver, formulate, frontier, load, solve, verify
from persuasion_dsl.formulations.choice import choose, fitting_methods
from persuasion_dsl.formulations.menus import misreports
from persuasion_dsl.formulations.request import Request
from persuasion_dsl.formulations.signals import steps
from persuasion_dsl.problems.concepts import BY_NAME
from persuasion_dsl.problems.problem import Problem
from persuasion_solvers.errors import TimeLimitError
from persuasion_solvers.live import LiveModel
from support import FOLDER, as_saved, one_receiver, voters

pytestmark = pytest.mark.filterwarnings("ignore::persuasion_dsl.ModelWarning")
SEEDS = st.integers(0, 10**6)


def triangle(top):
    return load(FOLDER / "triangle.yaml", top=top)


def table_game(utility, sender, prior=None):
    """`utility` is [type, action, state]."""
    _, actions, states = utility.shape
    prior = np.ones(states, int) if prior is None else prior
    types = {f"k{type_}": {"utility": table} for type_, table in enumerate(utility)}
    return Game(
        states={f"s{state}": Fraction(int(weight), int(prior.sum())) for state, weight in enumerate(prior)},
        receivers=[Receiver("r", actions=[f"a{action}" for action in range(actions)], types=types)],
        sender=Additive(sender),
    )


def staircase(seed, actions, states):
    rng = np.random.default_rng(seed)
    utility = rng.integers(-3, 6, (actions, 1)) * (np.arange(states) >= rng.integers(0, states, (actions, 1)))
    prior = np.append(rng.integers(0, 4, states - 1), 1)
    return table_game(utility[None], rng.integers(0, 3, (actions, states)), prior)


def stopped_after(rounds):
    calls, solve_round = count(), LiveModel.solve

    def limited(live):
        if next(calls) >= rounds:
            raise TimeLimitError("the time limit was reached")
        return solve_round(live)

    return patch.object(LiveModel, "solve", limited)


@settings(max_examples=25)
@given(SEEDS)
def test_misreports_on_demand_match_brute_force_with_every_valuation(seed):
    case = mixed_game(seed)
    best = brute_force.value(case.plain, "reporting")
    methods = {method.name for method in fitting_methods(Request(Problem(case.game, BY_NAME["reporting"])))}
    with patch.multiple(misreports, FROM_TYPES=1, FROM_COEFFICIENTS=0, neighbours=lambda gains: []):
        for method in sorted(methods - {"ellipsoid", "separation", "enumerate"}):
            checked(case, "reporting", best, method=method)
        checked(case, "reporting", best, exact=True)


@settings(max_examples=3)
@given(SEEDS)
def test_many_tied_types_match_the_textbook_program(seed):
    rng = np.random.default_rng(seed)
    game = table_game(rng.integers(0, 3, (11, 3, 4)), rng.integers(0, 3, (3, 4)))
    solution = solve(game, reporting=True, exact=True)
    assert verify(game, as_saved(solution)).optimal
    assert solution.value == pytest.approx(solve(game, reporting=True, method="enumerate").value)
    assert solution.value == pytest.approx(solve(game, reporting=True).value)


def test_fractions_find_a_lie_that_floats_cannot_see():
    game = voters(1, Additive({"no": 0, "yes": 1}), costs=(1, "1 + 1e-20", "1 + 2e-20"))
    with patch.multiple(misreports, FROM_TYPES=1, FROM_COEFFICIENTS=0, neighbours=lambda gains: []):
        lazy = solve(game, reporting=True, exact=True)
    assert lazy.exact_value == solve(game, reporting=True, exact=True).exact_value


@pytest.mark.parametrize("rounds", [1, 2])
def test_unfinished_menus_are_truthful(rounds):
    game = one_receiver(16, 3, 6)
    with stopped_after(rounds):
        solution = solve(game, reporting=True, time_limit=100)
    assert solution.status == "time limit"
    assert verify(game, as_saved(solution))
    assert solution.value < solve(game, reporting=True).value <= solution.upper_bound


@settings(max_examples=20)
@given(SEEDS)
def test_any_menus_can_be_made_truthful_and_obedient(seed):
    rng = np.random.default_rng(seed)
    gains, probabilities = rng.integers(-2, 3, (5, 3, 4)) / 8, rng.dirichlet(np.ones(3), (5, 4))
    mended = misreports.made_truthful(gains, probabilities)
    assert mended.sum(axis=2) == pytest.approx(1)
    for own, entry in zip(gains, mended):
        best = max((own @ offered).max(axis=0).sum() for offered in [*probabilities, *mended])
        assert (own.T * entry).sum() == pytest.approx(best)


def test_unfinished_menus_are_not_mended_under_a_margin():
    with stopped_after(1), pytest.raises(TimeLimitError, match="meets the margin"):
        solve(one_receiver(16, 3, 6), reporting=True, time_limit=100, margin=1.5)


def test_censorship_has_its_known_value():
    solution = solve(load(FOLDER / "censorship.yaml", qualities=100, costs=50), reporting=True)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(0.424432907, abs=1e-8))


def test_neighbours_do_not_depend_on_the_order_of_types():
    costs = np.array([0.5, 0.1, 0.9, 0.11, 0.6])
    gains = np.linspace(0, 1, 7) - costs[:, None]
    assert sorted(map(sorted, misreports.neighbours(gains))) == [[0, 3], [0, 4], [1, 3], [2, 4]]


def test_formulate_has_every_misreport_and_an_audit_those_that_were_needed():
    game = one_receiver(12, 3, 4)
    program, audit = formulate(game, "menus"), Audit(game, reporting=True)
    assert len(program.model.truthful) == 12 * 11
    assert not program.on_demand
    assert 2 * 11 <= len(audit.rows("truthful")) < 12 * 11
    assert "neighbouring types" in audit.render()
    assert float(audit.optimum) == pytest.approx(solve(program).value)


def test_too_many_types_to_compare_are_refused():
    with patch.object(misreports, "MOST_TYPES_TIMES_ACTIONS", 35), pytest.raises(InputError, match="36 pairs"):
        solve(one_receiver(12, 3, 4), reporting=True)


@settings(max_examples=30)
@given(SEEDS, st.sampled_from(["private", "public"]), st.booleans())
def test_running_sums_match_brute_force_on_any_game(seed, mode, exact):
    case = mixed_game(seed)
    with patch.object(steps, "ROUNDS_BEFORE_SUMS", 1):
        checked(case, mode, brute_force.value(case.plain, mode), method="steps", exact=exact)


@settings(max_examples=12)
@given(SEEDS, st.booleans())
def test_running_sums_match_the_textbook_program_on_staircases(seed, exact):
    game = staircase(seed, 7, 12)
    with patch.object(steps, "ROUNDS_BEFORE_SUMS", 1):
        solution = solve(game, method="steps", exact=exact)
    assert solution.value == pytest.approx(solve(game, method="enumerate").value)
    assert verify(game, as_saved(solution)).optimal == exact


def test_steps_are_found_in_tables():
    assert choose(Request(Problem(staircase(0, 20, 60)))).name == "steps"
    assert choose(Request(Problem(one_receiver(1, 20, 60)))).name == "lazy"
    assert formulate(staircase(0, 20, 60)).method == "lazy"


def test_buyers_can_have_all_that_a_single_price_leaves():
    """Bergemann, Brooks and Morris: the mean value, less the profit of the best single price."""
    solution = solve(triangle(30), exact=True)
    assert solution.method == "steps"
    assert solution.exact_value == Fraction(31, 2) - Fraction(15 * 16, 30)


def test_the_frontier_is_the_surplus_triangle():
    corners = frontier(triangle(24), "sender", "profit").corners
    assert np.array(corners) == pytest.approx(np.array([(0, 6.5), (6, 6.5), (0, 12.5)]), abs=1e-7)


def test_an_audit_shows_short_rows_in_the_users_units():
    with patch.object(steps, "ROUNDS_BEFORE_SUMS", 1):
        audit = Audit(triangle(6), method="steps")
    assert {len(row.terms) for row in audit.rows("stepped_obedience")} == {2}
    last = audit.rows("stepped_obedience")[-1]
    assert [term.coefficient for term in last.terms] == [Fraction(5, 6), Fraction(-6, 6)]
    assert "running_sum" in audit.render()


def test_a_scheme_stopped_after_the_sums_were_added_is_obeyed():
    game = triangle(24)
    with patch.object(steps, "ROUNDS_BEFORE_SUMS", 1), stopped_after(1):
        solution = solve(game, time_limit=100)
    assert verify(game, as_saved(solution))
    assert solution.value <= 6 <= solution.upper_bound
