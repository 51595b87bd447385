"""When the two methods are right, and when they are the quickest."""

from __future__ import annotations

from ...language.game import scaled
from ...language.senders import AdditiveUtility
from ..request import Method, Request
from ..signals.audiences import listeners_by_audience
from .program import MeansProgram
from .structure import structure
from .walls import WallsProgram

# The general methods are as quick below this many coefficients in one signal's obedience rows; or, with so few states
# that cells are polygons, below this many of those rows.
FEWEST_COEFFICIENTS, FEW_STATES, FEWEST_ROWS = 200, 3, 32


def _walls_fit(request: Request) -> bool:
    """Neither method writes a certificate."""
    return request.mode != "reporting" and not request.proving and structure(request) is not None


def _means_fit(request: Request) -> bool:
    """It has no variables by state, which a user's rows or a learner would need."""
    if request.open_ended or request.complete or not _walls_fit(request):
        return False
    found = structure(request)
    return found is not None and found.means_suffice


def _rivals(request: Request) -> int:
    """The most obedience rows that a signal has."""
    counts = scaled(request.game).action_counts
    audiences = listeners_by_audience(request.game, request.mode == "public")
    return max(sum(counts[receiver] - 1 for receiver, _ in listeners) for listeners in audiences)


def _large(request: Request) -> bool:
    states = len(request.game.states)
    return _rivals(request) >= FEWEST_ROWS if states <= FEW_STATES else states * _rivals(request) >= FEWEST_COEFFICIENTS


def _walls_suit(request: Request) -> bool:
    numbers = scaled(request.game)
    if request.open_ended or request.complete or _rivals(request) <= 2 or not _large(request):
        return False
    # With one type each, menus do without the joint draw of private signals.
    return request.mode == "public" or isinstance(numbers.sender, AdditiveUtility) or numbers.profile_count > 1


MEANS = Method("means", ("persuasion", "public"), MeansProgram, fits=_means_fit, suits=_large, ask_suits_first=True)
WALLS = Method(
    "walls", ("persuasion", "public"), WallsProgram, fits=_walls_fit, suits=_walls_suit, ask_suits_first=True
)
