"""What becomes of the columns that no formula uses, once a whole model has been read."""

from __future__ import annotations

from fractions import Fraction

from .entries import brief
from .files.cells import listed_columns
from .files.member_tables import PRIOR_NAMES
from .scope import PRIOR_ROUNDING, Reader, SetFromTable, meant_key


def settle_tables(reader: Reader, has_profiles: bool) -> tuple[str, ...]:
    """Give each table the prior that one of its unused columns holds, and warn of the rest. Returns the notes."""
    notes: list[str] = []
    warned: set[str] = set()
    for table in reader.tables:
        notes += table.notes
        kind = table.found.names.kind
        needs_prior = not table.found.prior_given and (kind == "state" or (kind == "type" and not has_profiles))
        if needs_prior:
            heading = _take_prior(reader, table)
            source = f"its column {brief(heading)}" if heading else "uniform, since no column is headed 'prior'"
            notes.append(f"In the table of {table.entry.path}, the prior is {source}.")
        if table.entry.path not in warned:  # A table of types is read again for each of a receiver's members.
            warned.add(table.entry.path)
            _warn_of_unused(reader, table, uniform=needs_prior and not table.found.prior_given)
    return tuple(dict.fromkeys(notes))


def _take_prior(reader: Reader, table: SetFromTable) -> str | None:
    """The heading of the column that becomes the prior, if one does."""
    priors = {}
    for name in filter(PRIOR_NAMES.fullmatch, table.attributes[0]):
        cells = tuple(row[name] for row in table.attributes)
        are_names = name in table.optional and any(cell >= 1 for cell in cells)  # The states 0 and 1 also sum to 1.
        are_probabilities = all(cell >= 0 for cell in cells) and abs(sum(cells, Fraction(0)) - 1) <= PRIOR_ROUNDING
        if are_probabilities and not are_names and name not in table.found.layers[0].used:
            priors[name] = cells
    if not priors:
        return None
    if len(set(priors.values())) > 1:
        table.entry.fail(f"the columns {' and '.join(map(brief, priors))} each sum to 1; head one of them 'prior'")
    heading = next(iter(priors))
    table.found.prior, table.found.prior_given = reader.distribution(table.entry, priors[heading]), True
    for row in table.attributes:
        del row[heading]
    return heading


def _warn_of_unused(reader: Reader, table: SetFromTable, uniform: bool) -> None:
    spare = [name for name in table.attributes[0] if name not in reader.used and name not in table.found.layers[0].used]
    unused = [name for name in (*spare, *table.left_out) if name not in table.optional]
    if not unused:
        return
    hint = ""
    for name in unused if uniform else ():
        if PRIOR_NAMES.fullmatch(name) or meant_key(name) == "prior":
            fault = f" ({table.left_out[name]})" if name in table.left_out else ""
            hint = f"; if {brief(name)} holds the prior, head it 'prior' and make it sum to 1{fault}"
            break
    table.entry.warn(f"no formula uses {listed_columns(unused)}{hint}")
