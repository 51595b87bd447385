"""Ways to draw a distribution for each state: as bars, as bands or as dots."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ..language.game import Game
from .figures import SMALL, Panel, plain, short
from .scales import Scale, cell_edges, named_scale, state_names, state_scale
from .styles import FILLS, INK, LINE

MOST_BARS = 18


def probabilities_panel(game: Game, probabilities: Array, noun: str, names: Sequence[str]) -> Panel:
    """A panel of `probabilities` [state, outcome], whose outcomes have these `names` and are each a `noun`."""
    used = np.count_nonzero(probabilities.max(axis=0) > GAP)
    labels = names if named_scale(noun, names).names else [f"{noun.partition(',')[0]} {name}" for name in names]
    if used <= len(FILLS) and len(probabilities) <= 8:
        return bars_panel([("", state) for state in state_names(game)], probabilities, noun, labels)
    states = state_scale(game, probabilities.argmax(axis=1) + probabilities @ np.arange(len(names)) / len(names))
    if used <= 4:
        return Panel(lambda axes: _draw_bands(axes, states, probabilities, noun, labels))
    return Panel(lambda axes: draw_dots(axes, states, named_scale(noun, names), probabilities))


def _fills(probabilities: Array) -> list[tuple[int, int]]:
    """Each outcome that occurs, with its fill. It keeps that from picture to picture if there are fills for all."""
    used = np.flatnonzero(probabilities.max(axis=0) > GAP).tolist()
    return [(outcome, outcome if probabilities.shape[1] <= 4 else place) for place, outcome in enumerate(used)]


def bars_panel(rows: Sequence[tuple[str, str]], probabilities: Array, noun: str, names: Sequence[str]) -> Panel:
    """A divided bar for each row, which is a heading and a state."""
    headings = [heading for heading, _ in rows]
    starts = np.array([bool(heading) and heading != before for before, heading in zip(["", *headings], headings)])
    places = -(np.arange(len(rows)) + np.cumsum(starts))

    def draw(axes: Axes) -> None:
        lefts = np.cumsum(probabilities, axis=1) - probabilities
        for outcome, place in _fills(probabilities):
            fill, widths = FILLS[place], probabilities[:, outcome]
            label = short(names[outcome])
            axes.barh(
                places, widths, 0.78, lefts[:, outcome], fc=fill.colour, hatch=fill.hatch, ec=INK, lw=0.4, label=label
            )
            backing = {"fc": fill.colour, "lw": 0, "pad": 0.5} if fill.hatch else None
            for row in np.flatnonzero((widths > 0.09) & (widths < 0.9995)):
                middle, words = lefts[row, outcome] + widths[row] / 2, f"{widths[row]:.3g}"
                axes.text(
                    middle, places[row], words, c=fill.lettering, size=SMALL, ha="center", va="center", bbox=backing
                )
        for row in np.flatnonzero(starts):
            axes.text(0.005, places[row] + 0.55, short(headings[row], 56), size=SMALL, va="bottom")
        axes.set_yticks(places, [short(state, 20) for _, state in rows], usetex=False, parse_math=True)
        axes.set(xlim=(0, 1), ylim=(places[-1] - 0.6, 0.6), xlabel=plain(f"chance of each {noun}"), ylabel="state")

    return Panel(draw, max(1.9, 1 + 0.22 * (1 - places[-1])))


def _draw_bands(axes: Axes, states: Scale, probabilities: Array, noun: str, names: Sequence[str]) -> None:
    order = np.argsort(states.places)
    edges, tops = cell_edges(states.places[order]), np.cumsum(probabilities[order, ::-1], axis=1)[:, ::-1]
    for outcome, place in _fills(probabilities):
        top, fill = tops[:, outcome], FILLS[place]
        band = axes.stairs(
            top, edges, baseline=top - probabilities[order, outcome], fill=True, label=short(names[outcome])
        )
        band.set(facecolor=fill.colour, hatch=fill.hatch, edgecolor=INK, linewidth=0)
    states.mark(axes.xaxis)
    axes.set(
        xlim=edges[[0, -1]],
        ylim=(0, 1),
        yticks=np.linspace(0, 1, 5),
        ylabel=plain(f"chance of each {noun}").replace(", ", ",\n"),
    )


def draw_dots(axes: Axes, states: Scale, outcomes: Scale, probabilities: Array) -> None:
    """A dot for each state and each outcome that occurs in it."""
    state, outcome = np.nonzero(probabilities > GAP)
    full = np.clip((170 / max(probabilities.shape)) ** 2, 16, 170)
    x, y = states.places[state], outcomes.places[outcome]
    axes.scatter(x, y, full * probabilities[state, outcome], LINE, lw=0, zorder=3, rasterized=len(x) > 20_000)
    axes.plot([], [], "o", c=LINE, ms=full**0.5, mew=0, label="chance 1 (area is chance in the state)")
    states.mark(axes.xaxis)
    outcomes.mark(axes.yaxis)
    axes.margins(0.07)
