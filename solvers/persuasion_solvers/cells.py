"""Which choices, one from each of several lists of linear functions, are best at some common point of the simplex.

The lists are taken in turn, and a prefix whose cell is empty is dropped with all its extensions. Every
inequality is loosened by SLACK, so that rounding cannot lose a cell that is only a face or a point.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from .backends.highs import Highs
from .errors import LimitError
from .problem import Array, MatrixForm, Rows
from .tolerances import COARSE, SCALING_ROUNDING, SLACK, SUM_ROUNDING, TIGHT, TOLERANCE

# (list, rival): the inequality "this list's choice is at least as good as that rival".
Facet = tuple[int, int]


@dataclass(frozen=True)
class Cell:
    """A choice from each list, and the part of the simplex where all of them are best."""

    choices: tuple[int, ...]
    facets: tuple[Facet, ...] | None  # enough inequalities to describe the cell, where they are known
    corners: tuple[tuple[float, ...], ...] | None


@dataclass
class Cells:
    """What `enumerate_cells` found: the cells, how many were dropped as dominated, and proofs of the empty ones."""

    usable: list[Cell] = field(default_factory=list)
    dominated: int = 0
    # Each empty prefix, with weights on its inequalities that add up to something negative everywhere.
    refutations: dict[tuple[int, ...], dict[Facet, float]] = field(default_factory=dict)


def less_margin(lead: Array, margin: Array) -> Array:
    """`lead - margin`, with 0 where they differ by rounding error only, which scaling a row would blow up."""
    left = lead - margin
    return left if left.dtype == object else np.where(np.abs(left) <= SCALING_ROUNDING * margin, 0.0, left)


def _advantages(functions: Array, margin: Array | None) -> tuple[Array, Array]:
    """[choice, rival, coordinate] differences scaled to a largest entry of 1, and the scales."""
    differences = functions[:, None] - functions[None]
    if margin is not None:
        differences = less_margin(differences, margin)
        differences[np.diag_indices(len(functions))] = 0
    scales = np.abs(differences).max(axis=2)
    scales[scales == 0] = 1.0
    return differences / scales[..., None], scales


Shape = TypeVar("Shape")


class _Geometry(Protocol[Shape]):
    """A way to hold cells, each as a Shape."""

    whole: Shape

    def children(self, prefix: tuple[int, ...], shape: Shape) -> Iterator[tuple[int, Shape]]:
        """Each choice from the next list that is best somewhere in the shape, with the part where it is."""

    def ties(self, choices: tuple[int, ...], shape: Shape, suspects: Sequence[Facet]) -> bool:
        """Whether one of the suspects is tight all over the shape."""

    def thin(self, shape: Shape) -> bool:
        """Whether the shape has next to no volume."""

    def cell(self, choices: tuple[int, ...], shape: Shape) -> Cell: ...


# The corners in order, each with the facet that leaves it. Plain pairs, since clipping makes a great many.
_Polygon = list[tuple[tuple[float, ...], Facet | None]]


class _Witness(NamedTuple):
    """A cell as `_Prober` holds it."""

    point: Array  # in the cell
    tight: frozenset[Facet]  # known to be tight all over the cell


class _Clipper:
    """The geometry for up to three coordinates, where a cell is an interval or a polygon and needs no LP."""

    def __init__(self, advantages: Sequence[Array], dimension: int) -> None:
        self.dimension = dimension
        padding = [(0, 0), (0, 0), (0, 3 - dimension)]
        self.normals = [np.pad(table, padding).tolist() for table in advantages]
        self.whole: _Polygon = [(tuple(corner), None) for corner in np.eye(3)[:dimension].tolist()]

    def children(self, prefix: tuple[int, ...], shape: _Polygon) -> Iterator[tuple[int, _Polygon]]:
        level = len(prefix)
        for choice, normals in enumerate(self.normals[level]):
            cut = shape
            for rival, normal in enumerate(normals):
                if rival != choice:
                    cut = self._clip(cut, normal, (level, rival))
                    if not cut:
                        break
            else:
                yield choice, cut

    def _clip(self, shape: _Polygon, normal: list[float], facet: Facet) -> _Polygon:
        """The part of the shape on the facet's inner side, which may be empty."""
        a, b, c = normal
        heights = [a * x + b * y + c * z + SLACK for (x, y, z), _ in shape]
        if min(heights) >= 0:
            return shape
        if max(heights) < 0:
            return []

        def crossing(here: int, there: int) -> tuple[float, ...]:
            share = heights[here] / (heights[here] - heights[there])
            (start, _), (end, _) = shape[here], shape[there]
            return tuple(p + share * (q - p) for p, q in zip(start, end))

        if self.dimension == 2:
            return [shape[end] if heights[end] >= 0 else (crossing(0, 1), facet) for end in (0, 1)]
        clipped = []
        for here, height in enumerate(heights):
            there = (here + 1) % len(shape)
            if height >= 0:
                clipped.append(shape[here])
            if (height >= 0) != (heights[there] >= 0):
                _, old_facet = shape[here]
                clipped.append((crossing(here, there), facet if height >= 0 else old_facet))
        return clipped

    def ties(self, choices: tuple[int, ...], shape: _Polygon, suspects: Sequence[Facet]) -> bool:
        for level, rival in suspects:
            a, b, c = self.normals[level][choices[level]][rival]
            heights = [a * x + b * y + c * z for (x, y, z), _ in shape]
            if max(heights) <= TIGHT and min(heights) <= SLACK / 2:  # The rival's own cell must survive here.
                return True
        return False

    def thin(self, shape: _Polygon) -> bool:
        corners = [corner for corner, _ in shape]
        if self.dimension < 3:
            return abs(corners[0][0] - corners[-1][0]) < TOLERANCE
        edges = zip(corners, corners[1:] + corners[:1])
        twice_area = sum(x * next_y - y * next_x for (x, y, _), (next_x, next_y, _) in edges)
        return abs(twice_area) < TOLERANCE

    def cell(self, choices: tuple[int, ...], shape: _Polygon) -> Cell:
        facets = tuple(dict.fromkeys(facet for _, facet in shape if facet is not None))
        return Cell(choices, facets, tuple(corner[: self.dimension] for corner, _ in shape))


