"""The valuation for a sender of totals, such as weighted votes, on a pool S of action profiles that pricing grows.

    maximise    Σ_{a in S} q(a) f(a) − Σ_r Σ_b (c⁺_rb u_r(b) + c⁻_rb d_r(b))
    subject to  Σ_{a in S} q(a) = 1
                Σ {q(a) : a_r = b} + u_r(b) − d_r(b) = x_r(b)     for each receiver r, and each action b but its first

q(a) ≥ 0 is the probability of the action profile a, f is the sender's utility, and x_r is r's marginal. u, d ≥ 0
overwrite r's first action with b, and b with the first. That costs c, the most that the sender can lose by it. So every
pool fits all marginals, and none overstates their value. With the rows' prices y and p, a profile outside the pool
helps only if f(a) − y − Σ_r p_r(a_r) > 0, and a knapsack finds the one for which that is largest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from pyomo.core import Constraint

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import Draw, with_marginals
from persuasion_solvers.expressions import linear
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ....language.arrays import Number
from ....language.game import Game, scaled
from ....language.observations import action_names
from ....language.receivers import Profile
from ....policies.probabilities import distributions
from ....problems.features import GAME_DATA, TYPED_SENDER
from ...coupling.closures import is_generated, is_of_totals, overwriting_costs
from ...coupling.draws import JOINT, JOINT_TOTAL, MARGINAL
from ...families import Family
from ...program import Program
from ...reading import Reading
from ...terms import Affine, Terms, total
from .base import Valuation

OVERWRITTEN = Family(
    "overwritten",
    ("profile", "state", "receiver", "action", "way"),
    "The chance that a drawn profile is changed, to this action from the receiver's first or back. It counts in the "
    "row `marginal`, and costs the sender the most that it could.",
    "overwritten[k, θ, r, a, to or from] ≥ 0",
    r"u^k_\theta(r, a), \; d^k_\theta(r, a) \geq 0",
)

Actions = tuple[int, ...]  # one for each receiver


@dataclass
class ProfilePool:
    """One block's action profiles with their variables, and its rows: the total, and then the marginals."""

    key: tuple[str, str]
    profile: Profile
    state: int
    other_terms: list[Terms]  # of each marginal row
    joint: dict[Actions, object] = field(default_factory=dict)
    rows: list[Constraint] = field(default_factory=list)


class Priced(NamedTuple):
    """An action profile, what it is worth to the objective, and by how much that exceeds its price."""

    actions: Actions
    worth: Number
    gain: Number


class ByPools(Valuation):
    """The valuation above, as the method `generate`."""

    name = "generate"
    game_data = GAME_DATA - {TYPED_SENDER}
    reduction = (
        "Action profiles are generated, and only some are listed here. A knapsack over the totals of the sender's "
        "formula shows that no other would add to the optimum."
    )
    on_demand = True
    proves_by_default = True
    linking_rows = (MARGINAL,)

    def __init__(self, program: Program, menu: Sequence[Array], solver: Solver) -> None:
        super().__init__(program, menu, solver)
        self.pools: list[ProfilePool] = []
        self._action_label = program.labels("set")
        counts = np.array(self.numbers.action_counts)
        self.has_row = (np.arange(counts.max()) > 0) & (np.arange(counts.max()) < counts[:, None])
        self._entries = np.argwhere(self.has_row).tolist()

    @classmethod
    def fits(cls, game: Game) -> bool:
        return is_of_totals(game)

    @classmethod
    def suits(cls, game: Game) -> bool:
        return is_generated(game)

    @classmethod
    def variables_per_state(cls, game: Game) -> int:
        return 2 * len(scaled(game).profiles_by_state) * len(game.receivers)

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Affine:
        costs, marginals = overwriting_costs(self.numbers, state), self.marginals(profile, state)
        value: Terms = []
        pool = ProfilePool(key, profile, state, [])
        for receiver, action in self._entries:
            ways = [(*key, *self._names(receiver, action), way) for way in ("to", "from")]
            to, back = self.program.variables(OVERWRITTEN, ways)
            pool.other_terms.append([(1.0, to), (-1.0, back), (-1.0, marginals[receiver][action])])
            value += zip((-costs[:, receiver, action]).tolist(), (to, back))
        self.pools.append(pool)
        self._values[profile, state] = Affine(value)
        self.extend(pool, [(0,) * len(profile)])
        return self._values[profile, state]

    def _names(self, receiver: int, action: int) -> tuple[str, str]:
        player = self.game.receivers[receiver]
        return player.name, player.actions[action]

    def extend(self, pool: ProfilePool, profiles: Sequence[Actions]) -> None:
        """Add action profiles to a pool, and state its rows again. The objective must then be set again too."""
        if not (new := [actions for actions in profiles if actions not in pool.joint]):
            return
        labels = [self._action_label(action_names(self.game, actions)) for actions in new]
        variables = self.program.variables(JOINT, [(*pool.key, label) for label in labels])
        pool.joint.update(zip(new, variables))
        values = self.numbers.sender.in_state(np.array(new), pool.state).tolist()
        self._values[pool.profile, pool.state].terms.extend(zip(values, variables))
        totals, marginals = self.program.rows(JOINT_TOTAL), self.program.rows(MARGINAL)
        totals[pool.key] = linear(total(pool.joint.values())) == 1
        pool.rows = [totals[pool.key]]
        for (receiver, action), others in zip(self._entries, pool.other_terms):
            told = total(variable for actions, variable in pool.joint.items() if actions[receiver] == action)
            key = (*pool.key, *self._names(receiver, action))
            marginals[key] = linear(told + others) == 0
            pool.rows.append(marginals[key])

    def rows_of(self, actions: Actions) -> Array:
        """A mask of the rows of a pool in which an action profile counts."""
        return np.append(True, (np.array(actions)[:, None] == np.arange(self.has_row.shape[1]))[self.has_row])

    def best(self, pool: ProfilePool, prices: Array) -> Priced:
        """The action profile that gains most at these prices of a pool's rows, which are in the user's units."""
        numbers = scaled(self.game, prices.dtype == object)
        weight = numbers.unit * numbers.prior[pool.state] * numbers.profiles_by_state[pool.profile][pool.state]
        bonus, oracle = np.zeros(self.has_row.shape, prices.dtype), numbers.sender.oracle()
        assert oracle is not None
        bonus[self.has_row] = -prices[1:] / weight
        actions = oracle.best(pool.state, bonus)
        worth = weight * numbers.sender.in_state(actions[None], pool.state)[0]
        found = tuple(actions.tolist())
        return Priced(found, worth, worth - prices[self.rows_of(found)].sum())

    def separate_exactly(self, reading: Reading, probabilities: Array) -> bool:
        found = [(pool, self.best(pool, reading.prices(pool.rows))) for pool in self.pools]
        for pool, priced in found:
            self.extend(pool, [priced.actions] if priced.gain > 0 else [])
        return any(priced.gain > 0 for _, priced in found)

    def draws(self, reading: Reading) -> dict[tuple[Profile, int], Draw]:
        found = {}
        for pool in self.pools:
            probabilities = distributions(reading.values(np.fromiter(pool.joint.values(), object)), SLACK)
            drawn = Draw(probabilities[probabilities > 0], np.array(list(pool.joint))[probabilities > 0])
            promised = [distributions(reading.values(own), SLACK) for own in self.marginals(pool.profile, pool.state)]
            found[pool.profile, pool.state] = with_marginals(drawn, promised)
        return found
