"""Receivers who affect each other: against listing every profile of their actions, and against an LP by hand."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import by_hand
from measuring import alone, heading, peak_megabytes, row, seconds, timed
from persuasion_dsl import LimitError, load, solve

CASES = [
    ("two_firms", "firms", 12),
    ("two_firms", "firms", 1000),
    ("congestion", "drivers", 12),
    ("congestion", "drivers", 1000),
    ("cournot", "steps", 40),
]
GAMES = Path(__file__).parent / "games"
LARGE = [
    (by_hand.common_value, 50, [GAMES / "common_value.yaml"], ["values", "bids"]),
    (by_hand.first_price, 20, ["first_price", "--observed"], ["values", "bids"]),
    (by_hand.entry, 50, [GAMES / "entry.yaml"], ["profits"]),
]


def whole_command(*arguments):
    """The value that `persuade solve` prints, with its CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "persuasion_dsl", "solve", *arguments, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert result["status"] == "optimal"
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return result["value"], usage.ru_utime + usage.ru_stime, megabytes


def written_by_hand(program, size):
    started = time.process_time()
    return program(size), time.process_time() - started


def against_hand():
    start_up = whole_command("prosecutor")[1]
    heading("Instance", "Value", "Whole command", "Peak memory", "By hand", f"Ratio, less {seconds(start_up)} to start")
    for program, size, arguments, parameters in LARGE:
        settings = [word for name in parameters for word in ("--set", f"{name}={size}")]
        value, taken, memory = whole_command(*arguments, *settings)
        expected, needed = alone(written_by_hand, program, size)
        assert abs(value - expected) < 1e-7
        name = " ".join([program.__name__, *arguments[1:]])
        cells = seconds(taken), f"{memory:.0f} MB", seconds(needed), f"{(taken - start_up) / needed:.2g}×"
        row(f"`{name}`, {' × '.join([str(size)] * len(parameters))}", f"{value:.6g}", *cells)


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
    against_hand()


if __name__ == "__main__":
    main()
