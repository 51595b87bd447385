"""How private signals are drawn together."""

from __future__ import annotations

import numpy as np

from ...display.tables import Part, TextTable
from ...language.arrays import equal_places
from ..base_scheme import BaseScheme
from ..noise import occurs
from .cutting import SEE_ALL, likeliest
from .printout import Printout, cleaned

MOST_COLUMNS = 6
MOST_DRAWS = 12
MOST_TYPES_BY_SLASHES = 3


def joint_draw(printout: Printout) -> Part:
    """The table of who is told what together. It is empty for menus, public signals or one receiver."""
    scheme, players = printout.policy, printout.game.receivers
    if not isinstance(scheme, BaseScheme) or scheme.public or len(players) == 1:
        return ""
    drawn = np.flatnonzero(occurs(scheme.probabilities).any(axis=1) | printout.everything)
    draws, probabilities = scheme.draws[drawn], cleaned(scheme.probabilities[drawn])
    together = equal_places(
        (player.actions, player.types, told[signals].astype(np.int32).tobytes())
        for player, told, signals in zip(players, scheme.recommendations, draws.T)
    )
    if printout.everything:
        together = printout.shown_groups
    elif len(together) == 1:
        by_type = ", type by type" * (len(players[0].types) > 1)
        return f"{'Both' if len(players) == 2 else 'All'} receivers always get the same recommendation{by_type}."
    elif len(together) > MOST_COLUMNS:
        return f"Who is told what is drawn from {len(draws):,} joint signals; {SEE_ALL}."
    overall = printout.probabilities(probabilities)
    cut = likeliest(overall, printout.most(MOST_DRAWS), "draws")
    if printout.wide:
        header = ["probability", "chance by state"]
        by_state = [
            [overall[d], printout.states.by_probability(probabilities[d], occurs(probabilities[d]))] for d in cut.kept
        ]
    else:
        header, by_state = [f"if {state}" for state in printout.game.states], probabilities[cut.kept].tolist()
    if len(together) > MOST_COLUMNS:
        rows = [[*cells, printout.told_to_all(draws[draw].tolist())] for draw, cells in zip(cut.kept, by_state)]
        return TextTable("Joint draw", [*header, "recommend"], rows, None, wraps=True)
    rows = [
        [*(_label(printout, scheme, group[0], draws[draw, group[0]]) for group in together), *cells]
        for draw, cells in zip(cut.kept, by_state)
    ]
    return TextTable(
        "Joint draw", [*map(printout.receivers.of, together), *header], rows, None, cut.note, printout.wide
    )


def _label(printout: Printout, scheme: BaseScheme, receiver: int, signal: int) -> str:
    player = printout.game.receivers[receiver]
    if len(player.types) > MOST_TYPES_BY_SLASHES:
        return printout.told(receiver, signal)
    return "/".join(player.actions[action] for action in scheme.recommendations[receiver][signal])
