"""The kinds of sender, by their key in a model. A new kind is a module with a reader, and a line in this table."""

from __future__ import annotations

from collections.abc import Callable

from ..entries import Entry
from .additive import read_additive
from .anonymous import read_anonymous
from .joint import read_joint
from .network import read_network
from .setting import DeclaredSender, Setting
from .supermodularity import read_supermodular
from .table import read_table

KINDS: dict[str, Callable[[Entry, Setting], DeclaredSender]] = {
    "utility": read_additive,
    "joint": read_joint,
    "anonymous": read_anonymous,
    "supermodular": read_supermodular,
    "network": read_network,
    "table": read_table,
}


def read_sender(entry: Entry, setting: Setting) -> DeclaredSender:
    """Read a model's `sender`, which has exactly one of the keys of KINDS."""
    given = entry.fields([], list(KINDS))
    if len(given) != 1:
        entry.fail(f"give exactly one of {', '.join(KINDS)}")
    kind, body = given.popitem()
    return KINDS[kind](body, setting)
