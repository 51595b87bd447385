"""`sweep` solves a model over a grid of parameters."""

from __future__ import annotations

import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NotRequired, Unpack, cast

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError

from ..display.tables import Part, TextTable
from ..formulations.table import METHODS
from ..language.entries import Entry, ModelWarning, Names
from ..language.files.text_files import check_writable
from ..language.game import Game, Margin
from ..language.scope import Reader
from ..offline.solution import figures_of
from ..offline.solving import require_support, solve
from ..policies.noise import denoised, value_size
from ..problems.assumptions import STANDARD, AssumptionFlags, read_assumption
from ..problems.assumptions.flags import FLAGS, SWITCHES
from ..problems.assumptions.table import given_flags
from ..problems.problem import Problem
from .cells import CellTask, run_cell
from .jobs import Journal, Task, cell_key, run_cells
from .table import MOST_CELLS, ResultTable, Row, check_cell_count

SWEEP_COLUMNS = ("value", "no_information", "full_disclosure", "upper_bound", "status", "error")
SIDES = ("least", "most")


@dataclass(frozen=True, repr=False)
class Sweep(ResultTable):
    """What `sweep` found: a row for each point of the grid.

    `parameters` names the columns that hold the point, and `quantities` the outcomes and an assumption's own figures.
    """

    parameters: tuple[str, ...]
    quantities: tuple[str, ...] = ()

    def parts(self) -> list[Part]:
        hidden = {"upper_bound"} if self.failures else {"upper_bound", "error"}
        header = [name for name in self.rows[0] if name not in hidden]
        rows = [["" if row[name] is None else row[name] for name in header] for row in self.rows]
        return [self.title, TextTable("", header, rows, most=50)]


class _SolveArguments(AssumptionFlags):
    """The arguments of `solve` in one cell."""

    reporting: bool
    public: bool
    method: str
    solver: str | None
    exact: bool
    time_limit: float | None
    samples: int | None
    observed: NotRequired[bool]
    margin: NotRequired[Fraction]
    report_margin: NotRequired[Fraction]
    all_optima: NotRequired[bool]


def _solve_cell(game: Game, settings: _SolveArguments) -> Row:
    solution = solve(game, **settings)
    row: Row = {name: getattr(solution, name) for name in SWEEP_COLUMNS if name != "error"}
    row |= {name: None for name in ("no_information", "full_disclosure") if math.isnan(getattr(solution, name))}
    for name in ("value", "upper_bound"):
        if isinstance(found := row[name], float):
            row[name] = denoised(found, value_size(game))
    row |= figures_of(solution)
    if settings["exact"]:
        row["exact_value"] = str(solution.exact_value)
    if solution.interval:
        row["interval_low"], row["interval_high"] = solution.interval
    for name, value in solution.outcomes.items():
        row[f"outcome {name}"] = float(value)
        if settings["exact"]:
            row[f"exact_outcome {name}"] = str(value)
    if settings.get("all_optima"):
        row["unique"] = None if solution.unique is None else "yes" if solution.unique else "no"
        ranges = {f"outcome {name}": ends for name, ends in (solution.outcome_ranges or {}).items()}
        for receiver, by_type in (solution.utility_ranges or {}).items():
            ranges |= {f"utility {receiver} {type_}": ends for type_, ends in by_type.items()}
        for name, ends in ranges.items():
            for side, end in zip(SIDES, ends):
                row[f"{side} {name}"] = float(end)
                if settings["exact"]:
                    row[f"exact_{side} {name}"] = str(end)
    return row


def _range_columns(games: Iterable[Game], exact: bool) -> list[str]:
    """The columns of `all_optima`. A parameter may set the number of receivers, so each cell's game has a say."""
    names: dict[str, None] = {}
    for game in games:
        names |= {f"outcome {name}": None for name in game.outcomes}
        names |= {f"utility {player.name} {type_}": None for player in game.receivers for type_ in player.types}
    prefixes = ["", "exact_"] if exact else [""]
    return ["unique", *(f"{prefix}{side} {name}" for name in names for prefix in prefixes for side in SIDES)]


