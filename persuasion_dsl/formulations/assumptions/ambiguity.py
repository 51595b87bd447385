"""The best worst case, over the priors on type profiles within total variation R of the model's prior P.

    maximise    Σ_k P(k) y_k − R (high − low)
    subject to  the scheme or the menus are obeyed      as in the ordinary program
                y_k ≤ V_k                               earned, for every type profile k
                low ≤ y_k ≤ high

V_k is the sender's expected utility against k. The worst prior moves the mass R from the profiles that pay most to the
one that pays least, and this is the dual of that LP. So the duals of the rows `earned` are a prior in the ball, under
which the other duals are an ordinary certificate.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import ClassVar

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.expressions import coefficient, linear
from persuasion_solvers.problem import Array

from ...language.game import scaled
from ...language.observations import type_names
from ...language.receivers import Profile
from ...language.senders import AdditiveUtility
from ...policies.json_form import Json
from ...problems.assumptions.ambiguity import Ambiguity, every_profile, profile_prior
from ...problems.features import (
    AMBIGUITY,
    CERTIFICATE,
    INFORMATIVE_TYPES,
    INTERACTION,
    OUTCOME_BOUNDS,
    POSTERIOR_PAYOFF,
    PRIVATE_SIGNALS,
    USES,
    Feature,
)
from ...problems.support import Support
from ..families import Family
from ..means.methods import MEANS
from ..means.program import MeansProgram
from ..menus.misreports import receivers_with_many_types
from ..menus.program import MenuProgram, best_menus
from ..menus.valuations.base import Valuation
from ..menus.valuations.counts import ByCounts
from ..menus.valuations.enumeration import ByEnumeration
from ..menus.valuations.segments import BySegments
from ..menus.valuations.sums import BySum
from ..menus.valuations.tangents import ByTangents
from ..method import Method
from ..program import Program
from ..reading import Reading
from ..request import Request
from ..signals.program import ENUMERATE, LAZY, PRUNE, SPLIT, PersuasionProgram
from ..sizes import check_size
from ..terms import Affine, Terms, paired

COUNTED = Family(
    "counted",
    ("profile",),
    "What the sender counts on against a type profile, above its least possible utility.",
    "counted[k]",
    "y_k",
    "sender",
)
EARNED = Family(
    "earned",
    ("profile",),
    "The sender counts on no more than V, which is what it expects against that profile, above its least utility.",
    "counted[k] ≤ V_k",
    r"y_k \leq V_k",
    "sender",
)
LEVEL = Family(
    "level",
    ("end",),
    "The worst prior moves mass from the profiles that pay more than `high` to one that pays `low`.",
    "level[low], level[high]",
    r"y_{\min}, \; y_{\max}",
    "sender",
)
BETWEEN = Family(
    "between",
    ("profile", "end"),
    "What is counted lies between the two levels.",
    "level[low] ≤ counted[k] ≤ level[high]",
    r"y_{\min} \leq y_k \leq y_{\max}",
    "sender",
)
WORST_CASE = Family(
    "sender_utility",
    (),
    "The sender's least expected utility, over the priors within total variation R of the model's.",
    "least utility + Σ_k prior(k) · counted[k] − R · (level[high] − level[low])",
    r"f_{\min} + \sum_k \Pr(k) \, y_k - R \, (y_{\max} - y_{\min})",
)
REASONS = {
    INFORMATIVE_TYPES: "such types have no one prior, and doubting theirs would move the receivers' beliefs too",
    INTERACTION: "another prior on the types would also change what each receiver expects of the others",
    OUTCOME_BOUNDS: "the model does not say under which prior on the types the bound must hold",
    POSTERIOR_PAYOFF: "a worst case over the types is stated only for utilities of the actions",
}


class ProfileAim:
    """An objective that turns on the sender's value against each type profile. It adds itself to a program."""

    feature: ClassVar[Feature]
    words: ClassVar[str]  # to follow a program's title

    def __init__(self, program: Program, against: Callable[[Profile], Affine], solver: Solver) -> None:
        self.program, self.profiles = program, every_profile(program.game)
        label = program.labels("profile")
        self.keys = [(label(type_names(program.game, profile)),) for profile in self.profiles]
        self.counted = program.variables(COUNTED, self.keys, free=True)
        for profile, key, counted in zip(self.profiles, self.keys, self.counted):
            solver.seconds_left()
            terms, constant = against(profile)
            if profile == self.profiles[0]:
                check_size(len(self.keys), len(self.keys) * len(terms), "use fewer receivers, types or states")
            unearned = linear([(1, counted), *((-weight, variable) for weight, variable in terms)])
            program.rows(EARNED)[key] = unearned <= coefficient(constant)
        program.title += f", {self.words}"
        self.state()

    def state(self) -> None:
        """Add the objective, and its own variables and rows."""
        raise NotImplementedError

    def certificate(self, reading: Reading) -> Json:
        """What it adds to the program's own certificate."""
        raise NotImplementedError

    def weights(self, family: Family, reading: Reading) -> Array:
        """The duals of a family of rows that are in the sender's scaled units."""
        return np.divide(abs(reading.prices(self.program.rows(family).values())), np.array(self.program.numbers.unit))


