"""Ordered states on a numeric axis, against the posterior means that they lead to."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from persuasion_solvers.problem import Array

from ..language.ordering import Statistic
from ..policies import Policy
from ..policies.pools import Ruler, StateRun, signal_probabilities
from .figures import SMALL, percent, plain, short
from .mean_plots import UNNAMED
from .scales import Scale, cell_edges
from .styles import ACCENT, GREY, INK, LINE

SHADES = {
    "revealed": ("#fff8e3", ""),
    "nearly revealed": ("#fcebc0", ""),
    "pooled": ("#c9d5e4", ""),
    "overlapping": ("#c9d5e4", "/"),
}
LEAST_MASS_NAMED = 0.15


def draw_pools(axes: Axes, policy: Policy, statistic: Statistic, receiver: int, report: int, whose: str) -> None:
    """Draw each state against its posterior mean. Revealed states lie on the diagonal, and a pool is flat."""
    ruler = Ruler(policy, statistic)
    runs, levels = ruler.runs(signal_probabilities(policy, receiver, report)), np.array(ruler.levels, float)
    pools, edges = [pool for run in runs for pool in run.pools], cell_edges(levels)
    _shade(axes, runs, levels, edges)
    axes.plot(edges[[0, -1]], edges[[0, -1]], c=GREY, lw=0.6)
    means = np.array([pool.mean for pool in pools], float)
    axes.hlines(means, [float(pool.low) for pool in pools], [float(pool.high) for pool in pools], LINE, lw=0.7)
    x, whole = levels[np.concatenate([pool.levels for pool in pools])], np.concatenate([pool.whole for pool in pools])
    y, size = np.repeat(means, [len(pool.levels) for pool in pools]), float(np.clip(200 / len(levels), 2.4, 6))
    axes.plot(x[whole], y[whole], "o", c=LINE, ms=size, mew=0, gid="whole", rasterized=len(x) > 20_000)
    if not whole.all():
        style = {"c": ACCENT, "ms": max(size, 3.5), "mew": 0.8, "gid": "split", "rasterized": len(x) > 20_000}
        axes.plot(x[~whole], y[~whole], "x", label="split between signals", **style)  # type: ignore[arg-type]
    _name_likeliest(axes, runs, levels)
    name, span = statistic.name or UNNAMED, np.ptp(edges)
    Scale(statistic.name or f"{UNNAMED}: what receivers act on, from 0 to 1", levels).mark(axes.xaxis)
    axes.set_ylabel(f"{short(whose, 30)}:\n" * bool(whose) + plain(f"posterior mean of {name}"))
    axes.set(xlim=edges[[0, -1]], ylim=(edges[0] - 0.04 * span, edges[-1] + 0.04 * span))


def _shade(axes: Axes, runs: Sequence[StateRun], levels: Array, edges: Array) -> None:
    ends = np.searchsorted(levels, [[float(run.low), float(run.high)] for run in runs])
    # A value's cell is divided evenly among the runs that share it.
    sharing = np.bincount(np.concatenate([np.unique(pair) for pair in ends]), minlength=len(levels))
    taken, boxes = np.zeros(len(levels)), {kind: list[list[tuple[float, int]]]() for kind in SHADES}
    for run, (first, last) in zip(runs, ends):
        left = float(np.interp(first + taken[first] / sharing[first], np.arange(len(edges)), edges))
        taken[np.unique([first, last])] += 1
        right = float(np.interp(last + taken[last] / sharing[last], np.arange(len(edges)), edges))
        boxes[run.kind].append([(left, 0), (right, 0), (right, 1), (left, 1)])
    for kind, (colour, hatch) in SHADES.items():
        if boxes[kind]:
            label = "pools that overlap" if kind == "overlapping" else kind
            shade = PolyCollection(boxes[kind], fc=colour, ec="white", lw=0.8, hatch=hatch, label=label, zorder=0)
            shade.set_transform(axes.get_xaxis_transform())
            axes.add_collection(shade, autolim=False)


def _name_likeliest(axes: Axes, runs: Sequence[StateRun], levels: Array) -> None:
    """Label the likeliest pools with their means and probabilities, where there is room.

    Above a run and left of the diagonal nothing is drawn, and likewise below and right.
    """
    named: list[float] = []
    for run in sorted(runs, key=lambda run: -run.mass):
        means = sorted(float(pool.mean) for pool in run.pools)
        lowest, highest = ((mean - levels[0]) / np.ptp(levels) for mean in (means[0], means[-1]))
        if 0.4 < highest < 0.78:
            place, across, up = (means[-1], means[-1]), "right", "bottom"
        elif 0.22 < lowest < 0.6:
            place, across, up = (means[0], means[0]), "left", "top"
        elif highest <= 0.4:
            place, across, up = (float(run.high), means[0]), "left", "center"
        else:
            place, across, up = (float(run.low), means[-1]), "right", "center"
        crowded = any(abs(place[1] - other) < 0.3 * np.ptp(levels) for other in named)
        whole = len(runs) == 1 and up == "center"  # It has no room beside it.
        if run.kind not in ("pooled", "overlapping") or run.mass < LEAST_MASS_NAMED or crowded or whole:
            continue
        named.append(place[1])
        words = f"mean {means[0]:.3g}"
        if len(means) > 1:
            words = f"{len(means):,} signals\nmeans {means[0]:.3g} to {means[-1]:.3g}"
        shift = (7 if across == "left" else -7, {"bottom": 4, "top": -5, "center": 0}[up])
        words += f"\nchance {percent(float(run.mass))}"
        note = axes.annotate(words, place, shift, textcoords="offset points", ha=across, va=up, size=SMALL, c=INK)
        note.set_in_layout(False)
        if any(SHADES[own.kind][1] for own in runs):  # Hatching would run through the letters.
            note.set_bbox({"fc": "white", "lw": 0, "pad": 1.5})
