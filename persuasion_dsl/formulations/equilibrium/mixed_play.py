"""A mixed Bayes-Nash equilibrium of two receivers who learn nothing of the state, by Lemke's algorithm.

With two receivers, the types play a polymatrix game (Howson and Rosenthal, 1974). Let x hold each type's probability of
each action, C x the cost of each action, shifted so that C > 0, and E x each type's total. An equilibrium solves

    C x − Eᵀ v ≥ 0  ⟂  x ≥ 0,        E x − 1 ≥ 0  ⟂  v ≥ 0,

and Lemke's path ends at a solution (Miller and Zucker, 1991).
"""

from __future__ import annotations

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NOISE

from ...language.scaling import Scaled

# This is side work, and a pivot's cost grows with the square of the number of unknowns.
MOST_UNKNOWNS, PIVOTS_PER_UNKNOWN = 1_000, 3


def mixed_equilibrium(numbers: Scaled, solver: Solver) -> list[Array] | None:
    """[receiver][type, action]: an equilibrium's probabilities, unchecked. None for other games, or if it is slow."""
    sizes = [numbers.action_counts[receiver] for receiver, _ in numbers.agents]
    if len(numbers.leads) != 2 or numbers.listed is not None or sum(sizes) + len(sizes) > MOST_UNKNOWNS:
        return None
    first, second = _gains(numbers, 0), _gains(numbers, 1)
    gains = np.block([[np.zeros((len(first),) * 2), first], [second, np.zeros((len(second),) * 2)]])
    totals = np.repeat(np.eye(len(sizes)), sizes, axis=1)
    matrix = np.block([[2 - gains, -totals.T], [totals, np.zeros((len(sizes),) * 2)]])
    if (point := _lemke(matrix, np.repeat([0.0, -1.0], [len(gains), len(sizes)]), solver)) is None:
        return None
    parts = np.split(np.where(point > NOISE, point, 0)[: len(gains)], [len(first)])
    mixtures = [part.reshape(-1, actions) for part, actions in zip(parts, numbers.action_counts)]
    if not all(own.any(axis=1).all() for own in mixtures):
        return None
    return [own / own.sum(axis=1, keepdims=True) for own in mixtures]


def _gains(numbers: Scaled, receiver: int) -> Array:
    """[(type, action), (other's type, other's action)]: the parts of an action's gain, with each type's in [-1, 1]."""
    assert numbers.interaction is not None
    other = 1 - receiver
    contexts = np.searchsorted(numbers.interaction.contexts[receiver], numbers.interaction.codes[other])
    parts = ((numbers.type_probabilities[other] * numbers.reference) @ numbers.leads[receiver])[..., contexts]
    largest = np.abs(parts).max(axis=(1, 2, 3), keepdims=True)
    return (parts / np.where(largest, largest, 1)).reshape(parts.shape[0] * parts.shape[1], -1)


def _lemke(matrix: Array, constants: Array, solver: Solver) -> Array | None:
    """A point z ≥ 0 with w = matrix @ z + constants ≥ 0 and z · w = 0, or None if the path is long or ends in a ray."""
    size = len(matrix)
    cover, nudge = 1 + np.random.default_rng(0).random((2, size))
    # Each basic variable in terms of the others. Pivots follow the nudged constants, in which nothing ties.
    table = np.column_stack([matrix, cover, constants, constants + NOISE * nudge])
    artificial = 2 * size  # z is numbered from 0, and w from `size`.
    basic, others = np.arange(size, artificial), [*range(size), artificial]
    row, column = int((table[:, -1] / cover).argmin()), size
    for _ in range(PIVOTS_PER_UNKNOWN * size):
        solver.seconds_left()
        _pivot(table, row, column)
        leaving = int(basic[row])
        basic[row], others[column] = others[column], leaving
        if leaving == artificial:
            return np.bincount(basic, table[:, -2], artificial)[:size]
        column = others.index((leaving + size) % artificial)
        if not len(falling := np.flatnonzero(table[:, column] < -NOISE)):
            break
        row = int(falling[(table[falling, -1] / -table[falling, column]).argmin()])
    return None


def _pivot(table: Array, row: int, column: int) -> None:
    """Exchange a row's variable with a column's."""
    solved, entering = -table[row] / table[row, column], table[:, column].copy()
    solved[column], table[:, column] = 1 / entering[row], 0
    table += np.outer(entering, solved)
    table[row] = solved
