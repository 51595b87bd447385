"""The separation oracle of the cover rows: the action profile that is best for the sender, net of prices."""

from __future__ import annotations

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ...language.arrays import grid
from ...language.entries import Names
from ...language.game import Game, scaled, user_oracle
from ...language.senders.utility import Oracle
from ..sizes import check_enumerable


def oracle_for(game: Game) -> Oracle:
    """The user's oracle, or else the sender's own, or else enumeration."""
    if user_oracle(game) is not None:
        return _checked_user_oracle(game)
    return scaled(game).sender.oracle() or _enumeration(game)


def _enumeration(game: Game) -> Oracle:
    check_enumerable(game, 1, "this sender has no structure for an oracle to use")
    actions, receivers = grid(scaled(game).action_counts), np.arange(len(game.receivers))
    values = scaled(game).sender.values(actions)

    def best(state: int, bonus: Array) -> Array:
        return actions[np.argmax(values[:, state] + bonus[receivers, actions].sum(axis=1))]

    return Oracle(best, "enumeration")


def _checked_user_oracle(game: Game) -> Oracle:
    """Wrap the user's oracle, which works in names and the user's units, and spot-check its answers."""
    numbers, oracle = scaled(game), user_oracle(game)
    names = Names([player.name for player in game.receivers], "receiver")
    assert oracle is not None

    def ask(state: int, bonus: Array) -> Array:
        chosen = np.zeros(len(bonus), int)
        answer = oracle(game.states[state], dict(zip(names.names, (bonus[:, 1] * numbers.unit).tolist())))
        chosen[[names.index(name) for name in answer]] = 1
        # A wrong oracle would give a wrong optimum in silence, so try the obvious rivals to its answer.
        neighbours = chosen ^ np.eye(len(chosen), dtype=int)
        rivals = np.vstack([chosen, neighbours, np.zeros_like(chosen), np.ones_like(chosen)])
        values = numbers.sender.in_state(rivals, state) + rivals @ bonus[:, 1]
        if values.max() > values[0] + GAP * (1 + np.abs(bonus).sum()):
            returned, better = (
                [name for name, acts in zip(names.names, row) if acts] for row in rivals[[0, values.argmax()]]
            )
            raise InputError(f"in state {game.states[state]!r} the oracle returned {returned}, but {better} is better")
        return chosen

    return Oracle(ask, "the user's oracle")
