"""`persuade sweep` and `persuade compare`."""

import signal
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

import typer
from typer import Option

from persuasion_solvers.errors import InputError

from . import options as shared
from .assumptions import with_assumptions
from .completion import LEARNERS, among
from .learning import Batch, Memory, Step, Ties, Tremble
from .terminal import counting, output_guarded

if TYPE_CHECKING:
    from ..experiments.comparisons import Comparison
    from ..experiments.sweeps import Sweep
    from ..problems.assumptions import AssumptionFlags

Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE.csv", help="Write a tidy table; lets the job resume.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Local processes; by default one per core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")]


def _values(name: str, text: str) -> Iterable[object]:
    """The values that `--vary` gives a parameter, from a list or a range."""
    from ..language.entries import Entry
    from ..language.formulas.parser import parse_range
    from ..language.scope import Reader

    pieces = text.split(":") if ":" in text else parse_range(text)
    if pieces is None:
        return text.split(";" if ";" in text else ",")
    parts = [Reader().number(Entry(piece, f"--vary {name}")) for piece in pieces]
    if len(parts) == 3:
        start, stop, step = parts
        if step > 0 and stop >= start:
            return (start + count * step for count in range((stop - start) // step + 1))
    raise InputError(f"--vary {name}: a range is START:STOP:STEP, rising by a positive step")


@contextmanager
def _executor(scheduler: str | None) -> Iterator[Executor | None]:
    from ..experiments.workers import dask_cluster

    # SIGTERM unwinds as Ctrl-C does, so that workers are stopped and cells on a cluster are cancelled.
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with nullcontext() if scheduler is None else dask_cluster(scheduler) as executor:
            yield executor
    finally:
        signal.signal(signal.SIGTERM, before)


def _finish(result: "Sweep | Comparison", plot: Path | None) -> None:
    print(result)
    shared.draw(result, plot)
    if result.failures:
        print(
            f"error: {len(result.failures):,} of the cells failed; the first: {result.failures[0]['error']}",
            file=sys.stderr,
        )
        raise typer.Exit(1)


@with_assumptions
def sweep(
    model: shared.Model,
    vary: Annotated[list[str], Option(metavar="NAME=VALUES", help="A list 0.1,0.2 or a range 0:1:0.1. Repeatable.")],
    reporting: shared.Reporting = False,
    public: shared.Public = False,
    observed: shared.Observed = False,
    exact: shared.Exact = False,
    solver: shared.Solver = None,
    method: shared.Method = "auto",
    sets: shared.Sets = None,
    time_limit: shared.TimeLimit = None,
    samples: shared.Samples = None,
    margin: shared.Margin = "0",
    report_margin: shared.ReportMargin = "0",
    all_optima: shared.AllOptima = False,
    output: Output = None,
    plot: shared.Plot = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    **assumptions: "Unpack[AssumptionFlags]",
) -> None:
    """Solve a model over a grid of parameter values."""
    game = shared.open_model(model, sets)
    shared.check_outputs([model], [output], plot)
    from ..experiments.sweeps import sweep

    grid = {name: _values(name, text) for name, text in shared.assignments(vary, "--vary").items()}
    with output_guarded(), _executor(scheduler) as executor, counting("cell") as progress:
        result = sweep(
            game,
            grid,
            output=output,
            executor=executor,
            workers=workers,
            progress=progress,
            reporting=reporting,
            public=public,
            observed=observed,
            method=method,
            solver=solver,
            time_limit=time_limit,
            exact=exact,
            samples=samples,
            margin=margin,
            report_margin=report_margin,
            all_optima=all_optima,
            **assumptions,
        )
    _finish(result, plot)


def compare(
    model: shared.Model,
    feedback: shared.Feedback = "partial",
    learners: Annotated[
        list[str] | None,
        Option(
            "--learner",
            metavar="NAME",
            help="Repeatable; by default all that fit, and the baselines.",
            autocompletion=among(LEARNERS),
        ),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Run the seeds 0 to N - 1.")] = 5,
    rounds: shared.Rounds = None,
    types: shared.Types = None,
    adversary: shared.Adversary = None,
    margin: shared.Margin = "0",
    report_margin: shared.ReportMargin = "0",
    step: Step = None,
    memory: Memory = None,
    batch: Batch = 1,
    ties: Ties = "for",
    tremble: Tremble = 0.0,
    solver: shared.Solver = None,
    sets: shared.Sets = None,
    output: Output = None,
    plot: shared.Plot = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run several learners on several seeds."""
    game = shared.open_model(model, sets)
    shared.check_outputs([model, types], [output], plot)
    from ..experiments.comparisons import compare

    with output_guarded(), _executor(scheduler) as executor, counting("run") as progress:
        result = compare(
            game,
            feedback,
            [name for given in learners or () for name in given.split(",")],
            seeds=seeds,
            rounds=rounds,
            types=shared.type_source(types, adversary),
            margin=margin,
            report_margin=report_margin,
            step=step,
            memory=memory,
            batch=batch,
            ties=ties,
            tremble=tremble,
            solver=solver,
            output=output,
            executor=executor,
            workers=workers,
            progress=progress,
        )
    _finish(result, plot)
