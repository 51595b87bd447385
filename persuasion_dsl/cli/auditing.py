"""`persuade audit` and `persuade verify`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

import typer
from typer import Argument, Option

from persuasion_solvers.tolerances import TOLERANCE

from . import options as shared
from .assumptions import with_assumptions
from .completion import AUDIT_FORMATS, PROGRAMS, among, in_words
from .terminal import output_guarded, print_document

if TYPE_CHECKING:
    from ..problems.assumptions import AssumptionFlags


@with_assumptions
def audit(
    model: shared.Model,
    reporting: shared.Reporting = False,
    public: shared.Public = False,
    observed: shared.Observed = False,
    program: Annotated[
        str | None,
        Option(metavar="NAME", help=in_words(PROGRAMS), autocompletion=among(PROGRAMS)),
    ] = None,
    form: Annotated[
        str | None,
        Option(
            "--format",
            metavar="text|latex|html|lp|mps",
            help="By default, from -o's suffix.",
            autocompletion=among(AUDIT_FORMATS),
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write here instead of printing.")
    ] = None,
    minimise: Annotated[
        bool, Option("--minimise", help="Export the negated program, as CBC and GLPK need of an MPS file.")
    ] = False,
    family: Annotated[str | None, Option(metavar="NAME", help="Only this family of rows, such as obedience.")] = None,
    receiver: Annotated[str | None, Option(metavar="NAME", help="Only this receiver's rows.")] = None,
    type_name: Annotated[str | None, Option("--type", metavar="NAME", help="Only this type's rows.")] = None,
    limit: Annotated[int, Option(metavar="N", min=0, help="Rows shown of each family; 0 shows everything.")] = 12,
    marginals: Annotated[
        str | None, Option(metavar="YAML", help="For a coupling, such as '{ann: 0.8, bob: [1, 0.5]}'.")
    ] = None,
    types: Annotated[Path | None, Option(metavar="FILE.csv", help="For an FTRL step, the reports so far.")] = None,
    method: shared.Method = "auto",
    margin: shared.Margin = "0",
    report_margin: shared.ReportMargin = "0",
    solver: shared.Solver = None,
    sets: shared.Sets = None,
    all_optima: shared.AllOptima = False,
    **assumptions: "Unpack[AssumptionFlags]",
) -> None:
    """Read or export the program behind a solve."""
    game = shared.open_model(model, sets)
    shared.check_outputs([model, types], [output])
    from ..audit.auditing import FORMATS, Audit, format_of
    from ..audit.exports import SENSE_CAUTION, maximises
    from ..language.entries import Names
    from ..language.files.text_files import write_text
    from ..language.files.yaml_reader import parse_yaml
    from ..language.observations import read_type_log, type_names

    form = Names(FORMATS, "format").match(form or format_of(output))
    with output_guarded():
        audited = Audit(
            game,
            program,
            reporting=reporting,
            public=public,
            observed=observed,
            method=method,
            solver=solver,
            margin=margin,
            report_margin=report_margin,
            all_optima=all_optima,
            **assumptions,
            marginals=None if marginals is None else parse_yaml(marginals, "--marginals"),
            reports=None if types is None else [type_names(game, profile) for profile in read_type_log(game, types)],
        )
        text = audited.render(
            form, family=family, receiver=receiver, type=type_name, limit=limit or None, minimise=minimise
        )
    if output is not None:
        write_text(output, text)
    elif form == "text":
        print(text, end="")
    else:
        print_document(text)
    if form == "mps" and not minimise and maximises(audited.program.model):
        print(f"note: {SENSE_CAUTION}", file=sys.stderr)


def verify(
    model: shared.Model,
    result: Annotated[Path, Argument(metavar="RESULT.json", help="What `solve` or `derive` saved, or your scheme.")],
    tolerance: Annotated[float, Option(help="As a share of what is at stake. Exact results get none.")] = TOLERANCE,
    sets: shared.Sets = None,
    as_json: shared.Json = False,
) -> None:
    """Check a result from the game's definition alone."""
    from ..verification.verdict import verify

    verdict = verify(shared.open_model(model, sets), result, tolerance=tolerance)
    print(json.dumps(verdict.as_dict()) if as_json else verdict)
    if not verdict:
        raise typer.Exit(1)
