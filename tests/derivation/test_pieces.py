"""Pieces against closed forms, and against exact solves, which share no program with them."""

import random
from fractions import Fraction

import pytest
import sympy
from sympy import Rational

from persuasion_dsl import Additive, Game, InfeasibleError, InputError, LimitError, Receiver, load, solve
from persuasion_dsl.derivation.finding import find_pieces
from persuasion_dsl.problems.problem import Problem

p = sympy.Symbol("p")
HALF = Fraction(1, 2)
GAINS = {"no": 0, "yes": [1, -1]}
TYPES = {"keen": {"prior": "p", "cost": 1}, "wary": {"prior": "1 - p", "cost": 3}}
BY_COST = {"no": 0, "yes": [1, "-cost"]}


def game(states=None, sender=None, outcomes=None, profiles=None, parameters=None, **receiver):
    return Game(
        parameters={"p": "3/10", **(parameters or {})},
        states=states or {"good": "1/4", "bad": "3/4"},
        receivers=[Receiver("r", **{"actions": ["no", "yes"], "utility": GAINS, **receiver})],
        sender=sender or Additive({"no": 0, "yes": 1}),
        outcomes=outcomes,
        profiles=profiles,
    )


def prior_p(**more):
    return game(states={"good": "p", "bad": "1 - p"}, **more)


def holds(span, point):
    above = span.low <= point if span.includes_low else span.low < point
    return bool(above) and bool(point <= span.high if span.includes_high else point < span.high)


def outline(pieces):
    return [(*piece.span, piece.status if piece.value is None else piece.value) for piece in pieces]


def exact_answer(model, point, public=False):
    try:
        return solve(model.with_parameters(**point), exact=True, public=public).exact_value
    except InfeasibleError:
        return "infeasible"
    except InputError:
        return "invalid"


def test_the_prosecutor_is_invalid_outside_the_unit_interval():
    assert outline(find_pieces(load("prosecutor"), {"p": (-1, 2)})) == [
        (-1, 0, True, False, "invalid"),
        (0, HALF, True, True, 2 * p),
        (HALF, 1, False, True, 1),
        (1, 2, False, True, "invalid"),
    ]


def test_the_informed_firm_changes_regime_at_an_irrational_point():
    first, second = find_pieces(load("informed_firm"), {"accuracy": (HALF, 1)})
    q = sympy.Symbol("accuracy")
    assert sympy.expand(first.span.high - (1 + sympy.sqrt(685)) / 38) == 0
    assert sympy.cancel(first.value - (q + 9) / (20 * q)) == 0
    assert sympy.cancel(second.value - (361 * q**3 - 551 * q**2 + 10 * q + 90) / (180 * (1 - 2 * q))) == 0


def test_the_breaks_of_firms_who_affect_each_other():
    pieces = find_pieces(load("two_firms"), {"spillover": (-1, 1)})
    assert [piece.span.high * 40 for piece in pieces] == [-31, -22, -2, 0, 9, 40]
    assert len(find_pieces(load("two_firms").with_parameters(firms=6), {"spillover": (-1, 1)})) == 9


def test_voters_are_counted():
    first, second = find_pieces(prior_p(count=25, sender={"anonymous": "count > n / 2"}), {"p": (0, 1)})
    assert (first.value, first.span.high, second.value) == (38 * p / 13, Rational(13, 38), 1)


def test_a_point_can_be_a_piece():
    pieces = find_pieces(game(sender=Additive({"no": 0, "yes": "1 + (p == 1/2)"})), {"p": (0, 1)})
    assert outline(pieces) == [(0, HALF, True, False, HALF), (HALF, HALF, True, True, 1), (HALF, 1, False, True, HALF)]


def test_an_irrational_point_can_be_a_piece():
    root, touching = sympy.sqrt(2) / 2, {"no": 0, "yes": ["-(p^2 - 1/2)^2", -1]}
    assert outline(find_pieces(game(utility=touching), {"p": (0, 1)})) == [
        (0, root, True, False, 0),
        (root, root, True, True, Rational(1, 4)),
        (root, 1, False, True, 0),
    ]
    pieces = find_pieces(game(utility={"no": 0, "yes": ["p^2 == 1/2", -1]}), {"p": (0, 1)})
    assert [piece.status for piece in pieces] == ["solved", "not reached", "solved"]


