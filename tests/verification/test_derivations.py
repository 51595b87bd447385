"""`verify` accepts stored derivations, and no forgery of them."""

import copy
import json
import random

import pytest
import sympy
from flint import fmpq, fmpq_poly

from persuasion_dsl import InputError, derive, load, loads, verify
from persuasion_dsl.verification.real_roots import RealInterval, RealRoot, real_roots
from support import ROOT

RANGE, CONDITIONS = (
    json.loads((ROOT / "tests" / "stored" / f"derivation_{name}.json").read_text()) for name in ("range", "conditions")
)
FIRMS, INFORMED = load("two_firms"), load("informed_firm")


def test_stored_derivations_verify():
    assert verify(FIRMS, RANGE).optimal and verify(INFORMED, CONDITIONS).optimal


def shift_break(pieces):
    for before, after in ((pieces[3], pieces[4]), (pieces[3]["stretches"][-1], pieces[4]["stretches"][0])):
        before["to"] = after["from"] = "1/1000000"


def certificate(pieces):
    return pieces[4]["stretches"][0]["certificate"]


def claim_infeasible(pieces):
    pieces[4].update(status="infeasible", value=None, scheme=None)


def settle_for_less(pieces):
    """Full disclosure is obeyed and worth 1, and only a look at every signal shows that more can be had."""
    pieces[4].update(value="1", scheme={"bad": {"2 × wait": "1"}, "good": {"2 × invest": "1"}})
    certificate(pieces).update(obedience=[], state_values={"bad": "0", "good": "1"})


@pytest.mark.parametrize(
    ("forge", "failure"),
    [
        (lambda pieces: pieces[4].update(value=pieces[4]["value"] + " + spillover**9"), "worth the stated value"),
        (shift_break, "does not follow"),
        (lambda pieces: pieces.pop(2), "each point of the range"),
        (lambda pieces: pieces.pop(), "each point of the range"),
        (lambda pieces: pieces[4].update(stretches=[]), "each point of the piece"),
        (lambda pieces: certificate(pieces)["obedience"][0].update(weight="-1"), "weight is at least 0"),
        (lambda pieces: certificate(pieces)["obedience"][0].update(weight="1/(10*spillover - 1)**2"), "divide by 0"),
        (lambda pieces: pieces[4]["scheme"].update(bad={"2 × invest": "1"}), "does not prefer 'wait'"),
        (lambda pieces: pieces[4]["scheme"].update(good={"2 × invest": "2"}), "sum to 1"),
        (lambda pieces: pieces[4].update(status="invalid", value=None, scheme=None), "the model is valid"),
        (claim_infeasible, "rules out every scheme"),
        (settle_for_less, "bounds every signal"),
    ],
)
def test_forgeries_fail(forge, failure):
    forged = copy.deepcopy(RANGE)
    forge(forged["pieces"])
    assert failure in "\n".join(verify(FIRMS, forged).failures)


def test_a_claim_without_proof_is_unchecked():
    forged = copy.deepcopy(RANGE)
    claim_infeasible(forged["pieces"])
    for stretch in forged["pieces"][4]["stretches"]:
        del stretch["certificate"]
    verdict = verify(FIRMS, forged)
    assert not verdict.optimal and "infeasibility has no certificate" in verdict.unchecked[0]


def test_every_condition_is_needed():
    conditions = CONDITIONS["conditions"]
    for dropped in conditions:
        assert not verify(INFORMED, CONDITIONS | {"conditions": [own for own in conditions if own != dropped]})
    assert not verify(INFORMED, CONDITIONS | {"conditions": [*conditions, "profit < 0"]})


VOTERS = """
parameters: {p: 1/3}
states: {good: p, bad: 1 - p}
receivers:
  voter: {count: 3, actions: [no, yes], utility: {no: 0, yes: [1, -1]}}
  chair: {actions: [no, yes], utility: {no: 0, yes: [1, -2]}}
sender: {anonymous: count >= 2}
"""


def test_cases_of_a_scheme_and_groups_are_checked():
    game = loads(VOTERS)
    found = derive(game, {"p": (0, 1)}).as_dict()
    piece = found["pieces"][0]
    label, text = next(iter(piece["scheme"]["good"].items()))
    piece["scheme"]["good"][label] = f"Piecewise((7, p < 0), ({text}, True))" if "Piecewise" not in text else text
    assert verify(game, found).optimal
    piece["scheme"]["good"][label] = "Piecewise((1, p < 1/1000), (0, True))"
    with pytest.raises(InputError, match="must end where a stretch does"):
        verify(game, found)
    piece["scheme"]["good"][label] = text
    piece["stretches"][0]["alike"] = [[player.name for player in game.receivers]]
    assert "not alike" in verify(game, found).failures[0]


def test_another_model_fails_with_a_hint():
    found = derive(INFORMED, {"accuracy": (0.6, 0.7)})
    verdict = verify(INFORMED.with_parameters(profit=0.8), found)
    assert not verdict and "--set profit=9/10" in verdict.unchecked[0]


@pytest.mark.parametrize("text", ["open('made', 'w')", "other", "1/0", "2**9999", "(2**99)**99", "1 +", "0.5", ["1"]])
def test_only_formulas_are_read(text):
    with pytest.raises(InputError, match="^value: "):
        verify(INFORMED, CONDITIONS | {"value": text})


def test_roots_and_signs_agree_with_sympy():
    draw, x = random.Random(0).randint, sympy.Symbol("x")
    for _ in range(25):
        coefficients = [draw(-4, 4) for _ in range(draw(1, 5))] + [1]
        theirs = [float(root) for root in dict.fromkeys(sympy.Poly(coefficients[::-1], x).real_roots())]
        ours = real_roots(fmpq_poly(coefficients))
        assert len(ours) == len(theirs)
        for root, near in zip(ours, theirs):
            scaled = round(near * 1000)
            assert RealRoot.rational(fmpq(scaled - 1, 1000)) < root < RealRoot.rational(fmpq(scaled + 1, 1000))
    square = fmpq_poly([-2, 0, 1])
    assert RealInterval(*real_roots(square), False, False).signs(square) == {-1}
    assert RealInterval(*real_roots(square), True, False).signs(square) == {-1, 0}
    assert RealInterval(*real_roots(square), False, False).signs(fmpq_poly([0, 0, 1])) == {0, 1}
