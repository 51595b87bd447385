"""Solution concepts: who hears what, and how the receivers then choose."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from ..language.game import Game, interaction_of, scaled
from ..language.interaction import without_contexts
from ..language.observed import origin_of
from ..language.senders.closures import Closure
from ..language.type_prior import Agent
from ..policies import Menus, Policy, Scheme
from ..policies.baselines import Information, Revealed, full_disclosure, no_information
from .features import PRIVATE_SIGNALS, PUBLIC_SIGNALS, TYPE_REPORTING, Feature

SEEN_TYPES = "The sender sees the types, so each state here is a state of the model with a type profile."
SEEN_TYPES_IN_BASELINES = (
    " With no information each receiver knows only its own type; full disclosure reveals the state and "
    "everybody's type."
)
UNSEEN_TYPES = "Signals depend on the state alone, not on the types. With --observed they may depend on both."


def _has_types(game: Game) -> bool:
    return any(len(player.types) > 1 for player in game.receivers)


def _sees_types(game: Game) -> bool:
    return origin_of(game) is not None and _has_types(game)


def _affect_each_other(game: Game) -> bool:
    """False where only an aim of the sender's needs the joint draw, so that each receiver just best responds."""
    return without_contexts([player.table for player in game.receivers]) is None


class Concept(ABC):
    """The defaults are for receivers who each play a best response to their own posterior."""

    name: ClassVar[str]  # as results record it
    feature: ClassVar[Feature]
    program: ClassVar[str]  # the name by which `formulate` and `audit` know its program
    public: ClassVar[bool] = False  # whether everybody hears the same signal
    has_menus: ClassVar[bool] = False
    pooling: ClassVar[str] = "signals pool"
    no_answer: ClassVar[str | None] = None  # why a game with no margin and no bounds may still have no scheme

    @property
    def words(self) -> str:
        return self.feature.words

    @abstractmethod
    def for_game(self, game: Game) -> Concept:
        """The concept with the same signals that applies to this game's receivers."""

    def agents_by_channel(self, game: Game) -> list[list[Agent]]:
        """The groups that hear the same signal."""
        if self.public:
            return [scaled(game).agents]
        return [[Agent(place, type_) for type_ in range(len(own.types))] for place, own in enumerate(game.receivers)]

    def presented(self, policy: Policy) -> Policy:
        """A program's answer in the form that the concept promises. With one type each, signals are found as menus."""
        return policy.as_scheme() if isinstance(policy, Menus) else policy

    def offering(self, scheme: Scheme, closure: Callable[[], Closure]) -> Policy:
        """The policy that gives everybody the information of this scheme."""
        return scheme.tidied()

    def baseline(
        self, game: Game, information: Information, exact: bool, deadline: float | None, solve: Callable[[], Scheme]
    ) -> Revealed:
        """What is played under no or full information. `solve` finds that by a program, if the concept needs one."""
        if information == "none":
            return no_information(game, exact, self.public)
        return full_disclosure(game, exact, self.public, deadline)

    def notes_on_value(self, game: Game, *, baselines: bool = True) -> list[str]:
        """What the reader of a solution must know about the concept, and about the `baselines` if they are shown."""
        return [SEEN_TYPES + SEEN_TYPES_IN_BASELINES * baselines] if _sees_types(game) else []

    def notes_on_frontier(self, game: Game) -> list[str]:
        return self.notes_on_value(game)


class PrivateSignals(Concept):
    """Each receiver hears a signal of its own."""

    name, feature, program = "private", PRIVATE_SIGNALS, "persuasion"

    def for_game(self, game: Game) -> Concept:
        return PRIVATE if interaction_of(game) is None else PRIVATE_EQUILIBRIUM


class PublicSignals(Concept):
    """Everybody hears the same signal."""

    name, feature, program, public = "public", PUBLIC_SIGNALS, "public", True

    def for_game(self, game: Game) -> Concept:
        return PUBLIC if interaction_of(game) is None else PUBLIC_EQUILIBRIUM


class TypeReporting(Concept):
    """Each receiver reports a type, and hears the signal that a menu has for that report."""

    name, feature, program, has_menus, pooling = "reporting", TYPE_REPORTING, "menus", True, "truthful menus pool"

    def for_game(self, game: Game) -> Concept:
        return REPORTING

    def presented(self, policy: Policy) -> Policy:
        return policy

    def offering(self, scheme: Scheme, closure: Callable[[], Closure]) -> Policy:
        return Menus.offering(scheme, closure())


class Equilibrium(Concept):
    """Receivers affect each other, and play the Bayes correlated equilibrium that the sender likes best."""

    note_on_baselines: ClassVar[str]

    def baseline(
        self, game: Game, information: Information, exact: bool, deadline: float | None, solve: Callable[[], Scheme]
    ) -> Revealed:
        return Revealed(solve(), ties_proved=True)

    def notes_on_value(self, game: Game, *, baselines: bool = True) -> list[str]:
        if not _affect_each_other(game):
            return super().notes_on_value(game, baselines=baselines)
        best = "Receivers affect each other. The value is that of the equilibrium that the sender likes best."
        return [best, *self._other_notes(game, baselines)]

    def notes_on_frontier(self, game: Game) -> list[str]:
        if not _affect_each_other(game):
            return super().notes_on_value(game)
        information = "public information" if self.public else "information"
        about = "the state and the types" if _sees_types(game) else "the state"
        every = f"Receivers affect each other. The set holds every equilibrium under any {information} about {about}."
        if _sees_types(game) and not self.public:
            every += " These are Bergemann and Morris's bounds."
        return [every, *self._other_notes(game)]

    def _other_notes(self, game: Game, baselines: bool = True) -> list[str]:
        """Bergemann and Morris let a signal depend on the types, so their readers must be told whether ours may."""
        on_types = SEEN_TYPES + SEEN_TYPES_IN_BASELINES * baselines if _sees_types(game) else UNSEEN_TYPES
        pure = ["With public signals only pure equilibria count."] if self.public else []
        return [*pure, *[self.note_on_baselines] * baselines, *[on_types] * _has_types(game)]


class PrivateEquilibrium(Equilibrium, PrivateSignals):
    """Private signals to receivers who affect each other."""

    note_on_baselines = (
        "The baselines are the best correlated equilibria when nobody learns the state, and when everybody does."
    )


class PublicEquilibrium(Equilibrium, PublicSignals):
    """Public signals to receivers who affect each other, who then play a pure equilibrium."""

    no_answer = "no public signals leave the receivers a pure equilibrium; private signals always have an answer"
    note_on_baselines = (
        "The baselines are the best pure equilibria when nobody learns the state, and when everybody does."
    )


PRIVATE, PUBLIC, REPORTING = PrivateSignals(), PublicSignals(), TypeReporting()
PRIVATE_EQUILIBRIUM, PUBLIC_EQUILIBRIUM = PrivateEquilibrium(), PublicEquilibrium()
BY_NAME = {concept.name: concept for concept in (PRIVATE, PUBLIC, REPORTING)}
