"""`sweep` solves a model over a grid of parameters, and `compare` runs learners over seeds."""

from __future__ import annotations

import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from ..display.tables import Displayed, Part, Table
from ..formulations.table import METHODS
from ..language.entries import Entry, ModelWarning, Names
from ..language.files.spreadsheets import write_rows
from ..language.files.text_files import check_writable
from ..language.game import Game
from ..language.observations import type_names
from ..language.scope import Reader
from ..offline.solving import mode_of, solve
from ..online.learners.table import chosen_learner, learners_for
from ..online.rounds import check_rounds_and_seed
from ..online.simulation.adversaries import ADVERSARIES, type_sequence
from ..online.simulation.learning import learn
from .cells import Cell, run_cell
from .jobs import Journal, Task, cell_key, run_cells

MOST_CELLS = 100_000
CURVE_POINTS = 100
SWEEP_COLUMNS = ("value", "no_information", "full_disclosure", "upper_bound", "status", "error")
COMPARE_COLUMNS = ("learner", "seed", "round", "regret", "expected_utility", "regret_upper_bound", "bound", "error")


@dataclass(frozen=True, repr=False)
class Experiment(Displayed):
    """`rows` are tidy, one mapping per observation; `pandas.DataFrame(result.rows)` takes them as they are."""

    title: str
    rows: list[dict[str, Any]]

    @property
    def failures(self) -> list[dict[str, Any]]:
        return [row for row in self.rows if row["error"]]

    def save(self, path: str | os.PathLike[str]) -> None:
        write_rows(path, list(self.rows[0]), (list(row.values()) for row in self.rows))

    def _finish(self, output: str | os.PathLike[str] | None, journal: Journal) -> None:
        if output is not None:
            self.save(output)
        if not self.failures:
            journal.discard()


@dataclass(frozen=True, repr=False)
class Sweep(Experiment):
    parameters: tuple[str, ...]

    def parts(self) -> list[Part]:
        keys = [key for key in self.rows[0] if key != "upper_bound" and (key != "error" or self.failures)]
        return [
            self.title,
            Table("", keys, [["" if row[key] is None else row[key] for key in keys] for row in self.rows], 50),
        ]


class Comparison(Experiment):
    def curves(self) -> dict[str, tuple[Array, Array]]:
        """For each learner, the rounds and the regrets [seed, round]."""
        found: dict[str, dict[int, list[tuple[int, float]]]] = {}
        for row in self.rows:
            if not row["error"]:
                found.setdefault(row["learner"], {}).setdefault(row["seed"], []).append((row["round"], row["regret"]))
        arrays = {name: np.array(list(seeds.values())) for name, seeds in found.items()}
        return {name: (points[0, :, 0], points[:, :, 1]) for name, points in arrays.items()}

    def parts(self) -> list[Part]:
        last = {name: regrets[:, -1] for name, (_, regrets) in self.curves().items()}
        bounds = {name: max(row["bound"] or 0.0 for row in self.rows if row["learner"] == name) for name in last}
        rows = [[name, len(own), own.mean(), own.min(), own.max(), bounds[name]] for name, own in last.items()]
        table = Table("Regret after the last round", ["learner", "seeds", "mean", "lowest", "highest", "bound"], rows)
        bounded = any(row["regret_upper_bound"] is not None for row in self.rows)
        note = "Some of these are lower bounds; the column regret_upper_bound has the other end." * bounded
        return [
            self.title,
            table,
            note,
            *(f"{row['learner']}, seed {row['seed']}: {row['error']}" for row in self.failures),
        ]


def _check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise LimitError(f"an experiment is limited to {MOST_CELLS:,} cells, and this has {count:,}; split it")
    if count == 0:
        raise InputError("this experiment has no cells")


def _solve_cell(game: Game, settings: dict[str, Any]) -> dict[str, Any]:
    solution = solve(game, **settings)
    found = {key: getattr(solution, key) for key in SWEEP_COLUMNS[:-1]}
    found |= {"exact_value": str(solution.exact_value)} if settings["exact"] else {}
    return found | (dict(zip(("interval_low", "interval_high"), solution.interval)) if solution.interval else {})


