"""What an audit adds for a program whose signals are generated: the bound, and the programs that prove it."""

from __future__ import annotations

from persuasion_solvers.live import Matrices
from persuasion_solvers.tolerances import TOLERANCE

from ..display.tables import number
from ..formulations.program import Iterate, Program
from ..language.game import scaled
from . import listing
from .document import Block, Heading
from .rows import RowReader


def standing(program: Program, last: Iterate) -> list[str]:
    """How far the pool's optimum is known to be the game's."""
    if last.upper - last.optimum.objective <= TOLERANCE * float(scaled(program.game).unit):
        verdict = "The separation program finds no better one, so its optimum is the game's."
    else:
        verdict = f"Its optimum may fall short of the game's, which is at most {number(last.upper)}."
    return [f"This holds a pool of generated signals. {verdict}", *program.notes]


def separation_blocks(program: Program, limit: int | None) -> list[Block]:
    blocks: list[Block] = []
    separations = program.separations()
    for separation in separations[:limit]:
        reader = RowReader(separation, Matrices(separation.model, integers=True), None, None)
        blocks += [
            Heading(separation.title[0].upper() + separation.title[1:]),
            "It looks for a posterior that is worth more than it costs, at the last prices of the search. No scheme "
            "is worth more than the pool's optimum, plus this program's for each audience.",
            *listing.general_form(separation, reader),
            *listing.legends(separation, limit),
            *listing.actual_rows(reader, range(len(reader.names)), limit, True),
        ]
    if limit is not None and len(separations) > limit:
        blocks.append(f"... and {len(separations) - limit:,} more separation programs")
    return blocks
