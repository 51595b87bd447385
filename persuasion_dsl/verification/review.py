"""The steps by which a result is checked."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InfeasibleError, InputError, LimitError
from persuasion_solvers.tolerances import SLACK

from ..language.arrays import Number
from ..language.entries import Entry
from ..language.game import has_receivers, posterior_formulas, with_aims
from ..language.observed import origin_of
from ..language.senders import AdditiveUtility, SenderUtility
from ..problems.features import (
    CONSTRAINTS,
    GAME_DATA,
    INTERACTION,
    POSTERIORS,
    REPORT_MARGIN,
    SIGNALS,
    TYPE_REPORTING,
)
from ..problems.problem import Problem
from ..problems.support import Support
from . import equilibrium_certificates, menu_certificates, scheme_certificates
from .equilibria import StatedEquilibrium
from .evidence import Array, Evidence, Fields, fields_of, magnitude, show
from .menus import check_menus, menus_value
from .outcomes import check_outcomes
from .posteriors import Paid, expected_payment
from .ranges import check_ranges, states_ranges
from .schemes import StatedScheme, check_scheme

SCHEME_CHECKS = Support(SIGNALS | GAME_DATA | CONSTRAINTS | POSTERIORS | {INTERACTION})
MENU_CHECKS = Support(
    {TYPE_REPORTING, REPORT_MARGIN} | GAME_DATA | CONSTRAINTS, {INTERACTION: "such a game has no menus"}
)


class Policy(NamedTuple):
    """What the later steps need of a scheme or of menus."""

    value: Callable[[], Number]  # may raise a LimitError
    utility: Callable[[int, int], Number]  # of a receiver and type
    mean: Callable[[SenderUtility], Number]  # of an outcome


def by_marginals(evidence: Evidence, action_probabilities: list[Array], value: Callable[[Evidence], Number]) -> Policy:
    """The Policy for receivers who do not affect each other.

    Then action_probabilities[receiver][type, state, action] settle all but the sender's value and joint outcomes.
    """

    def utility(receiver: int, type_: int) -> Number:
        table = evidence.game.receivers[receiver].table.floats[type_] * evidence.prior_given(receiver, type_).astype(
            float
        )
        return (table.T * action_probabilities[receiver][type_].astype(float)).sum()

    def mean(outcome: SenderUtility) -> Number:
        if isinstance(outcome, AdditiveUtility):
            return evidence.mean(outcome.shares, action_probabilities)
        wanting_it = with_aims(evidence.game, outcome, {})
        return value(Evidence(wanting_it, evidence.exact, evidence.tolerance, evidence.margin, evidence.report_margin))

    return Policy(lambda: value(evidence), utility, mean)


class Review:
    """The steps of `verify`. Each adds to `passed`, to `unchecked`, or to the evidence's failures.

    Another assumption has a subclass, which overrides `supports`, `check_policy` and perhaps `bound`.
    """

    stated: StatedScheme | list[Array]  # the scheme or the menus, once `check_policy` has read them

    @classmethod
    def supports(cls, has_menus: bool) -> Support:
        return MENU_CHECKS if has_menus else SCHEME_CHECKS

    def __init__(self, evidence: Evidence, fields: Fields, problem: Problem) -> None:
        self.evidence = evidence
        self.fields = fields
        self.concept, self.assumption = problem.concept, problem.assumption
        self.precision = "exactly" if evidence.exact else f"within {evidence.tolerance:g}"
        self.states_value = "value" in fields or "exact_value" in fields
        self.passed: list[str] = []
        self.unchecked: list[str] = []
        self.paid: dict[str, Paid] = {}  # by the formulas of the posterior

    def check_policy(self) -> Policy:
        evidence = self.evidence
        if self.concept.has_menus:
            menus = self.stated = check_menus(evidence, self.fields)
            policy = by_marginals(evidence, menus, lambda own: self._menus_value(own, menus))
            claim = "probabilities, obedience and truthful reporting"
        else:
            scheme = self.stated = check_scheme(evidence, self.fields, self.concept.public)
            if evidence.interacting:
                played = StatedEquilibrium(evidence, scheme)
                played.check_obedience()
                policy = Policy(lambda: played.mean(evidence.game.sender), played.utility, played.mean)
            else:
                policy = by_marginals(evidence, scheme.action_probabilities(evidence), scheme.value)
            claim = "probabilities, marginals and obedience"
            if not has_receivers(evidence.game):
                claim = "probabilities and posteriors"
            # With such a formula everybody hears the same, so the first receiver's signals are all of them.
            for name, formula in posterior_formulas(evidence.game).items():
                self.paid[name] = expected_payment(evidence, formula.written, scheme.receivers[0].given)
        if origin_of(evidence.game):
            claim += ", for a sender who sees the types"
        if evidence.margin:
            claim += f", with the margin {show(evidence.margin)}"
        if evidence.report_margin:
            claim += f"{' and' if evidence.margin else ', with'} the report margin {show(evidence.report_margin)}"
        if not evidence.failures:
            self.passed.append(f"{claim}, {self.precision}")
        return policy

    def _menus_value(self, evidence: Evidence, menus: list[Array]) -> Number:
        # Draws that are not stated are taken to be the sender's best, which says nothing of another aim.
        if evidence is not self.evidence and not evidence.additive:
            raise InputError("`verify` cannot check a `joint` outcome under type reporting; leave that outcome out")
        return menus_value(evidence, self.fields, menus)

    def check_utilities(self, policy: Policy) -> None:
        if "utilities" not in self.fields:
            return
        evidence = self.evidence
        for receiver, by_type in self.fields["utilities"].keyed(evidence.receivers, complete=False).items():
            for type_, stated in by_type.keyed(evidence.types[receiver], complete=False).items():
                sizes = np.abs(evidence.game.receivers[receiver].table.floats[type_])
                by_state = (sizes.max(axis=2) if evidence.interacting else sizes).sum(axis=0)
                size = by_state @ evidence.prior_given(receiver, type_).astype(float)
                actual = policy.utility(receiver, type_)
                if magnitude(evidence.number(stated) - actual) > max(evidence.tolerance, SLACK) * size:
                    evidence.failures.append(f"{stated.path} should be {show(actual)}")

    def check_outcomes(self, policy: Policy) -> None:
        failures, outcomes = self.evidence.failures, self.evidence.game.outcomes
        failures_before = len(failures)
        check_outcomes(self.evidence, self.fields, policy.mean, self.paid)
        claims = ["the stated outcomes"] if {"outcomes", "exact_outcomes"} & self.fields.keys() else []
        claims += [f"the bounds on {name!r}" for name, outcome in outcomes.items() if outcome.bounded]
        if claims and len(failures) == failures_before:
            self.passed.append(f"{', '.join(claims)}, {self.precision}")

    def check_value(self, policy: Policy) -> Number | None:
        """Check the stated value, and return the sender's true one, or None if that is too costly to work out."""
        failures = self.evidence.failures
        failures_before = len(failures)
        try:
            value = policy.value()
        except LimitError as error:
            # An estimate claims no exact value, but any other claim that cannot be checked must not pass.
            if self.states_value and "interval" not in self.fields and not failures:
                raise
            self.unchecked.append(f"the value: {error}")
            return None
        if (paid := self.paid.get("sender")) is not None:
            value += paid.value
            self.evidence.span += paid.span
            self.evidence.rounding = paid.rounding
        claim = self._compare_value(value)
        if len(failures) == failures_before:
            self.passed.append(claim)
        return value

    def _compare_value(self, value: Number) -> str:
        """Compare the true value with the stated one, and return the claim that holds if no failure was added."""
        evidence = self.evidence
        if not self.states_value:
            return f"no value is stated; it is {show(value)}"
        stated = evidence.stated(self.fields, "value", evidence.number)
        if "interval" in self.fields and not evidence.exact:
            low, high = map(evidence.number, self.fields["interval"].items("ends", 2))
            if not low <= value <= high:
                evidence.failures.append(f"the value is {show(value)}, outside the stated interval")
            return f"the value is {show(value)}, inside the interval of the estimate {show(stated)}"
        if not evidence.close(stated, value):
            evidence.failures.append(f"the stated value is {show(stated)}, but the sender gets {show(value)}")
        return f"the value {show(value)}, {self.precision}"

    def check_optimality(self, value: Number | None) -> bool:
        """Check the certificate, and return whether it proves the value optimal."""
        if "certificate" not in self.fields or value is None:
            self.unchecked.append("optimality: there is no certificate (`solve --exact` writes one)")
            return False
        failures = self.evidence.failures
        try:
            bound = self.bound(self.fields["certificate"])
        except InfeasibleError as error:
            failures.append(f"optimality: {error}")
            return False
        if failures:
            return False
        if not self.evidence.close(bound, value):
            failures.append(f"optimality: the certificate's bound is {show(bound)}, but the value is {show(value)}")
            return False
        margins = bool(self.evidence.margin) + bool(self.evidence.report_margin)
        rivals = f"{self.concept.name} alternative" + ("", " with that margin", " with those margins")[margins]
        rivals += f" with {self.assumption.words}" if self.assumption.words else ""
        if any(outcome.bounded for outcome in self.evidence.game.outcomes.values()):
            rivals += " within the outcomes' bounds"
        self.passed.append(f"optimality {self.precision}: the certificate bounds every {rivals} by {show(value)}")
        return True

    def exact_evidence(self) -> Evidence:
        """For a certificate, whose large weights would turn rounding error into a false proof."""
        return Evidence(self.evidence.game, True, 0, self.evidence.margin, self.evidence.report_margin)

    def bound(self, certificate: Entry) -> Number:
        """The bound that a certificate puts on the value."""
        exact = self.exact_evidence()
        if exact.interacting:
            bound = equilibrium_certificates.bound_from_certificate(exact, certificate, self.concept.public)
        # Signals are menus that ignore the reports, so a bound on all menus bounds them too.
        elif self.concept.has_menus or "prices" in fields_of(certificate):
            bound = menu_certificates.bound_from_certificate(exact, certificate)
        else:
            bound = scheme_certificates.bound_from_certificate(exact, certificate, self.concept.public)
        self.evidence.failures += exact.failures
        return bound

    def check_state_prices(self, value: Number | None) -> None:
        """Check that the prices average to the value."""
        evidence = self.evidence
        keys = [key for key in ("state_prices", "exact_state_prices") if key in self.fields]
        if not any(self.fields[key].value is not None for key in keys) or evidence.failures:
            return

        def read(entry: Entry) -> Array:
            given = entry.keyed(evidence.states, complete=bool(evidence.prior.all()))
            states = range(len(evidence.prior))
            return np.array([evidence.number(given[state]) if state in given else 0 for state in states])

        mean = np.dot(evidence.prior, evidence.stated(self.fields, "state_prices", read))
        if value is None:
            self.unchecked.append("the state prices")
        elif evidence.close(mean, value):
            self.unchecked.append("the state prices one by one; they do average to the value")
        else:
            evidence.failures.append(f"the state prices average to {show(mean)}, but the value is {show(value)}")

    def check_ordinary_value(self) -> None:
        if self.fields.get("ordinary_value", Entry(None)).value is not None:
            self.unchecked.append("the ordinary optimum; solve without the assumption, and verify that")

    def check_ranges(self) -> None:
        if states_ranges(self.fields):
            check_ranges(self.evidence, self.fields)
            self.unchecked.append("`unique`, and the ends of the ranges over all optima; only that they hold this one")
