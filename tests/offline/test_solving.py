import csv
import dataclasses
import itertools
import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from persuasion_dsl import (
    Additive,
    Anonymous,
    Game,
    InputError,
    LimitError,
    ModelWarning,
    Network,
    Receiver,
    SolveError,
    Supermodular,
    Table,
    formulate,
    load,
    loads,
    solve,
    verify,
)
from persuasion_dsl.language.model_files import catalogue
from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import TimeLimitError
from random_games import KINDS, random_game
from support import KNOWN, MODES, ROOT, as_saved, by_every_method, flags, one_receiver, source, voters

SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=10)
@given(SEEDS)
def test_every_method_agrees_with_brute_force(kind, seed):
    game, plain = random_game(seed, kind)
    values = {mode: brute_force.value(plain, mode) for mode in MODES}
    assert values["public"] <= values["private"] + 1e-9 <= values["reporting"] + 2e-9
    for mode in MODES:
        for solution in by_every_method(game, mode):
            assert (solution.value, solution.status) == (pytest.approx(values[mode], abs=1e-7), "optimal"), (
                solution.method
            )
            assert verify(game, as_saved(solution)), solution.method
            assert max(solution.no_information, solution.full_disclosure) <= values["public"] + 1e-9


@pytest.mark.parametrize("kind", ["anonymous", "network", "polynomial", "function"])
@settings(max_examples=8)
@given(SEEDS)
def test_seven_receivers_without_listing_sets(kind, seed):
    game, plain = random_game(seed, kind, receivers=7, types=1, states=3)
    expected = brute_force.value(plain, "reporting")
    assert solve(game).method not in ("prune", "enumerate")
    for solution in by_every_method(game, "private"):
        assert solution.value == pytest.approx(expected, abs=1e-7), solution.method


@settings(max_examples=25)
@given(SEEDS)
def test_baselines_are_the_values_of_games_with_nothing_to_reveal(seed):
    game, plain = random_game(seed)

    def value_at(belief):
        utility = [[[[np.dot(row, belief)] for row in own] for own in types] for types in plain.utility]
        mixed = brute_force.Plain(
            [1], utility, plain.profiles, lambda acts, _: sum(b * plain.sender(acts, s) for s, b in enumerate(belief))
        )
        return brute_force.value(mixed, "public")

    solution = solve(game)
    assert solution.no_information == pytest.approx(value_at(plain.prior))
    assert solution.full_disclosure == pytest.approx(
        sum(p * value_at(row) for p, row in zip(plain.prior, np.eye(len(plain.prior))))
    )


@pytest.mark.parametrize(("types", "actions", "states"), [(6, 3, 2), (6, 3, 3), (5, 3, 5), (1, 14, 30), (2, 9, 6)])
def test_pruning_and_lazy_rows_lose_nothing(types, actions, states):
    game = one_receiver(types, actions, states)
    exact = solve(game, exact=True)
    assert verify(game, exact).optimal
    for method in ("enumerate", "prune", "lazy"):
        assert solve(game, method=method).value == pytest.approx(exact.value, abs=1e-7)


def test_the_printed_obedience_rows_are_too_weak():
    hedge = brute_force.Plain([0.5, 0.5], [[[[2, 0], [0, 0], [0, 3]]]], {(0,): 1}, lambda actions, _: actions[0] == 1)
    assert brute_force.signalling_value(hedge, summed_over_signals=True) == pytest.approx(0.5)
    assert solve(load("hedge"), method="enumerate").value == 0


def test_every_bundled_model_has_a_known_value():
    known = {
        "advertising": Fraction(7, 20),
        "chicken": Fraction(21, 2),
        "costly": 0.419301097,
        "first_price": Fraction(-1, 6),
        "letter": Fraction(3, 4),
        "smooth_censorship": 0.412906574,
        "smooth_lobbying": -0.0712,
        "stress_test": Fraction(11, 21),
        "voting": Fraction(38, 39),
    }
    lie = {"estate": Fraction(9, 14), "farm": Fraction(3, 7), "plot": Fraction(1, 7)}
    links = list(csv.reader((ROOT / "models" / "village_links.csv").read_text().splitlines()))[1:]
    known["village"] = sum(0.3 + 0.7 * min(lie[end.rstrip("0123456789")] for end in link) for link in links)
    for name, value in known.items():
        assert solve(load(name)).value == pytest.approx(value)
    assert solve(load("advertising"), reporting=True).value == pytest.approx(0.35)
    assert solve(load("voting"), public=True).value == pytest.approx(2 / 3)
    literature = {row["model"] for row in json.loads((ROOT / "tests" / "literature" / "values.json").read_text())}
    assert set(catalogue()) == set(known) | {name for name, _, _ in KNOWN} | literature


