"""Regret under partial feedback that comes late, beside batches with the same mean delay and beside silence."""

from collections import deque

import numpy as np

from measuring import heading, row
from persuasion_dsl import learner, load, solve
from persuasion_dsl.language.game import reweighted

ROUNDS, DELAY, SEEDS = 2_000, 200, 4
GAME = load("subscribers")
(READER,) = GAME.receivers


def replay(name, seed, delay=0, batch=1):
    """The regret on one seeded log, when each round is observed `delay` rounds late, or at the end of its batch."""
    rng = np.random.default_rng([seed, 11])
    types = rng.choice(3, ROUNDS, p=np.array(READER.prior, float))
    states = rng.choice(GAME.states, ROUNDS, p=np.array(GAME.prior, float))
    sender, waiting, earned = learner(GAME, "partial", name, horizon=ROUNDS, seed=seed), deque(), 0.0
    for now, (type_, state) in enumerate(zip(types.tolist(), states.tolist())):
        if now % batch == 0:
            scheme = sender.propose()
        signals = scheme.draw(state)
        earned += scheme.scaled_value((type_,))
        waiting.append((state, signals, signals[READER.name][READER.types[type_]]))
        if batch > 1 and len(waiting) == batch:
            sender.observe_many(waiting)
            waiting.clear()
        elif batch == 1 and len(waiting) > delay:
            sender.observe(*waiting.popleft())
    counts = {(type_,): int(count) for type_, count in enumerate(np.bincount(types))}
    return ROUNDS * solve(reweighted(GAME, counts)).value - earned


def main():
    timings = {
        "at once": {},
        f"{DELAY} rounds late": {"delay": DELAY},
        f"batches of {2 * DELAY}": {"batch": 2 * DELAY},  # the same mean delay
    }
    heading(f"Regret in {ROUNDS:,} rounds", *timings)
    for name in ("action-hedge", "thompson", "exp2", "scrible", "silence"):
        regrets = ([replay(name, seed, **timing) for seed in range(SEEDS)] for timing in timings.values())
        row(f"`{name}`", *(f"{np.mean(own):.0f}" for own in regrets))
