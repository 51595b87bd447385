"""The dual of the FTRL step, rescaled so that one model serves every round of a learner.

    minimise    Σ_k Σ_θ μ_θ y_kθ + Σ β − E Σ z + ‖φ‖² / 2
    subject to  y_kθ + Σ_r p_kθ(r, a_r) ≥ α N_k f_θ(a)                                    cover
                β_rtθ + φ_rtθ(a) − s_rtθ(a) = μ_θ Σ {p_kθ(r, a) : k_r = t} + I_rtθ(a)     stationary

The symbols and the other rows are those of `menus`, and s ≥ 0 is a surplus variable. Each profile's base y and prices p
have been multiplied by its count N_k, and all multipliers by the step α.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from persuasion_solvers.backends.condensed import condensed
from persuasion_solvers.couplings import comonotone
from persuasion_solvers.cutting_planes import MOST_ROUNDS
from persuasion_solvers.errors import SolveError
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.oracles import chains_by_sorting
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ...language.arrays import grid
from ...language.game import user_oracle
from ...language.observations import type_names
from ...language.receivers import Profile
from ...language.senders import AnonymousUtility
from ...policies.probabilities import distributions
from ..coupling.closures import closure
from ..families import Family
from ..reading import Reading
from ..request import Request
from .menus import STATIONARY, FtrlDual, feasible_menus
from .program import PricedDraw

SURPLUS = Family(
    "surplus",
    STATIONARY.axes,
    "How much more a menu entry costs at the margin than it earns.",
    "surplus[r, k, θ, a] ≥ 0",
    r"s^{r,k}_\theta(a) \geq 0",
    "sender",
)

# How far from the last menus a new profile's first draws lie. From 0.01 to 0.06 the number of solves is much the same.
SPREAD = 0.03
# Up to this many action profiles, trying them all for every draw at once is quicker than an oracle call for each.
MOST_TRIED = 256


class LiveFtrlDual(FtrlDual):
    """The program above, kept live from round to round.

    The counts and the step stand only on the right of the cover rows, so a round changes nothing but bounds in the
    solver, and keeps the cuts so far. The Pyomo model states the dual for counts and a step of 1.
    """

    def __init__(self, request: Request) -> None:
        super().__init__(replace(request, reports={}, step=1.0), "separation")
        self._feasible = feasible_menus(self.game)
        self._profile_label = self.labels("profile")
        self._profiles: list[Profile] = []  # of each draw
        self._owners: list[int] = []  # for each cover row, its draw
        self._covers: list[Any] = []
        self._values: list[float] = []
        self._sorts = isinstance(self.numbers.sender, AnonymousUtility) and user_oracle(self.game) is None
        few = math.prod(self.numbers.action_counts) <= MOST_TRIED and user_oracle(self.game) is None
        self._every = grid(self.numbers.action_counts) if few else None  # [action profile, receiver]
        self._add_surpluses()
        self._live = LiveModel(self.model, condensed(request.solver), duals=True)
        self._stale: dict[int, Any] = {}  # stationary rows that have gained terms, by id
        self._columns: list[Array] = []  # of each draw's base and prices
        self._rows, self._scales = np.zeros(0, int), np.zeros(0)
        self._closure = closure(self.game, request.solver) if self._sorts else None
        self.last_menus: Array | None = None  # where the next step is expected to start

    def _add_surpluses(self) -> None:
        """Make the stationary rows equalities, as `condensed` needs of the rows that link the profiles."""
        for entry, row in self.model.stationary.items():
            terms = self._terms[id(row)]
            terms.append((-1.0, self.variables(SURPLUS, [entry])[0]))
            row.set_value(linear(terms) == 0)

    @building()
    def _add_profile(self, profile: Profile) -> None:
        label = self._profile_label(type_names(self.game, profile))
        for state, prior in enumerate(self.numbers.prior.tolist()):
            if not prior:
                continue
            draw = self.draw_of[profile, state] = self.add_draw(label, state, prior, np.zeros((0, 0), int))
            self._profiles.append(profile)
            for actions in self._first_rows(profile, state).tolist():
                self._cut(len(self.draws) - 1, tuple(actions))
            self._bound.append((prior, draw.base))
            for receiver, action in np.argwhere(draw.priced).tolist():
                row = self._stationary[receiver][profile[receiver], state, action]
                self._terms[id(row)].append((-prior, draw.prices[receiver, action]))
                self._stale[id(row)] = row

    def _first_rows(self, profile: Profile, state: int) -> Array:
        """The action profiles whose cover rows a new draw starts with.

        Those of a joint draw for feasible menus keep the dual bounded. Those for the last menus save most later cuts.
        """
        feasible = comonotone([menu[type_, state] for menu, type_ in zip(self._feasible, profile)]).choices
        if self.last_menus is None:
            return feasible
        marginals = distributions(self.last_menus[self.numbers.agents_in(profile), state], SLACK)
        if self._closure is not None:
            return np.vstack([feasible, *(self._closure.draw(state, near).choices for near in _either_side(marginals))])
        unpadded = [row[:actions] for row, actions in zip(marginals, self.numbers.action_counts)]
        return np.vstack([feasible, comonotone(unpadded).choices])

    def _cut(self, place: int, actions: tuple[int, ...]) -> None:
        draw = self.draws[place]
        if actions not in draw.covered:
            row = self.cover(draw, actions)
            self._owners.append(place)
            self._covers.append(row)
            self._values.append(row.lb)

    def _take_in_profiles(self) -> None:
        """Send the solver the new profiles' terms in the objective and in the stationary rows."""
        for key, row in self._stale.items():
            row.set_value(linear(self._terms[key]) == 0)
        self._state_objective()
        self._live.reread(list(self._stale.values()))
        self._stale.clear()
        self._columns += [self._live.columns(_variables(draw)) for draw in self.draws[len(self._columns) :]]

    def _scale_covers(self, live: LiveModel) -> None:
        self._rows = np.append(self._rows, live.rows(self._covers[len(self._rows) :]))
        floors = self._scales[self._owners] * self._values
        live.set_row_bounds(self._rows, floors, np.full(len(floors), np.inf))

    def _separate(self, live: LiveModel, optimum: Optimum) -> None:
        # Undoing the scale gives the prices that the oracle expects. A profile that weighs nothing is not priced.
        counted = np.flatnonzero(self._scales)
        columns = np.array(self._columns)[counted]
        unscaled = optimum.point[columns] / self._scales[counted, None]
        tolerances = SLACK / np.minimum(self._scales[counted], 1.0)
        if self._sorts:
            self._add_chains(counted, unscaled, tolerances)
        elif self._every is not None:
            self._add_worst(self._every, counted, unscaled, tolerances)
        else:
            point = optimum.point.copy()
            point[columns] = unscaled
            for place, tolerance in zip(counted.tolist(), tolerances):
                actions, excess = self.worst_row(self.draws[place], live, point)
                if excess > tolerance:
                    self._cut(place, actions)

    @building()
    def _add_chains(self, places: Array, unscaled: Array, tolerances: Array) -> None:
        """Add an anonymous sender's violated cover rows. One sort gives the most violated row of every size."""
        assert isinstance(self.numbers.sender, AnonymousUtility)
        by_size = self.numbers.sender.by_count.T[[self.draws[place].state for place in places]]
        ranks, values = chains_by_sorting(by_size, -unscaled[:, 1:])
        for at, size in np.argwhere(values - unscaled[:, :1] > tolerances[:, None]).tolist():
            self._cut(int(places[at]), tuple((ranks[at] < size).astype(int).tolist()))

    @building()
    def _add_worst(self, every: Array, places: Array, unscaled: Array, tolerances: Array) -> None:
        """Add each draw's most violated cover row, found by trying `every` action profile."""
        receivers, actions = np.nonzero(self.draws[0].priced)
        values = self.numbers.sender.values(every).T[[self.draws[place].state for place in places]]
        excess = values - unscaled[:, :1] - unscaled[:, 1:] @ (every[:, receivers] == actions).T
        for at in np.flatnonzero(excess.max(axis=1) > tolerances).tolist():
            self._cut(int(places[at]), tuple(every[excess[at].argmax()].tolist()))

    def _settle(self, live: LiveModel) -> Optimum:
        """Solve by cutting planes, scaling each new row's bound before it is solved."""
        for _ in range(MOST_ROUNDS):
            self._scale_covers(live)
            self._separate(live, optimum := live.solve())
            if not live.sync():
                return optimum
        raise SolveError(f"cutting planes did not settle in {MOST_ROUNDS:,} rounds")

    def menus_for(self, counts: Mapping[Profile, float], step: float) -> Array:
        """Solve the FTRL step, and return its menus [agent, state, action]. There must be a report."""
        known = set(self._profiles)
        for profile in counts:
            if profile not in known:
                self._add_profile(profile)
        if len(self._columns) < len(self.draws):
            self._take_in_profiles()
        live = self._live
        self._scales = step * np.array([counts.get(profile, 0.0) for profile in self._profiles])
        self.last_menus = self.probabilities(Reading.of(live, self._settle(live)))
        return self.last_menus


def _variables(draw: PricedDraw) -> list[Any]:
    return [draw.base, *draw.prices[draw.priced]]


def _either_side(marginals: Array) -> tuple[Array, Array]:
    """Two sets of marginals [receiver, action], for two actions, with these halfway between them.

    The sets of one joint draw span a thin simplex, which the next step leaves. Those of two draws leave it room.
    """
    ranks = np.argsort(np.argsort(marginals[:, 1], kind="stable"))
    shift = np.outer((-1.0) ** ranks * np.minimum(marginals.min(axis=1), SPREAD), [-1, 1])
    return marginals + shift, marginals - shift
