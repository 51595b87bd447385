"""Receivers who affect each other."""

import copy
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brute_equilibria import random_interacting_game
from persuasion_dsl import (
    Additive,
    Audit,
    Game,
    InfeasibleError,
    InputError,
    LimitError,
    Receiver,
    formulate,
    frontier,
    learn,
    learner,
    load,
    loads,
    plot,
    solve,
    sweep,
    verify,
)
from support import ROOT, as_saved

pytestmark = pytest.mark.filterwarnings("ignore::persuasion_dsl.language.entries.ModelWarning")
LITERATURE = ROOT / "models"
ROWS = [
    (row["model"], row.get("set", {}), mode, row[mode])
    for row in json.loads((ROOT / "tests" / "literature" / "values.json").read_text())
    for mode in ("private", "public")
    if row["model"] in ("two_firms", "congestion", "cournot") and mode in row
]


def model(name, **parameters):
    return load(LITERATURE / f"{name}.yaml", **parameters)


def two_players(row, column, sender, actions="[stay, go]"):
    return loads(
        f"states: [only]\nsender: {{utility: '{sender}'}}\nreceivers:\n"
        f"  row: {{actions: {actions}, utility: {row}}}\n  column: {{actions: {actions}, utility: {column}}}\n"
    )


@pytest.mark.parametrize(("name", "parameters", "mode", "value"), ROWS)
def test_the_values_of_the_literature(name, parameters, mode, value):
    game, exact = model(name, **parameters), isinstance(value, str)
    solution = solve(game, public=mode == "public", exact=exact)
    if exact:
        assert solution.exact_value == Fraction(value) and verify(game, as_saved(solution)).optimal
    else:
        assert (solution.value, solution.status) == (pytest.approx(value, abs=1e-8), "optimal")


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans())
def test_values_baselines_and_proofs_agree_with_brute_force(seed, public):
    game, plain = random_interacting_game(seed)
    if (expected := plain.value(public)) is None:
        with pytest.raises(InfeasibleError, match="^no (scheme|public signals)"):
            solve(game, public=public, margin=plain.margin)
        return
    baselines = [plain.value(public, information) for information in ("none", "full")]
    for options in ({}, {"method": "enumerate"}, {"exact": True}):
        solution = solve(game, public=public, margin=plain.margin, **options)
        saved = as_saved(solution)
        assert [saved[key] for key in ("value", "no_information", "full_disclosure")] == pytest.approx(
            [expected, *baselines], abs=1e-7
        )
        verdict = verify(game, saved)
        assert verdict and verdict.optimal == ("exact" in options)


def test_the_correlated_equilibria_of_chicken():
    """Aumann's game, with the payoffs 6, 2, 7 and 0. The best for both plays (stay, stay) half the time."""
    payoffs = "{stay: 6 - 4 * others, go: 7 - 7 * others}"
    game = two_players(payoffs, payoffs, "receiver_utility")
    assert solve(game, exact=True).exact_value == Fraction(21, 2)
    assert solve(game, public=True, exact=True).exact_value == 9
    assert solve(two_players(payoffs, payoffs, "-receiver_utility"), exact=True).exact_value == Fraction(-36, 5)


def test_matching_pennies_has_one_correlated_equilibrium_and_no_pure_one():
    game = two_players("{stay: 1 - column, go: column}", "{stay: row, go: 1 - row}", "row * column")
    assert solve(game, exact=True).exact_value == 2 * Fraction(1, 4)
    with pytest.raises(InfeasibleError, match="no public signals leave the receivers a pure equilibrium"):
        solve(game, public=True)


def test_a_baseline_without_a_pure_equilibrium_says_so():
    game = loads("""
states: {pennies: {calm: 0}, peace: {calm: 1}}
receivers:
  row: {actions: [stay, go], utility: {stay: 3 * calm + 1 - column, go: column}}
  column: {actions: [stay, go], utility: {stay: 3 * calm + row, go: 1 - row}}
sender: {utility: {stay: 1, go: 0}}
outcomes: {both: {utility: row * column}}
""")
    solution = solve(game, public=True)
    assert solution.no_information == pytest.approx(2) and math.isnan(solution.full_disclosure)
    assert "no pure equilibrium" in str(solution) and "only pure equilibria count" in str(solution)
    assert as_saved(solution)["full_disclosure"] is None
    pairs = frontier(game, "sender", "both", public=True)
    assert pairs.as_dict()["full_disclosure"] is None and plot(pairs).axes


@pytest.mark.parametrize("public", [False, True])
@pytest.mark.parametrize("cross", ["0 * others", "others"])
def test_terms_that_change_no_choice_leave_the_value_as_it_was(public, cross):
    text = (LITERATURE / "crowd.yaml").read_text()
    crossed = loads(
        text.replace("{no: 0, yes: [1, -cost]}", f"{{no: {cross}, yes: [1 + {cross}, {cross} - cost]}}"), voters=3
    )
    alone, together = (solve(game, public=public, exact=True) for game in (loads(text, voters=3), crossed))
    assert together.exact_value == alone.exact_value
    assert ("equilibrium" in together.certificate) == (cross == "others")


