"""Receivers who are alike: counting them, against the quickest method that names each one."""

import subprocess
import sys
from pathlib import Path

from measuring import alone, heading, peak_megabytes, row, seconds, timed
from persuasion_dsl import LimitError, load, solve

CROWD = Path(__file__).parents[1] / "models" / "crowd.yaml"
# voters, and whether they report their types
CASES = [(9, False), (101, False), (301, False), (9, True), (101, True), (1001, True)]


def measured(voters, reporting, method):
    solve(load("prosecutor"))
    try:
        solution, taken = timed(solve, load(CROWD, voters=voters), reporting=reporting, method=method)
    except LimitError:
        return None
    assert solution.status == "optimal"
    return solution.value, taken, peak_megabytes()


def whole_process(voters, reporting):
    command = [sys.executable, "-m", "persuasion_dsl", "solve", CROWD, "--set", f"voters={voters}"]
    return timed(subprocess.run, command + ["--reporting"] * reporting, capture_output=True, check=True)[1]


def main():
    heading("Instance", "Time", "Whole process", "Peak memory", "Without counting", "Ratio")
    for voters, reporting in CASES:
        value, taken, memory = alone(measured, voters, reporting, "symmetric")
        against = ["refused", ""]
        if named := alone(measured, voters, reporting, "segments" if reporting else "prune"):
            assert abs(named[0] - value) < 1e-8
            against = [seconds(named[1]), f"{named[1] / taken:.3g}×"]
        name = f"{voters:,} voters, {'reporting' if reporting else 'private'}"
        row(name, seconds(taken), seconds(whole_process(voters, reporting)), f"{memory:.0f} MB", *against)


if __name__ == "__main__":
    main()
