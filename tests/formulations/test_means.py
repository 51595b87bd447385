"""Games that turn on a posterior mean: the methods `means` and `walls`."""

import itertools
import json
import math
import random
from fractions import Fraction

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from persuasion_dsl import Additive, Anonymous, Audit, Game, Receiver, formulate, load, solve, verify
from persuasion_dsl.formulations.choice import fitting_methods
from persuasion_dsl.formulations.means.shadows import runs
from persuasion_dsl.formulations.request import Request
from persuasion_dsl.language.game import with_margin
from persuasion_dsl.language.senders import additive
from persuasion_dsl.policies import baselines
from persuasion_dsl.problems.concepts import BY_NAME
from persuasion_dsl.problems.problem import Problem
from persuasion_solvers.backends import backends
from persuasion_solvers.errors import InfeasibleError, InputError
from support import ROOT, as_saved

FOLDER = ROOT / "models"
VALUES = json.loads((ROOT / "tests" / "literature" / "values.json").read_text())
# benchmarks/means.py checks the larger ones.
LARGE = [
    row
    for row in VALUES
    if row.get("large") and row["model"] in ("lobbying", "censorship") and max(row["set"].values()) <= 500
]


def model(name, **parameters):
    return load(FOLDER / f"{name}.yaml", **parameters)


def shares(rng, size):
    weights = [rng.randint(0, 3) for _ in range(size)]
    weights[rng.randrange(size)] += 1
    return [Fraction(weight, sum(weights)) for weight in weights]


def tied_game(seed):
    """Small whole numbers, so that facets coincide, actions are parallel or equal, and states share a feature."""
    rng = random.Random(seed)
    feature = [rng.randint(0, 4) for _ in range(rng.randint(3, 6))]
    prior = shares(rng, len(feature))
    type_counts, count = rng.choice(
        [([1], 5), ([2], 3), ([3], 2), ([1, 1], 3), ([2, 1], 2), ([1, 1, 1], 2), ([2, 2], 2)]
    )
    actions, states = [f"a{action}" for action in range(count)], [f"s{state}" for state in range(len(feature))]

    def table(affine=True):
        common, rows = [rng.randint(-2, 2) for _ in feature], []
        for _ in actions:
            slope, root, lift = rng.randint(-2, 2), rng.randint(1, 3), rng.choice([0, 0, 1])
            row = [base + slope * (place - root) + lift for base, place in zip(common, feature)]
            row = [value if probability and affine else rng.randint(-3, 3) for value, probability in zip(row, prior)]
            rows.append(rng.choice(rows) if rows and rng.random() < 0.1 else row)
        return rows

    def summed(rows):
        return lambda types, played, state: sum(rows[action][state] for action in played)

    utility, type_priors = (
        [[table() for _ in range(own)] for own in type_counts],
        [shares(rng, own) for own in type_counts],
    )
    receivers = [
        Receiver(f"r{r}", actions=actions, types={f"t{k}": {"prior": p, "utility": u} for k, (p, u) in enumerate(own)})
        for r, own in enumerate(map(zip, type_priors, utility))
    ]
    if count == 2 and rng.random() < 0.4:
        by_count = [rng.randint(0, 3) for _ in range(len(type_counts) + 1)]
        sender = Anonymous(" + ".join(f"{value} * (count == {acting})" for acting, value in enumerate(by_count)))
        aim = lambda types, played, state: by_count[sum(played)]  # noqa: E731
    else:
        sender, aim = Additive(rows := table(affine=rng.random() < 0.7)), summed(rows)
    profiles = {
        types: float(math.prod(own[type_] for own, type_ in zip(type_priors, types)))
        for types in itertools.product(*map(range, type_counts))
    }
    margin, outcomes = rng.choice([0, 0, 0, 0.25, 1]), {}
    plain = brute_force.Plain(list(map(float, prior)), utility, profiles, None, margin, aim=aim)
    if rng.random() < 0.3:
        rows = table(affine=rng.random() < 0.7)
        if reach := brute_force.reach(plain, "public", summed(rows)):
            bound = math.ceil(4 * sum(reach) - 1e-6) / 8
            outcomes, plain.bounds = {"cost": {"utility": rows, "at_most": bound}}, ((summed(rows), None, bound),)
    return Game(states=dict(zip(states, prior)), receivers=receivers, sender=sender, outcomes=outcomes), plain


def agreeing_methods(seed, mode):
    game, plain = tied_game(seed)
    fitting = {
        method.name for method in fitting_methods(Request(Problem(with_margin(game, plain.margin), BY_NAME[mode])))
    }
    expected, methods = brute_force.value(plain, mode), fitting & {"means", "walls"}
    for method in [*methods, "enumerate"]:
        options = {"method": method, "public": mode == "public", "margin": plain.margin}
        if expected is None:
            with pytest.raises(InfeasibleError):
                solve(game, **options)
        else:
            solution = solve(game, **options)
            assert (solution.method, solution.status) == (method, "optimal")
            assert solution.value == pytest.approx(expected, abs=1e-7)
            assert verify(game, as_saved(solution))
    return methods


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.sampled_from(["private", "public"]))
def test_both_methods_agree_with_brute_force_on_games_with_ties(seed, mode):
    agreeing_methods(seed, mode)


def test_the_random_games_reach_both_methods():
    reached = [agreeing_methods(seed, "public") for seed in range(12)]
    assert {"means", "walls"} in reached
    assert {"walls"} in reached


@pytest.mark.parametrize("row", LARGE, ids=lambda row: "-".join(map(str, [row["model"], *row["set"].values()])))
def test_the_large_values_come_out(row):
    solution = solve(model(row["model"], **row["set"]))
    assert (solution.method, solution.status) == ("means", "optimal")
    assert solution.value == pytest.approx(row["private"], abs=1e-9)


