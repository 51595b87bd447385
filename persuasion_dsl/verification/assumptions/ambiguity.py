"""Checking a worst case over the priors on type profiles that lie within a total variation of the model's."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...language.arrays import Number
from ...language.entries import Entry
from ...language.game import reweighted
from ...problems.assumptions.ambiguity import Ambiguity
from ...problems.features import AMBIGUITY, INFORMATIVE_TYPES, INTERACTION, OUTCOME_BOUNDS, POSTERIOR_PAYOFF
from ...problems.problem import Problem
from ...problems.support import Support
from ..evidence import Array, Evidence, Fields, Profile, fields_of, fraction, listed, show
from ..menus import menus_values
from ..review import Policy, Review
from ..schemes import StatedScheme


class AmbiguityReview(Review):
    """A scheme or menus whose value is their least expectation over the ball. Arrays run over `profiles`."""

    @classmethod
    def supports(cls, has_menus: bool) -> Support:
        refused = {INFORMATIVE_TYPES, INTERACTION, OUTCOME_BOUNDS, POSTERIOR_PAYOFF}
        return Support(super().supports(has_menus).features - refused | {AMBIGUITY})

    @property
    def radius(self) -> Fraction:
        assert isinstance(self.assumption, Ambiguity)
        return self.assumption.radius

    @cached_property
    def profiles(self) -> list[Profile]:
        return list(itertools.product(*(range(len(own.types)) for own in self.evidence.game.receivers)))

    @cached_property
    def centre(self) -> Array:
        """The model's prior, in fractions."""
        game = self.evidence.game
        if game.profiles is not None:
            return np.array([game.profiles.get(row, Fraction(0)) for row in self.profiles])
        return np.array([math.prod(own.prior[k] for own, k in zip(game.receivers, row)) for row in self.profiles])

    def check_policy(self) -> Policy:
        policy, evidence = super().check_policy(), self.evidence
        if isinstance(self.stated, StatedScheme):
            values = [self.stated.value_against(evidence, profile) for profile in self.profiles]
        else:
            values = menus_values(evidence, self.fields, self.stated, self.profiles)
        self.values: Array = np.array(values, evidence.dtype)
        # By duality, the worst case is the most that capping the values at some level leaves, less the mass that moves.
        centre: Array = self.centre.astype(evidence.dtype)
        lowest = self.values.min()
        worst = max(
            np.dot(centre, np.minimum(self.values, cap)) - self.radius * (cap - lowest) for cap in set(self.values)
        )
        if (prior := self.stated_prior(self.fields, "worst_prior")) is not None:
            if not evidence.close(under_it := np.dot(prior, self.values), worst):
                evidence.failures.append(f"worst_prior gives {show(under_it)}, but the worst case is {show(worst)}")
            elif not evidence.failures:
                self.passed.append(f"the worst prior is within {show(self.radius)} of the model's, and none is worse")
        return policy._replace(value=lambda: worst)

    def stated_prior(self, fields: Fields, key: str) -> Array | None:
        """A prior that the result gives under this key, which must lie in the ball."""
        if key not in fields and f"exact_{key}" not in fields:
            return None
        prior: Array = self.evidence.stated(fields, key, self.read_prior).astype(self.evidence.dtype)
        self.check_in_ball(self.evidence, prior, key)
        return prior

    def read_prior(self, entry: Entry) -> Array:
        """From nested mappings with a level for each receiver, in fractions. What they leave out is 0."""
        found: dict[Profile, Entry] = {(): entry}
        for names in self.evidence.types:
            found = {
                (*start, type_): part
                for start, level in found.items()
                for type_, part in level.keyed(names, complete=False).items()
            }
        return np.array([fraction(found[row]) if row in found else Fraction(0) for row in self.profiles])

    def check_in_ball(self, evidence: Evidence, prior: Array, what: str) -> None:
        evidence.check_distribution(prior, what)
        if (distance := abs(prior - self.centre).sum() / 2) > self.radius + evidence.tolerance:
            evidence.failures.append(f"{what} is {show(distance)} from the model's, more than {show(self.radius)}")

    def under(self, prior: Array, fields: Fields) -> Review:
        """The ordinary review of a result for the game with this prior, in fractions. Its failures are ours."""
        own = self.evidence
        game = reweighted(own.game, {row: weight for row, weight in zip(self.profiles, prior) if weight})
        evidence = Evidence(game, own.exact, own.tolerance, own.margin, own.report_margin)
        evidence.failures = own.failures
        return Review(evidence, fields, Problem(game, self.concept))

    def bound(self, certificate: Entry) -> Number:
        """No worst case is above the optimum under any one prior in the ball."""
        exact, weights = self.exact_evidence(), dict.fromkeys(self.profiles, Fraction(0))
        for entry in listed(fields_of(certificate, "prior"), "prior", "weights"):
            fields = fields_of(entry, "types", "weight")
            weights[exact.read_profile(fields["types"], exact.types, "types")] += fraction(fields["weight"])
        self.check_in_ball(exact, prior := np.array(list(weights.values())), "the certificate's prior")
        self.evidence.failures += exact.failures
        return math.inf if exact.failures else self.under(prior, {}).bound(certificate)
