"""A map of states that lie on a plane: where each signal is sent, and its posterior means."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ..language.game import has_receivers
from ..policies import Policy, Scheme
from ..policies.plane import StatePlane
from ..policies.pools import signal_probabilities
from .figures import SMALL, short
from .scales import Scale, cell_edges
from .styles import INK, PALE

# Light, so that marks and labels in ink can be read on them.
COLOURS = (PALE, "#8cc4e8", "#f3c463", "#7fd0b4", "#e5b5d0", "#f5ee94")


def draw_map(axes: Axes, policy: Policy, plane: StatePlane, receiver: int, report: int, whose: str) -> None:
    """Colour each state by its likeliest signal, and mark each signal's posterior means."""
    given, prior = signal_probabilities(policy, receiver, report).astype(float), np.array(policy.game.prior, float)
    sent = np.flatnonzero(given @ prior > GAP)
    given, points, occurs = given[sent], plane.points.astype(float), prior > 0
    masses = given @ prior
    means, few = plane.means(given * prior / masses[:, None]), len(sent) <= len(COLOURS)
    colours = to_rgba_array(COLOURS) if few else colormaps["Set3"](np.arange(len(sent)) % 12)
    (across, columns), (up, rows) = (np.unique(own, return_inverse=True) for own in points.T)
    cells = np.zeros((len(up), len(across), 4))
    cells[rows[occurs], columns[occurs]] = colours[given.argmax(axis=0)[occurs]]
    axes.pcolormesh(cell_edges(across), cell_edges(up), cells, rasterized=True, gid="signals")
    for signal, colour in zip(sent.tolist(), colours) if few else ():
        axes.plot([], [], "s", c=colour, ms=9, label=short(_told(policy, receiver, signal)))
    if (split := occurs & (given.max(axis=0) < 1 - GAP)).any():
        axes.plot(*points[split].T, "x", c=INK, ms=3.5, mew=0.7, label="split between signals", gid="split")
    axes.scatter(means[:, 0], means[:, 1], 6 + 130 * masses, INK, ec="white", lw=0.6, zorder=3, gid="means")
    axes.plot([], [], "o", c=INK, label="posterior means, sized by chance")
    for mean in means if few else ():
        _name_mean(axes, mean, (mean - points.min(axis=0)) / np.ptp(points, axis=0))
    if whose:
        axes.plot([], [], " ", label=short(whose, 40))
    Scale(plane.names[0], across).mark(axes.xaxis)
    Scale(plane.names[1], up).mark(axes.yaxis)


def _name_mean(axes: Axes, mean: Array, place: Array) -> None:
    """Write the means beside their mark, on the side that has room. `place` runs from 0 to 1 on each axis."""
    side = "left" if place[0] < 0.15 else "right" if place[0] > 0.85 else "center"
    words, shift = f"({mean[0]:.3g}, {mean[1]:.3g})", (0, -14 if place[1] > 0.85 else 8)
    axes.annotate(words, tuple(mean), shift, textcoords="offset points", ha=side, size=SMALL, c=INK)


def _told(policy: Policy, receiver: int, signal: int) -> str:
    """What a signal recommends, to each type and in public to each receiver."""
    players = policy.game.receivers
    if not has_receivers(policy.game):
        return f"signal {signal + 1}"
    if not isinstance(policy, Scheme):
        return players[receiver].actions[signal]
    hearers = range(len(players)) if policy.public else [receiver]
    told = [players[own].actions[action] for own in hearers for action in policy.recommendations[own][signal]]
    return told[0] if len(set(told)) == 1 else "/".join(told)