@pytest.mark.parametrize(
    ("formula", "method", "when_bad"),
    [("count >= 150", "segments", 100 / 150), ("sqrt(count)", "segments", 10), ("count^2", "counts", 200**2 / 2)],
)
def test_two_hundred_receivers_match_closed_forms(formula, method, when_bad):
    game = voters(200, Anonymous(formula))
    assert formulate(game).method == method
    for asked, used in (("auto", "symmetric"), (method, method)):
        solution = solve(game, method=asked)
        assert solution.value == pytest.approx(float(game.sender.by_count[-1, 0]) / 3 + 2 / 3 * when_bad)
        assert solution.method == used and len(solution.scheme.draws) <= 2 * 402
        assert verify(game, as_saved(solution))


def test_a_network_is_exact_over_a_vast_number_of_profiles():
    ring = voters(40, Network([[f"v{i}", f"v{i % 40 + 1}"] for i in range(1, 41)]), costs=(1, 3))
    pair = brute_force.Plain(
        [1 / 3, 2 / 3],
        [[[[0, 0], [1, -1]], [[0, 0], [1, -3]]]] * 2,
        brute_force.independent([[0.5, 0.5]] * 2),
        lambda a, _: a[0] * a[1],
    )
    solution = solve(ring, reporting=True)
    assert solution.value == pytest.approx(40 * brute_force.value(pair, "reporting"))
    assert verify(ring, as_saved(solution))


def test_an_additive_sender_splits():
    solution = solve(voters(500, Additive({"no": 0, "yes": 1}), costs=(1, 3)))
    assert solution.method == "split"
    assert solution.value == pytest.approx(500 * solve(voters(1, Additive({"no": 0, "yes": 1}), costs=(1, 3))).value)


def shoppers_in(receiver_unit, sender_unit, shift=0):
    (player,) = load("shoppers").receivers
    types = {
        k: {"prior": p, "utility": (np.array(u) + shift) * Fraction(receiver_unit)}
        for k, p, u in zip(player.types, player.prior, player.utility)
    }
    sender = Additive(
        {action: (Fraction(half, 2) + shift) * Fraction(sender_unit) for half, action in enumerate(player.actions)}
    )
    return Game(
        states=["plain", "solid", "fancy"],
        receivers=[Receiver("shopper", actions=player.actions, types=types)],
        sender=sender,
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("receiver", "sender", "shift"), [("1e-11", "1e17", 0), ("1e17", "1e-11", 0), ("3", "7", 10**18)]
)
def test_units_do_not_matter(mode, receiver, sender, shift):
    plain, other = solve(load("shoppers"), **flags(mode)), solve(shoppers_in(receiver, sender, shift), **flags(mode))
    assert np.array_equal(plain.policy.probabilities, other.policy.probabilities)
    assert other.value == pytest.approx((plain.value + shift) * float(sender), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("prior", "yes", "sender", "expected"),
    [
        ("1e-12", "[1, -1]", "{no: 0, yes: 1, bad: 0}", 2e-12),
        ("0.3", "[-1e-13, -1]", "{no: 0, yes: 1, bad: 0}", 0),
        ("0.3", "[1, -1]", "{no: 0, yes: 1, bad: -1e14}", 0.6),
    ],
)
@pytest.mark.parametrize("reporting", [False, True])
def test_numbers_far_apart_are_not_swallowed(prior, yes, sender, expected, reporting):
    game = loads(
        f"states: {{a: {prior}, b: 1 - {prior}}}\nsender: {{utility: {sender}}}\n"
        f"receivers: {{r: {{actions: [no, yes, bad], utility: {{no: 0, yes: {yes}, bad: -5}}}}}}"
    )
    assert solve(game, reporting=reporting).value == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_large_game_with_numbers_far_apart_says_so():
    with pytest.warns(ModelWarning, match="may be off by"):
        assert solve(voters(30, Anonymous("sqrt(count)"), (1, 2, 3), "1e-9"), reporting=True).status == "approximate"


