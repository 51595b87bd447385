"""The pieces that an audit is made of, and their plain-text form."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..display.tables import Table
from ..formulations.families import Family
from .rows import Name, ratio_text

MOST_TERMS = 24


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class General:
    """A family in general form. `lead` is a word such as "maximise"."""

    family: Family
    lead: str = ""


@dataclass(frozen=True)
class Line:
    """One actual row, or the objective. A term is a coefficient, a variable or None for a constant, and a power."""

    label: str
    terms: Sequence[tuple[Fraction, Name | None, int]]
    left: Fraction | None = None  # the lower bound of a row that has two
    relation: str = ""
    right: Fraction | None = None
    most: int | None = MOST_TERMS

    def pieces(self) -> list[tuple[str, str, Name | None, int]]:
        """For each term shown: its sign, its coefficient unless that is 1, its variable and its power."""
        return [
            (
                "-" if amount < 0 else "+" * bool(place),
                "" if abs(amount) == 1 and name else ratio_text(abs(amount)),
                name,
                power,
            )
            for place, (amount, name, power) in enumerate(self.terms[: self.most])
        ] or [("", "0", None, 1)]

    @property
    def hidden(self) -> str:
        rest = len(self.terms) - len(self.terms[: self.most])
        return f"({rest:,} more terms)" if rest else ""

    def chunks(self) -> list[str]:
        """The line as text, split where it may be broken."""
        terms = [
            " ".join(filter(None, (sign, amount, f"{name}{'²' * (power - 1)}" if name else "")))
            for sign, amount, name, power in self.pieces()
        ]
        left = [] if self.left is None else [f"{ratio_text(self.left)} ≤"]
        right = [] if self.right is None else [f"{self.relation} {ratio_text(self.right)}"]
        return [*left, *terms, *([f"+ ... {self.hidden}"] if self.hidden else []), *right]


Block = Heading | General | Line | Table | str


def _wrapped(chunks: Iterable[str]) -> str:
    lines = ["     "]
    for chunk in chunks:
        if len(lines[-1]) + len(chunk) > 110 and lines[-1].strip():
            lines.append("     ")
        lines[-1] += f" {chunk}"
    return "\n".join(lines)


def text(blocks: Iterable[Block]) -> str:
    pieces = []
    for block in blocks:
        if isinstance(block, Heading):
            pieces.append(f"\n{block.text}\n{'=' * len(block.text)}")
        elif isinstance(block, General):
            meaning = textwrap.fill(block.family.meaning, 110, initial_indent=" " * 6, subsequent_indent=" " * 6)
            pieces.append(f"  {block.lead or block.family.name}:  {block.family.text}\n{meaning}")
        elif isinstance(block, Line):
            pieces.append(f"  {block.label}\n{_wrapped(block.chunks())}")
        else:
            pieces.append(
                block.text() + "\n" if isinstance(block, Table) else textwrap.fill(block, 110, break_on_hyphens=False)
            )
    return "\n".join(pieces).strip("\n").replace("\n\n\n", "\n\n") + "\n"
