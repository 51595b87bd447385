"""What the pipeline asks of an assumption. The defaults are those of the standard model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

from persuasion_solvers.problem import Array

from ...display.tables import Part
from ...language.arrays import Number
from ...language.game import Game
from ...policies import Policy
from ...policies.baselines import Information
from ...policies.expectations import value_of
from ...policies.json_form import Json, in_both_forms
from ..concepts import Concept
from ..features import Feature
from .flags import SWITCHES, AssumptionFlags


class Benchmark(NamedTuple):
    """The ordinary optimum of another game. Unless it is "optimal" it lies between the policy's value and the bound."""

    policy: Policy | None
    upper_bound: float
    status: str
    certificate: Json | None = None


@dataclass(frozen=True)
class Assumption:
    """In the standard model the sender commits to any number of signals, knows the types' prior, and charges nothing.

    A subclass gives up one of those, and holds the numbers that its flags were given.
    """

    names: ClassVar[tuple[str, ...]] = ()  # of its flags
    needs_menus: ClassVar[bool] = False  # whether it brings type reporting with it
    only_costs: ClassVar[bool] = True  # whether the ordinary optimum bounds its own
    is_a_mean: ClassVar[bool] = True  # whether the value is the mean of what the signals pay, as an envelope shows it
    shows_its_aim: ClassVar[bool] = True  # whether `shown_value` is `value`, so that a bound on one bounds the other

    @classmethod
    def read(cls, flags: AssumptionFlags) -> Self:
        """From a user's flags, of which at least one is its own. Raises InputError for a value out of range."""
        return cls()

    @property
    def flags(self) -> AssumptionFlags:
        """The flags from which `read` gives it back, with numbers as fractions."""
        return {}

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset()

    @property
    def words(self) -> str:
        """To follow "Sender's value with private signals and"."""
        return ""

    @property
    def figures(self) -> tuple[str, ...]:
        """The findings that are single numbers, which get a column in a sweep."""
        return ()

    def require_fit(self, game: Game, concept: Concept) -> None:
        """Raise InputError if it makes no sense for this game or this kind of signals."""

    def prepared(self, game: Game, optimum: Callable[[Game], Benchmark]) -> Self:
        """With the ordinary optima of any other games that its aim is measured against. Called before `value`."""
        return self

    def value(self, policy: Policy) -> Number:
        """What the sender maximises. It is also asked of the baselines, which are plain schemes."""
        return value_of(policy)

    def shown_value(self, policy: Policy) -> Number:
        """What a solution gives as its value, and as the baselines'."""
        return self.value(policy)

    def concluded(self, upper_bound: float | None) -> Self:
        """If it does not show its aim: with the bound on that, when the answer is not known to be optimal."""
        return self

    def ceiling(self, game: Game, of_actions: float) -> float:
        """A bound on `value`, given one on the sender's utility of the actions."""
        return of_actions + self.most_added(game)

    def most_added(self, game: Game) -> float:
        """The most that it can add to the sender's utility of the actions."""
        return 0.0

    def check(self, policy: Policy) -> None:
        """Raise SolveError if a program's answer breaks it. The policy checks the receivers' incentives itself."""

    def admitted(self, baseline: Policy) -> Policy | None:
        """Silence or full disclosure in the form of an answer, or None if it is not allowed."""
        return baseline

    def baseline_caveat(self, game: Game, information: Information) -> str:
        """Why a baseline whose ties are broken for the standard aim is only a lower bound, if it is."""
        return ""

    def findings(self, policy: Policy) -> dict[str, object]:
        """What a solution adds to its value, by attribute and JSON key: numbers, or nested mappings of them."""
        return {}

    def as_json(self, policy: Policy, exact: bool) -> Json:
        """The keys by which a result records its flags and its findings."""
        found: Json = {}
        for key, number in self.flags.items():
            if key not in SWITCHES:  # A switch shows in the finding of the same name.
                found |= {key: number} if isinstance(number, int) else in_both_forms(key, number, True)
        for key, finding in self.findings(policy).items():
            found |= in_both_forms(key, finding, exact)
        return found

    def more_columns(self, policy: Policy, columns: dict[str, Array]) -> dict[str, Array]:
        """What it adds to these columns of the tidy table."""
        return {}

    def parts(self, policy: Policy, everything: bool) -> list[Part]:
        """The tables that show its findings."""
        return []

    def notes(self, game: Game) -> list[str]:
        """What the reader of a solution must know about it and about the baselines."""
        return []


STANDARD = Assumption()
