"""Receivers who are alike, by counting."""

import itertools
import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import brute_force
from mixed_games import _bounds, _group, _sum_over_receivers
from persuasion_dsl import Anonymous, Audit, Game, InputError, LimitError, Receiver, formulate, load, solve, verify
from persuasion_dsl.formulations.counting.tallies import rotations
from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, TimeLimitError
from persuasion_solvers.set_sizes import best_by_size
from random_games import distribution
from support import ROOT, as_saved, flags, voters

SEEDS = st.integers(0, 10**6)
MODES = ("private", "reporting")
LITERATURE = ROOT / "models"
LARGE = [
    (row["set"]["voters"], mode, row[mode])
    for row in json.loads((ROOT / "tests" / "literature" / "values.json").read_text())
    for mode in MODES
    if row["model"] == "crowd" and row.get("large") and mode in row
]


def crowd(size):
    return load(LITERATURE / "crowd.yaml", voters=size)


def random_crowd(seed):
    """Small whole numbers make ties common. Groups are shuffled together, and each member is declared apart."""
    rng = random.Random(seed)
    states = rng.randint(2, 3)
    prior = distribution(rng, states, zeros=rng.random() < 0.2)
    shapes = rng.choice([[(2, 2)], [(3, 2)], [(2, 3)], [(5, 1)], [(2, 2), (2, 1)], [(2, 1), (1, 2), (2, 1)]])
    seats = [(key, type_count) for size, type_count in shapes for key in [rng.random()] * size]
    rng.shuffle(seats)
    made = [
        _group(random.Random(key), [f"r{at}"], 2, type_count, prior, False)
        for at, (key, type_count) in enumerate(seats)
    ]
    people = [own[0] for _, own, _ in made]
    profiles = {
        types: [math.prod(person.probabilities[k][s] for person, k in zip(people, types)) for s in range(states)]
        for types in itertools.product(*(range(type_count) for _, type_count in seats))
    }
    table = [[rng.randint(0, 3) for _ in range(len(seats) + 1)] for _ in prior]
    minds = {(r, k): mind for r, person in enumerate(people) for k, mind in enumerate(person.minds)}
    plain = brute_force.Plain(prior, [p.utility for p in people], profiles, lambda a, s: table[s][sum(a)], minds=minds)
    plain.margin = rng.choice([0, 0, Fraction(1, 10)])
    formulas, function = _sum_over_receivers(rng, people, states)
    least, most = _bounds(rng, plain, function)
    sides = {side: bound for side, bound in (("at_least", least), ("at_most", most)) if bound is not None}
    plain.bounds = ((function, least, most),) if sides else ()
    game = Game(
        states={f"s{s}": probability for s, probability in enumerate(prior)},
        receivers=[declared for declared, _, _ in made],
        sender=Anonymous({f"s{s}": row for s, row in enumerate(table)}),
        outcomes={"aim": {"utility": formulas, **sides}},
    )
    return game, plain


@pytest.mark.parametrize("mode", MODES)
@settings(max_examples=30)
@given(SEEDS)
def test_counting_agrees_with_brute_force_and_the_textbook(mode, seed):
    game, plain = random_crowd(seed)
    expected, options = brute_force.value(plain, mode), {"margin": plain.margin, **flags(mode)}
    if expected is None:
        with pytest.raises(InfeasibleError):
            solve(game, method="symmetric", **options)
        return
    solution = solve(game, method="symmetric", **options)
    assert (solution.value, solution.status) == (pytest.approx(expected, abs=1e-8), "optimal")
    assert solution.value == pytest.approx(solve(game, method="enumerate", **options).value, abs=1e-8)
    result = as_saved(solution)
    result.pop("couplings", None)  # so that the value is found by counting
    verdict = verify(game, result)
    assert verdict and not any("value" in line and "prices" not in line for line in verdict.unchecked)


@pytest.mark.parametrize(("size", "mode", "value"), LARGE)
def test_large_crowds_come_out_and_a_wrong_value_is_caught(size, mode, value):
    game = crowd(size)
    solution = solve(game, **flags(mode))
    assert (solution.method, solution.status) == ("symmetric", "optimal")
    assert solution.value == pytest.approx(value, abs=1e-8) and solution.gap < 1e-8
    result = as_saved(solution)
    assert verify(game, result)
    assert not verify(game, result | {"value": value - 1e-5})


