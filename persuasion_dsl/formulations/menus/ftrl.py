"""The step of follow the regularised leader (FTRL): the best menus against the reports so far, less a regulariser.

    maximise    Σ_k N_k Σ_θ μ_θ V_kθ(φ) − U / (2α) · ‖φ‖²
    subject to  each receiver's menus φ are truthful and obedient (see `polytope`)

N_k counts the reports of the type profile k, μ is the prior, α the step, and U the span of the sender's utility. V_kθ
is the value of the best joint draw in the state θ, which one of the `valuations` states.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress

from pyomo.core.expr import SumExpression

from persuasion_solvers.expressions import linear

from ...language.arrays import Number
from ...language.game import Game
from ...language.receivers import Profile
from ...policies import Menus
from ...policies.checks import Doubt
from ...problems.features import (
    ADDED_ROWS,
    INFORMATIVE_TYPES,
    MARGIN,
    OUTCOME_BOUNDS,
    REPORT_MARGIN,
    TYPE_REPORTING,
    TYPED_SENDER,
    Feature,
)
from ...problems.support import Support
from ..families import Family
from ..method import Method
from ..program import StepOutcome, StepProgram
from ..reading import Reading
from ..request import Request
from ..terms import squares
from .program import MenuPolytope
from .valuations.base import Valuation

REGULARISED = Family(
    "regularised_utility",
    (),
    "The sender's utility against the reports so far, less a regulariser scaled by the span U of that utility.",
    "Σ_k count(k) · V_k(menu) − U / (2·step) · Σ menu²",
    r"\sum_k N_k \, V_k(\varphi) - \frac{U}{2 \alpha} \| \varphi \|^2",
)


def default_step(game: Game, rounds: float) -> float:
    """FTRL's step √(m/T), for the largest number m of types."""
    return math.sqrt(max(len(player.types) for player in game.receivers) / rounds)


def step_remark(step: Number) -> str:
    return f"The step α is {float(step):.6g}."


def ftrl_outcome(menus: Menus, reports: Mapping[Profile, float], step: Number) -> StepOutcome:
    """Check the menus, and compute their regularised value from the game."""
    with suppress(Doubt):
        menus.check()
    numbers, rounds = menus.numbers, round(sum(reports.values()))
    earned = sum(count * menus.scaled_value(profile) for profile, count in reports.items())
    penalty = (menus.probabilities**2).sum() / (2 * float(step))
    return StepOutcome(float(rounds * numbers.offset + numbers.unit * (earned - penalty)), rounds, menus=menus)


class FtrlProgram(MenuPolytope, StepProgram):
    """The program above. A learner keeps one, and calls `regularise` in each round."""

    name, title = "ftrl", "the FTRL step"

    def __init__(self, request: Request, valuation: type[Valuation]) -> None:
        super().__init__(request, valuation)
        self.regularise(request.reports, request.step)
        self.remarks.append(step_remark(request.step))

    def regularise(self, reports: Mapping[Profile, float], step: Number) -> None:
        """State the objective for other reports and another step. The rows so far stay."""
        self.reports, self.step = reports, step
        penalty = squares((variable for menu in self.menu for variable in menu.flat), -1 / (2 * step))
        value = SumExpression([linear(*self.valuation.against(reports)), penalty])
        self.set_objective(REGULARISED, value, rounds=round(math.fsum(reports.values())))

    def outcome(self, reading: Reading) -> StepOutcome:
        return ftrl_outcome(self.read(reading), self.reports, self.step)


def ftrl_support(game_data: frozenset[Feature]) -> Support:
    """What an FTRL step honours, given the features of a game's data that its valuation does."""
    return Support(
        {TYPE_REPORTING, MARGIN, REPORT_MARGIN, ADDED_ROWS} | (game_data - {INFORMATIVE_TYPES}),
        {
            OUTCOME_BOUNDS: "it has no scheme for all types, whose outcomes could be bounded",
            INFORMATIVE_TYPES: "it counts reports apart from the state",
            TYPED_SENDER: "it needs one oracle for all types",
        },
    )


def ftrl_step(valuation: type[Valuation]) -> Method:
    """The method that states the FTRL step with this valuation."""
    return Method(
        valuation.name,
        ("ftrl",),
        lambda request, _: FtrlProgram(request, valuation),
        ftrl_support(valuation.game_data),
        fits=lambda request: valuation.fits(request.game),
        suits=lambda request: valuation.suits(request.game),
    )
