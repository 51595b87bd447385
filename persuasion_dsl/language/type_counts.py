"""Type profiles by how many members of each group have each type."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SUM_ROUNDING

from .type_prior import TypePrior

Groups = Sequence[Sequence[int]]

MOST_COUNTS = 10_000_000  # tallies × their length
# The rarest tallies are left out, up to a total probability of SUM_ROUNDING. A list this short is kept whole.
SHORT_LIST = 100


def tally_count(sizes: Sequence[int], kinds: Sequence[int]) -> int:
    """The number of tallies, where group g has sizes[g] members and kinds[g] kinds to share them among."""
    return math.prod(math.comb(size + own - 1, size) for size, own in zip(sizes, kinds))


def list_tallies(sizes: Sequence[int], kinds: Sequence[int]) -> Array:
    """[tally, (group, kind)]: every way to share each group's members among its kinds, in lexicographic order."""
    tallies = np.zeros((1, 0), np.int32)
    for size, own in zip(sizes, kinds):
        bars = np.array(list(itertools.combinations(range(size + own - 1), own - 1)), np.int32)
        counts = (np.diff(bars, prepend=-1, append=size + own - 1) - 1).astype(np.int32)
        tallies = np.hstack([np.repeat(tallies, len(counts), axis=0), np.tile(counts, (len(tallies), 1))])
    return tallies


def multinomial(counts: Array, probabilities: Array) -> Array:
    """[tally, state]: the probability of each of one group's tallies, given probabilities[kind, state] per member."""
    size = int(counts[0].sum())
    if probabilities.dtype == object:
        ways = [math.factorial(size) // math.prod(map(math.factorial, row)) for row in counts.tolist()]
        return np.array(ways, object)[:, None] * (probabilities ** counts.astype(object)[:, :, None]).prod(axis=1)
    # In logarithms: for a thousand members the number of ways overflows, and the powers underflow.
    factorials = np.array([math.lgamma(count + 1) for count in range(size + 1)])
    logs = (factorials[size] - factorials[counts].sum(axis=1))[:, None] + counts @ np.log(
        probabilities + (probabilities == 0)
    )
    return np.where(counts @ (probabilities == 0), 0.0, np.exp(np.minimum(logs, 0)))


def count_distribution(probabilities: Sequence[Array], sizes: Sequence[int] | None = None) -> Array:
    """[case, count]: the distribution of how many act, when receivers act independently.

    A group has sizes[group] members, by default one. Each abstains or acts with probabilities[group][case, 0 or 1].
    """
    sizes = [1] * len(probabilities) if sizes is None else sizes
    counts = np.zeros((len(probabilities[0]), sum(sizes) + 1), probabilities[0].dtype)
    counts[:, 0], reached = 1, 1
    for own, size in zip(probabilities, sizes):
        if size == 1:
            acting = counts[:, :reached] * own[:, 1:]
            counts[:, :reached] *= own[:, :1]
            counts[:, 1 : reached + 1] += acting
        elif size:
            binomial = multinomial(list_tallies([size], [2]), own.T[::-1]).T
            first = reached == 1
            counts[:, : reached + size] = binomial if first else list(map(np.convolve, counts[:, :reached], binomial))
        reached += size
    return counts


def _shape(types: TypePrior, groups: Groups) -> tuple[list[int], list[int]]:
    return [len(group) for group in groups], [len(types.type_priors[group[0]]) for group in groups]


def type_tally_count(types: TypePrior, groups: Groups) -> int:
    """The number of tallies of the groups' types."""
    return tally_count(*_shape(types, groups))


def can_count(types: TypePrior, groups: Groups) -> bool:
    """Whether the tallies of the groups' types are few enough to list."""
    sizes, type_counts = _shape(types, groups)
    return tally_count(sizes, type_counts) * sum(type_counts) <= MOST_COUNTS


def tally_probabilities(types: TypePrior, groups: Groups, tallies: Array, state: int) -> Array:
    """The probability of each tally of independent types in one state."""
    by_group = np.split(tallies, np.cumsum(_shape(types, groups)[1])[:-1], axis=1)
    own = (
        multinomial(counts, types.type_probabilities[group[0]][:, [state]]) for group, counts in zip(groups, by_group)
    )
    return math.prod(own, start=np.ones((len(tallies), 1), types.dtype))[:, 0]


class LikelyTallies(NamedTuple):
    """The tallies that are kept, with their probabilities."""

    tallies: Array  # [tally, (group, type)]
    probabilities: Array
    left_out: float  # the probability of all the others


def likely_tallies(types: TypePrior, groups: Groups, state: int) -> LikelyTallies:
    """The tallies of independent types that matter in one state. In fractions, that is all of them."""
    tallies = list_tallies(*_shape(types, groups))
    probabilities = tally_probabilities(types, groups, tallies, state)
    if types.dtype is object:
        return LikelyTallies(tallies, probabilities, 0.0)
    probabilities /= probabilities.sum()
    order = np.argsort(probabilities)
    rare = np.count_nonzero(np.cumsum(probabilities[order]) <= (SUM_ROUNDING if len(tallies) > SHORT_LIST else 0))
    kept = np.sort(order[rare:])
    return LikelyTallies(tallies[kept], probabilities[kept], float(probabilities[order[:rare]].sum()))
