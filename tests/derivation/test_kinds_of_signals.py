"""Formulas with type reporting, and for a sender who sees the types, against exact solves and forgeries."""

import copy
import json
import random
from fractions import Fraction

import pytest
import sympy

from persuasion_dsl import InfeasibleError, InputError, LimitError, derive, load, solve, verify
from support import ROOT

BACKERS, BUYER = (load(ROOT / "tests" / "models" / f"{name}.yaml") for name in ("two_backers", "tempted_buyer"))
FIRM = load("informed_firm")
MENUS, OBSERVED = (
    json.loads((ROOT / "tests" / "stored" / f"derivation_{name}.json").read_text()) for name in ("menus", "observed")
)
REPORTING, SEEN = {"reporting": True}, {"observed": True}


def solved(game, values, flags):
    try:
        return solve(game.with_parameters(**values), exact=True, **flags).exact_value
    except InfeasibleError:
        return sympy.nan


@pytest.mark.parametrize(
    ("game", "name", "low", "high", "flags"),
    [
        (BUYER, "loss", 1, 3, REPORTING),
        (BUYER, "least", 0, 1, REPORTING),
        (BACKERS, "p", 0, 1, REPORTING),
        (FIRM, "accuracy", 0.5, 1, REPORTING),
        (BUYER, "least", 0, 1, SEEN),
        (BACKERS, "share", 0, 1, SEEN),
        (FIRM, "accuracy", 0.5, 1, SEEN | {"public": True}),
    ],
)
def test_a_range_agrees_with_exact_solves(game, name, low, high, flags):
    found, low = derive(game, {name: (low, high)}, **flags), Fraction(low)
    points = [low, high, low + (high - low) * Fraction(random.Random(name).randrange(1000), 1000)]
    for piece in found.pieces[:-1]:
        points += [Fraction(round(float(piece.span.high) * 10**6) + side, 10**6) for side in (-1, 1)]
    for point in points:
        assert found.value.subs(name, point) == solved(game, {name: point}, flags)


@pytest.mark.parametrize("flags", [REPORTING, SEEN])
def test_several_parameters_agree_with_exact_solves(flags):
    found, point = derive(BACKERS, ["p", "bar"], **flags), {"p": Fraction(6, 25), "bar": Fraction(31, 10)}
    assert all(own.subs(point) for own in found.conditions)
    assert found.value.subs(point) == solved(BACKERS, point, flags)


def test_the_command_prints_menus_and_stores_them(persuade):
    status, out, _ = persuade("derive", "advertising", "fit=0:1", "--reporting", "-o", "formulas.json")
    assert status == 0 and "Menus for 0 ≤ fit" in out and "Joint draws" not in out
    assert persuade("verify", "advertising", "formulas.json")[1].endswith("proved optimal.\n")


def test_seen_states_are_named_as_in_a_solution():
    assert list(OBSERVED["pieces"][0]["scheme"]) == list(solve(FIRM, observed=True).game.states)


def test_stored_derivations_verify():
    assert verify(BACKERS, MENUS).optimal and verify(FIRM, OBSERVED).optimal


def failures(game, stored, change):
    forged = copy.deepcopy(stored)
    change(forged["pieces"][0])
    return " ".join(verify(game, forged).failures)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda piece: piece.update(value="2*p"), "worth the stated value"),
        (lambda piece: piece["menus"]["ann"]["soft"].update(bad={"no": "1"}), "what its menu promises"),
        (lambda piece: piece["menus"]["ann"]["soft"].update(bad={"yes": "1"}), "does not prefer 'no'"),
        (lambda piece: piece["menus"]["ann"]["soft"].update(bad={}), "sum to 1"),
        (lambda piece: piece["stretches"][0]["certificate"].pop("prices"), "bounds every signal"),
        (lambda piece: piece["stretches"][0]["certificate"].pop("obedience"), "bounds every entry"),
        (lambda piece: piece["stretches"][0].update(alike=[["ann", "bob"]]), "not shuffled"),
    ],
)
def test_forged_menus_fail(change, cause):
    assert cause in failures(BACKERS, MENUS, change)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda stretch: stretch.pop("reply_gains"), "does not gain by reporting"),
        (lambda stretch: stretch["reply_gains"][0].update(weight="9"), "does not gain by reporting"),
        (lambda stretch: stretch["certificate"].pop("truthfulness"), "weigh no more than the report"),
    ],
)
def test_forged_replies_to_a_false_report_fail(change, cause):
    stored = derive(BUYER, {"loss": (2.1, 2.2)}, reporting=True).as_dict()
    assert cause in failures(BUYER, stored, lambda piece: change(piece["stretches"][0]))


def test_a_scheme_that_needs_the_types_seen_is_no_menu():
    piece = OBSERVED["pieces"][-1]
    menus = {own: {at: piece["scheme"][f"{at} ({own})"] for at in FIRM.states} for own in FIRM.receivers[0].types}
    stretches = [{key: own for key, own in stretch.items() if key != "certificate"} for stretch in piece["stretches"]]
    pieces = [piece | {"menus": {"firm": menus}, "stretches": stretches}]
    forged = OBSERVED | {"observed": False, "mode": "reporting", "pieces": pieces}
    assert "does not gain by reporting" in " ".join(verify(FIRM, forged).failures)


def test_a_forged_scheme_for_seen_types_fails():
    assert "sum to 1" in failures(FIRM, OBSERVED, lambda own: own["scheme"].update({"bad (gloomy)": {}}))
    assert "does not prefer" in failures(
        FIRM, OBSERVED, lambda own: own["scheme"].update({"bad (gloomy)": {"invest": "1"}})
    )
    assert "bounds every signal" in failures(
        FIRM, OBSERVED, lambda own: own["stretches"][0]["certificate"].pop("obedience")
    )


@pytest.mark.parametrize(
    ("model", "name", "flags", "error", "cause"),
    [
        ("two_firms", "spillover", REPORTING, InputError, "has no menus"),
        ("prosecutor", "p", REPORTING | SEEN, InputError, "not both"),
        ("crowd", "voters", {"observed": True, "public": True}, LimitError, "3,000 pairs"),
        ("lobbying", "wish", {}, LimitError, "50 states"),
    ],
)
def test_refusals(model, name, flags, error, cause):
    with pytest.raises(error, match=cause):
        derive(load(model), [name], **flags)
