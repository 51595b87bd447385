"""`persuade solve` and `persuade solvers`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

import typer

from persuasion_solvers.errors import InputError, PersuasionError

from . import completion
from . import options as shared
from .assumptions import with_assumptions
from .terminal import output_guarded, show_bounds

if TYPE_CHECKING:
    from ..offline.solution import Solution
    from ..problems.assumptions import AssumptionFlags


@with_assumptions
def solve(
    model: shared.Model,
    reporting: shared.Reporting = False,
    public: shared.Public = False,
    observed: shared.Observed = False,
    exact: shared.Exact = False,
    solver: shared.Solver = None,
    method: shared.Method = "auto",
    sets: shared.Sets = None,
    options: shared.Options = None,
    time_limit: shared.TimeLimit = None,
    samples: shared.Samples = None,
    seed: shared.Seed = 0,
    margin: shared.Margin = "0",
    report_margin: shared.ReportMargin = "0",
    all_optima: shared.AllOptima = False,
    plot: shared.Plot = None,
    as_json: shared.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Also write a tidy .csv, a .json, or .tex tables."),
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Show every row and every receiver.")] = False,
    **assumptions: "Unpack[AssumptionFlags]",
) -> None:
    """Find the sender's best scheme."""
    game = shared.open_model(model, sets)
    shared.check_outputs([model], [output], plot)
    from ..offline.solving import solve
    from ..policies.saving import FORMATS

    if output is not None and output.suffix.lower() not in FORMATS:
        raise InputError(f"{output}: the name must end in {completion.in_words(list(FORMATS))[:-1]}")

    draw_by = shared.last_moment_to_draw(time_limit)
    with output_guarded():
        solution = solve(
            game,
            reporting=reporting,
            public=public,
            observed=observed,
            exact=exact,
            solver=solver,
            method=method,
            options=shared.solver_options(options),
            time_limit=time_limit,
            samples=samples,
            seed=seed,
            margin=margin,
            report_margin=report_margin,
            all_optima=all_optima,
            **assumptions,
            progress=show_bounds,
        )
    if output is not None:  # First, since a reader such as `head` may cut the printing short.
        solution.save(output, format=FORMATS[output.suffix.lower()], everything=everything)
    print(json.dumps(solution.as_dict()) if as_json else solution.in_full() if everything else solution)
    shared.draw(solution, plot, draw_by)


def _comparison_row(name: str, found: "Solution") -> list[str]:
    status: str = found.status
    if not found.solver.startswith(name) or "exact" in found.solver:
        status += f" (by {found.solver})"
    return [name, f"{found.value:.12g}", f"{found.residual:.1e}", f"{found.gap:.1e}", f"{found.seconds:.3f}", status]


def solvers(
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="[MODEL]", help="Solve this on every installed back end.", autocompletion=completion.models
        ),
    ] = None,
    reporting: shared.Reporting = False,
    public: shared.Public = False,
    method: shared.Method = "auto",
    sets: shared.Sets = None,
    time_limit: shared.TimeLimit = None,
) -> None:
    """List the back ends, or compare them on a model."""
    from persuasion_solvers.backends import backends

    from ..display.tables import TextTable

    with output_guarded():
        installed = [backend for backend in backends() if backend.available()]
    if model is None:
        rows = [
            [backend.name, *("yes" if able else "no" for able in vars(backend.abilities).values())]
            + ["installed" if backend in installed else backend.install]
            for backend in backends()
        ]
        print(TextTable("", ["solver", "LP", "QP", "duals", "incremental", "time limit", "integers", ""], rows).text())
        print("\nThe defaults are highs for LPs and piqp for QPs. Any other solver that Pyomo knows works by name too.")
        return
    from ..formulations.choice import choose
    from ..formulations.request import Request
    from ..offline.solving import solve
    from ..problems.problem import Problem

    game = shared.open_model(model, sets)
    warm_up = shared.open_model("prosecutor", None)
    choose(Request(Problem.stated(game, reporting=reporting, public=public)), method)
    results: list[list[str]] = []
    failures = []
    for backend in installed:
        try:
            with output_guarded():
                solve(warm_up, solver=backend.name)  # so that importing the solver is not timed
                found = solve(
                    game, reporting=reporting, public=public, method=method, solver=backend.name, time_limit=time_limit
                )
            results.append(_comparison_row(backend.name, found))
        except PersuasionError as error:
            failures.append(error)
            results.append([backend.name, "", "", "", "", str(error)])
    if len(failures) == len(installed):
        raise failures[0]
    print(TextTable(game.title, ["solver", "value", "residual", "gap", "seconds", "status"], results).text())
    if failures:
        raise typer.Exit(1)
