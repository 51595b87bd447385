"""What every valuation does."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import Draw
from persuasion_solvers.problem import Array

from ....language.arrays import Number
from ....language.game import Game, scaled
from ....language.observations import type_names
from ....language.receivers import Profile
from ....policies.json_form import Json
from ...program import Program
from ...reading import Reading
from ...sizes import check_size
from ...terms import Affine, Terms


class Valuation(ABC):
    name: ClassVar[str]
    reduction = ""
    on_demand = False
    certifies = False  # whether `prices` completes a certificate
    beats_signals = True  # whether it has more to offer, with one type each, than the polytope of signals

    def __init__(self, program: Program, menu: Sequence[Array], solver: Solver) -> None:
        """`menu` is the program's variables [receiver][type, state, action]."""
        self.program, self.menu, self.solver = program, menu, solver
        self.game, self.numbers = program.game, program.numbers
        self.label = program.labels("profile")
        self._values: dict[tuple[Profile, int], Affine] = {}

    @classmethod
    def fits(cls, game: Game) -> bool:
        return True

    @classmethod
    def suits(cls, game: Game) -> bool:
        return True

    @classmethod
    def check_blocks(cls, game: Game, blocks: int) -> None:
        """A block values one type profile in one state."""
        size = blocks * len(game.receivers)
        check_size(size, 5 * size, "estimate with --samples N, for a smaller N")

    @classmethod
    def check_prior_size(cls, game: Game) -> None:
        cls.check_blocks(game, len(scaled(game).profiles_by_state) * len(game.states))

    @classmethod
    def variables_per_state(cls, game: Game) -> int:
        """How many it adds against the prior, if it certifies."""
        return 0

    @abstractmethod
    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Affine:
        """Add what is needed to value one profile in one state."""

    def against(self, weights: Mapping[Profile, Number] | Mapping[Profile, Array]) -> Affine:
        """Each profile has one weight, or a weight in each state."""
        terms: Terms = []
        constant: Number = 0
        for profile, weight in weights.items():
            self.solver.seconds_left()
            for state, share in enumerate((self.numbers.prior * weight).tolist()):
                if not share:
                    continue
                if (profile, state) not in self._values:
                    label = self.label(type_names(self.game, profile))
                    self._values[profile, state] = self._add(profile, state, (label, self.game.states[state]))
                own, base = self._values[profile, state]
                terms += [(share * amount, variable) for amount, variable in own]
                constant += share * base
        return Affine(terms, constant)

    def against_prior(self) -> Affine:
        return self.against(self.numbers.profiles_by_state)

    def marginals(self, profile: Profile, state: int) -> list[Array]:
        return [menu[kind, state] for menu, kind in zip(self.menu, profile)]

    def separate(self, reading: Reading, chances: Array) -> None:  # noqa: B027
        """Add violated rows, given the menus' chances [listener, state, action]."""

    def draws(self, reading: Reading) -> dict[tuple[Profile, int], Draw]:
        """The joint draws, where the program itself chooses them."""
        return {}

    def prices(self, reading: Reading) -> list[Json]:
        """For a certificate: the multipliers that tie joint draws to menus."""
        return []
