"""Edges from a table in a text file: a row for each edge, or an adjacency matrix with names on both sides."""

from __future__ import annotations

import ast
import math
import re
import string
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from persuasion_solvers.errors import InputError

from ..entries import Entry, Names, brief
from ..formulas.arithmetic import exact
from ..formulas.parser import LITERAL
from .delimiters import SPACES, find_delimiter
from .frames import Frame, is_missing
from .graphs import Edge, Edges, receiver_name
from .headers import Role, find_header
from .spreadsheets import (
    DECIMAL_COMMA,
    ROW_NUMBER_HEADING,
    TableRow,
    counts_rows,
    read_numbers,
    read_table_text,
    split_rows,
)

END_HEADINGS = [
    ("source", "target"),
    ("from", "to"),
    ("a", "b"),
    ("u", "v"),
    ("i", "j"),
    ("node1", "node2"),
    ("src", "dst"),
    ("fromnodeid", "tonodeid"),
]
WEIGHT_HEADINGS = ("weight", "weights", "value", "w", "strength")
ID_HEADINGS = ("id", "edge id", "edge", "index", "row", "x", "n", "no", "key")
NOT_WEIGHT_HEADINGS = ("id", "edge id", "key", "label", "type", "kind", "time", "timestamp", "timeset", "interval")
SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!)")
KONECT = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)")
FRAME = Path("the DataFrame as CSV")  # what messages call one


def read_edge_table(source: Path | Frame, receivers: Names) -> Edges:
    """The edges in a table file or a DataFrame."""
    return _EdgeTable(source, receivers).read()


def frame_rows(frame: Frame) -> list[TableRow]:
    """A header and the rows. Row labels that are only numbers are left out, unless the frame is an adjacency matrix."""
    headings = [heading for heading, _ in frame.columns]
    unlabelled = frame.heading is None and all(type(label) is int for label in frame.labels)
    is_matrix = list(frame.labels) == headings and (
        len(headings) > 3 or not any(cells[at] for at, (_, cells) in enumerate(frame.columns))
    )
    if unlabelled and not is_matrix:
        columns = frame.columns
    else:
        columns = [*(frame.levels or [(frame.heading, frame.labels)]), *frame.columns]
    lines = zip(*([heading, *cells] for heading, cells in columns))
    return [TableRow(line, list(map(_cell_text, cells))) for line, cells in enumerate(lines, 1)]


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and math.isfinite(cell) and exact(cell) != Fraction(str(cell)):
        return str(exact(cell))  # a third, say
    return "" if is_missing(cell) else str(int(cell) if isinstance(cell, bool) else cell).strip()


def _amount(weight: Entry | None) -> float | str:
    if weight is None:
        return 1
    try:
        return float(weight.value)
    except ValueError:
        return weight.value


