"""What becomes of the columns that no formula uses, once a whole model has been read."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from .entries import Entry, brief
from .files.cells import listed_columns
from .files.member_tables import PRIOR_NAMES, MemberTable
from .scope import PRIOR_ROUNDING, NamedSet, Reader, meant_key


class SetFromTable(NamedTuple):
    entry: Entry
    table: MemberTable
    found: NamedSet
    attributes: Sequence[dict[str, Fraction]]  # by member; its layer holds the same dictionary


def settle_tables(reader: Reader, has_profiles: bool) -> tuple[str, ...]:
    """Give each table the prior that one of its unused columns holds, and warn of the rest. Returns the notes."""
    notes: list[str] = []
    warned: set[str] = set()
    for own in reader.tables:
        notes += own.table.notes
        kind = own.found.names.kind
        needs_prior = not own.found.prior_given and (kind == "state" or (kind == "type" and not has_profiles))
        if needs_prior:
            heading = _take_prior(reader, own)
            source = f"its column {brief(heading)}" if heading else "uniform, since no column is headed 'prior'"
            notes.append(f"In the table of {own.entry.path}, the prior is {source}.")
        if own.entry.path not in warned:  # A table of types is read again for each of a receiver's members.
            warned.add(own.entry.path)
            _warn_of_unused(reader, own, uniform=needs_prior and not own.found.prior_given)
    return tuple(dict.fromkeys(notes))


def _take_prior(reader: Reader, own: SetFromTable) -> str | None:
    """The heading of the column that becomes the prior, if one does."""
    priors = {}
    for name in filter(PRIOR_NAMES.fullmatch, own.attributes[0]):
        cells = tuple(row[name] for row in own.attributes)
        are_names = name in own.table.optional and any(cell >= 1 for cell in cells)  # The states 0 and 1 also sum to 1.
        are_probabilities = all(cell >= 0 for cell in cells) and abs(sum(cells, Fraction(0)) - 1) <= PRIOR_ROUNDING
        if are_probabilities and not are_names and name not in own.found.layers[0].used:
            priors[name] = cells
    if not priors:
        return None
    if len(set(priors.values())) > 1:
        own.entry.fail(f"the columns {' and '.join(map(brief, priors))} each sum to 1; head one of them 'prior'")
    heading = next(iter(priors))
    own.found.prior, own.found.prior_given = reader.distribution(own.entry, priors[heading]), True
    for row in own.attributes:
        del row[heading]
    return heading


def _warn_of_unused(reader: Reader, own: SetFromTable, uniform: bool) -> None:
    spare = [name for name in own.attributes[0] if name not in reader.used and name not in own.found.layers[0].used]
    unused = [name for name in (*spare, *own.table.left_out) if name not in own.table.optional]
    if not unused:
        return
    hint = ""
    for name in unused if uniform else ():
        if PRIOR_NAMES.fullmatch(name) or meant_key(name) == "prior":
            fault = f" ({own.table.left_out[name]})" if name in own.table.left_out else ""
            hint = f"; if {brief(name)} holds the prior, head it 'prior' and make it sum to 1{fault}"
            break
    own.entry.warn(f"no formula uses {listed_columns(unused)}{hint}")
