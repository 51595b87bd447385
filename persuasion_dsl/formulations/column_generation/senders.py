"""Linearising, in the pricing problem, the value of a sender who is not additive.

The value Σ_θ ξ_θ E_k f_θ(the actions chosen for the types k) multiplies the posterior ξ by a function of binaries. So ξ
is split among cases c, such as action profiles, on each of which the sender's utility f is constant:

    value = Σ_k Σ_c Σ_θ P(k | θ) f_θ(c) w_kθ(c),    where Σ_c w_kθ(c) = ξ_θ and w ≥ 0

Further rows give all of ξ to the case that the chosen actions fall in. Each linearisation is exact once the binaries
are whole, whatever the signs of f.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.expressions import linear
from persuasion_solvers.problem import Array

from ...language.arrays import grid
from ...language.scaling import Scaled
from ...language.senders import AdditiveUtility
from ...language.senders.anonymous import AnonymousUtility
from ...language.senders.joint import JointUtility
from ...language.senders.polynomial import PolynomialUtility
from ...language.type_prior import MOST_PROFILES
from ..terms import Terms, paired, total
from .families import AGREES, CARRIED, CASE, CASES, COUNT, IN_CASE, ONE_CASE, TALLIED, TALLY
from .pricing import PricingProblem

# With larger totals, a solver's tolerance on the rows could blur two that are 1 apart.
LARGEST_TOTAL = 100_000


class Linearisation(NamedTuple):
    """A function that adds the sender's variables and rows to a pricing problem and returns its value's terms."""

    size: int  # variables per state
    add: Callable[[PricingProblem], Terms]


def smallest_linearisation(numbers: Scaled) -> Linearisation | None:
    """The one with the fewest variables, or None if each would list too many type profiles."""
    sender, type_counts, options = numbers.sender, [len(prior) for prior in numbers.type_priors], []
    if isinstance(sender, AdditiveUtility):
        return Linearisation(0, lambda pricing: [])
    if numbers.profile_count <= MOST_PROFILES:
        options.append(Linearisation(numbers.profile_count * math.prod(numbers.action_counts), _by_profile))
        if (runs := _runs(numbers)) is not None:
            options.append(Linearisation(numbers.profile_count * len(runs.least), _by_runs))
    if isinstance(sender, AnonymousUtility) and numbers.listed is None:
        size = sum(2 * count * earlier for earlier, count in enumerate(type_counts, 1))
        options.append(Linearisation(size, _by_tally))
    if isinstance(sender, PolynomialUtility):
        size = sum(math.prod(2 * type_counts[member] for member in group) for group in sender.groups)
        options.append(Linearisation(size, _by_group))
    return min(options, key=lambda option: option.size, default=None)


class _Runs(NamedTuple):
    """The runs of totals that the sender values alike. For an anonymous sender, the total is the number who act."""

    weights: Sequence[Array]  # [receiver][action]: what it adds to the total
    least: Array
    most: Array
    values: Array  # [run, state]


def _runs(numbers: Scaled) -> _Runs | None:
    """The sender's runs, if its utility turns on one total."""
    sender = numbers.sender
    if isinstance(sender, AnonymousUtility):
        values, totals = sender.by_count, np.arange(len(sender.by_count))
        weights: Sequence[Array] = [np.arange(2)] * len(numbers.action_counts)
    elif isinstance(sender, JointUtility) and sender.totals[-1] <= LARGEST_TOTAL:
        values, totals, weights = sender.table.T, sender.totals, sender.codes
    else:
        return None
    starts = np.flatnonzero(np.append(True, np.diff(values, axis=0).any(axis=1)))
    return _Runs(weights, totals[starts], totals[np.append(starts[1:], len(totals)) - 1], values[starts])


def _label(pricing: PricingProblem, members: Sequence[int], types: Sequence[int]) -> str:
    players = [pricing.game.receivers[member] for member in members]
    return pricing.profile_label([f"{player.name}:{player.types[type_]}" for player, type_ in zip(players, types)])


def _cases(pricing: PricingProblem, label: str, names: Sequence[str]) -> Array:
    """Add variables [case, state] that split the posterior among the named cases."""
    keys = [(label, name, state) for name in names for state in pricing.states]
    cases = pricing.variables(CASE, keys).reshape(len(names), -1)
    for state, column, posterior in zip(pricing.states, cases.T, pricing.posterior):
        pricing.rows(CASES)[label, state] = linear([*total(column), (-1.0, posterior)]) == 0
    return cases


