"""Pictures of an equilibrium: a matrix for two players, and actions against types, such as bids against values."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ..language.arrays import equal_places
from ..language.game import Game
from ..language.receivers import Player
from ..policies import Policy, Scheme
from ..policies.tables import actions_given_type, by_action_pair
from .action_plots import group_name
from .figures import Panel, colour_bar, short
from .scales import Scale, cell_edges, named_scale, state_names
from .styles import ACCENT, INK

MOST_PANELS = 3
MOST_ACTIONS_IN_A_MATRIX = 4
FEWEST_TYPES = 3  # Fewer read better as bars.


def equilibrium_panels(policy: Policy) -> list[Panel]:
    """The panels for receivers who affect each other. The list is empty if neither kind suits the game."""
    return _matrix_panels(policy) or _type_panels(policy)


def _matrix_panels(policy: Policy) -> list[Panel]:
    game = policy.game
    sizes = [len(player.actions) for player in game.receivers]
    if not isinstance(policy, Scheme) or len(sizes) != 2 or len(game.states) > MOST_PANELS:
        return []
    if max(sizes) > MOST_ACTIONS_IN_A_MATRIX or any(len(player.types) > 1 for player in game.receivers):
        return []
    joint = by_action_pair(policy, policy.probabilities.astype(float))
    states = state_names(game) if len(game.states) > 1 else [""]
    painters = (partial(_draw_matrix, game=game, joint=joint[..., at], state=name) for at, name in enumerate(states))
    return [Panel(painter, 1.3 + 0.4 * sizes[0]) for painter in painters]


def _draw_matrix(axes: Axes, game: Game, joint: Array, state: str) -> None:
    axes.pcolormesh(*(np.arange(size + 1) - 0.5 for size in joint.shape[::-1]), joint, cmap="Blues", vmin=0, vmax=1)
    for (row, column), probability in np.ndenumerate(joint):
        text = f"{probability:.3g}" if probability > GAP else "0"
        axes.text(column, row, text, ha="center", va="center", size=10, color="white" if probability > 0.6 else INK)
    for player, axis in zip(game.receivers, (axes.yaxis, axes.xaxis)):
        Scale(f"action of {player.name}", np.arange(len(player.actions)), player.actions).mark(axis)
    axes.invert_yaxis()
    axes.plot([], [], " ", label="chance of each pair" + f" in the state “{short(state)}”" * bool(state))


def _type_panels(policy: Policy) -> list[Panel]:
    game = policy.game
    typed = [place for place, player in enumerate(game.receivers) if len(player.types) >= FEWEST_TYPES]
    tables = {place: actions_given_type(policy, place).astype(float) for place in typed}
    groups = equal_places(
        (game.receivers[place].types, game.receivers[place].actions, (table.round(6) + 0.0).tobytes())
        for place, table in tables.items()
    )
    members = [[typed[place] for place in group] for group in groups]
    return [
        Panel(partial(_draw_types, player=game.receivers[own[0]], who=group_name(game, own), table=tables[own[0]]))
        for own in (members if len(members) <= MOST_PANELS else [])
    ]


def _draw_types(axes: Axes, player: Player, who: str, table: Array) -> None:
    types, actions = named_scale(f"type of {who}", player.types), named_scale("action", player.actions)
    across, up = np.argsort(types.places), np.argsort(actions.places)
    edges = cell_edges(types.places[across]), cell_edges(actions.places[up])
    shading = axes.pcolormesh(*edges, table[np.ix_(across, up)].T, cmap="Blues", vmin=0, vmax=1, rasterized=True)
    colour_bar(axes, shading, "chance, given the type")
    if actions.names is None:
        means = np.where(table.any(axis=1), table @ actions.places, np.nan)
        axes.plot(types.places[across], means[across], c=ACCENT, marker="o", ms=3, lw=1.2, label="mean action")
    types.mark(axes.xaxis)
    actions.mark(axes.yaxis)
