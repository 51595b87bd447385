"""`persuade learn`."""

import json
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as shared
from .completion import LEARNERS, METHODS, among, in_words
from .terminal import SECONDS_BETWEEN_LINES, counting, output_guarded

Step = Annotated[
    float | None, Option(metavar="S", help="A fixed step in place of the theorem's. It may void the bound.")
]
Memory = Annotated[
    float | None, Option(metavar="ROUNDS", help="Forget over about so many rounds, for types that drift.")
]
Batch = Annotated[
    int, Option(metavar="ROUNDS", help="Each proposal serves so many rounds before the learner sees them.")
]
Ties = Annotated[
    str,
    Option(
        metavar="for|against",
        help="Whether indifferent receivers side with the sender.",
        autocompletion=among(["for", "against"]),
    ),
]
Tremble = Annotated[float, Option(metavar="CHANCE", help="Each receiver's chance of playing at random in a round.")]


@contextmanager
def _status_lines() -> Iterator[Callable[[str], None]]:
    """Yield a function that sets the status, which is printed every few seconds if it has changed.

    Quick work prints nothing, and "" withdraws a line.
    """
    latest, done = "", threading.Event()

    def tell(line: str) -> None:
        nonlocal latest
        latest = line

    def report() -> None:
        printed = ""
        while not done.wait(SECONDS_BETWEEN_LINES):
            if (line := latest) not in ("", printed):
                print(printed := line, file=sys.stderr)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield tell
    finally:
        done.set()


def learn(
    model: shared.Model,
    feedback: shared.Feedback = "full",
    learner: Annotated[
        str | None, Option(metavar="NAME", help=in_words(LEARNERS), autocompletion=among(LEARNERS))
    ] = None,
    rounds: shared.Rounds = None,
    types: shared.Types = None,
    adversary: shared.Adversary = None,
    seed: shared.Seed = 0,
    solver: shared.Solver = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="How ftrl solves its step; separation is the paper's way.",
            autocompletion=among(METHODS),
        ),
    ] = "auto",
    margin: shared.Margin = "0",
    report_margin: shared.ReportMargin = "0",
    step: Step = None,
    memory: Memory = None,
    batch: Batch = 1,
    ties: Ties = "for",
    tremble: Tremble = 0.0,
    sets: shared.Sets = None,
    options: shared.Options = None,
    log: Annotated[Path | None, Option(metavar="FILE.csv", help="Write every round.")] = None,
    plot: shared.Plot = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save as the run goes; resume or extend it if the file exists.")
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

    with output_guarded(), counting("round") as count, _status_lines() as status:

        def progress(done: int, total: int) -> None:
            status("")
            count(done, total)

        run = learn(
            game,
            feedback,
            learner,
            rounds=rounds,
            types=shared.type_source(types, adversary),
            seed=seed,
            solver=solver,
            method=method,
            margin=margin,
            report_margin=report_margin,
            step=step,
            memory=memory,
            batch=batch,
            ties=ties,
            tremble=tremble,
            options=shared.solver_options(options),
            checkpoint=checkpoint,
            hindsight_seconds=hindsight_seconds,
            progress=progress,
            status=status,
        )
    if log is not None:
        run.write_log(log)
    print(json.dumps(run.as_dict()) if as_json else run)
    shared.draw(run, plot)
