"""Persuasion as a decision set, and what the learners that run Algorithm 1 on it share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError
from persuasion_solvers.expressions import linear
from persuasion_solvers.live import Matrices
from persuasion_solvers.problem import Array

from ...formulations.menus.program import MenuProgram
from ...formulations.menus.valuations.sums import BySum
from ...formulations.program import Program
from ...formulations.reading import Reading
from ...formulations.request import Request
from ...formulations.signals.program import PersuasionProgram
from ...formulations.sizes import check_size
from ...formulations.terms import Terms
from ...language.arrays import Number, count_text
from ...language.game import Game, scaled
from ...language.receivers import Profile
from ...policies import Policy
from .. import Json
from ..decisions.base import ConvexDecisions
from ..minimisers.base import RegretMinimiser
from ..no_regret import play
from .stored import read_vector, write_by_profile
from .strategy import Seen, Settings, Strategy

MOST_PROFILES = 1_024


def _loss(terms: Terms, constant: Number = 0.0) -> Any:
    """One minus the sender's scaled utility, as a Pyomo expression."""
    return linear([(-amount, variable) for amount, variable in terms], 1.0 - constant)


def listed_profiles(game: Game) -> list[Profile]:
    """The game's possible type profiles. Raises LimitError if they are too many to keep a loss for each."""
    numbers = scaled(game)
    if numbers.profile_count > MOST_PROFILES:
        raise LimitError(
            f"this learner keeps a loss for each of the {count_text(numbers.profile_count)} type profiles, and "
            f"stops at {MOST_PROFILES:,}; list those that occur under `profiles`, or use --feedback reporting"
        )
    return [tuple(row) for row in numbers.profiles[0].tolist()]


def persuasion_decisions(settings: Settings) -> ConvexDecisions[Policy, Profile]:
    """The persuasive polytope, or one receiver's menus, with a loss for each possible type profile."""
    solver, profiles = settings.solver, listed_profiles(settings.game)
    if settings.problem.concept.has_menus:
        menus = MenuProgram(Request(settings.problem, solver=solver), BySum)
        losses = {profile: _loss(*menus.valuation.against({profile: 1})) for profile in profiles}
        return _decisions(menus, losses, solver)
    program = PersuasionProgram(Request(settings.problem, solver=solver, complete=True), "prune")
    size = program.model.nvariables()
    check_size(size, size * len(profiles), "list fewer `profiles`, or use --feedback reporting")
    losses = {profile: _loss(program.payoff_terms(np.array(profile))) for profile in profiles}
    return _decisions(program, losses, solver)


def _decisions(program: Program, losses: Mapping[Profile, Any], solver: Solver) -> ConvexDecisions[Policy, Profile]:
    def decode(matrices: Matrices, point: Array) -> Policy:
        return program.read(Reading(matrices, point, None, solver))

    return ConvexDecisions(program.model, losses, decode, float(program.numbers.unit), solver)


class AlgorithmOne(Strategy[Seen]):
    """A learner that runs a regret minimiser on the losses of the persuasive policies.

    A subclass brings the minimiser, and clears `_policy` when it observes.
    """

    minimiser: RegretMinimiser

    def __init__(self, settings: Settings) -> None:
        self.game, self.seed = settings.game, settings.seed
        self.decisions = persuasion_decisions(settings)
        self._policy: Policy | None = None  # Many policies have the same losses, so this round's is kept and stored.

    def propose(self, generator: np.random.Generator) -> Policy:
        if self._policy is None:
            self._policy = play(self.decisions, self.minimiser, generator).decision
        return self._policy

    def bound(self, rounds: int) -> float | None:
        return self.minimiser.bound(rounds)

    def _named(self, key: str) -> Json:
        """A vector of the minimiser's state, with each number under its type profile."""
        return {key: write_by_profile(self.game, self.decisions.names, self.minimiser.state()[key])}

    def _vector(self, state: Json, key: str) -> Array:
        """The reverse of `_named`."""
        return read_vector(self.game, self.decisions.names, state[key], f"the numbers under {key!r}")