@pytest.mark.parametrize("formula", ["sqrt(count)", "count ^ 2", "min(count, 21) ^ 2", "-(count - 0.4 * n) ^ 2"])
def test_long_runs_and_many_runs_agree_with_the_program_that_names_everybody(formula):
    types = {"soft": {"cost": 1}, "hard": {"cost": 4}}
    both = {"actions": ["no", "yes"], "utility": {"no": 0, "yes": [1, "-cost"]}}
    game = Game(
        states={"good": "1/3", "bad": "2/3"},
        receivers=[
            Receiver("known", count=28, types={"plain": {"cost": 2}}, **both),
            Receiver("unknown", count=2, types=types, **both),
        ],
        sender=Anonymous(formula),
    )
    counted, named = (solve(game, reporting=True, method=method) for method in ("symmetric", "counts"))
    assert (counted.value, counted.status) == (pytest.approx(named.value, rel=1e-8), "optimal")


def test_with_rare_tallies_left_out_the_value_is_the_closed_form():
    """Nobody acts against its type, so the probability of a majority is binomial."""
    types = {"for": {"prior": "0.49", "gain": 1}, "against": {"prior": "0.51", "gain": -1}}
    voter = Receiver("v", count=301, actions=["no", "yes"], types=types, utility={"no": 0, "yes": "gain"})
    game = Game(states={"only": 1}, receivers=[voter], sender=Anonymous("count > n / 2"))
    for mode in MODES:
        solution = solve(game, **flags(mode))
        assert solution.value == pytest.approx(binom.sf(150, 301, 0.49), abs=1e-11)
    assert "rarest tallies" in Audit(game, reporting=True).render()


@settings(max_examples=30)
@given(SEEDS)
def test_the_best_sizes_are_those_of_the_best_sets(seed):
    rng = np.random.default_rng(seed)
    members, probabilities = rng.multinomial(5, [1 / 3] * 3, size=2), rng.integers(0, 5, 3) / 4
    values = rng.integers(0, 4, 6).astype(float)
    expected = [brute_force.closure(lambda acts: values[sum(acts)], np.repeat(probabilities, own)) for own in members]
    assert best_by_size(values, members, probabilities) == pytest.approx(expected, abs=1e-9)


@given(st.lists(st.lists(st.integers(0, 4), min_size=1, max_size=3).filter(any), min_size=1, max_size=3))
@settings(max_examples=30)
def test_rotations_keep_the_tally_and_treat_members_alike(counts):
    places = iter(range(100))
    groups = [list(itertools.islice(places, sum(own))) for own in counts]
    probabilities, signals = rotations(groups, [np.array(own) for own in counts])
    for group, own in zip(groups, counts):
        for signal, count in enumerate(own):
            hears = signals[:, group] == signal
            assert set(hears.sum(axis=1)) == {count}
            assert set(probabilities @ hears) == {Fraction(count, len(group))}


@pytest.mark.parametrize("mode", MODES)
def test_an_interior_point_gives_the_same_value_on_few_draws(mode):
    game = crowd(21)
    solution = solve(game, solver="piqp", **flags(mode))
    assert solution.value == pytest.approx(solve(game, **flags(mode)).value, abs=1e-7)
    assert verify(game, as_saved(solution))
    assert mode == "reporting" or len(solution.scheme.draws) <= 2 * 5 * 21


@pytest.mark.parametrize(("mode", "value"), [("private", "4/9"), ("reporting", "167/360")])
def test_audit_shows_the_count_while_formulate_and_proofs_name_everybody(mode, value):
    audit = Audit(crowd(4), **flags(mode))
    assert (audit.program.method, audit.optimum) == ("symmetric", Fraction(value))
    assert "stands for 4" in audit.render() and audit.render("latex")
    assert formulate(crowd(4), "menus" if mode == "reporting" else None).method != "symmetric"
    assert solve(crowd(4), exact=True, **flags(mode)).exact_value == Fraction(value)


@pytest.mark.parametrize("mode", MODES)
def test_when_time_runs_out_the_answer_is_valid_and_the_bound_true(mode, monkeypatch):
    def clock(self):
        if self.deadline is not None:
            raise TimeLimitError("out of time")

    game = crowd(41)
    optimum = solve(game, **flags(mode)).value
    monkeypatch.setattr(Solver, "seconds_left", clock)
    solution = solve(game, time_limit=1, **flags(mode))
    assert solution.status == "time limit" and solution.value <= optimum <= solution.upper_bound
    assert verify(game, as_saved(solution))


def test_what_cannot_be_counted_is_refused():
    with pytest.raises(InputError, match="does not fit"):
        solve(crowd(4), method="symmetric", public=True)
    with pytest.raises(InputError, match="does not fit"):
        formulate(crowd(4), method="symmetric")
    with pytest.raises(LimitError, match="use --reporting"):
        solve(crowd(1001))
    with pytest.raises(LimitError, match="--samples N"):
        solve(voters(200, costs=range(1, 9)), reporting=True)
