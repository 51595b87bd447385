"""The sender's utility as a table of cases. A kind of sender that has no entry here is described in a sentence."""

from __future__ import annotations

from collections.abc import Sequence
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from ..language.game import Game
from ..language.observations import action_names
from ..language.receivers import Player
from ..language.senders import AdditiveUtility, AnonymousUtility, PolynomialUtility, SenderUtility, TableUtility
from ..language.senders.joint import JointUtility
from ..language.senders.joint_sum import JointSum

# Where receivers affect each other, each has a row for every context, so only so many receivers are listed.
MOST_INTERACTING = 10


class Case(NamedTuple):
    """A condition in words, and the utility in each state when it holds."""

    when: str
    by_state: Array


class CaseTable(NamedTuple):
    """A utility as a list of cases."""

    cases: list[Case]
    added_up: bool = False  # whether several cases can hold at once


def situations(player: Player, table: Array, contexts: Sequence[str] | None) -> list[Case]:
    """The rows of one type's table [action, state], which has a last axis of `contexts` if others' actions matter."""
    if contexts is None:
        return [Case(action, by_state) for action, by_state in zip(player.actions, table)]
    return [
        Case(f"{action} when {context}", by_state)
        for action, by_context in zip(player.actions, table)
        for context, by_state in zip(contexts, by_context.T)
    ]


@singledispatch
def describe(sender: SenderUtility, game: Game) -> CaseTable | str:
    """A utility as a table of cases, or as a sentence if its kind has no table."""
    if sender.supermodular:
        return "The sender's utility is a supermodular function of who acts."
    return "The sender's utility is a function of the receivers' actions, and is not listed here."


@describe.register
def _additive(sender: AdditiveUtility, game: Game) -> CaseTable:
    cases = [
        Case(f"{player.name}{f' of type {type_}' if len(share) > 1 else ''} plays {action}", by_state)
        for player, share in zip(game.receivers, sender.shares)
        for type_, table in zip(player.types, share)
        for action, by_state in zip(player.actions, table)
    ]
    return CaseTable(cases, added_up=True)


@describe.register
def _joint_sum(sender: JointSum, game: Game) -> CaseTable:
    cases = [
        Case(f"{player.name}{f' of type {type_}' if share.shape[0] > 1 else ''} plays {when}", by_state)
        for receiver, (player, share) in enumerate(zip(game.receivers[:MOST_INTERACTING], sender.exact))
        for type_, table in zip(player.types, share.fractions)
        for when, by_state in situations(player, table, sender.interaction.descriptions(receiver))
    ]
    if (rest := len(game.receivers) - MOST_INTERACTING) > 0:
        cases.append(Case(f"... and the terms of {rest:,} more receivers", np.full(len(game.states), "")))
    return CaseTable(cases, added_up=True)


@describe.register
def _joint(sender: JointUtility, game: Game) -> CaseTable:
    named = {name: values.fractions for name, values in sender.cases.total_values().items()}
    return CaseTable(
        [
            Case(", ".join(f"{name} = {values[place]}" for name, values in named.items()) or "always", by_state)
            for place, by_state in enumerate(sender.numbers())
        ]
    )


@describe.register
def _anonymous(sender: AnonymousUtility, game: Game) -> CaseTable:
    return CaseTable([Case(f"exactly {count} act", by_state) for count, by_state in enumerate(sender.by_count)])


@describe.register
def _polynomial(sender: PolynomialUtility, game: Game) -> CaseTable:
    def when(group: tuple[int, ...]) -> str:
        if not group:
            return "always"
        names = " and ".join(game.receivers[member].name for member in group)
        return f"{names} acts" if len(group) == 1 else f"{names} act"

    cases = [Case(when(group), by_state) for group, by_state in zip(sender.groups, sender.rewards) if by_state.any()]
    return CaseTable(cases, added_up=True)


@describe.register
def _table(sender: TableUtility, game: Game) -> CaseTable:
    profiles = [", ".join(action_names(game, row)) for row in sender.rows]
    return CaseTable([Case(when, by_state) for when, by_state in zip([*profiles, "otherwise"], sender.table)])
