"""Receivers who are alike once the states are swapped along with them, such as bidders whose values are in the state.

If swapping two receivers and permuting the states leaves the program as it was, the mean of an optimum and its mirror
image is an optimum. So images can share a variable, and the first receiver's rows stand for the other's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SCALING_ROUNDING

from ...language.interaction import Interaction
from ...language.scaling import Scaled
from ..sizes import MOST_VARIABLES


class Mirror(NamedTuple):
    """A swap of two receivers, and the state that each state becomes."""

    first: int
    second: int
    states: Array

    def order(self, receivers: int) -> list[int]:
        """The receiver that each receiver becomes."""
        return [{self.first: self.second, self.second: self.first}.get(own, own) for own in range(receivers)]

    def images(self, signal_counts: Sequence[int]) -> Array:
        """[draw, state]: the flat place of each entry's image, where the draws are every profile of signals in turn."""
        draws = np.arange(np.prod(signal_counts)).reshape(signal_counts).swapaxes(self.first, self.second)
        return draws.reshape(-1, 1) * len(self.states) + self.states

    def keeps(self, values: Array, signal_counts: Sequence[int]) -> bool:
        """Whether values [draw, state] equal their images."""
        differences = values.ravel()[self.images(signal_counts)] - values
        return bool(np.abs(differences).max() <= SCALING_ROUNDING * np.abs(values).max())


def find_mirrors(numbers: Scaled) -> list[Mirror]:
    """Swaps that keep everybody's incentives, each of a receiver with the first that is like it."""
    found: list[Mirror] = []
    firsts: list[int] = []
    if not numbers.informed or math.prod(numbers.action_counts) > MOST_VARIABLES:  # Every draw must be listed.
        return found
    for second in range(len(numbers.leads)):
        if mirror := next(filter(None, (_mirror(numbers, first, second) for first in firsts)), None):
            found.append(mirror)
        else:
            firsts.append(second)
    return found


def _mirror(numbers: Scaled, first: int, second: int) -> Mirror | None:
    chances = numbers.type_probabilities
    if numbers.leads[first].shape != numbers.leads[second].shape:
        return None
    mirror = Mirror(first, second, np.arange(len(numbers.prior)))
    order = mirror.order(len(chances))
    before = np.vstack([numbers.prior, numbers.reference, *chances])
    after = np.vstack([numbers.prior, numbers.reference, *(chances[own] for own in order)])
    # Sorting is stable, so states that look the same are paired in their order.
    mirror.states[np.lexsort(before)] = np.lexsort(after)
    kept = np.array_equal(after[:, mirror.states], before) and all(
        _same_incentives(numbers, own, order, mirror.states) for own in range(len(order))
    )
    return mirror if kept else None


def _same_incentives(numbers: Scaled, own: int, order: Sequence[int], states: Array) -> bool:
    """Whether a receiver's image faces, in the image of each state and of the others' play, just what it does."""
    assert numbers.interaction is not None
    image, margins = order[own], numbers.margins
    if (contexts := _context_images(numbers.interaction, own, order)) is None:
        return False
    if margins is not None and not np.array_equal(margins[image][:, states], margins[own]):
        return False
    theirs = numbers.leads[image]
    places = states[:, None] * theirs.shape[3] + contexts
    return np.array_equal(theirs.reshape(*theirs.shape[:2], -1).take(places, axis=2), numbers.leads[own])


def _context_images(interaction: Interaction, own: int, order: Sequence[int]) -> Array | None:
    """For each of a receiver's contexts, the place of its image's once the others are swapped, if that settles it."""
    codes, images = interaction.codes, {0: 0}
    for other, image in enumerate(order):
        if other != own:
            steps = list(zip(codes[other].tolist(), codes[image].tolist()))
            pairs = {(before + step, after + turned) for before, after in images.items() for step, turned in steps}
            if len(images := dict(pairs)) < len(pairs):
                return None
    return np.searchsorted(interaction.contexts[order[own]], [images[at] for at in interaction.contexts[own].tolist()])


def representatives(mirrors: Sequence[Mirror], signal_counts: Sequence[int], states: int) -> Array:
    """For each entry of [draw, state], flattened, the first of all its images."""
    images = [mirror.images(signal_counts).ravel() for mirror in mirrors]
    firsts = np.arange(np.prod(signal_counts) * states)
    while not np.array_equal(lower := np.min([firsts, *(firsts[own] for own in images)], axis=0), firsts):
        firsts = lower
    return firsts
