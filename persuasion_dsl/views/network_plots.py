"""A network, shaded by how often each of its members acts."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from persuasion_solvers.tolerances import TOLERANCE

from ..language.game import Game, scaled
from ..language.senders import PolynomialUtility
from ..offline.solution import Solution
from .figures import SMALL, colour_bar, plain, short
from .styles import GREY, INK

MOST_NODES, MOST_LINKS, MOST_NAMED = 300, 900, 15


def readable_links(game: Game) -> list[tuple[int, ...]]:
    """The links of the sender's network. Empty if it has none, or they are too many to make out."""
    sender = game.sender
    if not isinstance(sender, PolynomialUtility) or len(sender.groups[-1]) != 2:
        return []
    links: list[tuple[int, ...]] = [group for group in sender.groups if len(group) == 2]
    return links if len(game.receivers) <= MOST_NODES and len(links) <= MOST_LINKS else []


def draw_network(axes: Axes, solution: Solution) -> None:
    import networkx as nx

    game, numbers = solution.game, scaled(solution.game)
    graph = nx.empty_graph(len(game.receivers))
    graph.add_edges_from(readable_links(game))
    if len(graph) > MOST_NAMED and nx.is_connected(graph):  # This spreads nodes more evenly, but needs all distances.
        places = nx.kamada_kawai_layout(graph)
    else:
        places = nx.spring_layout(graph, seed=0, iterations=100, k=2 / len(graph) ** 0.5)
    acting = [
        (probabilities * solution.policy.action_probabilities(r)[:, :, 1].astype(float)).sum(axis=0) @ numbers.prior
        for r, probabilities in enumerate(numbers.type_probabilities)
    ]
    axes.add_collection(LineCollection([(places[a], places[b]) for a, b in graph.edges], color=GREY, lw=0.5, zorder=1))
    # Do not stretch rounding error into colours.
    lowest, highest = (0, 1) if np.ptp(acting) < TOLERANCE else (None, None)
    x, y = np.array([places[node] for node in graph]).T
    size = min(220, 4000 / len(graph))
    dots = axes.scatter(x, y, size, acting, cmap="cividis_r", ec=INK, lw=0.4, zorder=2, vmin=lowest, vmax=highest)
    actions = {player.actions[1] for player in game.receivers}
    colour_bar(axes, dots, plain(f"chance of “{actions.pop()}”") if len(actions) == 1 else "chance of acting")
    if len(graph) <= MOST_NAMED:
        for place, player, probability in zip(zip(x, y), game.receivers, acting):
            words = f"{short(player.name, 16)}: {probability:.2f}"
            axes.annotate(words, place, (0, 10), textcoords="offset points", ha="center", size=SMALL)
    axes.margins(0.15 if len(graph) <= MOST_NAMED else 0.03)
    axes.axis("off")
