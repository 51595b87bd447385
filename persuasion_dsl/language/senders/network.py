"""Reading a network, which is a polynomial with a term for each edge and node."""

from __future__ import annotations

import os
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from ..entries import Entry, Names, brief
from ..files.edge_lists import read_edges
from .polynomial import PolynomialUtility
from .setting import DeclaredSender, Setting


def read_network(entry: Entry, setting: Setting) -> DeclaredSender:
    """Read a sender's `network`: its edges and its nodes' values."""
    reader, states = setting.reader, setting.states
    setting.require_two_actions(entry)
    receivers = Names(setting.names, "receiver")
    fields = entry.fields(["edges"], ["nodes"])
    read = partial(read_edges, fields["edges"], receivers, setting.reader.folder)
    in_file = isinstance(fields["edges"].value, str | os.PathLike)
    edges, nodes, directed = reader.inputs.file(fields["edges"], read) if in_file else read()
    setting.require_room(entry, len(edges))
    terms: dict[tuple[int, ...], Sequence[Fraction]] = {}
    seen: dict[tuple[int, ...], Entry] = {}
    for first, second, weight in edges:
        ends = (first.among(receivers), second.among(receivers))
        if ends[0] == ends[1]:
            first.fail(f"an edge joins {brief(first.name())} to itself; give it a value under 'nodes' instead")
        group = tuple(sorted(ends))
        if (earlier := seen.setdefault(ends if directed else group, first)) is not first:
            where = f" (first on line {earlier.line})" if earlier.line else ""
            first.fail(
                f"the edge between {brief(first.name())} and {brief(second.name())} is listed twice{where}; "
                "edges have no direction, so list it once with the total weight"
            )
        rewards = reader.by_state(weight or first.child(1), states)
        terms[group] = [new + old for new, old in zip(rewards, terms[group])] if group in terms else rewards
    values = {name.among(receivers): value for name, value in nodes}
    if "nodes" in fields:
        values |= fields["nodes"].keyed(receivers, complete=False)
    terms |= {(receiver,): reader.by_state(value, states) for receiver, value in values.items()}
    return DeclaredSender(PolynomialUtility.of(terms, len(states.layers)))
