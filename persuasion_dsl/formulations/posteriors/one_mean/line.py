"""A formula of one posterior mean, as a function on the line from 0 to 1."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from persuasion_solvers.problem import Array

from ....language.formulas.parser import Tree
from ....language.ordering import Axis
from ....language.posteriors import PosteriorFormula, Posteriors
from ....language.posteriors.algebra import by_state, number, terms_of
from ..peaks import Peaks, Simplices, find_peaks

MOST_PEAKS, APART = 1_000, 0.02  # Peaks are told apart at this distance, or at that of the levels if it is less.
HIGHEST_DEGREE = 4  # of the terms that are multiplied out


class MeanPayoff:
    """The part of a formula that is not linear in the posterior. A level is a place on the line that some state has.

    A point of the line is given by the level below it, and its share of the way to the next.
    """

    def __init__(self, formula: PosteriorFormula, axis: Axis) -> None:
        tree, linear = _curved_part(formula, axis)
        self.formula, self.axis = replace(formula, tree=tree), axis
        self.linear = linear.astype(float)  # the rest of the formula, by state
        self.levels = axis.levels.floats
        self.widths = np.append(np.diff(self.levels), 0.0)
        self.prior = np.bincount(axis.level_of, np.array(formula.prior, float)[axis.states])
        self.states = axis.states[np.unique(axis.level_of, return_index=True)[1]]  # one at each level
        self.at_levels = self.formula.values(Posteriors.certain(self.states))

    def means(self, below: Array, shares: Array) -> Array:
        return self.levels[below] + shares * self.widths[below]

    def at(self, below: Array, shares: Array) -> Array:
        """The payoff at these points."""
        states = self.states[np.append(below, np.minimum(below + 1, len(self.levels) - 1))]
        rows = np.tile(np.arange(len(below)), 2)
        return self.formula.values(Posteriors.from_entries(len(below), rows, states, np.append(1 - shares, shares)))

    def at_means(self, means: Array) -> Array:
        below = (self.levels.searchsorted(means, "right") - 1).clip(0, len(self.levels) - 2)
        widths = self.widths[below]
        return self.at(below, ((means - self.levels[below]) / np.where(widths > 0, widths, 1)).clip(0, 1))

    def peaks(self, prices: Array, gap: float, deadline: float | None) -> Peaks:
        """Where the payoff most exceeds the straight lines between these prices of the levels."""
        ends = np.arange(len(self.levels) - 1)[:, None] + np.arange(2)
        segments, apart = Simplices.of_states(self.states[ends], prices[ends]), min(1 / len(self.levels), APART)
        formulas = [(1.0, self.formula)]
        return find_peaks(formulas, segments, gap / 2, deadline=deadline, floor=gap, most=MOST_PEAKS, apart=apart)


def _curved_part(formula: PosteriorFormula, axis: Axis) -> tuple[Tree, Array]:
    """The formula as a tree plus a linear part, by state.

    Polynomial terms are added up exactly, since bounds on each by itself would not show that they nearly cancel.
    """
    linear, _, rest = formula.parts
    assert rest is not None
    places = np.full(len(linear), axis.places.fractions[0])
    places[axis.states] = axis.places.fractions
    centre = Fraction(round(64 * float(formula.float_prior[axis.states] @ axis.places.floats)), 64)
    total, kept = np.full(HIGHEST_DEGREE + 1, Fraction(0)), []
    for term in terms_of(rest):
        if (own := _coefficients(term, axis, centre)) is None:
            kept.append(term)
        else:
            total[: len(own)] += own
    moment = by_state("moment", (offsets := places - centre).tolist())
    for degree in np.flatnonzero(total[2:]) + 2:
        kept.append(Tree("product", (number(total[degree]), Tree("power", (moment,), Fraction(int(degree))))))
    tree = Tree("sum", tuple(kept)) if len(kept) > 1 else next(iter(kept), number(0))
    return tree, linear + total[0] + total[1] * offsets


def _coefficients(tree: Tree, axis: Axis, centre: Fraction) -> Array | None:
    """Those of a polynomial of low degree in the mean's distance from the centre, or None for any other tree."""
    if tree.kind == "number":
        return np.array([tree.value], object)
    if tree.kind == "moment":
        low, high = tree.value.values[axis.lowest], tree.value.values[axis.highest]
        return np.array([low + (high - low) * centre, high - low], object)
    operands = tree.operands
    if tree.kind == "power" and tree.value in range(2, HIGHEST_DEGREE + 1):
        operands *= int(tree.value)
    elif tree.kind not in ("sum", "product"):
        return None
    found = np.array([Fraction(tree.kind != "sum")], object)
    for operand in operands:
        if (own := _coefficients(operand, axis, centre)) is None:
            return None
        found = np.polyadd(found[::-1], own[::-1])[::-1] if tree.kind == "sum" else np.convolve(found, own)
    return found if len(found) <= HIGHEST_DEGREE + 1 else None


def convex_below(places: Array, heights: Array) -> Array:
    """At each of the rising places, the greatest convex function that is nowhere above the heights."""
    xs, ys = places.tolist(), heights.tolist()
    hull: list[int] = []
    for new, (x, y) in enumerate(zip(xs, ys)):
        while len(hull) > 1:
            first, last = hull[-2:]
            if (ys[last] - ys[first]) * (x - xs[last]) < (y - ys[last]) * (xs[last] - xs[first]):
                break
            hull.pop()
        hull.append(new)
    return np.interp(places, places[hull], heights[hull])