class _EdgeTable:
    """Reads one table of edges, using the receivers' names to find its header and its columns."""

    def __init__(self, source: Path | Frame, receivers: Names) -> None:
        self.path, self.is_frame = (FRAME, True) if isinstance(source, Frame) else (source, False)
        self.receivers, self.file = receivers, Entry(None, file=str(self.path))
        self.comments: list[str] = []
        self.konect: re.Match[str] | None = None
        if isinstance(source, Frame):
            self.rows, self.delimiter = frame_rows(source), ","
        else:
            self._read_file(*read_table_text(source))

    def _read_file(self, text: str, delimiter: str | None) -> None:
        lines = text.split("\n")
        self.comments = [line.strip() for line in lines if self._is_comment(line)]
        self.konect = KONECT.match(self.comments[0]) if self.comments else None
        self._refuse_other_formats(lines)
        lines = ["" if self._is_comment(line) else line for line in lines]
        if all(line.rstrip().endswith("}") and "{" in line for line in lines if line.strip()):
            self.rows, self.delimiter = self._with_attributes(lines), ","
        else:
            rows, self.delimiter = self._split(lines, delimiter)
            self.rows = [row for row in rows if not self._is_comment(row.cells[0])]

    def _split(self, lines: Sequence[str], delimiter: str | None = None) -> tuple[Iterator[TableRow], str]:
        text = "\n".join(lines)
        delimiter = delimiter or find_delimiter(text, self._known)
        return split_rows(self.path, text, delimiter, self._known), delimiter

    def _known(self, cell: str) -> bool:
        return self.receivers.find(receiver_name(cell, self.receivers)) is not None

    def _is_comment(self, line: str) -> bool:
        if not (line := line.lstrip()).startswith(("#", "%")) or SPREADSHEET_ERROR.match(line):
            return False
        return not any(self._known(re.split(marks, line)[0].strip()) for marks in (r"[,;\t|]", r"\s"))

    def _refuse_other_formats(self, lines: list[str]) -> None:
        if self.konect and self.konect[1] == "bip":
            self.file.fail("the graph is bipartite, so one number means two nodes; give each receiver its own name")
        if self.konect and self.konect[2] == "dynamic":
            self.file.fail("the edges come and go over time; list those that exist at one moment")
        start = next((line for line in lines if line.strip()), "").lstrip()
        if re.match(r"<\?xml|<graphml|<gexf|graph\s*\[|Creator \"|\*[Vv]ertices|%%MatrixMarket|\{\s*(\"|$)", start):
            self.file.fail("this is not an edge list; a graph file must end in .graphml, .gexf, .gml or .net")

    def _with_attributes(self, lines: list[str]) -> list[TableRow]:
        """NetworkX's rows, `a b {'weight': 2}`, as an ordinary table."""
        ends, _ = self._split([line.partition("{")[0] for line in lines])
        rows, unused = [TableRow(0, ["source", "target", "weight"])], set()
        for row in ends:
            names, text = [cell for cell in row.cells if cell], "{" + lines[row.line - 1].partition("{")[2]
            try:
                given = ast.literal_eval(re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", text))
                data = {str(key).lower(): value for key, value in given.items()}
            except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
                row.entry(self.path).fail(f"cannot read the attributes {brief(text)}; keep only the weight")
            if len(names) != 2:
                row.entry(self.path).fail("expected two receivers; names with spaces need commas between them")
            rows.append(TableRow(row.line, [*names, str(data.get("weight", ""))]))
            unused |= {key for key, value in data.items() if isinstance(value, int | float)}
        if unused and not any(row.cells[2] for row in rows[1:]):
            self.file.warn(f"edges weigh 1, since none has a 'weight'; their {brief(min(unused))} is not used")
        return rows

    def read(self) -> Edges:
        if (matrix := self._matrix()) is not None:
            return matrix, [], False
        header, rows = self._header_and_body()
        headings = [cell.lower() for cell in header.cells] if header else []
        while headings and not headings[-1]:
            headings.pop()
        named = next(([headings.index(a), headings.index(b)] for a, b in END_HEADINGS if {a, b} <= set(headings)), None)
        ends = named or self._ends(headings, rows)
        if header and not named and not self.is_frame:
            header.entry(self.path).warn(f"{brief(' '.join(header.cells))} was read as a heading, not as an edge")
        if header is None or len(headings) < 2 or (not named and len(headings) <= max(ends)):
            column: int | None = ends[1] + 1
            width = ends[1] + (3 if self._has_times(rows, ends[1] + 2) else 2)
            self._warn_of_row_numbers(rows, ends)
        else:
            column, width = self._weight_column(header, headings, rows, ends), len(headings)
        for row in rows:
            if any(row.cells[width:]):
                row.entry(self.path).fail(
                    f"this row has more than {width} cells; head the columns source, target and weight, "
                    "and note that a decimal comma needs ; between the cells"
                )
        edges = [
            (self._end(row, row.cell(ends[0])), self._end(row, row.cell(ends[1])), weight)
            for row, weight in zip(rows, self._weights(rows, column))
        ]
        kinds = {row.cell(headings.index("type")).lower() for row in rows} if "type" in headings else set()
        if kinds == {"directed"} or self._declared_directed():
            return edges, [], True
        return edges if "directed" in kinds else self._once_each(edges), [], False

    def _end(self, row: TableRow, cell: str) -> Entry:
        if not cell:
            row.entry(self.path).fail("an edge needs two receivers, and one is missing")
        return row.entry(self.path, receiver_name(cell, self.receivers))

    def _header_and_body(self) -> tuple[TableRow | None, list[TableRow]]:
        rows, names = self.rows, self.receivers.names
        # A row of v8 and v9 is a mistake, not a heading, when the receivers are v1 to v3.
        stems = Names({name.rstrip(string.digits) for name in names if name[-1].isdigit()}, "receiver")

        def like_a_receiver(cell: str) -> bool:
            return self._known(cell) or (cell[-1:].isdigit() and stems.find(cell.rstrip(string.digits)) is not None)

        def names_receivers(row: TableRow) -> bool:
            # Split at spaces, a title such as "Survey of 2024" has cells that look like names.
            prose = self.delimiter == SPACES and len(row.cells) > 2 and not any(map(like_a_receiver, row.cells[:2]))
            return not prose and any(map(like_a_receiver, row.cells))

        def starts_body(rows: Sequence[TableRow]) -> bool:
            if not rows or not names_receivers(rows[0]):
                return False
            # The row "a,b,weight" is a header even when receivers are called a and b.
            weighted = any(cell.lower() == "weight" and not self._known(cell) for cell in rows[0].cells)
            return len(rows) == 1 or not (weighted or self._is_default_header(rows[0], rows[1]))

        def role(row: TableRow, below: Sequence[TableRow]) -> Role:
            if self.is_frame:
                return "header"
            if starts_body([row, *below]):
                return "body"
            return "header" if names_receivers(row) or starts_body(below) else "title"

        header, body = find_header(rows, role, self._known)
        if not body:
            self.file.fail(f"no row names a receiver; they are called {', '.join(names[:3])} and so on")
        header = header or self._commented_header(body[0])
        if header is None:
            return None, body
        if unnamed := re.fullmatch(r"(,*)(?:V1,V2(,V3)?|0,1(,2)?)", ",".join(header.cells)):
            cells = [""] * len(unnamed[1]) + ["source", "target", "weight"]
            header = replace(header, cells=cells[: len(header.cells)])
        weighted = any(cell.lower() in WEIGHT_HEADINGS for cell in header.cells)
        if self.delimiter == SPACES and any(map(str.isdigit, header.cells)) and not weighted:
            return replace(header, cells=[" ".join(header.cells).strip()]), body  # a title
        return header, body

    def _is_default_header(self, row: TableRow, below: TableRow) -> bool:
        """Whether these are the headings that pandas and R give to columns with no names."""
        if row.cells in (["", "0", "1"], ["", "0", "1", "2"]):
            return bool(below.cells[0])
        if not re.fullmatch(r",?V1,V2(,V3)?", ",".join(row.cells)) or "V1" in self.receivers.names:
            return False
        return not any(cell.startswith("V") for cell in below.cells)

    def _commented_header(self, first: TableRow) -> TableRow | None:
        """A last comment such as `# source target weight`, which is how NumPy and SNAP write a header."""
        cells = re.split(r"[\s,;|]+", self.comments[-1].lstrip("#% \t").lower()) if self.comments else []
        named = any({a, b} <= set(cells) for a, b in END_HEADINGS)
        telling = set(cells) & {*WEIGHT_HEADINGS, *NOT_WEIGHT_HEADINGS}
        return TableRow(max(first.line - 1, 1), cells) if named and telling and len(cells) == len(first.cells) else None

    def _ends(self, headings: list[str], rows: list[TableRow]) -> list[int]:
        """The first two columns of receivers, leaving out row numbers and weights."""
        columns = [[row.cell(place) for row in rows] for place in range(len(rows[0].cells))]
        headed = len(headings) >= 2
        places = [at for at in range(len(columns)) if at >= len(headings) or headings[at] not in WEIGHT_HEADINGS]
        if headed and len(labelled := [at for at in places if at < len(headings)]) > 2:
            titled = [at for at in labelled if not ROW_NUMBER_HEADING.fullmatch(headings[at])]
            places = titled if len(titled) >= 2 else places

        def holds_receivers(cells: list[str]) -> bool:
            if self._known(cells[0]):
                return True
            if len(columns) > 2 and counts_rows(cells):
                return False
            return sum(map(self._known, cells)) > (len(cells) // 2 if headed else 0)

        found = [place for place in places if holds_receivers(columns[place])]
        if len(found) < 2:
            return places[:2] if len(places) >= 2 else [0, 1]
        numbered = len(rows) > 1 and counts_rows(columns[found[0]])
        if len(found) > 2 and found[2] < len(headings) and (numbered or headings[found[0]] in ID_HEADINGS):
            self.file.fail(
                f"the column {brief(headings[found[0]])} may hold row numbers or receivers; "
                "head the two ends 'source' and 'target'"
            )
        return found[:2]

    def _warn_of_row_numbers(self, rows: list[TableRow], ends: list[int]) -> None:
        first = [row.cells[0] for row in rows]
        if ends[0] > 0 and all(cell.isdigit() for cell in first):
            self.file.warn("the first column was read as row numbers; head the two ends 'source' and 'target'")
        elif ends[0] == 0 and len(rows) > 1 and counts_rows(first) and all(self._known(row.cell(2)) for row in rows):
            self.file.warn("the first column counts the rows, but was read as receivers; a header would settle it")

    def _has_times(self, rows: list[TableRow], column: int) -> bool:
        """Whether the column holds the edges' times, which KONECT and SNAP put after the weight."""
        return bool(self.konect) or all(re.fullmatch(r"\d{9,13}(\.\d+)?", row.cell(column)) for row in rows)

    def _weight_column(
        self, header: TableRow, headings: list[str], rows: list[TableRow], ends: Sequence[int]
    ) -> int | None:
        weights = [place for place, heading in enumerate(headings) if heading in WEIGHT_HEADINGS]
        if len(weights) == 1:
            return weights[0]
        spare = [
            place
            for place, heading in enumerate(headings)
            if place not in ends
            and heading not in NOT_WEIGHT_HEADINGS
            and not ROW_NUMBER_HEADING.fullmatch(heading)
            and any(LITERAL.match(row.cell(place)) or DECIMAL_COMMA.match(row.cell(place)) for row in rows)
        ]
        if weights or any(place > max(ends) for place in spare):
            raise InputError(
                f"{self.path}, line {header.line}: cannot tell which column holds the weights; "
                "head exactly one column 'weight', or keep only the two columns of receivers"
            )
        unused = [
            heading
            for place, heading in enumerate(headings)
            if (place in spare and heading not in ID_HEADINGS)
            or (place > max(ends) and heading not in NOT_WEIGHT_HEADINGS and any(row.cell(place) for row in rows))
        ]
        if unused:
            self.file.warn(f"edges weigh 1, since no column is headed 'weight'; {brief(unused[0])} is not used")
        return None

    def _weights(self, rows: list[TableRow], column: int | None) -> list[Entry | None]:
        if column is None or not any(row.cell(column) for row in rows):
            return [None] * len(rows)
        weights = read_numbers(self.path, rows, column, self.delimiter, "weight")
        for weight in weights:
            if not weight.value:
                weight.warn("there is no weight, so it was read as 1")
        return [weight if weight.value else None for weight in weights]

    def _declared_directed(self) -> bool:
        if self.konect:
            return self.konect[1] == "asym"
        # SNAP heads its undirected collaboration networks "Directed graph (each unordered pair of nodes ...)".
        return any(re.match(r"#\s*Directed graph(?!.*unordered)", comment) for comment in self.comments)

    def _once_each(self, edges: list[Edge]) -> list[Edge]:
        """The edges once each, if every link is listed from both ends. The caller refuses any other repeat."""
        pairs = [(self.receivers.find(a.value), self.receivers.find(b.value)) for a, b, _ in edges]
        places = {pair: place for place, pair in enumerate(pairs)}
        if len(places) < len(pairs) or any(a is None or a == b or (b, a) not in places for a, b in pairs):
            return edges
        kept = []
        for place, (a, b) in enumerate(pairs):
            if (back := places[b, a]) > place:
                if _amount(edges[place][2]) != _amount(edges[back][2]):
                    edges[back][0].fail(
                        f"this link is listed twice (first on line {edges[place][0].line}) with different weights; "
                        "list it once with the total weight"
                    )
                kept.append(edges[place])
        self.file.warn("every link is listed from both ends, and was counted once")
        return kept

    def _matrix(self) -> list[Edge] | None:
        """The edges, if the header lists the same receivers as the first column."""
        rows = self.rows[:1] if self.is_frame else self.rows
        top = next((at for at, row in enumerate(rows) if sum(map(self._known, row.cells)) > 1), None)
        if top is None:
            return None
        above = {cell.lower() for row in self.rows[:top] for cell in row.cells}
        if any({a, b} <= above for a, b in END_HEADINGS):  # With the weights first, edges can look like a matrix.
            return None
        header, rows = self.rows[top], self.rows[top + 1 :]
        if not header.cells[-1]:  # a delimiter at the end of the line
            header = replace(header, cells=header.cells[:-1])
        names, size = [row.cells[0] for row in rows], len(rows)
        corner = header.cells[:-size]
        if size < 2 or header.cells[-size:] != names or len(corner) > 1 or any(map(self._known, corner)):
            return None
        if any(map(str.isdigit, corner)) or any(any(row.cells[size + 1 :]) or len(row.cells) <= size for row in rows):
            return None
        if header.cells == ["", "0", "1"] and any(row.cells[at + 1] not in ("0", "0.0") for at, row in enumerate(rows)):
            return None  # two edges from pandas, with row numbers
        columns = [read_numbers(self.path, rows, at + 1, self.delimiter) for at in range(size)]
        cells = {(a, b): columns[b][a] for a in range(size) for b in range(size)}
        links = {pair: cell for pair, cell in cells.items() if cell.value and _amount(cell) != 0}
        triangular = len({a < b for a, b in links}) < 2
        for (a, b), cell in links.items():
            if not triangular and _amount(cell) != (_amount(links[b, a]) if (b, a) in links else 0):
                cell.fail(f"the matrix is not symmetric at {brief(names[a])} and {brief(names[b])}; make it so")
        return [
            (self._end(rows[a], names[a]), self._end(rows[a], names[b]), cell)
            for (a, b), cell in links.items()
            if triangular or a <= b
        ]
