"""`persuade evaluate` and `persuade frontier`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options as shared
from .terminal import counting, output_guarded


def evaluate(
    model: shared.Model,
    experiment: Annotated[
        Path, Argument(metavar="EXPERIMENT.csv", help="A row per state, and a column of chances per message.")
    ],
    exact: Annotated[bool, Option("--exact", help="Answer in fractions. Ties are decided exactly anyway.")] = False,
    margin: Annotated[
        str, Option(metavar="E", help="In the worst case, receivers may play what trails their best by less than E.")
    ] = "0",
    solver: shared.Solver = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For the searches for the best schemes.")] = 5,
    sets: shared.Sets = None,
    plot: shared.Plot = None,
    as_json: shared.Json = False,
) -> None:
    """Value your own experiment, beside the best scheme."""
    game = shared.open_model(model, sets)
    shared.check_outputs([model, experiment], [], plot)
    from ..offline.evaluating import evaluate

    with output_guarded():
        found = evaluate(game, experiment, exact=exact, margin=margin, solver=solver, time_limit=time_limit)
    print(json.dumps(found.as_dict()) if as_json else found)
    shared.draw(found, plot)


def frontier(
    model: shared.Model,
    x: Annotated[str, Argument(metavar="X", help="An outcome of the model, or sender.")],
    y: Annotated[str, Argument(metavar="Y", help="Another.")],
    reporting: shared.Reporting = False,
    public: shared.Public = False,
    observed: shared.Observed = False,
    exact: Annotated[bool, Option("--exact", help="Answer in fractions, and prove each edge.")] = False,
    margin: shared.Margin = "0",
    solver: shared.Solver = None,
    options: shared.Options = None,
    max_corners: Annotated[int, Option(metavar="N", help="Stop at N points, and say what may be missing.")] = 200,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Stop likewise after this long.")] = None,
    sets: shared.Sets = None,
    plot: shared.Plot = None,
    as_json: shared.Json = False,
) -> None:
    """Find every pair of payoffs that some scheme reaches."""
    game = shared.open_model(model, sets)
    shared.check_outputs([model], [], plot)
    from ..offline.frontiers import frontier

    draw_by = shared.last_moment_to_draw(time_limit)
    with output_guarded(), counting("directions") as progress:
        found = frontier(
            game,
            x,
            y,
            reporting=reporting,
            public=public,
            observed=observed,
            exact=exact,
            margin=margin,
            solver=solver,
            options=shared.solver_options(options),
            max_corners=max_corners,
            time_limit=time_limit,
            progress=progress,
        )
    print(json.dumps(found.as_dict()) if as_json else found)
    shared.draw(found, plot, draw_by)
