"""Recovering scrible's estimate from a checkpoint of format 1, which held it in a basis that it did not record.

The file has the estimate and the position, each along the singular vectors of a matrix that can be rebuilt. Another
processor may flip those vectors, or rotate those that share a singular value, but the length within each such group
stays. The position is a function of the estimate and has many more groups, so their lengths single the estimate out.
That needs the writer's origin, which an LP chose. Without it, a simulation's rounds can still be played again.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array

from ..minimisers.barrier import BarrierBandit

STARTS = 12
# Positions were found to about 1e-8 of the distance to each facet, and their coordinates magnify that by up to 1e3.
MATCH = 3e-5
# These follow the accuracy of the release that wrote format 1, so they must not move with the project's tolerances.
SAME_SINGULAR_VALUE = 1e-6  # relative
SAME_LENGTH = 1e-4  # relative
SAME_LOSS = 1e-6
LEAST_NORM = 1e-12


def _groups(singular: Array) -> Array:
    """The groups of equal singular values, given in falling order, as indicators [group, coordinate]."""
    labels = np.append(0, np.cumsum(singular[1:] < singular[:-1] * (1 - SAME_SINGULAR_VALUE)))
    return 1.0 * (labels == np.arange(labels[-1] + 1)[:, None])


class OldCoordinates:
    """A stored estimate and position of format 1, and the ways to restate the estimate in the bandit's frame."""

    def __init__(self, bandit: BarrierBandit, estimate: Array, position: Array) -> None:
        self.bandit, self.estimate, self.position = bandit, estimate, position
        self.fits = estimate.shape == bandit.estimate.shape and position.shape == bandit.position.shape
        self.turn = bandit.frame.T @ bandit.principal_axes  # from the old coordinates, as this processor finds them

    def native_estimate(self) -> Array:
        """The estimate, supposing that this processor finds the bases that the writer did."""
        return self.turn @ self.estimate

    def are_native(self) -> bool:
        """Whether this processor finds the bases that the writer did."""
        if not self.fits:
            return False
        return bool(np.abs(self.bandit.leader(self.native_estimate()) - self.position).max(initial=0) < MATCH)

    def _probes(self, position: Array) -> tuple[Array, Array]:
        """The axes of the Dikin ellipsoid, along which format 1 explored, as rows; and their squared lengths."""
        squared_radii, axes = np.linalg.eigh(self.turn.T @ self.bandit.image @ self.bandit.lifts(position) @ self.turn)
        return (self.turn @ axes / np.sqrt(squared_radii)).T, squared_radii

    def probe(self, generator: np.random.Generator) -> Array | None:
        """The probe that this round drew. None if another axis is as long, since rounding then chose between them."""
        if not self.bandit.dimension:
            return np.zeros(0)
        probes, squared_radii = self._probes(self.bandit.position)
        axis, negative = divmod(int(generator.integers(2 * len(probes))), 2)
        if np.isclose(squared_radii, squared_radii[axis], rtol=SAME_LENGTH, atol=0).sum() > 1:
            return None
        return -probes[axis] if negative else probes[axis]

    def replayed_estimate(self, rounds: Sequence[tuple[int, float, float]]) -> Array | None:
        """The estimate from replaying a simulation's rounds, or None if they do not determine the file's.

        Each round has the loss that was faced, its expected value, which tells the probe, and its realised one.
        """
        bandit, estimate = self.bandit, np.zeros(self.bandit.dimension)
        position = bandit.leader(estimate)
        for faced, expected, suffered in rounds:
            probes, column = self._probes(position)[0], bandit.decisions.loss_columns[faced]
            probes = np.vstack([probes, -probes])
            losses = bandit.origin[column] + (position + probes @ bandit.lifts(position).T) @ bandit.basis[column]
            matches = probes[np.abs(losses - expected) < SAME_LOSS]
            if len(matches) != 1 and suffered:
                return None
            estimate = estimate + bandit.dimension * suffered * matches.sum(axis=0)
            position = bandit.leader(estimate, position)
        as_long = np.isclose(np.linalg.norm(estimate), np.linalg.norm(self.estimate), rtol=SAME_LENGTH)
        return estimate if as_long else None

    def recovered_estimate(self) -> Array | None:
        """The estimate that has the file's lengths, or None if none is found, or several are."""
        if not self.estimate.any():
            return np.zeros(self.bandit.dimension)
        if not self.fits:
            return None
        size, found = float(np.linalg.norm(self.estimate)), []
        signs = np.random.default_rng(0).choice([-1, 1], (STARTS // 2, len(self.estimate)))
        for start in np.unique(np.vstack([0 * signs[0], signs, -signs]) * self.estimate / size, axis=0):
            with suppress(SolveError, np.linalg.LinAlgError):
                found += self._fit(start, size)
        if not found or np.ptp(found, axis=0).max() > 1e-3:
            return None
        return size * self.turn @ found[0]

    def _fit(self, start: Array, size: float) -> list[Array]:
        """The direction of an estimate that matches the file, if least squares reaches one from `start`."""
        from scipy.optimize import least_squares

        bandit, scale = self.bandit, size * self.turn
        outer, inner = _groups(1 / np.linalg.norm(bandit.basis, axis=0)), _groups(bandit.principal_lengths)
        lengths, shares = np.sqrt(outer @ self.position**2), inner @ (self.estimate / size) ** 2
        position = bandit.leader(scale @ start)

        def misfit(direction: Array) -> Array:
            nonlocal position
            position = bandit.leader(scale @ direction, position)
            return np.append(np.sqrt(outer @ position**2) - lengths, inner @ direction**2 - shares)

        def slopes(direction: Array) -> Array:
            misfit(direction)
            moves = -bandit.current_step() * bandit.lifts(position) @ scale
            norms = np.maximum(np.sqrt(outer @ position**2), LEAST_NORM)
            return np.vstack([(outer * position) @ moves / norms[:, None], 2 * inner * direction])

        fit = least_squares(misfit, start, slopes, method="dogbox", bounds=(-1.5, 1.5), max_nfev=40)
        return [fit.x] if np.abs(fit.fun).max() < MATCH else []
