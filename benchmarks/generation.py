"""Generated signals: how soon the scheme is good, and how soon it is proved. Times are CPU time."""

import time
from functools import partial

from instances import one_receiver, voters
from measuring import alone, heading, peak_megabytes, row, seconds
from persuasion_dsl import Anonymous, load, solve

SEEDS = range(3)
PROVED = [(8, 3, 10), (12, 3, 10), (30, 2, 6)]
MAJORITY = partial(voters, 101, 1, Anonymous("count > n / 2"), 6)


def ours(build, seed, options):
    solve(load("prosecutor"))
    game, started = build(seed=seed), time.process_time()
    solution = solve(game, **options)
    assert solution.method == "generate"
    numbers = (solution.value, solution.upper_bound, max(solution.no_information, solution.full_disclosure))
    return *numbers, solution.status, time.process_time() - started, peak_megabytes()


def spread(values, shown):
    return " to ".join(dict.fromkeys([shown(min(values)), shown(max(values))]))


def main():
    heading("Types × actions × states", "Short of the optimum with `--time-limit 1`", "Proved in", "Peak memory")
    for shape in PROVED:
        build, runs = partial(one_receiver, *shape), []
        for seed in SEEDS:
            early, *_ = alone(ours, build, seed, {"time_limit": 1})
            best, _, _, status, taken, memory = alone(ours, build, seed, {"time_limit": 300})
            assert status == "optimal"
            runs.append((max(0, 1 - early / best), taken, memory))
        short, times, memories = zip(*runs)
        cells = spread(short, "{:.2%}".format), spread(times, seconds), f"{max(memories):.0f} MB"
        row(" × ".join(map(str, shape)), *cells)

    for seed in SEEDS:  # These are quoted in a sentence, not a table.
        value, bound, baseline, *_ = alone(ours, MAJORITY, seed, {"public": True, "time_limit": 5})
        print(f"\n101 voters in public for 5 s: value {value:.3f}, bound {bound:.3f}, better baseline {baseline:.3f}")


if __name__ == "__main__":
    main()
