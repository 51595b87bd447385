"""The methods `means` and `walls`: what they support, which games they fit, and when they are the quickest."""

from __future__ import annotations

from ...language.game import scaled
from ...language.senders import AdditiveUtility
from ...problems.features import ADDED_ROWS, ALL_ROWS, BELIEFS, CONSTRAINTS, GAME_DATA, INFORMATIVE_TYPES, SIGNALS
from ...problems.support import Support
from ..method import Method
from ..request import Request
from .facets import FacetsProgram
from .program import MeansProgram
from .structure import structure

# The general methods are as quick while one signal has fewer obedience rows than this, with fewer coefficients.
FEWEST_ROWS, FEWEST_COEFFICIENTS = 32, 200


# Neither method writes a certificate. `means` has no variables by state, which a user's rows or a learner would need.
OWN_MEAN = "each such type has a posterior of its own, with another mean"
BY_MEANS = Support(
    SIGNALS | CONSTRAINTS | (GAME_DATA - {BELIEFS, INFORMATIVE_TYPES}), {BELIEFS: OWN_MEAN, INFORMATIVE_TYPES: OWN_MEAN}
)
BY_FACETS = Support(BY_MEANS.features | {ADDED_ROWS, ALL_ROWS}, BY_MEANS.reasons)


def _facets_fit(request: Request) -> bool:
    return structure(request) is not None


def _means_fit(request: Request) -> bool:
    found = structure(request)
    return found is not None and found.means_suffice


def _rivals(request: Request) -> int:
    """The most obedience rows that a signal has."""
    counts = scaled(request.game).action_counts
    channels = request.concept.agents_by_channel(request.game)
    return max(sum(counts[receiver] - 1 for receiver, _ in agents) for agents in channels)


def _large(request: Request) -> bool:
    rows = _rivals(request)
    return rows >= FEWEST_ROWS or rows * len(request.game.states) >= FEWEST_COEFFICIENTS


def _facets_suit(request: Request) -> bool:
    numbers = scaled(request.game)
    if request.open_ended or request.complete or _rivals(request) <= 2 or not _large(request):
        return False
    # With one type each, menus do without the joint draw of private signals.
    return request.concept.public or isinstance(numbers.sender, AdditiveUtility) or numbers.profile_count > 1


MEANS = Method(
    "means", ("persuasion", "public"), MeansProgram, BY_MEANS, fits=_means_fit, suits=_large, ask_suits_first=True
)
FACETS = Method(
    "walls",
    ("persuasion", "public"),
    FacetsProgram,
    BY_FACETS,
    fits=_facets_fit,
    suits=_facets_suit,
    ask_suits_first=True,
)
