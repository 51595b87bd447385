"""Users' text in LaTeX."""

from __future__ import annotations

import unicodedata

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


def escape(text: str) -> str:
    return "".join(SPECIAL.get(character, character) for character in text)
