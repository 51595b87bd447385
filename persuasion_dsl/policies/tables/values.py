"""What a policy is worth to the receivers, and its outcomes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from persuasion_solvers.tolerances import NOISE

from ...display.tables import Part, TextTable, number
from ...language.arrays import Number, equal_places
from ...language.game import Game, has_receivers
from ...language.receivers import Player
from ..base_menus import SchemeOrMenus
from ..expectations import receiver_utilities
from .cutting import SEE_ALL, largest
from .printout import Printout

MOST_GROUPS = 8
MOST_TYPES = 6


def _printed(value: Number) -> object:
    # Rounding twice keeps noise from tipping a number that ends in 5 either way.
    return number(float(f"{value:.11g}")) if isinstance(value, float) else value


def _without_noise(player: Player, values: list[Number]) -> list[Number]:
    """The utilities with 0 for a type that is held to indifference, give or take the solver's error."""
    if not any(isinstance(value, float) and 0 < abs(value) < NOISE for value in values):
        return values
    largest_utilities = abs(player.table.floats).reshape(len(values), -1).max(axis=1).tolist()
    return [
        0.0 if abs(float(value)) < NOISE * min(size, 1) / 10 else value
        for value, size in zip(values, largest_utilities)
    ]


def _span(values: Sequence[Number]) -> str:
    return " to ".join(dict.fromkeys(number(end(values)) for end in (min, max)))


def _by_type(printout: Printout, player: Player, values: Sequence[Number]) -> list[tuple[str, object]]:
    if printout.everything:
        return list(zip(player.types, values))
    names, alike = printout.names(player.types), equal_places(map(_printed, values))
    if len(alike) <= MOST_TYPES:
        return [(names.of(type_group), values[type_group[0]]) for type_group in alike]
    mean = sum(prior * value for prior, value in zip(player.prior, values))
    return [(names.of(range(len(values))), f"{_span(values)}, on average {number(mean)}")]


def utility_tables(policy: SchemeOrMenus, *, everything: bool = False) -> list[Part]:
    """Each type's expected utility. Unless `everything` is asked for, equals share a row and long lists are cut."""
    if not has_receivers(policy.game):
        return []
    printout, players = Printout(policy, everything), policy.game.receivers
    values = list(map(_without_noise, players, receiver_utilities(policy)))
    sameness = (
        (player.types, len(own) > MOST_TYPES and player.prior, *map(_printed, own))  # The prior matters to an average.
        for player, own in zip(players, values)
    )
    groups = equal_places(range(len(players)) if everything else sameness)
    kept, left_out = largest(groups, printout.most(MOST_GROUPS))
    typed = any(len(player.types) > 1 for player in players)
    rows = [
        [printout.receivers.of(group), *[type_group] * typed, value]
        for group in (groups[place] for place in kept)
        for type_group, value in _by_type(printout, players[group[0]], values[group[0]])
    ]
    hidden, note = [receiver for place in left_out for receiver in groups[place]], ""
    if hidden:
        span = _span([value for receiver in hidden for value in values[receiver]])
        note = f"... and {len(hidden):,} more receivers, with {span}; {SEE_ALL}"
    return [TextTable("Receivers' expected utilities", ["receiver", *["type"] * typed, "utility"], rows, None, note)]


def outcome_table(game: Game, values: Mapping[str, Number]) -> Part:
    """Each outcome's expectation, beside its bounds."""
    rows = []
    for name, outcome in game.outcomes.items():
        sides = (("at least", outcome.at_least), ("at most", outcome.at_most))
        bounds = ", ".join(f"{words} {number(float(bound))}" for words, bound in sides if bound is not None)
        rows.append([name, values[name], bounds])
    return TextTable("Outcomes", [], rows, None) if rows else ""
