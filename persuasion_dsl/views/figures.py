"""What all plots share: the page, the legend, users' text and the file."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from persuasion_solvers.errors import InputError
from persuasion_solvers.tolerances import GAP

from ..language.files.text_files import check_writable, replacing

SUFFIXES = (".png", ".svg", ".pdf")
WIDTH = 4.8  # inches; shrunk to a column of 3.4, the smallest type is still 6 points
SMALL = 8.5  # points


class Panel(NamedTuple):
    """One Axes of a picture. `draw` fills it, and labels the artists that belong in the legend."""

    draw: Callable[[Axes], None]
    height: float = 3.2  # inches


class Picture(NamedTuple):
    """A title, and the panels that go under it in a column."""

    title: str
    panels: Sequence[Panel]  # the one that says most comes first


def plain(text: str) -> str:
    """Escape users' text, so that Matplotlib shows it as it is.

    Matplotlib reads text between dollar signs as mathematics, and drops a legend entry that starts with _.
    """
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def short(text: str, most: int = 28) -> str:
    """Plain text, cut in the middle, since long names often differ only at the end."""
    return plain(text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}")


def percent(probability: float) -> str:
    """A probability as a percentage. Only certainty reads as 100%."""
    return "> 99.9%" if 0.9995 <= probability < 1 - GAP else f"{100 * probability:.3g}%"


def new_figure(title: str, size: tuple[float, float] = (7.2, 4.4)) -> tuple[Figure, Axes]:
    """A figure with one empty Axes, in the style of the other plots."""
    figure = _page(title, size)
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _page(title: str, size: tuple[float, float]) -> Figure:
    figure = Figure(figsize=size, dpi=150, layout="constrained")
    if title:
        figure.suptitle(plain(textwrap.fill(title, int(12 * size[0]), max_lines=3)), fontsize=10)
    return figure


def render(picture: Picture, given: Axes | Sequence[Axes] | None) -> Figure:
    """Draw on a page of our own, or as many panels as the user gave Axes for."""
    with rc_context({"text.usetex": False, "text.parse_math": True}):  # `plain` escapes for these settings.
        return _on_new_page(picture) if given is None else _on_axes(picture, given)


def _on_new_page(picture: Picture) -> Figure:
    heights = [panel.height for panel in picture.panels]
    figure = _page(picture.title, (WIDTH, sum(heights) + 0.3 * bool(picture.title)))
    column = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for axes, panel in zip(column, picture.panels):
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        panel.draw(axes)
        _legend_at_top(axes, 0.84 * figure.bbox.width, "lower center")
    return figure


def _on_axes(picture: Picture, given: Axes | Sequence[Axes]) -> Figure:
    targets = list(np.ravel(np.array(given, object)))
    if not targets or not all(isinstance(axes, Axes) for axes in targets):
        raise InputError(f"`ax` must be a Matplotlib Axes, or a list of them, and is a {type(given).__name__}")
    if len(targets) > len(picture.panels):
        raise InputError(f"`ax` has {len(targets)} Axes, and this picture fills only {len(picture.panels)}")
    for axes, panel in zip(targets, picture.panels):
        panel.draw(axes)
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set(usetex=False, parse_math=True)
        _legend_inside(axes)
    figure: Figure = targets[0].figure.figure  # The Axes may be in a subfigure.
    return figure


def _legend(axes: Axes, **placing: object) -> Legend:
    spacing = {"columnspacing": 1.2, "handlelength": 1.8, "handletextpad": 0.5, "labelspacing": 0.35}
    legend: Legend = axes.legend(fontsize=SMALL, **spacing, **placing)  # type: ignore[call-overload, unused-ignore]
    legend.get_frame().set_linewidth(0)
    for handle in legend.legend_handles:
        if isinstance(handle, Line2D):
            handle.set_markersize(min(handle.get_markersize(), 9))
    return legend


def _legend_at_top(axes: Axes, width: float, anchor: str) -> Legend | None:
    """Put the legend at the top edge, in as many columns as fit in `width` pixels."""
    legend = None
    for columns in range(min(len(axes.get_legend_handles_labels()[1]), 4), 0, -1):
        legend = _legend(axes, loc=anchor, bbox_to_anchor=(0.5, 1), ncols=columns, borderaxespad=0.1, frameon=False)
        if legend.get_window_extent().width <= width:
            break
    return legend


def _legend_inside(axes: Axes) -> None:
    """Put the legend inside the Axes, making room where it would hide data.

    Outside, it would cover the user's title or a neighbour.
    """
    if not axes.get_legend_handles_labels()[1]:
        return
    legend = _legend(axes, loc="best", framealpha=0.8)
    if axes.patches or legend.get_window_extent().width > 0.55 * axes.bbox.width:
        legend = _legend_at_top(axes, axes.bbox.width, "upper center") or legend
        legend.set_frame_on(not axes.patches)  # It masks the rules that span the Axes.
        share = min(0.5, legend.get_window_extent().height / axes.bbox.height + 0.02)
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom, bottom + (top - bottom) / (1 - share), auto=None)
    legend.set_in_layout(False)


def colour_bar(axes: Axes, shading: ScalarMappable, label: str) -> None:
    """Add a colour bar as a child of the Axes, so that nothing else in the figure moves."""
    assert axes.figure is not None
    bar = axes.figure.colorbar(shading, cax=axes.inset_axes((1.02, 0.1, 0.03, 0.7)))
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=SMALL)


def check_plot_path(path: str | os.PathLike[str] | None) -> None:
    """Raise InputError unless a plot can be written to this path, in a format that its suffix names."""
    check_writable(path)
    if path is not None and not Path(path).parent.is_dir():
        raise InputError(f"{path}: cannot be written; {Path(path).parent} is not a folder")
    if path is not None and Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a plot's file name must end in {', '.join(SUFFIXES)}")


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    check_plot_path(path)
    # Many publishers refuse the Type 3 fonts that Matplotlib embeds by default.
    with replacing(path) as temporary, rc_context({"pdf.fonttype": 42}):
        figure.savefig(temporary, format=Path(path).suffix[1:].lower())
