"""Printouts, pictures, overviews and the schema, for formulas of the posterior."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import jsonschema
import numpy as np
import pytest
import yaml

from persuasion_dsl import Game, Posterior, load, loads, plot, solve, sweep
from persuasion_dsl.audit.report import model_blocks, page
from persuasion_dsl.policies.expectations import value_of
from persuasion_dsl.policies.scheme import scheme_from_marginals
from support import ROOT, source

PROSECUTOR = solve(load("prosecutor"))


def sent(game, given, told=None):
    """A solution that sends these signals [signal, state]."""
    told = np.array(told or [0] * len(given))[:, None]
    scheme = scheme_from_marginals(game, [told], [np.array(given, float)], False)
    return replace(PROSECUTOR, game=game, policy=scheme, value=value_of(scheme), _state_prices=None)


def paid(formula, states=("ill", "well")):
    return Game(states=list(states), sender=Posterior(formula))


def graph(solution):
    axes = plot(solution).axes[0]
    return {line.get_gid() or line.get_label(): line.get_xydata() for line in axes.lines}


def test_without_receivers_the_printout_is_about_posteriors():
    solution = sent(paid("P(ill)^2"), [[1, 0.25], [0, 0.75]])
    words = " ".join(str(solution).split())
    assert "Signal 1 moves P(ill) from 0.5 to 0.8 (probability 0.625). Signal 2 reveals the state well" in words
    assert "P(ill) P(well) payoff 1 1 0.25 0.625 0.8 0.2 0.64 2 0 0.75 0.375 0 1 0" in words
    for text in (words, str(solution.parts(everything=True)), solution.game._repr_html_()):
        assert not any(word in text for word in ("audience", "listen", "recommend", "utilities", "private"))


def test_signals_that_recommend_the_same_are_told_apart():
    game = loads(source("costly").replace("-cost * information", "cost * P(guilty)^2"))
    words = " ".join(str(sent(game, [[0.5, 0], [0.5, 0.1], [0, 0.9]], [1, 1, 0])).split())
    assert "Signals 1 and 2 recommend convict, at different posteriors." in words
    assert "posterior payoff 1 convict 0.5 0 0.15 1 0 1 2 convict" in words


def test_a_jump_is_no_ramp_and_a_narrow_peak_is_seen():
    lines = graph(sent(paid("(P(ill) >= 0.7) + 3 * exp(-((P(ill) - 0.1234567) / 1e-8)^2)"), np.eye(2)))
    beliefs, values = lines["value"].T
    assert np.nanmax(values) == pytest.approx(3) == lines["concave envelope"][:, 1].max()
    assert np.nanmax(np.abs(np.diff(values[~(beliefs < 0.2)]))) == 0 and np.nanmax(values[beliefs > 0.2]) == 1


def test_the_envelope_reaches_the_value_and_is_not_claimed_under_a_cap():
    free = solve(loads(source("costly").partition("outcomes")[0].replace(", capacity: 1", "")))
    assert np.interp(0.3, *graph(free)["concave envelope"].T) == pytest.approx(0.419301097, abs=1e-5)
    assert "concave envelope" not in graph(solve(load("costly", capacity=0.05)))


def test_over_one_mean_the_prices_lie_above_the_payoff():
    lines = {
        line.get_label(): line.get_xydata()
        for line in plot(solve(load("smooth_censorship", qualities=20))).axes[1].lines
    }
    means, values = lines["at this mean"][~np.isnan(lines["at this mean"][:, 0])].T
    assert values == pytest.approx(4 * means**3 - 3 * means**4)
    qualities, prices = lines["price of each state"].T
    assert (prices >= 4 * qualities**3 - 3 * qualities**4 - 1e-6).all()


@pytest.mark.parametrize(("states", "label"), [("abc", ""), ("abcd", "chance of each signal")])
def test_more_states_have_a_picture_with_no_audience(states, label):
    solution = sent(paid("P(a) * P(b) * P(c)", states), [[0.5] * len(states)] * 2)
    axes = plot(solution).axes[0]
    assert axes.get_xlabel() == label and "listen" not in str(axes.get_legend_handles_labels()[1])


def test_a_sweep_marks_the_values_that_have_no_bound():
    with ThreadPoolExecutor(1) as threads:
        found = sweep(load("costly"), {"cost": [0.25, 2]}, executor=threads)
    assert [row["value"] for row in found.rows] == pytest.approx([0.551264388, 0.296534906], abs=1e-6)
    found.rows[1].update(status="feasible", upper_bound=None)
    assert graph(found)["the best found, with no bound"][:, 0].tolist() == [2]


def test_overviews_and_reports_show_the_formulas_as_text():
    outcomes = {"cap": {"posterior": "P(`<b>`)^3", "at_most": 1}}
    game = Game(states=["<b>", "c"], sender=Posterior("P(`<b>`)^2"), outcomes=outcomes)
    for html in (game._repr_html_(), page("", model_blocks(game))):
        assert "&lt;b&gt;`)^2" in html and "&lt;b&gt;`)^3" in html and "`<b>" not in html and "audience" not in html


@pytest.mark.parametrize(
    ("model", "valid"),
    [
        ((ROOT / "tests" / "stored" / "model_posterior.yaml").read_text(), True),
        ("{states: [a, b], sender: {posterior: 1}}", True),
        ("{states: [a, b], sender: {posterior: 1, utility: 0}}", False),
        ("{sender: {posterior: 1}}", False),
        ("{states: [a, b], sender: {posterior: 1}, outcomes: {o: {posterior: 1, of: r}}}", False),
        ("{states: [a], receivers: {r: {actions: [x], utility: 0}}, sender: {joint: 1, utility: 0}}", False),
    ],
    ids=range(6),
)
def test_the_schema_agrees_with_the_reader(persuade, model, valid):
    assert jsonschema.Draft202012Validator(json.loads(persuade("schema")[1])).is_valid(yaml.safe_load(model)) == valid
