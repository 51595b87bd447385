"""Joint draws in fractions, for a sender who cares only how many act."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from persuasion_solvers.couplings import Draw
from persuasion_solvers.errors import SolveError


def steadiest_sizes(mean: Fraction) -> dict[int, Fraction]:
    """The distribution on the two counts around a mean. Any marginals that add up to the mean allow it."""
    below = math.floor(mean)
    return {below: below + 1 - mean, below + 1: mean - below}


def exact_sets_with_sizes(acting: Sequence[Fraction], sizes: Mapping[int, Fraction]) -> Draw:
    """Sets R with P(r in R) = acting[r] and P(|R| = j) = sizes[j].

    Ryser's rule: each member joins the outcomes with the most places left, and splits at most one of them. Chances
    are counted in whole multiples of their common denominator, which is far quicker than adding fractions.
    """
    whole = math.lcm(*(probability.denominator for probability in (*acting, *sizes.values())))
    places = [size for size, probability in sizes.items() if probability]
    weights = [int(sizes[size] * whole) for size in places]
    sets = np.zeros((len(places) + len(acting), len(acting)), np.int8)
    for member in sorted(range(len(acting)), key=acting.__getitem__, reverse=True):
        wanted, joined = int(acting[member] * whole), []
        for outcome in sorted(range(len(places)), key=places.__getitem__, reverse=True):
            if not wanted:
                break
            if weights[outcome] > wanted:  # The rest of the outcome goes on without this member.
                sets[len(places)] = sets[outcome]
                places.append(places[outcome])
                weights.append(weights[outcome] - wanted)
                weights[outcome] = wanted
            wanted -= weights[outcome]
            places[outcome] -= 1
            joined.append(outcome)
        sets[joined, member] = 1
    if any(places):
        raise SolveError("no joint draw has both these marginals and these numbers who act")
    return Draw(np.array([Fraction(weight, whole) for weight in weights], object), sets[: len(places)])
