"""Segments or triangles that hold a posterior of the greatest reduced cost, where there are few enough dimensions.

With two or three states, the posteriors at which a recommendation is obeyed form a polygon. With any number of states,
no receivers and formulas of at most two means, the cheapest posterior with given means is on the lower convex hull of
the states' means and prices.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from persuasion_solvers.cells import enumerate_cells
from persuasion_solvers.errors import LimitError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SUM_ROUNDING

from ....language.game import bounded_outcomes
from ....language.posteriors.formula import deciding_means
from ...signals.channels import MOST_SIGNALS
from ..peaks import Simplices
from .columns import Columns


class Region(NamedTuple):
    simplices: Simplices
    advice: Array  # by simplex


# From prices [advice, state].
Regions = Callable[[Array], Region]


def regions_of(columns: Columns, check_time: Callable[[], object]) -> Regions | None:
    """Where to search at any prices, or None if that takes more than two dimensions or too many polygons."""
    means = deciding_means(columns.formulas, 2)
    if len(columns.possible) <= 3:
        try:
            return _polygons(columns, check_time, edges_only=means is not None and len(means) < 2)
        except LimitError:
            return None
    if means is None or columns.channel.sizes.max() > 1:
        return None
    centred = [(mean.fractions - mean.values[0]).astype(float) for mean in means] or [np.arange(len(columns.prior))]
    return _hull(columns, np.column_stack(centred)[columns.possible])


def _clipped(polygon: Array, facet: Array) -> Array:
    """The part of a polygon [corner, state], perhaps a segment or a point, where the facet's mean is not negative."""
    heights = polygon @ facet
    heights[np.abs(heights) <= SUM_ROUNDING * (polygon @ np.abs(facet))] = 0
    if (heights >= 0).all():
        return polygon
    corners = []
    for a, b, here, there in zip(polygon, np.roll(polygon, -1, axis=0), heights, np.roll(heights, -1)):
        if here >= 0:
            corners.append(a)
        if min(here, there) < 0 < max(here, there):
            corners.append((abs(there) * a + abs(here) * b) / (abs(here) + abs(there)))
    return np.array(list(dict.fromkeys(map(tuple, corners)))).reshape(-1, len(facet))


def _obeyed_somewhere(columns: Columns, check_time: Callable[[], object]) -> Array:
    """The recommendations [signal, agent], but for those that lose a tie whatever the prices."""
    numbers, agents, states = columns.numbers, columns.channel.agents, columns.possible
    if columns.channel.sizes.max() == 1:
        return np.zeros((1, len(agents)), int)
    free = numbers.margins is None and all(own.posterior for own in bounded_outcomes(columns.game).values())
    gains = [numbers.gains[receiver] for receiver, _ in agents]
    copies = {at for at in range(1, len(gains)) if len(gains[at]) == 1 and gains[at] is gains[at - 1]}
    cells = enumerate_cells(
        [numbers.gains[receiver][type_][:, states] for receiver, type_ in agents],
        margins=None if numbers.margins is None else [numbers.margins[r][k][states] for r, k in agents],
        most=MOST_SIGNALS,
        preferred=[numbers.sender.preferred(r, k, numbers.action_counts[r]) for r, k in agents] if free else None,
        interchangeable=copies if free and columns.game.sender.anonymous else (),
        check_time=check_time,
    )
    return np.array([cell.choices for cell in cells.usable], int).reshape(-1, len(agents))


def _polygons(columns: Columns, check_time: Callable[[], object], *, edges_only: bool) -> Regions:
    """Where one mean is fixed the reduced cost is linear, so for formulas of one mean the edges are enough."""
    states, pieces, owners = columns.possible, [], []
    size = 2 if edges_only or len(states) < 3 else 3
    for own in columns.placed(_obeyed_somewhere(columns, check_time)):
        check_time()
        polygon = np.eye(len(states))
        facets = columns.facets(own)[:, states]
        while len(polygon) and len(facets := facets[(facets @ polygon.T < 0).any(axis=1)]):
            deepest = (facets @ polygon.T).min(axis=1).argmin()
            polygon, facets = _clipped(polygon, facets[deepest]), np.delete(facets, deepest, axis=0)
        count = len(polygon)
        if size == 2:
            corners = [[at, (at + 1) % count] for at in range(1 if count == 2 else count)]
        else:
            corners = [[0, at, at + 1] for at in range(1, count - 1)] or [[0, -1, -1]] * bool(count)
        pieces += [polygon[places] for places in corners]
        owners += [own] * len(corners)
    weights, advice = np.array(pieces).reshape(-1, size, len(states)), np.array(owners, int)

    def region(prices: Array) -> Region:
        at_corners = np.einsum("pcs,ps->pc", weights, prices[advice][:, states])
        return Region(Simplices(np.tile(states, (len(advice), 1)), weights, at_corners), advice)

    return region


def _hull(columns: Columns, means: Array) -> Regions:
    from scipy.spatial import ConvexHull

    states = columns.possible
    (own,) = columns.placed(np.zeros((1, len(columns.channel.agents)), int))
    places = np.linalg.qr(means - means.mean(axis=0))[0]  # The same hull, in a shape that rounding cannot flatten.

    def region(prices: Array) -> Region:
        heights = prices[own, states] - prices[own, states].min()
        # A point high above the middle gives the hull a volume, and hides only faces of its upper side.
        points = np.vstack([np.column_stack([places, heights / (heights.max() or 1)]), [*places.mean(axis=0), 2]])
        hull = ConvexHull(points, qhull_options="Qt Q12")
        below = (hull.simplices < len(states)).all(axis=1) & (hull.equations[:, -2] < SUM_ROUNDING)
        corners = states[np.sort(hull.simplices[below], axis=1)]
        return Region(Simplices.of_states(corners, prices[own, corners]), np.full(len(corners), own))

    return region
