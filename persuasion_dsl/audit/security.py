"""What an audit says about a security game, before its rows."""

from __future__ import annotations

from ..display.tables import TextTable
from ..online.applications.cell_program import COVERAGE, LOSS, PROBABILITY, ROWS, CellProgram
from . import listing
from .document import Block, General, Heading
from .rows import RowReader

TITLE = "Security game: the disjunctive program over its best-response cells"


def general_form(program: CellProgram, reader: RowReader) -> list[Block]:
    sets = [
        ["t", "targets", listing.some(program.payoffs.targets)],
        ["k", "types of attacker", listing.some(list(program.payoffs.attackers))],
        ["c", "cells: a target c_k for each type", listing.some(list(program.legends[0].parts))],
    ]
    return [
        Heading("General form"),
        TextTable("Sets", [], sets),
        "Variables",
        *map(General, (PROBABILITY, COVERAGE, LOSS)),
        "Objective",
        General(program.goal, "minimise"),
        "Rows",
        *map(General, ROWS),
        *listing.size(reader, "Coefficients"),
    ]
