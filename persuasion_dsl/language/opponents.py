"""The probability of each context that a receiver may face, once every type has its recommendation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from persuasion_solvers.problem import Array

from .arrays import added
from .interaction import Interaction
from .type_prior import TypePrior


class OpponentPlay:
    """Takes expectations over the other receivers' types, where their actions matter.

    `told[receiver][case, type]` is what each type plays in each of several cases. A type's means hold only the states
    in which it can occur.
    """

    def __init__(self, interaction: Interaction, types: TypePrior, told: Sequence[Array]) -> None:
        self.interaction, self.types, self.told = interaction, types, told
        self._cases, self._states = len(told[0]), types.type_probabilities[0].shape[1]
        self._uncertain = [receiver for receiver, own in enumerate(told) if own.shape[1] > 1]
        certain = (codes[own[:, 0]] for codes, own in zip(interaction.codes, told) if own.shape[1] == 1)
        self._certain_sum = sum(certain, np.zeros(self._cases, interaction.codes[0].dtype))
        self._latest: tuple[int, tuple[Array, Array]] | None = None

    def mean(self, receiver: int, type_: int, table: Array) -> Array:
        """[case, action, state]: a table [action, state, context], as one type expects it over the others' types.

        The last axis holds only that type's `states_of`.
        """
        states = self.types.states_of(receiver, type_)
        contexts, probabilities = self._contexts(receiver, type_, states)
        by_context = table[:, states].transpose(2, 0, 1)
        if probabilities is None:
            return by_context[contexts[:, 0]]
        return added(by_context[contexts[:, at]] * probabilities[:, at, None] for at in range(contexts.shape[1]))

    def played(self, receiver: int, table: Array) -> Array:
        """[case, type, state]: a table [type, action, state, context], at what each type is told; 0 if ruled out."""
        cases, told = np.arange(self._cases), self.told[receiver]
        found: Array = np.zeros((*told.shape, self._states), np.result_type(table, self.types.dtype))
        for type_, actions in enumerate(told.T):
            means = self.mean(receiver, type_, table[type_ % len(table)])
            found[:, type_, self.types.states_of(receiver, type_)] = means[cases, actions]
        return found

    def totals(self, receiver: int, table: Array, weights: Array) -> Array:
        """[type, action]: the means of a table [type, action, state, context] in the first case, weighted by state."""

        def seen_by(type_: int) -> Array:
            contexts, probabilities = self._contexts(receiver, type_, slice(None))
            seen = np.zeros(table.shape[2:])
            np.add.at(seen.T, contexts[0], weights if probabilities is None else probabilities[0] * weights)
            return seen

        if self.types.listed is None:
            return np.tensordot(table, seen_by(0))
        return np.array([np.tensordot(own, seen_by(type_)) for type_, own in enumerate(table)])

    def _contexts(self, receiver: int, type_: int, states: Array | slice) -> tuple[Array, Array | None]:
        """The places [case, context] of the possible contexts, and their probabilities by state unless certain."""
        known = self._certain_sum
        if self.told[receiver].shape[1] == 1:
            known = known - self.interaction.codes[receiver][self.told[receiver][:, 0]]
        others = [other for other in self._uncertain if other != receiver]
        sums, probabilities = np.zeros(1, int), None
        if others and self.types.listed is None:
            if self._latest is None or self._latest[0] != receiver:  # In a given state, all its types see the same.
                self._latest = receiver, self._independent(others)
            sums, everywhere = self._latest[1]
            probabilities = everywhere[:, :, states]
        elif others:
            sums, probabilities = self._listed(others, receiver, type_)
        return np.searchsorted(self.interaction.contexts[receiver], known[:, None] + sums), probabilities

    def _independent(self, others: list[int]) -> tuple[Array, Array]:
        """The sums of independent others' codes and their probabilities, found by adding one receiver at a time."""
        sums = np.zeros(1, self.interaction.codes[0].dtype)
        shape = self._cases, self._states
        probabilities: Array = np.ones((1, *shape), self.types.dtype)
        for other in others:
            reached = np.add.outer(self.interaction.codes[other], sums)  # [action, sum so far]
            sums = np.unique(reached)
            moves = np.searchsorted(sums, reached)
            grown: Array = np.zeros((len(sums), *shape), self.types.dtype)
            chances = self.types.type_probabilities[other]
            for action in np.unique(self.told[other]).tolist():
                plays_it = (self.told[other] == action).astype(int) @ chances
                for before, after in zip(probabilities, moves[action].tolist()):
                    grown[after] += before * plays_it
            probabilities = grown
        return sums, probabilities.transpose(1, 0, 2)

    def _listed(self, others: list[int], receiver: int, type_: int) -> tuple[Array, Array]:
        """The others' sums of codes and their probabilities, over the listed profiles that have this type.

        A type that never occurs learns nothing of the others.
        """
        profiles, priors = self.types.profiles
        weights = priors * (profiles[:, receiver] == type_) if self.types.type_priors[receiver][type_] else priors
        profiles, weights = profiles[weights > 0], weights[weights > 0] / weights.sum()
        sums = added(self.interaction.codes[other][self.told[other][:, profiles[:, other]]] for other in others)
        return sums, np.broadcast_to(weights[:, None], (self._cases, len(weights), self._states))
