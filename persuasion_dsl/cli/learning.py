"""`persuade learn`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as shared
from .terminal import counting, output_guarded


def learn(
    model: shared.Model,
    feedback: shared.Feedback = "full",
    learner: Annotated[
        str | None, Option(metavar="NAME", help="ogd, action-hedge, scrible, menu-gradient or ftrl.")
    ] = None,
    rounds: shared.Rounds = None,
    types: shared.Types = None,
    adversary: shared.Adversary = None,
    seed: shared.Seed = 0,
    solver: shared.Solver = None,
    method: Annotated[
        str, Option(metavar="NAME", help="How ftrl solves its step; separation is the paper's way.")
    ] = "auto",
    sets: shared.Sets = None,
    options: shared.Options = None,
    log: Annotated[Path | None, Option(metavar="FILE.csv", help="Write every round.")] = None,
    plot: shared.Plot = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save as the run goes; resume if the file exists.")
    ] = None,
    hindsight_seconds: Annotated[
        float, Option(metavar="SECONDS", help="Time to find the best policy in hindsight.")
    ] = 20.0,
    as_json: shared.Json = False,
) -> None:
    """Run a no-regret learner against simulated receivers."""
    game = shared.open_model(model, sets)
    shared.check_outputs([model, types], [log, checkpoint], plot)
    from ..online.simulation.learning import learn

    with output_guarded(), counting("round") as progress:
        run = learn(
            game,
            feedback,
            learner,
            rounds=rounds,
            types=shared.type_source(types, adversary),
            seed=seed,
            solver=solver,
            method=method,
            options=shared.solver_options(options),
            checkpoint=checkpoint,
            hindsight_seconds=hindsight_seconds,
            progress=progress,
        )
    if log is not None:
        run.write_log(log)
    print(json.dumps(run.as_dict()) if as_json else run)
    shared.draw(run, plot)