def test_names_that_the_model_defines_win():
    game = loads(
        "parameters: {others: 2, b: 3}\nstates: [s]\nsender: {utility: others * b}\nreceivers:\n"
        "  a: {actions: [no, yes], utility: others}\n  b: {actions: [no, yes], utility: b}"
    )
    assert solve(game, reporting=True).value == 12


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("others.output", "others", "'others' counts who plays the second of two actions, and 'firm1' has 5"),
        ("others.output", "others.outptu", "unknown attribute 'outptu'; did you mean 'output'"),
        ("others.output", "firm3.output", "unknown name 'firm3.output'"),
        ("demand: 3", "demand: others", "unknown name 'others'"),
    ],
)
def test_mistakes_are_named(old, new, cause):
    with pytest.raises(InputError, match=f"line .*{cause}"):
        loads((LITERATURE / "cournot.yaml").read_text().replace(old, new))


def test_python_functions_and_pickles():
    firms = Receiver(
        "firm",
        count=2,
        actions={"make": {"output": range(5)}},
        utility=lambda output, demand, others_output: output * (demand - output - others_output),
    )
    states = {"slump": {"demand": 3}, "boom": {"demand": 11}}
    game = Game(
        states=states, receivers=[firms], sender=Additive("receiver_utility"), outcomes={"sales": {"utility": "output"}}
    )
    assert pickle.loads(pickle.dumps(game)) == model("cournot") != model("cournot", steps=2)


def test_what_has_no_meaning_here_is_refused_with_the_reason():
    game = model("two_firms")
    jobs = [
        lambda: solve(game, reporting=True),
        lambda: solve(game, samples=5),
        lambda: formulate(game, "menus"),
        lambda: Audit(game, "coupling"),
        lambda: Audit(game, "ftrl"),
        lambda: frontier(game, "sender", "sender", reporting=True),
        lambda: learner(game, "full"),
        lambda: learn(game, "partial"),
        lambda: verify(game, {"menus": {}}),
    ]
    for job in jobs:
        with pytest.raises(InputError, match="depends on what other receivers do|affect each other"):
            job()
    with pytest.raises(InputError, match="does not fit.*choose from symmetric, enumerate"):
        solve(game, method="prune")
    with pytest.raises(LimitError, match="past the limit"):
        solve(model("two_firms", firms=40), method="enumerate")


@pytest.mark.parametrize("public", [False, True])
def test_tampering_is_caught(public):
    game = model("congestion", drivers=6)
    saved = as_saved(solve(game, public=public, exact=True))
    assert (
        "obedience"
        in verify(
            loads((LITERATURE / "congestion.yaml").read_text().replace("0.6", "0.1").replace("1.2", "0.1"), drivers=6),
            saved,
        ).failures[0]
    )
    for place in range(len(saved["certificate"]["equilibrium"])):
        forged = copy.deepcopy(saved)
        forged["certificate"]["equilibrium"][place]["weight"] = "-1"
        assert not verify(game, forged)
    assert not verify(game, saved | {"certificate": saved["certificate"] | {"equilibrium": []}})
    forged = copy.deepcopy(saved)
    forged["utilities"]["driver1"]["default"] += 0.01
    assert not verify(game, forged)


def test_a_certificate_cannot_call_different_receivers_alike():
    game = two_players("{stay: 0, go: 1 - 2 * others}", "{stay: 0, go: 2 - 3 * others}", "receiver_utility")
    saved = as_saved(solve(game, exact=True))
    saved["certificate"]["alike"] = [{"receivers": ["row", "column"]}]
    assert "not alike" in verify(game, saved).failures[0]


def test_a_stored_result_still_verifies():
    assert verify(model("two_firms"), ROOT / "tests" / "stored" / "equilibrium_result.json").optimal


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_a_frontier_bounds_behaviour_under_any_information(seed):
    game, plain = random_interacting_game(seed)
    plain.margin = 0
    if plain.value(False) is None or isinstance(plain.sender, list):
        return
    corners = np.array(frontier(game, "sender", "extra").corners)
    for x, y in ((1, 2), (-3, 1), (-1, -1), (2, -1)):
        furthest = plain.value(False, aim=f"{x} * ({plain.sender}) + {y} * ({plain.outcome})")
        assert (corners @ [x, y]).max() == pytest.approx(furthest, abs=1e-6)


@pytest.mark.parametrize("public", [False, True])
def test_audits_sweeps_and_plots(public, tmp_path):
    import highspy

    game = model("cournot")
    audit, value = Audit(game, public=public), 15 if public else 16
    assert audit.optimum == value and "Bayes correlated equilibrium" in audit.render()
    assert "others.output = 3" in audit.render("html") and "obedience" in audit.render("latex")
    audit.save(tmp_path / "program.lp")
    highs = highspy.Highs()
    highs.silent(), highs.readModel(str(tmp_path / "program.lp")), highs.run()
    assert highs.getObjectiveValue() == pytest.approx(value)
    assert max(x for x, _ in frontier(game, "sender", "sales", public=public, exact=True).exact_corners) == value
    with ThreadPoolExecutor(1) as threads:
        rows = sweep(model("two_firms"), {"spillover": [0, 0.1]}, public=public, executor=threads).rows
    assert [row["value"] for row in rows] == pytest.approx([1.55, 31 / 18])


@pytest.mark.parametrize("method", ["auto", "symmetric"])
def test_added_rows_are_honoured(method):
    program = formulate(model("two_firms"), method=method)
    plays, utility = program.model.plays, program.model.receiver_utility
    program.model.cap = pyo.Constraint(
        expr=sum(plays[firm, "default", "bad", "invest"] for firm in ("firm1", "firm2")) <= 0.4
    )
    solution = solve(program)
    assert solution.value == pytest.approx(1.2)
    assert pyo.value(utility["firm2", "default"]) == pytest.approx(solution.utilities["firm2"]["default"])
