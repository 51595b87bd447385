"""An audit as a LaTeX document that pdfLaTeX, XeLaTeX and LuaLaTeX all compile."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fractions import Fraction

from ..display.latex import escape
from ..display.tables import TextTable
from .document import Block, General, Heading, Line
from .rows import ratio_text

RELATIONS = {"≥": r"\geq", "≤": r"\leq", "=": "="}

PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,iftex,longtable}
\ifPDFTeX
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
%s\fi
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\LTleft}{0pt}
\raggedright
\begin{document}
"""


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
    return rf"\hangindent=2em \textbf{{{escape(line.label)}}}\\* " + "\n".join(pieces)


def _column(numeric: bool, width: int) -> str:
    if numeric:
        return "r"
    return r"p{0.6\textwidth}" if width > 60 else "l"


def _table(table: TextTable) -> str:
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
    return _table(block) if isinstance(block, TextTable) else escape(block)


def latex(blocks: Iterable[Block]) -> str:
    """Render the blocks as a complete LaTeX document."""
    body = "\n\n".join(map(_block, blocks))
    # pdfLaTeX stops at a character that it has no glyph for, so those fall back to their code points.
    fallbacks = "".join(
        rf"\ifcsname u8:\detokenize{{{c}}}\endcsname\else"
        rf"\DeclareUnicodeCharacter{{{ord(c):04X}}}{{{{[}}U+{ord(c):04X}{{]}}}}\fi" + "\n"
        for c in sorted({character for character in body if not character.isascii()})
    )
    return PREAMBLE % fallbacks + body + "\n\\end{document}\n"
