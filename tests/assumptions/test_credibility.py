"""A promise that may fail, against closed forms and an LP that lists every mixed response."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import linprog

from persuasion_dsl import Additive, Audit, Game, InputError, Receiver, Table, load, loads, solve, sweep, verify
from persuasion_dsl.formulations.assumptions.credibility import CredibilityProgram
from persuasion_dsl.views.belief_plots import draw_envelope
from persuasion_solvers.errors import TimeLimitError
from support import ROOT, as_saved

BANK, TANK = ((ROOT / "tests" / "models" / f"{name}.yaml").read_text() for name in ("central_bank", "think_tank"))
STORED = ROOT / "tests" / "stored" / "result_credibility.json"


def random_game(seed):
    """A game, its prior, each agent's weighted utilities [action, state], and the sender's payoff of each play.

    By the seed there is one type, two with beliefs of their own, or two receivers for a sender who is not additive.
    """
    rng, kind = np.random.default_rng(seed), seed % 3
    states, actions, agents = 2 + seed // 3 % 2, (4, 3, 2)[kind], (1, 2, 2)[kind]
    utility, odds = rng.integers(-4, 5, (agents, actions, states)), rng.integers(1, 6, (3, states))
    prior, *beliefs = [[Fraction(int(own), int(row.sum())) for own in row] for row in odds]
    names, named_states = list("abcd"[:actions]), dict(zip("xyz", prior))
    plays = list(itertools.product(range(actions), repeat=agents))
    if kind == 2:
        payoff = dict(zip(plays, rng.permutation(4).tolist()))
        receivers = [Receiver(f"r{at}", actions=names, utility=own.tolist()) for at, own in enumerate(utility)]
        sender = Table({(names[a], names[b]): value for (a, b), value in payoff.items()})
    else:
        worth = rng.permutation(actions)
        payoff = {play: worth[list(play)].mean() for play in plays}
        types = {f"k{k}": {"utility": own.tolist(), **dict(zip("pqs", beliefs[k]))} for k, own in enumerate(utility)}
        receivers = [Receiver("r", actions=names, types=types, belief=list("pqs"[:states]))]
        sender = Additive(dict(zip(names, worth.tolist())))
    weights = np.array([prior] * 2 if kind == 2 else beliefs[:agents], float)
    game = Game(states=named_states, receivers=receivers, sender=sender)
    return game, (np.array(prior, float), utility * weights[:, None], payoff)


def by_every_mixture(credibility, prior, utility, payoff):
    """The best equilibrium. A message has two plays that are both best responses, and pays anything between them."""
    best, states, values = -np.inf, len(prior), sorted(set(payoff.values()))
    for level in values + [(low + high) / 2 for low, high in itertools.pairwise(values)]:
        top = [(low, high) for low in payoff for high in payoff if payoff[low] < level < payoff[high]]
        top += [(play,) for play in payoff if payoff[play] == level]
        messages = top + [(play,) for play in payoff if payoff[play] < level]
        pays = [level if message in top else payoff[message[0]] for message in messages]
        places = np.eye(len(messages))
        rows = [
            np.kron(places[at], rival - table[action])
            for at, message in enumerate(messages)
            for play in message
            for table, action in zip(utility, play)
            for rival in table
        ]
        # The variables are what is announced, and then what is sent instead.
        overall = np.hstack([credibility * np.eye(len(rows[0])), (1 - credibility) * np.eye(len(rows[0]))])
        totals = np.kron(np.eye(2), np.tile(np.eye(states), len(messages)))
        allowed = np.repeat([True] * len(messages) + [message in top for message in messages], states)
        found = linprog(
            -np.kron(pays, prior) @ overall,
            rows @ overall,
            np.zeros(len(rows)),
            totals,
            np.ones(len(totals)),
            [(0, int(own)) for own in allowed],
        )
        best = max(best, -found.fun) if found.success else best
    return best


@pytest.mark.parametrize("seed", range(9))
def test_random_games_agree_with_every_mixture(seed):
    game, arrays = random_game(seed)
    for credibility, exact in [(0, seed % 2 == 0), (0.5, False), (0.85, seed % 2 == 1)]:
        method = "enumerate" if seed % 4 == 0 else "auto"
        solution = solve(game, credibility=credibility, public=seed % 3 == 2, exact=exact, method=method)
        assert (solution.value, solution.status) == (pytest.approx(by_every_mixture(credibility, *arrays)), "optimal")
        assert verify(game, as_saved(solution))
    assert solve(game, credibility=1, public=True).value == pytest.approx(solution.ordinary_value)


@pytest.mark.parametrize("left", ["1/10", "1/4", "1/2", "3/4", "9/10"])
def test_cheap_talk_gives_the_quasi_concave_envelope(left):
    game = loads(TANK.replace("[left, right]", f"{{left: {left}, right: 1 - {left}}}"))
    assert solve(game, credibility=0).value == pytest.approx(2 if Fraction(left) <= 0.25 else 1)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("model", "credibility", "value"),
    [
        (BANK, 0, 1),
        (BANK, 0.5, 1),
        (BANK, "2/3 - 1e-12", 1),
        (BANK, 2 / 3, Fraction(4, 3)),
        (BANK, 0.7, Fraction(7, 5)),
        (BANK, 0.75, Fraction(3, 2)),
        (TANK, 0, 1),
        (TANK, 0.9, Fraction(5, 3)),
    ],
    ids=lambda own: str(own)[:14],
)
def test_known_values_on_both_sides_of_a_jump(model, credibility, value, exact):
    solution = solve(loads(model), credibility=credibility, exact=exact)
    assert (solution.value, solution.status) == (pytest.approx(float(value)), "optimal")
    assert solution.exact_value == (value if exact else None)


def test_a_state_that_only_the_receiver_believes_in_still_binds_the_sender():
    model = BANK.replace("[weak, strong]", "{weak: 0, strong: 1}").replace("{actions:", "{belief: [0.5, 0.5], actions:")
    for credibility, value in [(0.5, 1), (0.7, 2)]:
        solution = solve(loads(model), credibility=credibility)
        assert solution.value == pytest.approx(value) and verify(loads(model), as_saved(solution))


def test_a_mixed_response_is_shown_everywhere():
    game = loads(TANK)
    solution = solve(game, credibility=0.5, exact=True)
    mixed = solution.messages["2"]
    assert mixed["response"] == {"minister": {"default": {"wait": Fraction(1, 2), "second": Fraction(1, 2)}}}
    assert (mixed["payoff"], mixed["posterior"]["right"]) == (1, Fraction(3, 4))
    assert "1/2 wait + 1/2 second" in str(solution) and "full disclosure assume commitment" in str(solution)
    assert solution.certificate is None and verify(game, solution.scheme) and not verify(game, solution).optimal
    axes = Figure().subplots()
    draw_envelope(axes, solution)
    assert axes.collections[0].get_offsets().tolist() == [[0.25, 1], [0.75, 1]]
    assert "ordinary optimum (concave envelope)" in axes.get_legend_handles_labels()[1]


@pytest.mark.parametrize(("model", "credibility"), [(TANK, 0.5), (BANK, 0.7)], ids=["mixed", "broken"])
def test_the_tidy_table_rebuilds_the_scheme(model, credibility):
    table = solve(loads(model), credibility=credibility).to_frame()
    sent = table.credibility * table.announced + (1 - table.credibility) * table.fallback
    assert list(table.response * sent) == pytest.approx(list(table.given)) and min(table.message) == 1


def test_an_audit_shows_the_best_level():
    audit = Audit(loads(BANK), credibility=0.7)
    assert audit.optimum == Fraction(7, 5) and len(audit.rows("fallback")) == 2
    assert "best level, 2," in " ".join(audit.render().split())


def _announce_the_fallback(result):
    for message in result["messages"].values():
        message["announced"] = message["fallback"]


def _fall_back_on_the_scheme(result):
    """The same scheme overall, from a sender who would keep to it of its own accord."""
    for message, signal in zip(result["messages"].values(), result["scheme"]["market"]):
        message["announced"] = message["fallback"] = signal["given"]


@pytest.mark.parametrize(
    ("change", "failure"),
    [
        (_announce_the_fallback, "Bayes' rule"),
        (_fall_back_on_the_scheme, "the sender's incentives"),
        (lambda result: result.update(credibility=0.6), "but gains"),
        (lambda result: result["messages"]["1"].update(payoff=2), "payoff of message '1'"),
        (lambda result: result["messages"]["1"]["fallback"].update(weak=0.5), "sum to 1.5"),
        (lambda result: result["messages"]["1"]["response"]["market"].update(default={"grow": 1}), "but gains"),
        (lambda result: result["messages"]["2"]["response"]["market"].update(default={"grow": 1}), "do not mix"),
    ],
)
def test_verify_catches_a_false_equilibrium(change, failure):
    result = as_saved(solve(loads(BANK), credibility=0.75 if failure == "do not mix" else 0.7))
    del result["exact_credibility"]
    change(result)
    assert any(failure in text for text in verify(loads(BANK), result).failures)


def test_a_stored_result_still_passes():
    assert verify(loads(BANK), STORED).exact_value == Fraction(7, 5)
    result = json.loads(STORED.read_text())
    result["messages"]["1"]["announced"]["weak"] = 0.1
    assert not verify(loads(BANK), result)


@pytest.mark.parametrize("solves", [0, 1, 2])
def test_an_unfinished_search_leaves_an_equilibrium_and_a_true_bound(monkeypatch, solves):
    solved, count = CredibilityProgram._solved, itertools.count()

    def hurried(*arguments):
        if next(count) >= solves:
            raise TimeLimitError("the time limit was reached")
        return solved(*arguments)

    monkeypatch.setattr(CredibilityProgram, "_solved", hurried)
    solution = solve(loads(BANK), credibility=0.7, time_limit=60)
    assert solution.status == "time limit" and verify(loads(BANK), as_saved(solution))
    assert solution.value <= 1.4 <= solution.upper_bound


def test_a_sweep_varies_the_credibility():
    with ThreadPoolExecutor(1) as threads:
        rows = sweep(loads(BANK), {"credibility": [0, 0.7, 1]}, executor=threads).rows
    assert [row["value"] for row in rows] == pytest.approx([1, 1.4, 1.5])


INFORMED = BANK.replace("{actions:", "{types: {glum: {prior: [0.8, 0.3]}, glad: {prior: [0.2, 0.7]}}, actions:")
BOUNDED = BANK + "outcomes: {booms: {utility: {hold: 0, grow: 0, boom: 1}, at_most: 0.5}}"


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (BANK, {"credibility": 1.5}, "from 0 to 1"),
        (BANK.replace("grow: 1,", "grow: [1, 0.5],"), {}, "does not depend on the state"),
        (BANK, {"reporting": True}, "misuse the reports"),
        (BANK, {"margin": 0.01}, "to be indifferent"),
        (BANK, {"all_optima": True}, "may not keep to its scheme"),
        (BOUNDED, {}, "would not keep to it"),
        (INFORMED, {}, "signals of the state"),
        ("shoppers", {"observed": True}, "types that the sender sees"),
        ("crowd", {}, "add --public"),
        ("chicken", {"public": True}, "affect each other"),
    ],
    ids=lambda own: str(own)[-14:],
)
def test_what_does_not_fit_is_refused(model, arguments, message):
    with pytest.raises(InputError, match=message):
        solve(loads(model) if "\n" in model else load(model), **{"credibility": 0.5} | arguments)
