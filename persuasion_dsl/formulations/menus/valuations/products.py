"""The valuation for a network, or any polynomial whose products of two or more receivers pay at least 0.

    maximise    c_∅ + Σ_r c_r x_r + Σ_G c_G t_G
    subject to  0 ≤ t_G ≤ x_r     for each r in G

x_r is the probability that r acts. The sender earns c_G if all of the group G act, which has the probability t_G.
Nested sets meet all these bounds at once. Blocks in which a group has the same types and state share its variable.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError
from persuasion_solvers.expressions import linear
from persuasion_solvers.problem import Array

from ....language.arrays import count_text
from ....language.game import Game, scaled
from ....language.receivers import Profile
from ....language.senders import PolynomialUtility
from ....language.type_prior import MOST_PROFILES
from ....problems.features import GAME_DATA, TYPED_SENDER
from ...families import Family
from ...program import Program
from ...reading import Reading
from ...sizes import MOST_VARIABLES, check_size, fewer_profiles
from ...terms import Affine, Terms
from .base import Valuation

TOGETHER = Family(
    "together",
    ("state", "members"),
    "The chance that a group of receivers, of given types, all act.",
    "together[θ, G, k] ≥ 0",
    r"t_\theta(G, k) \geq 0",
)
WEAKEST = Family(
    "weakest",
    ("receiver", "type", "state", "members"),
    "A group acts no more often than any of its members. Nested sets meet this bound for all groups at once.",
    "together[θ, G, k] ≤ menu[r, k_r, θ, act]  for r in G",
    r"t_\theta(G, k) \leq \varphi^{r,k_r}_\theta(\mathrm{act}) \quad (r \in G)",
)


class ByProducts(Valuation):
    """The valuation above, as the method `products`."""

    name = "products"
    game_data = GAME_DATA - {TYPED_SENDER}
    reduction = (
        "Every product of receivers pays at least 0, so nested sets are best and a group acts as often as its least "
        "likely member. That needs the types of each group only, not whole type profiles."
    )

    def __init__(self, program: Program, menu: Sequence[Array], solver: Solver) -> None:
        super().__init__(program, menu, solver)
        assert isinstance(self.numbers.sender, PolynomialUtility)
        self.groups, self.rewards = self.numbers.sender.groups, self.numbers.sender.rewards.tolist()
        self._together: dict[tuple[tuple[int, ...], Profile, int], Any] = {}

    @classmethod
    def fits(cls, game: Game) -> bool:
        sender = scaled(game).sender
        return isinstance(sender, PolynomialUtility) and sender.supermodular

    @classmethod
    def check_prior_size(cls, game: Game) -> None:
        assert isinstance(game.sender, PolynomialUtility)
        groups, profiles = game.sender.groups, scaled(game).profile_count
        counts = [min(math.prod(len(game.receivers[member].types) for member in group), profiles) for group in groups]
        if max(counts) > MOST_PROFILES or (max(counts) > 1 and sum(counts) * len(game.states) > MOST_VARIABLES):
            raise LimitError(
                f"the sender's products involve {count_text(sum(counts))} combinations of types, too many to be "
                f"exact; {fewer_profiles(game)}"
            )
        size = sum(count * len(group) for count, group in zip(counts, groups)) * len(game.states)
        check_size(sum(counts) * len(game.states), 2 * size, "use --method cuts")

    def _all_act(self, group: tuple[int, ...], types: Profile, state: int) -> Any:
        """The variable for the probability that a group with these types all act, added on first use."""
        acts = [self.menu[member][type_, state, 1] for member, type_ in zip(group, types)]
        if len(group) > 1 and (group, types, state) not in self._together:
            players, name = self.game.receivers, self.game.states[state]
            members = [(players[member].name, players[member].types[type_]) for member, type_ in zip(group, types)]
            key = (name, *(part for member in members for part in member))
            self._together[group, types, state] = together = self.program.variables(TOGETHER, [key])[0]
            for member, probability in zip(members, acts):
                self.program.rows(WEAKEST)[(*member, *key)] = linear([(1.0, together), (-1.0, probability)]) <= 0
        return acts[0] if len(group) == 1 else self._together[group, types, state]

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Affine:
        terms: Terms = []
        for group, rewards in zip(self.groups[1:], self.rewards[1:]):
            if rewards[state]:
                types = tuple(profile[member] for member in group)
                terms.append((rewards[state], self._all_act(group, types, state)))
        return Affine(terms, self.rewards[0][state])

    def constants(self, reading: Reading) -> Array:
        return np.array(self.rewards[0], self.numbers.dtype)

    def against_prior(self) -> Affine:
        terms, priors = [], self.numbers.prior.tolist()
        for group, rewards in zip(self.groups[1:], self.rewards[1:]):
            self.solver.seconds_left()
            for types, probabilities in self.numbers.of_group(group).items():
                for state, (prior, probability) in enumerate(zip(priors, probabilities.tolist())):
                    if weight := probability * prior * rewards[state]:
                        terms.append((weight, self._all_act(group, types, state)))
        return Affine(terms, sum(prior * constant for prior, constant in zip(priors, self.rewards[0])))
