"""Which optimum `solve` returns, and the ranges over all of them."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest

import brute_force
from mixed_games import mixed_game
from persuasion_dsl import Audit, InputError, formulate, load, loads, solve, sweep, verify
from persuasion_dsl.offline import optima
from persuasion_solvers.errors import TimeLimitError
from random_games import random_game
from support import MODES, ROOT, as_saved, flags, source

COURT = """
parameters: {p: 0.6}
states: {guilty: p, innocent: 1 - p}
receivers: {judge: {actions: [acquit, convict], utility: {acquit: [0, 1], convict: [1, 0]}}}
sender: {utility: {acquit: 0, convict: 1}}
outcomes: {wrongful: {utility: {acquit: 0, convict: [0, 1]}}}
"""
# The judge convicts on the prior, and the sender cares only about the guilty, but for the bonus.
LENIENT = COURT.replace("convict: 1}", "convict: [1, bonus]}").replace("0.6", "0.6, bonus: 0")


def says(solution, words):
    return any(note.startswith(f"{words} is optimal") for note in solution.notes)


def over_optima(plain, mode, best, function):
    def sender(types, actions, state):
        return plain.payoff(types, actions, state)

    return brute_force.reach(replace(plain, bounds=(*plain.bounds, (sender, best - 1e-10, None))), mode, function)


@pytest.mark.parametrize("seed", [seed for seed in range(18) if seed not in (3, 11)])
def test_ranges_and_uniqueness_match_brute_force(seed):
    """The two seeds that are left out take brute force too long."""
    case, mode = mixed_game(seed), MODES[seed % 3]
    plain = case.plain
    if (best := brute_force.value(plain, mode)) is None:
        return
    solution = solve(case.game, **flags(mode), margin=plain.margin, all_optima=True, exact=seed % 2 == 0)
    assert verify(case.game, as_saved(solution))
    for name, function in case.outcomes.items():
        assert solution.outcome_ranges[name] == pytest.approx(over_optima(plain, mode, best, function), abs=1e-5)
    unique = True
    for r, player in enumerate(case.game.receivers):
        for k, table in enumerate(plain.utility[r]):
            chances = [sum(plain.probability(own, s) for own in plain.profiles if own[r] == k) for s in plain.states]
            if not sum(chances):
                continue
            ends = over_optima(plain, mode, best, lambda t, a, s: (t[r] == k) * table[a[r]][s] / sum(chances))  # noqa: B023
            assert solution.utility_ranges[player.name][player.types[k]] == pytest.approx(ends, abs=1e-5)
            for entry in ((k, a, s) for a in range(1, len(table)) for s in plain.states if chances[s] and unique):
                low, high = over_optima(plain, mode, best, lambda t, a, s: (t[r], a[r], s) == entry)  # noqa: B023
                unique = high - low < 1e-6
    assert solution.unique == unique


@pytest.mark.parametrize("seed", range(24))
def test_a_baseline_is_returned_just_when_it_is_optimal(seed):
    (game, plain), mode, exact = random_game(seed, most_signals=30), MODES[seed % 3], seed % 2 == 0
    best = brute_force.value(plain, mode)
    silent, open_ = (abs(own - best) < 1e-8 and len(game.states) > 1 for own in brute_force.baselines(plain))
    solution = solve(game, **flags(mode), exact=exact)
    assert (says(solution, "Silence"), says(solution, "Full disclosure")) == (silent, open_ and not silent)
    assert solution.value == pytest.approx(best)
    verdict = verify(game, as_saved(solution))
    assert verdict and verdict.optimal == exact
    for chances in map(solution.policy.action_probabilities, range(len(game.receivers))) if silent else ():
        assert (chances == chances[:, :1]).all()


@pytest.mark.parametrize("exact", [False, True])
def test_silence_gives_way_to_margins_and_bounds(exact):
    assert says(solve(loads(LENIENT), exact=exact), "Silence")
    assert says(solve(loads(LENIENT), exact=exact, margin="1/2"), "Full disclosure")
    bounded = loads(LENIENT.replace("[0, 1]}}}\n", "[0, 1]}, at_most: 0.1}}\n"))
    assert says(solve(bounded, exact=exact), "Full disclosure")
    assert not says(solve(loads(COURT, p="0.49999999"), exact=exact), "Silence")


@pytest.mark.parametrize(("bonus", "ends"), [("0", [0, 0.4]), ("1e-10", [0.4, 0.4]), ("-1e-8", [0, 0])])
def test_a_near_tie_is_no_tie(bonus, ends):
    solution = solve(loads(LENIENT, bonus=bonus), all_optima=True)
    assert (solution.unique, solution.outcome_ranges["wrongful"]) == (bonus != "0", pytest.approx(ends))


def test_receivers_who_are_alike_may_be_treated_differently():
    solution = solve(load("voting", voters=3), all_optima=True)
    assert solution.unique
    # One yes is enough, so any voter can be the one who is spared.
    assert solve(load("voting", voters=5, quota=0), all_optima=True).unique is False


@pytest.mark.parametrize("exact", [False, True])
def test_players_who_affect_each_other_may_swap_roles(exact):
    """A sender who wants just one player of chicken to dare may pick either, who gets 7 to the other's 2."""
    rows = "[{actions: [dare, swerve], value: 1}, {actions: [swerve, dare], value: 1}]"
    game = loads(source("chicken").replace("{utility: receiver_utility}", f"{{table: {{rows: {rows}}}}}"))
    solution = solve(game, all_optima=True, exact=exact)
    assert solution.unique is False and verify(game, as_saved(solution))
    assert solution.outcome_ranges == {"first": pytest.approx([2, 7]), "second": pytest.approx([2, 7])}


