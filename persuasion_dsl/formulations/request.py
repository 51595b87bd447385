"""What is asked of a program: the problem, and what the caller will do with the model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from persuasion_solvers.backends import Solver
from persuasion_solvers.problem import Array

from ..language.arrays import Number
from ..language.game import Game
from ..language.receivers import Profile
from ..problems.concepts import Concept
from ..problems.features import ADDED_ROWS, ALL_ROWS, CERTIFICATE, POSTERIOR_OUTCOME, Feature
from ..problems.problem import Problem


@dataclass(frozen=True)
class Request:
    """A problem, with the options and data that decide which program states it, and how."""

    problem: Problem
    program: str | None = None  # by name; None for whichever solves the problem best
    solver: Solver = field(default_factory=Solver)
    exact: bool = False  # coefficients carry their fractions
    proving: bool = False  # the duals must make a certificate
    open_ended: bool = False  # a user may add rows or another objective, so no tie may be broken in advance
    complete: bool = False  # the first rows must describe the whole feasible set, as a learner needs
    marginals: Array | None = None  # [receiver, state, action], for a coupling
    reports: Mapping[Profile, int] = field(default_factory=dict)  # for an FTRL step
    step: Number = math.inf
    has_fallback: bool = False  # another method can take over, so this one may give up early

    @property
    def game(self) -> Game:
        return self.problem.game

    @property
    def concept(self) -> Concept:
        return self.problem.concept

    @cached_property
    def features(self) -> frozenset[Feature]:
        """All that a method or a shortcut must honour to be given this request."""
        needs = {CERTIFICATE: self.proving, ADDED_ROWS: self.open_ended, ALL_ROWS: self.complete}
        # An outcome that is only reported is worked out from the policy, so no program sees it.
        return self.problem.features - {POSTERIOR_OUTCOME} | {feature for feature, needed in needs.items() if needed}
