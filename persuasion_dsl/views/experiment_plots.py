"""Pictures of a learner's run, a sweep and a comparison of learners."""

from __future__ import annotations

from collections import defaultdict
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from ..experiments.comparisons import Comparison
from ..experiments.sweeps import Sweep
from ..experiments.table import column
from ..online.simulation.run import Run
from .figures import Panel, colour_bar, plain
from .scales import Scale
from .styles import ACCENT, GREY, INK, LINE, stroke

MOST_CURVES_NAMED = 8
MOST_POINTS_MARKED = 30
MOST_QUANTITIES_DRAWN = 3


def draw_run(axes: Axes, run: Run) -> None:
    """Draw a run's cumulative regret, with the levels at which its bound and silence's regret end."""
    best = "the best in hindsight" if run.regret_bounds is None else "the best policy found"
    marker = "o" if run.rounds == 1 else ""  # One point makes no line.
    axes.plot(np.arange(1, run.rounds + 1), run.regret_by_round, color=LINE, marker=marker, label=f"against {best}")
    reach = 8 * np.abs(run.regret_by_round).max()
    for name, level, style in (("silence", run.silence_regret, ":"), ("bound", run.bound, "--")):
        if level is not None:
            near = abs(level) <= reach
            shown = f"{level:,.0f}" if abs(level) >= 1000 else f"{level:.4g}"
            label = f"{name} ends at {shown}" + ("" if near else "\n(off the chart)")
            axes.plot([1, run.rounds], [level if near else np.nan] * 2, color=INK, ls=style, lw=1, label=label)
    _regret_axes(axes, "cumulative regret")


def _regret_axes(axes: Axes, label: str) -> None:
    axes.axhline(0, color=GREY, lw=0.5, zorder=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.set(xlabel="round", ylabel=label)


def draw_comparison(axes: Axes, comparison: Comparison) -> None:
    """Draw each learner's cumulative regret, as its mean and range over the seeds."""
    for place, (name, (rounds, regrets)) in enumerate(comparison.curves().items()):
        colour, dashes, marker = stroke(place)
        label = f"{plain(name)}, {len(regrets)} seed{'s' * (len(regrets) > 1)}"
        axes.plot(rounds, regrets.mean(axis=0), c=colour, ls=dashes, marker=marker, ms=4, markevery=[-1], label=label)
        axes.fill_between(rounds, regrets.min(axis=0), regrets.max(axis=0), color=colour, alpha=0.15, lw=0)
    _regret_axes(axes, "cumulative regret\n(mean and range over seeds)")


def sweep_panels(sweep: Sweep) -> list[Panel]:
    """A panel of the sender's value, and one for each of the first other quantities."""
    further = sweep.quantities[:MOST_QUANTITIES_DRAWN]
    return [Panel(partial(_draw_value, sweep=sweep))] + [
        Panel(partial(_draw_quantity, sweep=sweep, quantity=name), 2.4) for name in further
    ]


def _along(sweep: Sweep) -> str:
    """The parameter with the most values."""
    return max(sweep.parameters, key=lambda name: len({row[name] for row in sweep.rows}))


def _draw_quantity(axes: Axes, sweep: Sweep, quantity: str) -> None:
    """Draw a column, with a curve for each value of the other parameters. A cell that failed leaves a gap."""
    along = _along(sweep)
    others = [name for name in sweep.parameters if name != along]
    curves = defaultdict(list)
    for place in np.argsort(column(sweep.rows, along), kind="stable"):
        row = sweep.rows[place]
        curves[tuple(row[name] for name in others)].append(row)
    shading = None
    answer = "least regret" if {"regret", "ordinary_value"} <= sweep.rows[0].keys() else "best scheme"
    if len(curves) > MOST_CURVES_NAMED:
        levels = column(sweep.rows, others[0])
        shading = ScalarMappable(Normalize(levels.min(), levels.max()), colormaps["cividis"])
        colour_bar(axes, shading, plain(others[0] + "".join(f", at each {name}" for name in others[1:])))
    for place, (point, rows) in enumerate(curves.items()):
        varied, values = column(rows, along), column(rows, quantity)
        if shading is not None:
            axes.plot(varied, values, c=shading.to_rgba(column(rows, others[0]))[0], lw=1)
            continue
        colour, dashes, marker = stroke(place)
        label = plain(", ".join(f"{name} = {value:g}" for name, value in zip(others, point))) or answer
        marker = marker if len(rows) <= MOST_POINTS_MARKED else ""
        axes.plot(varied, values, c=colour, ls=dashes, marker=marker, ms=4, label=label)
        if not others and quantity == "value":
            if "ordinary_value" in rows[0]:
                axes.plot(varied, column(rows, "ordinary_value"), color=GREY, ls="-.", lw=1, label="ordinary optimum")
            axes.plot(varied, column(rows, "full_disclosure"), color=INK, ls="--", lw=1, label="full disclosure")
            axes.plot(varied, column(rows, "no_information"), color=INK, ls=":", lw=1, label="no information")
    Scale(along, column(sweep.rows, along)).mark(axes.xaxis)
    axes.set_ylabel(plain(quantity))


def _draw_value(axes: Axes, sweep: Sweep) -> None:
    _draw_quantity(axes, sweep, "value")
    unproved = [row for row in sweep.rows if row["status"] in ("feasible", "time limit")]
    if unbounded := [row for row in unproved if row["upper_bound"] is None]:
        points = column(unbounded, _along(sweep)), column(unbounded, "value")
        axes.plot(*points, "o", ms=8, mfc="none", mec=ACCENT, label="the best found, with no bound")
    if sweep.failures:
        axes.plot([], [], " ", label=f"{len(sweep.failures):,} of {len(sweep.rows):,} solves failed")
    axes.set_ylabel("sender's value")
