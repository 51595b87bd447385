"""The sender's utility as a table of cases. A kind of sender that has no entry here is described in a sentence."""

from __future__ import annotations

from functools import singledispatch
from typing import NamedTuple

from persuasion_solvers.problem import Array

from ..language.game import Game
from ..language.observations import action_names
from ..language.senders import AdditiveUtility, AnonymousUtility, PolynomialUtility, SenderUtility, TableUtility


class Case(NamedTuple):
    when: str
    by_state: Array


class Cases(NamedTuple):
    cases: list[Case]
    added_up: bool = False  # whether several cases can hold at once


@singledispatch
def describe(sender: SenderUtility, game: Game) -> Cases | str:
    if sender.supermodular:
        return "The sender's utility is a supermodular function of who acts."
    return "The sender's utility is a function of the receivers' actions, and is not listed here."


@describe.register
def _additive(sender: AdditiveUtility, game: Game) -> Cases:
    cases = [
        Case(f"{player.name}{f' of type {kind}' if len(share) > 1 else ''} plays {action}", by_state)
        for player, share in zip(game.receivers, sender.shares)
        for kind, table in zip(player.types, share)
        for action, by_state in zip(player.actions, table)
    ]
    return Cases(cases, added_up=True)


@describe.register
def _anonymous(sender: AnonymousUtility, game: Game) -> Cases:
    return Cases([Case(f"exactly {count} act", by_state) for count, by_state in enumerate(sender.by_count)])


@describe.register
def _polynomial(sender: PolynomialUtility, game: Game) -> Cases:
    def when(group: tuple[int, ...]) -> str:
        if not group:
            return "always"
        names = " and ".join(game.receivers[member].name for member in group)
        return f"{names} acts" if len(group) == 1 else f"{names} act"

    cases = [Case(when(group), by_state) for group, by_state in zip(sender.groups, sender.rewards) if by_state.any()]
    return Cases(cases, added_up=True)


@describe.register
def _table(sender: TableUtility, game: Game) -> Cases:
    profiles = [", ".join(action_names(game, row)) for row in sender.rows]
    return Cases([Case(when, by_state) for when, by_state in zip([*profiles, "otherwise"], sender.table)])
