"""The Euclidean projection on one receiver's menus.

    minimise    ‖φ − z‖² / 2
    subject to  the menus φ are truthful and obedient (see `polytope`)

where z is the point to project.
"""

from __future__ import annotations

from pyomo.core import Objective

from persuasion_solvers.backends import Solver
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array

from ...language.game import Game
from ...policies.probabilities import distributions
from ...problems.concepts import REPORTING
from ...problems.problem import Problem
from ..program import Program
from ..request import Request
from ..terms import squares
from .polytope import add_menu, check_menu_size


class MenuProjection(Program):
    """The program above, kept live so that each projection changes only its costs."""

    name, title = "projection", "the projection on one receiver's menus"

    def __init__(self, game: Game, receiver: int, solver: Solver) -> None:
        check_menu_size(game, [receiver])
        super().__init__(Request(Problem(game, REPORTING)), "split")
        menu = add_menu(self, receiver)
        # Half the squared distance, less a constant. `nearest` supplies the linear part.
        self.model.distance = Objective(expr=squares(menu.flat, 0.5))
        self._live = LiveModel(self.model, solver)
        self._columns = self._live.columns(menu.flat)

    def nearest(self, target: Array) -> Array:
        """The menus nearest to `target`. Both are [type, state, action]."""
        self._live.set_cost(self._columns, -target.ravel())
        self._live.backend.forget()
        return distributions(self._live.solve().point[self._columns].reshape(target.shape))
