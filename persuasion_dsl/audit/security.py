"""What an audit says about a security game, before its rows."""

from __future__ import annotations

from ..display.tables import Table
from ..online.applications.cell_program import CHANCE, COVERAGE, LOSS, ROWS, CellProgram
from . import listing
from .document import Block, General, Heading
from .rows import RowReader

TITLE = "Security game: the disjunctive program over its best-response cells"


def general_form(program: CellProgram, reader: RowReader) -> list[Block]:
    sets = [
        ["t", "targets", listing.some(program.stakes.targets)],
        ["k", "types of attacker", listing.some(list(program.stakes.attackers))],
        ["c", "cells: a target c_k for each type", listing.some(list(program.legends[0].parts))],
    ]
    return [
        Heading("General form"),
        Table("Sets", [], sets),
        "Variables",
        *map(General, (CHANCE, COVERAGE, LOSS)),
        "Objective",
        General(program.goal, "minimise"),
        "Rows",
        *map(General, ROWS),
        *listing.size(reader, "Coefficients"),
    ]
