"""Random games whose receivers affect each other, and their Bayes correlated equilibria by plain enumeration.

Nothing here comes from the package but the declarations. Utilities are Python's reading of the same formula text.
"""

import itertools
import math
import random
from dataclasses import dataclass, field
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
from scipy.optimize import linprog

from persuasion_dsl import Additive, Anonymous, Game, Receiver


class Seen(int):
    """How many act, with the sum of their attribute `x`."""


def seen(players, actions, members):
    found = Seen(sum(actions[r] for r in members))
    found.x = sum(players[r].x[actions[r]] for r in members)
    return found


@dataclass
class PlainGame:
    prior: list
    players: list
    sender: object  # a formula that is added over receivers, or values by count
    outcome: str
    profiles: dict | None = None
    margin: Fraction = 0
    at_most: Fraction | None = None
    levels: list = field(default_factory=list)

    def term(self, formula, r, types, actions, state):
        players = self.players
        names = {p.name: seen(players, actions, [at]) for at, p in enumerate(players)}
        names["others"] = seen(players, actions, [at for at in range(len(players)) if at != r])
        names |= {"x": players[r].x[actions[r]], "c": players[r].c[types[r]], "w": self.levels[state]}
        if "receiver_utility" in formula:
            names["receiver_utility"] = self.term(players[r].utility, r, types, actions, state)
        return eval(formula, names)

    def total(self, aim, types, actions, state):
        if isinstance(aim, list):
            return aim[sum(actions)]
        return sum(self.term(aim, r, types, actions, state) for r in range(len(self.players)))

    def probability(self, types, state, without=None):
        if self.profiles is not None:
            return self.profiles.get(types, 0)
        return math.prod(p.likelihood[k][state] for r, (p, k) in enumerate(zip(self.players, types)) if r != without)

    def value(self, public, information="any", aim=None):
        """The best mean of `aim`, by default the sender's utility, or None if there is no equilibrium."""
        players, states = self.players, range(len(self.prior))
        own = [list(itertools.product(range(len(p.x)), repeat=len(p.c))) for p in players]
        draws, profiles = list(itertools.product(*own)), list(itertools.product(*(range(len(p.c)) for p in players)))

        def mean(aim):
            return np.array(
                [
                    [
                        self.prior[s]
                        * sum(
                            self.probability(t, s) * self.total(aim, t, [signal[k] for signal, k in zip(d, t)], s)
                            for t in profiles
                        )
                        for s in states
                    ]
                    for d in draws
                ],
                float,
            )

        def lead(r, kind, rival, draw, state):
            player, total = players[r], 0
            weights = {t: self.probability(t, state, without=r) for t in profiles if t[r] == kind}
            for types, weight in weights.items():
                actions = [signal[k] for signal, k in zip(draw, types)]
                other = [*actions[:r], rival, *actions[r + 1 :]]
                gain = self.term(player.utility, r, types, actions, state) - self.term(
                    player.utility, r, types, other, state
                )
                total += weight * (gain - (self.margin if information == "any" else 0))
            return total * (player.belief or self.prior)[state] * player.likelihood[kind][state]

        rows, sides = [], []
        for r, player in enumerate(players):
            heard = [[d] for d in draws] if public else [[d for d in draws if d[r] == signal] for signal in own[r]]
            for group, kind, rival in itertools.product(heard, range(len(player.c)), range(len(player.x))):
                for known in [[s] for s in states] if information == "full" else [states]:
                    row = np.zeros((len(draws), len(states)))
                    for draw, state in itertools.product(group, known) if rival != group[0][r][kind] else ():
                        row[draws.index(draw), state] = -lead(r, kind, rival, draw, state)
                    rows.append(row.ravel())
                    sides.append(0)
        if self.at_most is not None and information == "any":
            rows.append(mean(self.outcome).ravel())
            sides.append(float(self.at_most))
        equations = np.kron(np.ones((1, len(draws))), np.eye(len(states)))
        same = np.kron(np.eye(len(draws)), np.diff(np.eye(len(states)), axis=0))[: None if information == "none" else 0]
        levels = np.append(np.ones(len(states)), np.zeros(len(same)))
        best = linprog(-mean(aim or self.sender).ravel(), rows, sides, np.vstack([equations, same]), levels)
        assert best.status in (0, 2)
        return -best.fun if best.status == 0 else None


