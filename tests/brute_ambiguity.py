"""Doubt about the types by brute force: one LP over every plan of actions, against every order of the type profiles."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from persuasion_dsl import Additive, Anonymous, Game, Receiver, Table

PRIOR = np.array([0.3, 0.7])


class Case(NamedTuple):
    game: Game
    gains: list  # [receiver][type, state]: of acting
    payoff: np.ndarray  # [type profile, action profile, state]
    centre: np.ndarray  # [type profile]


def random_case(seed):
    """One receiver or two, with two actions each. Some types and profiles have the prior 0, and some types tie."""
    rng = np.random.default_rng(seed)
    counts = [[4], [2, 2], [2, 2], [2, 2]][seed % 4]
    gains = [np.column_stack([rng.integers(0, 4, count), -rng.integers(1, 5, count)]) for count in counts]
    odds = [rng.integers(0, 4, count) + np.eye(count, dtype=int)[0] for count in counts]
    joint = rng.integers(0, 3, 4) + [0, 0, 0, 1] if seed % 8 > 4 else math.prod(np.ix_(*odds)).ravel()
    rows, acts = list(np.ndindex(*counts)), list(np.ndindex(*[2] * len(counts)))
    types = [{f"k{k}": {"utility": {"0": 0, "1": row.tolist()}} for k, row in enumerate(own)} for own in gains]
    profiles = None
    if seed % 8 > 4:
        shares = [Fraction(int(weight), int(joint.sum())) for weight in joint]
        profiles = [{"types": [f"k{k}" for k in row], "prior": share} for row, share in zip(rows, shares) if share]
    else:
        for own, weights in zip(types, odds):
            for entry, weight in zip(own.values(), weights):
                entry["prior"] = Fraction(int(weight), int(weights.sum()))
    if seed % 4 < 2:  # What an action pays depends on the type.
        worth = [rng.integers(-1, 4, count) for count in counts]
        for own, values in zip(types, worth):
            for entry, value in zip(own.values(), values):
                entry["worth"] = int(value)
        sender = Additive({"0": -3, "1": "worth - 3"})
        payoff = [[[sum(w[k] * a - 3 for w, k, a in zip(worth, row, act))] * 2 for act in acts] for row in rows]
    elif seed % 4 == 2:
        by_count = rng.integers(0, 6, 3)
        sender, payoff = Anonymous(by_count.tolist()), [[[by_count[sum(act)]] * 2 for act in acts]] * 4
    else:
        table = rng.integers(0, 6, (4, 2))
        sender, payoff = Table({tuple(map(str, act)): row for act, row in zip(acts, table.tolist())}), [table] * 4
    receivers = [Receiver(f"r{place}", actions=["0", "1"], types=own) for place, own in enumerate(types)]
    game = Game(states={"good": 0.3, "bad": 0.7}, receivers=receivers, sender=sender, profiles=profiles)
    return Case(game, gains, np.array(payoff, float), joint / joint.sum())


def corners(centre, radius):
    """The prior that is worst for each order of the profiles."""
    found = []
    for lowest, *others in itertools.permutations(range(len(centre))):
        prior = centre.copy()
        for place in others:
            moved = min(prior[place], radius - (prior[lowest] - centre[lowest]))
            prior[[place, lowest]] += -moved, moved
        found.append(prior.round(12))
    return np.unique(found, axis=0)


def _signals(case, public, margin):
    """The variables are [plan, state], where a plan has an action for every type of every receiver."""
    starts = np.cumsum([0, *map(len, case.gains)])
    plans = np.array(list(np.ndindex(*[2] * starts[-1])))
    rows = []
    for start, stop, gains in zip(starts, starts[1:], case.gains):
        heard = plans if public else plans[:, start:stop]
        for signal, (type_, gain) in itertools.product(np.unique(heard, axis=0), enumerate(gains)):
            sent = (heard == signal).all(axis=1)
            lead = gain * (2 * plans[sent][0, start + type_] - 1) - margin
            rows.append(np.outer(sent, lead * PRIOR).ravel())
    values = [
        (payoff[np.ravel_multi_index(plans[:, starts[:-1] + row].T, [2] * len(row))] * PRIOR).ravel()
        for row, payoff in zip(np.ndindex(*map(len, case.gains)), case.payoff)
    ]
    return np.array(values), rows, [(row, 1) for row in np.tile(np.eye(2), len(plans))]


def _menus(case, margin):
    """The variables are [type profile, action profile, state]."""
    profiles, acts = np.array(list(np.ndindex(*map(len, case.gains)))), np.array(list(np.ndindex(2, 2)))
    acts, unit = acts[: case.payoff.shape[1], -len(case.gains) :], np.eye(case.payoff.size)
    unit = unit.reshape(*case.payoff.shape, -1)
    rows, equal = [], [(row, 1) for row in unit.sum(axis=1).reshape(-1, case.payoff.size)]
    for receiver, gains in enumerate(case.gains):
        told = np.stack([unit[:, acts[:, receiver] == action].sum(axis=1) for action in (0, 1)], axis=1)
        menu = [told[profiles[:, receiver] == type_][0] for type_ in range(len(gains))]
        equal += [(row, 0) for own, k in zip(told, profiles[:, receiver]) for row in (own - menu[k])[1]]
        for type_, gain in enumerate(gains):
            rows += [(sign * gain - margin) * PRIOR @ menu[type_][action] for action, sign in enumerate((-1, 1))]
            for other, replies in itertools.product(menu, np.ndindex(2, 2)):
                rows.append(gain * PRIOR @ (menu[type_][1] - replies[0] * other[0] - replies[1] * other[1]))
    return np.einsum("kas,s,kasv->kv", case.payoff, PRIOR, unit), rows, equal


def optimum(case, mode, radius, *, regret=False, margin=0):
    """The best worst case, or the least worst regret. None if no scheme meets the margin."""
    values, rows, equal = _menus(case, margin) if mode == "reporting" else _signals(case, mode == "public", margin)
    totals, sides = np.pad([row for row, _ in equal], [(0, 0), (0, 1)]), [side for _, side in equal]
    obeyed, size = np.pad(rows, [(0, 0), (0, 1)]), values.shape[1]

    def most(priors, benchmarks):
        above = np.column_stack([priors @ values, -np.ones(len(priors))])
        lower, bounds = np.append(np.zeros(len(obeyed)), benchmarks), [(0, None)] * size + [(None, None)]
        found = linprog(-np.eye(size + 1)[-1], -np.vstack([obeyed, above]), -lower, totals, sides, bounds)
        return -found.fun if found.success else None

    priors = corners(case.centre, radius)
    if (worst := most(priors, np.zeros(len(priors)))) is None or not regret:
        return worst
    return -most(priors, [most(prior[None], [0]) for prior in priors])
