"""`verify` and `evaluate` with formulas of the posterior, on schemes that no solver wrote."""

import json
import math

import numpy as np
import pytest

from persuasion_dsl import Game, InputError, Posterior, evaluate, load, loads, solve, verify
from persuasion_dsl.language.game import posterior_payoff
from support import ROOT, as_saved, changed, places, source

STORED = ROOT / "tests" / "stored"
STATES = {
    "a": {"prior": 0.5, "x": 1, "y": 3},
    "b": {"prior": 0.3, "x": 2, "y": -1},
    "c": {"prior": 0.2, "x": 5, "y": 0},
    "never": {"prior": 0, "x": 0, "y": 0},
}
VOTERS = """
states: {good: 0.3, bad: 0.7}
receivers: {voter: {count: 2, actions: [no, yes], utility: {no: 0, yes: [1, -1]}}}
sender: {utility: {no: 0, yes: 1}, posterior: P(good)^2}
outcomes: {doubt: {posterior: P(good) * P(bad), at_most: 0.1}}
"""


def stated(game, given, **more):
    signals = [{"recommend": {"default": "listen"}, "given": dict(zip(game.states, row))} for row in given]
    return {"scheme": {"audience": signals}, **more}


def two_states(formula):
    return Game(states={"a": {"x": 1}, "b": {"x": 0}}, sender=Posterior(f"{formula} + 0 * mean(x)"))


@pytest.mark.parametrize(
    "formula",
    [
        "-mean((mean(x) - 0.4 * y - 1)^2) + mean(abs(x - mean(x))) * mean(exp(y * P(c)))",
        "mean(x * (x > mean(y) + 1/7)) + sqrt(mean(x^2) - mean(x)^2) - information^2",
        "P(a) * log(P(a)) + (1 - P(a)) * log(2 * (P(b) + P(c))) + P(b)^P(b)",
        "P(a)^2 * (3 - log(P(a) / 0.5) / 2) + P(never) * log(P(never)) + 0 / P(b)",
        "1 / P(a) if P(a) > 0.13 else max(P(b), P(c), 0.2) - min(P(b), 0.5)",
        "((0.13 < P(a) <= 0.5) or not P(c) and 3) + floor(mean(x)) - ceil(10 * mean(y))",
    ],
)
def test_the_written_formula_and_the_reduced_one_agree(formula):
    game = Game(states=STATES, sender=Posterior(formula), outcomes={"both": {"posterior": "mean(x + y)"}})
    rng = np.random.default_rng(0)
    given = np.vstack([np.eye(4), np.ones(4), rng.random((8, 4)) * (rng.random((8, 4)) < 0.7)])
    given = np.vstack([given / 13, 1 - given.sum(axis=0) / 13])
    assert verify(game, stated(game, given)).value == pytest.approx(posterior_payoff(game).expectation(given), abs=1e-9)


@pytest.mark.parametrize("formula", ["(P(a) >= 0.8)", "(mean(x) + 1000 >= 1000.8)", "floor(P(a) + 0.2)"])
@pytest.mark.parametrize(("short", "value"), [(0, 0.625), (1e-13, 0.625), (1e-10, 0)])
def test_only_rounding_error_counts_as_a_tie(formula, short, value):
    game = two_states(formula)
    assert verify(game, stated(game, [[1, 0.25 + short], [0, 0.75 - short]])).value == pytest.approx(value)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_tolerance_follows_the_formulas_scale(scale):
    game = two_states(f"{scale} * P(a)^2")
    assert verify(game, stated(game, np.eye(2), value=scale * (0.5 + 1e-8)))
    assert not verify(game, stated(game, np.eye(2), value=scale * (0.5 + 1e-5)))


def test_a_signal_where_the_formula_is_undefined_fails():
    game = two_states("(log(P(a) - 2) if abs(P(a)^3 - 0.512) < 1e-9 else 0)")
    assert "undefined at the posterior of signal 0" in verify(game, stated(game, [[1, 0.25], [0, 0.75]])).failures[0]


def test_a_stored_result_verifies_and_no_number_in_it_can_be_changed():
    game, result = load(STORED / "model_posterior.yaml"), json.loads((STORED / "result_posterior.json").read_text())
    verdict = verify(game, result)
    assert verdict and not verdict.optimal and "not checked  optimality" in str(verdict)
    for path, number in places({key: result[key] for key in ("value", "outcomes", "scheme")}):
        if isinstance(number, float):
            assert not verify(game, changed(result, path, number + 0.001)), path
    with pytest.raises(InputError, match="checked in floating point"):
        verify(game, result | {"exact_value": "1/2"})


def test_a_certificate_that_knows_nothing_of_the_formula_proves_nothing():
    result = as_saved(solve(load("prosecutor"), exact=True))
    del result["exact_value"]
    verdict = verify(loads(source("prosecutor") + "outcomes: {o: {posterior: information, at_most: 1}}"), result)
    assert verdict and not verdict.optimal
    capped = loads(source("prosecutor") + "outcomes: {o: {posterior: information, at_most: 0.1}}")
    assert "above its bound" in verify(capped, result).failures[0]


def test_an_experiment_is_paid_message_by_message():
    found = evaluate(loads(VOTERS), {"good": {"sure": 0.5, "even": 0.5}, "bad": {"even": "3/14", "no": "11/14"}})
    assert {own.name: own.value for own in found.messages} == pytest.approx({"sure": 3, "even": 2.25, "no": 0})
    assert (found.value, found.worst_value) == pytest.approx((0.15 * 3 + 0.3 * 2.25, 0.15 * 3 + 0.3 * 0.25))
    assert found.outcomes == pytest.approx({"doubt": 0.075}) and found.bounds_met == {"doubt": True}
    assert found.best_private is None and "private" not in str(found)


def test_an_evaluation_without_receivers_names_none():
    game = two_states("-information")
    found = evaluate(game, np.eye(2))
    assert (found.value, found.shortfall) == pytest.approx((-math.log(2), math.log(2)))
    assert not any(word in f"{found}{found.as_dict()}" for word in ("audience", "listen", "ties"))
    with pytest.raises(InputError, match="an exact evaluation cannot take .* the posterior"):
        evaluate(game, np.eye(2), exact=True)
