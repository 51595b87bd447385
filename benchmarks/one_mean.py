"""Formulas of one posterior mean, beside the same models with a grid of actions or types in place of the formula."""

import json
import os
import subprocess
import sys

from measuring import heading, row, seconds

# The model with a formula, its settings, and what its twin on a grid needs besides, if that is small enough to run.
CASES = [
    ("censorship", {"qualities": 1_000}, {"costs": 500}),
    ("censorship", {"qualities": 10_000}, None),
    ("lobbying", {"steps": 1_000}, {}),
    ("lobbying", {"steps": 10_000, "alignment": 0.7}, None),
]


def whole_process(model, settings):
    """The value, the seconds of CPU time and the peak megabytes of `persuade solve --json`."""
    sets = [f"--set={name}={value}" for name, value in settings.items()]
    command = [sys.executable, "-m", "persuasion_dsl", "solve", model, "--json", *sets]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert result["status"] == "optimal"
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return result["value"], usage.ru_utime + usage.ru_stime, megabytes


def main():
    heading("Instance", "Formula", "Memory", "Grid", "Ratio", "Grid's error")
    for model, settings, more in CASES:
        value, taken, megabytes = whole_process(f"smooth_{model}", settings)
        against = ["not run", "", ""]
        if more is not None:
            rough, slow, _ = whole_process(model, settings | more)
            against = [seconds(slow), f"{slow / taken:.1f}×", f"{abs(rough - value):.1g}"]
        name = ", ".join([f"`smooth_{model}`", *(f"{key} {size:,}" for key, size in settings.items())])
        row(name, seconds(taken), f"{megabytes:,.0f} MB", *against)


if __name__ == "__main__":
    main()