def sweep(
    game: Game,
    grid: Mapping[str, Iterable[Any]],
    *,
    output: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    reporting: bool = False,
    public: bool = False,
    method: str = "auto",
    solver: str | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    samples: int | None = None,
) -> Sweep:
    """Solve for every combination of the parameters' values. With `output`, an interrupted job resumes."""
    mode_of(reporting, public)
    Names(METHODS, "method").index(method)
    Solver.within(time_limit, solver, None)
    check_writable(output)
    settings = {"reporting": reporting, "public": public, "method": method, "solver": solver, "exact": exact}
    settings |= {"time_limit": time_limit, "samples": samples}
    known, reader = Names(game.parameters, "parameter"), Reader()
    axes = {
        known.match(name): [reader.number(Entry(v, name)) for v in itertools.islice(values, MOST_CELLS + 1)]
        for name, values in grid.items()
    }
    _check_cells(math.prod(map(len, axes.values())) if axes else 0)
    columns = [*["exact_value"] * exact, *["interval_low", "interval_high"] * (samples is not None), *SWEEP_COLUMNS]
    headings = tuple(f"parameter {name}" if name in columns else name for name in axes)
    cells, tasks, errors = [], {}, {}
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        game.with_parameters()  # A function that has changed spoils every cell, so refuse the whole job.
    for values in itertools.product(*axes.values()):
        try:
            own = game.with_parameters(**dict(zip(axes, values)))
            # Keyed by the game itself, so that a cell saved before the model was edited is never reused.
            tasks[key := cell_key(own.fingerprint, values, settings)] = (run_cell, Cell(_solve_cell, own, settings))
        except InputError as error:
            errors[key := cell_key(values)] = str(error)
        cells.append((key, dict(zip(headings, map(float, values)))))
    journal = Journal(output)
    errors |= run_cells(tasks, journal, executor, workers, progress)
    rows = [
        cell | dict.fromkeys(columns) | journal.cells.get(key, {}) | {"error": errors.get(key, "")}
        for key, cell in cells
    ]
    result = Sweep(game.title, rows, headings)
    result._finish(output, journal)
    return result


def _learn_cell(game: Game, settings: dict[str, Any]) -> list[dict[str, Any]]:
    run = learn(game, **settings)
    totals, rounds = run.expected_by_round.cumsum(), np.unique(np.linspace(0, run.rounds, CURVE_POINTS + 1).round())
    rows = [
        {"round": now, "regret": float(run.regret_by_round[now - 1]), "expected_utility": float(totals[now - 1])}
        for now in rounds[1:].astype(int).tolist()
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
    types: Any = "prior",
    solver: str | None = None,
    output: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Run each learner, by default all that fit, on each seed. For one seed, all face the same types and states."""
    names = list(
        dict.fromkeys(chosen_learner(game, feedback, name) for name in learners or learners_for(game, feedback))
    )
    chosen = range(seeds) if isinstance(seeds, int) else list(dict.fromkeys(seeds))
    _check_cells(len(names) * len(chosen))
    check_rounds_and_seed(rounds, min(chosen))
    Solver.within(None, solver, None)
    check_writable(output)
    if not (isinstance(types, str) and types in ADVERSARIES):  # A worker may not see the file, or share an iterator.
        types = [type_names(game, row) for row in type_sequence(game, types, rounds, 0)]
    cells: dict[str, dict[str, Any]] = {}
    tasks: dict[str, Task] = {}
    for name, seed in itertools.product(names, map(int, chosen)):
        settings = {
            "feedback": feedback,
            "learner": name,
            "rounds": rounds,
            "types": types,
            "seed": seed,
            "solver": solver,
        }
        cells[key := cell_key(game.fingerprint, settings)] = dict.fromkeys(COMPARE_COLUMNS) | {
            "learner": name,
            "seed": seed,
        }
        tasks[key] = (run_cell, Cell(_learn_cell, game, settings))
    journal = Journal(output)
    errors = run_cells(tasks, journal, executor, workers, progress)
    rows = [
        cell | row | {"error": errors.get(key, "")}
        for key, cell in cells.items()
        for row in journal.cells.get(key, [{}])
    ]
    result = Comparison(game.title, rows)
    result._finish(output, journal)
    return result
