"""`--signals K`: the sender has only a few signals, such as grades, as in Dughmi, Kempe and Qiang (2016)."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from persuasion_solvers.errors import InputError, SolveError

from ...language.entries import Entry
from ...language.game import Game, bounded_outcomes, interaction_of, posterior_formulas, posterior_payoff
from ...language.observed import origin_of
from ...language.scope import Reader
from ...language.type_prior import occurring_together
from ...policies import Policy, Scheme
from ...policies.scheme import tidy_scheme
from ..concepts import Concept
from ..features import FEW_SIGNALS, Feature
from .base import Assumption
from .flags import AssumptionFlags


def _merged(scheme: Scheme) -> Scheme:
    """The scheme with one signal for all those that recommend the same. In public, that is the same to everybody."""
    if scheme.public:
        _, first, kinds = np.unique(scheme.plays, axis=0, return_index=True, return_inverse=True)
        draws = scheme.draws[first[kinds.ravel()]]
    else:
        draws = scheme.draws.copy()
        for own, signals in zip(scheme.recommendations, draws.T):
            _, first, kinds = np.unique(own, axis=0, return_index=True, return_inverse=True)
            signals[:] = first[kinds.ravel()][signals]
    return tidy_scheme(scheme.game, scheme.recommendations, draws, scheme.probabilities, scheme.public)


def _types_fall_apart(game: Game, concept: Concept) -> bool:
    """Whether those who hear one signal fall into groups that never occur in the same state."""
    if all(player.likelihood is None for player in game.receivers):
        return False
    tables = [own.likelihood or [[1] * len(game.states)] * len(own.types) for own in game.receivers]
    return any(
        len(occurring_together(np.array([tables[receiver][type_] for receiver, type_ in agents], bool))) > 1
        for agents in concept.agents_by_channel(game)
    )


@dataclass(frozen=True)
class FewSignals(Assumption):
    """Each receiver, or in public everybody, hears at most this many different signals."""

    most: int

    names = ("signals",)

    @classmethod
    def read(cls, flags: AssumptionFlags) -> Self:
        entry = Entry(flags["signals"], "--signals")
        if (most := Reader().number(entry)) < 1 or most != int(most):
            entry.fail(f"expected a whole number of at least 1, not {Fraction(most)}")
        return cls(int(most))

    @property
    def flags(self) -> AssumptionFlags:
        return {"signals": self.most}

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({FEW_SIGNALS})

    @property
    def words(self) -> str:
        return f"at most {self.most:,} signal{'s' * (self.most > 1)}"

    def require_fit(self, game: Game, concept: Concept) -> None:
        if concept.has_menus:
            cause = "--reporting, since a menu sends each type its own recommendations and has no signals to count"
        elif interaction_of(game) is not None:
            cause = "receivers who affect each other, since the program of their equilibria lists no signals to count"
        elif posterior_payoff(game) is not None or bounded_outcomes(game).keys() & posterior_formulas(game).keys():
            cause = "a payoff or a bound on the posterior, since there are then infinitely many signals to choose from"
        elif origin_of(game) is not None:
            cause = "--observed, since one signal could then mean something else to each type"
        elif _types_fall_apart(game, concept):
            cause = "types that never occur in the same state, since one signal could then mean something else to each"
        else:
            return
        raise InputError(f"--signals cannot go with {cause}; leave out one of the two")

    def check(self, policy: Policy) -> None:
        assert isinstance(policy, Scheme)
        if (count := max(map(len, policy.recommendations))) > self.most:
            raise SolveError(f"the solver's scheme has {count:,} signals, and may have only {self.most:,}")

    def admitted(self, baseline: Policy) -> Policy | None:
        assert isinstance(baseline, Scheme)
        merged = _merged(baseline)
        return merged if max(map(len, merged.recommendations)) <= self.most else None

    def notes(self, game: Game) -> list[str]:
        return ["The ordinary optimum and the full-disclosure value use as many signals as they need."]
