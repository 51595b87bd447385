"""`plot`: the picture that suits a solution, a run or an experiment."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from persuasion_solvers.errors import InputError

from ..experiments.comparisons import Comparison
from ..experiments.sweeps import Sweep
from ..offline.evaluation import Evaluation
from ..offline.payoff_sets import Frontier
from ..offline.solution import Solution
from ..online.simulation.run import Run
from .experiment_plots import draw_comparison, draw_run, sweep_panels
from .figures import Panel, Picture, check_plot_path, render, save
from .payoff_plots import draw_frontier, evaluation_panels
from .solution_plots import solution_panels

if TYPE_CHECKING:
    from ..derivation.derivations import Derivation

    Drawable = Solution | Evaluation | Frontier | Derivation | Run | Sweep | Comparison


def plot(
    result: Drawable, path: str | os.PathLike[str] | None = None, *, ax: Axes | Sequence[Axes] | None = None
) -> Figure:
    """Draw what a solution does, an evaluation, a frontier, a derivation, a run's regret, or a sweep's curves.

    Args:
        result: What `solve`, `evaluate`, `frontier`, `derive`, `learn`, `sweep` or `compare` returned.
        path: A .png, .svg or .pdf file to save the whole figure in.
        ax: Matplotlib Axes to draw on, in place of a new figure. Some pictures have several panels: one Axes gets
            the first, and a list gets one each. No title is added, and the rest of your figure is left alone.

    Returns:
        The Matplotlib figure, which you can change and save again.

    Example:
        >>> from persuasion_dsl import load, plot, solve
        >>> figure = plot(solve(load("prosecutor")), "prosecutor.svg")
        >>> figure.axes[0].get_ylabel()
        "sender's utility"
        >>> from matplotlib.figure import Figure
        >>> left, right = Figure(figsize=(9, 3.5), layout="constrained").subplots(1, 2)
        >>> figure = plot(solve(load("censorship")), ax=[left, right])
        >>> left.get_xlabel(), right.get_xlabel()
        ('quality', 'posterior mean of quality')
    """
    check_plot_path(path)
    figure = render(_picture(result), ax)
    if path is not None:
        save(figure, path)
    return figure


def _picture(result: Drawable) -> Picture:
    match result:
        case Solution():
            return Picture(result.game.title, solution_panels(result))
        case Evaluation():
            return Picture(result.game.title, evaluation_panels(result))
        case Frontier():
            return Picture(result.game.title, [Panel(lambda axes: draw_frontier(axes, result), 3.6)])
        case Run():
            title = ": ".join(filter(None, [result.game.title, f"{result.learner} under {result.feedback} feedback"]))
            return Picture(title, [Panel(lambda axes: draw_run(axes, result))])
        case Sweep():
            return Picture(result.title, sweep_panels(result))
        case Comparison():
            return Picture(result.title, [Panel(lambda axes: draw_comparison(axes, result))])
    # Only this picture needs SymPy, which is slow to import.
    from ..derivation.derivations import Derivation
    from .derivation_plots import derivation_panel

    if isinstance(result, Derivation):
        return Picture(result.game.title, [derivation_panel(result)])
    raise InputError(f"there is no plot of a {type(result).__name__}")
