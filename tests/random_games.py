"""Small random games, declared twice: through the package, and as plain tables for brute force.

Utilities are small integers and priors may be 0, so ties and degenerate cases are the rule.
"""

import itertools
import random
from fractions import Fraction

from brute_force import Plain, independent
from persuasion_dsl import Additive, Anonymous, Game, Network, Receiver, Supermodular, Table

KINDS = ["additive", "anonymous", "network", "congested", "polynomial", "function", "table"]


def distribution(rng, size, zeros=True):
    weights = [rng.randint(0 if zeros else 1, 4) for _ in range(size)]
    weights[rng.randrange(size)] += 1
    return [Fraction(weight, sum(weights)) for weight in weights]


def random_sender(rng, kind, names, sizes, states):
    def row(low=-2, high=3):
        return [rng.randint(low, high) for _ in range(states)]

    if kind == "additive":
        table = [row() for _ in range(max(sizes))]
        return Additive({f"a{a}": own for a, own in enumerate(table)}), lambda acts, s: sum(table[a][s] for a in acts)
    if kind == "table":
        rows = {acts: row() for acts in itertools.product(*map(range, sizes)) if rng.random() < 0.8}
        declared = Table({tuple(f"a{a}" for a in acts): own for acts, own in rows.items()}, default=1)
        return declared, lambda acts, s: rows.get(tuple(acts), [1] * states)[s]
    if kind == "anonymous":
        shape = sorted if rng.random() < 0.4 else list
        steps = [shape(rng.randint(-2, 4) for _ in range(len(names) + 1)) for _ in range(states)]
        return Anonymous({f"s{s}": own for s, own in enumerate(steps)}), lambda acts, s: steps[s][sum(acts)]
    nodes = [row(rng.choice([-2, 0])) for _ in names]
    if kind == "function":
        weights = [rng.randint(0, 2) for _ in names]

        def value(acts, s):
            return max(0, sum(w * a for w, a in zip(weights, acts)) - 1) + sum(n[s] * a for n, a in zip(nodes, acts))

        return Supermodular(lambda acting, state: value([name in acting for name in names], int(state[1:]))), value
    degrees = (2, 3) if kind == "polynomial" else (2,)
    groups = [group for size in degrees for group in itertools.combinations(range(len(names)), size)]
    terms = {group: row(-2 if kind == "congested" else 0) for group in groups if rng.random() < 0.7}
    if kind == "polynomial":
        terms |= {(r,): own for r, own in enumerate(nodes)}
        texts = [
            " + ".join(f"{own[s]} * " + "*".join(names[r] for r in g) for g, own in terms.items())
            for s in range(states)
        ]
        declared = Supermodular({f"s{s}": text for s, text in enumerate(texts)})
    else:
        declared = Network([[names[a], names[b], own] for (a, b), own in terms.items()], dict(zip(names, nodes)))
        terms |= {(r,): own for r, own in enumerate(nodes)}
    return declared, lambda acts, s: sum(own[s] for group, own in terms.items() if all(acts[r] for r in group))


def random_game(seed, kind=None, receivers=None, types=None, states=None, most_signals=150):
    rng = random.Random(seed)
    kind, states = kind or rng.choice(KINDS), states or rng.randint(1, 4)
    count = receivers or rng.choice([1, 2, 2, 3])
    while True:
        sizes = [rng.randint(1, 3) if kind in ("additive", "table") else 2 for _ in range(count)]
        kinds = [types or rng.randint(1, 3) for _ in range(count)]
        signals = 1
        for size, own in zip(sizes, kinds):
            signals *= size**own
        if signals <= most_signals or types:
            break
    prior, names = distribution(rng, states, zeros=rng.random() < 0.3), [f"r{r}" for r in range(count)]
    utility = [
        [[[rng.randint(-2, 2) for _ in range(states)] for _ in range(size)] for _ in range(own)]
        for size, own in zip(sizes, kinds)
    ]
    priors = [distribution(rng, own) for own in kinds]
    profiles, listed = independent(priors), None
    if rng.random() < 0.3:
        chosen = rng.sample(sorted(profiles), min(3, len(profiles)))
        profiles = dict(zip(chosen, distribution(rng, len(chosen))))
        listed = [{"prior": weight, "types": [f"k{k}" for k in row]} for row, weight in profiles.items()]
    declared = [
        Receiver(
            name,
            actions=[f"a{a}" for a in range(size)],
            types={
                f"k{k}": {"utility": u} | ({} if listed else {"prior": p})
                for k, (u, p) in enumerate(zip(own, probabilities))
            },
        )
        for name, size, own, probabilities in zip(names, sizes, utility, priors)
    ]
    sender, function = random_sender(rng, kind, names, sizes, states)
    game = Game(states={f"s{s}": p for s, p in enumerate(prior)}, receivers=declared, sender=sender, profiles=listed)
    return game, Plain(prior, utility, profiles, function)
