"""Who honours which features, and the one place where refusals are worded."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field

from persuasion_solvers.errors import InputError

from .features import FEATURES, Feature


@dataclass(frozen=True)
class Support:
    """The features that a method, learner, shortcut, command or verifier honours. It is given no others.

    Attributes:
        features: Those that it honours.
        reasons: For some of the others, why not.
        instead: What a user can turn to when it refuses.
    """

    features: Set[Feature]
    reasons: Mapping[Feature, str] = field(default_factory=dict)
    instead: str = ""

    def covers(self, used: Set[Feature]) -> bool:
        return used <= self.features

    def require(self, subject: str, used: Set[Feature]) -> None:
        """Raise InputError unless every used feature is honoured. `subject` starts the message."""
        if not self.covers(used):
            raise refusal(subject, [self], used)


def refusal(subject: str, supports: Iterable[Support], used: Set[Feature], choices: Iterable[str] = ()) -> InputError:
    """The error for features that none of the `supports` covers. `choices` names what would take them.

    It names a feature that the nearest one lacks, and prefers one that has a reason.
    """
    gaps = [(support, feature) for support in supports for feature in used - support.features]

    def distance(gap: tuple[Support, Feature]) -> tuple[bool, int, int]:
        support, feature = gap
        place = FEATURES.index(feature) if feature in FEATURES else -1
        return feature not in support.reasons, len(used - support.features), place

    unknown = [gap for gap in gaps if not any(gap[1] in other.features for other, _ in gaps)]
    support, feature = min(unknown or gaps, key=distance)
    place = f" ({feature.place})" if feature.place else ""
    reason = f": {support.reasons[feature]}" if feature in support.reasons else ""
    names = ", ".join(dict.fromkeys(choices))
    ways = [f"choose from {names}"] if names else list(filter(None, [support.instead, feature.way_round]))
    return InputError(f"{subject} cannot take {feature.words}{place}{reason}; {', or '.join(ways)}")
