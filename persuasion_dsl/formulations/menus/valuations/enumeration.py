"""The valuation for any sender, with a variable for every action profile.

    maximise    Σ_a q(a) f(a)
    subject to  Σ_a q(a) = 1
                Σ {q(a) : a_r = b} = x_r(b)     for each receiver r, and each action b but its first

q(a) ≥ 0 is the probability of the action profile a, f is the sender's utility, and x_r is r's marginal.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import Draw
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ....language.arrays import grid
from ....language.game import Game, scaled
from ....language.receivers import Profile
from ....policies.probabilities import distributions
from ....problems.features import GAME_DATA
from ...coupling.draws import MARGINAL, add_joint
from ...program import Program
from ...reading import Reading
from ...sizes import check_enumerable, fewer_profiles
from ...terms import Affine, paired
from .base import Valuation


class ByEnumeration(Valuation):
    """The valuation above, as the method `enumerate`."""

    name = "enumerate"
    game_data = GAME_DATA
    proves_by_default = True
    linking_rows = (MARGINAL,)
    beats_signals = False

    def __init__(self, program: Program, menu: Sequence[Array], solver: Solver) -> None:
        super().__init__(program, menu, solver)
        self.check_blocks(self.game, 1)
        self.joint: dict[tuple[Profile, int], Array] = {}
        self.actions = grid(self.numbers.action_counts)
        self._values_under = lru_cache(1)(lambda sender: sender.values(self.actions))

    @classmethod
    def check_blocks(cls, game: Game, blocks: int) -> None:
        check_enumerable(game, blocks, f"choose a method or a sender that lists no actions, or {fewer_profiles(game)}")

    @classmethod
    def variables_per_state(cls, game: Game) -> int:
        return scaled(game).profile_count * math.prod(scaled(game).action_counts)

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Affine:
        self.check_blocks(self.game, len(self.joint) + 1)
        self.joint[profile, state] = add_joint(self.program, key, self.actions, self.marginals(profile, state))
        utilities = self._values_under(self.numbers.sender.given(profile))
        return Affine(paired(utilities[:, state], self.joint[profile, state]))

    def draws(self, reading: Reading) -> dict[tuple[Profile, int], Draw]:
        """The program's own joint draws, which are kept because a user's rows may bear on them."""
        found = {}
        for block, variables in self.joint.items():
            probabilities = distributions(reading.values(variables), SLACK)
            found[block] = Draw(probabilities[probabilities > 0], self.actions[probabilities > 0])
        return found
