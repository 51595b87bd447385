"""The base class of valuations.

For one type profile in one state, which is called a block, each states the concave closure of the sender's utility:

    V(x) = max Σ_a q(a) f(a)    over distributions q on action profiles a, with the marginals x

f is the sender's utility, and x_r is what the menu of receiver r gives its type in that state. The menus programs
maximise, so a valuation only adds the variables and rows of this maximum, and returns its objective.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import ClassVar

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import Draw
from persuasion_solvers.expressions import fraction
from persuasion_solvers.problem import Array
from persuasion_solvers.reading import read_row

from ....language.arrays import Number
from ....language.game import Game, scaled
from ....language.observations import type_names
from ....language.receivers import Profile
from ....policies.json_form import Json
from ....problems.features import Feature
from ...families import Family
from ...program import Program
from ...reading import Reading
from ...sizes import check_size, fewer_profiles
from ...terms import Affine, Terms


class Valuation(ABC):
    """States V in a program, block by block as each is first needed. `fits` and `suits` are as in `Method`."""

    name: ClassVar[str]
    game_data: ClassVar[frozenset[Feature]]  # the features of a game's data that it honours
    reduction = ""  # what an audit says of it
    on_demand = False  # whether `separate` adds rows
    proves_by_default = False  # the others prove only what is too large for these, or when they are named
    linking_rows: tuple[
        Family, ...
    ] = ()  # the rows, keyed by profile and state first, that tie its variables to the menus
    beats_signals = True  # whether, with one type each, it improves on the persuasive polytope

    def __init__(self, program: Program, menu: Sequence[Array], solver: Solver) -> None:
        """`menu` is the program's variables [receiver][type, state, action]."""
        self.program, self.menu, self.solver = program, menu, solver
        self.game, self.numbers = program.game, program.numbers
        self.label = program.labels("profile")
        self.proving = False  # whether every row that it generates must be exact
        self._values: dict[tuple[Profile, int], Affine] = {}

    @classmethod
    def fits(cls, game: Game) -> bool:
        return True

    @classmethod
    def suits(cls, game: Game) -> bool:
        return True

    @classmethod
    def certifies(cls, game: Game) -> bool:
        """Whether it can be solved exactly, with a certificate that can be checked."""
        return True

    @classmethod
    def check_blocks(cls, game: Game, blocks: int) -> None:
        """Raise a LimitError if this many blocks would make the program too large."""
        size = blocks * len(game.receivers)
        check_size(size, 5 * size, fewer_profiles(game))

    @classmethod
    def check_prior_size(cls, game: Game) -> None:
        """Raise a LimitError if valuing every profile of the prior would make the program too large."""
        cls.check_blocks(game, len(scaled(game).profiles_by_state) * len(game.states))

    @classmethod
    def variables_per_state(cls, game: Game) -> int:
        """A lower bound on the variables that `against_prior` adds for each state."""
        return 0

    @abstractmethod
    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Affine:
        """Add one block's variables and rows, and return its value."""

    def against(self, weights: Mapping[Profile, Number] | Mapping[Profile, Array]) -> Affine:
        """The sender's scaled value against weighted type profiles. Each has one weight, or one per state."""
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
                block_terms, base = self._values[profile, state]
                terms += [(share * amount, variable) for amount, variable in block_terms]
                constant += share * base
        return Affine(terms, constant)

    def against_prior(self) -> Affine:
        return self.against(self.numbers.profiles_by_state)

    def constants(self, reading: Reading) -> Array:
        """By state and per unit of its prior, the part of `against_prior` that the rows' duals do not account for."""
        found: Array = np.zeros(len(self.game.states), self.numbers.dtype)
        for (profile, state), (_, base) in self._values.items():
            if base:
                found[state] += self.numbers.profiles_by_state[profile][state] * base
        return found

    def marginals(self, profile: Profile, state: int) -> list[Array]:
        """A block's menu variables, as [receiver][action]."""
        return [menu[type_, state] for menu, type_ in zip(self.menu, profile)]

    def separate(self, reading: Reading, probabilities: Array) -> None:  # noqa: B027
        """Add violated rows, given the menus' probabilities [agent, state, action]."""

    def separate_exactly(self, reading: Reading, probabilities: Array) -> bool:
        """Add the rows that an answer in fractions violates. Returns whether any was added."""
        before = self.program.model.nconstraints()
        self.separate(reading, probabilities)
        return bool(self.program.model.nconstraints() > before)

    def draws(self, reading: Reading) -> dict[tuple[Profile, int], Draw]:
        """The joint draws, where the program itself chooses them."""
        return {}

    def prices(self, reading: Reading) -> list[Json]:
        """For a certificate: the multipliers that tie joint draws to menus.

        A price is what the rows of one profile and state, at their duals, pay for an entry of a menu. By duality those
        prices bound the value of every joint draw, however the rows state it.
        """
        entries = {
            id(variable): (player.name, player.actions[action])
            for player, menu in zip(self.game.receivers, self.menu)
            for (_, _, action), variable in np.ndenumerate(menu)
        }
        paid: defaultdict[tuple[str, str, str, str], Fraction] = defaultdict(Fraction)
        for rows in (self.program.rows(family) for family in self.linking_rows if family.name in self.program.families):
            for (key, row), dual in zip(rows.items(), reading.prices(rows.values())):
                for variable, weight in read_row(row, fraction)[1].items() if dual else ():
                    if variable in entries:
                        paid[(key[0], key[1], *entries[variable])] -= dual * weight
        # A crowd with one type each would repeat its only profile n times over.
        named = self.proves_by_default or any(len(player.types) > 1 for player in self.game.receivers)
        types = {profile: {"types": list(names)} if named else {} for profile, names in self.label.parts.items()}
        return [
            {**types[profile], "state": state, "receiver": receiver, "action": action, "price": str(price)}
            for (profile, state, receiver, action), price in paid.items()
            if price
        ]
