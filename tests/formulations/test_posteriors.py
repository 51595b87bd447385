"""The method `posteriors` and its global search, against closed forms and an LP on a fine grid of posteriors."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from persuasion_dsl import Audit, Game, InfeasibleError, InputError, Posterior, loads, solve
from persuasion_dsl.formulations.posteriors.enclosures import Encloser
from persuasion_dsl.formulations.posteriors.mixtures import generation
from persuasion_dsl.formulations.posteriors.peaks import Simplices, find_peaks
from persuasion_dsl.language.game import posterior_payoff
from persuasion_dsl.language.posteriors import Posteriors

pytestmark = pytest.mark.filterwarnings("ignore:.*no formula uses")

PRIOR, X, Y = np.array([0.5, 0.3, 0.2]), np.array([0, 0.4, 1]), np.array([1, 0, 0.7])
THREE = {name: {"prior": p, "x": x, "y": y} for name, p, x, y in zip("abc", PRIOR.tolist(), X.tolist(), Y.tolist())}
COURT = """
states: {guilty: 0.3, innocent: 0.7}
receivers:
  judge: {actions: [acquit, convict], utility: {acquit: [0, 1], convict: [1, 0]}}
sender: {utility: {acquit: 0, convict: 1}, posterior: %s}
outcomes: {%s}
"""


def alone(formula, states=THREE, **more):
    return Game(states=states, sender=Posterior(formula), **more)


def best(game, **options):
    return solve(game, method="posteriors", **options)


def grid(states, steps):
    cuts = np.array(list(itertools.combinations_with_replacement(range(steps + 1), states - 1)))
    return np.diff(cuts, prepend=0, append=steps) / steps


def on_grid(points, values, prior, uses=None, most=None):
    return -linprog(-values, uses, most, points.T, prior).fun


def information(q, prior=PRIOR):
    return (q * np.log(np.maximum(q, 1e-300) / prior)).sum(axis=1)


def random_formula(random, depth):
    """A formula's text, and the same as a function of posteriors [point, state]."""
    c = round(random.uniform(0.1, 0.9), 3) + 0.000137  # so that no point of a grid is on a threshold
    if not depth:
        return [
            ("mean(x)", lambda q: q @ X),
            (f"(mean(y) - {c})", lambda q: q @ Y - c),
            ("P(b)", lambda q: q[:, 1]),
            ("information", information),
            ("mean(abs(x - mean(y)))", lambda q: (q * abs(X - (q @ Y)[:, None])).sum(axis=1)),
        ][random.integers(5)]
    (a, f), (b, g) = random_formula(random, depth - 1), random_formula(random, depth - 1)
    return [
        (f"({a} - 2 * {b})", lambda q: f(q) - 2 * g(q)),
        (f"({a} * {b})", lambda q: f(q) * g(q)),
        (f"min({a}, {b})", lambda q: np.minimum(f(q), g(q))),
        (f"max({a}, {c})", lambda q: np.maximum(f(q), c)),
        (f"({a} - {c})^3", lambda q: (f(q) - c) ** 3),
        (f"exp(-9 * ({a} - {c})^2)", lambda q: np.exp(-9 * (f(q) - c) ** 2)),
        (f"sqrt(abs({a} - {c}))", lambda q: np.sqrt(abs(f(q) - c))),
        (f"log(1 + {a}^2)", lambda q: np.log(1 + f(q) ** 2)),
        (f"({a} / (-1 - {b}^2))", lambda q: f(q) / (-1 - g(q) ** 2)),
        (f"({b} if {a} > {c} else {c})", lambda q: np.where(f(q) > c, g(q), c)),
        (f"floor(3 * {a} + {c})", lambda q: np.floor(3 * f(q) + c)),
    ][random.integers(11)]


@pytest.mark.parametrize("seed", range(30))
def test_enclosures_hold_the_formula(seed):
    random = np.random.default_rng(seed)
    text, function = random_formula(random, 3)
    sizes = 10 ** random.uniform(-3, 0, (200, 1, 1))
    corners = (1 - sizes) * random.dirichlet([0.5] * 3, (200, 1)) + sizes * random.dirichlet([0.5] * 3, (200, 3))
    found = Encloser(np.tile(np.arange(3), (200, 1)).T, corners.T, PRIOR).of(posterior_payoff(alone(text)).tree)
    for shares in random.dirichlet([0.5] * 3, 5):
        values = function(shares @ corners)
        assert (np.maximum(shares @ found.lower, found.low) <= values + 1e-9).all()
        assert (np.minimum(shares @ found.upper, found.high) >= values - 1e-9).all()


