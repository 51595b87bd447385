"""A limit on the signals, against known values and an LP for every subset of signals."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from persuasion_dsl import Additive, Anonymous, Audit, Game, InputError, Receiver, load, loads, solve, sweep, verify
from persuasion_solvers.errors import InfeasibleError, TimeLimitError
from persuasion_solvers.live import LiveModel
from support import ROOT, as_saved, source

GRADES = (ROOT / "tests" / "models" / "grades.yaml").read_text()
STORED = ROOT / "tests" / "stored" / "result_signals.json"


def by_every_subset(most, weights, utility, payoff, margin=0, floor=None):
    """The optimum for one channel, or -inf.

    The agents have `weights` [agent, state] and `utility` [agent, action, state]. `payoff` takes a signal to the
    sender's weighted utility by state, and so does `floor[0]` for an outcome that must reach `floor[1]`.
    """
    agents, actions, states = utility.shape
    best = -np.inf
    for chosen in itertools.combinations(itertools.product(range(actions), repeat=agents), most):
        rows = [
            np.kron(np.eye(most)[place], weights[agent] * (utility[agent, rival] + margin - utility[agent, told]))
            for place, signal in enumerate(chosen)
            for (agent, told), rival in itertools.product(enumerate(signal), range(actions))
            if rival != told
        ]
        sides = [0] * len(rows)
        if floor:
            rows, sides = [*rows, -np.concatenate([floor[0](own) for own in chosen])], [*sides, -floor[1]]
        gains = np.concatenate([payoff(own) for own in chosen])
        found = linprog(-gains, rows, sides, np.tile(np.eye(states), most), np.ones(states))
        best = max(best, -found.fun if found.success else best)
    return best


def checked(game, most, **arguments):
    solution = solve(game, signals=most, **arguments)
    assert solution.status == "optimal" and verify(game, as_saved(solution))
    assert all(len(solution.scheme.signals(player.name)) <= most for player in game.receivers)
    return solution


def random_receiver(rng, name, types, actions, kind="plain"):
    """A receiver for four equally likely states, with its weights, its types' chances and its utilities."""
    utility, odds = rng.integers(-3, 4, (types, actions, 4)), rng.integers(1, 5, (types, 4))
    own = {f"k{k}": {"utility": utility[k].tolist()} for k in range(types)}
    weights = joint = np.full((types, 4), 1 / 4 / types)
    belief = None
    if kind == "informative":
        odds[0, 0] = 0
        weights = joint = odds / odds.sum(axis=0) / 4
        for k, entry in enumerate(own.values()):
            entry["prior"] = [Fraction(int(column[k]), int(column.sum())) for column in odds.T]
    elif kind == "belief":
        belief, weights = [Fraction(int(odd), int(odds[0].sum())) for odd in odds[0]], odds[[0] * types]
    return Receiver(name, actions=list("abcd"[:actions]), types=own, belief=belief), weights, joint, utility


def additive(table, joint):
    return lambda signal: (table[list(signal)] * joint).sum(axis=0)


@pytest.mark.parametrize(("most", "value"), [(1, 9 / 2), (2, 27 / 5), (3, 11 / 2), (10**30, 11 / 2)])
def test_grades_for_a_monopolist(most, value):
    solution = checked(loads(GRADES), most)
    assert (solution.value, solution.ordinary_value) == pytest.approx((value, 11 / 2))
    assert solution.state_prices is None


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(["plain", "margin", "informative", "belief", "informative"])))
def test_one_receiver_agrees_with_every_subset(seed, kind):
    rng = np.random.default_rng(seed)
    receiver, weights, joint, utility = random_receiver(rng, "r", 2, 3, kind)
    table, margin = rng.integers(0, 9, (3, 4)), 0.125 * (kind == "margin")
    game = Game(states=list("wxyz"), receivers=[receiver], sender=Additive(table.tolist()))
    for most in (1, 2):
        if (value := by_every_subset(most, weights, utility, additive(table, joint), margin)) == -np.inf:
            with pytest.raises(InfeasibleError):
                solve(game, signals=most, margin=margin)
            continue
        for method in ("auto", "enumerate"):
            assert checked(game, most, method=method, margin=margin).value == pytest.approx(value)


