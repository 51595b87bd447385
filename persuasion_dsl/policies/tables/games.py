"""An equilibrium as game theorists show it: a matrix for two players, and what each type does."""

from __future__ import annotations

import numpy as np

from persuasion_solvers.problem import Array

from ...display.tables import Part, TextTable
from ...language.arrays import equal_places
from ..base_menus import SchemeOrMenus
from ..base_scheme import BaseScheme
from ..noise import occurs
from .cutting import SEE_ALL
from .printout import Printout, cleaned, rounded

MOST_ACTIONS = 8  # across a matrix
MOST_TYPE_ROWS = 24


def matrices(printout: Printout) -> list[Part]:
    """For each state, the probability of each pair of actions. Empty but for two players with one type each."""
    scheme, players = printout.policy, printout.game.receivers
    if not isinstance(scheme, BaseScheme) or scheme.numbers.interaction is None or scheme.public or printout.wide:
        return []
    if len(players) != 2 or any(len(player.types) > 1 for player in players):
        return []
    first, second = players
    joint = by_action_pair(scheme, cleaned(scheme.probabilities))
    rows, columns = (_shown(joint.sum(axis=(other, 2))) for other in (1, 0))
    if max(len(rows), len(columns)) > MOST_ACTIONS:
        return []
    header = [f"{first.name} \\ {second.name}", *(second.actions[column] for column in columns)]
    return [
        TextTable(
            "Joint draw" + f" in the state {name}" * (joint.shape[2] > 1),
            header,
            [[first.actions[row], *joint[row, columns, state].tolist()] for row in rows],
        )
        for state, name in enumerate(printout.game.states)
    ]


def by_action_pair(scheme: BaseScheme, probabilities: Array) -> Array:
    """Probabilities [draw, state] added up as [action, action, state], for two receivers with one type each."""
    joint = np.zeros((*scheme.numbers.action_counts, probabilities.shape[1]), probabilities.dtype)
    np.add.at(joint, tuple(scheme.plays.T), probabilities)
    return joint


def _shown(probabilities: Array) -> list[int]:
    """All the actions if they are few, and otherwise those that are played."""
    return np.flatnonzero(occurs(probabilities) | (len(probabilities) <= MOST_ACTIONS // 2)).tolist()


def actions_given_type(policy: SchemeOrMenus, receiver: int) -> Array:
    """The probability [type, action] over all states. It is 0 for a type that never comes."""
    weights = policy.numbers.type_probabilities[receiver] * policy.numbers.prior
    totals = weights.sum(axis=1, keepdims=True)
    joint = (weights[:, :, None] * policy.action_probabilities(receiver)).sum(axis=1)
    return joint / np.where(totals > 0, totals, 1)


def type_tables(printout: Printout) -> list[Part]:
    """What each type does, such as the bids for each value. Empty unless receivers with types affect each other."""
    policy, players = printout.policy, printout.game.receivers
    typed = [place for place, own in enumerate(players) if len(own.types) > 1 and policy.numbers.interaction]
    tables = [cleaned(actions_given_type(policy, receiver)) for receiver in typed]
    alike = equal_places((players[r].types, players[r].actions, rounded(own)) for r, own in zip(typed, tables))
    return [_type_table(printout, [typed[place] for place in places], tables[places[0]]) for places in alike]


def _type_table(printout: Printout, receivers: list[int], table: Array) -> TextTable:
    player, shown = printout.game.receivers[receivers[0]], _shown(table.sum(axis=0))
    wide = len(shown) > MOST_ACTIONS

    def cells(row: Array) -> list[object]:
        return [printout.names(player.actions).by_probability(row, row.astype(bool))] if wide else row[shown].tolist()

    alike = [types for types in equal_places(map(rounded, table)) if table[types[0]].any()]
    rows = [[printout.names(player.types).of(types), *cells(table[types[0]])] for types in alike]
    header = ["type", *(["actions"] if wide else (player.actions[action] for action in shown))]
    title = f"What each type of {printout.receivers.of(receivers)} does: the chance of each action, over all states"
    most = printout.most(MOST_TYPE_ROWS)
    return TextTable(title, header, rows, most, SEE_ALL if most and len(rows) > most else "", wide)
