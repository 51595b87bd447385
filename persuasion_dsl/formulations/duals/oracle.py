"""The action profile that is best for the sender once each action has a price."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.oracles import best_by_minimum_cut, best_by_minimum_norm, best_by_sorting
from persuasion_solvers.problem import Array

from ...language.entries import Names
from ...language.game import Game, scaled, user_oracle
from ...language.scaling import grid
from ...language.senders.utility import AdditiveUtility, AnonymousUtility, PolynomialUtility
from ..coupling.program import check_enumerable

# (state, bonus[receiver, action]) -> the actions that maximise scaled utility plus bonuses. First actions have none.
Oracle = Callable[[int, Array], Array]


def oracle_for(game: Game) -> tuple[Oracle, str]:
    """The oracle that suits the sender, and its name."""
    numbers = scaled(game)
    sender = numbers.sender
    if user_oracle(game) is not None:
        return _checked_user_oracle(game), "the user's oracle"
    if isinstance(sender, AdditiveUtility):

        def one_by_one(state: int, bonus: Array) -> Array:
            return np.array(
                [np.argmax(table[:, state] + row[: len(table)]) for table, row in zip(sender.tables, bonus)]
            )

        return one_by_one, "choosing receiver by receiver"
    if isinstance(sender, AnonymousUtility):
        return lambda state, bonus: best_by_sorting(sender.by_count[:, state], bonus[:, 1]), "sorting"
    if isinstance(sender, PolynomialUtility) and sender.supermodular:
        products = [dict(zip(sender.groups, rewards)) for rewards in sender.rewards.T]
        return lambda state, bonus: best_by_minimum_cut(products[state], bonus[:, 1]), "minimum cut"
    if sender.supermodular:

        def minimum_norm(state: int, bonus: Array) -> Array:
            return best_by_minimum_norm(lambda sets: sender.in_state(sets, state), bonus[:, 1])

        return minimum_norm, "submodular minimisation"
    check_enumerable(game, 1, "this sender has no structure for an oracle to use")
    actions, receivers = grid(numbers.action_counts), np.arange(len(game.receivers))
    values = sender.values(actions)
    return lambda state, bonus: actions[
        np.argmax(values[:, state] + bonus[receivers, actions].sum(axis=1))
    ], "enumeration"


def _checked_user_oracle(game: Game) -> Oracle:
    numbers, oracle = scaled(game), user_oracle(game)
    names = Names([player.name for player in game.receivers], "receiver")
    assert oracle is not None

    def ask(state: int, bonus: Array) -> Array:
        chosen = np.zeros(len(bonus), int)
        answer = oracle(game.states[state], dict(zip(names.names, (bonus[:, 1] * numbers.unit).tolist())))
        chosen[[names.index(name) for name in answer]] = 1
        # A wrong oracle would give a wrong optimum in silence, so try the obvious rivals to its answer.
        rivals = np.vstack([chosen, chosen ^ np.eye(len(chosen), dtype=int), 0 * chosen, 0 * chosen + 1])
        values = numbers.sender.in_state(rivals, state) + rivals @ bonus[:, 1]
        if values.max() > values[0] + 1e-7 * (1 + np.abs(bonus).sum()):
            returned, better = (
                [name for name, acts in zip(names.names, row) if acts] for row in rivals[[0, values.argmax()]]
            )
            raise InputError(f"in state {game.states[state]!r} the oracle returned {returned}, but {better} is better")
        return chosen

    return ask
