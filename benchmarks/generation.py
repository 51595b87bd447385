"""Generated signals: how soon the scheme is good, and how soon it is proved. Times are CPU time."""

import time
from functools import partial

from instances import one_receiver, voters
from measuring import alone, heading, peak_megabytes, row, seconds
from persuasion_dsl import Anonymous, load, solve

SEEDS = range(3)
PROVED = [(8, 3, 10), (12, 3, 10), (30, 2, 6)]
AGAINST_TEXTBOOK = (6, 3, 20)
MAJORITY = partial(voters, 101, 1, Anonymous("count > n / 2"), 6)


def ours(build, seed, options):
    solve(load("prosecutor"))
    game, started = build(seed=seed), time.process_time()
    solution = solve(game, **options)
    assert solution.method == "generate"
    numbers = (solution.value, solution.upper_bound, max(solution.no_information, solution.full_disclosure))
    return *numbers, solution.status, time.process_time() - started, peak_megabytes()


def textbook(build, seed):
    """It reports the wall time of the quicker of two algorithms, so take the same share of the CPU time."""
    from textbook import solve_textbook

    game, cpu, facet = build(seed=seed), time.process_time(), time.perf_counter()
    value, taken, _ = solve_textbook(game)
    return value, taken * (time.process_time() - cpu) / (time.perf_counter() - facet)


def main():
    heading("Types × actions × states", "Seed", "Short of the optimum after 1 s", "Proved in", "Peak memory")
    for shape in PROVED:
        for seed in SEEDS:
            build = partial(one_receiver, *shape)
            early, *_ = alone(ours, build, seed, {"time_limit": 1})
            best, _, _, status, taken, memory = alone(ours, build, seed, {"time_limit": 300})
            assert status == "optimal"
            short = f"{max(0, 1 - early / best):.2%}"
            row(" × ".join(map(str, shape)), seed, short, seconds(taken), f"{memory:.0f} MB")

    heading("6 types, 3 actions, 20 states: seed", "Time", "Textbook LP", "Ratio")
    for seed in SEEDS:
        build = partial(one_receiver, *AGAINST_TEXTBOOK)
        value, _, _, status, taken, _ = alone(ours, build, seed, {})
        theirs, slow = alone(textbook, build, seed)
        assert status == "optimal" and abs(value - theirs) < 1e-6
        row(seed, seconds(taken), seconds(slow), f"{slow / taken:.2g}×")

    heading("101 voters, 6 states, public, 5 s: seed", "Better baseline", "Value", "Bound", "Peak memory")
    for seed in SEEDS:
        value, bound, baseline, _, _, memory = alone(ours, MAJORITY, seed, {"public": True, "time_limit": 5})
        row(seed, f"{baseline:.3f}", f"{value:.3f}", f"{bound:.3f}", f"{memory:.0f} MB")


if __name__ == "__main__":
    main()