def _columns(settings: _SolveArguments, compared: Iterable[str]) -> list[str]:
    """`compared` has the columns that another assumption puts beside the value."""
    columns = []
    if settings["exact"]:
        columns.append("exact_value")
    if settings["samples"] is not None:
        columns += ["interval_low", "interval_high"]
    return [*columns, SWEEP_COLUMNS[0], *compared, *SWEEP_COLUMNS[1:]]


def _outcome_headings(game: Game, exact: bool, taken: Iterable[str]) -> dict[str, str]:
    """The heading of each outcome's column, by its key in a cell: its own name, unless another column has that."""
    headings: dict[str, str] = {}
    used = set(taken)
    prefixes = ["", "exact_"] if exact else [""]
    for name in game.outcomes:
        heading = name
        while any(prefix + heading in used for prefix in prefixes):
            heading = f"outcome {heading}"
        headings |= {f"{prefix}outcome {name}": prefix + heading for prefix in prefixes}
        used.update(headings.values())
    return headings


def _read_grid(game: Game, grid: Mapping[str, Iterable[object]]) -> dict[str, list[Fraction]]:
    """The values of each axis, which is a parameter or else an assumption's flag. A switch is off at 0 and on at 1."""
    parameters, reader, axes = Names(game.parameters, "parameter"), Reader(), {}
    for name, values in grid.items():
        is_flag = name in FLAGS and parameters.find(name) is None
        numbers = [reader.number(Entry(value, name)) for value in itertools.islice(values, MOST_CELLS + 1)]
        if is_flag and name in SWITCHES and not set(numbers) <= {0, 1}:
            raise InputError(f"{name} is a switch, so its values are 0 for off and 1 for on")
        axes[name if is_flag else parameters.match(name)] = numbers
    check_cell_count(math.prod(map(len, axes.values())) if axes else 0)
    return axes


def _flags_at(game: Game, point: Mapping[str, Fraction], fixed: AssumptionFlags) -> AssumptionFlags:
    """The flags of the assumption at one point of the grid."""
    varied = {name: value for name, value in point.items() if name not in game.parameters}
    if twice := [name for name in given_flags(fixed) if name in varied]:
        raise InputError(f"{twice[0]} is both varied and given as --{twice[0]}; leave out one of them")
    return cast(AssumptionFlags, fixed | varied)


