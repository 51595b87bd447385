"""What a policy is worth to the receivers, and its outcomes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from persuasion_solvers.tolerances import NOISE

from ...display.tables import Part, TextTable, number
from ...language.arrays import Number, equal_places
from ...language.game import Game
from ...language.receivers import Player
from .. import Policy
from ..expectations import receiver_utilities
from .cutting import SEE_ALL, largest
from .reading import Reading

MOST_GROUPS = 8
MOST_TYPES = 6


def _printed(value: Number) -> object:
    # Rounding twice keeps noise from tipping a number that ends in 5 either way.
    return number(float(f"{value:.11g}")) if isinstance(value, float) else value


def _without_noise(player: Player, values: list[Number]) -> list[Number]:
    """A type that is held to indifference gets 0 give or take the solver's error, which is relative to its stakes."""
    if not any(isinstance(value, float) and 0 < abs(value) < NOISE for value in values):
        return values
    stakes = abs(player.table.floats).reshape(len(values), -1).max(axis=1).tolist()
    return [0.0 if abs(float(value)) < NOISE * min(stake, 1) / 10 else value for value, stake in zip(values, stakes)]


def _span(values: Sequence[Number]) -> str:
    return " to ".join(dict.fromkeys(number(end(values)) for end in (min, max)))


def _by_type(reading: Reading, player: Player, values: Sequence[Number]) -> list[tuple[str, object]]:
    if reading.everything:
        return list(zip(player.types, values))
    names, alike = reading.names(player.types), equal_places(map(_printed, values))
    if len(alike) <= MOST_TYPES:
        return [(names.of(kinds), values[kinds[0]]) for kinds in alike]
    mean = sum(prior * value for prior, value in zip(player.prior, values))
    return [(names.of(range(len(values))), f"{_span(values)}, on average {number(mean)}")]


def utility_tables(policy: Policy, *, everything: bool = False) -> list[Part]:
    """Each type's expected utility. Unless `everything` is asked for, equals share a row and long lists are cut."""
    reading, players = Reading(policy, everything), policy.game.receivers
    values = list(map(_without_noise, players, receiver_utilities(policy)))
    sameness = (
        (player.types, len(own) > MOST_TYPES and player.prior, *map(_printed, own))  # The prior matters to an average.
        for player, own in zip(players, values)
    )
    groups = equal_places(range(len(players)) if everything else sameness)
    kept, left_out = largest(groups, reading.most(MOST_GROUPS))
    typed = any(len(player.types) > 1 for player in players)
    rows = [
        [reading.receivers.of(group), *[kinds] * typed, value]
        for group in (groups[place] for place in kept)
        for kinds, value in _by_type(reading, players[group[0]], values[group[0]])
    ]
    hidden, note = [receiver for place in left_out for receiver in groups[place]], ""
    if hidden:
        span = _span([value for receiver in hidden for value in values[receiver]])
        note = f"... and {len(hidden):,} more receivers, with {span}; {SEE_ALL}"
    return [TextTable("Receivers' expected utilities", ["receiver", *["type"] * typed, "utility"], rows, None, note)]


def outcome_table(game: Game, values: Mapping[str, Number]) -> Part:
    rows = []
    for name, outcome in game.outcomes.items():
        sides = (("at least", outcome.at_least), ("at most", outcome.at_most))
        bounds = ", ".join(f"{words} {number(float(bound))}" for words, bound in sides if bound is not None)
        rows.append([name, values[name], bounds])
    return TextTable("Outcomes", [], rows, None) if rows else ""
