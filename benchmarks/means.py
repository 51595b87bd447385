"""Games that turn on a posterior mean, at the sizes that papers use."""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from measuring import alone, heading, row, seconds
from persuasion_dsl import load, solve

MODELS = Path(__file__).parents[1] / "models"
SHOWN = [
    ("lobbying", {"steps": 100}),
    ("lobbying", {"steps": 1000}),
    ("censorship", {"qualities": 2000, "costs": 500}),
]
CASES = [
    case
    for case in json.loads((MODELS.parent / "tests" / "literature" / "values.json").read_text())
    if case.get("large") and (case["model"], case["set"]) in SHOWN
]
REPEATS = 3


def game_of(case):
    return load(MODELS / f"{case['model']}.yaml", **case["set"])


def ours(case, method):
    solve(load("prosecutor"))
    times = []
    for _ in range(REPEATS):
        game = game_of(case)  # A new one, since a Game keeps what was worked out about it.
        started = time.process_time()
        solution = solve(game, method=method)
        times.append(time.process_time() - started)
        assert solution.status == "optimal" and abs(solution.value - case["private"]) < 1e-8
    return solution.method, statistics.median(times)


def baseline(case):
    import textbook

    textbook.time = SimpleNamespace(perf_counter=time.process_time)  # The same clock as ours.
    game = game_of(case)
    value, taken, _ = textbook.solve_textbook(game)
    assert abs(value - case["private"]) < 1e-6
    return taken


def whole_process(case):
    """The seconds of CPU time and the peak megabytes of `persuade solve --json`."""
    sets = [f"--set={name}={value}" for name, value in case["set"].items()]
    command = [sys.executable, "-m", "persuasion_dsl", "solve", MODELS / f"{case['model']}.yaml", "--json", *sets]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert abs(json.load(process.stdout)["value"] - case["private"]) < 1e-8
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    heading("Instance", "Method", "Game to solution", "Textbook LP", "Ratio", "Whole process", "Peak memory")
    for case in CASES:
        name = f"`{case['model']}`, " + " × ".join(f"{value:,} {key}" for key, value in case["set"].items())
        slow = alone(baseline, case) if case["set"] == {"steps": 100} else None
        for asked in ("auto", "walls") if slow else ("auto",):
            method, taken = alone(ours, case, asked)
            against = [seconds(slow), f"{slow / taken:,.0f}×"] if slow else ["not run", ""]
            whole = ["", ""]
            if asked == "auto":
                times, memories = zip(*(whole_process(case) for _ in range(REPEATS)))
                whole = [seconds(statistics.median(times)), f"{max(memories):.0f} MB"]
            row(name, method, seconds(taken), *against, *whole)


if __name__ == "__main__":
    main()
