"""`derive`: find the formulas, and have the verifier check them."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from persuasion_solvers.errors import InputError, LimitError

from ..language.entries import Entry
from ..language.formulas.parser import parse
from ..language.game import Game
from ..language.observed import origin_of
from ..language.parametric import declared_names
from ..problems.problem import Problem
from ..verification.result_files import open_result
from ..verification.verdict import verify_derivation
from .derivations import Derivation
from .finding import find_pieces

End = int | float | Fraction | str
SHARE_FOR_FINDING = 0.5  # of a time limit, since the check takes about as long


def derive(
    game: Game,
    parameters: Mapping[str, tuple[End, End]] | Sequence[str],
    *,
    reporting: bool = False,
    public: bool = False,
    observed: bool = False,
    time_limit: float | None = None,
) -> Derivation:
    """Find the sender's value and an optimal scheme as formulas in the game's parameters, with a proof.

    Args:
        game: The game.
        parameters: One parameter and its range, as in {"p": (0, 1)}, for formulas piece by piece. Or a list of names,
            for the formulas around the game's own values and the conditions under which they hold.
        reporting: Receivers report their types, and the answer is menus.
        public: Everybody hears the same signal.
        observed: The sender sees the types, and its signals may depend on them.
        time_limit: Seconds, after which the pieces that are left are marked "not reached".

    Returns:
        A Derivation, which `verify` has checked unless its notes say otherwise. Its `value` is a SymPy expression.

    Example:
        >>> from persuasion_dsl import derive, load
        >>> [piece.value for piece in derive(load("prosecutor"), {"p": (0, 1)}).pieces]
        [2*p, 1]
        >>> derive(load("prosecutor"), ["p"]).value
        2*p
    """
    if not isinstance(game, Game):
        raise InputError(f"derive takes a Game, not {type(game).__name__}; open a file with `load`")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit}")
    began, seconds = time.monotonic(), time_limit or math.inf
    problem = Problem.stated(game, reporting=reporting, public=public, observed=observed)
    game = origin.game if (origin := origin_of(game)) else game
    names = declared_names(game, [parameters] if isinstance(parameters, str) else list(parameters))
    ranges = dict(zip(names, map(_range, parameters.values()))) if isinstance(parameters, Mapping) else None
    pieces = find_pieces(problem, ranges or names, began + SHARE_FOR_FINDING * seconds)
    notes = (*game.notes, *problem.concept.notes_on_value(problem.game, baselines=False))
    found = Derivation(
        game=game,
        mode=problem.concept.name,
        variables=tuple(names),
        pieces=tuple(pieces),
        notes=notes,
        observed=problem.observed,
    )
    try:
        verify_derivation(game, open_result(found), began + seconds).require()
    except TimeoutError:
        return replace(found, notes=(*notes, "Time ran out before these formulas were checked; `verify` checks them."))
    except LimitError as error:
        return replace(found, notes=(*notes, f"These formulas were not checked by `verify`: {error}."))
    return found


def _range(ends: tuple[End, End]) -> tuple[Fraction, Fraction]:
    low, high = (_end(end.value) for end in Entry(ends, "the range").items("ends", 2))
    return low, high


def _end(end: End) -> Fraction:
    """An end as it was written, so 0.1 is 1/10."""
    try:
        above, slash, below = str(end).partition("/")
        trees = [parse(above), parse(below if slash else "1")]
        if all(tree.kind == "number" for tree in trees):
            return Fraction(trees[0].value / trees[1].value)
    except (InputError, ZeroDivisionError):
        pass
    raise InputError(f"an end of the range must be a number or a fraction, not {end!r}")