class _Prober:
    """The geometry for any dimension, where an LP finds a cell's point with the most room or proves it empty."""

    def __init__(self, advantages: Sequence[Array], dimension: int, cells: Cells, scales: Sequence[Array]) -> None:
        self.advantages, self.cells, self.scales = advantages, cells, scales
        self.first_row = np.cumsum([0] + [table.shape[0] ** 2 for table in advantages])
        normals = np.vstack([table.reshape(-1, dimension) for table in advantages])
        matrix = np.block([[normals, -np.ones((len(normals), 1))], [np.ones((1, dimension)), np.zeros((1, 1))]])
        self.trivial = ~normals.any(axis=1)
        # A facet's row is free until a probe wants it. The last row keeps the point on the simplex.
        free = np.full(len(normals), np.inf)
        rows = Rows.dense(matrix, np.append(-free, 1), np.append(free, 1))
        is_room = np.arange(dimension + 1) == dimension  # The last variable is the room, which is maximised.
        problem = MatrixForm(
            cost=np.where(is_room, -1.0, 0.0),
            curvature=np.zeros(dimension + 1),
            lower=np.where(is_room, -np.inf, 0),
            upper=np.ones(dimension + 1),
            rows=rows,
        )
        self.highs = Highs(problem, {"solver": "simplex", "presolve": "off"})
        self.active = np.zeros(len(normals), bool)
        self.whole = _Witness(np.full(dimension, 1 / dimension), frozenset())

    def children(self, prefix: tuple[int, ...], shape: _Witness) -> Iterator[tuple[int, _Witness]]:
        level = len(prefix)
        for choice, table in enumerate(self.advantages[level]):
            twins = {(level, rival) for rival, normal in enumerate(table) if rival != choice and not normal.any()}
            rivals = len(table) - len(twins) - 1
            if not shape.tight and np.count_nonzero(table @ shape.point > TIGHT) == rivals:
                yield choice, _Witness(shape.point, frozenset(twins))  # The parent's point serves, without an LP.
            elif (found := self._probe((*prefix, choice))) is not None:
                yield choice, _Witness(found.point, found.tight | twins)

    def _probe(self, choices: tuple[int, ...]) -> _Witness | None:
        wanted = np.zeros_like(self.active)
        for level, choice in enumerate(choices):
            size = len(self.advantages[level])
            start = self.first_row[level] + choice * size
            wanted[start : start + size] = True
        wanted &= ~self.trivial
        changed = np.flatnonzero(wanted != self.active)
        self.highs.set_row_bounds(changed, np.where(wanted[changed], 0, -np.inf), np.full(len(changed), np.inf))
        self.active = wanted
        answer = self.highs.solve(None)
        point, room = answer.point[:-1], answer.point[-1]
        if room > TIGHT:
            return _Witness(point, frozenset())
        assert answer.duals is not None
        weights = {}
        for row in np.flatnonzero(wanted & (answer.duals[:-1] > SUM_ROUNDING)).tolist():
            level = int(np.searchsorted(self.first_row, row, side="right")) - 1
            rival = int(row - self.first_row[level]) % len(self.advantages[level])
            weights[level, rival] = float(answer.duals[row])
        combined = sum(weight * self.advantages[k][choices[k], rival] for (k, rival), weight in weights.items())
        if not weights or np.max(combined) >= -SLACK:  # Only a proof drops a cell, not the solver's word.
            return _Witness(point, frozenset(facet for facet, weight in weights.items() if weight > COARSE))
        self.cells.refutations[choices] = {
            (k, rival): weight / self.scales[k][choices[k], rival] for (k, rival), weight in weights.items()
        }
        return None

    def ties(self, choices: tuple[int, ...], shape: _Witness, suspects: Sequence[Facet]) -> bool:
        return not shape.tight.isdisjoint(suspects)

    def thin(self, shape: _Witness) -> bool:
        return bool(shape.tight)

    def cell(self, choices: tuple[int, ...], shape: _Witness) -> Cell:
        return Cell(choices, None, None)


