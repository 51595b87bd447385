"""The best persuasive scheme for any weighting of the type profiles."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import cached_property

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array

from ...formulations.reading import Reading
from ...formulations.request import Request
from ...formulations.signals.channels import usable_signals
from ...formulations.signals.program import PersuasionProgram
from ...formulations.sizes import check_size
from ...language.arrays import count_text
from ...language.game import Game, scaled
from ...language.senders import AdditiveUtility
from ...policies.scheme import Scheme
from ...problems.problem import Problem
from .base import Point

MOST_PAYOFFS = 30_000_000
SECONDS_BETWEEN_REPORTS = 1.0


class BestSchemes:
    """Finds the persuasive scheme with the least weighted loss, by an LP over the persuasive polytope.

    The payoffs against each profile are kept in an array and not in rows of the program. Those rows would be dense, and
    make each solve many times slower. They are only needed to project.
    """

    def __init__(self, game: Game, solver: Solver, progress: Callable[[str], object] | None = None) -> None:
        self.numbers, self.solver, self.progress = scaled(game), solver, progress
        self.solves, self._next_report = 0, 0.0
        self._request = Request(Problem(game), solver=solver, complete=True)
        # Counted and not built, since a resumed learner may never need the program.
        signals = [len(channel.signals) for channel in usable_signals(self._request)]
        joint = not isinstance(self.numbers.sender, AdditiveUtility)
        self.width = len(game.states) * (math.prod(signals) if joint else sum(signals))
        check_size(self.width, 0, "use --feedback reporting, or fewer receivers or types")
        if (size := self.width * len(self)) > MOST_PAYOFFS:
            raise LimitError(
                f"this learner would keep {count_text(size)} payoffs, one for each joint signal, state and type "
                f"profile, and stops at {MOST_PAYOFFS:,}; list fewer `profiles`, or use --feedback reporting"
            )

    def __len__(self) -> int:
        return self.numbers.profile_count

    @cached_property
    def program(self) -> PersuasionProgram:
        return PersuasionProgram(self._request, "prune")

    @cached_property
    def variables(self) -> Array:
        """The program's variables that the sender's utility depends on."""
        return (np.vstack(self.program.signal) if self.program.joint is None else self.program.joint).ravel()

    @cached_property
    def _live(self) -> LiveModel:
        return LiveModel(self.program.model, self.solver)

    @cached_property
    def _columns(self) -> Array:
        return self._live.columns(self.variables)

    @cached_property
    def _payoffs(self) -> Array:
        """The coefficients of the sender's utility against each type profile: [profile, variable]."""
        program, numbers = self.program, self.numbers
        profiles, payoffs = numbers.profiles[0], np.zeros((len(self), len(self.variables)))
        if program.draws is None:
            for row, profile in zip(payoffs, profiles):
                amounts = {id(variable): amount for amount, variable in program.payoff_terms(profile)}
                row[:] = [amounts.get(id(variable), 0.0) for variable in self.variables]
            return payoffs
        plays = np.hstack([channel.signals[draw] for channel, draw in zip(program.channels, program.draws.T)])
        for row, agents in zip(payoffs, numbers.agents_in(profiles)):
            row[:] = (numbers.sender.values(plays[:, agents]) * numbers.prior).ravel()
        return payoffs

    def best(self, weights: Array) -> Point:
        """The point of the scheme with the least weighted loss."""
        self.solves += 1
        if self.progress is not None and time.monotonic() >= self._next_report:
            self.progress(f"finding schemes to mix: LP {self.solves:,}, with {self.width:,} variables")
            self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS
        live = self._live
        payoffs, cost = weights @ self._payoffs, np.zeros(live.problem.width)
        cost[self._columns] = -payoffs / (np.abs(payoffs).max() or 1.0)
        live.backend.set_objective(cost, live.problem.curvature)
        live.backend.forget()  # so that a resumed run breaks ties as the first one did
        lifted = live.solve().point
        return Point(1 - self._payoffs @ lifted[self._columns], lifted)

    def scheme(self, point: Point) -> Scheme:
        """The scheme at a point that `best` returned."""
        return self.program.read(Reading(self._live, point.lifted, None, self.solver))
