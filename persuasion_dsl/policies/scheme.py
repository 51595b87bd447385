"""The signalling scheme that users get, and the ways to build one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from persuasion_solvers.couplings import Draw, comonotone, compact
from persuasion_solvers.problem import Array

from ..language.game import Game
from .base_scheme import BaseScheme
from .base_scheme import Signal as Signal
from .presenting import Presented


class Scheme(BaseScheme, Presented):
    """A signalling scheme: in each state a profile of signals is drawn, and each receiver hears its own."""

    def tidied(self) -> Scheme:
        """The scheme in which impossible states, where a solver may send anything, send what the likeliest does."""
        prior = self.numbers.reference
        if all(prior):
            return self
        stand_ins = np.where(prior > 0, np.arange(len(prior)), prior.argmax())
        return tidy_scheme(self.game, self.recommendations, self.draws, self.probabilities[:, stand_ins], self.public)


def tidy_scheme(
    game: Game, recommendations: Sequence[Array], draws: Array, probabilities: Array, public: bool = False
) -> Scheme:
    """The scheme without the draws and signals that never occur, and with equal draws merged."""
    used = (probabilities > 0).any(axis=1)
    one_draw_per_signal = len(recommendations) == 1 and np.array_equal(draws[:, 0], np.arange(len(recommendations[0])))
    if one_draw_per_signal:  # Nothing can be merged, and a learner comes here every round.
        return Scheme(game, (recommendations[0][used],), draws[: np.count_nonzero(used)], probabilities[used], public)
    places: dict[bytes, int] = {}
    merged_at = np.array([places.setdefault(row.tobytes(), len(places)) for row in draws[used]])
    merged = np.zeros((len(places), probabilities.shape[1]), probabilities.dtype)
    np.add.at(merged, merged_at, probabilities[used])
    kept = draws[used][np.unique(merged_at, return_index=True)[1]]
    own, columns = [], []
    for listed, signals in zip(recommendations, kept.T):
        sent, index = np.unique(signals, return_inverse=True)
        own.append(compact(listed[sent]))
        columns.append(compact(index))
    return Scheme(game, tuple(own), np.stack(columns, axis=1), merged, public)


def scheme_from_draws(game: Game, recommendations: Sequence[Array], by_state: Sequence[Draw]) -> Scheme:
    """The scheme that has this joint draw of signals in each state."""
    states = np.repeat(np.arange(len(by_state)), [len(draw.probabilities) for draw in by_state])
    weights = np.concatenate([draw.probabilities for draw in by_state])
    probabilities = np.zeros((len(weights), len(by_state)), weights.dtype)
    probabilities[np.arange(len(weights)), states] = weights
    return tidy_scheme(game, recommendations, np.vstack([draw.choices for draw in by_state]), probabilities)


def scheme_from_marginals(
    game: Game, recommendations: Sequence[Array], marginals: Sequence[Array], public: bool
) -> Scheme:
    """A scheme with these marginals, one array [signal, state] for each channel."""
    if len(marginals) == 1:
        draws = np.repeat(np.arange(len(marginals[0]))[:, None], len(game.receivers), axis=1)
        return tidy_scheme(game, recommendations, draws, marginals[0], public)
    by_state = [comonotone([marginal[:, state] for marginal in marginals]) for state in range(len(game.states))]
    return scheme_from_draws(game, recommendations, by_state)
