"""`Audit`: a program to read, filter, export and report on."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, Unpack

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, InputError, TimeLimitError, UnboundedError
from persuasion_solvers.live import LiveModel, Matrices
from persuasion_solvers.tolerances import COARSE

from ..display.tables import TextTable
from ..formulations.choice import Marginals
from ..formulations.program import Iterate, Program, StepProgram
from ..formulations.table import PROGRAMS
from ..language.arrays import Number
from ..language.conditioning import wide_range
from ..language.entries import Names
from ..language.files.text_files import write_text
from ..language.game import Game, Margin, scaled
from ..offline.exact import prove
from ..offline.infeasibility import explained
from ..offline.job import Job
from ..offline.search import open_live, run_to_end
from ..offline.solution import Solution, optima_of
from ..offline.solving import solve, solve_problem
from ..online.applications.cell_program import CellProgram
from ..online.applications.security import SecurityGame, cell_program
from ..policies.menus import Reports
from ..problems.assumptions import AssumptionFlags
from ..problems.assumptions.table import given_flags
from ..problems.problem import Problem
from ..verification.verdict import verify
from . import listing
from .choosing import as_solved, best_solution, by_name
from .document import Block, Heading, Line, text
from .exports import export
from .latex import latex
from .report import EmbeddedPlot, certificate_blocks, model_blocks, page
from .rows import Row, RowReader

FORMATS = {"text": ".txt", "latex": ".tex", "html": ".html", "lp": ".lp", "mps": ".mps"}
ROWS_SHOWN = 12
EXACT_PRICES_UP_TO = 1_000  # variables


class RenderOptions(TypedDict, total=False):
    """The arguments of `Audit.render`."""

    family: str | None
    receiver: str | None
    type: str | None
    limit: int | None
    minimise: bool


class _Filters(NamedTuple):
    """Which rows to show. None lets all through."""

    family: str | None
    receiver: str | None
    type: str | None


class Audit:
    """The program that `solve` would use for a Game, another by name, or your own Program with its added rows.

    The program is solved at once, so rows that are generated on demand are in it. `optimum` is then its value:
    a Fraction if the program is small enough to solve exactly, and None if your own Program has no optimum.

    Args:
        model: A Game, a Program from `formulate`, or a SecurityGame, whose program is over its best-response cells.
            The last two take none of the other arguments but `solver`.
        program: Which program of the game, by a name that `formulate` takes.
        reporting: Receivers report their types first, and are offered menus.
        public: Everybody hears the same signal.
        observed: The sender sees the types, as in `solve`.
        method: How to state the program, as in `solve`.
        solver: The back end that finds the optimum and the shadow prices.
        marginals: For a coupling, as in `formulate`. By default, those of the best menus for the likeliest types.
        reports: For an FTRL step, the type profiles reported so far. By default, a few draws from the prior.
        margin: By how much each recommendation must beat each other action, as in `solve`.
        report_margin: With reporting, by how much each type must prefer its own entry to each other, as in `solve`.
        all_optima: Show the program that holds every optimum, and the ranges over them, as in `solve`.
        **assumptions: Another assumption, such as `credibility=0.9`, as in `solve`.

    Example:
        >>> from persuasion_dsl import Audit, load
        >>> audit = Audit(load("prosecutor"))
        >>> audit.optimum
        Fraction(3, 5)
        >>> any(row.binding for row in audit.rows("obedience", receiver="judge"))
        True
        >>> audit.save("prosecutor.lp")
    """

    def __init__(
        self,
        model: Game | Program | SecurityGame,
        program: str | None = None,
        *,
        reporting: bool = False,
        public: bool = False,
        observed: bool = False,
        method: str = "auto",
        solver: str | None = None,
        marginals: Marginals | None = None,
        reports: Iterable[Reports] | None = None,
        margin: Margin = 0,
        report_margin: Margin = 0,
        all_optima: bool = False,
        **assumptions: Unpack[AssumptionFlags],
    ) -> None:
        self._remarks: list[str] = []
        self._users_program = isinstance(model, Program)
        self._solver = solver
        self.optimum: Number | None = None
        self._all_optima = all_optima
        settings = reporting, public, observed, margin, report_margin, all_optima, given_flags(assumptions)
        chosen = any([program, method != "auto", marginals, reports, *settings])
        if isinstance(model, SecurityGame):
            if chosen:
                raise InputError("a security game has one program, so its audit takes only `solver`")
            self._read_cells(model)
            return
        if not isinstance(model, Program):
            if report_margin and program and not public:  # A program of menus needs no `reporting` beside it.
                reporting = reporting or PROGRAMS[Names(PROGRAMS, "program").match(program)].concept.has_menus
            problem = Problem.stated(
                model,
                reporting=reporting,
                public=public,
                observed=observed,
                margin=margin,
                report_margin=report_margin,
                **assumptions,
            )
            if program is None and marginals is None and reports is None:
                self.program, self._remarks = as_solved(problem, method, all_optima)
            elif flags := ["all-optima"] * all_optima + given_flags(assumptions):
                raise InputError(f"--{flags[0]} has a program of its own; leave out --program, or --{flags[0]}")
            else:
                self.program, self._remarks = by_name(problem, program, method, marginals, reports)
        elif chosen:
            raise InputError("a Program is audited as it is; choose these in `formulate`")
        else:
            self.program = model
        self.game = self.program.game
        try:
            job = Job(self.program.problem, Solver.within(None, solver, None))
            with nullcontext() if self._users_program else explained(job):
                self._reader = self._solved(job.solver)
        except (InfeasibleError, UnboundedError) as error:
            if not self._users_program:
                raise
            self._reader = RowReader(self.program, Matrices(self.program.model, integers=True), None, None)
            unbounded = isinstance(error, UnboundedError)
            cause = "The objective improves without limit" if unbounded else "No point meets these rows"
            self._remarks.append(f"{cause}, so there is no optimum.")
        self._remarks += self.program.remarks
        if self.program.problem.observed:
            self._remarks.append("The sender sees the types, so each state here includes the type profile.")
        if not self.game.rational:
            self._remarks.append("Some of the data are irrational, and stand here rounded to 40 digits.")
        if self.program.on_demand:
            self._remarks.append(
                "This holds the rows that were generated on demand, which are enough to give the true optimum."
            )

    def _read_cells(self, game: SecurityGame) -> None:
        cells = cell_program(game)
        live = LiveModel(cells.model, Solver.within(None, self._solver, None))
        optimum = live.solve()
        self.optimum, self._reader = optimum.objective, RowReader(cells, live, optimum.point, optimum.duals)

    @property
    def model(self) -> Any:
        """The Pyomo model that is listed."""
        return self._reader.program.model

    def _solved(self, solver: Solver) -> RowReader:
        """Solve the program, in fractions where that is quick or the game needs it, and return a reader of its rows."""
        small = self.program.model.nvariables() <= EXACT_PRICES_UP_TO and self.game.rational
        if (small and solver.name is None) or ((wide := wide_range(self.game)) and wide.abrupt):
            with suppress(InputError):  # Not every program can be solved exactly.
                reading, self.optimum = prove(self.program, solver)
                return RowReader(self.program, reading.matrices, reading.point.astype(float), reading.duals)
        live = open_live(self.program, solver)
        program = self.program
        last = self._generated(program, live) if program.generates_columns else run_to_end(program, live)
        self.optimum = last.optimum.objective
        return RowReader(program, live, last.optimum.point, last.optimum.duals)

    def _generated(self, program: Program, live: LiveModel) -> Iterate:
        """Run column generation and return its last iterate, even if time runs out after the first."""
        last = None
        try:
            for last in program.iterates(live):  # noqa: B007
                pass
        except TimeLimitError:
            if last is None:
                raise
        assert last is not None
        self._remarks += listing.optimality_remarks(program, last)
        return last

    def _places(self, filters: _Filters) -> list[int]:
        """The indices of the rows that pass the filters."""
        reader = self._reader
        known: dict[str, Iterable[str]] = {"family": dict.fromkeys(name.family for name in reader.names)}
        if isinstance(reader.program, CellProgram):
            if filters.receiver is not None:
                raise InputError("a security game has no receivers; choose an attacker with `type`")
            known["type"] = reader.program.payoffs.attackers
        else:
            known["receiver"] = [player.name for player in self.game.receivers]
            known["type"] = dict.fromkeys(type_ for player in self.game.receivers for type_ in player.types)
        places = list(range(len(reader.names)))
        for axis, wanted in filters._asdict().items():
            if wanted is not None:
                names = Names(known[axis], "row family" if axis == "family" else axis)
                wanted = names.match(wanted)
                places = [place for place in places if wanted in self._values(place, axis)]
        return places

    def _values(self, place: int, axis: str) -> Iterable[str | None]:
        """The names that a filter on this axis may match, for one row."""
        name = self._reader.names[place]
        if axis == "family":
            return [name.family]
        if name.family in self._reader.program.families:
            return [self._reader.labels(name).get(axis)]
        # A user's row has no named axes, so it goes by the variables in it.
        return [
            *name.index,
            *(self._reader.labels(variable).get(axis) for _, variable in self._reader.row(place).terms),
        ]

    def rows(self, family: str | None = None, receiver: str | None = None, type: str | None = None) -> list[Row]:
        """The model's rows, each with exact `terms`, `lower` and `upper`, `binding`, and its shadow `price`.

        Args:
            family: Only the rows of this family, such as "obedience".
            receiver: Only this receiver's rows.
            type: Only this type's rows.
        """
        return [self._reader.row(place) for place in self._places(_Filters(family, receiver, type))]

    @cached_property
    def _title(self) -> str:
        if isinstance(self._reader.program, CellProgram):
            return listing.SECURITY_TITLE
        return f"{self.game.title or 'Model'}: {self.program.title}, by the method {self.program.method}"

    def _blocks(self, filters: _Filters, limit: int | None) -> list[Block]:
        reader = self._reader
        places = self._places(filters)
        whole = not any(filters)
        blocks: list[Block] = [*self._remarks]
        if whole:
            if isinstance(reader.program, CellProgram):
                blocks += listing.security_form(reader.program, reader)
            else:
                blocks += listing.general_form(reader.program, reader)
            blocks += listing.reductions(reader.program, limit)
        blocks += listing.actual_rows(reader, places, limit, whole)
        if self.optimum is not None:
            blocks += listing.shadow_prices(reader, places, self.optimum, limit)
        if whole and isinstance(reader.program, Program):
            blocks += listing.pricing_blocks(reader.program, limit)
        return blocks

    @cached_property
    def _solution(self) -> Solution:
        return best_solution(self.program.problem, self._solver, all_optima=self._all_optima)

    def _solution_blocks(self) -> tuple[list[Block | EmbeddedPlot], list[Block]]:
        """The solution with its picture, and its certificate."""
        from ..views.plots import plot

        if self.optimum is None:
            return [], []
        if self._users_program or isinstance(self.program, StepProgram):
            solution = solve(self.program, solver=self._solver)
        elif self.program.generates_columns:
            solution = solve_problem(self.program.problem, Solver(self._solver), self.program.method)
        else:
            solution = self._solution
        if not isinstance(solution, Solution):
            return [Heading("Solution"), *solution.parts()], []
        shown: list[Block | EmbeddedPlot] = [
            Heading("Solution"),
            EmbeddedPlot(lambda: plot(solution), "A picture of the solution"),
            *solution.parts()[1:],
        ]
        proof = solution.certificate
        if proof is None:
            return shown, [
                Heading("Certificate"),
                "There is none: the game is too large or irrational, or the program has integers or is your own.",
            ]
        return shown, [Heading("Certificate"), str(verify(self.game, solution)), *certificate_blocks(proof)]

    def render(
        self,
        format: str = "text",
        *,
        family: str | None = None,
        receiver: str | None = None,
        type: str | None = None,
        limit: int | None = ROWS_SHOWN,
        minimise: bool = False,
    ) -> str:
        """The program as a listing to read, or as a file for another solver.

        Args:
            format: "text", "latex" or "html" for a listing; "lp" or "mps" for an export, which has every row.
            family: Only the rows of this family, such as "obedience".
            receiver: Only this receiver's rows.
            type: Only this type's rows.
            limit: How many rows of each family a listing shows. None shows everything.
            minimise: In an export, negate an objective that is maximised, for readers that can only minimise.
        """
        format = Names(FORMATS, "format").match(format)
        filters = _Filters(family, receiver, type)
        if format in ("lp", "mps"):
            if any(filters):
                raise InputError("an LP or MPS file holds the whole program; filters apply to text, latex and html")
            remarks = [self._title, *self._remarks, *self._export_notes()]
            return export(self.model, format, remarks, minimise=minimise)
        if minimise:
            raise InputError(f"--minimise applies to the formats lp and mps, not {format}")
        blocks = self._blocks(filters, limit)
        if format == "html" and isinstance(self._reader.program, CellProgram):
            return page(self._title, [_uncut_if_unlimited(block, limit) for block in blocks])
        if format == "html":
            solution, proof = self._solution_blocks()
            program: list[Block] = [Heading("Program"), f"This is {self._title.rpartition(': ')[2]}.", *blocks]
            everything = [*model_blocks(self.game), *solution, *program, *proof]
            return page(self.game.title or "Model", [_uncut_if_unlimited(block, limit) for block in everything])
        if self._all_optima and not any(filters):
            optima = optima_of(self._solution)
            blocks += [*optima.parts(limit is None), *optima.notes]
        write = text if format == "text" else latex
        return write([Heading(self._title), *blocks])

    def _export_notes(self) -> list[str]:
        if isinstance(self._reader.program, CellProgram):
            return self._reader.program.reductions
        unit = scaled(self.game).unit
        notes = ["The objective is in the sender's units. In the rows, each type's utility is scaled to a span of 1."]
        if not COARSE < unit < 1e9:
            notes.append(f"The objective's coefficients are of size {unit:.0e}, so have your solver scale them.")
        return notes

    def save(
        self, path: str | os.PathLike[str], *, format: str | None = None, **options: Unpack[RenderOptions]
    ) -> None:
        """Write `render` to a file.

        Args:
            path: The file.
            format: By default the one that the file's suffix names, or else text.
            **options: The other arguments of `render`.
        """
        write_text(path, self.render(format or format_of(path), **options))

    def __repr__(self) -> str:
        return self.render()


def format_of(path: str | os.PathLike[str] | None) -> str:
    """The format that a file's suffix names, or else text."""
    return next((name for name, suffix in FORMATS.items() if path and Path(path).suffix.lower() == suffix), "text")


def _uncut_if_unlimited(block: Block | EmbeddedPlot, limit: int | None) -> Block | EmbeddedPlot:
    return replace(block, most=None) if limit is None and isinstance(block, TextTable | Line) else block
