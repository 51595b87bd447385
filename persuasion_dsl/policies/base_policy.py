"""What a scheme and menus have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod

from persuasion_solvers.problem import Array

from ..language.game import Game, scaled
from ..language.scaling import Scaled
from .checks import DOUBT, Disobedience, Doubt


class BasePolicy(ABC):
    """A scheme or menus. `probabilities` holds floats, or fractions after an exact solve."""

    game: Game
    probabilities: Array

    @property
    def chances(self) -> Array:
        """The name of `probabilities` in version 0.1.0."""
        return self.probabilities

    @property
    def numbers(self) -> Scaled:
        """The game's numbers, in the same arithmetic as the probabilities."""
        return scaled(self.game, self.probabilities.dtype == object)

    @abstractmethod
    def doubts(self, share: float = DOUBT) -> list[Disobedience]:
        """Raise SolveError at a clear fault, and list the losses that are too small to be sure of."""

    def check(self, share: float = DOUBT) -> None:
        """Raise SolveError unless every type is content to obey, and with menus to report truthfully."""
        if doubts := self.doubts(share):
            raise Doubt(f"by a margin below the solver's tolerance, {doubts[0].complaint}")
