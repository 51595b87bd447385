"""Schemes that leave no receiver indifferent."""

import dataclasses
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brute_force
from persuasion_dsl import Audit, InfeasibleError, InputError, formulate, load, loads, solve, sweep, verify
from random_games import KINDS, random_game
from support import MODES, ROOT, as_saved, by_every_method, flags, one_receiver


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(MODES), st.sampled_from(["1/10", "1/2", "1"]))
def test_every_method_agrees_with_brute_force(kind, seed, mode, margin):
    game, plain = random_game(seed, kind, states=3, most_signals=40)
    expected = brute_force.value(dataclasses.replace(plain, margin=Fraction(margin)), mode)
    if expected is None:
        for exact in (False, True):
            with pytest.raises(
                InfeasibleError, match="no scheme meets the margin .* in the state 's.', r. of type 'k.'"
            ):
                solve(game, margin=margin, exact=exact, **flags(mode))
        return
    for solution in by_every_method(game, mode, margin=margin):
        assert solution.value == pytest.approx(expected, abs=1e-7), solution.method
        assert verify(game, as_saved(solution)), solution.method
    proved = solve(game, margin=margin, exact=True, **flags(mode))
    assert proved.value == pytest.approx(expected, abs=1e-7) and verify(game, as_saved(proved)).optimal


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("margin", [Fraction(1, 10), Fraction(1), Fraction(1, 10**9)])
def test_the_prosecutor_convicts_at_a_posterior_of_half_plus_half_the_margin(mode, margin):
    game, expected = load("prosecutor"), Fraction(3, 10) / ((1 + margin) / 2)
    assert solve(game, margin=margin, exact=True, **flags(mode)).exact_value == expected
    assert solve(game, margin=margin, **flags(mode)).value == pytest.approx(expected, rel=1e-12)
    assert Audit(game, margin=margin, **flags(mode)).optimum == expected


@pytest.mark.parametrize("game", [load("shoppers"), one_receiver(2, 9, 6)])
def test_a_receiver_who_takes_argmax_obeys(game):
    solution, (player,) = solve(game, margin=0.01), game.receivers
    for signal in solution.scheme.signals():
        for kind, table in zip(player.types, np.array(player.utility, float)):
            utilities = table @ list(signal.posterior.values())
            assert player.actions[utilities.argmax()] == signal[kind] and np.diff(np.sort(utilities))[-1] > 0.01 - 1e-7
    assert solve(solution.game).value == solve(game).value > solution.value


def test_a_result_is_held_to_the_margin_that_it_records():
    game = load("prosecutor")
    tight = as_saved(solve(game, exact=True)) | {"margin": 0.1}
    assert "beats 'acquit' by 0, less than the margin 1/10" in str(verify(game, tight))
    safe = as_saved(solve(game, exact=True, margin=0.1))
    assert not verify(game, {key: value for key, value in safe.items() if "margin" not in key})
    with pytest.raises(InputError, match="exact_margin"):
        verify(game, safe | {"margin": 0.5})
    assert verify(game, ROOT / "tests" / "stored" / "result_margin.json").optimal


def test_the_type_and_the_state_at_fault_are_named():
    game = loads("""
states: [wet, dry, odd]
receivers:
  walker:
    actions: [stay, go]
    types:
      firm: {utility: {stay: 0, go: [-1, 1, 0]}}
      vague: {utility: {stay: 0, go: [-0.2, 0.2, 0.01]}}
sender: {utility: {stay: 0, go: 1}}
""")
    assert solve(game, margin=0.1).value > 0
    for job in (solve, Audit):
        with pytest.raises(InfeasibleError, match="state 'odd', walker of type 'vague' gains only 0.01 by 'go' over"):
            job(game, margin=0.19)


def test_a_lead_that_equals_the_margin_is_enough():
    game = loads(
        "states: {a: 0.3, b: 0.7}\nsender: {utility: {x: 0, y: 1, z: 0}}\n"
        "receivers: {r: {actions: [x, y, z], utility: {x: [0.7, 0.2], y: [0.8, 0.3], z: [-2.3, -0.9]}}}"
    )
    assert [solve(game, margin=0.1, method=method).value for method in ("prune", "enumerate")] == pytest.approx([1, 1])


def test_commands_and_programs_take_a_margin(persuade):
    from concurrent.futures import ThreadPoolExecutor

    game = load("prosecutor")
    assert json.loads(persuade("solve", "prosecutor", "--margin", "1/5", "--json")[1])["value"] == pytest.approx(0.5)
    assert "6/25 signal[judge, guilty, convict]" in persuade("audit", "prosecutor", "--margin", "0.2")[1].replace(
        "0.24", "6/25"
    )
    assert (
        persuade("solve", "prosecutor", "--margin", "2")[0] == 1
        and persuade("solve", "prosecutor", "--margin=-1")[0] == 2
    )
    with ThreadPoolExecutor(1) as threads:
        assert sweep(game, {"p": [0.3]}, margin=0.2, executor=threads).rows[0]["value"] == pytest.approx(0.5)
    assert solve(formulate(game, margin=0.2)).value == pytest.approx(0.5)
    with pytest.raises(InputError, match="already fixes"):
        solve(formulate(game), margin=0.2)
    with pytest.raises(InputError, match="takes no margin"):
        formulate(game, "coupling", marginals={"judge": 0.5}, margin=0.2)
