"""No information and full disclosure, where receivers affect each other."""

from __future__ import annotations

from dataclasses import replace

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError
from persuasion_solvers.expressions import building
from persuasion_solvers.live import LiveModel

from ...language.game import Game, with_aims, with_margin
from ...policies import Scheme
from ..reading import Reading
from ..request import Request
from .program import EquilibriumProgram, Information

BEST_EQUILIBRIUM = "Receivers affect each other. The value is that of the equilibrium that the sender likes best."
NOTES = {
    "private": (
        BEST_EQUILIBRIUM,
        "The baselines are the best correlated equilibria when nobody learns the state, and when everybody does.",
    ),
    "public": (
        BEST_EQUILIBRIUM,
        "With public signals only pure equilibria count.",
        "The baselines are the best pure equilibria when nobody learns the state, and when everybody does.",
    ),
}


def equilibrium_baselines(game: Game, mode: str) -> tuple[Scheme | None, Scheme | None]:
    """What is played in the equilibria that the sender likes best; None where public signals leave no pure one."""
    request = Request(with_margin(with_aims(game, game.sender, {}), 0), mode)

    def best(information: Information) -> Scheme | None:
        with building():
            program = EquilibriumProgram(request, "symmetric", information)
        live = LiveModel(program.model, Solver())
        try:
            return replace(program.one_order(Reading.of(live, live.solve())), game=game)
        except InfeasibleError:
            return None

    return best("none"), best("full")
