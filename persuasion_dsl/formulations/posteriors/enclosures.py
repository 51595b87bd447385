"""Interval arithmetic for formulas of the posterior, on many small simplices at once.

Each part of a formula is enclosed between two affine functions, given by their values at the corners, and between two
numbers. A convex function lies under its chord and over its tangent, and xy is within r_x r_y of its tangent plane,
where r is half a range. So the error is of second order wherever the formula is smooth, and needs no bounded slope.

A simplex is taken without its boundary, so a comparison that is tied only there is decided. What cancels to rounding
error is 0, as in the formula's own evaluation. Other rounding is not directed, and is far below any gap that is asked.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import LEAST_DIVISOR, SUM_ROUNDING

from ...language.formulas.parser import Tree
from ...language.posteriors.algebra import are_complements, varies_by_state

# A jump or a kink is straight enough to cut along once its place is known to this share of the simplex.
STRAIGHT = 0.1


class Enclosure(NamedTuple):
    """`lower` and `upper` are [corner, simplex], and `low` and `high` are by simplex."""

    lower: Array
    upper: Array
    low: Array
    high: Array

    def times(self, weight: float) -> Enclosure:
        lower, upper, low, high = (weight * part for part in self)
        return Enclosure(lower, upper, low, high) if weight > 0 else Enclosure(upper, lower, high, low)

    def line(self, slope: Array, *, above: bool) -> Array:
        """An affine function that is above or below `slope` times this."""
        return slope * np.where((slope > 0) == above, self.upper, self.lower)


def affine(values: Array) -> Enclosure:
    return Enclosure(values, values, values.min(axis=0), values.max(axis=0))


def _tightened(lower: Array, upper: Array, low: Array, high: Array) -> Enclosure:
    """Each kind of bound improved by the other. NaN stands for no bound."""
    low, high = np.where(low < np.inf, low, -np.inf), np.where(high > -np.inf, high, np.inf)
    under, over = lower.sum(axis=0) / len(lower), upper.sum(axis=0) / len(upper)
    lower = np.where((under >= low) & (under < np.inf), lower, low)
    upper = np.where((over <= high) & (over > -np.inf), upper, high)
    return Enclosure(lower, upper, np.maximum(low, lower.min(axis=0)), np.minimum(high, upper.max(axis=0)))


def _cancelled(total: Array, size: Array) -> Array:
    return np.where(np.abs(total) < SUM_ROUNDING * size, 0.0, total)


def total(terms: list[Enclosure]) -> Enclosure:
    sums = (_cancelled(reduce(np.add, parts), reduce(np.add, map(np.abs, parts))) for parts in zip(*terms))
    return _tightened(*sums)


def _product(x: Enclosure, y: Enclosure) -> Enclosure:
    ends = np.array([x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high])
    ends[np.isnan(ends)] = 0.0  # An infinite end is never reached.
    a, b, error = (x.low + x.high) / 2, (y.low + y.high) / 2, (x.high - x.low) * (y.high - y.low) / 4
    lower = y.line(a, above=False) + x.line(b, above=False) - a * b - error
    upper = y.line(a, above=True) + x.line(b, above=True) - a * b + error
    return _tightened(lower, upper, ends.min(axis=0), ends.max(axis=0))


def _curved(
    x: Enclosure, f: Callable[[Array], Array], slope: Callable[[Array], Array], bend: Array | int, turn: float = 0.0
) -> Enclosure:
    """f(x), for f monotone on each side of `turn`, and convex if `bend` is 1, concave if -1, neither if NaN."""
    first, last, middle = f(x.low), f(x.high), (x.low + x.high) / 2
    inner = np.where((x.low < turn) & (turn < x.high), f(np.array(turn)), first)
    rise, tilt = bend * (last - first) / np.maximum(x.high - x.low, LEAST_DIVISOR), bend * slope(middle)
    chord = bend * first + x.line(rise, above=True) - rise * x.low
    inside = ((x.lower >= x.low) & (x.upper <= x.high)).all(axis=0)
    over = bend * np.where(inside, np.maximum(bend * f(x.lower), bend * f(x.upper)), chord)
    under = bend * (bend * f(middle) + x.line(tilt, above=False) - tilt * middle)
    low, high = np.minimum(np.minimum(first, last), inner), np.maximum(np.maximum(first, last), inner)
    return _tightened(np.where(bend > 0, under, over), np.where(bend > 0, over, under), low, high)


def _xlogx(x: Array) -> Array:
    return np.where(x == 0, 0.0, x * np.log(x))


def _where(condition: Array, chosen: Enclosure, otherwise: Enclosure) -> Enclosure:
    return Enclosure(*(np.where(condition, a, b) for a, b in zip(chosen, otherwise)))


def _signs(x: Enclosure) -> tuple[Array, Array, Array]:
    """Whether it may be negative, zero and positive inside each simplex."""
    positive = (x.low > 0) | ((x.lower.min(axis=0) >= 0) & (x.lower.max(axis=0) > 0))
    negative = (x.high < 0) | ((x.upper.max(axis=0) <= 0) & (x.upper.min(axis=0) < 0))
    return (x.low < 0) & ~positive, ~(positive | negative), (x.high > 0) & ~negative


class Encloser:
    """Encloses formulas on simplices whose corners give `states[slot, simplex]` the `weights[slot, corner, simplex]`.

    The `sides[k, simplex]` settle the k-th jump that is open in a simplex: 0 for its lower value and 1 for its higher.
    At -1 it stays open.

    Attributes:
        open_jumps: By simplex, how many jumps between two values may lie in it.
        cut: [corner, simplex]: an affine function that is 0 along a jump or a kink, or all 0 if none is known.
        doubtful: By simplex, whether a formula may be undefined in it.
    """

    def __init__(self, states: Array, weights: Array, prior: Array, sides: Array | None = None) -> None:
        self._states, self._weights, self._prior = states, weights, prior
        self.cut = np.zeros(weights.shape[1:])
        self._is_cut = np.zeros(states.shape[1], bool)
        self.doubtful = np.zeros(states.shape[1], bool)
        self.open_jumps, self._sides = np.zeros(states.shape[1], int), sides
        self._jumps: dict[tuple[Tree, int | None], Enclosure] = {}
        self._known: dict[int, Enclosure] = {}

    def of(self, tree: Tree, slot: int | None = None) -> Enclosure:
        """A formula's enclosure. Inside a mean, `slot` says which state is at hand."""
        with np.errstate(all="ignore"):
            if slot is not None and varies_by_state(tree):
                return self._enclosed(tree, slot)
            if id(tree) not in self._known:
                self._known[id(tree)] = self._enclosed(tree, None)
            return self._known[id(tree)]

    def _constant(self, values: Array | float) -> Enclosure:
        corners = np.broadcast_to(values, self.cut.shape)
        return Enclosure(corners, corners, corners[0], corners[0])

    def _moment(self, by_slot: Array) -> Enclosure:
        parts = self._weights * by_slot[:, None]
        return affine(_cancelled(parts.sum(axis=0), np.abs(parts).sum(axis=0)))

    def _enclosed(self, tree: Tree, slot: int | None) -> Enclosure:
        match tree.kind:
            case "number":
                return self._constant(float(tree.value))
            case "attribute":
                return self._constant(tree.value.floats[self._states[slot]])
            case "moment":
                return self._moment(tree.value.floats[self._states])
            case "information":
                linear = self._moment(-np.log(np.maximum(self._prior[self._states], np.finfo(float).tiny)))
                found = total([linear, *(self._function("xlogx", affine(own)) for own in self._weights)])
                return found._replace(low=np.maximum(found.low, 0), high=np.maximum(found.high, 0))
            case "mean":
                return self._mean([self.of(tree.operands[0], at) for at in range(len(self._states))])
            case "compare" | "floor":
                return self._jump(tree, slot)
            case "if":
                return self._choice(tree, slot)
            case "product" if tree.operands[0].kind == "number":
                rest = self._product(tree.operands[1:], slot)
                return rest.times(float(tree.operands[0].value))
            case "product":
                return self._product(tree.operands, slot)
        operands = [self.of(operand, slot) for operand in tree.operands]
        match tree.kind:
            case "sum":
                return total(operands)
            case "max":
                return reduce(self._larger, operands)
            case "min":
                return reduce(self._larger, [operand.times(-1) for operand in operands]).times(-1)
            case "power":
                return self._power(operands[0], float(tree.value))
        return self._function(tree.kind, operands[0])

    def _product(self, factors: tuple[Tree, ...], slot: int | None) -> Enclosure:
        found = reduce(_product, [self.of(factor, slot) for factor in factors])
        divisors = [factor for factor in factors if factor.kind == "power" and factor.value == -1]
        if len(divisors) != 1 or len(factors) == 1 or np.isfinite(found.high - found.low).all():
            return found
        # A ratio of affine functions lies between its values at the corners, even if one of them is 0 / 0.
        above = reduce(_product, [self.of(factor, slot) for factor in factors if factor is not divisors[0]])
        below = self.of(divisors[0].operands[0], slot)
        signed = (below.lower >= 0).all(axis=0)

        def highest(top: Array) -> Array:
            ratios = top / np.where(top > 0, np.abs(below.lower), np.abs(below.upper))
            ratios = np.fmax.reduce(np.where((top > 0).any(axis=0), np.maximum(ratios, 0), ratios), axis=0)
            return np.where(signed, ratios, np.nan)

        low, high = np.fmax(found.low, -highest(-above.lower)), np.fmin(found.high, highest(above.upper))
        return _tightened(found.lower, found.upper, low, high)

    def _mean(self, by_slot: list[Enclosure]) -> Enclosure:
        found = total([_product(affine(own), term) for own, term in zip(self._weights, by_slot)])
        low, high = np.min([term.low for term in by_slot], axis=0), np.max([term.high for term in by_slot], axis=0)
        return _tightened(found.lower, found.upper, np.maximum(found.low, low), np.minimum(found.high, high))

    def _choice(self, tree: Tree, slot: int | None) -> Enclosure:
        test, doubtful = self.of(tree.operands[0], slot), self.doubtful
        branches = []
        for operand, taken in zip(tree.operands[1:], (test.high > 0, test.low < 1)):
            branches.append(self.of(operand, slot))
            self.doubtful = doubtful = doubtful | (self.doubtful & taken)
        a, b = branches
        either = Enclosure(
            np.minimum(a.lower, b.lower),
            np.maximum(a.upper, b.upper),
            np.minimum(a.low, b.low),
            np.maximum(a.high, b.high),
        )
        return _where(test.low > 0, a, _where(test.high > 0, either, b))

    def _cut_at_zero(self, x: Enclosure, wanted: Array | bool = True) -> None:
        """Offer the zeros of x as the place to cut the simplices that have none yet."""
        blur = (x.upper - x.lower).max(axis=0)
        for side in (x.lower, x.upper):
            low, high = side.min(axis=0), side.max(axis=0)
            new = wanted & ~self._is_cut & (low < 0) & (high > 0) & (blur < STRAIGHT * (high - low))
            self.cut[:, new] = side[:, new]
            self._is_cut |= new

    def _larger(self, a: Enclosure, b: Enclosure) -> Enclosure:
        self._cut_at_zero(total([a, b.times(-1)]))
        lower = np.where(a.lower.sum(axis=0) >= b.lower.sum(axis=0), a.lower, b.lower)
        return _tightened(lower, np.maximum(a.upper, b.upper), np.maximum(a.low, b.low), np.maximum(a.high, b.high))

    def _between(self, low: Array, high: Array) -> Enclosure:
        return Enclosure(np.broadcast_to(low, self.cut.shape), np.broadcast_to(high, self.cut.shape), low, high)

    def _jump(self, tree: Tree, slot: int | None) -> Enclosure:
        """One that is written twice, or beside its complement, is settled once."""
        for (other, at), found in self._jumps.items() if self._sides is not None else ():
            if at == slot and are_complements(tree, other):
                return total([self._constant(1.0), found.times(-1)])
        if (tree, slot) not in self._jumps:
            x = self.of(tree.operands[0], slot)
            found = self._floor(x) if tree.kind == "floor" else self._compared(x, tree.value)
            is_open = found.high - found.low == 1
            for place, side in enumerate(() if self._sides is None else self._sides):
                settled = is_open & (self.open_jumps == place) & (side >= 0)
                found = _where(settled, self._constant(found.low + side), found)
            self.open_jumps = self.open_jumps + is_open
            self._jumps[tree, slot] = found
        return self._jumps[tree, slot]

    def _compared(self, lead: Enclosure, sign: str) -> Enclosure:
        negative, zero, positive = _signs(lead)
        holds, fails = {
            ">=": (zero | positive, negative),
            ">": (positive, zero | negative),
            "==": (zero, negative | positive),
            "!=": (negative | positive, zero),
        }[sign]
        self._cut_at_zero(lead, holds & fails)
        return self._between(1.0 - fails, 1.0 * holds)

    def _floor(self, x: Enclosure) -> Enclosure:
        low, high = (np.floor(end + SUM_ROUNDING * np.maximum(np.abs(end), 1)) for end in (x.low, x.high))
        _, zero, positive = _signs(total([x, self._constant(-high)]))
        high = np.where(zero | positive, high, np.maximum(high - 1, low))
        self._cut_at_zero(total([x, self._constant(-np.ceil((low + high) / 2))]), high > low)
        return _where(high > low, _tightened(x.lower - 1, x.upper, low, high), self._between(low, high))

    def _not_negative(self, x: Enclosure) -> Enclosure:
        """The part of an operand at which a root or a logarithm is defined."""
        self.doubtful = self.doubtful | (x.low < 0)
        return x._replace(low=np.maximum(x.low, 0) + 0.0, high=np.maximum(x.high, 0) + 0.0)

    def _function(self, kind: str, x: Enclosure) -> Enclosure:
        if kind == "abs":
            found = self._larger(x, x.times(-1))
            return _tightened(found.lower, found.upper, np.maximum(found.low, 0), found.high)
        if kind == "exp":
            return _curved(x, np.exp, np.exp, 1)
        x = self._not_negative(x)
        if kind == "xlogx":
            return _curved(x, _xlogx, lambda at: np.log(at) + 1, 1, 1 / np.e)
        self.doubtful = self.doubtful | _signs(x)[1]
        return _curved(x, np.log, np.reciprocal, -1)

    def _power(self, x: Enclosure, exponent: float) -> Enclosure:
        def of_size(size: Enclosure, bend: Array | int) -> Enclosure:
            return _curved(size, lambda at: (at + 0.0) ** exponent, lambda at: exponent * at ** (exponent - 1), bend)

        if exponent < 0:
            self._cut_at_zero(x)
            self.doubtful = self.doubtful | _signs(x)[1]
        if exponent % 1:
            return of_size(self._not_negative(x), -1 if 0 < exponent < 1 else 1)
        flipped, straddles = x.high <= 0, (x.low < 0) & (x.high > 0)
        size = _where(flipped, x.times(-1), x)
        if exponent % 2 == 0:
            return of_size(size, 1 if exponent > 0 else np.where(straddles, np.nan, 1))
        found = of_size(size, np.where(straddles, np.nan, 1))
        found = _where(flipped, found.times(-1), found)
        return found if exponent > 0 else _where(straddles, self._between(x.low - np.inf, x.high + np.inf), found)
