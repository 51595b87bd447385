"""The least regret over priors on the types, against brute force."""

import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

from brute_ambiguity import corners, optimum, random_case
from persuasion_dsl import Audit, InputError, load, loads, solve, sweep, verify
from persuasion_dsl.offline import benchmarks
from support import ROOT, as_saved

JUDGE = (ROOT / "tests" / "models" / "unknown_judge.yaml").read_text()
STORED = ROOT / "tests" / "stored" / "result_regret.json"


@pytest.mark.parametrize(
    ("seed", "mode"),
    [(0, "reporting"), (5, "public"), (3, "private"), (6, "reporting")],
)
def test_it_agrees_with_brute_force(seed, mode):
    case, radius, margin = random_case(seed), [1, 0.3][seed % 2], 0.05 * (seed == 3)
    expected = optimum(case, mode, radius, regret=True, margin=margin)
    for exact in (False, True):
        signals = {"public": mode == "public", "reporting": mode == "reporting"}
        solution = solve(case.game, regret=True, ambiguity=radius, margin=margin, exact=exact, **signals)
        assert (solution.regret, solution.status) == (pytest.approx(expected, abs=1e-7), "optimal")
        verdict = verify(case.game, saved := as_saved(solution))
        assert verdict and verdict.optimal == exact
        assert len(saved["corners"]) == len(corners(case.centre, radius))


@pytest.mark.parametrize(("radius", "regret"), [(0, "0"), (0.3, "1/18"), (None, "16/75")])
def test_the_unknown_judge(radius, regret):
    game = loads(JUDGE.replace("acquit: 0, convict: 1}", "acquit: -5, convict: -4}"))
    solution = solve(game, regret=True, ambiguity=radius, exact=True)
    assert solution.exact_regret == -Audit(game, regret=True, ambiguity=radius).optimum == Fraction(regret)
    assert (solution.upper_bound, solution.gap, solution.full_disclosure) == (None, None, pytest.approx(-4.7))
    assert sum(solution.regret_prior.values()) == 1 and "most regret" in str(solution)
    assert solution.exact_value <= solve(game, ambiguity=1 if radius is None else radius, exact=True).exact_value


@pytest.mark.parametrize(
    ("change", "failure"),
    [
        (lambda result: None, None),
        (lambda result: result.update(regret=0.05, exact_regret="1/20"), "but the corners give 1/18"),
        (lambda result: result["corners"].pop(), "every corner"),
        (lambda result: result["corners"][0].update(best_value=0.5, exact_best_value="1/2"), "states the best value"),
        (lambda result: result["corners"][0]["certificate"].update(obedience=[]), "but proves"),
        (lambda result: result.update(exact_regret_prior={"harsh": "1/2", "fair": "1/2"}), "no corner at which"),
        (lambda result: result["certificate"].update(corners=[{"corner": 0, "weight": "1"}]), "shows only"),
    ],
)
def test_verify_catches_a_tampered_result(change, failure):
    result = json.loads(STORED.read_text())
    change(result)
    verdict = verify(loads(JUDGE), result)
    assert verdict.optimal if failure is None else any(failure in text for text in verdict.failures)


def test_corners_that_are_not_solved_in_time_leave_true_bounds(monkeypatch):
    monkeypatch.setattr(benchmarks, "SHARE_OF_TIME", -1)
    solution = solve(game := loads(JUDGE), regret=True, time_limit=60)
    saved = as_saved(solution)
    assert solution.status == "time limit" and verify(game, saved) and "not known to be the least" in str(solution)
    convicts = solution.scheme.action_probabilities(0)[:, :, 1] @ [0.3, 0.7]
    assert saved["regret_lower_bound"] <= 16 / 75 <= max(np.array([0.75, 0.6, 0.4]) - convicts) <= solution.regret


def test_a_sweep_switches_regret_on():
    with ThreadPoolExecutor(1) as threads:
        rows = sweep(loads(JUDGE), {"ambiguity": [0.3, 1], "regret": [0, 1]}, executor=threads).rows
    assert [row["regret"] for row in rows] == [None, pytest.approx(1 / 18), None, pytest.approx(16 / 75)]


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("censorship", {"ambiguity": 0.2}, "more than 500"),
        ("prosecutor", {}, "--regret doubts"),
        ("informed_firm", {}, "such types have no one prior"),
        ("shoppers", {"ambiguity": 0.2, "prices": True}, "--prices cannot be combined"),
    ],
)
def test_what_does_not_fit_is_refused(model, arguments, message):
    with pytest.raises(InputError, match=message):
        solve(load(model), regret=True, **arguments)
