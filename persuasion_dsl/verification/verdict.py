"""`verify`: read a result, check every part of it, and say what was and was not established."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from persuasion_solvers.errors import InfeasibleError, InputError, LimitError, SolveError
from persuasion_solvers.tolerances import SLACK, TOLERANCE

from ..language.arrays import Number
from ..language.entries import Entry
from ..language.game import Game, has_receivers, posterior_formulas, with_aims, with_margin
from ..language.observed import origin_of
from ..language.senders import AdditiveUtility, SenderUtility
from ..problems.concepts import Concept
from ..problems.features import (
    CONSTRAINTS,
    GAME_DATA,
    INTERACTION,
    IRRATIONAL_DATA,
    OUTCOME_BOUNDS,
    POSTERIOR_PAYOFF,
    POSTERIORS,
    REPORT_MARGIN,
    SIGNALS,
    TYPE_REPORTING,
)
from ..problems.problem import Problem
from ..problems.support import Support
from . import equilibrium_certificates, menu_certificates, scheme_certificates
from .equilibria import StatedEquilibrium
from .evidence import Array, Evidence, Fields, fields_of, fraction, magnitude, show
from .menus import check_menus, menus_value
from .observed import checked_observed_game
from .outcomes import check_outcomes
from .posteriors import Paid, expected_payment
from .ranges import check_ranges, states_ranges
from .result_files import Result, concept_of, is_derivation, is_observed, open_result
from .schemes import check_scheme

VERDICT_FORMAT = 1
MOST_FAILURES_SHOWN = 10

SCHEME_CHECKS = Support(SIGNALS | GAME_DATA | CONSTRAINTS | POSTERIORS | {INTERACTION})
DERIVATION_CHECKS = Support(SIGNALS | GAME_DATA - {IRRATIONAL_DATA} | {TYPE_REPORTING, OUTCOME_BOUNDS, INTERACTION})
MENU_CHECKS = Support(
    {TYPE_REPORTING, REPORT_MARGIN} | GAME_DATA | CONSTRAINTS, {INTERACTION: "such a game has no menus"}
)


@runtime_checkable
class Proposed(Protocol):
    """A Scheme or Menus, which this package may not import."""

    def as_result(self) -> Mapping[str, object]: ...


@dataclass(frozen=True)
class Verdict:
    """True when nothing failed. `optimal` is true only when a certificate proved it.

    Attributes:
        passed: The claims that were checked and hold.
        failures: What is wrong, and where.
        unchecked: The claims that could not be checked, and why.
        optimal: Whether the result's certificate proves that nothing is better.
        value: The sender's value as the verifier worked it out, were the recommendations followed; None if that was too
            costly. `exact_value` is the same as a fraction, for a result that has an `exact_value`.
    """

    passed: tuple[str, ...]
    failures: tuple[str, ...]
    unchecked: tuple[str, ...]
    optimal: bool
    value: float | None = None
    exact_value: Fraction | None = None

    def __bool__(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        lines = [f"ok           {text}" for text in self.passed] + [f"not checked  {text}" for text in self.unchecked]
        lines += [f"FAILED       {text}" for text in self.failures[:MOST_FAILURES_SHOWN]]
        if len(self.failures) > MOST_FAILURES_SHOWN:
            lines.append(f"... and {len(self.failures) - MOST_FAILURES_SHOWN:,} more failures")
            if self.value is not None:  # The line that gives it may be among those.
                lines.append(f"If it were obeyed, the sender would get {show(self.exact_value or self.value)}.")
        closing = (
            "Verified, and proved optimal." if self.optimal else "Verified." if self else "The result does not verify."
        )
        return "\n".join([*lines, closing])

    def as_dict(self) -> dict[str, Any]:
        """What `persuade verify --json` prints."""
        found: dict[str, Any] = {"format": VERDICT_FORMAT, "kind": "verdict", "verified": bool(self)}
        found |= {"optimal": self.optimal, "value": self.value}
        found |= {} if self.exact_value is None else {"exact_value": str(self.exact_value)}
        return found | {key: list(getattr(self, key)) for key in ("passed", "failures", "unchecked")}

    def require(self) -> None:
        """Raise a SolveError that names the first failure, if there is one."""
        if not self:
            raise SolveError(f"the result does not verify: {self.failures[0]}")


def verify(game: Game, result: Result | Proposed, *, tolerance: float = TOLERANCE) -> Verdict:
    """Check a result from the game's definition alone, with none of the code that found it.

    Args:
        game: The game that the result claims to solve.
        result: A Solution, a scheme or menus such as a learner proposes, a Derivation, the JSON form of one, or its
            file's path.
        tolerance: A share of what is at stake: of 1 for probabilities, and of the spread of a utility. A result with
            `exact_value`, like a derivation, is held to a tolerance of 0.

    Returns:
        A Verdict, which is true when nothing failed. Print it to see what was checked.

    Example:
        >>> from persuasion_dsl import load, solve, verify
        >>> game = load("prosecutor")
        >>> solution = solve(game, exact=True)
        >>> verify(game, solution).optimal
        True
        >>> bool(verify(game.with_parameters(p=0.1), solution))
        False
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be at least 0 and below 1, not {tolerance}")
    fields = open_result(result.as_result() if isinstance(result, Proposed) else result)
    if is_derivation(fields):
        return verify_derivation(game, fields)
    if is_observed(fields):
        game = checked_observed_game(game)
    problem = Problem(
        with_margin(game, _margin(fields, "margin"), _margin(fields, "report_margin")), concept_of(fields)
    )
    (MENU_CHECKS if problem.concept.has_menus else SCHEME_CHECKS).require("`verify`", problem.features)
    if "exact_value" in fields and problem.features & POSTERIORS:
        fields["exact_value"].fail("a formula of the posterior is checked in floating point; leave this key out")
    evidence = Evidence(game, "exact_value" in fields, tolerance, problem.margin, problem.report_margin)
    review = Review(evidence, fields, problem.concept)
    policy = review.check_policy()
    review.check_utilities(policy)
    review.check_outcomes(policy)
    value = review.check_value(policy)
    if POSTERIOR_PAYOFF in problem.features:
        review.unchecked.append("optimality, and any upper bound: a formula of the posterior has no certificate")
    optimal = POSTERIOR_PAYOFF not in problem.features and review.check_optimality(value)
    review.check_state_prices(value)
    review.check_ranges()
    if evidence.failures:
        review.unchecked += _other_parameters(game, fields)
    return Verdict(
        tuple(review.passed),
        tuple(review.evidence.failures),
        tuple(review.unchecked),
        optimal,
        None if value is None else float(value),
        Fraction(value) if review.evidence.exact and value is not None else None,
    )


