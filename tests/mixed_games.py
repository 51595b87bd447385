"""Small random games that mix private signals, beliefs, members, ranges, typed senders and outcomes.

Each is declared through the package, and again as plain tables for brute force.
"""

import itertools
import math
import random
import re
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import pytest

import brute_force
from brute_force import Plain
from persuasion_dsl import Additive, Game, InfeasibleError, Receiver, solve, verify
from random_games import KINDS, distribution, random_sender
from support import as_saved, flags

MOST_SIGNALS = 64


class Person(NamedTuple):
    """One receiver, in plain numbers."""

    utility: list  # [type][action][state]
    probabilities: list  # [type][state]
    minds: list  # [type][state]
    fees: list  # [type]
    clout: int


class Mixed(NamedTuple):
    game: Game
    plain: Plain
    outcomes: dict  # name -> function of (types, actions, state)


def _group(rng, names, actions, kinds, prior, listed):
    """A declaration for one receiver or for several members, and what it means for each."""
    states, clouts = range(len(prior)), [rng.randint(1, 3) for _ in names]
    base = [[[rng.randint(-2, 2) for _ in states] for _ in range(actions)] for _ in range(kinds)]
    ranged, informed = rng.random() < 0.25, not listed and rng.random() < 0.5
    fees = list(range(kinds)) if ranged else [rng.randint(-1, 2) for _ in range(kinds)]
    if ranged:
        base = [base[0]] * kinds
        slopes = [rng.randint(0, 3) if informed else 0 for _ in states]
        columns = [[Fraction(1 + slope * fee, kinds + slope * sum(fees)) for fee in fees] for slope in slopes]
        priors = [[f"1 + {slope} * fee" for slope in slopes] if informed else 1]
    else:
        columns = [distribution(rng, kinds) for _ in states] if informed else [distribution(rng, kinds)] * len(prior)
        priors = [list(row) if informed else row[0] for row in zip(*columns)]
    probabilities = [list(row) for row in zip(*columns)]

    beliefs, belief = [prior] * kinds, None
    if rng.random() < 0.5:
        first, second = distribution(rng, len(prior)), distribution(rng, len(prior))
        beliefs = [[b if fee > 0 else a for a, b in zip(first, second)] for fee in fees]
        belief = [f"{a} + (fee > 0) * ({b} - {a})" for a, b in zip(first, second)]
    signal = any(len(set(row)) > 1 for row in probabilities)
    minds = [[b * (c if signal else 1) for b, c in zip(*pair)] for pair in zip(beliefs, probabilities)]

    def formulas(table):
        return [[f"{u} + {a % 2} * (fee - clout) / 2" for u in row] for a, row in enumerate(table)]

    types = {
        f"k{k}": {"fee": f"0 to {kinds - 1}" if ranged else fees[k], "utility": formulas(base[k])}
        | ({} if listed else {"prior": own})
        for k, own in enumerate(priors)
    }
    declared = Receiver(
        f"group_{names[0]}",
        actions=[f"a{a}" for a in range(actions)],
        types=types,
        belief=belief,
        members={name: {"clout": clout} for name, clout in zip(names, clouts)},
    )

    def utility(clout):
        return [
            [[u + Fraction(a % 2 * (fee - clout), 2) for u in row] for a, row in enumerate(table)]
            for fee, table in zip(fees, base)
        ]

    people = [Person(utility(clout), probabilities, minds, fees, clout) for clout in clouts]
    return declared, people, [str(fee) for fee in fees] if ranged else list(types)


def _sum_over_receivers(rng, people, states):
    actions = range(max(len(person.utility[0]) for person in people))
    table = [[rng.randint(-2, 3) for _ in range(states)] for _ in actions]
    by_fee, by_clout = ([rng.choice([0, 0, 1, -1]) for _ in actions] for _ in range(2))
    care = rng.choice([0, 0, 1, -2])
    declared = {
        f"a{a}": [f"{x} + {by_fee[a]} * fee + {by_clout[a]} * clout + {care} * receiver_utility" for x in table[a]]
        for a in actions
    }

    def function(types, played, s):
        return sum(
            table[a][s] + by_fee[a] * person.fees[k] + by_clout[a] * person.clout + care * person.utility[k][a][s]
            for person, k, a in zip(people, types, played)
        )

    return declared, function


