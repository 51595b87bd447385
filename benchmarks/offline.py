"""From a Game to a checked solution, against the textbook LP."""

import itertools
import statistics
import subprocess
import sys
from functools import partial

from instances import anonymous, network, one_receiver
from measuring import alone, heading, peak_megabytes, row, seconds, timed
from persuasion_dsl import load, solve

QUOTA = "count >= 0.8 * n"
# name -> the game for a seed, the arguments of solve, and whether the textbook LP is within reach
CASES = {
    "9 types, 3 actions, 3 states": (partial(one_receiver, 9, 3, 3), {}, True),
    "50 actions, 200 states": (partial(one_receiver, 1, 50, 200), {}, True),
    "16 receivers, quota, 3 states": (partial(anonymous, 16, QUOTA), {}, True),
    "6 types, 3 actions, 20 states": (partial(one_receiver, 6, 3, 20), {}, True),
    "20 types, 4 actions, 3 states": (partial(one_receiver, 20, 4, 3), {}, False),
    "1,000 receivers, quota": (partial(anonymous, 1000, QUOTA), {}, False),
    "network, 200 receivers, 600 edges, 3 types, reporting": (
        partial(network, 200, 600, 3),
        {"reporting": True},
        False,
    ),
}
INSTANCES = 3


def ours(name, seed):
    build, options, _ = CASES[name]
    solve(load("prosecutor"))
    solution, taken = timed(solve, build(seed=seed), **options)
    assert solution.status == "optimal"
    matters = solution.value > max(solution.no_information, solution.full_disclosure) + 1e-6
    return solution.value, taken, peak_megabytes(), solution.method, matters


def baseline(name, seed):
    from textbook import solve_textbook

    return solve_textbook(CASES[name][0](seed=seed))


def main():
    heading("Instance", "Method", "Time", "Peak memory", "Textbook LP", "Ratio (lowest)")
    for name, (_, _, compared) in CASES.items():
        runs = ((seed, alone(ours, name, seed)) for seed in itertools.count())
        kept = dict(itertools.islice(((seed, run) for seed, run in runs if run[-1]), INSTANCES))
        values, times, memories, methods, _ = zip(*kept.values())
        against = ["out of reach", ""]
        if compared:
            theirs, slow, _ = zip(*(alone(baseline, name, seed) for seed in kept))
            assert all(abs(a - b) < 1e-6 for a, b in zip(values, theirs))
            ratios = [b / a for a, b in zip(times, slow)]
            against = [seconds(statistics.median(slow)), f"{statistics.median(ratios):.3g}× ({min(ratios):.3g}×)"]
        row(name, methods[0], seconds(statistics.median(times)), f"{max(memories):.0f} MB", *against)

    def whole_process(*arguments):
        return statistics.median(
            timed(subprocess.run, [sys.executable, *arguments], capture_output=True, check=True)[1] for _ in range(7)
        )

    heading("Whole process", "Time", "Over importing pyomo.environ")
    reference = whole_process("-c", "import pyomo.environ")
    for command in ("solve prosecutor", "--help"):
        taken = whole_process("-m", "persuasion_dsl", *command.split())
        row(f"`persuade {command}`", seconds(taken), f"{taken / reference:.2f}×")
