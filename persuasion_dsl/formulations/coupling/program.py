"""The coupling LP: the sender's best joint draw of actions with given marginals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from persuasion_solvers.expressions import coefficient, linear
from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...language.observations import action_names
from ...language.scaling import grid
from ...language.senders.utility import AnonymousUtility
from ..program import Family, Program, Terms, check_size, paired, total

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
COUNT_CHANCE = Family(
    "count_chance",
    ("profile", "state", "count"),
    "The chance that exactly j act is not negative.",
    "2·capped[k, θ, j] − capped[k, θ, j−1] − capped[k, θ, j+1] ≥ 0",
    r"2 C^k_\theta(j) - C^k_\theta(j-1) - C^k_\theta(j+1) \geq 0",
)
LARGEST = Family(
    "largest",
    ("profile", "state", "cap"),
    "The i receivers likeliest to act fit into i places; at i = n this is an equality.",
    "capped[k, θ, i] ≥ the sum of the i largest x[r, θ]",
    r"C^k_\theta(i) \geq \max_{|S| = i} \sum_{r \in S} x^r_\theta",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility from the joint draw.",
    "Σ_θ prior(θ) Σ_a joint[k, θ, a] · f_θ(a)",
    r"\sum_\theta \mu_\theta \sum_a \phi^k_\theta(a) \, f_\theta(a)",
)
BY_COUNTS = (
    "Only the number who act matters, so its distribution stands in for the 2^n sets. Sets with given marginals "
    "and sizes exist exactly when, for each i, the i largest marginals fit under the expected number capped at i."
)


def check_enumerable(game: Game, blocks: int, advice: str) -> None:
    sizes = scaled(game).action_counts
    check_size(blocks * math.prod(sizes), blocks * math.prod(sizes) * (2 + len(sizes) // 2), advice)


def add_joint(program: Program, key: tuple[str, str], actions: Array, marginals: Sequence[Any]) -> Array:
    """A distribution over `actions` whose marginals are numbers, or other variables of the model."""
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
    """A distribution of the number who act, and its value above that of nobody acting."""
    size = len(by_count) - 1
    capped, rows = program.variables(CAPPED, [(*key, cap) for cap in range(1, size + 1)]), program.rows(COUNT_CHANCE)
    rows[(*key, 0)] = linear([(1.0, capped[0])]) <= 1
    for count in range(1, size + 1):
        above = [(2.0, capped[count - 1]), (-1.0, capped[count])] if count < size else [(1.0, capped[count - 1])]
        rows[(*key, count)] = linear(above + ([(-1.0, capped[count - 2])] if count > 1 else [])) >= 0
    return capped, paired(-np.diff(np.append(np.diff(by_count), 0)), capped)


def count_chances(capped: Array) -> Array:
    return np.maximum(-np.diff(np.concatenate([[1.0], np.diff(capped, prepend=0.0), [0.0]])), 0)


class CouplingProgram(Program):
    """`marginals` is [receiver, state, action]. `method` is enumerate, or counts for an anonymous sender."""

    name = "coupling"

    def __init__(self, game: Game, method: str, marginals: Array, *, exact: bool, state: int | None = None) -> None:
        """With `state`, the program is that state's alone, as if it were certain."""
        states = range(len(game.states)) if state is None else [state]
        if method == "enumerate":
            check_enumerable(game, len(states), "use the program 'coupling-dual', which lists only the sets it needs")
        super().__init__(game, exact=exact)
        self.method, self.marginals, sender = method, marginals, self.numbers.sender
        self.actions = grid(self.numbers.action_counts) if method == "enumerate" else np.zeros((0, 0), int)
        self.chosen: list[Array] = []  # by state: the joint variables, or the capped counts
        terms, constant = [], 0
        for at in states:
            key, weight = ("given", game.states[at]), self.numbers.prior.tolist()[at] if state is None else 1
            if method == "enumerate":
                variables = add_joint(self, key, self.actions, marginals[:, at].tolist())
                value = paired(sender.in_state(self.actions, at), variables)
            else:
                assert isinstance(sender, AnonymousUtility)
                variables, value = add_counts(self, key, sender.by_count[:, at])
                constant += weight * sender.by_count[:, at].tolist()[0]
                for cap, least in enumerate(map(coefficient, np.cumsum(-np.sort(-marginals[:, at, 1])).tolist()), 1):
                    side = linear([(1.0, variables[cap - 1])])
                    self.rows(LARGEST)[(*key, cap)] = side >= least if cap < len(variables) else side == least
            self.chosen.append(variables)
            terms += [(weight * amount, variable) for amount, variable in value]
        self.reductions += [BY_COUNTS] if method == "counts" else []
        self.set_objective(SENDER_UTILITY, linear(terms, constant))
