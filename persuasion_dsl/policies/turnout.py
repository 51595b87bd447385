"""How many receivers take an action in each state.

What is counted is the receivers who are recommended the action, and so take it. Where they have types, each follows
the recommendation for the type that it turns out to have, and reports that type to a menu. The distribution is then
over the sender's draw and the types together, which follow the model's prior given the state.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from persuasion_solvers.problem import Array

from ..language.arrays import Number
from ..language.game import Game
from ..language.type_counts import count_distribution
from .base_menus import BaseMenus, SchemeOrMenus
from .base_scheme import BaseScheme

MOST_MENU_DRAWS = 512


def _places(game: Game, action: str | None) -> Array:
    """Where each receiver lists the action, or -1 if it has none of that name."""
    if action is None:
        return np.ones(len(game.receivers), int)
    return np.array([player.actions.index(action) if action in player.actions else -1 for player in game.receivers])


def turnout(policy: SchemeOrMenus, action: str | None = None, *, most_draws: int = MOST_MENU_DRAWS) -> Array | None:
    """[state, count]: the probability that exactly so many take the action, by default each receiver's second.

    Menus need a joint draw for each type profile in each state. If that makes more than `most_draws`, the answer is
    None; `mean_turnout` always has one.
    """
    places = _places(policy.game, action)
    if isinstance(policy, BaseScheme):
        return _of_scheme(policy, places)
    too_many = policy.numbers.profile_count * len(policy.game.states) > most_draws
    return None if too_many else _of_menus(policy, places)


def mean_turnout(policy: SchemeOrMenus, action: str | None = None) -> Array:
    """[state]: how many take the action on average."""
    total = np.zeros(len(policy.game.states), policy.probabilities.dtype)
    for receiver, place in enumerate(_places(policy.game, action).tolist()):
        if 0 <= place < len(policy.game.receivers[receiver].actions):
            taking = policy.action_probabilities(receiver)[:, :, place]
            total += (policy.numbers.type_probabilities[receiver] * taking).sum(axis=0)
    return total


def mean_turnouts(policy: SchemeOrMenus) -> dict[str, Array]:
    """`mean_turnout` for every action that anybody has."""
    totals: dict[str, Array] = {}
    for receiver, player in enumerate(policy.game.receivers):
        taking = (policy.numbers.type_probabilities[receiver][:, :, None] * policy.action_probabilities(receiver)).sum(
            axis=0
        )
        for action, by_state in zip(player.actions, taking.T):
            totals[action] = totals.get(action, 0) + by_state
    return totals


def _nobody(policy: SchemeOrMenus) -> Array:
    return np.zeros((len(policy.game.states), len(policy.game.receivers) + 1), policy.probabilities.dtype)


def _of_menus(menus: BaseMenus, places: Array) -> Array:
    found = _nobody(menus)
    for profile, weights in menus.numbers.profiles_by_state.items():
        for state in np.flatnonzero(weights).tolist():
            probabilities, actions = menus.joint(profile, state)
            np.add.at(found[state], (actions == places).sum(axis=1), weights[state] * probabilities)
    return found


def _of_scheme(scheme: BaseScheme, places: Array) -> Array:
    numbers, found = scheme.numbers, _nobody(scheme)
    if numbers.listed is not None or numbers.profile_count == 1:
        for profile, weights in numbers.profiles_by_state.items():
            counts = (scheme.plays[:, numbers.agents_in(profile)] == places).sum(axis=1)
            np.add.at(found.T, counts, scheme.probabilities * weights)
        return found
    # Types are independent given the state, and mostly have the same probabilities in all states.
    for states in [[state] for state in range(len(found))] if numbers.informed else [list(range(len(found)))]:
        found[states] = _of_independent_types(scheme, places, states)
    return found


def _of_independent_types(scheme: BaseScheme, places: Array, states: list[int]) -> Array:
    codes: dict[
        Number, int
    ] = {}  # a number for each probability that a receiver has of taking the action after a signal
    columns = []
    for told, place, types, signals in zip(
        scheme.recommendations, places, scheme.numbers.type_probabilities, scheme.draws.T
    ):
        taking = told == place
        own = np.where(taking.all(axis=1), 1, taking.astype(int) @ types[:, states[0]])
        columns.append(
            np.array([codes.setdefault(probability, len(codes)) for probability in own.tolist()], np.int32)[signals]
        )
    # Draws that differ only in who has which probability, such as the rotations of one draw, have the same counts.
    ranked, merged = np.sort(np.stack(columns, axis=1), axis=1), dict[bytes, Array]()
    for row, weights in zip(ranked, scheme.probabilities[:, states]):
        if weights.any():
            merged[row.tobytes()] = merged.get(row.tobytes(), 0) + weights
    probabilities, found = list(codes), _nobody(scheme)[states]
    for key, weights in merged.items():
        sizes = Counter(np.frombuffer(key, np.int32).tolist())
        sure = sum(size for code, size in sizes.items() if probabilities[code] == 1)
        unsure = {code: size for code, size in sizes.items() if probabilities[code] not in (0, 1)}
        pairs = [np.array([[max(0, 1 - probabilities[code]), probabilities[code]]], found.dtype) for code in unsure]
        counts = count_distribution(pairs, list(unsure.values()))[0] if unsure else np.ones(1, found.dtype)
        found[:, sure : sure + len(counts)] += np.outer(weights, counts)
    return found
