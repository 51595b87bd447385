"""Misreport rows on demand and running sums, against the programs that state every row."""

import statistics
import subprocess
import sys
from pathlib import Path

from instances import one_receiver
from measuring import alone, heading, peak_megabytes, row, seconds, timed
from persuasion_dsl import frontier, load, solve

MODELS = Path(__file__).parents[1] / "models"
RUNS = 3


def censorship(qualities, costs):
    return load(MODELS / "censorship.yaml", qualities=qualities, costs=costs)


def triangle(top):
    return load(MODELS / "triangle.yaml", top=top)


def ours(build, sizes, options):
    solve(load("prosecutor"))
    solution, taken = timed(solve, build(*sizes), **options)
    assert solution.status == "optimal"
    return solution.value, taken, peak_megabytes(), solution.method


def textbook(build, sizes):
    from textbook import solve_textbook

    return solve_textbook(build(*sizes))


def corners(top, method):
    """A frontier takes no method, so the comparison takes `steps` out of the table."""
    from persuasion_dsl.formulations import choice

    if method != "steps":
        choice.TABLE = [entry for entry in choice.TABLE if entry.name != "steps"]
    found, taken = timed(frontier, triangle(top), "sender", "profit")
    return len(found.corners), taken


def compare(name, build, sizes, options, baseline):
    values, times, memories, methods = zip(*(alone(ours, build, sizes, options) for _ in range(RUNS)))
    taken, against = statistics.median(times), ["out of reach", ""]
    if baseline is not None:
        value, slow, *_ = alone(*baseline)
        assert abs(value - values[0]) < 1e-6
        against = [seconds(slow), f"{slow / taken:.2g}×"]
    row(name, methods[0], seconds(taken), f"{max(memories):.0f} MB", *against)


def main():
    reporting = {"reporting": True}
    heading("Menus", "Method", "Time", "Peak memory", "Every row (`enumerate`)", "Ratio")
    for name, build, sizes, compared in (
        ("censorship, 50 states, 25 types", censorship, (50, 25), True),
        ("censorship, 100 states, 50 types", censorship, (100, 50), True),
        ("censorship, 500 states, 100 types", censorship, (500, 100), False),
        ("random, 40 types, 3 actions, 10 states", one_receiver, (40, 3, 10, 0), True),
    ):
        in_full = (ours, build, sizes, reporting | {"method": "enumerate"})
        compare(name, build, sizes, reporting, in_full if compared else None)

    heading("Steps", "Method", "Time", "Peak memory", "Textbook LP", "Ratio")
    for top in (50, 100, 150):
        compare(f"triangle, {top} values", triangle, (top,), {}, (textbook, triangle, (top,)))

    heading("Frontier", "By `steps`", "By `lazy`", "Ratio")
    (count, quick), (same, slow) = (alone(corners, 60, method) for method in ("steps", "lazy"))
    assert count == same == 3
    row("triangle, 60 values", seconds(quick), seconds(slow), f"{slow / quick:.2g}×")

    heading("Whole process", "Time")
    command = [sys.executable, "-m", "persuasion_dsl", "solve", MODELS / "censorship.yaml", "--reporting"]
    times = [timed(subprocess.run, command, capture_output=True, check=True)[1] for _ in range(RUNS)]
    row("censorship, 100 states, 50 types, reporting", seconds(statistics.median(times)))


if __name__ == "__main__":
    main()
