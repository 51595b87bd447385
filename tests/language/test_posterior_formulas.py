"""Formulas of the posterior: their values, their limits, and what is refused."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import Additive, Game, InputError, Posterior, Receiver, derive, frontier, learn, loads, solve
from persuasion_dsl.language.game import posterior_payoff
from persuasion_dsl.language.posteriors import Posteriors
from persuasion_dsl.language.posteriors.formula import deciding_means
from support import source

STATES = {
    "a": {"prior": 0.5, "x": 1, "y": 3},
    "b": {"prior": 0.3, "x": 2, "y": -1},
    "c": {"prior": 0.2, "x": 5, "y": 0},
}
PRIOR, X, Y = (np.array([own[key] for own in STATES.values()]) for key in ("prior", "x", "y"))


def formula(text, **parameters):
    unused = {"x": {"posterior": "mean(x + y)"}}
    return posterior_payoff(Game(states=STATES, sender=Posterior(text), parameters=parameters, outcomes=unused))


def xlogy(x, y):
    return x * math.log(y) if x else 0


BY_HAND = {
    "mean(x) * mean(y) - 2 * P(a)^3": lambda p: (p @ X) * (p @ Y) - 2 * p[0] ** 3,
    "-mean((mean(x) - 0.4 * y - 1)^2)": lambda p: -p @ (p @ X - 0.4 * Y - 1) ** 2,
    "mean((x - mean(x))^3 * y) + mean(P(b) * x)": lambda p: p @ ((X - p @ X) ** 3 * Y) + p[1] * (p @ X),
    "mean(abs(x - mean(x))) + mean(exp(y * P(c)))": lambda p: p @ abs(X - p @ X) + p @ np.exp(Y * p[2]),
    "mean(x * (x > mean(y) + 1/7))": lambda p: p @ (X * (p @ Y + 1 / 7 < X)),
    "sqrt(mean(x^2) - mean(x)^2)": lambda p: math.sqrt(p @ (X - p @ X) ** 2),
    "2 * information - information^2": lambda p: 1 - (1 - sum(map(xlogy, p, p / PRIOR))) ** 2,
    "P(a) * log(P(a)) + (1 - P(a)) * log(2 * (P(b) + P(c)))": lambda p: (
        xlogy(p[0], p[0]) + xlogy(p[1] + p[2], 2 * (p[1] + p[2]))
    ),
    "P(a)^2 * (3 - log(P(a) / 0.5) / 2)": lambda p: 3 * p[0] ** 2 - xlogy(p[0] ** 2, 2 * p[0]) / 2,
    "-P(a) * log(P(a)) + (P(c) - 1) * log(1 - P(c))": lambda p: -xlogy(p[0], p[0]) - xlogy(p[0] + p[1], p[0] + p[1]),
    "P(b)^P(b) + 2^mean(y)": lambda p: p[1] ** p[1] + 2 ** (p @ Y),
    "1 / P(a) if P(a) > 0.13 else max(P(b), P(c), 0.2)": lambda p: 1 / p[0] if p[0] > 0.13 else max(p[1], p[2], 0.2),
    "(0.13 < P(a) <= 0.77) or not P(c) and 3": lambda p: (0.13 < p[0] <= 0.77) or (not p[2] and 3),
    "floor(mean(x) + 1/7) - ceil(mean(y) + 1/7)": lambda p: math.floor(p @ X + 1 / 7) - math.ceil(p @ Y + 1 / 7),
}


@pytest.mark.parametrize("text", BY_HAND)
def test_values_match_the_formula_written_in_python(text):
    rng = np.random.default_rng(0)
    weights = np.vstack([np.eye(3), PRIOR, rng.random((30, 3)), rng.random((30, 3)) * (1 - np.eye(3))[[0, 1, 2] * 10]])
    posteriors = weights / weights.sum(axis=1, keepdims=True)
    found = formula(text).values(Posteriors.of(posteriors))
    assert found == pytest.approx([float(BY_HAND[text](own)) for own in posteriors], abs=1e-9)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 5), min_size=6, max_size=6))
def test_the_expectation_of_information_is_the_mutual_information(counts):
    first = np.array(counts).reshape(2, 3) / 10
    probabilities = np.vstack([first, 1 - first.sum(axis=0)])
    joint = probabilities * PRIOR
    entropies = [-sum(map(xlogy, own, own)) for own in (PRIOR, joint.sum(axis=1), joint.ravel())]
    assert formula("information").expectation(probabilities) == pytest.approx(sum(entropies[:2]) - entropies[2])


def test_a_variance_keeps_its_digits_far_from_zero():
    found = formula("mean((x + 1e9 - mean(x + 1e9))^2)").values(Posteriors.of(PRIOR[None]))
    assert found == pytest.approx(PRIOR @ (X - PRIOR @ X) ** 2, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("mean(x) + 3", 0),
        ("-mean((mean(x) - y)^2)", 2),
        ("mean(x)^2 + exp(mean(2 - 3 * x)) + mean(y)", 1),
        ("P(a) * P(b) * P(c)", 2),
        ("information", None),
        ("mean(abs(x - mean(x)))", None),
    ],
)
def test_the_means_that_decide_a_formula(text, means):
    found = deciding_means([formula(text)], 2)
    assert (found if found is None else len(found)) == means


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("log(P(a))", r"undefined at the posterior P\(b\) = 1, where it takes the logarithm of 0"),
        ("P(a) * log(P(b))", r"P\(a\) = 1, where it takes the logarithm of 0"),
        ("exp(-1 / P(c))", r"P\(a\) = 1, where it divides by zero"),
        ("1 / (P(a) - 0.37)^2", r"P\(a\) = 0.37, P\(b\) = 0.63, where it divides by zero"),
        ("1 / (mean(x)^2 - 2)", r"P\(a\) = 0.896447, P\(c\) = 0.103553, where it divides by zero"),
        ("sqrt(mean(y))", r"P\(b\) = 1, where it takes a root of a negative number"),
        ("mean(1 / (x - mean(x)))", r"P\(a\) = 1, where it divides by zero"),
        ("mean(log(y))", r"not positive \(for state 'b'\)"),
        ("x * P(a)", r"x differs by state, .* write mean\(x\)"),
        ("a^2", r"'a' is a state; for its probability write P\(a\)"),
        ("P(d)", "unknown state 'd'"),
        ("P(a", r"expected a state's name and '\)'"),
        ("mean(z)", "unknown name 'z'"),
        ("mean(x, y)", "mean takes one argument"),
        (lambda: 1, "must be a formula"),
    ],
)
def test_a_bad_formula_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=rf"^sender.posterior: (?!.*sender).*{message}"):
        formula(text)


def test_a_name_of_the_models_own_wins():
    prior = Posteriors.of(PRIOR[None])
    assert formula("information + P * mean(mean * x)", information=3, P=2, mean=5).values(prior) == pytest.approx(24)
    with pytest.raises(InputError, match="only a `posterior` formula can use the function 'mean'"):
        loads(source("prosecutor") + "outcomes: {wrong: mean(1)}")


def test_any_state_can_be_named():
    states = {"not ill": 0.2, "a (b": 0.3, "0.5": 0.5, "never": 0}
    text = "P(not ill) + 10 * P(`a (b`) + 100 * P( 0.5 ) + P(never) * log(P(never))"
    assert posterior_payoff(Game(states=states, sender=Posterior(text))).when_certain.tolist() == [1, 10, 100, 0]


def test_the_formula_is_part_of_the_game():
    def game(text, cost=1):
        return Game(states=["a", "b"], parameters={"cost": cost}, sender=Posterior(text))

    original = game("cost * P(a)^2")
    assert original == game(sympy.Symbol("cost") * sympy.Function("P")(sympy.Symbol("a")) ** 2)
    assert original == pickle.loads(pickle.dumps(original)) == game("cost * P(a)^2", 2).with_parameters(cost=1)
    assert game("cost * P(b)^2") != original != game("cost * P(a)^2", Fraction(1, 2))
    assert str(original.formulas["sender.posterior"]) == "cost*P(a)**2"


def test_an_outcome_reports_what_the_best_scheme_reveals():
    solution = solve(loads(source("prosecutor") + "outcomes: {learned: {posterior: information}}"))
    expected = 0.4 * math.log(1 / 0.7) + 0.3 * math.log(0.5 / 0.3) + 0.3 * math.log(0.5 / 0.7)
    assert (solution.value, solution.outcomes["learned"]) == pytest.approx((0.6, expected))


@pytest.mark.parametrize("outcome", [False, True])
@pytest.mark.parametrize(
    ("count", "job"),
    [
        (2, solve),
        (1, lambda game: solve(game, reporting=True)),
        (1, lambda game: solve(game, exact=True)),
        (1, lambda game: solve(game, observed=True)),
        (1, lambda game: solve(game, all_optima=True)),
        (1, lambda game: solve(game, samples=10)),
        (1, lambda game: learn(game, "full", rounds=2)),
        (1, lambda game: derive(game, ["p"])),
        (1, lambda game: frontier(game, "sender", "sender")),
    ],
)
def test_what_cannot_honour_it_refuses(job, count, outcome):
    voters = Receiver("v", count=count, actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]})
    sender = Additive({"no": 0, "yes": 1})
    aims = {"sender": sender, "outcomes": {"learned": {"posterior": "information"}}}
    aims = aims if outcome else {"sender": Posterior("-information", plus=sender)}
    with pytest.raises(InputError, match="the posterior"):
        job(Game(states={"good": "p", "bad": "1 - p"}, parameters={"p": 0.3}, receivers=[voters], **aims))
