"""A sender who is no sum over receivers, made linear in the separation program.

Each way below is exact once the choices are whole, whatever the signs of the sender's utility.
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
from ...language.senders.polynomial import PolynomialUtility
from ...language.type_prior import MOST_PROFILES
from ..terms import Terms, paired, total
from .families import AGREES, CARRIED, CASE, CASES, COUNT, IN_CASE, ONE_CASE, TALLIED, TALLY
from .pricing import PricingProblem


class Way(NamedTuple):
    size: int  # variables per state
    state: Callable[[PricingProblem], Terms]


def smallest_way(numbers: Scaled) -> Way | None:
    """None if every way would have to list too many profiles of types."""
    sender, kinds, ways = numbers.sender, [len(prior) for prior in numbers.type_priors], []
    if isinstance(sender, AdditiveUtility):
        return Way(0, lambda separation: [])
    if numbers.profile_count <= MOST_PROFILES:
        ways.append(Way(numbers.profile_count * math.prod(numbers.action_counts), _by_profile))
        if isinstance(sender, AnonymousUtility):
            ways.append(Way(numbers.profile_count * len(_runs(sender.by_count)[0]), _by_runs))
    if isinstance(sender, AnonymousUtility) and numbers.listed is None:
        ways.append(Way(sum(2 * own * earlier for earlier, own in enumerate(kinds, 1)), _by_tally))
    if isinstance(sender, PolynomialUtility):
        ways.append(Way(sum(math.prod(2 * kinds[member] for member in group) for group in sender.groups), _by_group))
    return min(ways, key=lambda way: way.size, default=None)


def _runs(by_count: Array) -> tuple[Array, Array]:
    """The first and last count of each run that the sender values alike."""
    starts = np.flatnonzero(np.append(True, np.diff(by_count, axis=0).any(axis=1)))
    return starts, np.append(starts[1:], len(by_count)) - 1


def _label(separation: PricingProblem, members: Sequence[int], kinds: Sequence[int]) -> str:
    players = [separation.game.receivers[member] for member in members]
    return separation.profile_label([f"{player.name}:{player.types[kind]}" for player, kind in zip(players, kinds)])


def _cases(separation: PricingProblem, label: str, names: Sequence[str]) -> Array:
    """[case, state]"""
    keys = [(label, name, state) for name in names for state in separation.states]
    cases = separation.variables(CASE, keys).reshape(len(names), -1)
    for state, column, posterior in zip(separation.states, cases.T, separation.posterior):
        separation.rows(CASES)[label, state] = linear([*total(column), (-1.0, posterior)]) == 0
    return cases


def _action_profiles(separation: PricingProblem, members: Sequence[int], kinds: Sequence[int]) -> tuple[Array, Array]:
    """Each profile of some receivers' actions, and its variables [profile, state]."""
    players, label = [separation.game.receivers[member] for member in members], _label(separation, members, kinds)
    profiles = grid([len(player.actions) for player in players])
    names = [separation.action_label([p.actions[a] for p, a in zip(players, row)]) for row in profiles.tolist()]
    cases = _cases(separation, label, names)
    for player, member, kind, played in zip(players, members, kinds, profiles.T):
        for action, name in enumerate(player.actions[1:], 1):  # The first action's row follows from the others.
            for state, column, part in zip(
                separation.states, cases[played == action].T, separation.parts[member, kind][action]
            ):
                separation.rows(AGREES)[label, player.name, name, state] = linear([*total(column), (-1.0, part)]) == 0
    return profiles, cases


def _by_profile(separation: PricingProblem) -> Terms:
    numbers, terms = separation.numbers, []
    for kinds, probabilities in numbers.profiles_by_state.items():
        profiles, cases = _action_profiles(separation, range(len(kinds)), kinds)
        terms += separation.valued(numbers.sender.given(kinds).values(profiles) * probabilities, cases)
    return terms


def _by_group(separation: PricingProblem) -> Terms:
    numbers, sender = separation.numbers, separation.numbers.sender
    assert isinstance(sender, PolynomialUtility)
    terms = separation.valued(sender.rewards[0], separation.posterior)
    for group, reward in zip(sender.groups[1:], sender.rewards[1:]):
        for kinds, probabilities in numbers.of_group(group).items():
            everybody_acts = _action_profiles(separation, group, kinds)[1][-1]
            terms += separation.valued(reward * probabilities, everybody_acts)
    return terms


def _by_runs(separation: PricingProblem) -> Terms:
    numbers, sender, terms = separation.numbers, separation.numbers.sender, []
    assert isinstance(sender, AnonymousUtility)
    least, most = _runs(sender.by_count)
    names = [f"{low} to {high}" for low, high in zip(least, most)]
    for kinds, probabilities in numbers.profiles_by_state.items():
        label = _label(separation, range(len(kinds)), kinds)
        cases = _cases(separation, label, names)
        for name, own, flag in zip(names, cases, separation.binaries(IN_CASE, [(label, name) for name in names])):
            separation.rows(ONE_CASE)[label, name] = linear([*total(own), (-1.0, flag)]) == 0
        acting = np.array([separation.parts[receiver, kind][1] for receiver, kind in enumerate(kinds)])
        for state, column, parts in zip(separation.states, cases.T, acting.T):
            separation.rows(COUNT)[label, "least", state] = linear([*total(parts), *paired(-least, column)]) >= 0
            separation.rows(COUNT)[label, "most", state] = linear([*total(parts), *paired(-most, column)]) <= 0
        terms += separation.valued(sender.by_count[least] * probabilities, cases)
    return terms


def _by_tally(separation: PricingProblem) -> Terms:
    """Types are independent given the state, so the distribution of the count grows one receiver at a time."""
    numbers, sender, terms = separation.numbers, separation.numbers.sender, []
    assert isinstance(sender, AnonymousUtility)
    for place, (state, name) in enumerate(zip(separation.payoffs.states, separation.states)):
        handed: list[Terms] = [[(1.0, separation.posterior[place])]]  # by count
        for receiver, player in enumerate(separation.game.receivers):
            grown: list[Terms] = [[] for _ in range(len(handed) + 1)]
            for kind, probability in enumerate(numbers.type_probabilities[receiver][:, state].tolist()):
                who = (player.name, player.types[kind])
                keys = [(*who, action, count, name) for action in player.actions for count in range(len(handed))]
                tally = separation.variables(TALLY, keys).reshape(2, -1)
                for action, own, part in zip(player.actions, tally, separation.parts[receiver, kind][:, place]):
                    separation.rows(TALLIED)[(*who, action, name)] = linear([*total(own), (-1.0, part)]) == 0
                for count, (earlier, (waits, acts)) in enumerate(zip(handed, tally.T)):
                    separation.rows(CARRIED)[(*who, count, name)] = linear([*earlier, (-1.0, waits), (-1.0, acts)]) == 0
                    grown[count].append((probability, waits))
                    grown[count + 1].append((probability, acts))
            handed = grown
        values = (sender.by_count[:, state] * separation.payoffs.tilt[place]).tolist()
        terms += [
            (value * probability, variable) for value, own in zip(values, handed) for probability, variable in own
        ]
    return terms
