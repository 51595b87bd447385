"""Every corner of a security game's cells, by trying each set of facets. It suits few targets and many attackers."""

from __future__ import annotations

import itertools
import math

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NEGLIGIBLE, SUM_ROUNDING

from .coverage import SecurityPayoffs

MOST_CANDIDATES = 2_000_000


def candidates(targets: int, attackers: int) -> int:
    """How many sets of facets there are to try."""
    return math.comb(2 * targets + 1 + attackers * math.comb(targets, 2), targets)


def _facets(payoffs: SecurityPayoffs) -> Array:
    """The hyperplanes that can bound a cell. Each row is a normal, and then its right-hand side."""
    size = len(payoffs.targets)
    facets = [np.append(row, side) for row in np.eye(size) for side in (0, 1)]
    facets.append(np.append(np.ones(size), min(payoffs.resources, size)))
    for attacker in payoffs.attackers.values():
        uncovered, covered = attacker.normalised()
        slopes = np.diag(covered - uncovered)
        for one, other in itertools.combinations(range(size), 2):  # where it is indifferent between the two
            facets.append(np.append(slopes[one] - slopes[other], uncovered[other] - uncovered[one]))
    return np.array(facets)


def every_corner(payoffs: SecurityPayoffs) -> Array:
    """The coverages at which as many facets meet as there are targets."""
    facets = _facets(payoffs)
    choices, corners = itertools.combinations(range(len(facets)), len(payoffs.targets)), []
    while batch := list(itertools.islice(choices, 50_000)):
        systems = facets[batch]
        normals, sides = systems[:, :, :-1], systems[:, :, -1:]
        regular = np.abs(np.linalg.det(normals)) > NEGLIGIBLE
        points = np.linalg.solve(normals[regular], sides[regular])[:, :, 0]
        are_probabilities = (np.abs(points - 0.5) <= 0.5 + SUM_ROUNDING).all(axis=1)
        affordable = points.sum(axis=1) <= payoffs.resources + SUM_ROUNDING
        corners.append(np.clip(points[are_probabilities & affordable], 0, 1).round(13) + 0.0)  # Adding 0 turns -0 to 0.
    return np.unique(np.vstack(corners), axis=0)
