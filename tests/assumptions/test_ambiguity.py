"""The best worst case over priors on the types, against brute force."""

import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

from brute_ambiguity import optimum, random_case
from persuasion_dsl import Audit, InputError, load, loads, plot, solve, sweep, verify
from persuasion_dsl.formulations.means.program import MeansProgram
from persuasion_solvers.errors import TimeLimitError
from support import ROOT, as_saved

JUDGE = (ROOT / "tests" / "models" / "unknown_judge.yaml").read_text()
STORED = ROOT / "tests" / "stored" / "result_ambiguity.json"
MODES = {"private": {}, "public": {"public": True}, "reporting": {"reporting": True}}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6])
def test_it_agrees_with_brute_force(seed, mode):
    case, radius, margin = random_case(seed), [0.15, 0.4, 1][seed % 3], 0.05 * (seed % 5 == 3)
    expected = optimum(case, mode, radius, margin=margin)
    for exact in (False, True):
        solution = solve(case.game, ambiguity=radius, margin=margin, exact=exact, **MODES[mode])
        assert (solution.value, solution.status) == (pytest.approx(expected, abs=1e-7), "optimal")
        verdict = verify(case.game, as_saved(solution))
        assert verdict and verdict.optimal == exact


@pytest.mark.parametrize(("radius", "value"), [(0, "27/50"), (0.1, "12/25"), (0.2, "21/50"), (1, "2/5")])
def test_the_unknown_judge(radius, value):
    game = loads(JUDGE)
    assert solve(game, ambiguity=radius, exact=True).exact_value == Fraction(value)
    assert solve(game, ambiguity=radius, method="means").value == pytest.approx(Fraction(value))
    assert Audit(game, ambiguity=radius).optimum == Fraction(value)


def test_the_worst_prior_and_the_baselines():
    solution = solve(loads(JUDGE.replace("doubt: 0.4", "doubt: 0.2")), ambiguity=0.1)
    assert solution.no_information == pytest.approx(0.4) and solution.worst_prior["mild"] == pytest.approx(0.2)
    assert "worst prior" in str(solution) and "Under the model's own prior" in str(solution)
    assert plot(solution).axes[0].get_ylabel() != "sender's utility"  # The value is not that of an envelope.
    assert verify(loads(JUDGE), STORED).optimal


def test_a_baseline_whose_ties_turn_on_the_prior_is_only_a_lower_bound():
    model = """
    states: [only]
    receivers:
      a: {actions: [stay, go], types: [x, y], utility: 0}
      b: {actions: [stay, go], types: {keen: {prior: 1, gain: 1}, shy: {prior: 0, gain: -1}}, utility: [[0], [gain]]}
    sender: {anonymous: [0, 1, 0]}
    """
    solution = solve(loads(model), ambiguity=1)
    assert solution.value == pytest.approx(0.5) and "no information    at least 0" in str(solution)


@pytest.mark.parametrize(
    ("key", "change", "failure"),
    [
        ("exact_worst_prior", {"harsh": "1/2", "fair": "2/5", "mild": "1/10"}, "but the worst case is 12/25"),
        ("exact_worst_prior", {"mild": "1"}, "from the model's, more than 1/10"),
        ("exact_value", "27/50", "but the sender gets 12/25"),
        ("exact_ambiguity", "1/5", "but the sender gets 21/50"),
        ("certificate", {"obedience": [], "prior": [{"types": ["mild"], "weight": "1"}]}, "the certificate's prior is"),
    ],
)
def test_verify_catches_a_tampered_result(key, change, failure):
    result = json.loads(STORED.read_text()) | {key: change}
    result |= {"value": float(Fraction(result["exact_value"]))}
    del result["worst_prior"], result["ambiguity"]
    assert any(failure in text for text in verify(loads(JUDGE), result).failures)


def test_an_unfinished_search_leaves_a_valid_scheme_and_a_true_bound(monkeypatch):
    def out_of_time(program, reading):
        raise TimeLimitError("the time limit was reached")

    game = load("censorship").with_parameters(qualities=20, costs=10)
    best = solve(game, ambiguity=0.2, method="prune").value
    assert solve(game, ambiguity=0.2, method="means").value == pytest.approx(best)
    monkeypatch.setattr(MeansProgram, "separate", out_of_time)
    solution = solve(game, ambiguity=0.2, method="means", time_limit=60)
    assert solution.status == "time limit" and verify(game, as_saved(solution))
    assert solution.value <= best + 1e-9 and best <= solution.upper_bound + 1e-9


def test_a_sweep_varies_the_radius():
    with ThreadPoolExecutor(1) as threads:
        rows = sweep(loads(JUDGE), {"ambiguity": [0.1, 1]}, exact=True, executor=threads).rows
    assert [(row["exact_value"], row["ordinary_value"]) for row in rows] == [("12/25", 0.54), ("2/5", 0.54)]


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("prosecutor", {}, "no receiver here has two types"),
        ("informed_firm", {}, "such types have no one prior"),
        ("shoppers", {"observed": True}, "cannot go with --observed"),
        ("shoppers", {"ambiguity": 1.5}, "from 0 to 1"),
        ("shoppers", {"samples": 5}, "cannot take an uncertain prior"),
        (JUDGE + "\noutcomes: {jail: {utility: {acquit: 0, convict: 1}, at_most: 0.5}}", {}, "under which prior"),
        (JUDGE.replace("sender: {", "sender: {posterior: -information, "), {}, "only for utilities of the actions"),
        (JUDGE.replace("    actions", "    count: 7\n    actions"), {}, "2,187, past the limit of 2,048"),
        (
            JUDGE.replace("    actions", "    count: 2\n    actions").replace("- doubt", "- doubt + others"),
            {},
            "what each receiver expects of the others",
        ),
    ],
)
def test_what_does_not_fit_is_refused(model, arguments, message):
    with pytest.raises(InputError, match=message):
        solve(loads(model) if "\n" in model else load(model), **{"ambiguity": 0.1} | arguments)
