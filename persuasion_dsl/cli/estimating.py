"""`persuade estimate`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options as shared
from .terminal import counting, output_guarded


def estimate(
    model: shared.Model,
    log: Annotated[
        Path, Argument(metavar="LOG.csv", help="A row per round: the message, and a column of actions per receiver.")
    ],
    experiment: Annotated[
        Path, Option(metavar="TEST.csv", help="What sent the messages: a row per state, and a column per message.")
    ],
    level: Annotated[float, Option(metavar="P", help="The probability that all the intervals hold.")] = 0.95,
    sets: shared.Sets = None,
    as_json: shared.Json = False,
) -> None:
    """Estimate how common each type is, from a log."""
    game = shared.open_model(model, sets)
    from ..online.estimation.estimating import estimate

    with output_guarded(), counting("lines") as progress:
        found = estimate(game, log, experiment, level, progress=progress)
    print(json.dumps(found.as_dict()) if as_json else found)
