"""A scheme or menus as sentences and tables for people."""

from __future__ import annotations

from ...display.tables import Part
from ..base_menus import SchemeOrMenus
from .joint import joint_draw
from .printout import MOST_STATE_COLUMNS, Printout
from .signals import signal_tables
from .summary import summary
from .values import outcome_table, utility_tables

__all__ = ["MOST_STATE_COLUMNS", "outcome_table", "policy_tables", "utility_tables"]


def policy_tables(policy: SchemeOrMenus, *, everything: bool = False) -> list[Part]:
    """The first part says what the policy does, and the others give its probabilities.

    Unless `everything` is asked for, receivers who are alike are shown once, and long tables keep their likeliest rows.
    """
    printout = Printout(policy, everything)
    return [part for part in (summary(printout), *signal_tables(printout), joint_draw(printout)) if part]
