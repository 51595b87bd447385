"""Weighted votes: generating coalitions, against listing them all. Times are CPU time."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from measuring import alone, heading, row, seconds
from persuasion_dsl import LimitError, load, solve

# The electoral votes of the 50 US states and the District of Columbia in 2024.
VOTES = [54, 40, 30, 28, 19, 19, 17, 16, 16, 15, 14, 13, 12, *[11] * 4, *[10] * 5, 9, 9, 8, 8, 8, 7, 7]
VOTES += [*[6] * 6, 5, 5, *[4] * 7, *[3] * 7]
SIZES = (10, 14, 51, 102)


def model(members):
    """The first members, round and round, with random doubts. The sender wants a majority of their votes."""
    votes = np.resize(VOTES, members).tolist()
    doubts = (np.random.default_rng(0).integers(40, 81, members) / 100).tolist()
    receivers = {
        f"member{place}": {
            "actions": {"no": {"votes": 0}, "yes": {"votes": own}},
            "utility": {"no": 0, "yes": f"merit - {doubt}"},
        }
        for place, (own, doubt) in enumerate(zip(votes, doubts))
    }
    states = {"sound": {"prior": 0.3, "merit": 1}, "flawed": {"prior": 0.7, "merit": 0}}
    return {"states": states, "receivers": receivers, "sender": {"joint": f"total.votes > {sum(votes) // 2}"}}


def measured(path, method):
    solve(load("prosecutor"))
    game, started = load(path), time.process_time()
    try:
        solution = solve(game, method=method)
    except LimitError:
        return None
    assert solution.status == "optimal"
    return solution.value, time.process_time() - started


def whole_command(path, *flags):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "persuasion_dsl", "solve", path, *flags], capture_output=True, check=True)
    return seconds(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)


def main():
    heading("Members", "Votes", "Generated", "All listed", "Ratio", "Whole command", "The same in public")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "vote.json"
        for members in SIZES:
            path.write_text(json.dumps(model(members)))
            value, taken = alone(measured, path, "generate")
            against = ["refused", ""]
            if listed := alone(measured, path, "enumerate"):
                assert abs(listed[0] - value) < 1e-7
                against = [seconds(listed[1]), f"{listed[1] / taken:.2g}×"]
            commands = whole_command(path), whole_command(path, "--public")
            row(members, f"{np.resize(VOTES, members).sum():,}", seconds(taken), *against, *commands)


if __name__ == "__main__":
    main()
