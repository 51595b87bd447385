"""Receivers who affect each other: counting them, against listing every profile of their actions."""

import subprocess
import sys

from measuring import alone, heading, peak_megabytes, row, seconds, timed
from persuasion_dsl import LimitError, load, solve

CASES = [
    ("two_firms", "firms", 12),
    ("two_firms", "firms", 1000),
    ("congestion", "drivers", 12),
    ("congestion", "drivers", 1000),
    ("cournot", "steps", 40),
]


def measured(model, parameters, method):
    solve(load("prosecutor"))
    try:
        solution, taken = timed(solve, load(model, **parameters), method=method)
    except LimitError:
        return None
    assert solution.status == "optimal"
    return solution.method, solution.value, taken, peak_megabytes()


def main():
    heading("Instance", "Method", "Time", "Whole process", "Peak memory", "Every profile (`enumerate`)", "Ratio")
    for model, parameter, size in CASES:
        method, value, taken, memory = alone(measured, model, {parameter: size}, "auto")
        against = ["refused", ""]
        if listed := alone(measured, model, {parameter: size}, "enumerate"):
            assert abs(listed[1] - value) < 1e-7
            against = [seconds(listed[2]), f"{listed[2] / taken:.3g}×"]
        command = [sys.executable, "-m", "persuasion_dsl", "solve", model, "--set", f"{parameter}={size}"]
        whole = timed(subprocess.run, command, capture_output=True, check=True)[1]
        row(f"`{model}`, {size:,} {parameter}", method, seconds(taken), seconds(whole), f"{memory:.0f} MB", *against)


if __name__ == "__main__":
    main()
