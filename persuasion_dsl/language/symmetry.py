"""Which receivers can swap places without changing the game. Some optimum treats them alike."""

from __future__ import annotations

from collections.abc import Hashable

from .arrays import equal_places, map_shared
from .game import Game, interaction_of
from .receivers import Player

SAMPLED = 20  # states of the likelihood that go into a hash


class _Traits:
    """What a receiver wants and knows, as a key. Large tables are slow to hash, and quick to tell apart."""

    def __init__(self, player: Player) -> None:
        self._player = player

    def __hash__(self) -> int:
        player = self._player
        corner = player.likelihood and player.likelihood[0][:SAMPLED]
        large = player.likelihood is not None and len(player.likelihood[0]) > SAMPLED
        signature = None if large else player.table.signature
        return hash((signature, player.prior, corner, player.belief))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Traits):
            return NotImplemented
        own, theirs = self._player, other._player
        knows_the_same = (own.prior, own.likelihood, own.belief) == (theirs.prior, theirs.likelihood, theirs.belief)
        return knows_the_same and own.table.signature == theirs.table.signature


def alike_groups(game: Game) -> list[list[int]]:
    """Every receiver, in groups whose members nobody in the game can tell apart."""
    if game.profiles is not None or len(game.receivers) == 1:
        return [[receiver] for receiver in range(len(game.receivers))]
    numbered: dict[Hashable, int] = {}
    labels = map_shared(
        lambda player: numbered.setdefault(_Traits(player), len(numbered)),
        game.receivers,
        lambda player: player.incentives_key() + player.types_key(),
    )
    interaction = interaction_of(game)
    aims = [game.sender, *(outcome.utility for outcome in game.outcomes.values())]
    return equal_places(
        (label, interaction and tuple(interaction.codes[receiver].tolist()), *(aim.role(receiver) for aim in aims))
        for receiver, label in enumerate(labels)
    )
