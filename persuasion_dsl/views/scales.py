"""Where states, actions and types stand on an axis."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import MaxNLocator

from persuasion_solvers.problem import Array

from ..language.game import Game, interaction_of, state_attributes
from ..language.ordering import Statistic, ordering_statistic
from .figures import plain, short

MOST_TICKS = 12
MOST_LETTERS_ACROSS = 48


class Scale(NamedTuple):
    """An axis's label, and the place on it of each state, action or type."""

    label: str
    places: Array
    names: Sequence[str] | None = None  # None where the places are numbers that mean something

    def mark(self, axis: Axis) -> None:
        """Set the label and the ticks of a Matplotlib axis."""
        across = isinstance(axis, XAxis)
        axis.set_label_text(plain(textwrap.fill(self.label, 52 if across else 30)))
        if self.names is None:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10], integer=not (self.places % 1).any()))
            return
        shown = np.argsort(self.places)[:: math.ceil(len(self.names) / MOST_TICKS)]
        names = [short(self.names[at], 20) for at in shown]
        crowded = across and len(names) * max(map(len, names)) > MOST_LETTERS_ACROSS
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axis.set_ticks(self.places[shown], names, usetex=False, parse_math=True, **slant)  # type: ignore[arg-type]


def named_scale(label: str, names: Sequence[str]) -> Scale:
    """A scale for these names: at their values if they are numbers, as a grid's are, and otherwise in order."""
    try:
        places = np.array([float(Fraction(name) if "/" in name else name) for name in names])
    except (ValueError, ZeroDivisionError, OverflowError):
        places = np.zeros(0)
    distinct = len(set(places[np.isfinite(places)])) == len(names)
    return Scale(label, places) if distinct else Scale(label, np.arange(len(names)), names)


def state_names(game: Game) -> Sequence[str]:
    """The states' labels. Those of a grid are bare numbers, so they get their attribute's name."""
    scale = named_scale("state", game.states)
    for attribute, values in state_attributes(game).items():
        if scale.names is None and np.allclose(scale.places, np.array(values, float)):
            return [f"{attribute} = {name}" for name in game.states]
    return game.states


def statistic_of(game: Game) -> Statistic | None:
    """The statistic that orders the states, if any.

    Receivers who affect each other have no best responses to order them by.
    """
    return ordering_statistic(game) if interaction_of(game) is None else None


def state_scale(game: Game, key: Array) -> Scale:
    """A scale for the states, by an attribute that tells them apart.

    Failing that, many states are ranked by `key`, so that a pattern shows.
    """
    attributes, statistic = state_attributes(game), statistic_of(game)
    if len(game.states) > 3:
        for name in sorted(attributes, key=lambda name: statistic is None or name != statistic.name):
            if len(set(attributes[name])) == len(game.states):
                return Scale(name, np.array(attributes[name], float))
    if len(game.states) <= MOST_TICKS:
        return Scale("state", np.arange(len(game.states)), game.states)
    return Scale("state, in order of what happens in it", np.argsort(np.argsort(key, kind="stable")), game.states)


def cell_edges(levels: Array) -> Array:
    """The edges of the cells around these rising numbers, half-way to their neighbours."""
    if len(levels) == 1:
        return levels[0] + np.array([-0.5, 0.5])
    middles = (levels[1:] + levels[:-1]) / 2
    return np.concatenate([[2 * levels[0] - middles[0]], middles, [2 * levels[-1] - middles[-1]]])