CASES = {
    "derived parameter": prior_p(parameters={"c": "1 + p^2"}, utility={"no": 0, "yes": [1, "-c"]}),
    "belief": prior_p(belief=["p^2", "1 - p^2"]),
    "types": game(count=2, types=TYPES, utility=BY_COST, sender={"anonymous": "count >= 1"}),
    "bound": game(outcomes={"acts": {"utility": {"no": 0, "yes": 1}, "at_least": "p", "at_most": "2 * p"}}),
    "joint bound": prior_p(count=2, outcomes={"both": {"joint": "r1 * r2", "at_most": "p / 2"}}),
    "kinks": game(utility={"no": 0, "yes": ["abs(2 * p - 1)", "max(-1, -3 * p)"]}),
    "pole": game(utility={"no": 0, "yes": ["1 / (2 * p - 1)", "-floor(2 * p)"]}),
    "indifference": game(utility={"no": 0, "yes": ["-(2 * p - 1)^2", -1]}),
    "scaled priors": game(states={"good": "p", "bad": "7/10"}),
    "density": game(states={"x": {"x": "0 to 2", "prior": "1 + p * x"}}, utility={"no": 0, "yes": "x - 3/2"}),
    "network": prior_p(count=3, sender={"network": {"edges": [["r1", "r2", "p - 1/2"], ["r2", "r3", 1]]}}),
    "typed sender": game(types=TYPES, utility=BY_COST, sender=Additive({"no": 0, "yes": "cost - 2 * p"})),
    "informed rivals": game(
        count=2,
        types={"low": {"prior": [0, "p"]}, "high": {"prior": [1, "1 - p"]}},
        utility={"no": 0, "yes": ["1 - others / 2", -1]},
    ),
    "correlated rivals": game(
        count=2,
        types={"keen": {"cost": 1}, "wary": {"cost": 3}},
        profiles=[{"types": ["keen", "wary"], "prior": "p"}, {"types": ["keen", "keen"], "prior": "1 - p"}],
        utility={"no": 0, "yes": ["1 - p * others", "-cost"]},
    ),
}


@pytest.mark.filterwarnings("ignore:.*scaled to sum")
@pytest.mark.parametrize(
    ("name", "public"), [*((name, False) for name in CASES), ("types", True), ("correlated rivals", True)]
)
def test_pieces_agree_with_exact_solves_at_and_beside_each_break(name, public):
    model = CASES[name]
    pieces = find_pieces(Problem.stated(model, public=public), {"p": (0, 1)})
    points = {Rational(random.Random(name).randrange(1000), 1000)}
    for end in {end for piece in pieces for end in piece.span[:2]}:
        near = end if end.is_Rational else Rational(str(end.evalf(12)))
        points |= {near + Rational(step, 10**4) for step in (-1, 0, 1)}
    for point in (point for point in points if 0 <= point <= 1):
        (piece,) = (piece for piece in pieces if holds(piece.span, point))
        ours = piece.status if piece.value is None else piece.value.subs(p, point)
        assert ours == exact_answer(model, {"p": Fraction(point.p, point.q)}, public), point


def test_several_parameters_have_short_conditions():
    c = sympy.Symbol("c")
    (piece,) = find_pieces(prior_p(parameters={"c": 2}, utility={"no": 0, "yes": [1, "-c"]}), ["p", "c"])
    assert sympy.cancel(piece.value - p * (1 + 1 / c)) == 0
    for prior in (Rational(tenths, 10) for tenths in range(-1, 12)):
        for cost in (-1, Rational(1, 3), 1, 4):
            expected = cost > 0 and 0 <= prior <= Rational(cost) / (1 + cost)
            assert all(own.subs({p: prior, c: cost}) for own in piece.conditions) == bool(expected)
    assert len(piece.conditions) <= 4


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (game(count="10 * p"), "count: .*sets a size"),
        (game(states={"x": "0 to 10 * p"}, utility={"no": 0, "yes": "x - 2"}), "size and the names"),
        (game(utility={"no": 0, "yes": ["sqrt(p / 0.3)", -1]}), "yes.*enters through sqrt"),
        (game(utility={"no": 0, "yes": ["2^(10 * p)", -1]}), "in an exponent"),
        (game(utility={"no": 0, "yes": [lambda p: p, -1]}), "Python function"),
        (game(count=2, actions={"no": {"x": 0}, "yes": {"x": "p"}}, utility="x * others.x"), "amounts in 'others.x'"),
        (game(count=2, sender={"supermodular": "max(r1 + r2 - p, 0)"}), "supermodular sender"),
    ],
)
def test_a_parameter_that_cannot_be_followed_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        find_pieces(model, {"p": (0, 1)})


@pytest.mark.parametrize("option", [{"margin": "1/10"}, {"reporting": True, "report_margin": "1/10"}])
def test_what_is_not_honoured_is_refused(option):
    with pytest.raises(InputError, match="derive cannot take"):
        find_pieces(Problem.stated(CASES["types"], **option), {"p": (0, 1)})


def test_a_large_game_is_refused():
    with pytest.raises(LimitError, match="a derivation is limited to"):
        find_pieces(game(count=30, types=TYPES, utility=BY_COST), {"p": (0, 1)})


def test_what_is_left_at_the_deadline_is_a_gap():
    assert outline(find_pieces(load("prosecutor"), {"p": (0, 1)}, deadline=0)) == [(0, 1, True, True, "not reached")]
