"""What a scheme or menus give the receivers and the outcomes. Every mean is under the model's own prior."""

from __future__ import annotations

import numpy as np

from persuasion_solvers.errors import SolveError

from ..language.arrays import Number
from ..language.game import bounded_outcomes
from ..language.senders.additive import ExactAdditive
from . import Policy
from .checks import TOLERANCE


def receiver_utilities(policy: Policy, receiver: int) -> list[Number]:
    """Each type's expected utility."""
    numbers, table = policy.numbers, policy.game.receivers[receiver].table
    by_state = (policy.action_chances(receiver) * table.as_type(numbers.dtype).transpose(0, 2, 1)).sum(axis=2)
    parts = by_state * numbers.states_given_type(receiver)
    values = parts.sum(axis=1)
    if numbers.dtype is float:  # What cancels to rounding error is 0.
        values[np.abs(values) < 1e-13 * np.abs(parts).sum(axis=1)] = 0.0
    return values.tolist()


def expectation(policy: Policy, utility: ExactAdditive) -> Number:
    numbers = policy.numbers
    lowest, above = numbers.shifted(utility)
    menus = [policy.action_chances(receiver) for receiver in range(len(policy.game.receivers))]
    value = lowest + np.dot(above.menus_value(menus, numbers), numbers.prior)
    if numbers.dtype is object:
        return value
    return 0.0 if abs(value) < 1e-13 * abs(lowest) else float(value)


def outcome_values(policy: Policy) -> dict[str, Number]:
    return {name: expectation(policy, outcome.utility) for name, outcome in policy.game.outcomes.items()}


def check_bounds(policy: Policy) -> None:
    for name, outcome in bounded_outcomes(policy.game).items():
        value, (low, high) = expectation(policy, outcome.utility), outcome.utility.bounds()
        slack = 0
        if policy.numbers.dtype is float:
            slack = TOLERANCE * np.dot(policy.numbers.exact_prior, high - low) + 1e-14 * abs(float(value))
        too_low = outcome.at_least is not None and value < outcome.at_least - slack
        if too_low or (outcome.at_most is not None and value > outcome.at_most + slack):
            raise SolveError(f"the solver's answer puts the outcome {name!r} at {float(value):.9g}, past its bound")


def is_feasible(policy: Policy) -> bool:
    """Whether it is obeyed by the margin, and meets the outcomes' bounds."""
    try:
        policy.check()
        check_bounds(policy)
    except SolveError:
        return False
    return True
