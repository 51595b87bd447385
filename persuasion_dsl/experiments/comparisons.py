"""`compare` runs learners over seeds."""

from __future__ import annotations

import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple, TypedDict, cast

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ..display.tables import Part, TextTable
from ..language.entries import ModelWarning
from ..language.files.text_files import check_writable
from ..language.game import Game, Margin
from ..language.observations import type_names
from ..online.learners.table import STRATEGIES, chosen_learner, learners_for
from ..online.live.starting import check_step_and_memory, learner
from ..online.rounds import check_rounds_and_seed
from ..online.simulation.adversaries import ADVERSARIES, type_sequence
from ..online.simulation.conditions import Conditions
from ..online.simulation.learning import learn
from ..online.simulation.run import PLAIN_SETTINGS
from ..policies.menus import Reports
from ..policies.noise import denoised
from ..problems.problem import Problem
from .cells import CellTask, run_cell
from .jobs import Journal, Task, cell_key, run_cells
from .table import ResultTable, Row, Value, check_cell_count, column

CURVE_POINTS = 100
COMPARE_COLUMNS = ("learner", "seed", "round", "regret", "expected_utility", "regret_upper_bound", "bound", "error")


class Curves(NamedTuple):
    """One learner's cumulative regret, at up to CURVE_POINTS rounds."""

    rounds: Array
    regrets: Array  # [seed, round]


class Comparison(ResultTable):
    """What `compare` found: a row for each learner, seed and recorded round."""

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
            bounds = column(
                (row for row in self.rows if row["learner"] == name and row["round"] == curves.rounds[-1]), "bound"
            )
            bound = "none" if np.isnan(bounds).any() else bounds.max()
            summary.append([name, len(last), denoised(last.mean(), np.abs(last).max()), last.min(), last.max(), bound])
        header = ["learner", "seeds", "mean", "lowest", "highest", "bound"]
        parts: list[Part] = [self.title, TextTable("Regret after the last round", header, summary)]
        if any(row["regret_upper_bound"] is not None for row in self.rows):
            parts.append("Some of these are lower bounds; the column regret_upper_bound has the other end.")
        parts += [f"{row['learner']}, seed {row['seed']}: {row['error']}" for row in self.failures]
        return parts


class _Overrides(TypedDict, total=False):
    """The arguments of `learn` that are left out where they have their defaults, so saved cells keep their keys."""

    margin: Margin
    report_margin: Margin
    step: float
    memory: float
    batch: int
    ties: str
    tremble: float


class _LearnArguments(_Overrides):
    """The arguments of `learn` for one cell."""

    feedback: str
    learner: str
    rounds: int | None
    types: str | os.PathLike[str] | Iterable[Reports]
    seed: int
    solver: str | None


def _outcome_column(name: str) -> str:
    return f"mean_{name}"


def _learn_cell(game: Game, settings: _LearnArguments) -> list[Row]:
    """Run one learner on one seed, and return a row for each recorded round."""
    run = learn(game, **settings)
    totals = run.expected_by_round.cumsum()
    spaced = np.unique(np.linspace(0, run.rounds, CURVE_POINTS + 1).round()).astype(int)
    rows: list[Row] = [
        {"round": now, "regret": float(run.regret_by_round[now - 1]), "expected_utility": float(totals[now - 1])}
        for now in spaced[spaced > 0].tolist()
    ]
    rows[-1] |= {"bound": run.bound, "regret_upper_bound": run.regret if run.regret_bounds else None}
    rows[-1] |= {_outcome_column(name): mean for name, mean in run.outcomes.items()}
    return rows


def _default_learners(problem: Problem, feedback: str) -> list[str]:
    names = learners_for(problem.game, feedback)
    if problem.report_margin:
        warnings.warn("silence cannot meet a report margin, so it is left out", ModelWarning, 3)
    elif problem.margin:
        try:
            learner(problem.game, feedback, "silence", margin=problem.margin)
        except InputError:
            warnings.warn("silence cannot meet this margin, so it is left out", ModelWarning, 3)
            names.remove("silence")
    return names


