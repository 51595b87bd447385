import ast
import json
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from persuasion_dsl import InputError, LimitError, load, loads, solve, verify
from random_games import random_game
from support import KNOWN, MODES, ROOT, as_saved, changed, flags, places, source, voters


@pytest.mark.parametrize(("name", "mode", "value"), KNOWN)
def test_known_values_come_out_exactly_and_are_proved(name, mode, value):
    result = as_saved(solve(load(name), exact=True, **flags(mode)))
    assert result["exact_value"] == str(value)
    assert verify(load(name), result).optimal


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(MODES))
def test_exact_values_agree_with_brute_force(seed, mode):
    game, plain = random_game(seed)
    solution = solve(game, exact=True, **flags(mode))
    assert solution.value == pytest.approx(brute_force.value(plain, mode), abs=1e-8)
    assert verify(game, as_saved(solution)).optimal


def test_exactness_is_not_rounding():
    tiny = Fraction(1, 10**30)
    assert solve(load("prosecutor", p=Fraction(1, 3) + tiny), exact=True).exact_value == Fraction(2, 3) + 2 * tiny
    # In floating point the two types share a threshold; in fact no posterior pleases both.
    game = loads(
        "parameters: {gap: 1e-25}\nstates: [a, b]\nsender: {utility: {no: 0, yes: 1}}\n"
        "receivers: {r: {actions: [no, yes], types: {"
        "x: {utility: {no: 0, yes: [1, -1 - gap]}}, y: {utility: {no: 0, yes: [-1, 1]}}}}}"
    )
    assert solve(game, exact=True).exact_value == Fraction(1, 2)
    for gap in ("1e-6", "1e-9", "1e-12"):
        assert solve(game.with_parameters(gap=gap)).value == pytest.approx(0.5)


def test_irrational_and_large_games_are_refused_plainly():
    with pytest.raises(InputError, match="irrational"):
        solve(load("prosecutor", p="sqrt(2) / 4"), exact=True)
    with pytest.raises(LimitError, match="past the limit of 30,000"):
        solve(voters(25), exact=True, method="enumerate")


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("name", "mode"),
    [("majority", "private"), ("anyone", "public"), ("routes", "reporting"), ("menu_wins", "reporting")],
)
def test_tampering_with_any_number_is_caught(name, mode, exact):
    game = load(name)
    result, tried = as_saved(solve(game, exact=exact, **flags(mode))), 0
    for path, value in places(result):
        if path[0] in ("value", "exact_value", "scheme", "joint", "menus", "exact_menus", "couplings", "utilities"):
            if isinstance(value, float):
                wrong = value + 0.01
            elif any(str(key).startswith("exact_") for key in path):
                wrong = str(Fraction(value) + Fraction(1, 10**20))
            else:
                continue
            assert not verify(game, changed(result, path, wrong)), path
            tried += 1
    assert tried > 10


@pytest.mark.parametrize(
    ("name", "mode"),
    [("shoppers", "private"), ("syndicate", "public"), ("shoppers", "reporting"), ("majority", "reporting")],
)
def test_tampering_with_the_certificate_is_caught(name, mode):
    game = load(name)
    result = as_saved(solve(game, exact=True, **flags(mode)))
    assert not verify(game, result | {"certificate": {"obedience": []}})
    for part, entries in result["certificate"].items():
        key = "price" if part == "prices" else "weight"
        if entries and part != "impossible":
            assert not verify(game, changed(result, ("certificate", part, 0, key), "-7")), part


def test_a_certificate_must_answer_for_pruned_signals():
    game = load("hedge")
    silent = {
        "exact_value": "0",
        "scheme": {"trader": [{"recommend": {"default": "short"}, "given": {"up": 1, "down": 1}}]},
    }
    assert not verify(game, silent | {"certificate": {"obedience": []}})
    because = [
        {"receiver": "trader", "type": "default", "deviation": rival, "weight": 1} for rival in ("long", "short")
    ]
    proof = {"obedience": [], "impossible": [{"receiver": "trader", "start": ["hold"], "because": because}]}
    assert verify(game, silent | {"certificate": proof}).optimal
    because.pop()
    assert "never obeyed" in verify(game, silent | {"certificate": proof}).failures[0]


def test_no_certificate_makes_a_worse_scheme_optimal():
    honest = [
        {"recommend": {"default": action}, "given": {state: 1}}
        for action, state in (("convict", "guilty"), ("acquit", "innocent"))
    ]
    result = {"exact_value": "3/10", "scheme": {"judge": honest}}
    assert verify(load("prosecutor"), result) and not verify(load("prosecutor"), result).optimal
    assert not verify(load("prosecutor"), result | {"certificate": solve(load("prosecutor"), exact=True).certificate})


def test_failures_name_who_would_deviate_and_how(persuade, tmp_path):
    scheme = {"judge": [{"recommend": {"default": "convict"}, "given": {"guilty": 1, "innocent": "1"}}]}
    (tmp_path / "mine.json").write_text(json.dumps({"value": 1, "scheme": scheme}))
    status, out, _ = persuade("verify", "prosecutor", "mine.json")
    assert status == 1
    assert (
        "receiver 'judge' of type 'default', on signal 0 (convict), is told 'convict' but gains 0.4 by playing 'acquit'"
        in out
    )
    silent, revealing = (
        {state: {"yes" if state in when else "no": 1} for state in ("red", "green", "blue")}
        for when in ((), ("green",))
    )
    (failure,) = verify(load("menu_wins"), {"menus": {"buyer": {"first": silent, "second": revealing}}}).failures
    assert "of type 'first' gains 0.666666667 by reporting 'second' and then playing 'yes' on 'no'" in failure


@pytest.mark.parametrize("name", ["routes", "majority", "syndicate", "adoption"])
def test_menus_alone_are_valued_by_their_best_joint_draw(name):
    result = as_saved(solve(load(name), reporting=True))
    assert verify(load(name), {key: result[key] for key in ("value", "menus")})
    assert not verify(load(name), {"value": result["value"] + 0.01, "menus": result["menus"]})


def test_private_signals_do_not_pass_for_public_ones_or_for_another_game():
    result = as_saved(solve(load("anyone")))
    assert "not public" in verify(load("anyone"), result | {"mode": "public"}).failures[0]
    assert not verify(loads(source("anyone").replace("[1, -1]", "[1, -2]")), result)
    assert "--set p=1/5" in str(verify(load("prosecutor"), solve(load("prosecutor", p=0.2))))


@pytest.mark.parametrize("mode", ["private", "reporting"])
def test_a_malformed_result_is_our_error(mode):
    game = load("adoption")
    result = as_saved(solve(game, exact=True, **flags(mode)))
    paths = {
        path[:depth]
        for path, _ in places(result)
        for depth in range(1, len(path) + 1)
        if not any(type(k) is int and k for k in path)
    }
    for path in sorted(paths, key=str):
        for scrap in ([], {}, "x", float("nan")):
            try:
                assert verify(game, changed(result, path, scrap)).optimal in (True, False)
            except InputError as error:
                assert str(error)


def test_verification_shares_no_code_with_the_formulations():
    for file in (ROOT / "persuasion_dsl" / "verification").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and (node.level == 2 or (node.module or "").startswith("persuasion")):
                assert node.module.startswith(("language", "problems")) or node.module in (
                    "persuasion_solvers.errors",
                    "persuasion_solvers.tolerances",
                )
                assert "scaling" not in node.module and "scaled" not in [alias.name for alias in node.names]