def _bounds(rng, plain, function):
    """Near what some random play gives, so that they often bind and sometimes cannot be met."""
    signals = [[rng.randrange(len(table)) for table in types] for types in plain.utility]
    centre = sum(plain.mean(function, signals, state) for state in plain.states)
    least, most = centre - Fraction(rng.randint(0, 4), 3), centre + Fraction(rng.randint(0, 4), 3)
    return rng.choice([(None, None), (None, None), (least, None), (None, most), (least, most)])


def mixed_game(seed):
    rng = random.Random(seed)
    kind, states = rng.choice([*KINDS, "typed", "typed", "typed"]), rng.randint(1, 4)
    while True:
        groups = rng.choice([[1], [1], [2], [1, 1], [2, 1]])
        free = kind in ("typed", "additive", "table")
        shapes = [(rng.randint(1, 3) if free else 2, rng.randint(1, 3)) for _ in groups]
        if math.prod((actions**kinds) ** size for size, (actions, kinds) in zip(groups, shapes)) <= MOST_SIGNALS:
            break
    prior, listed = distribution(rng, states, zeros=rng.random() < 0.4), rng.random() < 0.15
    names, receivers, people, labels = [], [], [], []
    for size, shape in zip(groups, shapes):
        members = [f"r{len(names) + place}" for place in range(size)]
        declared, own, types = _group(rng, members, *shape, prior, listed)
        receivers.append(declared)
        names, people, labels = names + members, people + own, labels + [types] * size

    profiles = {
        types: [math.prod(person.probabilities[k][s] for person, k in zip(people, types)) for s in range(states)]
        for types in itertools.product(*(range(len(own)) for own in labels))
    }
    rows = None
    if listed:
        chosen = rng.sample(sorted(profiles), min(3, len(profiles)))
        profiles = dict(zip(chosen, distribution(rng, len(chosen))))
        rows = [{"prior": p, "types": [own[k] for own, k in zip(labels, row)]} for row, p in profiles.items()]
    minds = {(r, k): mind for r, person in enumerate(people) for k, mind in enumerate(person.minds)}
    plain = Plain(prior, [person.utility for person in people], profiles, None, minds=minds)

    if kind == "typed":
        formulas, plain.aim = _sum_over_receivers(rng, people, states)
        sender = Additive(formulas)
    else:
        sender, plain.sender = random_sender(rng, kind, names, [len(p.utility[0]) for p in people], states)
    outcomes, functions = {}, {}
    for name in ("first", "second")[: rng.randint(0, 2)]:
        formulas, functions[name] = _sum_over_receivers(rng, people, states)
        least, most = _bounds(rng, plain, functions[name])
        sides = {side: bound for side, bound in (("at_least", least), ("at_most", most)) if bound is not None}
        outcomes[name] = {"utility": formulas, **sides}
        plain.bounds += ((functions[name], least, most),) if sides else ()
    plain.margin = rng.choice([0, 0, 0, Fraction(1, 10)])
    named = {f"s{s}": p for s, p in enumerate(prior)}
    game = Game(states=named, receivers=receivers, sender=sender, profiles=rows, outcomes=outcomes or None)
    return Mixed(game, plain, functions)


def checked(case, mode, best, **options):
    arguments = flags(mode) | options | {"margin": case.plain.margin}
    if best is None:
        with pytest.raises(InfeasibleError) as refusal:
            solve(case.game, **arguments)
        check_refusal(case, mode, refusal.value)
        return None
    solution = solve(case.game, **arguments)
    assert solution.value == near(best)
    verdict = verify(case.game, as_saved(solution))
    assert verdict, str(verdict)
    assert verdict.optimal == options.get("exact", False)
    return solution


def near(value, tolerance=2e-5):
    return pytest.approx(float(value), abs=tolerance)


def check_refusal(case, mode, error):
    """A refusal that quotes a range must quote the true one."""
    if found := re.search(r"outcome '(\w+)'.*: (with .* in bounds, )?it can range from (\S+) to (\S+)$", str(error)):
        others = case.plain.bounds[:1] if found[2] else ()
        least, most = brute_force.reach(replace(case.plain, bounds=others), mode, case.outcomes[found[1]])
        assert (float(found[3]), float(found[4])) == (near(least), near(most))
    else:
        assert "margin" in str(error)
        assert brute_force.value(replace(case.plain, bounds=()), mode) is None