def verify_derivation(game: Game, fields: Fields, deadline: float = math.inf) -> Verdict:
    """`verify` for formulas. Raises TimeoutError past the deadline, which is on the monotonic clock."""
    from .derivations import DerivationReview  # It needs SymPy.

    problem = Problem(with_margin(game, _margin(fields, "margin"), Fraction(0)), concept_of(fields))
    DERIVATION_CHECKS.require("`verify`, of a derivation,", problem.features)
    if problem.concept.has_menus:
        MENU_CHECKS.require("`verify`", problem.features)
    review = DerivationReview(game, fields, problem.concept, deadline)
    review.check()
    optimal = not review.failures and not review.unchecked
    if review.failures:
        review.unchecked += _other_parameters(game, fields, review.names)
    return Verdict(tuple(review.passed), tuple(review.failures), tuple(review.unchecked), optimal)


def _other_parameters(game: Game, fields: Fields, varied: Collection[str] = ()) -> list[str]:
    """A line that says so if the result was found with other parameters, which is a common cause of failure."""
    pairs = fields["parameters"].pairs("parameters") if "parameters" in fields else ()
    stated = {key.name(): fraction(entry) for key, entry in pairs if key.name() not in varied}
    flags = [f"--set {name}={value}" for name, value in stated.items() if game.parameters.get(name, value) != value]
    return [f"the result's own parameters, which differ from the model's; add {' '.join(flags)}"] if flags else []


def _margin(fields: Fields, name: str) -> Fraction:
    stated = [fields[key] for key in (f"exact_{name}", name) if key in fields]
    if not stated:
        return Fraction(0)
    margin = fraction(stated[0])
    if margin < 0:
        stated[0].fail("a margin cannot be negative")
    if abs(fraction(stated[-1]) - margin) * 10**9 > margin:
        stated[-1].fail(f"this is not the number that exact_{name} gives")
    return margin


class Policy(NamedTuple):
    """What the later steps need of a scheme or of menus."""

    value: Callable[[], Number]  # may raise a LimitError
    utility: Callable[[int, int], Number]  # of a receiver and type
    mean: Callable[[SenderUtility], Number]  # of an outcome


def _by_marginals(evidence: Evidence, action_probabilities: list[Array], value: Callable[[Evidence], Number]) -> Policy:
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
    """The steps of `verify`. Each adds to `passed`, to `unchecked`, or to the evidence's failures."""

    def __init__(self, evidence: Evidence, fields: Fields, concept: Concept) -> None:
        self.evidence = evidence
        self.fields = fields
        self.concept = concept
        self.precision = "exactly" if evidence.exact else f"within {evidence.tolerance:g}"
        self.states_value = "value" in fields or "exact_value" in fields
        self.passed: list[str] = []
        self.unchecked: list[str] = []
        self.paid: dict[str, Paid] = {}  # by the formulas of the posterior

    def check_policy(self) -> Policy:
        evidence = self.evidence
        if self.concept.has_menus:
            menus = check_menus(evidence, self.fields)
            policy = _by_marginals(evidence, menus, lambda own: self._menus_value(own, menus))
            claim = "probabilities, obedience and truthful reporting"
        else:
            scheme = check_scheme(evidence, self.fields, self.concept.public)
            if evidence.interacting:
                played = StatedEquilibrium(evidence, scheme)
                played.check_obedience()
                policy = Policy(lambda: played.mean(evidence.game.sender), played.utility, played.mean)
            else:
                policy = _by_marginals(evidence, scheme.action_probabilities(evidence), scheme.value)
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
            bound = self._bound(self.fields["certificate"])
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
        if any(outcome.bounded for outcome in self.evidence.game.outcomes.values()):
            rivals += " within the outcomes' bounds"
        self.passed.append(f"optimality {self.precision}: the certificate bounds every {rivals} by {show(value)}")
        return True

    def _bound(self, certificate: Entry) -> Number:
        # Large weights would turn rounding error into a false proof.
        exact = Evidence(self.evidence.game, True, 0, self.evidence.margin, self.evidence.report_margin)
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

    def check_ranges(self) -> None:
        if states_ranges(self.fields):
            check_ranges(self.evidence, self.fields)
            self.unchecked.append("`unique`, and the ends of the ranges over all optima; only that they hold this one")
