"""Algorithm 1 of the paper: no regret on any decision set that faces one of D losses."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.tolerances import TOLERANCE

from ..policies.probabilities import pick
from .checkpoints import no_regret as checkpoint
from .checkpoints.files import chosen_seed, resuming_from
from .decisions.base import Choice, Decision, DecisionSet, Mixture, Point
from .learners.stored import whole
from .minimisers.barrier import BarrierBandit
from .minimisers.base import RegretMinimiser
from .minimisers.exp2 import Exp2Bandit
from .minimisers.gradient_descent import GradientDescent
from .rounds import Rounds, seed_or_fresh

Builder = Callable[[DecisionSet, int | None], RegretMinimiser]  # from a decision set and a horizon
# By feedback and name, with the default first. Each is built from a decision set, a horizon and a step.
MINIMISERS: dict[str, dict[str, Callable[[DecisionSet, int | None, float | None], RegretMinimiser]]] = {
    "full": {"ogd": GradientDescent},
    "bandit": {"exp2": Exp2Bandit, "scrible": BarrierBandit},
}


class Play(NamedTuple, Generic[Decision]):
    """A round's decision, and the mixture that it was drawn from."""

    decision: Decision
    drawn_from: Mixture[Decision]


def play(
    decisions: DecisionSet[Decision, Choice], minimiser: RegretMinimiser, generator: np.random.Generator
) -> Play[Decision]:
    """Play one round: write the minimiser's point as a mixture of decisions, and draw one."""
    point = minimiser.recommend(generator)
    if not isinstance(point, Point):
        point = decisions.preimage(np.asarray(point))
    mixture = decisions.mixture(point)
    drawn = pick(mixture.probabilities, generator.random()) if len(mixture.decisions) > 1 else 0
    return Play(mixture.decisions[drawn], mixture)


def _probabilities(
    decisions: DecisionSet, minimiser: RegretMinimiser, played: Play[Decision]
) -> list[tuple[float, Decision]]:
    """The probabilities and decisions of this round's draw, including the part of it that exp2 makes itself."""
    parts = [(1.0, played.drawn_from)]
    if isinstance(minimiser, Exp2Bandit):
        (share, _), *others = minimiser.shortlist()
        parts = [(share, played.drawn_from), *((other, decisions.mixture(point)) for other, point in others)]
    return [
        pair for share, mixture in parts for pair in zip((share * mixture.probabilities).tolist(), mixture.decisions)
    ]


