"""What a user of `derive` sees: formulas, files, pictures and refusals."""

import json
from fractions import Fraction

import pytest
import sympy
from sympy import CRootOf, Rational, sqrt, sympify

from persuasion_dsl import InputError, derive, load, plot, solve, verify
from persuasion_dsl.derivation.notation import BY_HAND, LATEX, STORED
from support import ROOT

p, q, x = sympy.symbols("p q x")
SHIFTING = ROOT / "tests" / "models" / "shifting_bar.yaml"


@pytest.fixture(scope="module")
def shifting():
    return derive(load(SHIFTING), {"lambda": (-0.2, 1)})


@pytest.mark.parametrize(
    ("function", "text", "latex"),
    [
        (2 * p, "2p", "2p"),
        ((q + 9) / (20 * q), "(q + 9)/(20q)", r"\frac{q + 9}{20q}"),
        (-p / (p - 1), "p/(1 − p)", r"\frac{p}{1 - p}"),
        (-(p + 1) / 2, "−(p + 1)/2", r"-\frac{p + 1}{2}"),
        (q * (1 - p) ** 2, "q(1 − p)²", "q(1 - p)^{2}"),
        (3 * sympy.Symbol("unit_cost") * p, "3p·unit_cost", r"3p \cdot \text{unit\_cost}"),
    ],
)
def test_formulas_read_as_by_hand(function, text, latex):
    near = {p: Rational(1, 3)}
    assert (BY_HAND.formula(function, near), LATEX.formula(function, near)) == (text, latex)
    assert sympy.cancel(sympify(STORED.formula(function, near)) - function) == 0


@pytest.mark.parametrize("name", ["lambda", "E", "N", "beta", "gamma", "I", "sum", "unit cost", "it's", "μ"])
def test_sympy_reads_any_name(name):
    function = 1 / (sympy.Symbol(name) + 1)
    assert sympify(STORED.formula(function)) == function


def test_algebraic_numbers():
    assert BY_HAND.number((1 + sqrt(685)) / 38) == "(1 + √685)/38"
    for number in (1 - sqrt(2), -3 * sqrt(2) / 7, CRootOf(x**3 - 12 * x - 8, 1), Rational(-1, 3)):
        assert float(sympify(STORED.number(number))) == pytest.approx(float(number))


def test_the_value_is_that_of_an_exact_solve():
    game = load("informed_firm")
    found = derive(game, {"accuracy": ("1/2", 1)})
    assert sympify(found.as_dict()["pieces"][0]["to"]).equals((1 + sqrt(685)) / 38)
    for at in map(Fraction, ("0.5", "0.71506", "0.71507", "0.9")):
        assert found.value.subs("accuracy", at) == solve(game.with_parameters(accuracy=at), exact=True).exact_value


def test_jumps_and_gaps_are_stated_and_proved(shifting):
    pieces = shifting.as_dict()["pieces"]
    assert [(own["to"], own["includes_to"], own["status"]) for own in pieces[:3]] == [
        ("0", False, "invalid"),
        ("1/10", False, "infeasible"),
        ("1/4", False, "solved"),
    ]
    assert [sympify(own["value"]) / sympy.Symbol("lambda") for own in pieces[2:4]] == [2, 4]
    assert shifting.value.subs(sympy.Symbol("lambda"), 0) is sympy.nan
    assert verify(shifting.game, shifting).optimal


def test_the_picture_has_open_and_closed_ends(shifting):
    axes = plot(shifting).axes[0]
    dots = {(*line.get_xydata()[0], line.get_mfc() == "white") for line in axes.lines if line.get_marker() == "o"}
    assert {(0.25, 0.5, True), (0.25, 1, False)} <= dots
    assert axes.get_legend_handles_labels()[1] == ["the model is invalid", "no scheme is feasible"]


def test_latex_and_notebooks(shifting, tmp_path):
    shifting.save(tmp_path / "value.tex")
    line = r"4{\lambda} & \text{if } \frac{1}{4} \le {\lambda} \le \frac{1}{2}"
    assert line in (tmp_path / "value.tex").read_text() and line in shifting._repr_latex_()
    assert r"\begin{cases}" in shifting._repr_html_() and "$sure$" not in shifting._repr_html_()


def test_what_time_leaves_is_marked_and_unchecked():
    game = load("prosecutor")
    found = derive(game, {"p": (0, 1)}, time_limit=1e-9)
    verdict = verify(game, found)
    assert found.status == "stopped" and "not reached" in str(found)
    assert verdict and not verdict.optimal and "not reached" in verdict.unchecked[0]


def test_the_command(persuade):
    status, out, _ = persuade("derive", "prosecutor", "p", "--set", "p=0.2", "--json", "-o", "formulas.json")
    found = json.loads(out)
    assert (status, sympify(found["value"])) == (0, 2 * p) and "p <= 1/2" in found["conditions"]
    assert persuade("verify", "prosecutor", "formulas.json")[1].endswith("proved optimal.\n")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("p=0", "NAME=LOW:HIGH"),
        ("p=0:x", "a number or a fraction"),
        ("p=0:1/0", "a number or a fraction"),
        ("p=1:0", "is empty"),
        ("p=0:1 c", "one parameter alone"),
        ("z", "unknown parameter"),
        ("p --plot a.png", "needs a range"),
        ("p -o a.csv", ".json or .tex"),
        ("p --reporting --public", "not both"),
        ("p --time-limit 0", "time limit"),
    ],
)
def test_refusals(persuade, arguments, cause):
    status, out, err = persuade("derive", "prosecutor", *arguments.split())
    assert (status, out) == (2, "") and cause in err


def test_a_range_has_two_ends():
    with pytest.raises(InputError, match="expected 2 ends"):
        derive(load("prosecutor"), {"p": (0, 0.5, 1)})
