"""The checks for assumptions other than the standard model's: a subclass of Review for each, and their table."""

from __future__ import annotations

from ...problems.assumptions import Assumption, AssumptionFlags, read_assumption
from ...problems.assumptions.ambiguity import Ambiguity
from ...problems.assumptions.credibility import WeakPromise
from ...problems.assumptions.flags import FLAGS, SWITCHES
from ...problems.assumptions.prices import Selling
from ...problems.assumptions.regret import Regret
from ...problems.assumptions.signals import FewSignals
from ..evidence import Fields, stated_fraction
from ..review import Review
from .ambiguity import AmbiguityReview
from .credibility import CredibilityReview
from .prices import PricesReview
from .regret import RegretReview
from .signals import FewSignalsReview

REVIEWS: dict[type[Assumption], type[Review]] = {
    Assumption: Review,
    Ambiguity: AmbiguityReview,
    Regret: RegretReview,
    Selling: PricesReview,
    WeakPromise: CredibilityReview,
    FewSignals: FewSignalsReview,
}


def stated_assumption(fields: Fields) -> Assumption:
    """The assumption that a result records. A switch is on if the result has the finding of the same name."""
    stated = [name for name in FLAGS if name in fields or f"exact_{name}" in fields]
    flags = {name: True if name in SWITCHES else stated_fraction(fields, name) for name in stated}
    return read_assumption(AssumptionFlags(**flags))  # type: ignore[typeddict-item]
