"""The corners of a convex set in the plane that is known only by its furthest point in each direction."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

Point = tuple[Fraction, Fraction]
AXES: list[Point] = [(Fraction(x), Fraction(y)) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]


class SupportPoint(NamedTuple):
    """A direction, and a point of the set that is furthest in it."""

    direction: Point
    point: Point


class Polygon(NamedTuple):
    corners: list[Point]  # anticlockwise, from the lowest of the leftmost
    gap: float  # how far outside the set may reach, where the width and the height each count as 1


def _dot(first: Point, second: Point) -> Fraction:
    return first[0] * second[0] + first[1] * second[1]


def _less(first: Point, second: Point) -> Point:
    return first[0] - second[0], first[1] - second[1]


class Outline:
    """The supports found so far, in order round the set. `noise` is how far each coordinate may be off."""

    def __init__(self, on_axes: Sequence[Point], noise: Point) -> None:
        right, top, left, bottom = on_axes
        self._noise = noise
        self._size = tuple(max(size, own) or 1 for size, own in zip((right[0] - left[0], top[1] - bottom[1]), noise))
        # Each support has a place on the circle, and a new one goes halfway between its neighbours' places.
        self._supports = {Fraction(place): SupportPoint(*pair) for place, pair in enumerate(zip(AXES, on_axes))}
        self._open: list[tuple[float, Fraction, Fraction]] = []  # a heap of edges, the least certain first
        for place in range(4):
            self._add_edge(Fraction(place), Fraction(place + 1))

    def _beyond(self, direction: Point, point: Point, other: Point) -> bool:
        return _dot(direction, _less(point, other)) > _dot((abs(direction[0]), abs(direction[1])), self._noise)

    def _relative(self, step: Point) -> Point:
        return step[0] / self._size[0], step[1] / self._size[1]

    def _add_edge(self, start: Fraction, end: Fraction) -> None:
        """Open the edge between two supports, unless it is known to be on the boundary.

        What is unknown of the set lies in the triangle between the edge and the supporting lines at its ends.
        """
        first, second = self._supports[start], self._supports[end % 4]
        if not all(
            self._beyond(own.direction, own.point, far.point) for own, far in ((first, second), (second, first))
        ):
            return
        x, y = self._relative(_less(second.point, first.point))
        cotangents = Fraction(0)
        for direction, _ in (first, second):
            normal = direction[0] * self._size[0], direction[1] * self._size[1]
            cotangents += abs(_dot(normal, (y, -x)) / _dot(normal, (x, y)))
        height = math.hypot(x, y) / max(float(cotangents), 1.0)
        heapq.heappush(self._open, (-height, start, end))

    @property
    def open_edges(self) -> int:
        return len(self._open)

    def refine(self, furthest: Callable[[Point], SupportPoint]) -> bool:
        """Look beyond the least certain edge, and say whether anything is there. The direction may be rounded."""
        _, start, end = self._open[0]
        ends = self._supports[start].point, self._supports[end % 4].point
        x, y = _less(ends[1], ends[0])
        found = furthest((y, -x))
        heapq.heappop(self._open)  # Only now, so that an edge stays open if time runs out on it.
        if not self._beyond((y, -x), found.point, ends[0]):
            return False
        self._supports[middle := (start + end) / 2] = found
        self._add_edge(start, middle)
        self._add_edge(middle, end)
        return True

    def _between(self, before: Point, point: Point, after: Point) -> bool:
        step, offset = _less(after, before), _less(point, before)
        edge = self._relative(step)
        along = min(max(_dot(self._relative(offset), edge) / (_dot(edge, edge) or 1), Fraction(0)), Fraction(1))
        if 0 < along < 1:
            normal = step[1], -step[0]
            return not (self._beyond(normal, point, before) or self._beyond(normal, before, point))
        return all(abs(own - along * whole) <= noise for own, whole, noise in zip(offset, step, self._noise))

    def polygon(self) -> Polygon:
        """The corners so far, without repeats or the points inside edges that a solver may give."""
        corners = [self._supports[place].point for place in sorted(self._supports)]
        while True:
            count = len(corners)
            for at in reversed(range(count)):
                if len(corners) > 1 and self._between(corners[at - 1], corners[at], corners[(at + 1) % len(corners)]):
                    del corners[at]
            if len(corners) == count:
                break
        edge = min(x for x, _ in corners) + self._noise[0]
        first = corners.index(min((corner for corner in corners if corner[0] <= edge), key=lambda corner: corner[1]))
        return Polygon(corners[first:] + corners[:first], -self._open[0][0] if self._open else 0.0)


def hull(points: Sequence[Point], noise: Point) -> list[Point]:
    """The corners of the convex hull of some points."""

    def furthest(direction: Point) -> SupportPoint:
        return SupportPoint(direction, max(points, key=lambda point: _dot(direction, point)))

    outline = Outline([furthest(direction).point for direction in AXES], noise)
    while outline.open_edges:
        outline.refine(furthest)
    return outline.polygon().corners
