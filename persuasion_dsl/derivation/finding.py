"""Finding the pieces: solve at a point, take the interval where that basis is optimal, and go on with what is left.

There are finitely many bases, and each step uses up an interval of one, so the search ends.
"""

from __future__ import annotations

import math
import random
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from persuasion_solvers.errors import InputError, TimeLimitError

from ..language.game import Game
from ..language.observed import origin_of
from ..language.parametric import declared_names
from ..language.symmetry import alike_groups
from ..problems import features as used
from ..problems.problem import Problem
from ..problems.support import Support
from .breaks import BreakPoint, Cut, interval_around, point_between
from .conditions import hold_at, short_conditions
from .pieces import Piece, Span, Stretch
from .program import SignalKind, require_small
from .regimes import ModelNear, Regime
from .root_fields import RootField

DERIVATION = Support(
    used.ANY_SIGNALS
    | {used.INTERACTION, used.BELIEFS, used.INFORMATIVE_TYPES, used.CORRELATED_TYPES, used.TYPED_SENDER}
    | {used.OUTCOME_BOUNDS},
    reasons={used.IRRATIONAL_DATA: "a formula is proved in exact arithmetic"},
    instead="use `sweep`",
)
MENU_DERIVATION = Support(
    DERIVATION.features - used.SIGNALS - {used.INTERACTION}, {used.INTERACTION: "such a game has no menus"}
)
MOST_STRETCHES = 1_000
NUDGE, NUDGES = Fraction(1, 10**12), 6
OUT_OF_TIME = "the time limit was reached"
UNREADABLE = "a comparison or a division in the model singles out this irrational point"


class _Covered(NamedTuple):
    """A regime with the interval that it was given, and the whole interval in which it holds."""

    low: Cut
    high: Cut
    regime: Regime
    widest: tuple[Cut, Cut]


def find_pieces(
    problem: Problem | Game,
    parameters: Mapping[str, tuple[Fraction, Fraction]] | Sequence[str],
    deadline: float | None = None,
) -> list[Piece]:
    """The pieces over one parameter's closed range; or, given names, the one piece around the model's own values.

    `deadline` is a reading of `time.monotonic`. What is left when it passes is "not reached".
    """
    problem = Problem(problem) if isinstance(problem, Game) else problem
    DERIVATION.require("derive", problem.features)
    kind = SignalKind(problem.concept.public, problem.concept.has_menus, problem.observed)
    if kind.reporting:
        MENU_DERIVATION.require("derive, with type reporting,", problem.features)
    game = origin.game if (origin := origin_of(problem.game)) else problem.game
    names = declared_names(game, list(parameters))
    if not names:
        raise InputError("name at least one parameter")
    require_small(game, alike_groups(game), kind)  # Reading the model with formulas for numbers is slow.

    def check_time() -> float | None:
        """The seconds that are left, if any are and there is a limit."""
        left = math.inf if deadline is None else deadline - time.monotonic()
        if left <= 0:
            raise TimeLimitError(OUT_OF_TIME)
        return None if left == math.inf else left

    def read(point: Sequence[Fraction]) -> ModelNear:
        return ModelNear(game, dict(zip(names, point)), kind, check_time)

    own = [game.parameters[name] for name in names]
    if not isinstance(parameters, Mapping):
        try:
            return [_piece_around(read(own), own, check_time)]
        except TimeLimitError:
            return [Piece(None, "not reached", None, (Stretch(None, {}),), reason=OUT_OF_TIME)]
    if len(names) > 1:
        raise InputError("a range can be given for only one parameter; name several without ranges")
    low, high = map(Fraction, *parameters.values())
    if low > high:
        raise InputError(f"the range of {names[0]} is empty: it runs from {low} down to {high}")
    whole = Cut(BreakPoint(low), False), Cut(BreakPoint(high), True)
    return _merged(_tidied(_cover(whole, own, read, check_time)))


def _not_reached(reason: str) -> Regime:
    return Regime("not reached", None, Stretch(None, {}), (), reason)


def _piece_around(model: ModelNear, point: Sequence[Fraction], check_time: Callable[[], float | None]) -> Piece:
    """A basis found at the point itself may hold nowhere else, so one from close by is preferred if it reaches it."""
    generator = random.Random(0)
    for _ in range(NUDGES):
        nearby = [value + NUDGE * generator.randint(-1000, 1000) for value in point]
        if model.covers(nearby) and hold_at((regime := model.regime_at(nearby)).conditions, point):
            break
    else:
        regime = model.regime_at(point)
    value = None if regime.value is None else regime.value.as_expr()
    conditions = short_conditions(regime.conditions, point, check_time)
    return Piece(None, regime.status, value, (regime.stretch,), conditions, regime.reason)


