"""Joint distributions with given marginals, on few outcomes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .problem import Array
from .tolerances import LEAST_DIVISOR, NEGLIGIBLE, NOISE


class Draw(NamedTuple):
    """A joint distribution: the probability of each outcome, and each coordinate's choice in it."""

    probabilities: Array
    choices: Array  # [outcome, coordinate]


def compact(indices: Array) -> Array:
    """The indices in a narrow integer type. A joint draw has about n² of them, for perhaps thousands of receivers."""
    return indices.astype(np.int8 if indices.max(initial=0) < 127 else np.int32)


def comonotone(marginals: Sequence[Array]) -> Draw:
    """The joint draw in which one uniform number decides every coordinate.

    With two choices each, these are the nested sets of the Lovász extension.
    """
    steps = [np.cumsum(marginal)[:-1] for marginal in marginals]
    cuts = np.unique(np.clip(np.concatenate([np.array([0, 1], steps[0].dtype), *steps]), 0, 1))
    lengths = np.diff(cuts)
    kept = lengths > (0 if cuts.dtype == object else NEGLIGIBLE)
    choices = [compact(np.searchsorted(step, cuts[1:][kept])) for step in steps]
    return Draw(lengths[kept], np.stack(choices, axis=1))


def with_marginals(draw: Draw, marginals: Sequence[Array]) -> Draw:
    """The draw with as few choices overwritten as will give it these marginals, in floats or fractions."""
    weights, choices = draw.probabilities.tolist(), draw.choices.tolist()
    noise = 0 if draw.probabilities.dtype == object else NOISE
    for coordinate, marginal in enumerate(marginals):
        lacking = marginal.tolist()
        for weight, outcome in zip(weights, choices):
            lacking[outcome[coordinate]] -= weight
        for place, outcome in enumerate(choices):  # The rest of an outcome that is split comes round again.
            old, new = outcome[coordinate], lacking.index(max(lacking))
            if (moved := min(weights[place], -lacking[old], lacking[new])) > noise:
                if weights[place] - moved > noise:
                    weights.append(weights[place] - moved)
                    choices.append(outcome.copy())
                    weights[place] = moved
                outcome[coordinate] = new
                lacking[old], lacking[new] = lacking[old] + moved, lacking[new] - moved
    return Draw(np.array(weights, draw.probabilities.dtype), compact(np.array(choices)))


def sets_with_sizes(probabilities: Array, sizes: Array) -> Draw:
    """Sets R with P(r in R) = probabilities[r] and P(|R| = j) = sizes[j], whenever such a distribution exists.

    Ryser's rule: each member joins the outcomes with the most places left. That splits at most one outcome, so
    there are at most n more sets than sizes.
    """
    used = np.flatnonzero(sizes > NEGLIGIBLE)
    count, room = len(used), len(used) + len(probabilities)
    weights, places = np.zeros(room), np.zeros(room, int)
    weights[:count], places[:count] = sizes[used] / sizes[used].sum(), used
    sets = np.zeros((room, len(probabilities)), np.int8)
    for member in np.argsort(-probabilities, kind="stable"):
        order = np.argsort(-places[:count], kind="stable")
        filled = np.append(0.0, np.cumsum(weights[order]))
        whole = np.searchsorted(filled, probabilities[member] + NEGLIGIBLE, side="right") - 1
        joined, rest = order[:whole], probabilities[member] - filled[whole]
        if whole < count and rest > NEGLIGIBLE:
            split = order[whole]
            sets[count], places[count], weights[count] = sets[split], places[split], rest
            weights[split] -= rest
            joined, count = np.append(joined, count), count + 1
        sets[joined, member] = 1
        places[joined] -= 1
    return Draw(weights[:count], sets[:count])


def caratheodory(points: Array, weights: Array) -> tuple[Array, Array]:
    """Rewrite a mixture of points in R^D on at most D + 1 of them. Returns their indices and weights."""
    chosen, weights = np.flatnonzero(weights > 0), np.array(weights, float)
    most = points.shape[1] + 1
    while len(chosen) > most:
        batch = chosen[: most + 1]
        dependence = np.linalg.svd(np.vstack([points[batch].T, np.ones(len(batch))]))[2][-1]
        room = np.where(dependence > 0, weights[batch] / np.maximum(dependence, LEAST_DIVISOR), np.inf)
        weights[batch] = np.maximum(weights[batch] - room.min() * dependence, 0)
        chosen = np.delete(chosen, room.argmin())
    return chosen, weights[chosen] / weights[chosen].sum()