@pytest.mark.parametrize("seed", range(6))
def test_random_formulas_are_no_worse_than_a_grid(seed):
    text, function = random_formula(np.random.default_rng(seed), 2)
    solution, points = best(alone(text)), grid(3, 60)
    gridded = on_grid(points, function(points), PRIOR)
    assert solution.status == "optimal"
    assert solution.upper_bound >= gridded - 1e-9
    assert gridded - 1e-6 <= solution.value <= gridded + 0.05
    prices = np.array(list(solution.state_prices.values()))
    assert (points @ prices >= function(points) - 1e-9).all()


def test_a_narrow_peak_is_found_among_many_segments():
    formula = posterior_payoff(alone("exp(-((mean(q) - 0.31234) / 0.000001)^2)", {"q": "0 to 1 by 1/100"}))
    ends = np.column_stack([np.arange(100), np.arange(1, 101)])
    peaks = find_peaks([(2, formula)], Simplices.between(Posteriors.certain(np.arange(101)), ends, ends * 0.0), 1e-8)
    assert 2 - 1e-8 <= peaks.values[0] <= 2 <= peaks.upper <= 2 + 1e-8
    assert (peaks.owners[0], peaks.shares[0, 1]) == (31, pytest.approx(0.234))


@pytest.mark.parametrize("cut_short", [{"deadline": 0.0}, {"most_pieces": 10}])
def test_a_search_that_is_cut_short_has_a_true_bound(cut_short):
    formula = posterior_payoff(alone("exp(-((P(a) - 0.31)^2 + (P(b) - 0.27)^2) * 1e8)"))
    peaks = find_peaks([(1, formula)], Simplices.of_states(np.array([[0, 1, 2]]), np.zeros((1, 3))), 1e-8, **cut_short)
    assert peaks.values[0] < 1 <= peaks.upper


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("mean(x) >= 0.5", 0.64),
        ("mean(x) > 0.5", 0.64),
        ("mean(x) > 0.32", 1),
        ("mean(x) == 0.7", 0.4),
        ("mean(x)^2 >= 0.3", 0.32 / math.sqrt(0.3)),
        ("P(a) == 0.6 and P(b) == 0.1", 2 / 3),
        ("exp(-((mean(x) - 0.51234) / 0.0000001)^2)", 0.32 / 0.51234),
        ("-((P(a) * P(b) > 0.01) - 0.4)^2 - 9 * (P(c) < 1) * (P(a) * P(b) <= 0.01)", -0.32),
        ("information", -PRIOR @ np.log(PRIOR)),
        ("sqrt(P(a))", math.sqrt(0.5)),
        ("P(c) / (P(c) + P(b)) if P(a) < 1 else 1", 0.7),
    ],
)
def test_closed_forms(formula, value):
    solution = best(alone(formula))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, abs=1e-6))
    assert solution.upper_bound >= value - 1e-11


@pytest.mark.parametrize("unit", [1, 1e6, 1e-6])
def test_twins_are_merged_in_any_units(unit):
    formula = f"{unit} * (8 * P(ill) * (P(ill) - 0.5)^2 - 2 * P(ill)^4)"
    solution = best(alone(formula, {"ill": 0.4, "never": 0, "well": 0.6}))
    assert (solution.status, solution.value / unit) == ("optimal", pytest.approx(0.106394529, abs=1e-8))
    assert len(solution.policy.probabilities) == 2


def test_a_rare_state_is_spread_to_a_threshold():
    solution = best(alone("P(a) >= 0.0001", {"a": "1/10^6", "b": 0.3, "c": "0.7 - 1/10^6"}))
    assert solution.value == pytest.approx(0.01, abs=1e-8)


def test_two_means_on_more_states():
    pairs = {"a": (1, 0.2), "b": (0.2, 0.6), "c": (0.8, 0.9), "d": (0.1, 0.1)}
    solution = best(alone("mean(x) * mean(y)", {name: {"x": x, "y": y} for name, (x, y) in pairs.items()}))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(0.303889978, abs=1e-8))
    assert len(solution.policy.probabilities) == 3


def test_beyond_two_means_there_is_a_scheme_and_no_bound():
    solution, points = best(alone("P(a) * P(b) + P(c)^2 * P(d)", dict.fromkeys("abcd", 0.25))), grid(4, 12)
    a, b, c, d = points.T
    assert (solution.status, solution.upper_bound, solution.state_prices) == ("feasible", None, None)
    assert any("no upper bound" in note for note in solution.notes)
    assert solution.value >= on_grid(points, a * b + c**2 * d, np.full(4, 0.25)) - 1e-6


