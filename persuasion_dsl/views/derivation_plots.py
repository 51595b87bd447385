"""The picture of a value that is a formula, piece by piece."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import sympy
from matplotlib.axes import Axes

from persuasion_solvers.errors import InputError

from ..derivation.derivations import WORDS, Derivation
from ..derivation.notation import BY_HAND
from ..derivation.pieces import Span
from .figures import SMALL, Panel, plain
from .styles import GREY, LINE, PALE

POINTS_PER_PIECE = 120
MOST_BREAKS_NAMED = 14
CHARACTERS_ACROSS = 52
HATCHES = {"invalid": "", "infeasible": "////", "not reached": "...."}


def derivation_panel(derivation: Derivation) -> Panel:
    if not derivation.has_range:
        raise InputError("only a derivation over a range has a plot")
    return Panel(lambda axes: _draw(axes, derivation), 3.5)


def _draw(axes: Axes, derivation: Derivation) -> None:
    name, unnamed = sympy.Symbol(derivation.variables[0]), dict(WORDS)
    spans = [piece.span for piece in derivation.pieces if piece.span]
    for piece, span in zip(derivation.pieces, spans):
        if piece.value is not None:
            _draw_formula(axes, piece.value, name, span)
        elif span.low != span.high:
            label, hatch = unnamed.pop(piece.status, None), HATCHES[piece.status]
            axes.axvspan(float(span.low), float(span.high), fc=PALE, ec=GREY, lw=0, hatch=hatch, label=label)
    _mark_breaks(axes, spans)
    axes.set(xlabel=plain(name.name), ylabel="sender's value")
    axes.margins(x=0.02, y=0.08)


def _draw_formula(axes: Axes, value: sympy.Expr, name: sympy.Symbol, span: Span) -> None:
    """The curve, with a full dot at an end that belongs to it and a hollow one at an end that does not."""
    above, below = (sympy.Poly(side, name) for side in sympy.cancel(value).as_numer_denom())
    # In fractions, since the terms of a polynomial of high degree cancel.
    places = [sympy.Rational(own) for own in np.linspace(float(span.low), float(span.high), POINTS_PER_PIECE)]
    heights = [float(above(own) / under) if (under := below(own)) else np.nan for own in places]
    for at, end, held in ((0, span.low, span.includes_low), (-1, span.high, span.includes_high)):
        if below.rem(sympy.minimal_polynomial(end, name, polys=True)).is_zero:
            heights[at] = np.nan  # a pole
        axes.plot(float(end), heights[at], "o", ms=5, mec=LINE, mfc=LINE if held else "white", zorder=3 + held)
    axes.plot(list(map(float, places)), heights, color=LINE)


def _mark_breaks(axes: Axes, spans: Sequence[Span]) -> None:
    """A rule at each break. If they are few, the ticks are their exact places, as far as there is room."""
    ends = {float(end): end for span in spans for end in (span.low, span.high)}
    low, high = min(ends), max(ends)
    for place in ends.keys() - {low, high}:
        axes.axvline(place, color=GREY, lw=0.7, ls=":", zorder=1)
    if not 2 < len(ends) <= MOST_BREAKS_NAMED:
        return
    labels: dict[float, str] = {}
    for place, exact in ends.items():
        if not labels or place - max(labels) > (high - low) / 41:
            labels[place] = text if len(text := BY_HAND.number(exact)) <= 16 else f"{place:.4g}"
    crowded = any(
        (right - left) / (high - low) * CHARACTERS_ACROSS < (len(labels[left]) + len(labels[right])) / 2 + 1
        for left, right in itertools.pairwise(labels)
    )
    axes.set_xticks(list(labels), list(labels.values()), fontsize=SMALL, rotation=90 * crowded)