def test_a_solution_describes_and_draws_its_scheme():
    solution = solve(load("prosecutor"))
    convict = solution.scheme.signals()[1]
    assert (dict(convict), convict.probability, convict.posterior) == (
        {"default": "convict"},
        pytest.approx(0.6),
        pytest.approx({"guilty": 0.5, "innocent": 0.5}),
    )
    assert (solution.no_information, solution.full_disclosure, solution.utilities["judge"]["default"]) == pytest.approx(
        (0, 0.3, 0.7)
    )
    rng = np.random.default_rng(0)
    drawn = Counter(solution.draw("innocent", rng=rng)["judge"]["default"] for _ in range(4000))
    assert drawn["convict"] / 4000 == pytest.approx(3 / 7, abs=0.03)
    assert "<table>" in solution._repr_html_() and "0.428571" in str(solution)
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.value = 1
    menus = solve(load("anyone"), reporting=True)
    assert all("accept" in menus.draw("weak", ["default"] * 2, rng=seed).values() for seed in range(30))


@pytest.mark.parametrize("method", ["auto", "lazy", "enumerate"])
def test_added_rows_are_honoured(method):
    program = formulate(load("prosecutor"), method=method)
    program.model.cap = pyo.Constraint(expr=program.model.plays["judge", "default", "innocent", "convict"] <= 0.1)
    assert solve(program).value == pytest.approx(0.37)
    assert solve(program, exact=True).exact_value == Fraction(37, 100)
    program.model.floor = pyo.Constraint(expr=program.model.receiver_utility["judge", "default"] >= 0.99)
    assert solve(program).value == pytest.approx(0.31)
    program.model.too_much = pyo.Constraint(expr=program.model.receiver_utility["judge", "default"] >= 2)
    with pytest.raises(SolveError, match="no scheme meets the rows"):
        solve(program)


@pytest.mark.parametrize("method", ["segments", "counts", "cuts"])
def test_added_rows_are_honoured_by_the_shortcuts(method):
    program = formulate(voters(25), "menus", method=method)
    program.model.fair = pyo.Constraint(
        program.model.receivers, rule=lambda m, r: m.menu[r, "k0", "bad", "yes"] <= 0.26
    )
    assert solve(program).value == pytest.approx(1 / 3 + 2 / 3 * 25 * 0.26 / 13)


def test_added_rows_on_the_joint_draw_and_own_objectives_are_honoured():
    program = formulate(load("anyone"), "menus", method="enumerate")
    program.model.joint["default/default", "weak", "reject", "reject"].fix(0.5)
    assert solve(program).value == pytest.approx(4 / 9 + 5 / 18)
    program = formulate(load("prosecutor"))
    program.model.sender_utility.expr = program.model.receiver_utility["judge", "default"]
    assert (solve(program).value, solve(program).status) == (pytest.approx(0.3), "feasible")
    program.model.odd = pyo.Constraint(expr=pyo.exp(program.model.signal["judge", "guilty", "convict"]) <= 2)
    with pytest.raises(InputError, match="the row odd .*not linear"):
        solve(program)


def test_an_answer_is_checked_against_the_game_not_the_program():
    program = formulate(load("prosecutor"))
    program.model.obedience.deactivate()
    with pytest.raises(SolveError, match="not persuasive"):
        solve(program)
    program = formulate(
        loads(source("menu_wins").replace("-1, 1, -2", "1, 1, -9").replace("2, -3, 0", "2, 1, -4")), "menus"
    )
    program.model.truthful.deactivate()
    with pytest.raises(SolveError, match="not truthful"):
        solve(program)


def test_a_program_is_an_ordinary_pyomo_model():
    model = formulate(load("syndicate"), "menus").model.clone()
    pyo.SolverFactory("appsi_highs").solve(model)
    assert pyo.value(model.sender_utility) == pytest.approx(11 / 6)


@pytest.mark.parametrize("game", [voters(60), one_receiver(30, 3, 2)])
def test_size_is_refused_before_building(game):
    with pytest.raises(LimitError, match="past the limit of 400,000"):
        solve(game, method="enumerate")


def test_samples_are_offered_and_cover_the_truth():
    different = Receiver(
        "v",
        members={f"v{place}": {"caution": f"1 + {place} / 20"} for place in range(20)},
        actions=["no", "yes"],
        types={"soft": {"cost": 1}, "hard": {"cost": 3}},
        utility={"no": 0, "yes": [1, "-cost * caution"]},
    )
    poll = Game(states={"good": "1/3", "bad": "2/3"}, receivers=[different], sender=Anonymous("count > n / 2"))
    with pytest.raises(LimitError, match="--samples N"):
        solve(poll, reporting=True)
    game = voters(5, costs=(1, 3))
    estimate = solve(game, reporting=True, samples=12)
    truth = estimate.policy.scaled_value()
    assert estimate.status == "estimate" and estimate.interval[0] <= truth <= estimate.interval[1] <= truth + 0.05
    assert truth <= solve(game, reporting=True).value + 1e-9
    assert verify(game, as_saved(estimate))
    unchecked = verify(poll, as_saved(solve(poll, reporting=True, samples=5))).unchecked
    assert any("value" in line for line in unchecked)


