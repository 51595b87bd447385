"""`persuade derive`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from persuasion_solvers.errors import InputError

from . import options as shared
from .terminal import output_guarded


def derive(
    model: shared.Model,
    parameters: Annotated[
        list[str],
        Argument(metavar="NAME=LOW:HIGH | NAME...", help="One parameter and its range, or parameters with no range."),
    ],
    reporting: shared.Reporting = False,
    public: shared.Public = False,
    observed: shared.Observed = False,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Return the pieces found by then, and the gaps.")
    ] = None,
    sets: shared.Sets = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Also write a .json file, or LaTeX in a .tex file.")
    ] = None,
    plot: shared.Plot = None,
    as_json: shared.Json = False,
) -> None:
    """Find the value and the scheme as formulas in parameters."""
    game, wanted = shared.open_model(model, sets), _wanted(parameters)
    shared.check_outputs([model], [output], plot)
    if plot is not None and isinstance(wanted, list):
        raise InputError(f"--plot needs a range, such as {wanted[0]}=0:1")
    from ..derivation.derivations import file_format
    from ..derivation.deriving import derive

    if output is not None:
        file_format(output)
    draw_by = shared.last_moment_to_draw(time_limit)
    with output_guarded():
        found = derive(game, wanted, reporting=reporting, public=public, observed=observed, time_limit=time_limit)
    print(json.dumps(found.as_dict()) if as_json else found)
    if output is not None:
        found.save(output)
    shared.draw(found, plot, draw_by)


def _wanted(parameters: list[str]) -> dict[str, tuple[str, str]] | list[str]:
    """The arguments in the form that `derive` takes."""
    if not any("=" in text for text in parameters):
        return parameters
    if len(parameters) > 1:
        raise InputError("a range is for one parameter alone; fix the others with --set, or give names with no range")
    name, _, span = parameters[0].partition("=")
    ends = [end.strip() for end in span.split(":")]
    if len(ends) != 2 or not all(ends):
        raise InputError(f"a range is written NAME=LOW:HIGH, such as p=0:1, not {parameters[0]!r}")
    return {name.strip(): (ends[0], ends[1])}