def test_censorship_reveals_low_qualities_and_pools_the_high_ones():
    probabilities = solve(model("censorship", qualities=40, costs=20)).scheme.marginals[0]
    supports = [np.flatnonzero(row) for row in probabilities]
    assert all(np.ptp(support) + 1 == len(support) for support in supports)
    assert max(map(len, supports[:-1])) <= 4 < len(supports[-1])
    assert supports[-1][-1] == 39


@given(st.integers(0, 10**6))
def test_runs_have_the_masses_and_means_of_any_scheme(seed):
    rng = np.random.default_rng(seed)
    levels, prior = np.sort(rng.random(12)), rng.dirichlet(np.ones(12))
    joint = rng.dirichlet(np.full(5, 0.3), 12).T * prior
    joint = joint[np.argsort(joint @ levels / joint.sum(axis=1))]
    found = runs(levels, prior, joint.sum(axis=1), joint @ levels, np.tile([0.0, 1.0], (5, 1))) * prior
    assert found.sum(axis=1) == pytest.approx(joint.sum(axis=1), abs=1e-8)
    assert found @ levels == pytest.approx(joint @ levels, abs=1e-8)


def test_a_mean_that_the_prior_cannot_give_so_often_is_kept_and_sent_less():
    masses, ends = np.array([0.9, 0.1]), np.array([[0, 0.25], [0.25, 1]])
    probabilities = runs(np.array([0.0, 1.0]), np.array([0.5, 0.5]), masses, np.array([0.225, 0.1]), ends)
    assert probabilities == pytest.approx(np.array([[1, 1 / 3], [0, 2 / 3]]))


@pytest.mark.parametrize("method", ["means", "walls"])
@pytest.mark.parametrize("solver", [backend.name for backend in backends() if backend.available()])
def test_every_back_end_gives_the_value(solver, method):
    for row in VALUES[:2]:
        solution = solve(model(row["model"], **row["set"]), method=method, solver=solver)
        assert solution.value == pytest.approx(float(Fraction(row["private"])), abs=1e-6)


def test_a_sender_who_is_not_affine_gets_walls():
    politician = Receiver("politician", actions={"at": {"x": "0 to 1 by 1/16"}}, utility="-(x - need)^2")
    game = Game(states={"s": {"need": "0 to 1 by 1/16"}}, receivers=[politician], sender=Additive("-abs(x - need^2)"))
    solution = solve(game)
    assert solution.method == "walls"
    assert solution.value == pytest.approx(solve(game, method="enumerate").value, abs=1e-8)
    with pytest.raises(InputError, match="'means' does not fit"):
        solve(game, method="means")


def test_formulate_and_exact_solves_keep_to_the_general_methods():
    game = model("lobbying", steps=15)
    assert formulate(game).method == "lazy"
    quick, proved = solve(game), solve(game, exact=True)
    assert (quick.method, proved.method) == ("means", "lazy")
    assert quick.value == pytest.approx(proved.value, abs=1e-12)
    assert solve(formulate(game, method="walls"), exact=True).exact_value == proved.exact_value


@pytest.mark.parametrize("public", [False, True])
@pytest.mark.parametrize("method", ["means", "walls"])
def test_an_audit_shows_the_program_and_its_export_has_the_same_optimum(method, public, tmp_path):
    audit = Audit(model("lobbying", steps=10), method=method, public=public)
    assert "posterior mean" in audit.render()
    assert method == "walls" or "The feature w is need" in audit.render()
    assert audit.render("latex")
    audit.save(tmp_path / "program.lp")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "program.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(-263 / 5000)


def test_when_time_runs_out_there_is_still_a_scheme_and_a_bound():
    game = model("censorship", qualities=10, costs=5)
    solution = solve(game, method="means", time_limit=1e-9)
    assert (solution.method, solution.status) == ("means", "time limit")
    assert solution.value <= 1113 / 2125 <= solution.upper_bound
    assert verify(game, as_saved(solution))


@pytest.mark.parametrize("few_actions", [0, 16])
@pytest.mark.parametrize("name", ["informed_firm", "platform", "triangle"])
def test_the_shortcuts_for_large_tables_change_no_value(name, few_actions, monkeypatch):
    def values():
        solution = solve(model(name))
        return solution.value, solution.no_information, solution.full_disclosure

    expected = values()
    monkeypatch.setattr(additive, "MOST_VALUES_AT_ONCE", 0)
    monkeypatch.setattr(additive, "FEW_ACTIONS", few_actions)
    monkeypatch.setattr(baselines, "MOST_STATES_NAMED", 0)
    assert values() == pytest.approx(expected)


def test_an_outcome_that_cancels_to_zero_verifies():
    game, *_ = tied_game(141)
    assert verify(game, as_saved(solve(game, method="enumerate")))


def test_many_actions_on_two_states_are_solved_by_their_walls():
    """Against every split of the prior between two beliefs at which the action changes."""
    solution = solve(load(ROOT / "tests" / "models" / "many_actions.yaml"))
    actions = np.arange(501) / 500
    beliefs = np.r_[actions[:-1] + 1e-3, actions[1:] - 1e-3]
    payoffs = np.r_[actions[:-1], actions[1:]] ** 2 * (1 - np.r_[actions[:-1], actions[1:]])
    low, high = beliefs < 0.3, beliefs > 0.3
    beliefs, payoffs, low, high = np.r_[0, beliefs], np.r_[0, payoffs], np.r_[True, low], np.r_[False, high]
    share = (0.3 - beliefs[low, None]) / (beliefs[high] - beliefs[low, None])
    assert solution.method in ("means", "walls")
    assert solution.value == pytest.approx(((1 - share) * payoffs[low, None] + share * payoffs[high]).max())
