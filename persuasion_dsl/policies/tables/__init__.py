"""A scheme or menus as sentences and tables for people."""

from __future__ import annotations

from ...display.tables import Part
from ..base_menus import SchemeOrMenus
from .cutting import SEE_ALL
from .games import actions_given_type, by_action_pair, matrices, type_tables
from .joint import joint_draw
from .printout import MOST_STATE_COLUMNS, Printout
from .signals import signal_tables
from .summary import summary
from .values import outcome_table, utility_tables

__all__ = [
    "MOST_STATE_COLUMNS",
    "actions_given_type",
    "by_action_pair",
    "outcome_table",
    "policy_tables",
    "utility_tables",
]


def policy_tables(policy: SchemeOrMenus, *, everything: bool = False) -> list[Part]:
    """The first part says what the policy does, and the others give its probabilities.

    Unless `everything` is asked for, receivers who are alike are shown once, and long tables keep their likeliest rows.
    """
    printout = Printout(policy, everything)
    by_type = type_tables(printout)
    if by_type and printout.wide and policy.numbers.informed and not everything:
        # The types then say more than a list of states that differ in little else.
        return [*by_type, f"The signals in each of the {len(policy.game.states):,} states are left out; {SEE_ALL}."]
    together = matrices(printout) or [joint_draw(printout)]
    return [part for part in (summary(printout), *by_type, *signal_tables(printout), *together) if part]