class NoRegret(Rounds[Decision]):
    """The paper's Algorithm 1, on any decision set that faces one of D losses. Call `propose`, then `observe`.

    Args:
        decisions: A FiniteDecisions or PolytopeDecisions, or the `decisions()` of a SecurityGame or an Auction.
        feedback: "full" if you see the adversary's choice, or "bandit" if you see only your loss.
        horizon: The number of rounds, which tunes the step. Without it, the learner runs for as long as it is fed.
        seed: For experiments: the same seed and observations give the same decisions. Without one, draws are fresh.
        minimiser: "ogd" under full feedback; "exp2" (the default) or the paper's "scrible" under bandit feedback. Or
            what builds your own RegretMinimiser, when called with the decisions and the horizon.
        step: A fixed step for one of ours, on losses that are scaled to [0, 1]. A large one may void the bound.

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
        seed: int | None = None,
        minimiser: Builder | str | None = None,
        step: float | None = None,
    ) -> None:
        super().__init__(horizon, seed)
        if feedback not in MINIMISERS:
            raise InputError(f"feedback must be 'full' or 'bandit', not {feedback!r}")
        self.decisions: DecisionSet = decisions
        self.feedback = feedback
        if step is not None and not (isinstance(step, numbers.Real) and 0 < float(step) < math.inf):
            raise InputError(f"the step must be a positive number, not {step!r}")
        self.step = None if step is None else float(step)
        self._name: str | None = None  # of the minimiser, if it is one of ours
        if callable(minimiser):
            if step is not None:
                raise InputError("your own minimiser sets its own step, so leave out `step`")
            self.minimiser = minimiser(decisions, horizon)
        else:
            ours = MINIMISERS[feedback]
            self._name = next(iter(ours)) if minimiser is None else minimiser
            if self._name not in ours:
                raise InputError(f"under {feedback} feedback the minimiser is {' or '.join(ours)}, not {minimiser!r}")
            self.minimiser = ours[self._name](decisions, horizon, self.step)
        self.mixture: list[tuple[float, Decision]] = []  # what this round's decision was drawn from
        self._round_seed = 0  # A checkpoint keeps it, so that an open round resumes to the same decision.

    def propose(self) -> Decision:
        """This round's decision. `mixture` then lists the probabilities and decisions that it was drawn from."""
        return self._propose(seed_or_fresh(self.seed))

    def _propose(self, seed: int) -> Decision:
        played: Play[Decision] = play(self.decisions, self.minimiser, self._generator(seed))
        self.mixture, self._round_seed = _probabilities(self.decisions, self.minimiser, played), seed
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
            if not -TOLERANCE <= loss <= 1 + TOLERANCE:
                raise InputError(f"a loss lies between {lowest:g} and {lowest + span:g}, so it cannot be {feedback!r}")
            self.minimiser.observe(loss)
        self._finish()

    def bound(self, rounds: int | None = None) -> float | None:
        """A bound on expected regret, in the losses' own units. None if `step` is too large for one to hold.

        Where exp2 has too many vertices to list, this allows in every round for the most that its sample can miss.

        Args:
            rounds: After how many rounds; by default, those so far.
        """
        bound = self.minimiser.bound(self.rounds if rounds is None else rounds)
        return None if bound is None else self.decisions.span * bound

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint that `NoRegret.resume` continues from, even between `propose` and `observe`.

        Args:
            path: The JSON file, which is replaced in one step.
        """
        try:
            state = self.minimiser.state()
        except NotImplementedError:
            raise InputError("to be saved, your minimiser needs the methods `state` and `restore`") from None
        arguments = {"feedback": self.feedback, "horizon": self.horizon, "seed": self.seed or 0, "step": self.step}
        content = {
            "arguments": arguments | {"minimiser": self._name},
            "decisions": checkpoint.outline(self.decisions),
            "rounds": self.rounds,
            "proposed": self._proposed,
            "state": state if self._name is None else checkpoint.named(state, self.decisions),
        }
        if self.seed == 0:
            content["seeded"] = True
        if self._proposed and self._round_seed != arguments["seed"]:
            content["round_seed"] = self._round_seed
        checkpoint.write(path, content)

    @classmethod
    def resume(
        cls, decisions: DecisionSet, path: str | os.PathLike[str], *, minimiser: Builder | None = None
    ) -> NoRegret[Decision]:
        """Continue from a checkpoint, on any machine. If its round was open, `proposal` has the decision.

        Args:
            decisions: The decision set that it was playing, which the file is checked against.
            path: A file from `save`.
            minimiser: What builds your own RegretMinimiser, if it had one.
        """
        saved = checkpoint.read(path)
        with resuming_from(path):
            checkpoint.check_outline(saved["decisions"], decisions)
            ours = saved["arguments"]["minimiser"]
            if (ours is None) == (minimiser is None):
                raise ValueError(f"it holds {ours}, so leave out `minimiser`" if ours else "it needs your `minimiser`")
            seed = chosen_seed(saved["arguments"], saved)
            player = cls(decisions, **saved["arguments"] | {"minimiser": ours or minimiser, "seed": seed})
            player.rounds = whole(saved["rounds"], "its rounds")
            player.minimiser.restore(checkpoint.ordered(saved["state"], decisions) if ours else saved["state"])
            if saved["proposed"]:
                player._propose(whole(saved.get("round_seed", seed or 0), "its round's seed"))
        return player
