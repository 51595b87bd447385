"""Telling a solver's rounding error from what a policy does. Fractions have none."""

from __future__ import annotations

from persuasion_solvers.problem import Array

NOISE = 1e-11


def occurs(chances: Array) -> Array:
    """For chances given the state, so that a rare state counts as much as any."""
    return chances.astype(bool) if chances.dtype == object else chances > NOISE