def _cover(
    whole: tuple[Cut, Cut],
    own: Sequence[Fraction],
    read: Callable[[Sequence[Fraction]], ModelNear],
    check_time: Callable[[], float | None],
) -> list[_Covered]:
    """Regimes that hold each point of the range once, in order."""
    gaps, covered, models = deque([whole]), list[_Covered](), list[ModelNear]()

    def leave(low: Cut, high: Cut, reason: str) -> None:
        covered.append(_Covered(low, high, _not_reached(reason), (low, high)))

    def step(low: Cut, high: Cut) -> tuple[Regime, tuple[Cut, Cut]]:
        """A regime that holds somewhere in a gap, and how far it reaches."""
        if low.at == high.at and low.at.root is not None:
            field = RootField(low.at)
            model = next((model for model in models if model.covers(field)), None)
            return _not_reached(UNREADABLE) if model is None else model.regime_at(field), (low, high)
        point = low.at.low if low.at == high.at else point_between(low.at, high.at)
        if (model := next((model for model in models if model.covers([point])), None)) is None:
            models.append(model := read([point]))
        regime = model.regime_at([point])
        return regime, interval_around(point, regime.conditions, *whole, check_time)

    while gaps:
        low, high = gaps.popleft()
        if len(covered) >= MOST_STRETCHES:
            leave(low, high, f"a derivation is limited to {MOST_STRETCHES:,} stretches")
            continue
        try:
            if not models:  # The model is valid at its own values, so whatever must be refused shows there.
                models.append(read(own))
            check_time()
            regime, widest = step(low, high)
        except TimeLimitError:
            for gap in [(low, high), *gaps]:
                leave(*gap, OUT_OF_TIME)
            break
        start, end = max(low, widest[0]), min(high, widest[1])
        covered.append(_Covered(start, end, regime._replace(conditions=()), widest))
        gaps.extend(gap for gap in ((low, start), (end, high)) if gap[0] < gap[1])
    return sorted(covered, key=lambda own: own.low)


def _tidied(covered: Sequence[_Covered]) -> list[_Covered]:
    """The same cover with as few of its regimes as will do. A break belongs to the one on its left if it can."""
    kept: list[_Covered] = []
    reached = covered[0].low
    while reached < covered[-1].high:
        best = max((own for own in covered if own.widest[0] <= reached), key=lambda own: own.widest[1])
        kept.append(best._replace(low=reached, high=best.widest[1]))
        reached = best.widest[1]
    return kept


def _agree(first: _Covered, second: _Covered) -> bool:
    """Whether the first one's status and formula also hold all over the second."""
    ours, theirs = first.regime, second.regime
    if ours.status != theirs.status or (ours.status == "not reached" and ours.reason != theirs.reason):
        return False
    if ours.value is None or theirs.value is None or not (difference := ours.value - theirs.value):
        return True
    point = second.low.at
    return point == second.high.at and not point.is_root_of(ours.value.denom) and point.is_root_of(difference.numer)


def _span(low: Cut, high: Cut) -> Span:
    return Span(low.at.as_expr(), high.at.as_expr(), not low.is_after, high.is_after)


def _merged(covered: Sequence[_Covered]) -> list[Piece]:
    """Join neighbours with one value. A single point joins a neighbour whose formula is right there."""
    runs: list[tuple[_Covered, list[_Covered]]] = []  # each with the member whose formula it shows
    for own in covered:
        if runs and runs[-1][0].low.at == runs[-1][0].high.at and _agree(own, runs[-1][0]):
            runs[-1] = own, [*runs[-1][1], own]
        elif runs and _agree(runs[-1][0], own):
            runs[-1][1].append(own)
        else:
            runs.append((own, [own]))
    pieces = []
    for (low, high, regime, _), members in runs:
        value = None if regime.value is None else regime.value.as_expr()
        if regime.value is not None and low.at == high.at:
            value = low.at.value_of(regime.value)
        stretches = tuple(replace(own.regime.stretch, span=_span(own.low, own.high)) for own in members)
        pieces.append(
            Piece(_span(members[0].low, members[-1].high), regime.status, value, stretches, (), regime.reason)
        )
    return pieces
