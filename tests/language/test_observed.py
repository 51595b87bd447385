"""A sender who sees the types, against a linear program that is written from the definition."""

import itertools
import json
import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import linprog

from persuasion_dsl import Audit, Game, formulate, frontier, load, loads, solve, sweep, verify
from persuasion_dsl.language import observed
from persuasion_dsl.language.game import variant
from persuasion_dsl.verification import observed as checking
from persuasion_solvers.errors import InputError, LimitError, SolveError
from random_games import KINDS, distribution, random_game
from support import as_saved

STORED = Path(__file__).parents[1] / "stored" / "result_observed.json"
AUCTION = """
parameters: {values: 4, bids: 4}
states: [only]
receivers:
  bidder:
    count: 2
    types: {value: 0 to 1 by 1/(values - 1)}
    actions: {bid: 0 to 0.6 by 0.6/(bids - 1)}
    utility: (value - bid) * ((bid > others.bid) + (bid == others.bid) / 2)
sender:
  utility: -bid * ((bid > others.bid) + (bid == others.bid) / 2)
outcomes: {surplus: {utility: receiver_utility}}
"""


class Case(NamedTuple):
    """A game, and its numbers as plain functions of a state, a type profile and an action profile."""

    game: Game
    weights: dict  # (state, types) -> the sender's probability, and each receiver's weight
    actions: list
    utility: object  # (receiver, state, types, actions)
    sender: object  # (state, types, actions)