def _action_profiles(pricing: PricingProblem, members: Sequence[int], types: Sequence[int]) -> tuple[Array, Array]:
    """Add a case for each action profile of some receivers. Returns those, and the variables [profile, state]."""
    players, label = [pricing.game.receivers[member] for member in members], _label(pricing, members, types)
    profiles = grid([len(player.actions) for player in players])
    names = [pricing.action_label([p.actions[a] for p, a in zip(players, row)]) for row in profiles.tolist()]
    cases = _cases(pricing, label, names)
    for player, member, type_, played in zip(players, members, types, profiles.T):
        for action, name in enumerate(player.actions[1:], 1):  # The first action's row follows from the others.
            for state, column, part in zip(
                pricing.states, cases[played == action].T, pricing.parts[member, type_][action]
            ):
                pricing.rows(AGREES)[label, player.name, name, state] = linear([*total(column), (-1.0, part)]) == 0
    return profiles, cases


def _by_profile(pricing: PricingProblem) -> Terms:
    """Linearise any sender, with a case for each profile of types and of actions."""
    numbers, terms = pricing.numbers, []
    for types, probabilities in numbers.profiles_by_state.items():
        profiles, cases = _action_profiles(pricing, range(len(types)), types)
        terms += pricing.valued(numbers.sender.given(types).values(profiles) * probabilities, cases)
    return terms


def _by_group(pricing: PricingProblem) -> Terms:
    """Linearise a polynomial sender, with cases for the types and actions of each group alone."""
    numbers, sender = pricing.numbers, pricing.numbers.sender
    assert isinstance(sender, PolynomialUtility)
    terms = pricing.valued(sender.rewards[0], pricing.posterior)
    for group, reward in zip(sender.groups[1:], sender.rewards[1:]):
        for types, probabilities in numbers.of_group(group).items():
            everybody_acts = _action_profiles(pricing, group, types)[1][-1]
            terms += pricing.valued(reward * probabilities, everybody_acts)
    return terms


def _by_runs(pricing: PricingProblem) -> Terms:
    """Linearise a sender of a count or a total, with a binary for each type profile and run of equal value."""
    numbers, runs, terms = pricing.numbers, _runs(pricing.numbers), []
    assert runs is not None
    least, most, weights = runs.least, runs.most, np.concatenate(runs.weights)
    names = [f"{low} to {high}" for low, high in zip(least, most)]
    for types, probabilities in numbers.profiles_by_state.items():
        label = _label(pricing, range(len(types)), types)
        cases = _cases(pricing, label, names)
        for name, case, flag in zip(names, cases, pricing.binaries(IN_CASE, [(label, name) for name in names])):
            pricing.rows(ONE_CASE)[label, name] = linear([*total(case), (-1.0, flag)]) == 0
        acting = np.vstack([pricing.parts[receiver, type_] for receiver, type_ in enumerate(types)])[weights > 0]
        for state, column, parts in zip(pricing.states, cases.T, acting.T):
            reached = paired(weights[weights > 0], parts)
            pricing.rows(COUNT)[label, "least", state] = linear([*reached, *paired(-least, column)]) >= 0
            pricing.rows(COUNT)[label, "most", state] = linear([*reached, *paired(-most, column)]) <= 0
        terms += pricing.valued(runs.values * probabilities, cases)
    return terms


def _by_tally(pricing: PricingProblem) -> Terms:
    """Linearise an anonymous sender by building the count's distribution one receiver at a time.

    That needs types that are independent given the state.
    """
    numbers, sender, terms = pricing.numbers, pricing.numbers.sender, []
    assert isinstance(sender, AnonymousUtility)
    for place, (state, name) in enumerate(zip(pricing.payoffs.states, pricing.states)):
        handed: list[Terms] = [[(1.0, pricing.posterior[place])]]  # by count
        for receiver, player in enumerate(pricing.game.receivers):
            grown: list[Terms] = [[] for _ in range(len(handed) + 1)]
            for type_, probability in enumerate(numbers.type_probabilities[receiver][:, state].tolist()):
                who = (player.name, player.types[type_])
                keys = [(*who, action, count, name) for action in player.actions for count in range(len(handed))]
                tally = pricing.variables(TALLY, keys).reshape(2, -1)
                for action, by_count, part in zip(player.actions, tally, pricing.parts[receiver, type_][:, place]):
                    pricing.rows(TALLIED)[(*who, action, name)] = linear([*total(by_count), (-1.0, part)]) == 0
                for count, (earlier, (waits, acts)) in enumerate(zip(handed, tally.T)):
                    pricing.rows(CARRIED)[(*who, count, name)] = linear([*earlier, (-1.0, waits), (-1.0, acts)]) == 0
                    grown[count].append((probability, waits))
                    grown[count + 1].append((probability, acts))
            handed = grown
        values = (sender.by_count[:, state] * pricing.payoffs.tilt[place]).tolist()
        terms += [
            (value * probability, variable)
            for value, summands in zip(values, handed)
            for probability, variable in summands
        ]
    return terms
