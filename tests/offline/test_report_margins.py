"""A report margin makes each type strictly prefer its own entry of the menu."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import brute_force
from mixed_games import mixed_game, near
from persuasion_dsl import (
    Additive,
    Audit,
    Game,
    InfeasibleError,
    InputError,
    ModelWarning,
    Receiver,
    compare,
    formulate,
    learn,
    learner,
    load,
    resume,
    solve,
    sweep,
    verify,
)
from persuasion_dsl.formulations.menus import misreports
from persuasion_solvers.errors import TimeLimitError
from support import ROOT, as_saved, by_every_method, voters

SUBSCRIBERS = load("subscribers")
GAINS = [[3, -1, -5], [-1, 3, -5], [-2, -2, 3]]
PLAIN = brute_force.Plain(
    [1 / 3] * 3,
    [[[[0, 0, 0], own] for own in GAINS]],
    {(0,): 0.1, (1,): 0.2, (2,): 0.7},
    lambda actions, state: actions[0],
    report_margin=0.1,
)
STORED = ROOT / "tests" / "stored"


def reader(gains):
    types = {f"k{k}": {"utility": {"pass": 0, "buy": own}} for k, own in enumerate(gains)}
    states = [f"s{state}" for state in range(len(gains[0]))]
    receivers = [Receiver("reader", actions=["pass", "buy"], types=types)]
    return Game(states=states, receivers=receivers, sender=Additive({"pass": 0, "buy": 1}))


@pytest.mark.parametrize("seed", [11, 49, 66, 82, 91, 111, 129])
def test_every_method_agrees_with_brute_force(seed):
    case = mixed_game(seed)
    best = brute_force.value(replace(case.plain, report_margin=0.02), "reporting")
    assert best < brute_force.value(case.plain, "reporting") - 1e-4
    margins = {"margin": case.plain.margin, "report_margin": "1/50"}
    for found in by_every_method(case.game, "reporting", **margins):
        assert found.value == near(best) and verify(case.game, as_saved(found))
    proved = solve(case.game, reporting=True, exact=True, **margins)
    assert proved.value == near(best) and verify(case.game, as_saved(proved)).optimal


@pytest.mark.parametrize("exact", [False, True])
def test_misreports_on_demand(exact, monkeypatch):
    monkeypatch.setattr(misreports, "FROM_TYPES", 2)
    monkeypatch.setattr(misreports, "FROM_COEFFICIENTS", 0)
    gains = (5 * np.eye(5, dtype=int) - 2).tolist()
    utility = [[[[0] * 5, own] for own in gains]]
    plain = replace(PLAIN, prior=[0.2] * 5, utility=utility, profiles={(k,): 0.2 for k in range(5)}, report_margin=0.4)
    found = solve(reader(gains), reporting=True, report_margin=0.4, exact=exact)
    assert found.value == near(brute_force.value(plain, "reporting"))
    assert found.value < solve(reader(gains), reporting=True).value - 0.01


def test_other_ways_in_agree():
    best, margins = brute_force.value(PLAIN, "reporting"), {"report_margin": 0.1}
    assert solve(formulate(SUBSCRIBERS, "menus", **margins)).value == near(best)
    assert Audit(SUBSCRIBERS, "menus", **margins).optimum == near(best)
    assert verify(SUBSCRIBERS, solve(SUBSCRIBERS, reporting=True, samples=20, **margins))
    step = brute_force.ftrl_step(replace(PLAIN, profiles={(0,): 2, (2,): 1}), 0.5)[0]
    for name in ("ftrl", "ftrl-dual"):
        program = formulate(SUBSCRIBERS, name, reports=["citizen", "citizen", "critic"], step=0.5, **margins)
        assert solve(program).value == near(step)


def test_counting():
    game = voters(3, costs=(0.5, 2))
    listed = solve(game, reporting=True, method="enumerate", report_margin=0.01).value
    assert listed < solve(game, reporting=True).value - 1e-3
    assert solve(game, reporting=True, method="symmetric", report_margin=0.01).value == near(listed)


def test_verify_holds_a_result_to_it():
    tight = as_saved(solve(SUBSCRIBERS, reporting=True))
    assert "less than the report margin 1/10" in str(verify(SUBSCRIBERS, tight | {"report_margin": 0.1}))
    safe = json.loads((STORED / "result_report_margin.json").read_text())
    assert verify(SUBSCRIBERS, safe).optimal
    assert not verify(SUBSCRIBERS, {key: value for key, value in safe.items() if "margin" not in key})
    # A weight on "reporting" one's own type must not buy a lower bound.
    row = {"receiver": "reader", "type": "fan", "report": "fan", "weight": "1"}
    safe["certificate"]["misreports"] += [row | {"told": own, "deviation": own} for own in ("pass", "subscribe")]
    assert verify(SUBSCRIBERS, safe).optimal
    with pytest.raises(InputError, match="cannot take a report margin"):
        verify(SUBSCRIBERS, as_saved(solve(SUBSCRIBERS)) | {"report_margin": 0.1})


def test_a_margin_below_the_solvers_tolerance_is_kept():
    entries = solve(SUBSCRIBERS, reporting=True, report_margin=1e-10).menus.probabilities.astype(float)[:, :, 1]
    worth = np.array(GAINS) @ entries.T / 3
    assert (np.diag(worth)[:, None] - worth + np.eye(3)).min() > 0.9e-10


def test_the_two_types_are_named():
    twins = reader([[1, -1, -1], [-1, 1, -1], [2, -2, -2]])
    for attempt in (
        lambda: solve(twins, reporting=True, report_margin=0.01),
        lambda: solve(twins, reporting=True, report_margin=0.01, exact=True),
        lambda: solve(twins, reporting=True, report_margin=0.01, method="separation"),
        *(lambda name=name: learn(twins, "reporting", name, rounds=2, report_margin=0.01) for name in LEARNERS),
    ):
        with pytest.raises(InfeasibleError, match="no menus meet the report margin 0.01") as refusal:
            attempt()
        assert set(re.findall(r"'(k\d)'", str(refusal.value))) == {"k0", "k2"}


def test_the_largest_margin_that_is_quoted_is_the_true_one():
    with pytest.raises(InfeasibleError) as refusal:
        solve(SUBSCRIBERS, reporting=True, report_margin=5)
    most = float(re.search(r"more than (\S+);", str(refusal.value))[1])
    assert brute_force.value(replace(PLAIN, report_margin=most - 1e-4), "reporting") is not None
    assert brute_force.value(replace(PLAIN, report_margin=most + 1e-4), "reporting") is None


def test_refusals():
    for attempt in (
        lambda: solve(SUBSCRIBERS, report_margin=0.1),
        lambda: formulate(SUBSCRIBERS, "public", report_margin=0.1),
        lambda: Audit(SUBSCRIBERS, report_margin=0.1),
        lambda: sweep(load("prosecutor"), {"p": [0.1]}, report_margin=0.1),
        lambda: learner(SUBSCRIBERS, "full", report_margin=0.1),
        lambda: learn(SUBSCRIBERS, "partial", report_margin=0.1),
        lambda: compare(SUBSCRIBERS, "full", report_margin=0.1),
    ):
        with pytest.raises(InputError, match="needs type reporting"):
            attempt()
    with pytest.raises(InputError, match="cannot take a report margin"):
        learner(SUBSCRIBERS, "reporting", "silence", report_margin=0.1)
    with pytest.raises(InputError, match="report margin cannot be negative"):
        solve(SUBSCRIBERS, reporting=True, report_margin=-1)


def test_a_baseline_that_misses_it_is_no_fallback():
    with pytest.raises((TimeLimitError, InfeasibleError)):
        solve(reader([[1, -1], [2, -2]]), reporting=True, report_margin=0.01, time_limit=1e-9)


LEARNERS = ["ogd", "menu-gradient", "ftrl", "ftpl", "prior-best"]


@pytest.mark.parametrize(("name", "method"), [*((name, "auto") for name in LEARNERS), ("ftrl", "separation")])
def test_ties_between_reports_cost_nothing(name, method):
    settings = {"rounds": 12, "method": method, "margin": 0.01, "report_margin": 0.1}
    friendly, hostile = (learn(SUBSCRIBERS, "reporting", name, ties=ties, **settings) for ties in ("for", "against"))
    assert hostile.expected_utility == near(friendly.expected_utility)
    counts = {(k,): count for k, count in enumerate(np.bincount(hostile.types[:, 0]))}
    best = brute_force.value(replace(PLAIN, margin=0.01, profiles=counts), "reporting")
    assert hostile.best_in_hindsight == near(best, 1e-4)


def test_without_it_reporters_take_the_tie_that_hurts():
    entries = (
        learner(SUBSCRIBERS, "reporting", "prior-best", margin=0.01).propose().probabilities
    )  # [type, state, told]
    gains = np.einsum("ks,jsa->kja", GAINS, entries) / 3
    worth, sales = gains.clip(0).sum(axis=2), ((gains > 1e-6) * entries.mean(axis=1)).sum(axis=2)
    worst = np.where(worth > worth.max(axis=1, keepdims=True) - 1e-6, sales, 1).min(axis=1)
    run = learn(SUBSCRIBERS, "reporting", "prior-best", types=["citizen", "fan", "critic"], margin=0.01, ties="against")
    assert run.expected_by_round == pytest.approx(worst) and worst.sum() < np.trace(sales) - 0.1


def test_checkpoints_and_comparisons_keep_it(tmp_path):
    menus = resume(SUBSCRIBERS, STORED / "report_margin_ftrl.json").propose()
    assert Fraction(menus.as_result()["exact_report_margin"]) == Fraction(1, 10) and verify(SUBSCRIBERS, menus)
    run = learn(SUBSCRIBERS, "reporting", rounds=4, report_margin=0.1, checkpoint=tmp_path / "run.json")
    with pytest.raises(InputError, match="report_margin = '1/10', not 0"):
        learn(SUBSCRIBERS, "reporting", rounds=4, checkpoint=tmp_path / "run.json")
    with ThreadPoolExecutor(1) as threads, pytest.warns(ModelWarning, match="silence cannot meet a report margin"):
        table = compare(SUBSCRIBERS, "reporting", seeds=1, rounds=4, report_margin=0.1, executor=threads)
    assert table.curves()[run.learner].regrets[0, -1] == near(run.regret)
