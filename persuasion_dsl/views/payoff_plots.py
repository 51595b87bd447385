"""Pictures of an experiment's value, and of the pairs of payoffs that can be reached."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from persuasion_solvers.tolerances import NOISE

from ..language.game import has_receivers
from ..offline.evaluation import Evaluation
from ..offline.payoff_sets import MARKS, Frontier
from ..policies.noise import denoised, value_size
from ..problems.concepts import BY_NAME
from .figures import SMALL, Panel, plain
from .probability_plots import probabilities_panel
from .styles import ACCENT, INK, LINE, PALE

MOST_CORNERS_DOTTED = 40
MOST_INTERVALS_ACROSS = 5  # With more, long numbers run into each other.


def draw_frontier(axes: Axes, frontier: Frontier) -> None:
    x, y = np.array([*frontier.corners, frontier.corners[0]]).T
    label = f"reached with {BY_NAME[frontier.mode].words}" + (" (in part)" if frontier.status == "stopped" else "")
    axes.fill(x, y, color=LINE, alpha=0.15, lw=0)
    axes.plot(x, y, color=LINE, marker="o" if len(x) <= MOST_CORNERS_DOTTED else "", ms=3, label=label)
    # The marks often coincide, so they are hollow, fit inside each other, and are named in the legend.
    for (key, words), marker, size, colour in zip(MARKS.items(), "sDo", (5.5, 9, 15), (INK, INK, ACCENT)):
        if (pair := getattr(frontier, key)) is not None:
            where = ", ".join(f"{denoised(at, np.ptp(span), NOISE):.3g}" for at, span in zip(pair, (x, y)))
            axes.plot(*pair, marker, ms=size, mfc="none", mec=colour, mew=1.3, label=f"{words} ({where})")
    x_name, y_name = ("sender's value" if name == "sender" else plain(name) for name in (frontier.x, frontier.y))
    axes.set(xlabel=x_name, ylabel=y_name)
    axes.margins(0.08)
    axes.locator_params("x", nbins=MOST_INTERVALS_ACROSS)


def evaluation_panels(evaluation: Evaluation) -> list[Panel]:
    """A panel of the experiment's value beside the best schemes', and one of its messages in each state."""
    probabilities = np.array([list(message.given.values()) for message in evaluation.messages], float).T
    messages = [message.name for message in evaluation.messages]
    return [
        Panel(lambda axes: _draw_values(axes, evaluation), 1.8),
        probabilities_panel(evaluation.game, probabilities, "message", messages),
    ]


def _draw_values(axes: Axes, evaluation: Evaluation) -> None:
    caveat = "" if all(evaluation.bounds_met.values()) else "\n(breaks a bound)"
    rows = [(f"this experiment{caveat}", evaluation.value, ACCENT), ("its worst case", evaluation.worst_value, PALE)]
    schemes = [("best public", evaluation.best_public), ("best private", evaluation.best_private)]
    if not has_receivers(evaluation.game):
        rows, schemes = rows[:1], [("best scheme", evaluation.best_public)]
    for name, best in schemes[: len(evaluation.game.receivers)]:
        if best is not None:
            rows.append((name + " found" * (best.status != "optimal"), best.value, LINE))
    names, found, colours = zip(*rows)
    values = denoised(np.array(found, float), value_size(evaluation.game))
    places = -np.arange(len(rows))
    axes.bar_label(axes.barh(places, values, 0.7, color=colours, ec=INK, lw=0.4), fmt="%.4g", size=SMALL, padding=3)
    axes.set_yticks(places, names)
    axes.set_xlabel("sender's value")
    axes.margins(x=0.22)
    axes.locator_params("x", nbins=MOST_INTERVALS_ACROSS)