@pytest.mark.parametrize(
    ("game", "options"),
    [
        (one_receiver(1, 14, 30), {}),
        (voters(9), {"method": "cuts"}),
        (voters(4, costs=(1, 2)), {"method": "separation", "reporting": True}),
    ],
)
def test_running_out_of_time_leaves_a_valid_scheme_and_true_bounds(game, options, monkeypatch):
    optimum, statuses = solve(game, **options).value, set()
    for allowed in (0, 3, 8, 20, 80, 10**6):
        calls = itertools.count()

        def clock(self, calls=calls, allowed=allowed):
            if self.deadline is not None and next(calls) >= allowed:
                raise TimeLimitError("out of time")

        monkeypatch.setattr(Solver, "seconds_left", clock)
        solution = solve(game, time_limit=1, **options)
        statuses.add(solution.status)
        assert solution.value - 1e-7 <= optimum <= solution.upper_bound + 1e-7
        assert verify(game, as_saved(solution))
    assert statuses == {"time limit", "optimal"}


def test_a_users_oracle_is_used_and_checked():
    def value(acting):
        return len(acting) ** 2

    def oracle(state, weights):
        calls.append(state)
        order = sorted(weights, key=weights.get, reverse=True)
        return max(
            (order[:size] for size in range(6)), key=lambda acting: value(acting) + sum(map(weights.get, acting))
        )

    calls = []
    assert solve(voters(5, Supermodular(value, oracle=oracle))).value == pytest.approx(25 * 2 / 3)
    assert set(calls) == {"good", "bad"}
    with pytest.raises(InputError, match="the oracle returned"):
        solve(voters(5, Supermodular(value, oracle=lambda state, weights: [])))


def test_public_signals_to_indifferent_copies_do_not_list_every_set():
    congested = Anonymous("-(count - 0.4 * n)^2")
    assert solve(voters(40, congested), public=True).value == pytest.approx(-(16**2) / 3)
    small = voters(5, congested)
    assert solve(small, public=True).value == pytest.approx(solve(small, public=True, method="enumerate").value)


def test_too_many_signals_to_list_are_generated_unless_listing_is_asked_for():
    game = one_receiver(20, 4, 12)
    solution = solve(game, time_limit=0.5)
    assert solution.method == "generate" and verify(game, as_saved(solution))
    with pytest.raises(LimitError, match="more than 20,000 signals.*--reporting"):
        solve(game, method="prune")


@settings(max_examples=60)
@given(SEEDS, st.booleans())
def test_magnitudes_that_climb_gradually_still_give_the_exact_value(seed, reporting):
    rng = np.random.default_rng(seed)

    def ladder(*shape):
        size = int(np.prod(shape))
        return rng.permutation(rng.integers(1, 10, size) * 1000 ** (np.arange(size) % 5)).reshape(shape)

    weights = ladder(3).tolist()
    types = {kind: {"utility": ladder(3, 3) * rng.choice([-1, 1], (3, 3))} for kind in "kl"}
    game = Game(
        states={f"s{state}": Fraction(weight, sum(weights)) for state, weight in enumerate(weights)},
        receivers=[Receiver("r", actions=["a", "b", "c"], types=types)],
        sender=Additive(-ladder(3, 3)),
    )
    proved = solve(game, exact=True, reporting=reporting)
    assert solve(game, reporting=reporting).value == pytest.approx(proved.value, rel=1e-8)


@pytest.mark.parametrize("method", ["segments", "counts", "cuts", "separation"])
def test_a_large_constant_in_the_senders_utility_changes_no_scheme(method):
    scheme = solve(voters(9, Anonymous("1e17 + (count >= 7)")), method=method).scheme
    assert scheme.scaled_value() == pytest.approx(1 / 3 + 2 / 3 * 4.5 / 7)


def test_an_estimate_for_a_table_sender_can_be_saved():
    game = voters(4, Table({("yes", "yes", "no", "no"): 1}), costs=range(1, 14))
    assert as_saved(solve(game, reporting=True, samples=3))["status"] == "estimate"


@pytest.mark.parametrize("margin", [0, "1/1000"])
def test_one_type_with_many_actions_gets_its_menus_as_signals(margin):
    game = load("lobbying", steps=10)
    quick, listed = (solve(game, reporting=True, method=method, margin=margin) for method in ("auto", "split"))
    assert quick.method != "split" and quick.mode == "reporting" and quick.value == pytest.approx(listed.value)
    assert verify(game, as_saved(quick)) and "menus" in quick.as_dict()
