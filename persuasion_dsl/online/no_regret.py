"""Algorithm 1 of the paper: no regret on any decision set that faces one of D losses."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ..policies.chances import pick
from .decisions.base import DecisionSet, Point
from .minimisers.barrier import BarrierBandit
from .minimisers.base import RegretMinimiser
from .minimisers.gradient_descent import GradientDescent
from .rounds import Rounds

MINIMISERS = {"full": GradientDescent, "bandit": BarrierBandit}


def play(
    decisions: DecisionSet, minimiser: RegretMinimiser, generator: np.random.Generator
) -> tuple[Array, list[Any], int]:
    """One round: the recommended point as a mixture of decisions, and the one drawn from it."""
    point = minimiser.recommend(generator)
    chances, options = decisions.mixture(point if isinstance(point, Point) else decisions.preimage(np.asarray(point)))
    return chances, options, pick(chances, generator.random()) if len(options) > 1 else 0


class NoRegret(Rounds):
    """`feedback` is "full" or "bandit". `minimiser(decisions, horizon)` builds another regret minimiser."""

    def __init__(
        self,
        decisions: DecisionSet,
        feedback: str = "full",
        *,
        horizon: int | None = None,
        seed: int = 0,
        minimiser: Callable[[DecisionSet, int | None], RegretMinimiser] | None = None,
    ) -> None:
        super().__init__(horizon, seed)
        if feedback not in MINIMISERS:
            raise InputError(f"feedback must be 'full' or 'bandit', not {feedback!r}")
        self.decisions, self.feedback = decisions, feedback
        self.minimiser = (minimiser or MINIMISERS[feedback])(decisions, horizon)
        self.mixture: list[tuple[float, Any]] = []  # what this round's decision was drawn from

    def propose(self) -> Any:
        chances, options, drawn = play(self.decisions, self.minimiser, self._generator())
        self.mixture = list(zip(chances.tolist(), options))
        return self._offer(options[drawn])

    def observe(self, feedback: Any) -> None:
        """The name of the adversary's choice under full feedback; the loss suffered under bandit feedback."""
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
        """A bound on expected regret, in the losses' own units; by default, after the rounds so far."""
        return self.decisions.span * self.minimiser.bound(self.rounds if rounds is None else rounds)
