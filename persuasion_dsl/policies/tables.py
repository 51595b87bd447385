"""A scheme or menus as tables for people."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from persuasion_solvers.problem import Array

from ..display.tables import Part, Table, number
from ..language.arrays import Number
from ..language.game import Game
from ..language.receivers import Player
from ..language.scaling import state_weights
from . import Menus, Policy, Scheme, Signal
from .expectations import receiver_utilities

MOST_RECEIVERS_SHOWN = 6
MOST_STATE_COLUMNS = 4


def _largest(chances: Mapping[str, Number]) -> str:
    support = sorted(((chance, state) for state, chance in chances.items() if chance), key=lambda pair: -pair[0])
    return ", ".join(f"{state} {number(chance)}" for chance, state in support[:3]) + (
        ", ..." if len(support) > 3 else ""
    )


def _signal_table(title: str, signals: list[Signal], headings: list[str], told: list[list[str]], game: Game) -> Table:
    if len(headings) > 6:
        headings, told = ["recommend"], [[_tally(row)] for row in told]
    if len(game.states) > MOST_STATE_COLUMNS:
        rows = [[*row, signal.probability, _largest(signal.posterior)] for row, signal in zip(told, signals)]
        return Table(title, [*headings, "probability", "posterior"], rows)
    columns = [*(f"if {state}" for state in game.states), "probability", *(f"P({state})" for state in game.states)]
    rows = [[*row, *s.given.values(), s.probability, *s.posterior.values()] for row, s in zip(told, signals)]
    return Table(title, [*headings, *columns], rows)


def _tally(actions: list[str]) -> str:
    return ", ".join(f"{actions.count(action)} × {action}" for action in dict.fromkeys(actions))


def _legend(players: Sequence[Player]) -> str:
    whose = "sender's " if any(player.belief or player.likelihood for player in players) else ""
    return f"chance by state, overall, and the {whose}posterior"


def _own_posteriors(policy: Policy, receiver: int) -> Part:
    """Nothing, where the receiver's posteriors are the sender's."""
    game, player = policy.game, policy.game.receivers[receiver]
    if (weights := state_weights(player, game.prior)) is None:
        return ""
    wide = len(game.states) > MOST_STATE_COLUMNS

    def posterior(joint: Array) -> list[object]:
        chances = (joint / joint.sum()).tolist()
        return [_largest(dict(zip(game.states, chances)))] if wide else chances

    rows: list[list[object]] = []
    for kind, (name, own) in enumerate(zip(player.types, weights.astype(policy.chances.dtype))):
        if isinstance(policy, Scheme):
            told, given = policy.recommendations[receiver][:, kind], policy.marginals[receiver]
        else:
            told, given = np.arange(len(player.actions)), policy.action_chances(receiver)[kind].T
        for place, (action, joint) in enumerate(zip(told, given * own), 1):
            if joint.any():
                signal = [place] if isinstance(policy, Scheme) else []
                rows.append([name, *signal, player.actions[action], *posterior(joint)])
    header = ["type", *(["signal"] if isinstance(policy, Scheme) else []), "recommend"]
    header += ["posterior"] if wide else [f"P({state})" for state in game.states]
    return Table(f"What {player.name} then believes", header, rows)


def _scheme_tables(scheme: Scheme) -> list[Part]:
    game = scheme.game
    if scheme.public:
        heard = [scheme.signals(player.name) for player in game.receivers]
        headings = [p.name if len(p.types) == 1 else f"{p.name} {kind}" for p in game.receivers for kind in p.types]
        told = [[action for signal in signals for action in signal.values()] for signals in zip(*heard)]
        return [_signal_table(f"Public signals: {_legend(game.receivers)}", heard[0], headings, told, game)]
    parts: list[Part] = []
    for player in game.receivers[:MOST_RECEIVERS_SHOWN]:
        signals, headings = scheme.signals(player.name), ["recommend"] if len(player.types) == 1 else list(player.types)
        told = [list(signal.values()) for signal in signals]
        parts.append(_signal_table(f"Signals to {player.name}: {_legend([player])}", signals, headings, told, game))
    if 1 < len(game.receivers) <= MOST_RECEIVERS_SHOWN and len(game.states) <= MOST_STATE_COLUMNS:
        labels = [["/".join(signal.values()) for signal in scheme.signals(player.name)] for player in game.receivers]
        rows = [
            [*map(list.__getitem__, labels, draw), *row]
            for draw, row in zip(scheme.draws.tolist(), scheme.chances.tolist())
        ]
        parts.append(
            Table("Joint draw", [*(p.name for p in game.receivers), *(f"if {state}" for state in game.states)], rows)
        )
    return parts


def _menu_tables(menus: Menus) -> list[Part]:
    game, parts = menus.game, []
    for receiver, player in enumerate(game.receivers[:MOST_RECEIVERS_SHOWN]):
        tables = []
        for kind, chances in zip(player.types, menus.action_chances(receiver)):
            used = np.flatnonzero((chances > 0).any(axis=0))
            alone = Scheme(game, (used[:, None],), np.arange(len(used))[:, None], chances[:, used].T)
            told = [[kind, player.actions[action]] for action in used]
            tables.append(_signal_table("", alone.signals(), ["report", "recommend"], told, game))
        title = f"Menu for {player.name}: {_legend([player])}"
        if player.likelihood is not None:
            title += ", leaving aside what the report reveals"
        parts.append(Table(title, tables[0].header, [row for table in tables for row in table.rows]))
    return list(parts)


def policy_tables(policy: Policy, *, everything: bool = False) -> list[Part]:
    parts = _scheme_tables(policy) if isinstance(policy, Scheme) else _menu_tables(policy)
    shown = range(min(len(policy.game.receivers), MOST_RECEIVERS_SHOWN))
    parts += filter(None, (_own_posteriors(policy, receiver) for receiver in shown))
    hidden = len(policy.game.receivers) - MOST_RECEIVERS_SHOWN
    if hidden > 0 and not (isinstance(policy, Scheme) and policy.public):
        parts.append(f"... and {hidden:,} more receivers; the JSON form (--json) has them all.")
    return [replace(part, most=None) if everything and isinstance(part, Table) else part for part in parts]


def utility_tables(policy: Policy, *, everything: bool = False) -> list[Part]:
    rows = [
        [player.name, kind, value]
        for player, values in zip(policy.game.receivers, receiver_utilities(policy))
        for kind, value in zip(player.types, values)
    ]
    return [Table("Receivers' expected utilities", ["receiver", "type", "utility"], rows, None if everything else 12)]


def outcome_table(game: Game, values: Mapping[str, Number]) -> Part:
    rows = []
    for name, outcome in game.outcomes.items():
        sides = (("at least", outcome.at_least), ("at most", outcome.at_most))
        bounds = ", ".join(f"{words} {number(float(bound))}" for words, bound in sides if bound is not None)
        rows.append([name, values[name], bounds])
    return Table("Outcomes", [], rows, None) if rows else ""
