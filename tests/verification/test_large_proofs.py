"""Exact answers and certificates that need no list of action profiles."""

import copy
import itertools
import json
import random
from fractions import Fraction

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from mixed_games import mixed_game
from persuasion_dsl import Anonymous, Game, InfeasibleError, LimitError, Network, Receiver, load, solve, verify
from persuasion_dsl.offline.exact import solve_in_fractions
from persuasion_dsl.offline.job import Job
from persuasion_dsl.problems.problem import Problem
from persuasion_dsl.verification.maxima import most_by_minimum_cut, most_by_sorting
from persuasion_solvers.backends import Solver
from persuasion_solvers.elimination import Factors
from random_games import random_game
from support import ROOT, as_saved, voters

SEEDS = st.integers(0, 10**6)


def compact_methods(game):
    """Those that can prove an answer for this sender."""
    if len(game.receivers) == 1:
        return []
    methods = ["segments", "counts"] if game.sender.anonymous else []
    if game.sender.supermodular and type(game.sender).__name__ == "PolynomialUtility":
        methods.append("products")
    return methods + ["cuts"] * (game.sender.supermodular and not hasattr(game.sender, "shares"))


def check_against_brute_force(game, plain):
    one_type_each = all(len(player.types) == 1 for player in game.receivers)
    for mode in ["reporting", "private"][: 1 + one_type_each]:
        expected = brute_force.value(plain, mode)
        options = {"exact": True, "reporting": mode == "reporting", "margin": plain.margin}
        for method in compact_methods(game):
            if expected is None:
                with pytest.raises(InfeasibleError):
                    solve(game, method=method, **options)
                continue
            solution = solve(game, method=method, **options)
            assert solution.method == method
            assert solution.value == pytest.approx(expected, abs=1e-7)
            assert verify(game, as_saved(solution)).optimal


@settings(max_examples=25)
@given(SEEDS, st.sampled_from(["anonymous", "anonymous", "network", "polynomial", "function"]), st.booleans())
def test_compact_proofs_agree_with_brute_force(seed, kind, crowd):
    check_against_brute_force(*random_game(seed, kind, **({"receivers": 5, "types": 1} if crowd else {"receivers": 3})))


@settings(max_examples=25)
@given(SEEDS)
def test_they_allow_for_beliefs_margins_and_bounds(seed):
    games = (mixed_game(own) for own in itertools.count(seed))
    game, plain, _ = next(mixed for mixed in games if compact_methods(mixed.game))
    check_against_brute_force(game, plain)


@settings(max_examples=5)
@given(st.integers(17, 60), st.integers(1, 17), st.integers(1, 9), st.booleans())
def test_a_quota_has_its_closed_form(count, quota, cost, reporting):
    game = voters(count, Anonymous(f"count >= {quota}"), costs=(cost,), prior="1/5")
    expected = Fraction(1, 5) + Fraction(4, 5) * min(1, Fraction(count, 4 * cost * quota))
    assert solve(game, exact=True, reporting=reporting).exact_value == expected


def test_a_sender_who_wants_an_even_number_always_gets_one():
    solution = solve(voters(20, Anonymous([1 - count % 2 for count in range(21)])), exact=True)
    assert (solution.method, solution.exact_value) == ("counts", 1)


def ring(count, costs):
    """Each pair of neighbours pays 1."""
    types = {f"k{type_}": {"cost": cost} for type_, cost in enumerate(costs)}
    names = [f"r{place}" for place in range(count)]
    people = [
        Receiver(name, actions=["no", "yes"], types=types, utility={"no": 0, "yes": [1, "-cost"]}) for name in names
    ]
    links = [[name, names[place - 1], 1] for place, name in enumerate(names)]
    return Game(states={"good": "1/3", "bad": "2/3"}, receivers=people, sender=Network(links))


def test_a_network_is_proved_without_listing_its_type_profiles():
    """A ring of any length is worth as much per link as a triangle, which is small enough to enumerate."""
    triangle = solve(ring(3, (1, 2)), exact=True, reporting=True)
    assert triangle.method == "enumerate"
    assert solve(ring(30, (1, 2)), exact=True, reporting=True).exact_value == 10 * triangle.exact_value


@pytest.mark.parametrize("flags", [[], ["--reporting"]])
def test_the_bundled_vote_is_proved_from_the_command_line(persuade, tmp_path, flags):
    status, out, _ = persuade("solve", "voting", "--exact", "--json", *flags)
    assert status == 0 and json.loads(out)["exact_value"] == "38/39"
    (tmp_path / "result.json").write_text(out)
    assert "proved optimal" in persuade("verify", "voting", "result.json")[1]


