"""The pieces that an audit is made of, and their plain-text form."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ..display.tables import TextTable
from ..formulations.families import Family
from .rows import Name, ratio_text

MOST_TERMS = 24


@dataclass(frozen=True)
class Heading:
    """The title of a section."""

    text: str


@dataclass(frozen=True)
class General:
    """A family in general form. `lead` is a word such as "maximise"."""

    family: Family
    lead: str = ""


class Summand(NamedTuple):
    """One term of a row or of the objective."""

    coefficient: Fraction
    variable: Name | None  # None for a constant
    squared: bool = False


class WrittenSummand(NamedTuple):
    """A summand as it is written."""

    sign: str  # empty for a leading plus
    amount: str  # empty for a variable's coefficient of 1
    variable: Name | None = None
    squared: bool = False

    def text(self) -> str:
        variable = str(self.variable) if self.variable else ""
        if self.squared:
            variable += "²"
        return " ".join(filter(None, (self.sign, self.amount, variable)))


@dataclass(frozen=True)
class Line:
    """One actual row, or the objective."""

    label: str
    terms: Sequence[Summand]
    left: Fraction | None = None  # the lower bound of a row that has two
    relation: str = ""
    right: Fraction | None = None
    most: int | None = MOST_TERMS

    def pieces(self) -> list[WrittenSummand]:
        """The terms that are shown."""
        pieces: list[WrittenSummand] = []
        for coefficient, variable, squared in self.terms[: self.most]:
            plus = "+" if pieces else ""
            amount = "" if variable and abs(coefficient) == 1 else ratio_text(abs(coefficient))
            pieces.append(WrittenSummand("-" if coefficient < 0 else plus, amount, variable, squared))
        return pieces or [WrittenSummand(sign="", amount="0")]

    @property
    def hidden(self) -> str:
        rest = len(self.terms) - len(self.terms[: self.most])
        return f"({rest:,} more terms)" if rest else ""

    def chunks(self) -> list[str]:
        """The line as text, split where it may be broken."""
        chunks = [] if self.left is None else [f"{ratio_text(self.left)} ≤"]
        chunks += [piece.text() for piece in self.pieces()]
        if self.hidden:
            chunks.append(f"+ ... {self.hidden}")
        if self.right is not None:
            chunks.append(f"{self.relation} {ratio_text(self.right)}")
        return chunks


Block = Heading | General | Line | TextTable | str


def _wrapped(chunks: Iterable[str]) -> str:
    lines = ["     "]
    for chunk in chunks:
        if len(lines[-1]) + len(chunk) > 110 and lines[-1].strip():
            lines.append("     ")
        lines[-1] += f" {chunk}"
    return "\n".join(lines)


def text(blocks: Iterable[Block]) -> str:
    """Render the blocks as plain text."""
    pieces = []
    for block in blocks:
        if isinstance(block, Heading):
            pieces.append(f"\n{block.text}\n{'=' * len(block.text)}")
        elif isinstance(block, General):
            meaning = textwrap.fill(block.family.meaning, 110, initial_indent=" " * 6, subsequent_indent=" " * 6)
            pieces.append(f"  {block.lead or block.family.name}:  {block.family.text}\n{meaning}")
        elif isinstance(block, Line):
            pieces.append(f"  {block.label}\n{_wrapped(block.chunks())}")
        elif isinstance(block, TextTable):
            pieces.append(block.text() + "\n")
        else:
            pieces.append(textwrap.fill(block, 110, break_on_hyphens=False))
    return "\n".join(pieces).strip("\n").replace("\n\n\n", "\n\n") + "\n"
