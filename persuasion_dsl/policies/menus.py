"""The menus that users get, when receivers report their types."""

from __future__ import annotations

import numpy as np

from .base_menus import BaseMenus
from .base_menus import Reports as Reports
from .presenting import Presented
from .scheme import Scheme, scheme_from_draws


class Menus(BaseMenus, Presented):
    """A scheme for each type that each receiver may report. The joint draw is chosen once the reports are in."""

    def as_scheme(self) -> Scheme:
        """The same thing as private signals, when every receiver has one type."""
        by_state = [self.joint((0,) * len(self.game.receivers), state) for state in range(len(self.game.states))]
        return scheme_from_draws(self.game, [np.arange(size)[:, None] for size in self.numbers.action_counts], by_state)
