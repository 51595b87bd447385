"""The `persuade` command."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from persuasion_solvers.errors import InputError, PersuasionError

from .. import __version__
from . import auditing, catalogue, deriving, estimating, experiments, learning, payoffs, solving
from .terminal import prepare_terminal

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    solving.solve,
    payoffs.evaluate,
    payoffs.frontier,
    deriving.derive,
    learning.learn,
    estimating.estimate,
    auditing.audit,
    auditing.verify,
    experiments.sweep,
    experiments.compare,
    catalogue.models,
    catalogue.new,
    catalogue.schema,
    solving.solvers,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"persuasion-dsl {__version__}")
        raise typer.Exit


@app.callback()
def persuade(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Solve, learn on and audit models of Bayesian persuasion. Try: persuade solve prosecutor

    Exit status: 0 done; 1 a solve failed or a result did not verify; 2 the input is wrong or past a limit.
    """


def _collect_less() -> None:
    """Make garbage collection rare: importing makes many objects and no garbage, and exiting frees everything."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def main() -> None:
    """Run the command, and turn the library's errors into a message and an exit status."""
    _collect_less()
    prepare_terminal()
    try:
        app(prog_name="persuade")
    except PersuasionError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    except KeyboardInterrupt:
        sys.exit(130)
