"""What an experiment is worth where receivers affect each other: the correlated equilibria after each message."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import SolveError
from persuasion_solvers.expressions import building
from persuasion_solvers.problem import Array

from ..formulations.equilibrium.program import EquilibriumProgram
from ..language.arrays import frozen, map_shared
from ..language.game import Game, scaled, variant, with_aims
from ..language.receivers import Player
from ..language.senders import SenderUtility
from ..language.senders.combinations import combined
from ..policies.expectations import outcome_values
from ..policies.noise import occurs
from ..problems.problem import Problem
from .job import Job, Result
from .responses import Aftermath
from .solving import find_optimum

EQUILIBRIA_NOTE = (
    "Receivers affect each other. The two values are those of the best and the worst correlated equilibrium after each "
    "message, and the actions shown are those played in the best."
)


def after_message(game: Game, probabilities: Array) -> Game:
    """The game once everybody has heard a message, which has these probabilities by state."""

    def updated(prior: tuple[Fraction, ...]) -> tuple[Fraction, ...]:
        weights = frozen(prior) * probabilities
        return tuple(weights / (weights.sum() or 1))

    posterior = updated(game.prior)

    def informed(player: Player) -> Player:
        belief = player.belief and tuple(map(updated, player.belief))
        prior = player.prior if player.likelihood is None else tuple(frozen(player.likelihood) @ frozen(posterior))
        return replace(player, prior=prior, belief=belief)

    # Copies go on sharing their numbers, which is how they are known to be alike.
    shared = map_shared(informed, game.receivers, lambda player: (*player.incentives_key(), *player.types_key()))
    players = (replace(own, prior=new.prior, belief=new.belief) for own, new in zip(game.receivers, shared))
    return variant(game, prior=posterior, receivers=tuple(players))


def equilibrium_play(game: Game, probabilities: Array, solver: Solver, exact: bool) -> Aftermath:
    """The correlated equilibria after one message, with every value weighted by the message's probability."""
    mass = frozen(game.prior) @ probabilities
    unbounded = {name: replace(own, at_least=None, at_most=None) for name, own in game.outcomes.items()}
    heard = with_aims(after_message(game, probabilities), game.sender, unbounded)

    def extreme(aim: SenderUtility, sign: int) -> tuple[Fraction, Result]:
        signed = aim if sign > 0 else combined([(Fraction(-1), aim)], scaled(game).action_counts)
        found = _best_equilibrium(with_aims(heard, signed, unbounded), solver, exact)
        return sign * mass * Fraction(found.value if found.exact_value is None else found.exact_value), found

    (high, best), (low, _) = extreme(game.sender, 1), extreme(game.sender, -1)
    played = [
        occurs(best.policy.action_probabilities(receiver)[:, _possible(heard, player)].max(axis=1))
        for receiver, player in enumerate(game.receivers)
    ]
    in_best = outcome_values(best.policy)
    outcomes = {
        name: [mass * Fraction(in_best[name]), extreme(own.utility, -1)[0], extreme(own.utility, 1)[0]]
        for name, own in unbounded.items()
    }
    surprised = any(not any(belief) for player in heard.receivers for belief in player.belief or ())
    return Aftermath([low, low, high, high], outcomes, played, played, surprised)


def _possible(game: Game, player: Player) -> Array:
    return np.array([game.prior, *(player.belief or ())], bool).sum(axis=0) > 0


def _best_equilibrium(game: Game, solver: Solver, exact: bool) -> Result:
    job = Job(Problem(game), solver)
    with building():
        program = EquilibriumProgram(replace(job.request, exact=exact, proving=exact), "symmetric", "none")
    found = find_optimum(replace(job, program=program), exact)
    if found.status != "optimal":
        raise SolveError("the equilibria after a message could not be found accurately; try --exact, or another solver")
    return found
