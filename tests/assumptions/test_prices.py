"""Selling information, against closed forms and an LP over every plan of replies."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from persuasion_dsl import Additive, Audit, Game, InputError, Receiver, load, loads, solve, sweep, verify
from persuasion_dsl.formulations.assumptions.prices import PricesProgram
from persuasion_solvers.errors import TimeLimitError
from support import ROOT, as_saved

BROKER = (ROOT / "tests" / "models" / "data_broker.yaml").read_text()


def random_market(seed, types=3, unit=1):
    """A game, and its arrays: utilities and the sender's [type, action, state], and joint probabilities and beliefs."""
    rng = np.random.default_rng(seed)
    utility, payoff = rng.integers(-4, 5, (types, 3, 2)), rng.integers(0, 3, (3, 2)) * (seed % 2)
    odds = rng.integers(1, 10, (2, types))
    own = {
        f"k{k}": {"utility": (utility[k] * unit).tolist(), "hope": Fraction(int(odds[0, k]), 10)} for k in range(types)
    }
    joint = np.tile([0.4 / types, 0.6 / types], (types, 1))
    beliefs = np.column_stack([odds[0], 10 - odds[0]]) / 10
    if informed := seed % 3 == 0:
        for k, entry in enumerate(own.values()):
            entry["prior"] = [Fraction(int(row[k]), int(row.sum())) for row in odds]
            del entry["hope"]
        joint = (odds / odds.sum(axis=1, keepdims=True)).T * [0.4, 0.6]
        beliefs = joint / joint.sum(axis=1, keepdims=True)
    buyer = Receiver("buyer", actions=list("abc"), types=own, belief=None if informed else ["hope", "1 - hope"])
    game = Game(states={"up": 0.4, "down": 0.6}, receivers=[buyer], sender=Additive((payoff * unit).tolist()))
    return game, (utility, payoff, joint, beliefs)


def by_every_plan(utility, payoff, joint, beliefs):
    """The variables are menu[type, action, state], and then a price for each type."""
    types, actions, states = utility.shape

    def row(type_, report, plan):
        menu, price = np.zeros(utility.shape), -np.eye(types)[report]
        menu[report] = utility[type_, list(plan)] * beliefs[type_]
        return np.append(menu, price)

    rows, sides = [], []
    for type_ in range(types):
        honest = row(type_, type_, range(actions))
        for report, plan in itertools.product(range(types), itertools.product(range(actions), repeat=actions)):
            rows.append(row(type_, report, plan) - honest)
            sides.append(0)
        rows.append(-honest)
        sides.append(-(utility[type_] @ beliefs[type_]).max())
    totals = np.kron(np.eye(types), np.tile(np.eye(states), actions))
    totals = np.hstack([totals, np.zeros((len(totals), types))])
    gains = np.append(payoff * joint[:, None], joint.sum(axis=1))
    return -linprog(-gains, rows, sides, totals, np.ones(len(totals))).fun


@pytest.mark.parametrize("seed", range(8))
def test_both_methods_agree_with_every_plan_of_replies(seed):
    game, arrays = random_market(seed, types=4)
    for method, exact in [("enumerate", False), ("lazy", False), ("lazy" if seed % 2 else "enumerate", True)]:
        solution = solve(game, prices=True, method=method, exact=exact)
        assert (solution.value, solution.status) == (pytest.approx(by_every_plan(*arrays), abs=1e-8), "optimal")
        verdict = verify(game, as_saved(solution))
        assert verdict and verdict.optimal == exact
        assert solution.ordinary_value == pytest.approx(solve(game, reporting=True).value)


@pytest.mark.parametrize("unit", [Fraction(1, 10**9), 10**9])
def test_the_units_do_not_matter(unit):
    game, arrays = random_market(2, unit=unit)
    solution = solve(game, prices=True)
    assert solution.value / float(unit) == pytest.approx(by_every_plan(*arrays)) and solution.value > 0
    assert verify(game, as_saved(solution))
    assert not verify(game, as_saved(solution) | {"value": solution.value * 1.001})


def test_the_data_broker(tmp_path):
    game = loads(BROKER)
    solution = solve(game, prices=True, exact=True)
    assert (solution.exact_value, solution.ordinary_value) == (Fraction(23, 100), 0)
    assert sum(solution.prices["trader"].values()) == Fraction(23, 50)
    assert "ordinary optimum" in str(solution) and "worth to the type" in str(solution)
    assert set(solution.to_frame()["price"]) == set(map(float, solution.prices["trader"].values()))
    assert verify(game, solution.menus).exact_value is None and verify(game, solution.menus).value == pytest.approx(
        0.23
    )
    audit = Audit(game, prices=True)
    assert audit.optimum == Fraction(23, 100) and len(audit.rows("participation")) == 2
    assert verify(game, ROOT / "tests" / "stored" / "result_prices.json").optimal


def test_one_type_pays_all_that_the_state_is_worth():
    assert solve(load("prosecutor"), prices=True, exact=True).exact_value == Fraction(3, 5)
    game = loads(BROKER.replace(", bear: {hope: 0.2}", ""))
    assert solve(game, prices=True).prices == {"trader": {"bull": pytest.approx(0.3)}}


@pytest.mark.parametrize(
    ("change", "failure"),
    [
        (lambda result: result["exact_prices"]["trader"].update(bull="1/2"), "by staying out"),
        (lambda result: result["exact_prices"]["trader"].update(bear="0"), "by buying the entry for 'bear'"),
        (lambda result: result["exact_prices"]["trader"].update(bull="-1", bear="-1"), "negative price"),
        (lambda result: result["certificate"].update(participation=[]), "free to rise"),
    ],
)
def test_verify_catches_a_wrong_price(change, failure):
    result = json.loads((ROOT / "tests" / "stored" / "result_prices.json").read_text())
    change(result)
    del result["prices"]
    assert any(failure in text for text in verify(loads(BROKER), result).failures)


def test_an_unfinished_search_leaves_valid_menus_and_a_true_bound(monkeypatch):
    def out_of_time(program, reading):
        raise TimeLimitError("the time limit was reached")

    game, arrays = random_market(5, types=8)
    monkeypatch.setattr(PricesProgram, "separate", out_of_time)
    solution = solve(game, prices=True, method="lazy", time_limit=60)
    assert solution.status == "time limit" and verify(game, as_saved(solution))
    assert solution.value < by_every_plan(*arrays) <= solution.upper_bound


def test_a_sweep_switches_prices_on():
    with ThreadPoolExecutor(1) as threads:
        rows = sweep(loads(BROKER), {"prices": [0, 1]}, executor=threads).rows
    assert [(row["value"], row["ordinary_value"]) for row in rows] == [(0, None), (pytest.approx(0.23), 0)]


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("crowd", {}, "sells to one receiver, and this model has 4"),
        ("shoppers", {"public": True}, "cannot go with --public"),
        ("shoppers", {"margin": 0.01}, "cannot take a margin"),
        ("shoppers", {"all_optima": True}, "cannot take prices"),
        ("shoppers", {"samples": 5}, "cannot take prices"),
    ],
)
def test_what_does_not_fit_is_refused(model, arguments, message):
    with pytest.raises(InputError, match=message):
        solve(load(model), prices=True, **arguments)