def _surely_more_than(most: int, functions: Sequence[Array]) -> bool:
    """Whether random points fall in over `most` cells. That takes a second; reaching the limit by LPs takes longer."""
    if math.prod(map(len, functions)) <= 10 * most:
        return False
    generator, dimension = np.random.default_rng(0), functions[0].shape[1]
    seen: set[int] = set()
    for _ in range(60):
        points = generator.dirichlet(np.full(dimension, min(1.0, 4 / dimension)), 1 + most // 2)
        before = len(seen)
        best_choices = [(points @ own.T).argmax(axis=1).tolist() for own in functions]
        seen.update(map(hash, zip(*best_choices)))
        if len(seen) > most or len(seen) - before < most // 200:
            break
    return len(seen) > most


def enumerate_cells(
    functions: Sequence[Array],
    *,
    most: int,
    margins: Sequence[Array] | None = None,
    preferred: Sequence[Array] | None = None,
    interchangeable: Container[int] = (),
    refute: bool = False,
    check_time: Callable[[], object] = lambda: None,
) -> Cells:
    """Find the cells, or raise a LimitError if there are more than `most`.

    `functions[k][choice]` holds the coefficients of one linear function on the simplex.
    With `margins`, a choice must beat each rival by the linear function `margins[k]`.
    With `preferred[k][choice, rival]` true where the caller would rather have `rival`, a cell is dropped if such
    a rival ties with the choice all over it. A list in `interchangeable` can swap choices with the one before it, so
    only one order of the two is kept. With `refute`, every empty prefix gets its proof.
    """
    too_many = LimitError(f"more than {most:,} signals can occur, which is the limit")
    dimension = functions[0].shape[1]
    if margins is None and (dimension > 3 or len(functions) > 150) and _surely_more_than(most, functions):
        raise too_many
    advantages, scales = zip(*(_advantages(own, margins[k] if margins else None) for k, own in enumerate(functions)))
    better = [[np.flatnonzero(row).tolist() for row in table] for table in preferred or ()]
    cells = Cells()

    def dominated(geometry: _Geometry[Shape], choices: tuple[int, ...], shape: Shape) -> bool:
        level = len(choices) - 1
        if level in interchangeable and choices[level] < choices[level - 1]:
            return True
        if not better:
            return False
        # An earlier list's rival can newly tie all over a cell only if the cell has become thin.
        levels = range(level + 1) if geometry.thin(shape) else [level]
        return geometry.ties(choices, shape, [(k, rival) for k in levels for rival in better[k][choices[k]]])

    def search(geometry: _Geometry[Shape]) -> list[Cell]:
        shapes: list[tuple[tuple[int, ...], Shape]] = [((), geometry.whole)]
        for _ in functions:
            grown = []
            for prefix, shape in shapes:
                check_time()
                for choice, child in geometry.children(prefix, shape):
                    choices = (*prefix, choice)
                    if dominated(geometry, choices, child):
                        cells.dominated += 1
                    else:
                        grown.append((choices, child))
                if len(grown) > most:
                    raise too_many
            shapes = grown
        return [geometry.cell(choices, shape) for choices, shape in shapes]

    if dimension <= 3 and not refute:
        cells.usable = search(_Clipper(advantages, dimension))
    else:
        cells.usable = search(_Prober(advantages, dimension, cells, scales))
    return cells
