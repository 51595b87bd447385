"""Senders who learn nothing, to compare the learners with."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from persuasion_solvers.errors import InputError

from ...formulations.coupling.closures import closure
from ...language.game import Game, margin_of, scaled
from ...language.senders.closures import Closure
from ...offline.solving import solve_problem
from ...policies import Menus, Policy
from ...policies.baselines import no_information
from ...policies.scheme import Scheme
from ...problems.features import MARGIN, PRIVATE_SIGNALS, REPORT_MARGIN, TYPE_REPORTING, TYPED_SENDER
from .. import Json
from .stored import read_policy, write_policy
from .strategy import Settings, Strategy, learning


def playable(solved: Policy, game: Game, closure: Callable[[], Closure]) -> Policy:
    """A policy that `solve` found for some prior of the types, as one of this game."""
    if isinstance(solved, Scheme):
        return solved.for_game(game)
    # With the closure's joint draws, which a checkpoint gives back and which are best for any reports.
    return Menus(game, solved.probabilities.astype(float), closure())


class Fixed(Strategy[object]):
    """Plays one policy, whatever it sees."""

    feedbacks = ("full", "partial", "reporting")
    supports = learning(PRIVATE_SIGNALS, TYPE_REPORTING, MARGIN, TYPED_SENDER)
    baseline = True
    guarantee = "none: it learns nothing"

    def __init__(self, settings: Settings) -> None:
        self.game, self.solver, self.problem = settings.game, settings.solver, settings.problem
        self.policy = self._choose()

    @abstractmethod
    def _choose(self) -> Policy: ...

    def propose(self, generator: np.random.Generator) -> Policy:
        return self.policy

    def observe(self, feedback: object) -> None:
        """There is nothing to update."""

    def bound(self, rounds: int) -> None:
        return None

    def state(self) -> Json:
        """Store the policy itself, since another machine may choose another that is as good under the prior."""
        return write_policy(self.policy)

    def restore(self, state: Json, rounds: int) -> None:
        self.policy = read_policy(self.problem, state, lambda: closure(self.game, self.solver))


class Silence(Fixed):
    """Say nothing, so that every type acts on its prior."""

    name = "silence"

    def _choose(self) -> Policy:
        scheme = no_information(self.game).scheme
        if margin_of(self.game):
            _check_margin(self.game, scheme)
        return self.problem.concept.offering(scheme, lambda: closure(self.game, self.solver))


def _check_margin(game: Game, silence: Scheme) -> None:
    """Raise InputError if some type's best action on its prior leads another by less than the margin."""
    numbers = scaled(game, True)
    always = np.ones((1, len(game.states)), object)
    for receiver, type_index in numbers.agents:
        player, told = game.receivers[receiver], silence.recommendations[receiver][:, type_index]
        (shortfalls,) = numbers.shortfalls(receiver, type_index, told, always)
        if shortfalls.max() > 0:
            lead = margin_of(game) - shortfalls.max() * numbers.units[receiver][type_index]
            raise InputError(
                f"silence cannot meet the margin {float(margin_of(game)):g}: on its prior, {player.name} of type "
                f"{player.types[type_index]!r} gains only {float(lead):.6g} by {player.actions[told[0]]!r} over "
                f"{player.actions[shortfalls.argmax()]!r}; lower the margin, or choose another learner"
            )


class PriorBest(Fixed):
    """Play what `solve` finds best for the model's own prior of the types."""

    name = "prior-best"
    supports = learning(PRIVATE_SIGNALS, TYPE_REPORTING, MARGIN, REPORT_MARGIN, TYPED_SENDER)

    def _choose(self) -> Policy:
        return playable(
            solve_problem(self.problem, self.solver).policy, self.game, lambda: closure(self.game, self.solver)
        )