class WorstCase(ProfileAim):
    """The objective above."""

    feature, words = AMBIGUITY, "against the worst prior"

    def state(self) -> None:
        program, assumption = self.program, self.program.problem.assumption
        assert isinstance(assumption, Ambiguity)
        low, high = program.variables(LEVEL, [("low",), ("high",)], free=True)
        for key, counted in zip(self.keys, self.counted):
            program.rows(BETWEEN)[(*key, "low")] = linear([(1, counted), (-1, low)]) >= 0
            program.rows(BETWEEN)[(*key, "high")] = linear([(1, counted), (-1, high)]) <= 0
        mean, radius = paired(profile_prior(program.game), self.counted), assumption.radius
        program.set_objective(WORST_CASE, linear([*mean, (radius, low), (-radius, high)]))

    def certificate(self, reading: Reading) -> Json:
        weights = zip(self.profiles, self.weights(EARNED, reading))
        game = self.program.game
        return {"prior": [{"types": type_names(game, own), "weight": str(weight)} for own, weight in weights if weight]}


class AgainstProfiles(Program):
    """Comes before an ordinary program in a class's bases, and puts a ProfileAim in place of its objective."""

    def __init__(self, request: Request, *arguments: object, aim: type[ProfileAim]) -> None:
        self._new_aim = partial(aim, self, self._against, request.solver)
        super().__init__(request, *arguments)  # type: ignore[arg-type]

    def _against(self, profile: Profile) -> Affine:
        """The sender's scaled value against one type profile."""
        raise NotImplementedError

    def set_aim(self, family: Family, scaled_value: object) -> None:
        self._aim = self._new_aim()

    def certificate(self, reading: Reading) -> Json:
        return self._aim.certificate(reading) | (super().certificate(reading) or {})


class SignalsAgainstProfiles(AgainstProfiles, PersuasionProgram):
    """On the persuasive polytope."""

    def _against(self, profile: Profile) -> Affine:
        return Affine(self.payoff_terms(profile))


class MeansAgainstProfiles(AgainstProfiles, MeansProgram):
    """On the program over posterior means, for an additive sender."""

    def __init__(self, request: Request, method: str, *, aim: type[ProfileAim]) -> None:
        self._from_type = cache(self._terms_of_type)
        super().__init__(request, method, aim=aim)

    def _terms_of_type(self, receiver: int, type_: int) -> Terms:
        assert isinstance(self.numbers.sender, AdditiveUtility)
        block, share = self._blocks[0 if self.public else receiver], self.numbers.sender.shares[receiver]
        told = block.intervals.signals[:, self.numbers.first_agent[receiver] + type_ if self.public else type_]
        table = share[type_ % len(share)]
        return self._affine_terms(block, table[:, [self._axis.lowest, self._axis.highest]][told], table[told[0]])

    def _against(self, profile: Profile) -> Affine:
        return Affine([term for agent in enumerate(profile) for term in self._from_type(*agent)])


class MenusAgainstProfiles(AgainstProfiles, MenuProgram):
    """On the menus."""

    def _against(self, profile: Profile) -> Affine:
        return self.valuation.against({profile: 1})


def methods_for(aim: type[ProfileAim]) -> Sequence[Method]:
    """The ordinary methods that can value each type profile, with this aim in place of their own."""

    def changed(
        method: Method, build: Callable[[Request, str], Program], without: frozenset[Feature] = frozenset()
    ) -> Method:
        features = method.supports.features - REASONS.keys() - (USES - {CERTIFICATE}) - without | {aim.feature}

        def fits(request: Request) -> bool:
            # `means` asks whether another sender is affine only on average, under the model's prior.
            additive = method is not MEANS or isinstance(scaled(request.game).sender, AdditiveUtility)
            return additive and method.fits(request)

        support = Support(features, {**method.supports.reasons, **REASONS})
        return Method(method.name, method.programs, build, support, fits, method.suits, method.ask_suits_first)

    def menus(valuation: type[Valuation]) -> Method:
        def build(request: Request, name: str) -> Program:
            lazy = () if name == "enumerate" else receivers_with_many_types(request.game)
            return MenusAgainstProfiles(request, valuation, lazy, aim=aim)

        # The others leave out the joint draws for profiles of prior 0, which a proof needs.
        unproved = () if valuation.proves_by_default else (CERTIFICATE,)
        return changed(best_menus(valuation), build, frozenset({PRIVATE_SIGNALS, *unproved}))

    return (
        changed(MEANS, partial(MeansAgainstProfiles, aim=aim)),
        *map(menus, (BySum, ByTangents, BySegments, ByCounts, ByEnumeration)),
        *(changed(own, partial(SignalsAgainstProfiles, aim=aim)) for own in (SPLIT, LAZY, PRUNE, ENUMERATE)),
    )


METHODS = methods_for(WorstCase)
