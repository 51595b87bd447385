"""A cost or a cap on information, beside a grid of posteriors where one can be listed."""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import linprog
from scipy.special import rel_entr

from measuring import heading, row, seconds
from persuasion_dsl import load, solve

CHARGES = [(0.001, None), (0.01, None), (0.1, None), (1, None), (0, 0.01), (0, 0.5)]  # (cost, cap)
GRID_STEPS = 300


def utilities(kind, size):
    """The receiver's and the sender's, as [action, state]."""
    if kind == "random":
        return np.random.default_rng(0).integers(0, 1000, (2, size, size)) / 1000
    misses = np.subtract.outer(np.arange(size), np.arange(size)) / size
    return np.round(-(misses**2), 12), np.round(-((misses - 0.1) ** 2), 12)


def write(path, tables, cost, cap):
    size = len(tables[0])
    receiver, sender = ({f"a{action}": own for action, own in enumerate(table.tolist())} for table in tables)
    model = {
        "states": {f"s{state}": f"1/{size}" for state in range(size)},
        "receivers": {"r": {"actions": list(receiver), "utility": receiver}},
        "sender": {"utility": sender, "posterior": f"-{cost} * information"},
        "outcomes": {"learned": {"posterior": "information"} | ({} if cap is None else {"at_most": cap})},
    }
    path.write_text(json.dumps(model))


def ours(path):
    game, started = load(path), time.process_time()
    solution = solve(game)
    assert solution.status == "optimal"
    return solution.value, time.process_time() - started


def whole_process(path):
    with subprocess.Popen(
        [sys.executable, "-m", "persuasion_dsl", "solve", path], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert b"Method information" in process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime


def on_a_grid(tables, cost, cap):
    """The best mixture of the posteriors of three states whose probabilities are multiples of a step."""
    started, prior = time.process_time(), np.full(3, 1 / 3)
    low, high = np.triu_indices(GRID_STEPS + 1)
    posteriors = np.stack([low, high - low, GRID_STEPS - high], axis=1) / GRID_STEPS
    gains, paid = (posteriors @ table.T for table in tables)
    entropies = rel_entr(posteriors, prior).sum(axis=1)
    values = np.where(gains >= gains.max(axis=1, keepdims=True) - 1e-12, paid, -np.inf).max(axis=1) - cost * entropies
    capped = (None, None) if cap is None else ([entropies], [cap])
    return -linprog(-values, *capped, posteriors.T, prior).fun, time.process_time() - started


def main():
    solve(load("costly"))
    heading("Game", "Solve", "Command", "Grid", "Grid's loss")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "game.json"
        for size, kind in [(3, "quadratic"), *itertools.product((20, 50), ("quadratic", "random"))]:
            tables, runs = utilities(kind, size), []
            for charges in CHARGES:
                write(path, tables, *charges)
                value, taken = ours(path)
                gridded, slow = on_a_grid(tables, *charges) if size == 3 else (value, 0)
                runs.append((taken, whole_process(path), slow, value - gridded))
            taken, whole, slow, loss = np.max(runs, axis=0)
            grid = (seconds(slow), f"{loss:.0e}") if size == 3 else ("too large", "")
            row(f"{size} × {size}, {kind}", seconds(taken), seconds(whole), *grid)
