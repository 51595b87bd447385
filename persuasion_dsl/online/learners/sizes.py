"""How large a game is for each learner, judged before any program is built, and never by the clock."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

from persuasion_solvers.errors import InfeasibleError, LimitError

from ...formulations.request import Request
from ...formulations.signals.channels import MOST_WORTH_LISTING, usable_signals
from ...formulations.sizes import MOST_COEFFICIENTS, MOST_VARIABLES
from ...language.arrays import count_text
from ...language.game import Game, scaled
from ...language.senders import AdditiveUtility
from ...language.symmetry import alike_groups
from ...problems.problem import Problem
from ..decisions.best_schemes import MOST_PAYOFFS
from .algorithm_one import MOST_PROFILES

# Past these counts of coefficients, a round takes a good part of a second.
QUICK_PROJECTION = 15_000
QUICK_LP = 100_000
QUICK_PAYOFFS = 10_000_000
QUICK_RECEIVERS = 50  # each of whom costs a projection in every round
FEW_GROUPS = 2  # of receivers who are alike, which `solve` counts
# Incentive coefficients times type profiles, past which the first proposal takes minutes.
SLOW_START = 5_000_000
SLOW_LP = 500_000  # incentive coefficients, past which even one LP from cold takes that long

PROJECTING = ("ogd", "scrible")  # These have a row for each profile's loss.
MIXING = ("action-hedge", "exp2")  # These keep the payoffs apart from the program.
ON_MENUS = ("menu-gradient", "ftrl")


class Extent(NamedTuple):
    """The size of the program that holds every policy at once."""

    variables: int
    coefficients: int  # in the incentive rows


class GameSize:
    """Which learners a game is too large for, under one feedback. Those that call `solve` scale as it does."""

    def __init__(self, game: Game, feedback: str) -> None:
        self.game, self.menus, self.profiles = game, feedback == "reporting", scaled(game).profile_count
        self._shapes = [(len(player.types), len(player.actions)) for player in game.receivers]

    def _with_signals(self, signals: list[int]) -> Extent:
        additive, states = isinstance(scaled(self.game).sender, AdditiveUtility), len(self.game.states)
        rows = sum(count * types * (actions - 1) for count, (types, actions) in zip(signals, self._shapes))
        return Extent(states * (sum(signals) if additive else math.prod(signals)), states * rows)

    def _is_quick(self, extent: Extent) -> bool:
        return extent.coefficients + extent.variables * self.profiles // 10 <= QUICK_PROJECTION

    @cached_property
    def _extent(self) -> Extent:
        """For menus, that of the largest receiver. Signals are listed only if their number could decide anything."""
        if self.menus:
            entries, states = max(types * actions for types, actions in self._shapes), len(self.game.states)
            return Extent(entries * states, entries**2 * states)
        if self._is_quick(every := self._with_signals([actions**types for types, actions in self._shapes])):
            return every
        # So many signals are used where the types' beliefs can be put on a line.
        on_a_line = self._with_signals([types * (actions - 1) + 1 for types, actions in self._shapes])
        if on_a_line.coefficients > QUICK_LP:
            return on_a_line
        try:
            channels = usable_signals(Request(Problem(self.game), complete=True, has_fallback=True))
        except LimitError:
            return self._with_signals([min(actions**types, MOST_WORTH_LISTING) for types, actions in self._shapes])
        except InfeasibleError:  # The learner will say which margin cannot be met.
            return Extent(0, 0)
        return self._with_signals([len(channel.signals) for channel in channels])

    def obstacle(self, name: str) -> str | None:
        """Why this learner cannot start soon, or None if it can."""
        if name not in PROJECTING + MIXING + ON_MENUS:
            return None
        profiles = max(types for types, _ in self._shapes) if name in ON_MENUS else self.profiles
        if name not in ON_MENUS and profiles > MOST_PROFILES:
            return f"keeps a loss for each of the {count_text(profiles)} type profiles, and stops at {MOST_PROFILES:,}"
        variables, coefficients = self._extent
        if variables > MOST_VARIABLES:
            return f"would need {count_text(variables)} variables, past the limit of {MOST_VARIABLES:,}"
        if variables * profiles > (most := MOST_PAYOFFS if name in MIXING else MOST_COEFFICIENTS):
            return f"would keep {count_text(variables * profiles)} payoffs, and stops at {most:,}"
        passes = 1 if name == "action-hedge" else profiles  # On a large game it starts from one scheme.
        slow_lp = name in MIXING and coefficients > SLOW_LP
        if slow_lp or (coefficients > QUICK_LP and coefficients * passes > SLOW_START):
            return f"would take minutes to start, on a program with about {count_text(coefficients)} coefficients"
        return None

    def is_slow(self, name: str) -> bool:
        """Whether a learner that calls `solve` makes a better default than this one."""
        if self.obstacle(name):
            return True
        if name in PROJECTING:
            return not self._is_quick(self._extent)
        if name in MIXING:
            return self._extent.coefficients > QUICK_LP or self._extent.variables * self.profiles > QUICK_PAYOFFS
        if name in ON_MENUS:  # They never list the profiles, as `solve` must unless it can count.
            large = len(self._shapes) > QUICK_RECEIVERS or self._extent.coefficients > QUICK_PROJECTION
            return large and (self.profiles <= MOST_PROFILES or len(alike_groups(self.game)) <= FEW_GROUPS)
        return False
