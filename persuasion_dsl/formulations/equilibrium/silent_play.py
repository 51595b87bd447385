"""Some Bayes-Nash equilibrium when nobody learns the state, for games with too many strategies to find the best.

Each receiver in turn gives every type k the action a that maximises Σ_θ μ_θ E[u_k(a, others, θ)]. Play that a whole
round leaves alone is an equilibrium, so its value is a lower bound on that of the best one. Play may cycle instead.
With strategic complements it cannot, from the lowest or the highest actions (Topkis, 1979), so those are the starts.
If it cycles from both, two receivers with private signals may still mix.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import comonotone
from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SCALING_ROUNDING

from ...language.arrays import grid
from ...language.game import Game, scaled
from ...language.scaling import Scaled
from ...policies import Scheme
from ...policies.scheme import scheme_from_marginals, tidy_scheme
from ..sizes import MOST_VARIABLES
from .mixed_play import mixed_equilibrium

# This is side work, and a round's cost grows with the cube of the number of receivers.
MOST_RECEIVERS, MOST_ROUNDS = 12, 30


def silent_equilibrium(game: Game, public: bool, solver: Solver) -> Scheme | None:
    """The sender's favourite among the equilibria that are reached, checked against the game; None if there is none."""
    if len(game.receivers) > MOST_RECEIVERS:
        return None
    numbers, always = scaled(game), np.ones((1, len(game.states)))
    reached = {plays.tobytes(): plays for plays in _resting_points(numbers, solver)}
    schemes = [scheme_from_marginals(game, numbers.by_receiver(plays), [always], public) for plays in reached.values()]
    if not schemes and not public and (mixtures := mixed_equilibrium(numbers, solver)):
        schemes = list(_drawn_apart(game, mixtures))
    for scheme in sorted(schemes, key=lambda own: -own.scaled_value()):
        with suppress(SolveError):
            if not scheme.doubts():
                return scheme
    return None


def _drawn_apart(game: Game, mixtures: Sequence[Array]) -> Iterator[Scheme]:
    """The scheme that draws each receiver's signal on its own from its mixtures [type, action], unless it is huge."""
    own = [comonotone(list(mixture)) for mixture in mixtures]
    draws = grid([len(draw.probabilities) for draw in own])
    if len(draws) * len(game.states) <= MOST_VARIABLES:
        chances = np.prod([draw.probabilities[heard] for draw, heard in zip(own, draws.T)], axis=0)
        yield tidy_scheme(game, [draw.choices for draw in own], draws, np.outer(chances, np.ones(len(game.states))))


def _resting_points(numbers: Scaled, solver: Solver) -> Iterator[Array]:
    """Where best responses come to rest from each start, as [1, agent]."""
    highest = np.array([[numbers.action_counts[receiver] - 1 for receiver, _ in numbers.agents]])
    for plays in (0 * highest, highest):
        seen: set[bytes] = set()
        while (before := plays.tobytes()) not in seen and len(seen) < MOST_ROUNDS:
            solver.seconds_left()
            seen.add(before)
            _respond_in_turn(numbers, plays)
            if plays.tobytes() == before:
                yield plays


def _respond_in_turn(numbers: Scaled, plays: Array) -> None:
    """Change the plays by one round of best responses. A type that is indifferent stays as it is."""
    for receiver, (told,) in enumerate(numbers.by_receiver(plays)):
        gains = numbers.opponents(plays).totals(receiver, numbers.leads[receiver], numbers.reference)
        losses = gains.max(axis=1) - gains[np.arange(len(told)), told]
        moves = losses > SCALING_ROUNDING * np.abs(gains).max(axis=1)
        told[moves] = gains.argmax(axis=1)[moves]
