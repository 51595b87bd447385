"""A list of schemes to mix, and estimates of their payoffs from the actions seen."""

from __future__ import annotations

import math

import numpy as np

from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...policies.scheme import Scheme


class Experts:
    """Some schemes over one list of signal profiles, and which type profiles answer each of those alike."""

    def __init__(self, game: Game, schemes: list[Scheme]) -> None:
        numbers, self.game = scaled(game), game
        plays, places = np.unique(np.vstack([scheme.plays for scheme in schemes]), axis=0, return_inverse=True)
        self.chances = np.zeros((len(schemes), len(plays), len(game.states)))
        owners = np.repeat(np.arange(len(schemes)), [len(scheme.draws) for scheme in schemes])
        np.add.at(self.chances, (owners, places.ravel()), np.vstack([scheme.chances for scheme in schemes]))
        heard = [
            np.unique(own, axis=0, return_inverse=True) for own in np.split(plays, numbers.first_type[1:-1], axis=1)
        ]
        self.recommendations = tuple(own for own, _ in heard)
        self.draws = np.stack([index.ravel() for _, index in heard], axis=1)
        actions = plays[:, numbers.listeners_in(numbers.profiles[0])]  # [draw, profile, receiver]
        values = numbers.sender.values(actions.reshape(-1, actions.shape[2])).reshape(*actions.shape[:2], -1)
        self.payoffs = np.einsum("nsd,spd->np", self.chances * numbers.prior, values)
        groups = [np.unique(own, axis=0, return_inverse=True)[1].ravel() for own in actions]
        self.most_answers = max(int(group.max()) + 1 for group in groups)
        answers = np.vstack([group == np.arange(group.max() + 1)[:, None] for group in groups]).astype(float)
        # Every scheme keeps some weight, so the answers always span the same space; work in a basis of it.
        _, singular, directions = np.linalg.svd(answers, full_matrices=False)
        self.basis = directions[singular > 1e-9].T
        self._answers, self._payoffs = answers @ self.basis, self.payoffs @ self.basis
        self._sent = np.repeat(self.chances @ numbers.prior, [group.max() + 1 for group in groups], axis=1)

    def __len__(self) -> int:
        return len(self.payoffs)

    def scheme(self, shares: Array) -> Scheme:
        chances = shares @ self.chances.reshape(len(shares), -1)
        return Scheme(self.game, self.recommendations, self.draws, chances.reshape(len(self.draws), -1))

    def covariance(self, shares: Array) -> Array:
        return (self._answers.T * (shares @ self._sent)) @ self._answers

    def estimate(self, shares: Array, consistent: Array) -> tuple[Array, Array]:
        """Unbiased estimates of each scheme's payoff, and of the true profile's indicator within the span."""
        solved = np.linalg.solve(self.covariance(shares), consistent @ self.basis)
        return self._payoffs @ solved, self.basis @ solved

    def spread(self) -> float:
        """With exploration γ, no round's estimates differ by more than this over γ."""
        inverse = np.linalg.inv(self.covariance(np.full(len(self), 1 / len(self))))
        centred = self._payoffs - self._payoffs.mean(axis=0)
        return 2 * math.sqrt(
            math.prod(((rows @ inverse) * rows).sum(axis=1).max() for rows in (centred, self._answers))
        )
