"""`compare` runs learners over seeds."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple, TypedDict

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.problem import Array

from ..display.tables import Part, Table
from ..language.files.text_files import check_writable
from ..language.game import Game
from ..language.observations import type_names
from ..online.learners.table import chosen_learner, learners_for
from ..online.rounds import check_rounds_and_seed
from ..online.simulation.adversaries import ADVERSARIES, type_sequence
from ..online.simulation.learning import learn
from ..policies.menus import Reports
from .cells import Cell, run_cell
from .jobs import Journal, Task, cell_key, run_cells
from .table import Experiment, Row, Value, check_cell_count, column

CURVE_POINTS = 100
COMPARE_COLUMNS = ("learner", "seed", "round", "regret", "expected_utility", "regret_upper_bound", "bound", "error")


class Curves(NamedTuple):
    """One learner's cumulative regret, at up to CURVE_POINTS rounds."""

    rounds: Array
    regrets: Array  # [seed, round]


class Comparison(Experiment):
    """A row for each learner, seed and recorded round."""

    def curves(self) -> dict[str, Curves]:
        """For each learner, the `rounds` and the `regrets` [seed, round] of the runs that did not fail."""
        by_learner: dict[str, dict[Value, list[Row]]] = {}
        for row in self.rows:
            if not row["error"]:
                by_seed = by_learner.setdefault(str(row["learner"]), {})
                by_seed.setdefault(row["seed"], []).append(row)
        curves = {}
        for name, by_seed in by_learner.items():
            runs = list(by_seed.values())
            curves[name] = Curves(column(runs[0], "round"), np.array([column(run, "regret") for run in runs]))
        return curves

    def parts(self) -> list[Part]:
        summary = []
        for name, curves in self.curves().items():
            last = curves.regrets[:, -1]
            bound = max(row["bound"] or 0.0 for row in self.rows if row["learner"] == name)
            summary.append([name, len(last), last.mean(), last.min(), last.max(), bound])
        header = ["learner", "seeds", "mean", "lowest", "highest", "bound"]
        parts: list[Part] = [self.title, Table("Regret after the last round", header, summary)]
        if any(row["regret_upper_bound"] is not None for row in self.rows):
            parts.append("Some of these are lower bounds; the column regret_upper_bound has the other end.")
        parts += [f"{row['learner']}, seed {row['seed']}: {row['error']}" for row in self.failures]
        return parts


class _Settings(TypedDict):
    """The arguments of `learn` for one cell."""

    feedback: str
    learner: str
    rounds: int | None
    types: str | os.PathLike[str] | Iterable[Reports]
    seed: int
    solver: str | None


def _learn_cell(game: Game, settings: _Settings) -> list[Row]:
    run = learn(game, **settings)
    totals = run.expected_by_round.cumsum()
    spaced = np.unique(np.linspace(0, run.rounds, CURVE_POINTS + 1).round()).astype(int)
    rows: list[Row] = [
        {"round": now, "regret": float(run.regret_by_round[now - 1]), "expected_utility": float(totals[now - 1])}
        for now in spaced[spaced > 0].tolist()
    ]
    rows[-1] |= {"bound": run.bound, "regret_upper_bound": run.regret if run.regret_bounds else None}
    return rows


def compare(
    game: Game,
    feedback: str,
    learners: Sequence[str] | None = None,
    *,
    seeds: int | Iterable[int] = 5,
    rounds: int | None = None,
    types: str | os.PathLike[str] | Iterable[Reports] = "prior",
    solver: str | None = None,
    output: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Run each learner on each seed. For one seed, all face the same types and states.

    Args:
        game: The game that is played in every round.
        feedback: What the sender sees after a round: "full", "partial" or "reporting".
        learners: Their names; by default all that fit the game and the feedback.
        seeds: The seeds, or a count N for the seeds 0 to N - 1.
        rounds: By default 1000, or as many as there are profiles in `types`.
        types: "prior", "switching" or "cyclic"; a CSV file; or a type profile for each round.
        solver: The back end.
        output: A CSV file for the table. With it, an interrupted job resumes where it stopped.
        executor: Where the cells run, such as a Dask cluster's executor. By default, in local processes.
        workers: How many local processes; by default one per core.
        progress: Called after each cell, with the number done and the number in all.

    Returns:
        A Comparison, with `rows`, `failures`, `curves` and `save`. `plot` draws it.

    Example:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> from persuasion_dsl import compare, load
        >>> with ThreadPoolExecutor(1) as threads:
        ...     result = compare(load("shoppers"), "full", ["ogd"], seeds=2, rounds=10, executor=threads)
        >>> result.curves()["ogd"].regrets.shape
        (2, 10)
    """
    wanted = learners or learners_for(game, feedback)
    names = list(dict.fromkeys(chosen_learner(game, feedback, name) for name in wanted))
    chosen = range(seeds) if isinstance(seeds, int) else list(dict.fromkeys(seeds))
    check_cell_count(len(names) * len(chosen))
    check_rounds_and_seed(rounds, min(chosen))
    Solver.within(None, solver, None)
    check_writable(output)
    if not (isinstance(types, str) and types in ADVERSARIES):  # A worker may not see the file, or share an iterator.
        types = [type_names(game, row) for row in type_sequence(game, types, rounds, 0)]

    blanks: dict[str, Row] = {}  # by the cell's key
    tasks: dict[str, Task] = {}
    for name, seed in itertools.product(names, map(int, chosen)):
        settings = _Settings(feedback=feedback, learner=name, rounds=rounds, types=types, seed=seed, solver=solver)
        key = cell_key(game.fingerprint, settings)
        blanks[key] = {**dict.fromkeys(COMPARE_COLUMNS), "learner": name, "seed": seed}
        tasks[key] = (run_cell, Cell(_learn_cell, game, settings))

    journal = Journal[list[Row]](output)
    errors = run_cells(tasks, journal, executor, workers, progress)
    rows = [
        blank | row | {"error": errors.get(key, "")}
        for key, blank in blanks.items()
        for row in journal.cells.get(key, [{}])  # A failed run gets one row, for its error.
    ]
    result = Comparison(game.title, rows)
    result._finish(output, journal)
    return result
