"""One call of `solve`, and the Solution that ends it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import (
    SolveError,
)

from ..formulations.equilibrium.baselines import NOTES as EQUILIBRIUM_NOTES
from ..formulations.equilibrium.baselines import equilibrium_baselines, notes_on_types
from ..formulations.program import Program
from ..formulations.request import Request
from ..language.arrays import Number
from ..language.game import Game, bounded_outcomes, interaction_of, margin_of
from ..policies import Menus, Policy
from ..policies.checks import TOLERANCE
from ..policies.expectations import check_bounds
from .baselines import baselines
from .solution import Solution

# progress(lower, upper): bounds on the optimum, in the user's units.
Progress = Callable[[float, float], object]


@dataclass(frozen=True)
class Job:
    game: Game
    mode: str
    method: str
    solver: Solver
    program: Program | None = None  # the user's own, perhaps with added rows
    progress: Progress | None = None
    notes: tuple[str, ...] = ()
    needs_baselines: bool = True
    started: float = field(default_factory=time.monotonic)

    @property
    def request(self) -> Request:
        return Request(self.game, self.mode, solver=self.solver)

    def presented(self, policy: Policy) -> Policy:
        """In the form that the mode promises."""
        if isinstance(policy, Menus) and self.mode == "private":
            policy = policy.as_scheme()
        return policy.tidied() if self.program is None else policy

    def _baselines(self, exact: bool, notes: list[str]) -> tuple[float, float]:
        """The values of no information and of full disclosure. What they mean here is added to `notes`."""
        if interaction_of(self.game) is not None:
            notes += [*EQUILIBRIUM_NOTES[self.mode], *notes_on_types(self.game)]
            if not self.needs_baselines:  # Each takes an LP as large as the game's own.
                return math.nan, math.nan
            schemes = equilibrium_baselines(self.game, self.mode, exact=exact)
            none, full = (math.nan if scheme is None else float(value_of(scheme)) for scheme in schemes)
            return none, full
        silence, disclosure = baselines(self.game, exact=exact)
        if not (silence.best_ties and disclosure.best_ties):
            notes.append(
                "Ties were too many to try all, so the no-information and full-disclosure values are lower bounds."
            )
        return float(value_of(silence.scheme)), float(value_of(disclosure.scheme))

    def solution(self, policy: Policy, method: str, solver: str) -> Solution:
        """The policy, valued in the game, with nothing claimed for it yet."""
        check_bounds(policy)
        notes = [*self.game.notes, *self.notes]
        silence, disclosure = self._baselines(policy.chances.dtype == object, notes)
        if self.program is not None:
            notes.append("The no-information and full-disclosure values ignore any rows added to the program.")
        if margin := margin_of(self.game):
            notes.append(
                f"Each recommendation leads by the margin {float(margin):g}. The no-information and full-disclosure "
                "values ask for none, and break ties for the sender."
            )
        if bounded_outcomes(self.game):
            notes.append("The no-information and full-disclosure values ignore the bounds on outcomes.")
        return Solution(
            game=self.game,
            mode=self.mode,
            policy=policy,
            value=float(value_of(policy)),
            upper_bound=None,
            status="feasible",
            method=method,
            solver=solver,
            no_information=silence,
            full_disclosure=disclosure,
            residual=0.0,
            seconds=time.monotonic() - self.started,
            notes=tuple(notes),
        )


def value_of(policy: Policy) -> Number:
    """To the sender, in the user's units."""
    return policy.numbers.in_user_units(policy.scaled_value())


def noted(solution: Solution, note: str) -> Solution:
    return replace(solution, notes=(*solution.notes, note))


def with_own_objective(solution: Solution, objective: float) -> Solution:
    note = f"The program's own objective reached {objective:.9g}; the value is the sender's."
    return noted(replace(solution, objective=objective), note)


def check_value(value: float, claimed: float, upper: float, span: float) -> None:
    margin = 10 * TOLERANCE * span + 1e-14 * abs(value)
    if not claimed - margin <= value <= upper + margin:
        raise SolveError(
            f"the program's optimum is {claimed:.9g}, but in the game its answer is worth {value:.9g}. If you added "
            "rows on helper variables, formulate with method='enumerate' and use `joint`; otherwise try another solver"
        )
