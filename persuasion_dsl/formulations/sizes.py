"""Limits on a program's size, checked before it is built."""

from __future__ import annotations

import math

from persuasion_solvers.errors import LimitError

from ..language.arrays import count_text
from ..language.game import Game, bounded_outcomes, scaled

MOST_VARIABLES = 400_000
MOST_COEFFICIENTS = 4_000_000
MOST_EXACT_VARIABLES = 30_000
# Learners solve programs too, and their commands have another flag.
ASK_FOR_TYPES = "--reporting (in `learn` and `compare`, --feedback reporting)"


def check_size(variables: int, coefficients: int, advice: str) -> None:
    """Raise a LimitError that ends with `advice` if a program of this size is too large."""
    for count, most, what in (
        (variables, MOST_VARIABLES, "variables"),
        (coefficients, MOST_COEFFICIENTS, "coefficients"),
    ):
        if count > most:
            raise LimitError(
                f"this program would have {count_text(count)} {what}, past the limit of {most:,}; {advice}"
            )


def fewer_profiles(game: Game) -> str:
    """Advice for a game with too many type profiles. Sampling will not do under bounds or informative types."""
    if bounded_outcomes(game) or scaled(game).informed or scaled(game).profile_count == 1:
        return "use fewer receivers or types"
    return "estimate with `solve --samples N`, for a smaller N than there are type profiles"


def check_enumerable(game: Game, blocks: int, advice: str) -> None:
    """Check the size of a program that lists every action profile, `blocks` times over."""
    sizes = scaled(game).action_counts
    variables = blocks * math.prod(sizes)
    check_size(variables, variables * (2 + len(sizes) // 2), advice)


def check_exact_size(variables: int) -> None:
    if variables > MOST_EXACT_VARIABLES:
        raise LimitError(
            f"an exact solve of this game needs {count_text(variables)} variables, past the limit of "
            f"{MOST_EXACT_VARIABLES:,}; leave out --exact for an answer checked in floating point"
        )
