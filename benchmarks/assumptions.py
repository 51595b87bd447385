"""Other assumptions: each whole command beside the plain solve of the same game, in CPU seconds."""

import json
import tempfile
from pathlib import Path

import numpy as np

from equilibria import whole_command
from measuring import heading, row, seconds


def market(folder, types, size):
    """A model file: a buyer with random utilities for each type, and a sender who wants only the payments."""
    rng, names = np.random.default_rng(0), [f"x{place}" for place in range(size)]
    buyer = {
        "actions": names,
        "types": {f"k{k}": {"utility": rng.integers(0, 100, (size, size)).tolist()} for k in range(types)},
    }
    path = Path(folder, f"market{size}.json")
    path.write_text(json.dumps({"states": names, "receivers": {"buyer": buyer}, "sender": {"utility": 0}}))
    return path


def adviser(folder, kind):
    """A model file with 20 actions and 50 states, and a sender who ranks the actions at random."""
    rng, actions = np.random.default_rng(0), [f"a{place}" for place in range(20)]
    loss = np.subtract.outer(np.arange(20) * 49, np.arange(50) * 19) ** 2
    utility = -loss if kind == "quadratic loss" else rng.integers(0, 100, loss.shape)
    model = {
        "states": [f"x{place}" for place in range(50)],
        "receivers": {"client": {"actions": actions, "utility": utility.tolist()}},
        "sender": {"utility": dict(zip(actions, rng.permutation(20).tolist()))},
    }
    path = Path(folder, f"{kind}.json")
    path.write_text(json.dumps(model))
    return path


def cases(folder):
    """Each case's name, model and flags."""
    for grades in range(2, 6):
        yield "`censorship`", ["censorship"], ["--signals", str(grades)]
    for radius in ("0.05", "0.2", "1"):
        yield "`censorship`", ["censorship"], ["--ambiguity", radius]
    yield "`censorship`", ["censorship"], ["--regret"]
    for size in (2, 5):
        yield f"30 types, {size} states and actions", [market(folder, 30, size)], ["--prices"]
    for kind in ("quadratic loss", "random utilities"):
        yield f"20 actions, 50 states, {kind}", [adviser(folder, kind)], ["--credibility", "0.8"]


def main():
    heading("Instance", "Flags", "Value", "Whole command", "Plain solve", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        for name, model, flags in cases(folder):
            value, taken, _ = whole_command(*model, *flags)
            plain = whole_command(*model, *(["--reporting"] if "--prices" in flags else []))[1]
            row(name, f"`{' '.join(flags)}`", f"{value:.6g}", seconds(taken), seconds(plain), f"{taken / plain:.2g}×")


if __name__ == "__main__":
    main()