def test_the_answer_survives_when_time_runs_out(monkeypatch):
    def late(*_):
        raise TimeLimitError("the time limit was reached")

    monkeypatch.setattr(optima, "run_to_end", late)
    found = as_saved(solve(load("prosecutor"), all_optima=True, time_limit=60))
    assert (found["status"], found["unique"], found["utility_ranges"]) == ("optimal", None, None)
    assert "not found: time ran out" in found["notes"][-1]


def test_refusals():
    with pytest.raises(InputError, match="pass the game"):
        solve(formulate(load("prosecutor")), all_optima=True)
    with pytest.raises(InputError, match="no optima to compare"):
        solve(load("prosecutor"), all_optima=True, samples=5)


def test_stored_ranges_are_checked():
    game, stored = loads(LENIENT), json.loads((ROOT / "tests/stored/result_all_optima.json").read_text())
    solution = solve(game, exact=True, all_optima=True)
    assert solution.utility_ranges == {"judge": {"default": [Fraction(3, 5), 1]}}
    assert all(as_saved(solution)[key] == stored[key] for key in stored if "ranges" in key or key == "unique")
    verdict = verify(game, stored)
    assert verdict.optimal and any("unique" in line for line in verdict.unchecked)
    assert not verify(game, stored | {"exact_outcome_ranges": {"wrongful": ["0", "1/5"]}})
    assert not verify(game, stored | {"utility_ranges": {"judge": {"default": [0.7, 1]}}})


def test_a_sweep_has_the_ranges_as_columns():
    with ThreadPoolExecutor(1) as threads:
        rows = sweep(loads(LENIENT), {"bonus": [0, 1]}, all_optima=True, exact=True, executor=threads).rows
    assert [(row["unique"], row["exact_least outcome wrongful"]) for row in rows] == [("no", "0"), ("yes", "2/5")]
    assert rows[0]["most utility judge default"] == 1


def test_an_audit_shows_the_ranges_and_the_signals_that_only_tie():
    game = loads("""
    states: {guilty: 0.6, innocent: 0.4}
    receivers: {judge: {actions: [acquit, convict, adjourn], utility: {acquit: 0, convict: [1, -1], adjourn: 0}}}
    sender: {utility: {acquit: 0, convict: [1, 0], adjourn: 0}}
    outcomes: {wrongful: {utility: {acquit: 0, convict: [0, 1], adjourn: 0}}}
    """)
    audit = Audit(game, all_optima=True)
    assert audit.optimum == Fraction(3, 5)
    assert "The optimum is not unique" in audit.render() and "2/5" in audit.render("latex").replace("}{", "/")
    assert audit.model.nvariables() == 6 > Audit(game).model.nvariables()
    with pytest.raises(InputError, match="a program of its own"):
        Audit(game, "menus", all_optima=True)