@pytest.mark.parametrize("seed", range(3))
def test_a_public_vote_agrees_with_every_subset(seed):
    rng = np.random.default_rng(seed)
    receivers, weights, _, utility = zip(*(random_receiver(rng, name, 1, 2) for name in "rst"))
    game = Game(states=list("wxyz"), receivers=receivers, sender=Anonymous([0, 1, 5, 6]))
    value = by_every_subset(
        2, np.vstack(weights), np.vstack(utility), lambda own: np.full(4, [0, 1, 5, 6][sum(own)] / 4)
    )
    assert checked(game, 2, public=True).value == pytest.approx(value)


def test_private_signals_are_limited_for_each_receiver():
    rng = np.random.default_rng(1)
    drawn, table = [random_receiver(rng, name, 1, 4) for name in "rs"], rng.integers(0, 9, (4, 4))
    game = Game(states=list("wxyz"), receivers=[own[0] for own in drawn], sender=Additive(table.tolist()))
    value = sum(by_every_subset(2, weights, utility, additive(table, joint)) for _, weights, joint, utility in drawn)
    for method in ("auto", "enumerate"):  # The second has the joint draw.
        solution = checked(game, 2, method=method)
        assert solution.value == pytest.approx(value) and value < solution.ordinary_value - 0.01


def test_ordered_states_come_out_as_intervals():
    game = load("censorship", qualities=12, costs=5)
    qualities, costs = (np.arange(12) + 0.5) / 12, (np.arange(5) + 0.5) / 5
    shares = costs**2 * (1 - costs) / (costs**2 * (1 - costs)).sum()
    utility = np.stack([np.zeros((5, 12)), qualities - costs[:, None]], axis=1)
    best = by_every_subset(2, np.ones((5, 12)), utility, lambda own: np.full(12, shares @ own / 12))
    for method in ("means", "walls", "prune"):
        solution = checked(game, 2, method=method)
        assert solution.value == pytest.approx(best) and best < solution.ordinary_value - 0.01
        given = np.array([list(signal.given.values()) for signal in solution.scheme.signals()])
        assert all(len(set(np.sign(np.diff(row)).tolist()) - {0}) == 1 for row in given)


def test_censorship_with_two_grades():
    assert checked(load("censorship"), 2).value == pytest.approx(0.414295, abs=5e-7)


def test_a_bounded_outcome():
    game = loads(GRADES + "outcomes:\n  profit: {utility: price * (value >= price), at_least: 3.9}\n")
    values, prices = np.arange(1, 11), np.arange(1, 11)[:, None]
    profit, joint = prices * (values >= prices), np.full((1, 10), 0.1)
    welfare = additive(values * (values >= prices), joint)
    value = by_every_subset(2, joint, profit[None], welfare, floor=(additive(profit, joint), 3.9))
    assert checked(game, 2).value == pytest.approx(value) and value < 5.39
    with pytest.raises(InfeasibleError, match="no scheme with at most 1 signal meets the bounds on 'profit', although"):
        solve(game, signals=1)


def test_full_disclosure_stands_in_only_if_it_fits_once_merged():
    game = loads("""
        states: {x: 1 to 4}
        receivers: {r: {actions: [low, high], utility: {low: 0, high: x - 2.4}}}
        sender: {utility: {low: 0, high: x - 2.4}}
    """)
    assert any("Full disclosure is optimal" in note for note in checked(game, 2).notes)
    silent = checked(game, 1)
    assert (silent.value, silent.full_disclosure) == pytest.approx((0.1, 0.55))


