"""Pictures of an experiment's worth, and of the pairs of payoffs that can be reached."""

from __future__ import annotations

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..formulations.request import MODES
from ..offline.evaluation import Evaluation
from ..offline.payoff_sets import MARKS, Frontier
from .figures import ACCENT, INK, LINE, new_figure, plain

MOST_LABELS = 12
MOST_CORNERS_DOTTED = 40


def frontier_figure(frontier: Frontier) -> Figure:
    figure, axes = new_figure(frontier.game.title or "What information can bring about")
    x, y = np.array([*frontier.corners, frontier.corners[0]]).T
    label = f"reached with {MODES[frontier.mode]}" + (" (in part)" if frontier.status == "stopped" else "")
    axes.fill(x, y, color=LINE, alpha=0.15, lw=0)
    axes.plot(x, y, color=LINE, marker="o" if len(x) <= MOST_CORNERS_DOTTED else "", ms=4, label=label)
    # Hollow, and of different sizes, since the marks often coincide.
    for (key, words), marker, size, colour in zip(MARKS.items(), "sDo", (8, 10, 17), (INK, INK, ACCENT)):
        if (pair := getattr(frontier, key)) is not None:
            axes.plot(*pair, marker, ms=size, mfc="none", mec=colour, mew=1.4, label=words)
    x_name, y_name = ("sender's value" if name == "sender" else plain(name) for name in (frontier.x, frontier.y))
    axes.set(xlabel=x_name, ylabel=y_name)
    axes.margins(0.08)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=8, markerscale=0.7)
    return figure


def evaluation_figure(evaluation: Evaluation) -> Figure:
    figure, axes = new_figure(evaluation.game.title or "What the experiment is worth")
    axes.remove()
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    _chances(left, evaluation)
    _values(right, evaluation)
    return figure


def _chances(axes: Axes, evaluation: Evaluation) -> None:
    chances = np.array([list(message.given.values()) for message in evaluation.messages], float)
    image = axes.imshow(chances, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    messages = [message.name for message in evaluation.messages]
    for axis, names in ((axes.xaxis, evaluation.game.states), (axes.yaxis, messages)):
        ticks = range(0, len(names), math.ceil(len(names) / MOST_LABELS))
        axis.set_ticks(ticks, [plain(names[at][:20] + "..." * (len(names[at]) > 20)) for at in ticks], fontsize=8)
    axes.tick_params("x", labelrotation=90 if chances.shape[1] > 4 else 0)
    axes.set_title("chance of each message", fontsize=9)
    axes.set(xlabel="state", ylabel="message")
    if max(chances.shape) > 6:
        axes.figure.colorbar(image)
        return
    for (message, state), chance in np.ndenumerate(chances):
        colour = "white" if chance > 0.55 else INK
        axes.text(state, message, f"{chance:.3g}", ha="center", va="center", fontsize=8, color=colour)


def _values(axes: Axes, evaluation: Evaluation) -> None:
    rows = [("worst case", evaluation.worst_value, ACCENT), ("this experiment", evaluation.value, ACCENT)]
    schemes = [("best public", evaluation.best_public), ("best private", evaluation.best_private)]
    for name, best in schemes[: len(evaluation.game.receivers)]:
        if best is not None:
            rows.append((name + " found" * (best.status != "optimal"), best.value, LINE))
    names, values, colours = zip(*rows)
    bars = axes.bar([textwrap.fill(name, 10) for name in names], values, color=colours, width=0.6)
    bars[0].set_alpha(0.45)
    axes.bar_label(bars, fmt="%.4g", fontsize=8, padding=2)
    caveat = "" if all(evaluation.bounds_met.values()) else "\n(this experiment breaks a bound)"
    axes.set_title(f"sender's value{caveat}", fontsize=9)
    axes.tick_params(labelsize=7)
    axes.margins(y=0.1)
    axes.spines[["top", "right"]].set_visible(False)
