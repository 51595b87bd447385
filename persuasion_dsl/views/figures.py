"""What all plots share."""

from __future__ import annotations

import os
import textwrap
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from persuasion_solvers.errors import InputError

from ..language.files.text_files import check_writable, replacing

INK, LINE, ACCENT = "#1c2330", "#1f6fb5", "#d9622b"
SUFFIXES = (".png", ".svg", ".pdf")


def plain(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics, and drops a legend entry that starts with _."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def new_figure(title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7.2, 4.4), dpi=130, layout="constrained")
    figure.suptitle(plain(textwrap.fill(title, 80)), fontsize=11)
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def check_plot_path(path: str | os.PathLike[str] | None) -> None:
    check_writable(path)
    if path is not None and Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a plot's file name must end in {', '.join(SUFFIXES)}")


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    check_plot_path(path)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix[1:].lower())
