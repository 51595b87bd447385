"""Checking a regret, from the best values that a result states for the corners of the ball."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...language.arrays import Number
from ...language.entries import Entry
from ...problems.features import REGRET
from ...problems.support import Support
from ..evidence import Array, Fields, fields_of, fraction, listed, show
from ..review import Policy
from .ambiguity import AmbiguityReview


class StatedCorner(NamedTuple):
    prior: Array
    best: Number
    attained: bool  # whether a stated scheme is worth that much
    bounded: bool  # whether a certificate shows that none is worth more


class RegretReview(AmbiguityReview):
    """Regret is convex in the prior, so the corners decide. The value is checked as a worst case."""

    @classmethod
    def supports(cls, has_menus: bool) -> Support:
        return Support(super().supports(has_menus).features | {REGRET})

    def check_policy(self) -> Policy:
        policy, evidence = super().check_policy(), self.evidence
        entries = listed(self.fields, "corners", "corners")
        self.corners = [self._read_corner(entry) for entry in entries]
        if not self.corners or not self._are_all_corners():
            evidence.failures.append("`corners` must list every corner of the ball of priors")
            return policy
        regrets = [corner.best - np.dot(corner.prior.astype(evidence.dtype), self.values) for corner in self.corners]
        self.regret: Number = max(regrets)
        stated = evidence.stated(self.fields, "regret", evidence.number)
        if not self._is_regret(stated):
            evidence.failures.append(f"the stated regret is {show(stated)}, but the corners give {show(self.regret)}")
        worst = [corner for corner, regret in zip(self.corners, regrets) if self._is_regret(regret)]
        prior = self.stated_prior(self.fields, "regret_prior")
        if prior is not None and all(abs(corner.prior - prior).max() > evidence.tolerance for corner in worst):
            evidence.failures.append("regret_prior is no corner at which the regret is greatest")
        if not evidence.failures:
            self._report(attained=any(corner.attained for corner in worst))
        return policy

    def _is_regret(self, other: Number) -> bool:
        """Compared as values of the sender's, since a regret has their rounding error."""
        return self.evidence.close(self.values[0] + other, self.values[0] + self.regret)

    def _report(self, *, attained: bool) -> None:
        regret, count = show(self.regret), len(self.corners)
        self.passed.append(f"the regret {regret} follows from the best values stated for all {count:,} corners")
        if attained:
            self.passed.append(f"it is no less: a stated scheme gains that much at a corner, {self.precision}")
        else:
            self.unchecked.append("that the regret is no less: no scheme is stated for the corner that decides it")
        if all(corner.bounded for corner in self.corners):
            self.passed.append("it is no more: certificates bound the best value at every corner")
        else:
            self.unchecked.append("that the regret is no more: the best values need certificates (`solve --exact`)")
        if "regret_lower_bound" in self.fields:
            self.unchecked.append("regret_lower_bound")

    def _read_corner(self, entry: Entry) -> StatedCorner:
        evidence, fields = self.evidence, fields_of(entry)
        prior = self._snapped(evidence.stated(fields, "prior", self.read_prior))
        best, failures = evidence.stated(fields, "best_value", evidence.number), len(evidence.failures)
        self.check_in_ball(evidence, prior, f"{entry.path}.prior")
        if len(evidence.failures) > failures:
            return StatedCorner(prior, best, False, False)
        attained = ("menus" if self.concept.has_menus else "scheme") in fields
        bounded = "certificate" in fields
        if attained and not evidence.close(value := self.under(prior, fields).check_policy().value(), best):
            evidence.failures.append(f"{entry.path} states the best value {show(best)}, but gets {show(value)}")
        if bounded and not evidence.close(bound := self.under(prior, {}).bound(fields["certificate"]), best):
            evidence.failures.append(f"{entry.path} states the best value {show(best)}, but proves {show(bound)}")
        return StatedCorner(prior, best, attained, bounded)

    def _snapped(self, prior: Array) -> Array:
        """The corner that a prior in floats stands for, or else the same prior."""
        if self.evidence.exact:
            return prior
        corner = self._true_corners.get(tuple(prior.astype(float).tolist()))
        return prior if corner is None else np.array(corner)

    def _are_all_corners(self) -> bool:
        return {tuple(corner.prior.tolist()) for corner in self.corners} >= set(self._true_corners.values())

    @cached_property
    def _true_corners(self) -> dict[tuple[float, ...], tuple[Fraction, ...]]:
        """By their floats. They are found by walking along the edges from a corner of each profile that can gain."""
        found = set()
        for gainer, own in enumerate(self.centre):
            start, left = self.centre.copy(), min(self.radius, 1 - own)
            start[gainer] += left
            for place in np.flatnonzero(self.centre):
                if place != gainer:
                    taken = min(left, start[place])
                    start[place], left = start[place] - taken, left - taken
            seen, waiting = set(), [tuple(start.tolist())]
            while waiting:
                if (corner := waiting.pop()) not in seen:
                    seen.add(corner)
                    waiting += self._neighbours(corner, gainer)
            found |= seen
        return {tuple(map(float, corner)): corner for corner in found}

    def _neighbours(self, corner: tuple[Fraction, ...], gainer: int) -> Iterator[tuple[Fraction, ...]]:
        """One loser gets back as much as it can from another. At a corner at most one has lost only a part."""
        losers = [place for place in np.flatnonzero(self.centre).tolist() if place != gainer]
        partial = {place for place in losers if 0 < corner[place] < self.centre[place]}
        refilled = [place for place in losers if corner[place] < self.centre[place]]
        for to, source in itertools.product(refilled, (place for place in losers if corner[place])):
            if to != source and partial <= {to, source}:
                moved, other = min(self.centre[to] - corner[to], corner[source]), list(corner)
                other[to] += moved
                other[source] -= moved
                yield tuple(other)

    def check_optimality(self, value: Number | None) -> bool:
        """Against a mixture of corners, no scheme's regret is below their best values less the optimum under it."""
        if "certificate" not in self.fields:
            self.unchecked.append("that the regret is the least: there is no certificate (`solve --exact` writes one)")
            return False
        failures, certificate = self.evidence.failures, self.fields["certificate"]
        if failures:
            return False
        entries = listed(fields_of(certificate, "corners"), "corners", "weights")
        mixture = [self._read_weight(fields_of(entry, "corner", "weight")) for entry in entries]
        if sum(weight for weight, _ in mixture) != 1 or any(weight < 0 or not own.attained for weight, own in mixture):
            failures.append("optimality: the certificate must weigh corners that state a scheme, by a distribution")
            return False
        prior = np.sum([weight * corner.prior for weight, corner in mixture], axis=0)
        least = sum(weight * corner.best for weight, corner in mixture) - self.under(prior, {}).bound(certificate)
        if not failures and not self._is_regret(least):
            failures.append(f"optimality: the certificate shows only that no regret is below {show(least)}")
        if failures:
            return False
        self.passed.append(f"no {self.concept.name} alternative has a regret below {show(least)}, {self.precision}")
        return all(corner.bounded for corner in self.corners)

    def _read_weight(self, fields: Fields) -> tuple[Fraction, StatedCorner]:
        if type(place := fields["corner"].value) is not int or not 0 <= place < len(self.corners):
            fields["corner"].fail("expected the index from 0 of one of the result's corners")
        return fraction(fields["weight"]), self.corners[place]
