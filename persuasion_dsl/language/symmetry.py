"""Which receivers can swap places without changing the game. Some optimum treats them alike."""

from __future__ import annotations

from collections.abc import Hashable

from .arrays import map_shared
from .game import Game, interaction_of
from .receivers import Player


def _traits(player: Player) -> Hashable:
    return player.table.signature, player.prior, player.likelihood, player.belief


def alike_groups(game: Game) -> list[list[int]]:
    """Every receiver, in groups whose members nobody in the game can tell apart."""
    if game.profiles is not None or len(game.receivers) == 1:
        return [[receiver] for receiver in range(len(game.receivers))]
    numbered: dict[Hashable, int] = {}
    kinds = map_shared(
        lambda player: numbered.setdefault(_traits(player), len(numbered)),
        game.receivers,
        lambda player: (id(player.table), id(player.prior), id(player.likelihood), id(player.belief)),
    )
    interaction = interaction_of(game)
    aims = [game.sender, *(outcome.utility for outcome in game.outcomes.values())]
    groups: dict[Hashable, list[int]] = {}
    for receiver, kind in enumerate(kinds):
        seen_as = None if interaction is None else tuple(interaction.codes[receiver].tolist())
        groups.setdefault((kind, seen_as, *(aim.role(receiver) for aim in aims)), []).append(receiver)
    return list(groups.values())
