"""Joint draws of actions: stating one profile by profile or by how many act, and building one in fractions.

The rows are those of the two forms of the coupling LP in `program`. The menus' valuations use them too.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from persuasion_solvers.couplings import Draw
from persuasion_solvers.errors import SolveError
from persuasion_solvers.expressions import coefficient, linear
from persuasion_solvers.problem import Array

from ...language.observations import action_names
from ..families import Family
from ..program import Program
from ..terms import Terms, paired, total

JOINT = Family(
    "joint",
    ("profile", "state", "actions"),
    "The chance of an action profile in a state, once a type profile has been reported.",
    "joint[k, θ, a₁…aₙ] ≥ 0",
    r"\phi^k_\theta(a_1, \dots, a_n) \geq 0",
)
JOINT_TOTAL = Family(
    "joint_total",
    ("profile", "state"),
    "Exactly one action profile is recommended.",
    "Σ_a joint[k, θ, a] = 1",
    r"\sum_a \phi^k_\theta(a) = 1",
)
MARGINAL = Family(
    "marginal",
    ("profile", "state", "receiver", "action"),
    "Each receiver is told each action with the chance x that was promised to it. The first action's row is implied.",
    "Σ {joint[k, θ, a₁…aₙ] : a_r = a} = x[r, θ, a]",
    r"\sum_{a_1, \dots, a_n : a_r = a} \phi^k_\theta(a_1, \dots, a_n) = x^r_\theta(a)",
)
CAPPED = Family(
    "capped",
    ("profile", "state", "cap"),
    "The expected number who act, counting at most i of them. These fix the distribution of the number who act.",
    "capped[k, θ, i] ≥ 0",
    r"C^k_\theta(i) = \mathrm{E} \min(i, |R|)",
)
COUNT_PROBABILITY = Family(
    "count_chance",
    ("profile", "state", "count"),
    "The chance that exactly j act is not negative.",
    "2·capped[k, θ, j] − capped[k, θ, j−1] − capped[k, θ, j+1] ≥ 0",
    r"2 C^k_\theta(j) - C^k_\theta(j-1) - C^k_\theta(j+1) \geq 0",
)
BY_COUNTS = (
    "Only the number who act matters, so its distribution stands in for the 2^n sets. Sets with given marginals "
    "and sizes exist exactly when, for each i, the i largest marginals fit under the expected number capped at i."
)


def add_joint(program: Program, key: tuple[str, str], actions: Array, marginals: Sequence[Any]) -> Array:
    """Add a distribution over `actions` whose marginals are numbers, or other variables. Returns its variables."""
    players = program.game.receivers
    names = [action_names(program.game, row) for row in actions.tolist()]
    joint = program.variables(JOINT, [(*key, *row) for row in names])
    program.rows(JOINT_TOTAL)[key] = linear(total(joint)) == 1
    for receiver, player in enumerate(players):
        for action, name in list(enumerate(player.actions))[1:]:
            terms, promised = total(joint[actions[:, receiver] == action]), marginals[receiver][action]
            if hasattr(promised, "is_variable_type"):
                terms, promised = [*terms, (-1.0, promised)], 0
            program.rows(MARGINAL)[(*key, player.name, name)] = linear(terms) == coefficient(promised)
    return joint


def add_counts(program: Program, key: tuple[str, str], by_count: Array) -> tuple[Array, Terms]:
    """Add a distribution of the number who act. Returns the capped counts, and its value over nobody acting."""
    size = len(by_count) - 1
    capped = program.variables(CAPPED, [(*key, cap) for cap in range(1, size + 1)])
    rows = program.rows(COUNT_PROBABILITY)
    rows[(*key, 0)] = linear([(1.0, capped[0])]) <= 1
    for count in range(1, size + 1):
        terms = [(2.0, capped[count - 1]), (-1.0, capped[count])] if count < size else [(1.0, capped[count - 1])]
        if count > 1:
            terms.append((-1.0, capped[count - 2]))
        rows[(*key, count)] = linear(terms) >= 0
    # Summing by parts, a cap's weight is how much more the last actor under it adds than the next one does.
    added_by_next = np.append(np.diff(by_count), 0)
    return capped, paired(-np.diff(added_by_next), capped)


def count_probabilities(capped: Array) -> Array:
    """The probability that exactly 0, ..., n act, from the expected counts capped at 1, ..., n."""
    at_least = np.concatenate([[1], np.diff(capped, prepend=0), [0]])
    return np.maximum(-np.diff(at_least), 0)


def steadiest_sizes(mean: Fraction) -> dict[int, Fraction]:
    """The distribution on the two counts around a mean. Any marginals that add up to the mean allow it."""
    below = math.floor(mean)
    return {below: below + 1 - mean, below + 1: mean - below}


def exact_sets_with_sizes(acting: Sequence[Fraction], sizes: Mapping[int, Fraction]) -> Draw:
    """A draw of sets R, in fractions, with P(r in R) = acting[r] and P(|R| = j) = sizes[j].

    Ryser's rule: each member joins the outcomes with the most places left, and splits at most one of them.
    Probabilities are counted in whole multiples of their common denominator, which is far quicker than adding
    fractions.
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