def sweep(
    game: Game,
    grid: Mapping[str, Iterable[object]],
    *,
    output: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    reporting: bool = False,
    public: bool = False,
    observed: bool = False,
    method: str = "auto",
    solver: str | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    samples: int | None = None,
    margin: Margin = 0,
    report_margin: Margin = 0,
    all_optima: bool = False,
    **assumptions: Unpack[AssumptionFlags],
) -> Sweep:
    """Solve for every combination of the parameters' values. A cell that fails does not stop the others.

    Args:
        game: A model with parameters.
        grid: For each parameter to vary, its values: numbers, or text such as "1/3". An assumption's flag, such
            as `credibility`, may be varied too, unless a parameter has its name.
        output: A CSV file for the table. With it, an interrupted job resumes where it stopped.
        executor: Where the cells run, such as a Dask cluster's executor. By default, in local processes.
        workers: How many local processes; by default one per core.
        progress: Called after each cell, with the number done and the number in all.
        reporting: Receivers report their types first, and are offered menus.
        public: Everybody hears the same signal.
        observed: The sender sees the types, as in `solve`.
        method: How to state each program, as in `solve`.
        solver: The back end.
        time_limit: The seconds allowed for each cell.
        exact: Solve in fractions, and add the column `exact_value`.
        samples: Solve on this many sampled type profiles, and add the columns `interval_low` and `interval_high`.
        margin: By how much each recommendation must beat each other action, as in `solve`.
        report_margin: With reporting, by how much each type must prefer its own entry to each other, as in `solve`.
        all_optima: Add the column `unique`, and the least and the most of each outcome and utility over the optima.
        **assumptions: Another assumption, as in `solve`. It adds the column `ordinary_value`.

    Returns:
        A Sweep, with `rows`, `failures` and `save`. Each of the model's outcomes has a column. `plot` draws it.

    Example:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> from persuasion_dsl import load, sweep
        >>> with ThreadPoolExecutor(1) as threads:
        ...     result = sweep(load("prosecutor"), {"p": [0.1, 0.3]}, exact=True, executor=threads)
        >>> [(row["p"], row["exact_value"]) for row in result.rows]
        [(0.1, '1/5'), (0.3, '3/5')]
    """
    stated = partial(
        Problem.stated,
        reporting=reporting,
        public=public,
        observed=observed,
        margin=margin,
        report_margin=report_margin,
    )
    axes = _read_grid(game, grid)
    grid_points = [dict(zip(axes, values)) for values in itertools.product(*axes.values())]
    # A flag's value that is out of range refuses the whole job, as it would if it were not varied.
    assumed = [read_assumption(_flags_at(game, point, assumptions)) for point in grid_points]
    problem = stated(game, **assumed[0].flags)
    Names(METHODS, "method").index(method)
    Solver.within(time_limit, solver, None)
    check_writable(output)
    settings = _SolveArguments(
        reporting=reporting,
        public=public,
        method=method,
        solver=solver,
        exact=exact,
        time_limit=time_limit,
        samples=samples,
    )
    if problem.margin:  # Left out otherwise, so that saved cells keep their keys.
        settings["margin"] = problem.margin
    if problem.report_margin:
        settings["report_margin"] = problem.report_margin
    if observed:
        settings["observed"] = True
    if all_optima:
        settings["all_optima"] = True
    figures = dict.fromkeys(name for own in assumed for name in own.figures)
    columns = _columns(settings, [*figures, "ordinary_value"] if set(assumed) != {STANDARD} else [])
    reserved = [*columns, "unique"] if all_optima else columns
    headings = tuple(f"parameter {name}" if name in reserved else name for name in axes)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        game.with_parameters()  # A function that has changed spoils every cell, so refuse the whole job.

    points: list[tuple[str, Row]] = []  # each with its cell's key
    tasks: dict[str, Task] = {}
    errors: dict[str, str] = {}
    games: list[Game] = []
    for place, assumption in zip(grid_points, assumed):
        values, arguments = tuple(place.values()), cast(_SolveArguments, settings | assumption.flags)
        try:
            parameters = {name: value for name, value in place.items() if name in game.parameters}
            varied = game.with_parameters(**parameters) if parameters else game
            require_support(stated(varied, **assumption.flags), exact, samples, all_optima=all_optima)
            # Keyed by the game itself, so that a cell saved before the model was edited is never reused.
            key = cell_key(varied.fingerprint, values, arguments)
            tasks[key] = (run_cell, CellTask(_solve_cell, varied, arguments))
            games.append(varied)
        except InputError as error:
            key = cell_key(values)
            errors[key] = str(error)
        points.append((key, dict(zip(headings, map(float, values)))))

    if not tasks:  # Unless the values themselves are at fault, the whole job is refused.
        require_support(problem, exact, samples, all_optima=all_optima)
    journal = Journal[Row](output)
    errors |= run_cells(tasks, journal, executor, workers, progress)
    ranges = _range_columns(games, exact) if all_optima else []
    outcomes = _outcome_headings(game, exact, [*headings, *columns, *ranges])
    split = columns.index("upper_bound")
    order = [*columns[:split], *outcomes, *ranges, *columns[split:]]
    rows = []
    for key, point in points:
        cell: Row = journal.cells.get(key, {}) | {"error": errors.get(key, "")}
        rows.append(point | {outcomes.get(name, name): cell.get(name) for name in order})
    result = Sweep(game.title, rows, headings, (*figures, *(outcomes[f"outcome {name}"] for name in game.outcomes)))
    result._finish(output, journal)
    return result
