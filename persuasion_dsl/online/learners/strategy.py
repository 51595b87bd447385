"""What a learner computes, apart from the bookkeeping that all of them share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Generic, TypeVar, cast

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...language.receivers import Profile
from ...policies import Policy
from ...problems.concepts import PRIVATE, REPORTING
from ...problems.features import (
    BELIEFS,
    CORRELATED_TYPES,
    INFORMATIVE_TYPES,
    INTERACTION,
    IRRATIONAL_DATA,
    OUTCOME_BOUNDS,
    POSTERIOR_PAYOFF,
    TYPED_SENDER,
    Feature,
)
from ...problems.problem import Problem
from ...problems.support import Support
from .. import Json

CONCEPTS = {"full": PRIVATE, "partial": PRIVATE, "reporting": REPORTING}  # by feedback


def problem_of(game: Game, feedback: str) -> Problem:
    """The problem whose policies a learner chooses from, under this feedback."""
    return Problem(game, CONCEPTS[feedback])


def learning(*features: Feature) -> Support:
    """The support of a learner that honours these features, besides those that ask nothing of it."""
    return Support(
        {BELIEFS, CORRELATED_TYPES, IRRATIONAL_DATA, *features},
        {
            INTERACTION: "what is obeyed depends on how often the others' types come, which a learner does not know",
            INFORMATIVE_TYPES: "regret is measured against types that are fixed before the state is drawn",
            OUTCOME_BOUNDS: "the bound is on a mean over the types, and a learner does not know how often each comes",
            POSTERIOR_PAYOFF: "its guarantee is for a sender who is paid by the receivers' actions",
            TYPED_SENDER: "it learns from what the actions pay the sender, and this feedback hides the types",
        },
        instead="use `solve`",
    )


@dataclass(frozen=True)
class Settings:
    """The game, the feedback and the user's options, from which a Strategy is built."""

    game: Game
    feedback: str
    horizon: int | None
    seed: int | None  # None draws afresh
    solver: Solver
    step: float | None
    method: str
    memory: float | None = None  # An observation's weight fades over about so many rounds; None never forgets.
    progress: Callable[[str], object] | None = None  # is given a line of text now and then, during slow set-up

    @cached_property
    def problem(self) -> Problem:
        return problem_of(self.game, self.feedback)


@dataclass(frozen=True)
class Prehistory:
    """What was known of the types before round 1."""

    believed: Game  # with the estimated shares as its types' priors
    rounds: int  # how many rounds of seeing the types that estimate is worth
    consistent: Sequence[Mapping[tuple[int, ...], int]]  # by receiver, how often its type was narrowed to each set


@dataclass(frozen=True)
class Reaction:
    """What one round of partial feedback shows: which types fit the actions, but not which one came."""

    game: Game
    plays: Array  # the action that was recommended to each agent
    actions: Array  # what each receiver did
    types: tuple[Array, ...]  # for each receiver and each of its types, whether it would have answered so
    utility: float | None  # the sender's, scaled; None in a game where it depends on the types

    @cached_property
    def consistent(self) -> Array:
        """For each possible type profile, whether it would have answered so. This lists the profiles."""
        numbers = scaled(self.game)
        fits: Array = np.concatenate(self.types)[numbers.agents_in(numbers.profiles[0])]
        return np.asarray(fits.all(axis=1))


def mean_loss(reactions: Sequence[Reaction]) -> float:
    """The sender's mean scaled loss in these rounds. Its utility must not depend on the types."""
    return 1 - sum(cast(float, reaction.utility) for reaction in reactions) / len(reactions)


# What a strategy must know of a proposal to learn from it later, as named lists of numbers.
Ticket = Mapping[str, Sequence[float]]
Seen = TypeVar("Seen")  # a Reaction under partial feedback, and otherwise a Profile


class Strategy(ABC, Generic[Seen]):
    """A learning algorithm, as the live `Learner` drives it.

    `observe` changes nothing if it raises, and `propose` gives the same answer until the next `observe` or `release`.

    A round is one observation, so a batch counts as many rounds, in `bound` and in `restore`.
    """

    name: ClassVar[str]
    feedbacks: ClassVar[tuple[str, ...]]  # the kinds that it learns from
    supports: ClassVar[Support]
    bounded_from_any_start: ClassVar[bool] = False  # whether its bound still holds after `start_from`
    takes: ClassVar[tuple[str, ...]] = ()  # of "step", "method", "memory" and "history"; another is refused
    baseline: ClassVar[bool] = False  # It learns nothing, and is there to be compared with.
    guarantee: str  # what `bound` computes, in words; or why there is no bound

    @classmethod
    def fits(cls, game: Game, feedback: str) -> bool:
        """Whether it can learn this game from this feedback. Limits of size are for `__init__` to explain."""
        return feedback in cls.feedbacks

    @abstractmethod
    def __init__(self, settings: Settings) -> None: ...

    @abstractmethod
    def propose(self, generator: np.random.Generator) -> Policy:
        """This round's policy: Menus under type reporting, and otherwise a Scheme."""

    @abstractmethod
    def observe(self, feedback: Seen) -> None:
        """Learn from the round that was last proposed."""

    def observe_batch(self, feedbacks: Sequence[Seen]) -> None:
        """Learn from many observations of the last proposal. Override this where one at a time is wrong or slow.

        `bound` need not allow for batches: the live learner withdraws it after one.
        """
        for feedback in feedbacks:
            self.observe(feedback)

    def ticket(self) -> Callable[[], Ticket]:
        """A function that gives the last proposal's ticket, even after more is learned. It must pickle."""
        return dict

    def release(self) -> None:
        """Let go of the last proposal, so that the next is drawn afresh. Its feedback will come with its ticket."""

    def observe_late(self, feedbacks: Sequence[Seen], ticket: Ticket) -> None:
        """Learn from an earlier proposal. Override this, and `ticket`, if feedback means nothing without the proposal.

        Raises ValueError if the ticket does not fit.
        """
        self.observe_batch(feedbacks)

    def start_from(self, known: Prehistory) -> None:
        """If it takes "history": before round 1, act as if it had seen what is known."""
        raise NotImplementedError

    @abstractmethod
    def bound(self, rounds: int) -> float | None:
        """A bound on expected regret, for a sender's utility in [0, 1]. Or None, and `guarantee` says why."""

    def make_room(self, profiles: int) -> None:
        """Raise LimitError now if a simulation's count of different type profiles cannot all be held."""

    @property
    def sampled(self) -> bool:
        """Whether `bound` holds only against a sample of the schemes."""
        return False

    def comparator(self, counts: Mapping[Profile, int]) -> float | None:
        """If the schemes are `sampled`, the best total among those against these counts of the profiles."""
        return None

    @abstractmethod
    def state(self) -> Json:
        """What has been learned, as JSON in the game's own terms, built from the parts in `stored`."""

    @abstractmethod
    def restore(self, state: Json, rounds: int) -> None:
        """Continue after so many rounds. Raises ValueError if the state does not fit the game."""
