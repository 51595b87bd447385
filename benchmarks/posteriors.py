"""Any formula of the posterior, beside an LP on a grid of posteriors. Times are CPU time."""

import itertools
import time

import numpy as np
from scipy.optimize import linprog

from measuring import heading, row, seconds
from persuasion_dsl import Game, Posterior, solve
from persuasion_dsl.language.game import posterior_payoff
from persuasion_dsl.language.posteriors import Posteriors

STEPS = {2: 10_000, 3: 200, 10: 8}  # 10,000 to 25,000 posteriors
CASES = [
    (2, "P(s0) * (P(s0) - 0.7)^2"),
    (3, "P(s0) * P(s1) > 0.2"),
    (3, "exp(-1e10 * ((P(s0) - 0.3123)^2 + (P(s1) - 0.2719)^2))"),
    (10, "mean(x) * mean(y)"),
    (30, "mean(x) * mean(y)"),
    (10, "mean(x) * mean(y) * mean(z)"),
]


def build(count, formula):
    draws = np.random.default_rng(1).random((count, 3)).round(3).tolist()
    states = {
        f"s{at}": {"prior": f"1/{count}", **{name: own for name, own in zip("xyz", drawn) if f"({name})" in formula}}
        for at, drawn in enumerate(draws)
    }
    return Game(states=states, sender=Posterior(formula))


def on_grid(game):
    count, started = len(game.states), time.process_time()
    cuts = np.array(list(itertools.combinations_with_replacement(range(STEPS[count] + 1), count - 1)))
    points = np.diff(cuts, prepend=0, append=STEPS[count]) / STEPS[count]
    values = posterior_payoff(game).values(Posteriors.of(points))
    value = -linprog(-values, A_eq=points.T, b_eq=np.array(game.prior, float), options={"presolve": False}).fun
    return value, time.process_time() - started


def main():
    solve(build(4, "mean(x) * mean(y)"))
    heading("Formula", "States", "Status", "Time", "Grid", "Grid falls short by")
    for count, formula in CASES:
        game, started = build(count, formula), time.process_time()
        solution = solve(game, method="posteriors")
        taken, beside = time.process_time() - started, ("", "")
        if count in STEPS:
            value, slow = on_grid(game)
            beside = seconds(slow), f"{solution.value - value:.1g}"
        row(f"`{formula}`", count, solution.status, seconds(taken), *beside)


if __name__ == "__main__":
    main()
