"""Arguments that several commands share. The library is imported inside functions, to keep `--help` quick."""

from __future__ import annotations

import json
import math
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from persuasion_solvers.errors import InputError

from ..display.failures import reason
from . import completion
from .completion import among, in_words

if TYPE_CHECKING:
    from ..language.game import Game
    from ..views.plots import Drawable

SECONDS_OF_GRACE = 5.0  # A solve that uses all its time ends a little late, and still gets its picture.

Model = Annotated[
    str,
    Argument(metavar="MODEL", help="A model file, or the name of a bundled model.", autocompletion=completion.models),
]
Sets = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Replace a parameter. Repeatable.")]
Reporting = Annotated[bool, Option("--reporting", help="Receivers report their types, and are offered menus.")]
Public = Annotated[bool, Option("--public", help="Everybody hears the same signal.")]
Observed = Annotated[bool, Option("--observed", help="The sender sees the types, and its signals may depend on them.")]
Exact = Annotated[bool, Option("--exact", help="Answer in fractions, with a certificate of optimality.")]
AllOptima = Annotated[
    bool, Option("--all-optima", help="Say whether the optimum is unique, and the ranges of outcomes and utilities.")
]
Solver = Annotated[
    str | None,
    Option(metavar="NAME", help="The back end; see `persuade solvers`.", autocompletion=among(completion.SOLVERS)),
]
Options = Annotated[
    list[str] | None, Option("--option", metavar="NAME=VALUE", help="An option for the back end. Repeatable.")
]
Method = Annotated[
    str, Option(metavar="NAME", help=in_words(completion.METHODS), autocompletion=among(completion.METHODS))
]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Return the best valid scheme by then, with its gap.")
]
Samples = Annotated[int | None, Option(metavar="N", help="Solve on N sampled type profiles, and estimate the value.")]
Margin = Annotated[
    str, Option(metavar="E", help="Each recommendation must beat each other action by E, in the receiver's units.")
]
ReportMargin = Annotated[
    str, Option(metavar="E", help="With reporting, each type must prefer its own entry to each other by E.")
]
Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same result.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a picture in a .png, .svg or .pdf file.")]
Feedback = Annotated[
    str,
    Option(
        metavar="full|partial|reporting",
        help="What the sender sees after each round.",
        autocompletion=among(completion.FEEDBACK),
    ),
]
Rounds = Annotated[int | None, Option(metavar="T", help="By default 1000, or every row of --types.")]
Types = Annotated[Path | None, Option(metavar="FILE.csv", help="A column of types per receiver, and a row per round.")]
Adversary = Annotated[
    str | None,
    Option(
        metavar="prior|switching|cyclic",
        help="Where types come from; by default the prior.",
        autocompletion=among(completion.ADVERSARIES),
    ),
]


def assignments(given: list[str] | None, flag: str) -> dict[str, str]:
    """Read the NAME=VALUE pairs that were given with a repeatable flag."""
    found: dict[str, str] = {}
    for item in given or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} takes NAME=VALUE, not {item!r}")
        if name in found:
            raise InputError(f"{flag} gives {name!r} twice")
        found[name] = value
    return found


def open_model(model: str, sets: list[str] | None) -> Game:
    from ..language.model_files import load

    return load(model, **assignments(sets, "--set"))


def solver_options(given: list[str] | None) -> dict[str, object]:
    """The `--option` pairs, with each value read as JSON if it can be."""

    def typed(text: str) -> object:
        try:
            return json.loads(text.lower())
        except ValueError:
            return text

    return {name: typed(text) for name, text in assignments(given, "--option").items()}


def type_source(types: Path | None, adversary: str | None) -> Path | str:
    """The `types` argument of `learn`, from `--types` or `--adversary`."""
    from ..language.entries import Names
    from ..online.simulation.adversaries import ADVERSARIES

    if types is not None and adversary is not None:
        raise InputError("give --types or --adversary, not both")
    return types or Names(ADVERSARIES, "adversary").match(adversary or "prior")


def check_outputs(inputs: list[str | Path | None], outputs: list[Path | None], plot: Path | None = None) -> None:
    """Check before the work starts that every output can be written, and replaces no input or other output.

    The tables and networks that a model reads are inputs too.
    """
    from ..language.files.text_files import check_writable

    if plot is not None:
        from ..views.figures import check_plot_path

        check_plot_path(plot)
    taken = {Path(path).resolve() for path in inputs if path is not None and Path(path).is_file()}
    written = [path for path in (*outputs, plot) if path is not None]
    if any(path.is_file() for path in written):
        from ..language.files.references import data_files
        from ..language.model_files import catalogue

        for name in (name for name in inputs if isinstance(name, str)):  # Models come as text, other inputs as paths.
            model = Path(name) if Path(name).is_file() else catalogue().get(name.lower())
            taken |= {(model.parent / data).resolve() for data in data_files(model)} if model else set()
    for path in written:
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: this command already reads or writes that file; choose another name")
        taken.add(path.resolve())


def last_moment_to_draw(time_limit: float | None) -> float:
    """The time on the monotonic clock after which no plot is begun, for work that starts now."""
    return math.inf if time_limit is None else time.monotonic() + time_limit + SECONDS_OF_GRACE


def draw(result: Drawable, path: Path | None, by: float = math.inf) -> None:
    """Plot the result, or print a note if that fails or the time `by` has passed.

    Call it once the answer is printed and saved.
    """
    if path is None:
        return
    sys.stdout.flush()
    if time.monotonic() > by:
        print(f"note: {path} was not drawn, since the time limit had passed; raise --time-limit", file=sys.stderr)
        return
    try:
        from ..views.plots import plot

        plot(result, path)
    except Exception as error:
        print(f"note: {path} was not drawn: {reason(error)}", file=sys.stderr)
