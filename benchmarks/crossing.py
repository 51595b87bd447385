"""Every bundled model, with every command and kind of signals: how it ends, and the slowest answer."""

import csv
import os
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from pathlib import Path

import persuasion_dsl
from measuring import heading, row, seconds, timed
from persuasion_dsl import load
from persuasion_dsl.cli import experiments
from persuasion_dsl.cli.main import main as persuade
from persuasion_dsl.language.model_files import catalogue

MODES = {"private": [], "public": ["--public"], "reporting": ["--reporting"]}
FEEDBACKS = ("full", "partial", "reporting")
PATIENCE = 75  # seconds
SHOWN = 3  # The slowest commands have a row each, and the others share one.


def commands(name, folder, settings=(), time_limit=10):
    """Each command's name and arguments, in an order that lets `verify` read what `solve` wrote."""
    game, model = load(name, **dict(settings)), [name, *(f"--set={key}={value}" for key, value in settings)]
    limit, experiment = f"--time-limit={time_limit}", folder / "experiment.csv"
    with experiment.open("w", newline="") as file:
        halves = [[state, place % 2, 1 - place % 2] for place, state in enumerate(game.states)]
        csv.writer(file).writerows([["state", "odd", "even"], *halves])
    yield "evaluate", ["evaluate", *model, experiment, limit]
    with (log := folder / "log.csv").open("w", newline="") as file:
        rounds = [["even", *(player.actions[place] for player in game.receivers)] for place in (0, 0, -1)]
        csv.writer(file).writerows([["message", *(player.name for player in game.receivers)], *rounds])
    yield "estimate", ["estimate", *model, log, "--experiment", experiment]
    for mode, flags in MODES.items():
        result = folder / f"{mode}.json"
        yield "solve", ["solve", *model, *flags, limit, "-o", result, "--plot", folder / "solution.svg"]
        if result.exists():
            yield "verify", ["verify", *model, result]
        yield "solve --exact", ["solve", *model, *flags, limit, "--exact"]
        yield "audit", ["audit", *model, *flags]
        axes = ["sender", next(iter(game.outcomes), "sender")]
        yield "frontier", ["frontier", *model, *axes, *flags, limit, "--max-corners=6"]
        yield "solvers", ["solvers", *model, *flags, limit]
        for parameter in [key for key in game.parameters if key not in dict(settings)][:1]:
            grid = f"--vary={parameter}={game.parameters[parameter]}"
            yield "sweep", ["sweep", *model, grid, *flags, limit, "--workers=1"]
    for parameter in [key for key in game.parameters if key not in dict(settings)][:1]:
        value = game.parameters[parameter]
        yield "derive", ["derive", *model, f"{parameter}={value}:{value + Fraction(1, 100)}", limit]
    for feedback in FEEDBACKS:
        options = [f"--feedback={feedback}", "--rounds=4"]
        yield "learn", ["learn", *model, *options, f"--hindsight-seconds={time_limit}"]
        yield "compare", ["compare", *model, *options, "--learner=silence", "--seeds=1", "--workers=1"]


def _command(arguments, printed):
    with open(printed, "w") as file, open(os.devnull, "w") as nowhere:
        os.dup2(file.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
    sys.argv = ["persuade", *map(str, arguments)]
    persuade()


def _run(arguments, printed):
    """In a fork of this process, so that start-up, which has a table of its own, is not timed."""
    process = get_context("fork").Process(target=_command, args=(arguments, printed))
    process.start()
    process.join(PATIENCE)
    process.kill()
    process.join()
    refused = process.exitcode == 2 and not printed.read_text()
    return "answered" if process.exitcode == 0 else "refused" if refused else "failed"


def main(*names):
    for public in persuasion_dsl.__all__:
        getattr(persuasion_dsl, public)
    experiments._executor = lambda scheduler: ThreadPoolExecutor(1)  # A worker process would be mostly start-up too.
    runs = defaultdict(list)
    for name in names or catalogue():
        with tempfile.TemporaryDirectory() as folder:
            for command, arguments in commands(name, Path(folder)):
                ending, taken = timed(_run, arguments, Path(folder) / "printed")
                mode = next((own for own in arguments[2:] if str(own).endswith(("public", "reporting"))), "")
                runs[command].append((taken, ending, f"{name} {mode}".strip()))
                if ending == "failed" or taken > 5:
                    print(f"{ending} in {seconds(taken)}:", *arguments, file=sys.stderr)
    heading("Command", "Answered", "Refused", "Failed", "Slowest answer")
    ranked = sorted(runs, key=lambda command: max(runs[command]), reverse=True)
    rows = {f"`{command}`": runs[command] for command in ranked[:SHOWN]}
    rows[f"the other {len(ranked) - SHOWN}"] = [run for command in ranked[SHOWN:] for run in runs[command]]
    for label, own in rows.items():
        by_ending = [[run for run in own if run[1] == ending] for ending in ("answered", "refused", "failed")]
        slowest = max(by_ending[0], default=None)
        row(label, *map(len, by_ending), f"{seconds(slowest[0])}, `{slowest[2]}`" if slowest else "")


if __name__ == "__main__":
    main(*sys.argv[1:])
