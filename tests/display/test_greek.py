"""Greek letters reach LaTeX as letters, and not as their code points."""

import unicodedata

import pytest

from persuasion_dsl import Audit, loads, solve
from persuasion_dsl.display.latex import escape

ALPHABET = [chr(code) for code in (*range(0x386, 0x3CF), *range(0x1F00, 0x1FFD)) if chr(code).isalpha()]


def test_every_letter_becomes_mathematics():
    assert [letter for letter in ALPHABET if not escape(letter).isascii()] == []


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("GREEK CAPITAL LETTER DELTA", r"\Delta"),
        ("GREEK CAPITAL LETTER LAMDA", r"\Lambda"),
        ("GREEK CAPITAL LETTER RHO", r"\mathrm{P}"),
        ("GREEK SMALL LETTER OMICRON", "o"),
        ("GREEK SMALL LETTER FINAL SIGMA", r"\varsigma"),
        ("GREEK SMALL LETTER IOTA WITH DIALYTIKA AND TONOS", r"\acute{\ddot{\iota}}"),
        ("GREEK PHI SYMBOL", r"\phi"),
        ("MICRO SIGN", r"\mu"),
        ("OHM SIGN", r"\Omega"),
    ],
)
def test_a_letter_has_its_own_command_however_it_is_composed(name, formula):
    letter = unicodedata.lookup(name)
    assert escape(letter) == escape(unicodedata.normalize("NFD", letter)) == rf"\ensuremath{{{formula}}}"


def test_tables_and_audits_set_greek_names(tmp_path):
    game = loads(
        "states: [Δ, Ω]\nreceivers: {Σ: {actions: [a, b], utility: {a: 0, b: [1, -2]}}}\n"
        "sender: {utility: {a: 0, b: 1}}"
    )
    solve(game).save(tmp_path / "a.tex", format="latex")
    for text in ((tmp_path / "a.tex").read_text(encoding="utf-8"), Audit(game).render("latex")):
        assert r"\ensuremath{\Delta}" in text and "U+03" not in text
