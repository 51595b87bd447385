"""What a learner computes, apart from the bookkeeping that all of them share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.problem import Array

from ...language.game import Game
from ...language.receivers import Profile
from ...policies import Policy
from ..documents import Json


@dataclass(frozen=True)
class Settings:
    game: Game
    feedback: str
    horizon: int | None
    seed: int
    solver: Solver
    step: float | None
    method: str


@dataclass(frozen=True)
class Reaction:
    """All that partial feedback shows. There is no type here."""

    consistent: Array  # for each possible type profile, whether it would have answered as the receivers did
    utility: float  # the sender's, scaled


Seen = TypeVar("Seen")  # a Reaction under partial feedback, and otherwise a Profile


class Strategy(ABC, Generic[Seen]):
    """`observe` changes nothing if it raises, and `propose` gives the same answer until the next `observe`."""

    name: ClassVar[str]
    feedbacks: ClassVar[tuple[str, ...]]  # the kinds that it learns from
    takes: ClassVar[tuple[str, ...]] = ()  # of "step" and "method"; a user who sets another is refused
    guarantee: str  # what `bound` computes, in words

    @classmethod
    def fits(cls, game: Game, feedback: str) -> bool:
        """Whether it can learn this game from this feedback. Limits of size are for `__init__` to explain."""
        return feedback in cls.feedbacks

    @abstractmethod
    def __init__(self, settings: Settings) -> None: ...

    @abstractmethod
    def propose(self, generator: np.random.Generator) -> Policy:
        """Menus under type reporting, and otherwise a Scheme."""

    @abstractmethod
    def observe(self, feedback: Seen) -> None:
        """Learn from the round that was last proposed."""

    @abstractmethod
    def bound(self, rounds: int) -> float:
        """On expected regret, for a sender's utility in [0, 1]."""

    def comparator(self, counts: Mapping[Profile, int]) -> float | None:
        """If the bound holds only against some schemes, the best total among those."""
        return None

    @abstractmethod
    def state(self) -> Json:
        """JSON in the game's own terms, built from the parts in `stored`."""

    @abstractmethod
    def restore(self, state: Json, rounds: int) -> None:
        """Continue after so many rounds. Raises ValueError if the state does not fit the game."""
