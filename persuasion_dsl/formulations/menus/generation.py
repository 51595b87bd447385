"""The best menus for a sender of totals, by column generation over the action profiles (see `valuations/pools`).

Each block draws one action profile, so at any prices

    the game's optimum ≤ the optimum on the pools + Σ over blocks of the largest gain of a profile over its price

The rounds run on HiGHS until that bound is met. The Pyomo model then gets the profiles that are drawn.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from persuasion_solvers.columns import AddedColumn, GrowingProgram
from persuasion_solvers.errors import TimeLimitError
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import LiveModel
from persuasion_solvers.tolerances import SLACK

from ...problems.features import ADDED_ROWS, ALL_ROWS
from ...problems.support import Support
from ..method import Method
from ..program import Iterate
from ..reading import Reading
from ..request import Request
from .program import SENDER_UTILITY, MenuProgram, best_menus
from .valuations.pools import Actions, ByPools

FIRST_REPORT_SECONDS = 2


class GeneratedMenus(MenuProgram):
    """The program above. It has all its misreport rows from the start."""

    valuation: ByPools
    prices_from_totals = False  # Its duals know nothing of the profiles that are not drawn.

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, ByPools)

    @building()
    def _restate_objective(self) -> None:
        self.set_objective(SENDER_UTILITY, linear(*self.valuation.against_prior()))

    def separate_exactly(self, reading: Reading) -> bool:
        if added := super().separate_exactly(reading):
            self._restate_objective()
        return added

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        given, valuation = live.solver, self.valuation
        optimum = live.solve()
        yield Iterate(optimum, math.inf)
        # Reloading may scale the objective anew, and the rounds keep the first scale.
        program, unit, offset = GrowingProgram(live.problem), live.unit, live.offset
        rows = [live.rows(pool.rows) for pool in valuation.pools]
        found: dict[tuple[int, Actions], None] = {}  # by the pool's place, in the order of the columns
        upper, drawn, wait = math.inf, np.zeros(0), float(FIRST_REPORT_SECONDS)
        next_report = time.monotonic() + wait

        def stated() -> Iterate:
            """Give the model the profiles that are drawn, and solve it, even after the deadline."""
            # An exact solve gets them all, since those that are not drawn pin its prices down.
            kept = [key for key, share in zip(found, drawn) if share > 0 or valuation.proving]
            for place, pool in enumerate(valuation.pools):
                valuation.extend(pool, [actions for at, actions in kept if at == place])
            live.solver = valuation.solver = replace(given, deadline=None)
            self._restate_objective()
            live.reload(self.model)
            optimum, live.solver = live.solve(), given
            return Iterate(optimum, upper, optimum.objective)

        try:
            while True:
                minimum, duals, drawn = program.solve(given.deadline)
                gains, columns = 0.0, []
                for place, (pool, own) in enumerate(zip(valuation.pools, rows)):
                    given.seconds_left()
                    actions, worth, gain = valuation.best(pool, unit * duals[own])
                    gains += max(gain, 0.0)
                    if gain > SLACK * abs(unit) / len(rows) and (place, actions) not in found:
                        found[place, actions] = None
                        columns.append(AddedColumn(worth / unit, own[valuation.rows_of(actions)]))
                upper = min(upper, offset + unit * minimum + gains)
                if not columns:
                    break
                program.add(columns)
                if time.monotonic() > next_report:
                    yield stated()
                    wait *= 1.5
                    next_report = time.monotonic() + wait
        except TimeLimitError:
            yield stated()
            raise
        yield stated()


def _method() -> Method:
    plain = best_menus(ByPools)
    supports = Support(
        plain.supports.features - {ADDED_ROWS, ALL_ROWS}, {ADDED_ROWS: "its pricing knows nothing of them"}
    )
    return replace(plain, build=GeneratedMenus, supports=supports)


GENERATE_PROFILES = _method()
