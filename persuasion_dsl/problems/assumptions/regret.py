"""`--regret`: minimise the most that a scheme falls short of the best one for the true prior on type profiles.

The shortfall is convex in the prior, so it is greatest at a corner of the ball. Each corner needs an ordinary solve.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from persuasion_solvers.errors import LimitError
from persuasion_solvers.problem import Array

from ...display.tables import Part, TextTable, number
from ...language.arrays import Number
from ...language.game import Game, reweighted, scaled
from ...language.receivers import Profile
from ...policies import Policy
from ...policies.json_form import Json, in_both_forms, policy_json
from ...policies.noise import denoised
from ..concepts import Concept
from ..features import REGRET, Feature
from .ambiguity import Ambiguity, by_types, every_profile, profile_prior, profile_values
from .base import Benchmark
from .flags import AssumptionFlags

MOST_CORNERS = 500


def _withdrawals(masses: dict[int, Fraction], amount: Fraction) -> Iterator[dict[int, Fraction]]:
    """Every way to take an amount from these masses that empties all those it touches but one."""
    places = sorted(masses, key=masses.__getitem__, reverse=True)
    # Each holds the next place, those emptied, what is still to take, the mass to come, and the largest passed over.
    stack = [(0, tuple[int, ...](), amount, sum(masses.values(), Fraction(0)), Fraction(0))]
    while stack:
        at, emptied, left, ahead, passed = stack.pop()
        if left < 0 or (left > ahead and left >= ahead + passed):
            continue
        if left and at < len(places):
            mass = masses[places[at]]
            stack.append((at + 1, emptied, left, ahead - mass, passed or mass))
            stack.append((at + 1, (*emptied, places[at]), left - mass, ahead - mass, passed))
            continue
        whole = {place: masses[place] for place in emptied}
        if not left:
            yield whole
        yield from (whole | {place: left} for place in places if place not in whole and 0 < left < masses[place])


def ball_corners(game: Game, radius: Fraction) -> list[dict[Profile, Fraction]]:
    """The corners of the ball: one profile gains all that it can, and the others lose that in some order."""
    profiles, prior = every_profile(game), profile_prior(game).tolist()
    possible = {place: mass for place, mass in enumerate(prior) if mass}
    found: dict[frozenset[tuple[Profile, Fraction]], dict[Profile, Fraction]] = {}
    gainers = range(len(profiles) if radius else 1)
    for gainer in gainers:
        moved = min(radius, 1 - prior[gainer])
        takes_all = prior[gainer] + moved == 1
        others = {} if takes_all else {place: mass for place, mass in possible.items() if place != gainer}
        for taken in _withdrawals(others, Fraction(0) if takes_all else moved):
            masses = {place: mass - taken.get(place, 0) for place, mass in others.items()}
            masses[gainer] = prior[gainer] + moved
            corner = {profiles[place]: mass for place, mass in sorted(masses.items()) if mass}
            found[frozenset(corner.items())] = corner
            if max(len(found), len(gainers)) > MOST_CORNERS:  # Each gainer has a corner of its own.
                raise LimitError(
                    f"--regret solves the game at each corner of the ball of priors, and this has more than "
                    f"{MOST_CORNERS:,}; use fewer types, or --ambiguity 1, which has one corner for each type profile"
                )
    return list(found.values())


class BallCorner(NamedTuple):
    """A corner of the ball, and the ordinary optimum there."""

    prior: dict[Profile, Fraction]
    benchmark: Benchmark
    best: Fraction  # scaled; the benchmark's upper bound if that is not optimal, so that no regret is understated
    doubt: float  # by how much `best` may be too high, in the user's units


@dataclass(frozen=True)
class Regret(Ambiguity):
    """The aim is the least regret over the ball. The value that is shown is still the worst expectation."""

    corners: tuple[BallCorner, ...] = field(default=(), compare=False, repr=False)
    least: Number | None = field(default=None, compare=False)  # a lower bound on all regrets, unless this is optimal

    names = ("regret", "ambiguity")
    only_costs = shows_its_aim = False

    @property
    def flags(self) -> AssumptionFlags:
        return {"ambiguity": self.radius, "regret": True}

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({REGRET})

    @property
    def words(self) -> str:
        return f"the least regret under {super().words}"

    @property
    def figures(self) -> tuple[str, ...]:
        return ("regret",)

    def require_fit(self, game: Game, concept: Concept) -> None:
        super().require_fit(game, concept)
        ball_corners(game, self.radius)

    def prepared(self, game: Game, optimum: Callable[[Game], Benchmark]) -> Self:
        numbers, corners = scaled(game), []
        for prior in ball_corners(game, self.radius):
            found = optimum(reweighted(game, prior))
            reached = 0 if found.policy is None else found.policy.scaled_value()
            best = reached if found.status == "optimal" else (found.upper_bound - numbers.offset) / numbers.unit
            corners.append(BallCorner(prior, found, Fraction(best), float((best - reached) * numbers.unit)))
        return replace(self, corners=tuple(corners))

    def concluded(self, upper_bound: float | None) -> Self:
        doubt = max(corner.doubt for corner in self.corners)
        return replace(self, least=0.0 if upper_bound is None else max(0.0, -upper_bound - doubt))

    @cached_property
    def _rough_priors(self) -> list[dict[Profile, float]]:
        return [{profile: float(mass) for profile, mass in corner.prior.items()} for corner in self.corners]

    def _regrets(self, policy: Policy) -> Array:
        """By corner, in the user's units."""
        values, exact = dict(zip(every_profile(policy.game), profile_values(policy))), policy.numbers.dtype is object
        priors = [corner.prior for corner in self.corners] if exact else self._rough_priors
        means = [sum(mass * values[profile] for profile, mass in prior.items()) for prior in priors]
        shortfalls = np.array([corner.best - mean for corner, mean in zip(self.corners, means)])
        return (shortfalls if exact else denoised(shortfalls.clip(min=0), 1.0)) * np.array(policy.numbers.unit)

    def _worst_corner(self, policy: Policy) -> BallCorner:
        return self.corners[self._regrets(policy).argmax()]

    def value(self, policy: Policy) -> Number:
        return -max(self._regrets(policy).tolist())

    def regret(self, policy: Policy) -> Number:
        """Never below 0, which rounded benchmarks could make it."""
        value = self.value(policy)
        return -value if value < 0 else type(value)(0)

    def shown_value(self, policy: Policy) -> Number:
        return super().value(policy)

    def ceiling(self, game: Game, of_actions: float) -> float:
        return 0.0

    def _priors(self, policy: Policy) -> dict[str, Array]:
        prior = self._worst_corner(policy).prior
        masses = [prior.get(profile, Fraction(0)) for profile in every_profile(policy.game)]
        return super()._priors(policy) | {"most regret": np.array(masses, policy.numbers.dtype)}

    def findings(self, policy: Policy) -> dict[str, object]:
        prior = dict(zip(every_profile(policy.game), self._priors(policy)["most regret"].tolist()))
        found = {"regret": self.regret(policy), "regret_prior": by_types(policy.game, prior)}
        return super().findings(policy) | found

    def as_json(self, policy: Policy, exact: bool) -> Json:
        """An exact result has a best scheme and a certificate for every corner, and any other the one that matters."""
        numbers, worst, corners = scaled(policy.game, True), self._worst_corner(policy), []
        for corner in self.corners:
            entry = in_both_forms("prior", by_types(policy.game, corner.prior), exact)
            entry |= in_both_forms("best_value", numbers.in_user_units(corner.best), exact)
            if (
                (best := corner.benchmark.policy)
                and corner.benchmark.status == "optimal"
                and (exact or corner is worst)
            ):
                entry |= policy_json(best, exact)
            corners.append(entry | ({"certificate": proof} if (proof := corner.benchmark.certificate) else {}))
        bound = {} if self.least is None else {"regret_lower_bound": self.least}
        return super().as_json(policy, exact) | bound | {"corners": corners}

    def parts(self, policy: Policy, everything: bool) -> list[Part]:
        regret = number(self.regret(policy))
        if self.least is not None:
            regret = f"at most {regret}; not known to be the least, which is at least {number(self.least)}"
        rows = [["this answer", regret], ["corners of the ball", f"{len(self.corners):,}"]]
        return [TextTable("Regret", [], rows), *super().parts(policy, everything)]

    def notes(self, game: Game) -> list[str]:
        aim = "The aim is the least regret, and the status is about that. Another answer may have a higher value."
        return [aim, *super().notes(game)]
