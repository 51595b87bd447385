"""What a scheme or menus give the receivers and the outcomes. Every mean is under the model's own prior."""

from __future__ import annotations

import numpy as np

from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NEGLIGIBLE, SCALING_ROUNDING, TOLERANCE

from ..language.arrays import Number
from ..language.game import bounded_outcomes, posterior_payoff
from ..language.outcomes import Outcome
from ..language.posteriors import PosteriorFormula
from ..language.senders import SenderUtility
from .base_menus import SchemeOrMenus
from .base_scheme import BaseScheme
from .noise import denoised, value_size


def value_of(policy: SchemeOrMenus) -> Number:
    """The sender's expected utility, in the user's units. What cancels to rounding error is 0."""
    value = policy.numbers.in_user_units(policy.scaled_value())
    if (formula := posterior_payoff(policy.game)) is not None:
        return denoised(float(value) + _posterior_expectation(policy, formula), value_size(policy.game))
    return value if policy.numbers.dtype is object else denoised(float(value), value_size(policy.game))


def _posterior_expectation(policy: SchemeOrMenus, formula: PosteriorFormula) -> float:
    assert isinstance(policy, BaseScheme)  # Everybody hears the same, so the first receiver's signals are all of them.
    return formula.expectation(policy.marginals[0])


def _outcome_value(policy: SchemeOrMenus, outcome: Outcome) -> Number:
    if outcome.posterior is None:
        return expectation(policy, outcome.utility)
    return _posterior_expectation(policy, outcome.posterior)


def receiver_utilities(policy: SchemeOrMenus) -> list[list[Number]]:
    """[receiver][type]: each type's expected utility."""
    numbers = policy.numbers
    tables = [_where_types_occur(policy, receiver) for receiver in range(len(policy.game.receivers))]
    if isinstance(policy, BaseScheme) and numbers.interaction is not None:
        opponents = numbers.opponents(policy.plays)
        by_state = [
            (opponents.played(r, own) * policy.probabilities[:, None]).sum(axis=0) for r, own in enumerate(tables)
        ]
    else:
        by_state = [
            (policy.action_probabilities(r) * own.transpose(0, 2, 1)).sum(axis=2) for r, own in enumerate(tables)
        ]
    return [_totals(values * numbers.states_given_type(receiver)) for receiver, values in enumerate(by_state)]


def _where_types_occur(policy: SchemeOrMenus, receiver: int) -> Array:
    """A receiver's utility, with 0 in the states that rule a type out. Those may be nearly all, and slow to convert."""
    numbers, table = policy.numbers, policy.game.receivers[receiver].table
    if policy.game.receivers[receiver].likelihood is None:
        return table.as_type(numbers.dtype)
    found: Array = np.zeros(table.shape, numbers.dtype)
    for type_, own in enumerate(found):
        states = numbers.states_of(receiver, type_)
        own[:, states] = table[type_][:, states].as_type(numbers.dtype)
    return found


def _totals(parts: Array) -> list[Number]:
    values = parts.sum(axis=1)
    if parts.dtype != object:  # What cancels to rounding error is 0.
        values[np.abs(values) < NEGLIGIBLE * np.abs(parts).sum(axis=1)] = 0.0
    return values.tolist()


def expectation(policy: SchemeOrMenus, utility: SenderUtility) -> Number:
    """The expectation of a sum over receivers, such as an outcome, in the user's units."""
    numbers = policy.numbers
    lowest, above = numbers.shifted(utility)
    if isinstance(policy, BaseScheme):
        by_state = (numbers.averaged(above, policy.plays) * policy.probabilities).sum(axis=0)
    else:
        menus = [policy.action_probabilities(receiver) for receiver in range(len(policy.game.receivers))]
        by_state = above.menus_value(menus, numbers)
    value = lowest + np.dot(by_state, numbers.prior)
    if numbers.dtype is object:
        return value
    return 0.0 if abs(value) < NEGLIGIBLE * abs(lowest) else float(value)


def outcome_values(policy: SchemeOrMenus) -> dict[str, Number]:
    """The expectation of each outcome that the model declares."""
    return {name: _outcome_value(policy, outcome) for name, outcome in policy.game.outcomes.items()}


def check_bounds(policy: SchemeOrMenus) -> None:
    """Raise SolveError if some outcome is past its bound by more than the tolerance."""
    for name, outcome in bounded_outcomes(policy.game).items():
        value, (low, high) = _outcome_value(policy, outcome), outcome.utility.bounds()
        slack = 0
        if policy.numbers.dtype is float:
            slack = TOLERANCE * np.dot(policy.numbers.exact_prior, high - low) + SCALING_ROUNDING * abs(float(value))
            slack += 0 if outcome.posterior is None else TOLERANCE * outcome.posterior.span
        too_low = outcome.at_least is not None and value < outcome.at_least - slack
        if too_low or (outcome.at_most is not None and value > outcome.at_most + slack):
            raise SolveError(f"the solver's answer puts the outcome {name!r} at {float(value):.9g}, past its bound")


def meets_bounds(policy: SchemeOrMenus) -> bool:
    """Whether `check_bounds` passes."""
    try:
        check_bounds(policy)
    except SolveError:
        return False
    return True


def is_feasible(policy: SchemeOrMenus) -> bool:
    """Whether it is obeyed by the margin, and meets the outcomes' bounds."""
    try:
        return not policy.doubts() and meets_bounds(policy)
    except SolveError:
        return False
