"""Greek letters as LaTeX mathematics, which every engine can set without a package."""

from __future__ import annotations

import unicodedata

NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon phi chi "
    "psi omega"
)
# TeX has no commands for the capitals that look like Latin ones.
LOOK_ALIKES = "alpha beta epsilon zeta eta iota kappa mu nu omicron rho tau chi"
AS_LATIN = dict(zip(LOOK_ALIKES.split(), "ABEZHIKMNOPTX"))


def _letter(case: str, name: str) -> str:
    return unicodedata.lookup(f"GREEK {case} LETTER {name.replace('lambda', 'lamda')}")


LETTERS = {_letter("SMALL", name): "o" if name == "omicron" else f"\\{name}" for name in NAMES.split()}
LETTERS |= {
    _letter("CAPITAL", name): rf"\mathrm{{{AS_LATIN[name]}}}" if name in AS_LATIN else f"\\{name.title()}"
    for name in NAMES.split()
}
LETTERS |= {
    "\N{GREEK SMALL LETTER FINAL SIGMA}": r"\varsigma",
    "\N{GREEK THETA SYMBOL}": r"\vartheta",
    "\N{GREEK PI SYMBOL}": r"\varpi",
    "\N{GREEK RHO SYMBOL}": r"\varrho",
    "\N{INCREMENT}": r"\Delta",
}
MARKS = {  # from the innermost outwards
    "\N{COMBINING DIAERESIS}": r"\ddot{%s}",
    "\N{COMBINING ACUTE ACCENT}": r"\acute{%s}",
    "\N{COMBINING GRAVE ACCENT}": r"\grave{%s}",
    "\N{COMBINING MACRON}": r"\bar{%s}",
    "\N{COMBINING BREVE}": r"\breve{%s}",
    "\N{COMBINING GREEK PERISPOMENI}": r"\tilde{%s}",
    "\N{COMBINING GREEK YPOGEGRAMMENI}": r"{%s}_\iota",
    "\N{COMBINING COMMA ABOVE}": r"\mbox{'}%s",
    "\N{COMBINING REVERSED COMMA ABOVE}": r"\mbox{`}%s",
}


def in_mathematics(character: str) -> str | None:
    """A Greek letter with its accents as LaTeX mathematics, or None for any other character."""
    letter, *marks = list(character if character in LETTERS else unicodedata.normalize("NFKD", character))
    if letter not in LETTERS or any(mark not in MARKS for mark in marks):
        return None
    formula = LETTERS[letter]
    for mark in sorted(marks, key=list(MARKS).index):
        formula = MARKS[mark] % formula
    return rf"\ensuremath{{{formula}}}"
