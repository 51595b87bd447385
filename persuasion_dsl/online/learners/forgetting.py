"""Forgetting: an observation's weight falls by a factor of e every `memory` rounds."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

NO_BOUND = "void, because a learner that forgets follows the recent types and not the best fixed policy"


class Fading(NamedTuple):
    """The weights after some new observations."""

    past: float  # a factor for all that came before them
    new: Array  # of each of them, oldest first


def fading(memory: float | None, observations: int) -> Fading:
    """The weights after so many new observations. Without a memory, all are 1."""
    if memory is None:
        return Fading(1.0, np.ones(observations))
    return Fading(math.exp(-observations / memory), np.exp(-np.arange(observations)[::-1] / memory))


def remembered(memory: float | None, rounds: int) -> float:
    """The total weight of so many rounds."""
    return rounds if memory is None else math.expm1(-rounds / memory) / math.expm1(-1 / memory)
