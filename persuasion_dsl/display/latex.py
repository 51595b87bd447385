"""Users' text in LaTeX, and tables that a paper can `\\input`."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

from .greek import in_mathematics
from .tables import Part, TextTable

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
SPECIAL |= {character: f"{character}{{}}" for character in "-,"}
# LaTeX's default font has other glyphs in these places.
SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}

ONLY_IN_T1 = re.compile("[ðÐþÞđĐŋŊ«»‹›„‚\N{COMBINING OGONEK}]")

# In characters: what fits across a page in each size of type, and the space between two columns.
SIZES = ((r"\normalsize", 68), (r"\small", 76), (r"\footnotesize", 84))
GUTTER = 2
ROWS_PER_PAGE = 36


def escape(text: str) -> str:
    """The text with LaTeX's special characters and Greek letters replaced by commands."""
    return "".join(SPECIAL.get(char) or in_mathematics(char) or char for char in unicodedata.normalize("NFC", text))


def _glyph(match: re.Match[str]) -> str:
    """LaTeX for one character outside ASCII, which falls back on its code point where the engine lacks it.

    pdfLaTeX stops at a character that it lacks, and a fragment has no preamble in which to declare one.
    """
    character = match[0]
    if ONLY_IN_T1.search(unicodedata.normalize("NFD", character)):
        return rf"{{\ifdefined\Umathchar\else\fontencoding{{T1}}\selectfont\fi {character}}}"
    if character.isalpha() and ord(character) < 256 or character in "×…–—":
        return character
    return (
        rf"{{\ifdefined\Umathchar {character}\else\ifcsname u8:\detokenize{{{character}}}\endcsname {character}"
        rf"\else[U+{ord(character):04X}]\fi\fi}}"
    )


def _text(text: str) -> str:
    """The text, escaped for a fragment. A quote after a letter is set as an apostrophe."""
    return re.sub(r"[^\x00-\x7f]", _glyph, re.sub(r"(?<=\w)\\textquotesingle\{\}", "'", escape(text)))


def _number(text: str) -> str:
    """A number with a true minus sign and a power of ten. Words in a column of numbers are set as text."""
    if not (match := re.fullmatch(r"(-?[\d.,/]*\d)(?:e([-+]\d+))?", text)):
        return _text(text)
    power = rf" \times 10^{{{int(match[2])}}}" if match[2] else ""
    return f"${match[1].replace(',', '{,}')}{power}$"


def _widths(rows: Sequence[Sequence[str]], room: int) -> list[int]:
    """The columns' widths in characters. The widest cells wrap, down to their longest word, until the table fits."""
    columns = list(zip(*rows))
    widths = [max(map(len, column)) for column in columns]
    least = [max((len(word) for cell in column for word in cell.split()), default=0) for column in columns]
    while sum(widths) + GUTTER * len(widths) > room:
        if not (spare := [at for at, width in enumerate(widths) if width > least[at]]):
            break
        widths[max(spare, key=widths.__getitem__)] -= 1
    return widths


def _tabular(table: TextTable) -> str:
    cells, numeric, rest = table.cells()
    if not cells:
        return ""
    if table.wraps and len(numeric) == 1 and not table.header:  # Sentences under a title need no rules.
        return "\\par\n".join(map(_text, filter(None, [table.title, *(row[0] for row in cells), rest])))
    rows = [list(table.header), *cells] if table.header else cells
    natural = sum(max(map(len, column)) + GUTTER for column in zip(*rows))
    size, room = next((pair for pair in SIZES if natural <= pair[1]), SIZES[-1])
    widths = _widths(rows, room)

    def cell(text: str, width: int, right: bool) -> str:
        if len(text) <= width:
            return _number(text) if right else _text(text)
        wrapped = r" \\ ".join(map(_text, textwrap.wrap(text, max(width, 1), break_on_hyphens=False)))
        return rf"\begin{{tabular}}[t]{{@{{}}{'r' if right else 'l'}@{{}}}}{wrapped}\end{{tabular}}"

    lines = [" & ".join(map(cell, row, widths, numeric)) + r" \\" for row in rows]
    header, body = ([lines[0], r"\midrule"], lines[1:]) if table.header else ([], lines)
    opening = rf"\begin{{tabular}}{{@{{}}{''.join('r' if right else 'l' for right in numeric)}@{{}}}}"
    pages = [  # A tabular cannot break across pages, so a long one is written as several.
        "\n".join([opening, r"\toprule", *header, *body[at : at + ROWS_PER_PAGE], r"\bottomrule", r"\end{tabular}"])
        for at in range(0, len(body), ROWS_PER_PAGE)
    ]
    title = rf"{_text(table.title)}\par\nopagebreak\smallskip" + "\n" if table.title else ""
    ending = rf"\par\nopagebreak\smallskip {_text(rest)}" if rest else ""
    return f"{title}{{{size}\n" + "\\par\\medskip\n".join(pages) + f"{ending}\\par}}"


def fragment(parts: Iterable[Part]) -> str:
    """The parts as LaTeX with no preamble and no float, so that it can stand in text or in the user's own `table`."""
    blocks = [
        _tabular(part) if isinstance(part, TextTable) else "\\par\n".join(map(_text, part.splitlines()))
        for part in parts
    ]
    body = "\n\\par\\bigskip\n".join(filter(None, blocks))
    opening = r"\par\begingroup\setlength{\parindent}{0pt}\setlength{\tabcolsep}{4pt}\raggedright"
    return f"% For \\input. It needs \\usepackage{{booktabs}}.\n{opening}\n{body}\n\\par\\endgroup\n"
