"""An audit as a LaTeX document that pdfLaTeX, XeLaTeX and LuaLaTeX all compile."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from ..display.tables import Table
from .document import Block, General, Heading, Line
from .rows import ratio_text

SPECIAL = {character: f"\\{character}" for character in "#$%&_{}"}
SPECIAL |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
SPECIAL |= {"'": r"\textquotesingle{}", "`": r"\textasciigrave{}", "≥": r"\ensuremath{\geq}", "≤": r"\ensuremath{\leq}"}
# An empty group after each of these stops TeX from joining two of them into a dash or a quotation mark.
SPECIAL |= {character: f"{character}{{}}" for character in "-<>,"}
GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lamda mu nu xi pi rho sigma tau upsilon phi chi psi omega"
)
SPECIAL |= {
    unicodedata.lookup(f"GREEK SMALL LETTER {name}"): rf"\ensuremath{{\{name.replace('lamda', 'lambda')}}}"
    for name in GREEK.split()
}
RELATIONS = {"≥": r"\geq", "≤": r"\leq", "=": "="}

PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,iftex,longtable}
\ifPDFTeX
\usepackage[T1]{fontenc}
\usepackage{lmodern}
%s\fi
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\LTleft}{0pt}
\raggedright
\begin{document}
"""


def escape(text: str) -> str:
    return "".join(SPECIAL.get(character, character) for character in text)


def _amount(text: str) -> str:
    return re.sub(r"e(-?\d+)", r"\\cdot 10^{\1}", re.sub(r"(\d+)/(\d+)", r"\\tfrac{\1}{\2}", text))


def _side(value: Fraction) -> str:
    return _amount(ratio_text(value))


def _line(line: Line) -> str:
    pieces = [] if line.left is None else [rf"${_side(line.left)} \leq {{}}$"]
    for sign, amount, name, squared in line.pieces():
        power = "^2" if squared else ""
        variable = rf"\,\text{{{escape(str(name))}}}{power}" if name else ""
        pieces.append(f"${{}}{sign} {_amount(amount)}{variable}$")
    if line.hidden:
        pieces.append(rf"${{}}+ \dots$ {line.hidden}")
    if line.right is not None:
        pieces.append(f"${{}}{RELATIONS[line.relation]} {_side(line.right)}$")
    return rf"\hangindent=2em \textbf{{{escape(line.label)}}}\\ " + "\n".join(pieces)


def _column(numeric: bool, width: int) -> str:
    if numeric:
        return "r"
    return r"p{0.6\textwidth}" if width > 60 else "l"


def _table(table: Table) -> str:
    cells, numeric, rest = table.cells()
    if not cells:
        return ""
    widths = [max(map(len, column)) for column in zip(*cells)]
    columns = "".join(map(_column, numeric, widths))
    lines = [" & ".join(map(escape, row)) + r" \\" for row in cells]
    header = (
        [" & ".join(rf"\textit{{{escape(cell)}}}" for cell in table.header) + r" \\ \hline"] if table.header else []
    )
    return "\n".join(
        [escape(table.title), rf"\begin{{longtable}}{{{columns}}}", *header, *lines, r"\end{longtable}", rest]
    )


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return rf"\section*{{{escape(block.text)}}}"
    if isinstance(block, General):
        name, meaning = escape(block.lead or block.family.name), escape(block.family.meaning)
        return rf"\hangindent=2em \textbf{{{name}}}\quad $\displaystyle {block.family.latex}$\\ {meaning}"
    if isinstance(block, Line):
        return _line(block)
    return _table(block) if isinstance(block, Table) else escape(block)


def latex(blocks: Iterable[Block]) -> str:
    body = "\n\n".join(map(_block, blocks))
    # pdfLaTeX stops at a character that it has no glyph for, so those fall back to their code points.
    fallbacks = "".join(
        rf"\ifcsname u8:\detokenize{{{c}}}\endcsname\else"
        rf"\DeclareUnicodeCharacter{{{ord(c):04X}}}{{{{[}}U+{ord(c):04X}{{]}}}}\fi" + "\n"
        for c in sorted({character for character in body if not character.isascii()})
    )
    return PREAMBLE % fallbacks + body + "\n\\end{document}\n"