def _overrides(names: Sequence[str], **given: object) -> dict[str, _Overrides]:
    """For each learner, the settings that differ from the defaults. A step or a memory goes to those that take one."""
    found = {name: {key: value for key, value in given.items() if value != PLAIN_SETTINGS[key]} for name in names}
    for key in ("step", "memory"):
        without = [name for name in names if key in found[name] and key not in STRATEGIES[name].takes]
        if len(without) == len(names):
            raise InputError(f"none of these learners takes a {key}: {', '.join(names)}")
        if without:
            warnings.warn(f"the {key} does not apply to {', '.join(without)}", ModelWarning, 3)
        for name in without:
            del found[name][key]
    return cast(dict[str, _Overrides], found)


def compare(
    game: Game,
    feedback: str,
    learners: Sequence[str] | None = None,
    *,
    seeds: int | Iterable[int] = 5,
    rounds: int | None = None,
    types: str | os.PathLike[str] | Iterable[Reports] = "prior",
    solver: str | None = None,
    margin: Margin = 0,
    report_margin: Margin = 0,
    step: float | None = None,
    memory: float | None = None,
    batch: int = 1,
    ties: str = "for",
    tremble: float = 0.0,
    output: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Run each learner on each seed. For one seed, all face the same types and states.

    Args:
        game: The game that is played in every round.
        feedback: What the sender sees after a round: "full", "partial" or "reporting".
        learners: Their names; by default all that fit the game and the feedback, the baselines too.
        seeds: The seeds, or a count N for the seeds 0 to N - 1.
        rounds: By default 1000, or as many as there are profiles in `types`.
        types: "prior", "switching" or "cyclic"; a CSV file; or a type profile for each round.
        solver: The back end.
        margin: By how much each recommendation must beat each other action, as in `learn`.
        report_margin: With reporting, by how much each type must prefer its own entry to each other, as in `solve`.
        step: A fixed step, for the learners that take one.
        memory: Over about how many rounds an observation fades, for the learners that can forget.
        batch: How many rounds each proposal serves.
        ties: Indifferent receivers break ties "for" the sender, or "against" it.
        tremble: Each receiver's probability, in each round, of playing an action at random.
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
    game.sender.check_unchanged()
    problem = Problem.stated(game, reporting=feedback == "reporting", margin=margin, report_margin=report_margin)
    wanted = learners or _default_learners(problem, feedback)
    names = list(dict.fromkeys(chosen_learner(problem.game, feedback, name) for name in wanted))
    chosen = range(seeds) if isinstance(seeds, int) else list(dict.fromkeys(seeds))
    check_cell_count(len(names) * len(chosen))
    check_rounds_and_seed(rounds, min(chosen))
    Solver.within(None, solver, None)
    check_writable(output)
    check_step_and_memory(step, memory)
    conditions = vars(Conditions.checked(batch, ties, tremble))
    margins = {"margin": problem.margin, "report_margin": problem.report_margin}
    overrides = _overrides(names, **margins, step=step, memory=memory, **conditions)
    if not (isinstance(types, str) and types in ADVERSARIES):  # A worker may not see the file, or share an iterator.
        types = [type_names(game, row) for row in type_sequence(game, types, rounds, 0)]

    columns = [*COMPARE_COLUMNS, *map(_outcome_column, game.outcomes)]
    blanks: dict[str, Row] = {}  # by the cell's key
    tasks: dict[str, Task] = {}
    for name, seed in itertools.product(names, map(int, chosen)):
        settings = _LearnArguments(
            feedback=feedback, learner=name, rounds=rounds, types=types, seed=seed, solver=solver, **overrides[name]
        )
        key = cell_key(game.fingerprint, settings)
        blanks[key] = {**dict.fromkeys(columns), "learner": name, "seed": seed}
        tasks[key] = (run_cell, CellTask(_learn_cell, game, settings))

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
