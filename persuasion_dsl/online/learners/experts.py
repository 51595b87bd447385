"""A list of schemes to mix, and estimates of their payoffs from the actions seen."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ...language.game import Game, scaled
from ...policies.scheme import Scheme


class PayoffEstimate(NamedTuple):
    """What one round's actions say of the schemes' payoffs and of the types."""

    payoffs: Array  # of each scheme
    indicator: Array  # of the true profile, within the span of the answers


class DistinctRows(NamedTuple):
    """The distinct rows of an array, and where each original row went."""

    rows: Array
    places: Array  # for each of the given rows, which of `rows` it is


def _distinct_rows(rows: Array) -> DistinctRows:
    distinct, places = np.unique(rows, axis=0, return_inverse=True)
    return DistinctRows(distinct, places.ravel())


class Experts:
    """Some schemes over one list of signal profiles, with the type profiles that answer each of those alike."""

    def __init__(self, game: Game, schemes: list[Scheme]) -> None:
        numbers, self.game = scaled(game), game

        # Restate every scheme over the draws that any of them makes: [scheme, draw, state].
        plays, places = _distinct_rows(np.vstack([scheme.plays for scheme in schemes]))
        owners = np.repeat(np.arange(len(schemes)), [len(scheme.draws) for scheme in schemes])
        self.probabilities = np.zeros((len(schemes), len(plays), len(game.states)))
        np.add.at(self.probabilities, (owners, places), np.vstack([scheme.probabilities for scheme in schemes]))
        signals = [_distinct_rows(part) for part in np.split(plays, numbers.first_agent[1:-1], axis=1)]
        self.recommendations = tuple(part.rows for part in signals)
        self.draws = np.stack([part.places for part in signals], axis=1)

        # What each scheme earns against each type profile.
        actions = plays[:, numbers.agents_in(numbers.profiles[0])]
        draws, profiles, receivers = actions.shape
        values = numbers.sender.values(actions.reshape(-1, receivers)).reshape(draws, profiles, -1)
        self.payoffs = np.einsum("nsd,spd->np", self.probabilities * numbers.prior, values)

        # An answer is a draw with the actions that follow it. Its row marks the profiles that would give it.
        # A draw that is made only in states of prior 0, which a receiver may believe in, never shows anything.
        sent = self.probabilities @ numbers.prior
        occurs = sent.any(axis=0)
        groups = [_distinct_rows(part).places for part in actions[occurs]]
        answer_counts = [int(group.max()) + 1 for group in groups]
        self.most_answers = max(answer_counts)
        answers = np.array(
            [group == answer for group, count in zip(groups, answer_counts) for answer in range(count)], float
        )
        self._sent = np.repeat(sent[:, occurs], answer_counts, axis=1)  # [scheme, answer]: its draw's probability

        # Every scheme keeps some weight, so the answers always span the same space; work in a basis of it.
        _, singular, directions = np.linalg.svd(answers, full_matrices=False)
        self.basis = directions[singular > SLACK].T
        self._answers, self._payoffs = answers @ self.basis, self.payoffs @ self.basis

    def __len__(self) -> int:
        return len(self.payoffs)

    def scheme(self, shares: Array) -> Scheme:
        """The mixture that gives each scheme its share."""
        probabilities = shares @ self.probabilities.reshape(len(shares), -1)
        return Scheme(self.game, self.recommendations, self.draws, probabilities.reshape(len(self.draws), -1))

    def covariance(self, shares: Array) -> Array:
        """The second moment Σ of the answers, in `basis`, when the schemes are mixed by `shares`."""
        return (self._answers.T * (shares @ self._sent)) @ self._answers

    def estimate(self, shares: Array, consistent: Array) -> PayoffEstimate:
        """An unbiased estimate, from a round that mixed by `shares` and whose actions fit the `consistent` profiles."""
        solved = np.linalg.solve(self.covariance(shares), consistent @ self.basis)
        return PayoffEstimate(self._payoffs @ solved, self.basis @ solved)

    def spread(self) -> float:
        """A bound B such that, with exploration γ, no round's estimates differ by more than B/γ."""
        inverse = np.linalg.inv(self.covariance(np.full(len(self), 1 / len(self))))
        centred = self._payoffs - self._payoffs.mean(axis=0)

        def largest_squared_norm(rows: Array) -> float:
            return float(((rows @ inverse) * rows).sum(axis=1).max())

        return 2 * math.sqrt(largest_squared_norm(centred) * largest_squared_norm(self._answers))