def random_case(seed):
    """Two receivers with two actions. The seed picks the kind of types, beliefs, a typed sender and interaction."""
    rng, kind = random.Random(seed), ["independent", "informative", "listed"][seed % 3]
    interacting, believing, typed = (seed // 3 % 2, seed // 6 % 2, rng.random() < 0.5)
    states, counts = range(2), [rng.randint(2, 3), rng.randint(1, 2)]
    prior, profiles = distribution(rng, 2), list(itertools.product(*map(range, counts)))
    columns = [[distribution(rng, count) for _ in states] for count in counts]  # [receiver][state][type]
    if kind != "informative":
        columns = [[own[0]] * 2 for own in columns]
    listed = dict(zip(profiles, distribution(rng, len(profiles))))
    beliefs = [[distribution(rng, 2) if believing else prior for _ in range(count)] for count in counts]
    gains = [[[rng.randint(-3, 3) for _ in states] for _ in range(count)] for count in counts]
    cross = [rng.choice([-2, -1, 1, 2]) * interacting for _ in counts]
    prizes = [[rng.randint(-2, 3) for _ in range(count)] for count in counts]
    pay = [rng.randint(-1, 2) for _ in states]

    def type_(r, k):
        found = {"g0": gains[r][k][0], "g1": gains[r][k][1], "prize": prizes[r][k]}
        found |= {"b0": str(beliefs[r][k][0])}
        by_state = [str(column[k]) for column in columns[r]]
        return found | ({} if kind == "listed" else {"prior": by_state if kind == "informative" else by_state[0]})

    model = {
        "states": {f"s{s}": {"prior": str(prior[s]), "late": s, "pay": pay[s]} for s in states},
        "receivers": {
            f"r{r}": {
                "actions": ["no", "yes"],
                "types": {f"t{k}": type_(r, k) for k in range(count)},
                "belief": ["b0", "1 - b0"],
                "utility": {"no": 0, "yes": "g0 + late * (g1 - g0)" + (f" + {cross[r]} * others" if cross[r] else "")},
            }
            for r, count in enumerate(counts)
        },
        "sender": {"utility": {"no": 0, "yes": f"pay + {int(typed)} * prize"}},
    }
    if kind == "listed":
        model["profiles"] = [{"types": [f"t{k}" for k in own], "prior": str(p)} for own, p in listed.items()]
    weights = {}
    for s, types in itertools.product(states, profiles):
        chance = listed[types] if kind == "listed" else math.prod(own[s][k] for own, k in zip(columns, types))
        weights[s, types] = [chance * prior[s], *(chance * own[k][s] for own, k in zip(beliefs, types))]
    return Case(
        loads(json.dumps(model)),
        weights,
        list(itertools.product((0, 1), repeat=2)),
        lambda r, s, types, acts: acts[r] * (gains[r][types[r]][s] + cross[r] * acts[1 - r]),
        lambda s, types, acts: sum(act * (pay[s] + typed * own[k]) for act, own, k in zip(acts, prizes, types)),
    )


def best(case, public=False):
    """The optimum over draws, by state and types, of an action profile or, in public, of a plan for every type."""
    pairs = list(case.weights)
    agents = sorted({(r, k) for _, types in pairs for r, k in enumerate(types)})
    plans = [dict(zip(agents, acts)) for acts in itertools.product((0, 1), repeat=len(agents))]
    choices = range(len(plans if public else case.actions))
    columns, rows, values = list(itertools.product(pairs, choices)), {}, []
    for column, ((s, types), choice) in enumerate(columns):
        acts = tuple(plans[choice][agent] for agent in enumerate(types)) if public else case.actions[choice]
        values.append(-case.weights[s, types][0] * case.sender(s, types, acts))
        for r in range(2):
            other = tuple(1 - act if place == r else act for place, act in enumerate(acts))
            gain = case.utility(r, s, types, other) - case.utility(r, s, types, acts)
            row = rows.setdefault((r, types[r], choice if public else acts[r]), np.zeros(len(columns)))
            row[column] = case.weights[s, types][1 + r] * gain
    totals = [[own == pair for own, _ in columns] for pair in pairs]
    found = linprog(np.array(values, float), list(rows.values()), np.zeros(len(rows)), totals, np.ones(len(pairs)))
    return -found.fun if found.status == 0 else None


@pytest.mark.parametrize("public", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_value_is_that_of_the_definition_and_its_proof_verifies(seed, public):
    case = random_case(seed)
    solution = solve(case.game, observed=True, public=public, exact=True)
    assert solution.value == pytest.approx(best(case, public), abs=1e-7)
    assert verify(case.game, as_saved(solution)).optimal


@pytest.mark.parametrize("seed", range(6))
def test_with_no_information_each_knows_its_own_type_alone(seed):
    game = random_case(seed).game
    assert solve(game, observed=True).no_information == pytest.approx(solve(game).no_information)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_sender_does_at_least_as_well_as_with_reports(kind):
    game = random_game(3, kind, receivers=2, types=2, states=2)[0]
    solution = solve(game, observed=True)
    assert solution.value == pytest.approx(solve(game, observed=True, method="enumerate").value, abs=1e-7)
    assert solution.value >= solve(game, reporting=True).value - 1e-7
    assert verify(game, as_saved(solution))


def test_joint_aims_follow_their_states():
    """Each voter says yes for at most 3/7 of the flawed bills if keen, and 3/14 if not. Both must."""
    game = loads("""
    states: {sound: 0.3, flawed: 0.7}
    receivers:
      voter: {count: 2, actions: [against, for], types: {loss: 1 to 2}, utility: {against: 0, for: [1, -loss]}}
    sender: {joint: total == 2}
    outcomes: {mistakes: {joint: [0, total == 2]}}
    """)
    solution = solve(game, observed=True, exact=True)
    assert solution.exact_value == Fraction(3, 10) + solution.outcomes["mistakes"] == Fraction(3, 10) + Fraction(9, 40)
    assert verify(game, as_saved(solution)).optimal


def test_known_values():
    assert solve(load("informed_firm"), observed=True, exact=True).exact_value == Fraction(157, 200)
    auction = loads(AUCTION)
    assert solve(auction, observed=True).value == pytest.approx(-3 / 20)
    assert solve(auction.with_parameters(values=10, bids=10), observed=True).value == pytest.approx(-0.168719169)


def test_full_disclosure_reveals_the_types():
    """Values are 0 or 1. Bidders who know both bid 0.6 when both are keen, and one alone bids 0.2."""
    solution = solve(loads(AUCTION).with_parameters(values=2), observed=True)
    assert solution.full_disclosure == pytest.approx(-(0.6 + 0.2 + 0.2) / 4)
    assert any("everybody's type" in note for note in solution.notes)


def test_many_types_need_no_more_signals_than_actions():
    game = loads("""
    states: {bad: 0.7, good: 0.3}
    receivers: {buyer: {actions: [pass, buy], types: {cost: 1 to 24}, utility: {pass: 0, buy: [-cost, 10]}}}
    sender: {utility: {pass: 0, buy: 1}}
    """)
    solution = solve(game, observed=True, exact=True)
    assert solution.exact_value == sum(min(1, Fraction(3, 10) + Fraction(3, cost)) for cost in range(1, 25)) / 24
    assert len(solution.scheme.signals()) == 2 and verify(game, as_saved(solution)).optimal


@pytest.mark.parametrize("seed", range(6))
def test_states_that_rule_types_out_keep_the_value_and_the_proof(seed):
    """Types a, b and c occur only in the first two states, and d only in the others, so its signals repeat."""
    rng = random.Random(seed)
    priors = {"a": ["1/2", "1/4", 0, 0], "d": [0, 0, 1, 1], "b": ["1/4", "1/2", 0, 0], "c": ["1/4", "1/4", 0, 0]}
    gains = {name: [-rng.randint(1, 5), rng.randint(1, 3)] * 2 for name in priors}
    types = {name: {"prior": priors[name], "utility": {"no": 0, "yes": gains[name]}} for name in priors}
    model = {"states": ["w", "x", "y", "z"], "receivers": {"r": {"actions": ["no", "yes"], "types": types}}}
    model["sender"] = {"utility": {"no": 0, "yes": 1}}
    model["outcomes"] = {"early": {"utility": {"no": 0, "yes": [1, 0, 0, 1]}, "at_most": "3/10"}} if seed % 2 else {}
    game, margin = loads(json.dumps(model)), "1/10" if seed % 3 == 0 else 0
    solution = solve(game, exact=True, margin=margin)
    textbook = solve(game, exact=True, margin=margin, method="enumerate")
    assert solution.exact_value == textbook.exact_value
    assert solve(game, margin=margin).value == pytest.approx(textbook.value)
    saved = as_saved(solution)
    assert saved["certificate"]["separate_types"] and verify(game, saved).optimal
    saved["certificate"] |= {"obedience": [], "bounds": []}
    assert not verify(game, saved).optimal


def test_a_stored_result_verifies_with_no_flag():
    assert verify(load("informed_firm"), STORED).optimal
    with pytest.raises(InputError, match="true or false"):
        verify(load("informed_firm"), json.loads(STORED.read_text()) | {"observed": "yes"})


@pytest.mark.parametrize("part", ["prior", "types", "utility", "beliefs", "sender"])
def test_verify_does_not_trust_the_changed_game(part, monkeypatch):
    game = random_case(7).game
    seen = observed.observed_game(game)
    first, second = seen.receivers
    changes = {
        "prior": {"prior": seen.prior[::-1]},
        "types": {"receivers": (replace(first, likelihood=first.likelihood[::-1]), second)},
        "utility": {"receivers": (replace(first, table=-first.table), second)},
        "beliefs": {"receivers": (replace(first, belief=None), second)},
        "sender": {"sender": seen.sender.with_shares([-share for share in seen.sender.exact])},
    }
    monkeypatch.setattr(checking, "observed_game", lambda _: variant(seen, **changes[part]))
    with pytest.raises(SolveError, match=f"differs from the model in .*{part}"):
        checking.checked_observed_game(game)


def test_a_draw_takes_the_state_and_the_types():
    solution = pickle.loads(pickle.dumps(solve(load("informed_firm"), observed=True)))
    assert solution.observed and solution.draw("good", {"firm": "gloomy"}) == {"firm": "invest"}
    assert solution.scheme.draw("good (gloomy)")["firm"]["gloomy"] == "invest"
    rng = np.random.default_rng(0)
    waits = [solution.draw("bad", ["gloomy"], rng=rng)["firm"] == "wait" for _ in range(500)]
    assert np.mean(waits) == pytest.approx(43 / 70, abs=0.07)
    certain = solve(load("informed_firm").with_parameters(accuracy=1), observed=True)
    with pytest.raises(InputError, match="never occur in the state 'good'"):
        certain.draw("good", ["gloomy"])


def test_the_other_entry_points_take_it():
    game = load("informed_firm")
    assert Audit(game, observed=True).optimum == Fraction(157, 200)
    assert solve(formulate(game, observed=True)).value == pytest.approx(0.785)
    with ThreadPoolExecutor(1) as threads:
        rows = sweep(game, {"accuracy": [0.7]}, observed=True, exact=True, executor=threads).rows
    assert rows[0]["exact_value"] == "157/200"
    bounds = frontier(loads(AUCTION), "sender", "surplus", observed=True, max_corners=4)
    assert max(x for x, _ in bounds.corners) == pytest.approx(-3 / 20)
    assert bounds.as_dict()["observed"] and "Bergemann and Morris" in str(bounds)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda game: solve(game, observed=True, reporting=True), "needs no reports"),
        (lambda game: solve(game, observed=True, samples=10), "leave out --samples"),
        (lambda game: solve(formulate(game), observed=True), "choose them in `formulate`"),
        (lambda game: formulate(game, "menus", observed=True), "is for type reporting"),
        (lambda game: Audit(game, "coupling", observed=True), "does not go with --observed"),
        (lambda game: solve(game, observed=True).game.with_parameters(profit=1), "its states include the types"),
    ],
)
def test_what_cannot_go_with_it_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(load("informed_firm"))


def test_too_many_pairs_are_refused():
    with pytest.raises(LimitError, match="22,500 pairs"):
        solve(loads(AUCTION).with_parameters(values=150, bids=2), observed=True)
    with pytest.raises(LimitError, match="32,000,000 utilities"):
        solve(loads(AUCTION).with_parameters(values=100), observed=True)
