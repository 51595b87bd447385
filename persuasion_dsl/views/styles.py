"""Okabe and Ito's colour-blind-safe colours. Series also differ in dash, marker or hatch, for print in grey."""

from __future__ import annotations

from typing import NamedTuple

INK, LINE, ACCENT, GREY, PALE = "#1c2330", "#0072b2", "#d55e00", "#8a93a1", "#e3e6eb"


class Stroke(NamedTuple):
    """The look of one series' line."""

    colour: str
    dashes: str
    marker: str


class Fill(NamedTuple):
    """The look of one series' bars or bands."""

    colour: str
    hatch: str
    lettering: str  # the colour of text on it


_COLOURS = (LINE, "#e69f00", INK, "#009e73", "#cc79a7", "#56b4e9", ACCENT)
_DASHES, _MARKERS = ("-", "--", "-.", ":"), "os^Dv<>P"

FILLS = (
    Fill(PALE, "", INK),
    Fill(LINE, "", "white"),
    Fill("#e69f00", "", INK),
    Fill(INK, "", "white"),
    Fill("#56b4e9", "////", INK),
    Fill("#f0e442", "....", INK),
    Fill("#009e73", "\\\\\\\\", "white"),
    Fill("#cc79a7", "xxxx", INK),
)


def stroke(place: int) -> Stroke:
    """The look of the series at this place in a plot."""
    return Stroke(_COLOURS[place % len(_COLOURS)], _DASHES[place % len(_DASHES)], _MARKERS[place % len(_MARKERS)])
