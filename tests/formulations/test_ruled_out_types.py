"""The equilibrium program's savings where states rule types out, against plain enumeration."""

import json
import math
import random
from fractions import Fraction
from types import SimpleNamespace

import pytest

from brute_equilibria import PlainGame, distribution
from persuasion_dsl import Additive, Game, InfeasibleError, Receiver, load, solve, verify
from persuasion_dsl.formulations.equilibrium import program
from support import ROOT

# By state, the types that can occur: known for certain, in two linked sets, and all linked.
SUPPORTS = [[[0], [1], [0], [1]], [[0, 2], [1], [2], [1]], [[0], [0, 1], [1], [1]]]


def random_game(seed, mirrored=False, rivals=("others", "others")):
    """Two receivers whose types the state narrows down. If `mirrored`, swapping them swaps the two middle states."""
    rng = random.Random(seed)
    order, prior, levels = [0, 2, 1, 3], distribution(rng, 4), [rng.randint(-2, 2) for _ in range(4)]
    if mirrored:
        prior[1] = prior[2] = (prior[1] + prior[2]) / 2
        levels[2] = levels[1]

    def formula():
        return " + ".join(f"{rng.choice([-3, -1, 1, 2])} * {term}" for term in ("x", "x * w", "x * c", "x * others.x"))

    def player(name, supports):
        kinds = 1 + max(map(max, supports))
        columns = [dict(zip(own, distribution(rng, len(own)))) for own in supports]
        likelihood = [[column.get(kind, Fraction(0)) for column in columns] for kind in range(kinds)]
        costs = [rng.randint(-2, 2) for _ in range(kinds)]
        return SimpleNamespace(name=name, x=[0, 1], c=costs, likelihood=likelihood, belief=None, utility=formula())

    first = player("east", SUPPORTS[seed % 3])
    second = player("west", SUPPORTS[0][::-1])
    if mirrored:
        swapped = [[row[state] for state in order] for row in first.likelihood]
        second = SimpleNamespace(**vars(first) | {"name": "west", "likelihood": swapped})
    for own, rival in zip((first, second), rivals):
        own.utility = own.utility.replace("others", rival)
    plain = PlainGame(prior, [first, second], formula(), "x", levels=levels)
    receivers = [
        Receiver(
            own.name,
            actions={"out": {"x": 0}, "in": {"x": 1}},
            types={f"k{k}": {"c": c, "prior": own.likelihood[k]} for k, c in enumerate(own.c)},
            utility=own.utility,
        )
        for own in plain.players
    ]
    states = {f"s{s}": {"prior": p, "w": w} for s, (p, w) in enumerate(zip(prior, levels))}
    return Game(states=states, receivers=receivers, sender=Additive(plain.sender)), plain


def assert_matches(solution, plain, public=False):
    found = solution.value, solution.no_information, solution.full_disclosure
    expected = [plain.value(public, information) for information in ("any", "none", "full")]
    assert found == pytest.approx([math.nan if own is None else own for own in expected], abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("public", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_shared_signals_lose_nothing_and_are_certified(seed, public):
    game, plain = random_game(seed)
    try:
        solution = solve(game, exact=True, public=public)
    except InfeasibleError:
        assert plain.value(public) is None
        return
    assert_matches(solution, plain, public)
    assert ("shared_signals" in solution.certificate) is not public
    assert verify(game, solution.as_dict()).optimal


@pytest.mark.parametrize("on_demand", [False, True])
@pytest.mark.parametrize("seed", [0, 2, 3, 5])
def test_mirror_images_and_rows_on_demand_lose_nothing(seed, on_demand, monkeypatch):
    if on_demand:
        monkeypatch.setattr(program, "ON_DEMAND_FROM", 0)
        monkeypatch.setattr(program, "LONG_ROW", 0)
        monkeypatch.setattr(program, "BY_STATE_FROM", 0)
    game, plain = random_game(seed, mirrored=True)
    solution = solve(game)
    assert (solution.method, solution.status) == ("symmetric", "optimal")
    assert_matches(solution, plain)


@pytest.mark.parametrize("seed", [0, 2, 3])
@pytest.mark.parametrize(("rival", "method"), [("east", "symmetric"), ("2 * east", "enumerate")])
def test_receivers_who_name_each_other_are_mirror_images_only_if_they_care_alike(seed, rival, method):
    game, plain = random_game(seed, mirrored=True, rivals=("west", rival))
    solution = solve(game)
    assert solution.method == method
    assert_matches(solution, plain)


def test_a_sender_who_tells_mirror_images_apart_keeps_them_apart():
    game, plain = random_game(0, mirrored=True)
    prizes = [3, -2, 1, -1]
    states = {f"s{s}": {"prior": p, "v": v} for s, (p, v) in enumerate(zip(plain.prior, prizes))}
    receivers = [
        Receiver(
            own.name,
            actions={"out": {"x": 0}, "in": {"x": 1}},
            types={f"k{k}": {"c": c, "prior": own.likelihood[k]} for k, c in enumerate(own.c)},
            utility="x * (c + 1/2 - 2 * others.x)",
        )
        for own in plain.players
    ]
    game = Game(states=states, receivers=receivers, sender=Additive("x * v"))
    assert solve(game).value == pytest.approx(solve(game, method="enumerate").value)


def test_a_stored_certificate_with_shared_signals_proves_only_with_its_weights():
    game = load(ROOT / "tests" / "models" / "known_profits.yaml", profits=3)
    saved = json.loads((ROOT / "tests" / "stored" / "shared_signals_result.json").read_text())
    assert verify(game, saved).optimal
    assert not verify(game, saved | {"certificate": saved["certificate"] | {"equilibrium": []}})