def distribution(rng, size):
    weights = [rng.randint(1, 4) for _ in range(size)]
    return [Fraction(weight, sum(weights)) for weight in weights]


def random_interacting_game(seed):
    rng = random.Random(seed)
    states = rng.randint(1, 3)
    while True:
        groups = [(rng.randint(1, 3), rng.choice([2, 2, 3]), rng.choice([1, 1, 2])) for _ in range(rng.randint(1, 2))]
        if sum(count for count, _, _ in groups) > 1 and math.prod((a**k) ** count for count, a, k in groups) <= 64:
            break
    binary, listed = all(actions == 2 for _, actions, _ in groups), rng.random() < 0.2
    features = ["others.x", *(["others"] if binary else []), *(["g0_1.x"] if rng.random() < 0.3 else [])]

    def formula(*more):
        pool = ["x", "x * w", "x * c", "x * x", "x * (w > c)", *more]
        terms = [f"{rng.randint(-3, 3)} * {term}" for term in rng.sample(pool, 3)]
        return " + ".join([*terms, f"{rng.choice([-2, -1, 1, 2])} * x * {rng.choice(features)}"])

    players, receivers = [], []
    for group, (count, actions, kinds) in enumerate(groups):
        informed = not listed and rng.random() < 0.5
        columns = [distribution(rng, kinds) for _ in range(states)] if informed else [distribution(rng, kinds)] * states
        player = SimpleNamespace(
            x=sorted(rng.sample(range(-1, 4), actions)),
            c=[rng.randint(-2, 2) for _ in range(kinds)],
            likelihood=[list(row) for row in zip(*columns)],
            belief=distribution(rng, states) if rng.random() < 0.3 else None,
            utility=formula(f"x * ({rng.choice(features)} > 0)"),
        )
        players += [SimpleNamespace(**vars(player), name=f"g{group}_{copy + 1}") for copy in range(count)]
        types = {
            f"k{k}": {"c": c} | ({} if listed else {"prior": player.likelihood[k]}) for k, c in enumerate(player.c)
        }
        declared = {f"a{a}": {"x": x} for a, x in enumerate(player.x)}
        receivers.append(
            Receiver(
                f"g{group}_", count=count, actions=declared, types=types, utility=player.utility, belief=player.belief
            )
        )
    by_count = [rng.randint(-2, 3) for _ in range(len(players) + 1)]
    sender = (
        by_count
        if binary and rng.random() < 0.3
        else rng.choice([formula("receiver_utility"), "x", "receiver_utility"])
    )
    plain = PlainGame(distribution(rng, states), players, sender, formula(), levels=rng.sample(range(-2, 3), states))
    plain.margin = rng.choice([0, 0, 0, Fraction(1, 4)])
    plain.at_most = rng.choice([None, None, Fraction(rng.randint(-4, 8))])
    if listed:
        every = list(itertools.product(*(range(len(player.c)) for player in players)))
        plain.profiles = dict(zip(every, distribution(rng, len(every))))
    game = Game(
        states={f"s{s}": {"prior": p, "w": w} for s, (p, w) in enumerate(zip(plain.prior, plain.levels))},
        receivers=receivers,
        sender=Anonymous(sender) if isinstance(sender, list) else Additive(sender),
        profiles=plain.profiles and [{"types": [f"k{k}" for k in t], "prior": p} for t, p in plain.profiles.items()],
        outcomes={"extra": {"utility": plain.outcome, "at_most": plain.at_most}},
    )
    return game, plain
