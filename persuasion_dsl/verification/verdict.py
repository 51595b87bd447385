"""`verify`: read a result, check every part of it, and say what was and was not established."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, runtime_checkable

from persuasion_solvers.errors import InputError, SolveError
from persuasion_solvers.tolerances import TOLERANCE

from ..language.entries import Entry
from ..language.game import Game, with_margin
from ..problems.features import (
    GAME_DATA,
    INTERACTION,
    IRRATIONAL_DATA,
    OUTCOME_BOUNDS,
    POSTERIOR_PAYOFF,
    POSTERIORS,
    SIGNALS,
    TYPE_REPORTING,
)
from ..problems.problem import Problem
from ..problems.support import Support
from .assumptions import REVIEWS, stated_assumption
from .evidence import Evidence, Fields, fraction, show, stated_fraction
from .observed import checked_observed_game
from .result_files import Result, concept_of, is_derivation, is_observed, open_result
from .review import MENU_CHECKS

VERDICT_FORMAT = 1
MOST_FAILURES_SHOWN = 10

DERIVATION_CHECKS = Support(SIGNALS | GAME_DATA - {IRRATIONAL_DATA} | {TYPE_REPORTING, OUTCOME_BOUNDS, INTERACTION})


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
    margins = _margin(fields, "margin"), _margin(fields, "report_margin")
    problem = Problem(with_margin(game, *margins), concept_of(fields), stated_assumption(fields))
    problem.assumption.require_fit(game, problem.concept)
    kind = REVIEWS[type(problem.assumption)]
    kind.supports(problem.concept.has_menus).require("`verify`", problem.features)
    if "exact_value" in fields and problem.features & POSTERIORS:
        fields["exact_value"].fail("a formula of the posterior is checked in floating point; leave this key out")
    evidence = Evidence(game, "exact_value" in fields, tolerance, problem.margin, problem.report_margin)
    review = kind(evidence, fields, problem)
    policy = review.check_policy()
    review.check_utilities(policy)
    review.check_outcomes(policy)
    value = review.check_value(policy)
    if POSTERIOR_PAYOFF in problem.features:
        review.unchecked.append("optimality, and any upper bound: a formula of the posterior has no certificate")
    optimal = POSTERIOR_PAYOFF not in problem.features and review.check_optimality(value)
    review.check_state_prices(value)
    review.check_ranges()
    review.check_ordinary_value()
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
    if name not in fields and f"exact_{name}" not in fields:
        return Fraction(0)
    if (margin := stated_fraction(fields, name)) < 0:
        fields.get(f"exact_{name}", fields.get(name, Entry(None))).fail("a margin cannot be negative")
    return margin