@pytest.mark.parametrize(
    ("formula", "outcome", "value"),
    [
        ("-information", "", 0.419301097),
        ("0 * information", "learned: {posterior: information, at_most: 0.1}", 0.496534516),
        ("information", "", 0.3 - 0.3 * math.log(0.3) - 0.7 * math.log(0.7)),
        ("P(guilty) > 2", "sure: {posterior: P(guilty) == 1, at_least: 0.1}", 0.5),
        ("P(guilty) == 0", "jailed: {utility: {acquit: 0, convict: 1}, at_least: 0.55}", 1),
    ],
)
def test_a_judge_with_costs_and_bounds(formula, outcome, value):
    solution = best(loads(COURT % (formula, outcome)))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, abs=1e-6))
    assert solution.state_prices is not None


def test_a_margin_moves_the_threshold():
    assert best(loads(COURT % ("P(guilty) == 1", "")), margin=0.5).value == pytest.approx(0.6)
    assert best(loads(COURT % ("-(P(guilty) == 1)", "")), margin=0.5).value == pytest.approx(0.4)


def test_a_bound_that_cannot_be_met_is_infeasible():
    with pytest.raises(InfeasibleError, match="learned"):
        best(loads(COURT % ("0 * information", "learned: {posterior: information, at_least: 0.611}")))


@pytest.mark.parametrize(("seed", "states"), [(0, 2), (1, 3), (2, 3), (3, 4)])
def test_receivers_in_public_gain_nothing_from_a_grid(seed, states):
    random, prior = np.random.default_rng(seed), np.full(states, 1 / states)
    utilities, gains = random.integers(-3, 4, (2, 3, states)), np.tile(random.integers(0, 3, 3), (2, 1))
    lines = [
        f"  r{r}: {{actions: [u, v, w], utility: {dict(zip('uvw', own.tolist()))}}}" for r, own in enumerate(utilities)
    ]
    paid = dict(zip("uvw", gains[0].tolist()))
    sender = f"sender: {{utility: {paid}, posterior: 3 * P(a) * P(b)^2 - information^2}}"
    game = loads("\n".join([f"states: [{', '.join('abcd'[:states])}]", "receivers:", *lines, sender]))
    solution, points = best(game, public=True), grid(states, {2: 840, 3: 60, 4: 12}[states])
    joint = solution.policy.probabilities * prior
    points = np.vstack([points, joint / joint.sum(axis=1, keepdims=True)])  # A grid misses the corners of cells.
    values = 3 * points[:, 0] * points[:, 1] ** 2 - information(points, prior) ** 2
    for own, gain in zip(utilities, gains):
        expected = points @ own.T
        values += np.where(expected >= expected.max(axis=1, keepdims=True) - 1e-9, gain, -1).max(axis=1)
    gridded = on_grid(points, values, prior)
    assert solution.status == ("optimal" if states <= 3 else "feasible")
    assert solution.value == pytest.approx(gridded, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "complaint"),
    [
        ("1 / P(a) if P(a) > 0 else 0", "unbounded near the posterior"),
        ("sqrt((P(a) - 0.31)^2 + (P(b) - 0.273)^2 - 0.00001)", r"undefined at the posterior P\(a\) = 0.3"),
    ],
)
def test_a_formula_that_proves_undefined_is_refused(formula, complaint):
    with pytest.raises(InputError, match=complaint):
        best(alone(formula))


def test_a_belief_in_a_state_of_prior_zero_is_refused():
    text = (COURT % ("P(guilty)^2", "")).replace("0.3, innocent: 0.7", "0, innocent: 1")
    with pytest.raises(InputError, match="believes in the state 'guilty'"):
        best(loads(text.replace("judge: {", "judge: {belief: {guilty: 0.5, innocent: 0.5}, ")))


def test_running_out_of_time_leaves_a_scheme_and_a_true_bound(monkeypatch):
    price, calls = generation.PosteriorGeneration._price, itertools.count()

    def late_after_one_round(self):
        if next(calls):
            self._solver, self._deadline = generation.Solver(deadline=1e-9), 0.0
        return price(self)

    monkeypatch.setattr(generation.PosteriorGeneration, "_price", late_after_one_round)
    solution = best(loads(COURT % ("-information", "")))
    assert solution.status == "time limit"
    assert 0 < solution.value < 0.419301 < solution.upper_bound


def test_the_audit_names_the_posteriors():
    text = str(Audit(loads(COURT % ("-information", "")), method="posteriors"))
    assert "P(guilty) = 0.5, P(innocent) = 0.5: convict" in text
