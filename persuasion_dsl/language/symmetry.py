"""Which receivers can swap places without changing the game. Some optimum treats them alike."""

from __future__ import annotations

from collections.abc import Hashable

from .arrays import equal_places, map_shared
from .game import Game, interaction_of
from .receivers import Player


def _traits(player: Player) -> Hashable:
    return player.table.signature, player.prior, player.likelihood, player.belief


def alike_groups(game: Game) -> list[list[int]]:
    """Every receiver, in groups whose members nobody in the game can tell apart."""
    if game.profiles is not None or len(game.receivers) == 1:
        return [[receiver] for receiver in range(len(game.receivers))]
    numbered: dict[Hashable, int] = {}
    labels = map_shared(
        lambda player: numbered.setdefault(_traits(player), len(numbered)),
        game.receivers,
        lambda player: player.incentives_key() + player.types_key(),
    )
    interaction = interaction_of(game)
    aims = [game.sender, *(outcome.utility for outcome in game.outcomes.values())]
    return equal_places(
        (label, interaction and tuple(interaction.codes[receiver].tolist()), *(aim.role(receiver) for aim in aims))
        for receiver, label in enumerate(labels)
    )
