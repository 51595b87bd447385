"""The kinds of sender, by their key in a model. A new kind is a module with a reader, and a line in this table."""

from __future__ import annotations

from collections.abc import Callable

from ..entries import Entry
from ..posteriors.reading import read_posterior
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
    """Read a model's `sender`, which has one of the keys of KINDS, or `posterior`, or both."""
    given = entry.fields([], [*KINDS, "posterior"])
    posterior = given.pop("posterior", None)
    if len(given) > 1 or not (given or posterior):
        entry.fail(f"give exactly one of {', '.join(KINDS)}; `posterior` may stand beside it or in its place")
    kind, body = given.popitem() if given else ("utility", entry.child(0))
    sender = KINDS[kind](body, setting)
    if posterior is None:
        return sender
    return sender._replace(posterior=read_posterior(posterior, setting.reader, setting.states))
