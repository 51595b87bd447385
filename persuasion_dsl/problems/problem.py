"""The one statement of what is to be solved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Unpack

from persuasion_solvers.errors import InputError

from ..language.game import (
    Game,
    Margin,
    bounded_outcomes,
    interaction_of,
    margin_of,
    posterior_formulas,
    report_margin_of,
    with_aims,
    with_margin,
)
from ..language.observed import observed_game, origin_of
from ..language.outcomes import Outcome
from ..language.senders import SenderUtility
from ..language.senders.additive import Sum
from . import features as used
from .assumptions import STANDARD, Assumption, AssumptionFlags, read_assumption
from .concepts import PRIVATE, PUBLIC, REPORTING, Concept
from .features import Feature


@dataclass(frozen=True)
class Problem:
    """Maximise the sender's expected utility in `game`, over the policies that `concept` allows and that are obeyed.

    An `assumption` may change which policies those are, or what they are worth.
    The game's bounds on outcomes and the margins constrain those policies. Entry points make a Problem with `stated`.
    The margins then travel with `game`, so that a policy can check itself and a changed copy of the game keeps them.
    """

    game: Game
    concept: Concept = PRIVATE
    assumption: Assumption = STANDARD
    margin: Fraction = field(init=False)
    report_margin: Fraction = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "concept", self.concept.for_game(self.game))
        object.__setattr__(self, "margin", margin_of(self.game))
        object.__setattr__(self, "report_margin", report_margin_of(self.game))

    @classmethod
    def stated(
        cls,
        game: Game,
        *,
        reporting: bool = False,
        public: bool = False,
        observed: bool = False,
        margin: Margin = 0,
        report_margin: Margin = 0,
        **assumptions: Unpack[AssumptionFlags],
    ) -> Problem:
        """From a user's arguments. With `observed`, the problem's game has the types in its states."""
        assumption = read_assumption(assumptions)
        if assumption.needs_menus and (public or observed):
            other = "--public" if public else "--observed"
            raise InputError(
                f"--{assumption.names[0]} offers menus, so it cannot go with {other}; leave out one of them"
            )
        reporting = reporting or assumption.needs_menus
        if reporting and public:
            raise InputError("choose type reporting or public signals, not both")
        if reporting and (observed or origin_of(game)):
            raise InputError("a sender who sees the types needs no reports; choose --observed or --reporting, not both")
        if reporting and (joint := [name for name, own in game.outcomes.items() if not isinstance(own.utility, Sum)]):
            raise InputError(
                f"type reporting cannot take the `joint` outcome {joint[0]!r}, since menus fix only what each receiver "
                "is told, and not who is told it together; use private or public signals, or remove the outcome"
            )
        if observed and posterior_formulas(game):
            raise InputError(
                "--observed cannot take a formula of the posterior, since each type would then have a posterior of its "
                "own; leave out one of the two"
            )
        game = with_margin(observed_game(game) if observed else game, margin, report_margin)
        if report_margin_of(game) and not reporting:
            raise InputError(
                "a report margin needs type reporting (--reporting, or --feedback reporting for a learner); ask for "
                "that, or leave out --report-margin"
            )
        problem = cls(game, REPORTING if reporting else PUBLIC if public else PRIVATE, assumption)
        assumption.require_fit(game, problem.concept)
        return problem

    @cached_property
    def features(self) -> frozenset[Feature]:
        game = self.game
        formulas = posterior_formulas(game)
        reported = {name for name, outcome in game.outcomes.items() if not outcome.bounded}
        one_posterior = self.concept.public or (len(game.receivers) == 1 and not self.concept.has_menus)
        flagged = {
            used.INTERACTION: interaction_of(game) is not None,
            used.CORRELATED_TYPES: game.profiles is not None,
            used.TYPED_SENDER: game.sender.typed,
            used.IRRATIONAL_DATA: not game.rational,
            used.POSTERIOR_PAYOFF: bool(formulas.keys() - reported),
            used.SEVERAL_POSTERIORS: bool(formulas) and not one_posterior,
            used.MARGIN: self.margin > 0,
            used.REPORT_MARGIN: self.report_margin > 0,
        }
        places = {
            used.BELIEFS: [player.name for player in game.receivers if player.belief is not None],
            used.INFORMATIVE_TYPES: [f"those of {own.name}" for own in game.receivers if own.likelihood is not None],
            used.OUTCOME_BOUNDS: [repr(name) for name in bounded_outcomes(game)],
            used.POSTERIOR_OUTCOME: [repr(name) for name in formulas if name in reported],
        }
        found = [feature for feature, is_used in flagged.items() if is_used]
        found += [feature.at(own[0]) for feature, own in places.items() if own]
        return frozenset({self.concept.feature, *self.assumption.features, *found})

    @property
    def observed(self) -> bool:
        """Whether the sender sees the types."""
        return origin_of(self.game) is not None

    @property
    def constrained(self) -> bool:
        """Whether a policy must do more than be obeyed."""
        return bool(self.report_margin or self.features & used.CONSTRAINTS)

    def with_aims(self, sender: SenderUtility, outcomes: Mapping[str, Outcome]) -> Problem:
        """The same receivers and signals in the standard model, for a sender who wants something else."""
        return Problem(with_aims(self.game, sender, outcomes), self.concept)

    def unconstrained(self) -> Problem:
        """With no margins and no outcomes."""
        return replace(self, game=with_margin(with_aims(self.game, self.game.sender, {}), 0))
