"""A network, or any polynomial whose products pay at least 0."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError
from persuasion_solvers.expressions import linear

from ....language.receivers import Profile
from ....language.scaling import MOST_PROFILES, count_text
from ....language.senders.utility import PolynomialUtility
from ...program import MOST_VARIABLES, Family, check_size
from .base import Valuation, Value

if TYPE_CHECKING:
    from ..program import MenuProgram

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


def typed_groups(numbers: Any) -> Any:
    """For each group of a polynomial sender: its place, its members, and the chance of each tuple of their types."""
    for place, group in enumerate(numbers.sender.groups):
        chances: dict[tuple[int, ...], Any] = Counter()
        if numbers.listed is None:
            for pairs in product(*(enumerate(numbers.type_priors[member].tolist()) for member in group)):
                chances[tuple(kind for kind, _ in pairs)] = math.prod(prior for _, prior in pairs)
        else:
            for types, weight in zip(numbers.profiles[0][:, list(group)].tolist(), numbers.profiles[1].tolist()):
                chances[tuple(types)] += weight
        yield place, group, chances


class ByProducts(Valuation):
    reduction = (
        "Every product of receivers pays at least 0, so nested sets are best and a group acts as often as its least "
        "likely member. That needs the types of each group only, not whole type profiles."
    )

    def __init__(self, program: MenuProgram, solver: Solver) -> None:
        super().__init__(program, solver)
        assert isinstance(self.numbers.sender, PolynomialUtility)
        self.groups, self.rewards = self.numbers.sender.groups, self.numbers.sender.rewards.tolist()
        self._together: dict[tuple[Any, ...], Any] = {}

    def check_prior_size(self) -> None:
        counts = [math.prod(len(self.game.receivers[member].types) for member in group) for group in self.groups]
        counts = [min(count, self.numbers.profile_count) for count in counts]
        if max(counts) > MOST_PROFILES or (max(counts) > 1 and sum(counts) * len(self.game.states) > MOST_VARIABLES):
            raise LimitError(
                f"the sender's products involve {count_text(sum(counts))} combinations of types, too many to be "
                "exact; estimate with `solve --samples N`"
            )
        size = sum(count * len(group) for count, group in zip(counts, self.groups)) * len(self.game.states)
        check_size(sum(counts) * len(self.game.states), 2 * size, "use --method cuts")

    def _all_act(self, group: tuple[int, ...], types: Sequence[int], state: int) -> Any:
        acts = [self.program.menu[member][kind, state, 1] for member, kind in zip(group, types)]
        if len(group) > 1 and (group, types, state) not in self._together:
            players, name = self.game.receivers, self.game.states[state]
            members = [(players[member].name, players[member].types[kind]) for member, kind in zip(group, types)]
            key = (name, *(part for member in members for part in member))
            self._together[group, types, state] = together = self.program.variables(TOGETHER, [key])[0]
            for member, chance in zip(members, acts):
                self.program.rows(WEAKEST)[(*member, *key)] = linear([(1.0, together), (-1.0, chance)]) <= 0
        return acts[0] if len(group) == 1 else self._together[group, types, state]

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Value:
        paid = [(reward[state], group) for group, reward in zip(self.groups, self.rewards) if group and reward[state]]
        terms = [
            (reward, self._all_act(group, tuple(profile[member] for member in group), state)) for reward, group in paid
        ]
        return terms, self.rewards[0][state]

    def against_prior(self) -> Value:
        terms, priors = [], self.numbers.prior.tolist()
        for place, group, chances in typed_groups(self.numbers):
            self.solver.seconds_left()
            for (types, chance), state in product(chances.items() if group else (), range(len(priors))):
                if weight := chance * priors[state] * self.rewards[place][state]:
                    terms.append((weight, self._all_act(group, types, state)))
        return terms, sum(prior * constant for prior, constant in zip(priors, self.rewards[0]))
