"""CBC through its command line. Pyomo reads CBC's text report, whose eight digits are too few for our checks."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError, SolveError, TimeLimitError
from ..problem import Answer, Array, MatrixForm
from ..tolerances import SLACK
from .base import Abilities, Backend, printed_floor

DEFAULTS = {"primalTolerance": SLACK, "dualTolerance": SLACK}
# By default CBC passes over an integer answer that is less than 1e-5 better than its best.
INTEGER_DEFAULTS = {"increment": SLACK, "integerTolerance": SLACK, "preprocess": "off"}
# CBC says one of these about a bad option, and then solves without it.
COMPLAINT = re.compile(
    r"^.*(No match for|Short match for|Multiple matches for|is illegal for|valid range is|Possible options for).*",
    re.MULTILINE,
)
# Only CBC's log has the bound of a search that it cut short.
BEST_POSSIBLE = re.compile(r"Partial search - best objective \S+ \(best possible (-?\d[-+.\de]*)\)")
GAP_LEFT = re.compile(r"Exiting as integer gap of (-?\d[-+.\de]*) ")
# How long after its own time limit CBC may take to write out its best integer answer.
GRACE_SECONDS = 1.0


def _bound(status: str, log: str, reached: float) -> float | None:
    """The lower bound in CBC's log, or None if the search was complete.

    CBC says "Optimal" even if a restarted search stopped at a gap.
    """
    bounds = [printed_floor(float(text)) for text in BEST_POSSIBLE.findall(log) if status != "Optimal"]
    bounds += [reached + printed_floor(-float(text)) for text in GAP_LEFT.findall(log)]
    return min(bounds, default=None if status == "Optimal" else -np.inf)


def _row_kind(lower: float, upper: float) -> str:
    """MPS's letter for a row. One with two sides is a "G" row that also has a range."""
    if lower == upper:
        return "E"
    return "G" if lower > -np.inf else "L"


def _mps(problem: MatrixForm, kept: Array) -> Iterator[str]:
    """The lines of a free MPS file with the `kept` rows and every column, in order."""
    rows = problem.rows
    sides = list(zip(kept.tolist(), rows.lower[kept].tolist(), rows.upper[kept].tolist()))
    entries = [[f"cost {cost!r}"] for cost in problem.cost.tolist()]
    for row, _, _ in sides:
        span = slice(rows.starts[row], rows.starts[row + 1])
        for column, weight in zip(rows.columns[span].tolist(), rows.coefficients[span].tolist()):
            entries[column].append(f"r{row} {weight!r}")
    yield from ("NAME program FREE", "ROWS", " N cost")
    yield from (f" {_row_kind(low, high)} r{row}" for row, low, high in sides)
    yield "COLUMNS"
    integers = set(problem.integers.tolist())
    for column, own in enumerate(entries):
        lines = [f" x{column} {entry}" for entry in own]
        yield from [" M 'MARKER' 'INTORG'", *lines, " M 'MARKER' 'INTEND'"] if column in integers else lines
    yield "RHS"
    yield from (f" side r{row} {low if low > -np.inf else high!r}" for row, low, high in sides)
    yield "RANGES"
    yield from (f" range r{row} {high - low!r}" for row, low, high in sides if 0 < high - low < np.inf)
    yield "BOUNDS"
    for column, (low, high) in enumerate(zip(problem.lower.tolist(), problem.upper.tolist())):
        yield f" LO bound x{column} {low!r}" if low > -np.inf else f" MI bound x{column}"
        if high < np.inf:
            yield f" UP bound x{column} {high!r}"
        elif column in integers:  # Or else it is read as binary.
            yield f" PL bound x{column}"
    yield "ENDATA"


class Cbc(Backend):
    """The back end that writes an MPS file, runs CBC, and reads its binary solution."""

    name = "cbc"
    abilities = Abilities(duals=True, time_limit=True, integers=True)
    install = "install CBC so that cbc is on the PATH (apt install coinor-cbc)"

    @classmethod
    def _executable(cls) -> str | None:
        from pyomo.common import Executable

        return shutil.which("cbc") or Executable("cbc").path()

    @classmethod
    def available(cls) -> bool:
        return cls._executable() is not None

    def fallback_options(self) -> Sequence[Mapping[str, object]]:
        return {"presolve": "off"}, {"scaling": "off"}, {"perturbation": "off"}

    def _run(self, folder: Path, seconds: float | None) -> tuple[str, str]:
        """Solve the folder's program, and return the first line of the report, and the log."""
        command = [str(self._executable()), "-import", str(folder / "program.mps")]
        defaults = DEFAULTS | INTEGER_DEFAULTS if len(self.problem.integers) else DEFAULTS
        if seconds is not None and len(self.problem.integers):
            command += ["-timeMode", "elapsed", "-seconds", str(seconds)]
            seconds += GRACE_SECONDS
        for option, value in {**defaults, **self.options}.items():
            command += [f"-{option}", str(value)] if str(value).strip() else [f"-{option}"]
        command += ["-solve", "-solution", str(folder / "report"), "-saveSolution", str(folder / "numbers")]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=seconds
            )
        except subprocess.TimeoutExpired:
            raise TimeLimitError("cbc reached the time limit") from None
        except OSError as error:
            raise SolveError(f"cbc failed: {error}") from error
        if self.options and (complaint := COMPLAINT.search(done.stdout)):
            raise InputError(f"cbc refused one of the options {dict(self.options)}: {complaint[0].strip()}")
        if done.returncode or not (folder / "report").exists() or not (folder / "numbers").exists():
            raise SolveError(f"cbc failed: {' '.join((done.stdout + done.stderr).splitlines()[-3:])}")
        return (folder / "report").read_text(errors="replace").partition("\n")[0], done.stdout

    def solve(self, seconds: float | None) -> Answer:
        problem, rows = self.problem, self.problem.rows
        kept = np.flatnonzero(np.isfinite(rows.lower) | np.isfinite(rows.upper))
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "program.mps").write_text("\n".join(_mps(problem, kept)) + "\n")
            headline, log = self._run(folder, seconds)
            status = headline.partition(" - objective")[0]
            late = status.startswith("Stopped on time")
            incumbent = status.startswith(("Optimal", "Stopped")) and "no integer solution" not in status
            if status != "Optimal" and not (incumbent and len(problem.integers)):
                if late:
                    raise TimeLimitError("cbc reached the time limit")
                raise SolveError(f"cbc stopped with status {status!r}")
            # After two 32-bit counts and the objective: row levels, duals, the point and reduced costs.
            numbers = np.fromfile(folder / "numbers", float, offset=16)
        if len(numbers) != 2 * (len(kept) + problem.width):
            raise SolveError("cbc returned a solution of the wrong size")
        duals = np.zeros(len(rows))
        _, duals[kept], point, _ = np.split(numbers, np.cumsum([len(kept), len(kept), problem.width]))
        if len(problem.integers):
            return Answer(point, None, _bound(status, log, problem.objective(point)), finished=not late)
        return Answer(point, duals)
