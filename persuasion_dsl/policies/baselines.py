"""Saying nothing and revealing the state, to receivers who do not affect each other."""

from __future__ import annotations

import math
import time
from typing import Literal, NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from ..language.arrays import map_shared
from ..language.game import Game, posterior_formulas, scaled
from ..language.scaling import Scaled
from .responses import TieBreak, best_plays, best_responses, rounding_error
from .scheme import Scheme, scheme_from_marginals

# Past this many states, full disclosure has one signal for all those in which everybody acts the same, unless a
# formula of the posterior can tell.
MOST_STATES_NAMED = 2_000
# When time has run out, one of these two is the answer, so their ties still get this long.
SECONDS_FOR_TIES = 0.5

# What the receivers learn of the state: whatever the sender likes or, for the two baselines, nothing or everything.
Information = Literal["any", "none", "full"]


class Revealed(NamedTuple):
    """A scheme, with the receivers' ties broken for the sender."""

    scheme: Scheme
    ties_proved: bool  # False if some tie-break that was not tried may be better for the sender


def no_information(game: Game, exact: bool = False, public: bool = False) -> Revealed:
    """The scheme that says nothing, under which each type acts on its prior."""
    numbers = scaled(game, exact)
    plays, proved = best_plays(numbers, numbers.reference)
    return Revealed(_scheme(game, numbers, plays[None], np.zeros(len(game.states), int), public), proved)


def full_disclosure(game: Game, exact: bool = False, public: bool = False, deadline: float | None = None) -> Revealed:
    """The scheme that reveals the state. After the deadline, the remaining ties fall as they come."""
    numbers = scaled(game, exact)
    (plays, proved), signals = _plays_when_certain(numbers, deadline), np.arange(len(game.states))
    if len(game.states) > MOST_STATES_NAMED:
        if posterior_formulas(game):
            draws = np.repeat(signals[:, None], len(game.receivers), axis=1)
            identity = _identity(len(signals), numbers)
            return Revealed(Scheme(game, tuple(numbers.by_receiver(plays)), draws, identity, public), proved)
        plays, signals = np.unique(plays, axis=0, return_inverse=True)
    return Revealed(_scheme(game, numbers, plays, signals.ravel(), public), proved)


def _identity(size: int, numbers: Scaled) -> Array:
    """The identity matrix, as windows on one vector, so that it takes no memory to speak of."""
    vector = (np.arange(2 * size - 1) == size - 1).astype(np.int8).astype(numbers.dtype)
    return np.lib.stride_tricks.sliding_window_view(vector, size)[::-1]


def _scheme(game: Game, numbers: Scaled, plays: Array, signal_by_state: Array, public: bool) -> Scheme:
    probabilities = (np.arange(len(plays))[:, None] == signal_by_state).astype(np.int8).astype(numbers.dtype)
    return scheme_from_marginals(game, numbers.by_receiver(plays), [probabilities], public)


def _plays_when_certain(numbers: Scaled, deadline: float | None) -> TieBreak:
    """Each agent's action in each state, as [state, agent]. `best_plays` is asked only where there are ties."""
    states = len(numbers.prior)
    deadline = math.inf if deadline is None else max(deadline, time.monotonic() + SECONDS_FOR_TIES)

    def best_and_tied(gains: Array) -> tuple[Array, Array]:
        optimal = best_responses(gains, rounding_error(np.abs(gains)), axis=1)
        return optimal.argmax(axis=1).T, (optimal.sum(axis=1) > 1).any(axis=0)

    best, tied = zip(*map_shared(best_and_tied, numbers.gains))
    plays, proved = np.hstack(best), True
    for state in np.flatnonzero(np.any(tied, axis=0) & (numbers.reference > 0)):
        if time.monotonic() > deadline:
            return TieBreak(plays, False)
        plays[state], all_tried = best_plays(numbers, (np.arange(states) == state).astype(int).astype(numbers.dtype))
        proved &= all_tried
    return TieBreak(plays, proved)