@pytest.mark.parametrize("with_a_scheme", [False, True])
def test_an_unfinished_search_leaves_a_valid_scheme_and_a_true_bound(monkeypatch, with_a_scheme):
    finish = LiveModel.solve

    def cut_short(live):
        if not len(live.problem.integers):
            return finish(live)
        if with_a_scheme:
            return replace(finish(live), error=0.005, finished=False)
        raise TimeLimitError("the time limit was reached")

    game = load("censorship", qualities=20, costs=10)
    optimum = solve(game, signals=2).value
    monkeypatch.setattr(LiveModel, "solve", cut_short)
    solution = solve(game, signals=2, time_limit=60)
    assert solution.status == "time limit" and verify(game, as_saved(solution))
    assert solution.no_information < solution.value <= optimum + 1e-9 < solution.upper_bound


def test_enough_signals_need_no_search(monkeypatch):
    finish = LiveModel.solve
    monkeypatch.setattr(LiveModel, "solve", lambda live: 1 / 0 if len(live.problem.integers) else finish(live))
    solution = checked(load("censorship"), 50)
    assert solution.value == pytest.approx(solution.ordinary_value)


def test_verify_counts_the_signals():
    game, result = loads(GRADES), json.loads(STORED.read_text())
    assert "each receiver hears at most 2 signals" in verify(game, STORED).passed
    assert verify(game, result | {"signals": 1}).failures == ("signals: 'seller' hears 2, and the limit is 1",)
    with pytest.raises(InputError, match="whole number"):
        verify(game, result | {"signals": 1.5})
    first = result["scheme"]["seller"][0]
    sliver = {"recommend": first["recommend"], "given": {state: 1e-12 * own for state, own in first["given"].items()}}
    result["scheme"]["seller"].append(sliver)
    assert verify(game, result).failures == ("signals: 'seller' hears 3, and the limit is 2",)


@pytest.mark.parametrize("public", [False, True])
def test_verify_counts_in_fractions_and_for_several_receivers(public):
    game = load("crowd")
    result = as_saved(solve(game, public=public, exact=True))
    most = max(map(len, result["scheme"].values()))
    assert verify(game, result | {"signals": most}).optimal
    assert "the limit is" in verify(game, result | {"exact_signals": str(most - 1)}).failures[0]


def test_a_sweep_over_the_limit():
    with ThreadPoolExecutor(1) as threads:
        rows = sweep(loads(GRADES), {"signals": [1, 2, 3]}, executor=threads).rows
    assert [row["value"] for row in rows] == pytest.approx([4.5, 5.4, 5.5])


def test_an_audit_shows_the_integers():
    audit = Audit(load("censorship", qualities=12, costs=5), signals=2, method="means")
    assert audit.optimum == pytest.approx(0.4927702) and audit.rows("few_signals")[0].upper == 2
    assert "Integer variables: used" in audit.render() and "binary" in audit.render("lp")


APART = source("prosecutor").replace("  judge:\n", "  judge:\n    types: {a: {prior: [1, 0]}, b: {prior: [0, 1]}}\n")


@pytest.mark.parametrize(
    ("game", "arguments", "message"),
    [
        (GRADES, {"signals": 0}, "whole number of at least 1, not 0"),
        (GRADES, {"signals": 2.5}, "whole number of at least 1, not 5/2"),
        (GRADES, {"exact": True}, "integer variables"),
        (GRADES, {"solver": "piqp"}, "piqp takes no integer variables"),
        (GRADES, {"reporting": True}, "cannot go with --reporting"),
        (GRADES, {"all_optima": True}, "a limit on the number of signals"),
        (source("shoppers"), {"observed": True}, "cannot go with --observed"),
        (APART, {}, "never occur in the same state"),
        (source("two_firms"), {}, "affect each other"),
        ("states: [a, b]\nsender: {posterior: 'P(a)^2'}", {}, "on the posterior"),
    ],
    ids=range(10),
)
def test_what_does_not_fit_is_refused(game, arguments, message):
    with pytest.raises(InputError, match=message):
        solve(loads(game), **{"signals": 2} | arguments)
