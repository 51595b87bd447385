"""From a tally of how many members of each group hear each signal, to draws that name them.

`list_tallies` and `tally_count` list and count the tallies, and are in the language because types are tallied too.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from persuasion_solvers.couplings import Draw, compact
from persuasion_solvers.problem import Array

from ...language.type_counts import Groups


def tally_label(tally: Sequence[int]) -> str:
    return "/".join(map(str, tally))


def rotations(groups: Groups, counts: Sequence[Array]) -> Draw:
    """A draw of profiles with counts[group][signal], in which a group's members hear each signal equally often.

    The probabilities are fractions. All groups turn at once, which suits anyone who sees only another group's tally. A
    group turns by the common divisor of its counts, so members are alike in what they hear but not in who else hears
    it.
    """
    strides = [math.gcd(*tally.tolist()) for tally in counts]
    periods = [len(group) // stride for group, stride in zip(groups, strides)]
    cuts = sorted({Fraction(turn, period) for period in set(periods) for turn in range(period + 1)})
    seated = [compact(np.repeat(np.arange(len(tally)), tally)) for tally in counts]
    signals = np.empty((len(cuts) - 1, sum(map(len, groups))), np.result_type(*{seats.dtype for seats in seated}))
    for group, seats, stride, period in zip(groups, seated, strides, periods):
        signals[:, group] = [np.roll(seats, stride * int(cut * period)) for cut in cuts[:-1]]
    return Draw(np.array([after - before for before, after in itertools.pairwise(cuts)], object), signals)
