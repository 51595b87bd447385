"""Algorithm 1 of the paper: no regret on any decision set that faces one of D losses."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError

from ..policies.chances import pick
from .decisions.base import Choice, Decision, DecisionSet, Mixture, Point
from .minimisers.barrier import BarrierBandit
from .minimisers.base import RegretMinimiser
from .minimisers.gradient_descent import GradientDescent
from .rounds import Rounds

Builder = Callable[[DecisionSet, int | None], RegretMinimiser]  # from a decision set and a horizon
MINIMISERS: dict[str, Builder] = {"full": GradientDescent, "bandit": BarrierBandit}


class Play(NamedTuple, Generic[Decision]):
    decision: Decision
    drawn_from: Mixture[Decision]


def play(
    decisions: DecisionSet[Decision, Choice], minimiser: RegretMinimiser, generator: np.random.Generator
) -> Play[Decision]:
    """One round: take the recommended point, write it as a mixture of decisions, and draw one."""
    point = minimiser.recommend(generator)
    if not isinstance(point, Point):
        point = decisions.preimage(np.asarray(point))
    mixture = decisions.mixture(point)
    drawn = pick(mixture.chances, generator.random()) if len(mixture.decisions) > 1 else 0
    return Play(mixture.decisions[drawn], mixture)


class NoRegret(Rounds[Decision]):
    """The paper's Algorithm 1, on any decision set that faces one of D losses. Call `propose`, then `observe`.

    Args:
        decisions: A FiniteDecisions or PolytopeDecisions, or the `decisions()` of a SecurityGame or an Auction.
        feedback: "full" if you see the adversary's choice, or "bandit" if you see only your loss.
        horizon: The number of rounds, which tunes the step. Without it, the learner runs for as long as it is fed.
        seed: The same seed and observations give the same decisions.
        minimiser: Builds your own RegretMinimiser, when called with the decisions and the horizon.

    Example:
        >>> from persuasion_dsl import FiniteDecisions, NoRegret
        >>> traveller = NoRegret(FiniteDecisions(["walk", "bus"], {"sun": [0, 2], "rain": [5, 3]}), horizon=20)
        >>> for day in range(20):
        ...     trip = traveller.propose()
        ...     traveller.observe("rain")
        >>> trip
        'bus'
    """

    def __init__(
        self,
        decisions: DecisionSet[Decision, Choice],
        feedback: str = "full",
        *,
        horizon: int | None = None,
        seed: int = 0,
        minimiser: Builder | None = None,
    ) -> None:
        super().__init__(horizon, seed)
        if feedback not in MINIMISERS:
            raise InputError(f"feedback must be 'full' or 'bandit', not {feedback!r}")
        self.decisions: DecisionSet = decisions
        self.feedback = feedback
        self.minimiser = (minimiser or MINIMISERS[feedback])(decisions, horizon)
        self.mixture: list[tuple[float, Decision]] = []  # what this round's decision was drawn from

    def propose(self) -> Decision:
        """This round's decision. `mixture` then lists the probabilities and decisions that it was drawn from."""
        played: Play[Decision] = play(self.decisions, self.minimiser, self._generator())
        self.mixture = list(zip(played.drawn_from.chances.tolist(), played.drawn_from.decisions))
        return self._offer(played.decision)

    def observe(self, feedback: Hashable) -> None:
        """End the round.

        Args:
            feedback: The name of the adversary's choice or, under bandit feedback, the loss suffered.
        """
        self._pending()
        if self.feedback == "full":
            if feedback not in self.decisions.names:
                raise InputError(f"the adversary has no choice {feedback!r}; it has {self.decisions.names}")
            self.minimiser.observe(self.decisions.names.index(feedback))
        else:
            lowest, span = self.decisions.lowest, self.decisions.span
            loss = (float(feedback) - lowest) / span if isinstance(feedback, numbers.Real) else math.nan
            if not -1e-6 <= loss <= 1 + 1e-6:
                raise InputError(f"a loss lies between {lowest:g} and {lowest + span:g}, so it cannot be {feedback!r}")
            self.minimiser.observe(loss)
        self._finish()

    def bound(self, rounds: int | None = None) -> float:
        """A bound on expected regret, in the losses' own units.

        Args:
            rounds: After how many rounds; by default, those so far.
        """
        return self.decisions.span * self.minimiser.bound(self.rounds if rounds is None else rounds)
