"""A game as tables, which stay short however large the game is."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from ..display.tables import Part, TextTable, number
from .arrays import equal_places
from .exact_arrays import ExactArray
from .interaction import Interaction
from .outcomes import Outcome
from .posteriors import PosteriorFormula
from .receivers import Player, Profile
from .senders import AdditiveUtility, AnonymousUtility, SenderUtility
from .senders.joint_sum import JointSum

MOST_ROWS, MOST_STATES, MOST_GROUPS = 10, 6, 5
GAP = "…"

Places = Sequence[int | None]  # None stands for those left out


class GameContents(NamedTuple):
    """The parts of a Game that its tables show."""

    title: str
    parameters: Mapping[str, Fraction]
    states: Sequence[str]
    prior: Sequence[Fraction]
    state_attributes: Mapping[str, Sequence[Fraction]]
    receivers: Sequence[Player]  # none if the model left them out
    profiles: Mapping[Profile, Fraction] | None
    interaction: Interaction | None
    sender: SenderUtility
    outcomes: Mapping[str, Outcome]
    posterior: PosteriorFormula | None


def _ends(count: int, most: int) -> Places:
    """The places to show out of `count`: the first few and the last two, since sets are often ordered."""
    return range(count) if count <= most else [*range(most - 3), None, count - 2, count - 1]


def _cell(value: Fraction) -> Fraction | float:
    """A short decimal as people write it, and a simple fraction such as 1/3 as it is."""
    repeats = 10**6 % value.denominator != 0
    return value if value.denominator == 1 or (repeats and value.denominator < 1000) else float(value)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _table(title: str, header: Sequence[str], count: int, row: Callable[[int], Sequence[object]]) -> TextTable:
    """A table of `count` rows, cut to MOST_ROWS. Only the rows that are shown are worked out."""
    rows = [[GAP] * len(header) if at is None else row(at) for at in _ends(count, MOST_ROWS)]
    return TextTable(title + (f" ({len(rows) - 1} of {count:,} rows)" if count > MOST_ROWS else ""), header, rows, None)


def _by_state(
    game: GameContents, title: str, axes: dict[str, Sequence[str]], value: Callable[[tuple[int, ...], int], Fraction]
) -> TextTable:
    """A row for each combination of the axes' names, and a column per state. An axis of one name is not shown."""
    states, sizes = _ends(len(game.states), MOST_STATES), [len(names) for names in axes.values()]
    header = [heading for heading, names in axes.items() if len(names) > 1]

    def row(at: int) -> list[object]:
        index = tuple(at // math.prod(sizes[axis + 1 :]) % size for axis, size in enumerate(sizes))
        labels = [names[place] for names, place in zip(axes.values(), index) if len(names) > 1]
        return [*labels, *(GAP if state is None else _cell(value(index, state)) for state in states)]

    return _table(title, header + [GAP if at is None else game.states[at] for at in states], math.prod(sizes), row)


def _utility(game: GameContents, title: str, receiver: int, table: ExactArray | Array) -> TextTable:
    """A utility [type, action, state] as a table. It has a fourth axis if what the others do matters."""
    player, interaction = game.receivers[receiver], game.interaction
    axes: dict[str, Sequence[str]] = {"type": player.types[: table.shape[0]], "action": player.actions}
    if interaction is not None and len(table.shape) == 4:
        axes["when"] = interaction.descriptions(receiver)

    def value(index: tuple[int, ...], state: int) -> Fraction:
        place = (*index[:2], state, *index[2:])
        if isinstance(table, ExactArray):
            return Fraction(int(table.numerators[place]), table.denominator)
        return Fraction(table[place])

    return _by_state(game, title, axes, value)


def _who(game: GameContents, group: Sequence[int]) -> str:
    names = [game.receivers[receiver].name for receiver in group]
    if len(names) == 1:
        return names[0]
    listed = ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more"
    return f"each of {listed}"


def _shown(groups: list[list[int]], tables: Callable[[list[int]], Iterator[Part]]) -> Iterator[Part]:
    for group in groups[:MOST_GROUPS]:
        yield from tables(group)
    if hidden := sum(map(len, groups[MOST_GROUPS:])):
        yield f"... and {_counted(hidden, 'more receiver')}."


def _receiver(game: GameContents, group: list[int]) -> Iterator[Part]:
    player, who = game.receivers[group[0]], _who(game, group)
    types: dict[str, Sequence[str]] = {"type": player.types}
    if len(player.types) > 1:
        rows = [(type_, _cell(prior)) for type_, prior in zip(player.types, player.prior)]
        yield _table(f"Types of {who}", ["type", "prior"], len(rows), rows.__getitem__)
    if likelihood := player.likelihood:
        yield _by_state(game, f"Chance of each type of {who}, by state", types, lambda at, s: likelihood[at[0]][s])
    if belief := player.belief:
        yield _by_state(game, f"Own prior of {who}", types, lambda at, state: belief[at[0]][state])
    yield _utility(game, f"Utility of {who}, by state", group[0], player.table)


def _sender(game: GameContents) -> Iterator[Part]:
    sender, players = game.sender, game.receivers
    if isinstance(sender, AnonymousUtility):
        counts: dict[str, Sequence[str]] = {"how many act": list(map(str, range(len(players) + 1)))}
        yield _by_state(game, "Sender's utility, by state", counts, lambda at, state: sender.by_count[at[0], state])
    elif isinstance(sender, AdditiveUtility | JointSum):
        shares = sender.shares if isinstance(sender, AdditiveUtility) else sender.exact

        def tables(group: list[int]) -> Iterator[Part]:
            yield _utility(game, f"Sender's utility from {_who(game, group)}, by state", group[0], shares[group[0]])

        yield from _shown(equal_places((id(share), _role(game, at)) for at, share in enumerate(shares)), tables)
    elif len(players) <= 4 and not sender.typed:
        axes: dict[str, Sequence[str]] = {player.name: player.actions for player in players}
        yield _by_state(game, "Sender's utility, by state", axes, lambda at, s: sender.in_state(np.array([at]), s)[0])
    else:
        kind = "a supermodular function of who acts" if sender.supermodular else "a function of all the actions"
        yield f"The sender's utility is {kind}, with too many cases to list."


def _role(game: GameContents, receiver: int) -> Hashable:
    """A key that is equal for receivers whose rows would carry the same labels."""
    player, interaction = game.receivers[receiver], game.interaction
    if interaction is None:
        return player.types, player.actions
    return player.types, player.actions, interaction.viewpoint(receiver), id(interaction.contexts[receiver])


def _preferences(player: Player) -> Hashable:
    return player.incentives_key(), player.prior


def _states(game: GameContents) -> TextTable:
    attributes = [(name, own) for name, own in game.state_attributes.items() if name != "prior"][:MOST_STATES]
    header = ["state", "prior", *(name for name, _ in attributes)]

    def row(at: int) -> list[object]:
        return [game.states[at], _cell(game.prior[at]), *(_cell(own[at]) for _, own in attributes)]

    return _table("States", header, len(game.states), row)


def _profiles(game: GameContents) -> Part:
    listed, players = list((game.profiles or {}).items()), _ends(len(game.receivers), MOST_STATES)

    def row(at: int) -> list[object]:
        profile, probability = listed[at]
        return [*(GAP if r is None else game.receivers[r].types[profile[r]] for r in players), _cell(probability)]

    header = [GAP if receiver is None else game.receivers[receiver].name for receiver in players]
    return _table("Type profiles", [*header, "prior"], len(listed), row) if listed else ""


def _outcomes(game: GameContents) -> Part:
    rows = [
        [name, *("" if bound is None else number(_cell(bound)) for bound in (own.at_least, own.at_most))]
        for name, own in game.outcomes.items()
    ]
    header = ["outcome", "at least", "at most"] if any(own.bounded for own in game.outcomes.values()) else ["outcome"]
    rows = [row[: len(header)] for row in rows]
    if any(formulas := [own.posterior.written.text if own.posterior else "" for own in game.outcomes.values()]):
        header, rows = [*header, "formula of the posterior"], [[*row, text] for row, text in zip(rows, formulas)]
    return _table("Outcomes", header, len(rows), rows.__getitem__) if rows else ""


def _payment(game: GameContents) -> Part:
    if game.posterior is None:
        return ""
    title = f"The sender is {'also ' * bool(game.receivers)}paid, at each signal's posterior"
    return TextTable(title, [], [[game.posterior.written.text]], None, wraps=True)


def overview_tables(game: GameContents) -> list[Part]:
    """A game's parameters, states, receivers, sender and outcomes. Receivers who are alike are shown once."""
    receivers = _counted(len(game.receivers), "receiver") if game.receivers else "no receivers"
    sizes = f"{_counted(len(game.states), 'state')} and {receivers}"
    sizes += "." if game.interaction is None else ". Utilities depend on what other receivers do."
    parameters = [(name, _cell(value)) for name, value in game.parameters.items()]
    groups = equal_places((_preferences(player), _role(game, at)) for at, player in enumerate(game.receivers))
    return [
        game.title,
        sizes,
        _table("Parameters", ["name", "value"], len(parameters), parameters.__getitem__) if parameters else "",
        _states(game),
        *_shown(groups, lambda group: _receiver(game, group)),
        _profiles(game),
        *(_sender(game) if game.receivers else ()),
        _payment(game),
        _outcomes(game),
    ]
