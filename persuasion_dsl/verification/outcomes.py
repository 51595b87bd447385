"""Checking the stated outcomes and their bounds, and reading a certificate's weights on those bounds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from persuasion_solvers.tolerances import SCALING_ROUNDING, SLACK

from ..language.arrays import Number
from ..language.entries import Names
from ..language.outcomes import Outcome
from ..language.senders import AdditiveUtility, JointUtility
from ..language.senders.additive import Sum
from .evidence import Array, Evidence, Fields, fields_of, listed, magnitude, show
from .posteriors import Paid

SIDES = Names(["at_least", "at_most"], "side")


def check_outcomes(
    evidence: Evidence, result: Fields, mean: Callable[[Sum | JointUtility], Number], paid: Mapping[str, Paid]
) -> None:
    """Check the stated outcomes and the bounds. The bounds belong to the game, so they hold even if none is stated.

    `paid` has the outcomes that are formulas of the posterior.
    """
    outcomes = evidence.game.outcomes
    names = Names(outcomes, "outcome")
    rough, precise = (
        result[key].keyed(names, complete=False) if key in result else {} for key in ("outcomes", "exact_outcomes")
    )
    for place, (name, outcome) in enumerate(outcomes.items()):
        value = mean(outcome.utility)
        low, high = outcome.utility.bounds()
        span = max((high - low)[evidence.prior > 0])
        size = np.dot(evidence.prior, np.maximum(abs(low), abs(high)))  # of the terms, which may cancel
        slack = 0 if evidence.exact else evidence.tolerance * span + SCALING_ROUNDING * size
        if outcome.posterior is not None:
            value, slack = paid[name].value, evidence.tolerance * paid[name].span + paid[name].rounding
        rounding = SLACK * max(span, size) if place in precise else 0
        for stated, allowed in ((precise.get(place), slack), (rough.get(place), max(slack, rounding))):
            if stated is not None and magnitude(evidence.number(stated) - value) > allowed:
                evidence.failures.append(f"{stated.path} should be {show(value)}")
        if outcome.at_least is not None and outcome.at_least - value > slack:
            evidence.failures.append(f"the outcome {name!r} is {show(value)}, below its bound {show(outcome.at_least)}")
        if outcome.at_most is not None and value - outcome.at_most > slack:
            evidence.failures.append(f"the outcome {name!r} is {show(value)}, above its bound {show(outcome.at_most)}")


class Room(NamedTuple):
    """The room that a policy leaves under the bounds, weighted and added up. It is at least 0 if they all hold."""

    constant: Number
    earned: list[Array]  # [receiver][type, state, action]: per unit of the probability that the action is recommended


def weighted_bounds(evidence: Evidence, certificate: Fields) -> Iterator[tuple[Number, Outcome, Number]]:
    """Each of a certificate's weights with its outcome and bound, signed so that weight × (outcome − bound) >= 0."""
    outcomes = evidence.game.outcomes
    for entry in listed(certificate, "bounds", "weights"):
        fields = fields_of(entry, "outcome", "side", "weight")
        outcome = list(outcomes.values())[fields["outcome"].among(Names(outcomes, "outcome"))]
        sign, bound = [(1, outcome.at_least), (-1, outcome.at_most)][fields["side"].among(SIDES)]
        if bound is None:
            evidence.failures.append(f"{entry.path} weighs a bound that the model does not have")
        else:
            yield sign * evidence.read_weight(fields["weight"]), outcome, bound


def weighted_room(evidence: Evidence, certificate: Fields) -> Room:
    """The room under the outcomes' bounds, weighted by a certificate."""
    constant: Number = 0
    earned = evidence.blank_menus()
    for weight, outcome, bound in weighted_bounds(evidence, certificate):
        constant -= weight * bound
        assert isinstance(outcome.utility, AdditiveUtility)
        for receiver, share in enumerate(outcome.utility.shares):
            earned[receiver] += np.array(weight) * evidence.weighted_share(receiver, share)
    return Room(constant, earned)
