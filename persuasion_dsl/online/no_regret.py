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
from .barrier import BarrierBandit
from .decisions import DecisionSet, Point
from .minimisers import GradientDescent, RegretMinimiser

MINIMISERS = {"full": GradientDescent, "bandit": BarrierBandit}


def check_rounds_and_seed(horizon: int | None, seed: int) -> None:
    if horizon is not None and (not isinstance(horizon, int | np.integer) or horizon < 1):
        raise InputError(f"the number of rounds must be a whole number from 1 up, not {horizon!r}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}")


class Rounds:
    """Keeps `propose` and `observe` in turn, and gives each round randomness that depends only on seed and round."""

    def __init__(self, horizon: int | None, seed: int) -> None:
        check_rounds_and_seed(horizon, seed)
        self.horizon: int | None = None if horizon is None else int(horizon)
        self.seed: int = int(seed)
        self.rounds = 0
        self.proposal: Any = None
        self._proposed = False  # A user's decision may itself be None.

    def _generator(self) -> np.random.Generator:
        if self._proposed:
            raise InputError("this round was already proposed: call observe next, or read `proposal` again")
        return np.random.default_rng([self.seed, 0, self.rounds])

    def _offer(self, proposal: Any) -> Any:
        self.proposal, self._proposed = proposal, True
        return proposal

    def _pending(self) -> Any:
        if not self._proposed:
            raise InputError("there is nothing to observe: call propose first")
        return self.proposal

    def _finish(self) -> None:
        self.proposal, self._proposed, self.rounds = None, False, self.rounds + 1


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