def test_the_bundled_village_has_its_closed_form():
    game = load("village")
    lied_to = [Fraction(3, 7) * player.utility[0][1][0] / -player.utility[0][1][1] for player in game.receivers]
    links = zip(game.sender.groups[1:], game.sender.rewards[1:, 0])
    expected = sum(reward * (3 + 7 * min(lied_to[end] for end in ends)) / 10 for ends, reward in links)
    assert solve(game, exact=True).exact_value == expected


@pytest.mark.parametrize(("build", "reporting"), [(lambda: voters(17), False), (lambda: ring(17, (2,)), True)])
def test_tampering_is_caught(build, reporting):
    game = build()
    result = as_saved(solve(game, exact=True, reporting=reporting))
    assert not verify(game, result | {"certificate": {"obedience": [], "prices": []}})
    for part, key in (("obedience", "weight"), ("prices", "price")):
        for factor in (-1, 0, 100) if result["certificate"][part] else ():
            forged = copy.deepcopy(result)
            entry = forged["certificate"][part][-1]
            entry[key] = str(factor * Fraction(entry[key]))
            assert not verify(game, forged), (part, factor)
    draw = (result["couplings"][0] if reporting else result)["joint"]["bad"][0]
    draw["exact_probability"] = str(Fraction(draw["exact_probability"]) + Fraction(1, 10**30))
    assert not verify(game, result)


@pytest.mark.parametrize("build", [lambda cost: voters(17, costs=(cost,)), lambda cost: ring(17, (cost,))])
def test_a_valid_scheme_that_is_slightly_worse_is_not_proved(build):
    game, timid = build(2), solve(build("2 + 1e-20"), exact=True)
    result = {key: part for key, part in as_saved(timid).items() if key != "certificate"}
    assert verify(game, result)
    for certificate in (timid.certificate, solve(game, exact=True).certificate):
        assert "the certificate's bound" in verify(game, result | {"certificate": certificate}).failures[0]


@pytest.mark.parametrize(("file", "build"), [("sorting", lambda: voters(17)), ("cut", lambda: ring(8, (1, 2)))])
def test_stored_certificates_still_prove(file, build):
    assert verify(build(), ROOT / "tests" / "stored" / f"proof_by_{file}.json").optimal


def test_small_games_keep_their_certificate_and_rescues_stay_small():
    assert "prices" not in solve(voters(7), exact=True).certificate
    assert solve(voters(7), exact=True, reporting=True).method == "enumerate"
    with pytest.raises(LimitError):
        solve_in_fractions(Job(Problem(ring(25, (1,))), Solver()), asked=False)


@settings(max_examples=150)
@given(SEEDS)
def test_sorting_and_cuts_find_the_best_set(seed):
    rng = random.Random(seed)
    size = rng.randint(2, 7)
    sets = [set(chosen) for count in range(size + 1) for chosen in itertools.combinations(range(size), count)]
    gains = {member: Fraction(rng.randint(-12, 2), 3) for member in range(size)}
    groups = [tuple(rng.sample(range(size), rng.randint(2, min(3, size)))) for _ in range(rng.randint(0, 12))]
    rewards = {group: Fraction(rng.randint(0, 6), 2) for group in groups}
    by_count = [rng.randint(-3, 9) for _ in range(size + 1)]
    assert most_by_minimum_cut(rewards, gains) == max(
        sum(gains[r] for r in own) + sum(paid for group, paid in rewards.items() if own >= set(group)) for own in sets
    )
    costs = [-gain for gain in gains.values()]
    assert most_by_sorting(by_count, costs) == max(by_count[len(own)] + sum(gains[r] for r in own) for own in sets)


@pytest.mark.parametrize(("size", "entries"), [(130, 6), (250, 2), (2000, 0)])
def test_sparse_systems_are_solved_exactly(size, entries):
    rng = random.Random(size)
    rows = [{rng.randrange(size): fmpq(rng.randint(-2, 2)) for _ in range(entries)} for _ in range(size)]
    rows[0] = dict.fromkeys(range(size), fmpq(1, size))
    for place, row in enumerate(rows):  # A dominant diagonal makes it regular.
        row |= {0: fmpq(1), place: fmpq(20)}
    rng.shuffle(rows)
    point = [fmpq(rng.randint(-5, 5), 3) for _ in range(size)]
    by_column = [fmpq(0)] * size
    for amount, row in zip(point, rows):
        for column, entry in row.items():
            by_column[column] += amount * entry
    factors = Factors(rows)
    assert factors.solve([sum(entry * point[column] for column, entry in row.items()) for row in rows]) == point
    assert factors.solve_transposed(by_column) == point
    with pytest.raises(ZeroDivisionError):
        Factors([*rows[:-1], rows[0]]).solve(point)
