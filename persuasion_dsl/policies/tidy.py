"""A scheme or menus as one tidy table; docs/results.md defines the columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from ..display.frames import free_heading
from ..language.game import Game, state_attributes
from ..language.receivers import Player
from .base_menus import BaseMenus, SchemeOrMenus
from .base_scheme import BaseScheme
from .json_form import lists_zeros


class _SignalRows(NamedTuple):
    """The signals that one receiver can hear, or with menus one of its types."""

    whose: dict[str, str]
    signals: Array
    recommended: Sequence[str]
    given: Array  # [signal, state]
    prior: Array


def recommendation(player: Player, actions: Sequence[int]) -> str:
    """The action, or with several types what each is told. Neighbours who are told the same make a range."""
    if len(player.types) == 1:
        return player.actions[actions[0]]
    pieces = []
    for action, run in groupby(zip(player.types, actions), key=lambda pair: pair[1]):
        type_group = [type_ for type_, _ in run]
        who = f"{type_group[0]} to {type_group[-1]}" if len(type_group) > 3 else ", ".join(type_group)
        pieces.append(f"{who}: {player.actions[action]}")
    return "; ".join(pieces)


def _scheme_blocks(scheme: BaseScheme) -> Iterator[_SignalRows]:
    for player, told, given in zip(scheme.game.receivers, scheme.recommendations, scheme.marginals):
        recommended = [recommendation(player, actions) for actions in told.tolist()]
        yield _SignalRows({"receiver": player.name}, np.arange(len(told)), recommended, given, scheme.numbers.prior)


def _menu_blocks(menus: BaseMenus) -> Iterator[_SignalRows]:
    for receiver, player in enumerate(menus.game.receivers):
        priors = menus.numbers.states_given_type(receiver)
        for type_, probabilities, prior in zip(player.types, menus.action_probabilities(receiver), priors):
            used = np.flatnonzero((probabilities > 0).any(axis=0))
            recommended = [player.actions[action] for action in used]
            yield _SignalRows(
                {"receiver": player.name, "type": type_}, used, recommended, probabilities[:, used].T, prior
            )


def _columns(block: _SignalRows, zeros: bool) -> dict[str, Array]:
    """The block's rows, with each state by its place."""
    signals, states = np.nonzero(np.ones(block.given.shape, bool) if zeros else block.given)
    given = block.given[signals, states]
    joint = given * block.prior[states]
    totals = np.zeros(len(block.given), joint.dtype)
    np.add.at(totals, signals, joint)
    probability = totals[signals]
    return {key: np.array([name], object).repeat(joint.size) for key, name in block.whose.items()} | {
        "signal": block.signals[signals],
        "recommend": np.array(block.recommended, object)[signals],
        "state": states,
        "prior": block.prior[states],
        "given": given,
        "probability": probability,
        "posterior": joint / np.where(probability > 0, probability, 1),
    }


def tidy_columns(policy: SchemeOrMenus, caveats: Mapping[str, str | float] | None = None) -> dict[str, Array]:
    """A row per receiver, signal and state. Each of the `caveats` fills a column of its own."""
    blocks = _scheme_blocks(policy) if isinstance(policy, BaseScheme) else _menu_blocks(policy)
    zeros = not isinstance(policy, BaseScheme) or lists_zeros(policy)
    pieces = [_columns(block, zeros) for block in blocks]
    columns = {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}
    states = columns["state"]
    columns["state"] = np.array(policy.game.states, object)[states]
    for key in ("prior", "given", "probability", "posterior"):
        if policy.probabilities.dtype == object and key != "prior":
            columns[f"exact_{key}"] = np.array(list(map(str, columns[key])), object)
        columns[key] = columns[key].astype(float) + 0.0  # Solvers leave -0.0.
    rows = len(columns["state"])
    for key, value in (caveats or {}).items():
        columns[key] = np.array([value], object if isinstance(value, str) else float).repeat(rows)
    attributes = attribute_columns(policy.game, len(policy.game.states), list(columns))
    return columns | {name: values[states] for name, values in attributes.items()}


def attribute_columns(game: Game, rows: int, taken: Sequence[str]) -> dict[str, Array]:
    """The states' attributes, for a table whose rows go through the states again and again."""
    columns: dict[str, Array] = {}
    for name, values in state_attributes(game).items():
        if name != "prior":
            columns[free_heading(name, "state", [*taken, *columns])] = np.resize(np.array(values, float), rows)
    return columns
