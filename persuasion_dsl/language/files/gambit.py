"""Gambit's strategic-game files (.nfg), in the form that lists payoffs and in the form that lists outcomes."""

from __future__ import annotations

import math
import re
from collections import Counter
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, NoReturn

from persuasion_solvers.errors import InputError, LimitError

from .. import limits
from ..entries import brief, clean
from .text_files import read_text

TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[{},"]|[^\s{},"]+', re.DOTALL)
NUMBER = re.compile(r"[-+]?(\d{1,100}/0{0,9}[1-9]\d{0,99}|(\d{1,100}\.?\d{0,100}|\.\d{1,100})([eE][-+]?0?\d{1,2})?)")
WHOLE = re.compile(r"\d{1,9}")


class StrategicGame(NamedTuple):
    """What a file holds. Names are distinct and not empty."""

    players: list[str]
    strategies: list[list[str]]
    payoffs: list[list[Fraction]]  # [profile][player], with the first player's strategy changing fastest


class _Tokens:
    """A file's tokens, taken in order. An error names the line of the next one."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_text(path)
        self._matches = TOKEN.finditer(self.text)
        self.next, self._start = "", 0
        self.take()

    def take(self) -> str:
        taken, match = self.next, next(self._matches, None)
        self.next, self._start = (match[0], match.start()) if match else ("", self._start)
        if self.next == '"':
            self.fail("this quotation mark is never closed")
        return taken

    def fail(self, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        line = self.text.count("\n", 0, self._start) + 1
        raise kind(f"{self.path}, line {line}: {cause}")

    def expect(self, holds: object, what: str) -> str:
        if not holds:
            self.fail(f"expected {what}, found {brief(self.next) if self.next else 'the end of the file'}")
        return self.take()

    def skip(self, token: str) -> bool:
        return self.next == token and bool(self.take())

    @property
    def at_label(self) -> bool:
        return self.next.startswith('"')

    def label(self, what: str) -> str:
        return re.sub(r'\\(["\\])', r"\1", self.expect(self.at_label, f"{what} in quotes")[1:-1])

    def labels(self, what: str) -> list[str]:
        self.expect(self.next == "{", f"{{ and then {what}")
        found = [self.label(what)]
        while not self.skip("}"):
            found.append(self.label(f"}} or {what}"))
        return found

    def number(self, what: str) -> Fraction:
        return Fraction(self.expect(NUMBER.fullmatch(self.next), what))

    def whole(self, least: int, most: int, what: str) -> int:
        return int(self.expect(WHOLE.fullmatch(self.next) and least <= int(self.next) <= most, what))


def _names(labels: list[str], stem: str) -> list[str]:
    """Usable names: an empty label becomes its position, and a repeated one gains it."""
    visible = ("".join(sign if sign.isprintable() else " " for sign in label) for label in labels)
    names = [clean(label) or f"{stem}{place}" for place, label in enumerate(visible, 1)]
    while len(uses := Counter(names)) < len(names):
        names = [name if uses[name] == 1 else f"{name}_{place}" for place, name in enumerate(names, 1)]
    return names


def _strategies(tokens: _Tokens, players: int) -> list[list[str]]:
    tokens.expect(tokens.next == "{", "{ and then the players' strategies")
    found, values = [], players
    for _ in range(players):
        if tokens.next == "{":
            labels = tokens.labels("a strategy's label")
        else:
            what = f"the strategies of each of {players} players, as a count from 1 to {limits.MEMBERS:,} or a list"
            labels = [""] * tokens.whole(1, limits.MEMBERS, what)
        if (values := values * len(labels)) > limits.VALUES:
            tokens.fail(f"a game is limited to {limits.VALUES:,} payoffs", LimitError)
        found.append(_names(labels, ""))
    tokens.expect(tokens.next == "}", f"}} after the strategies of {players} players")
    return found


def _outcomes(tokens: _Tokens, players: int) -> list[list[Fraction]]:
    """Each outcome's payoffs, after those of the null outcome."""
    outcomes = [[Fraction(0)] * players]
    while not tokens.skip("}"):
        tokens.expect(tokens.next == "{", "{ to open an outcome, or } to end them")
        tokens.label("the outcome's label")
        outcomes.append([])
        for _ in range(players):
            outcomes[-1].append(tokens.number(f"{players} payoffs in this outcome"))
            tokens.skip(",")
        tokens.expect(tokens.next == "}", f"}} after the {players} payoffs of this outcome")
    return outcomes


def read_nfg(path: Path) -> StrategicGame:
    """Read a .nfg file."""
    tokens = _Tokens(path)
    if tokens.next == "EFG":
        tokens.fail("this is a game in extensive form; export its strategic form from Gambit as .nfg")
    for allowed in (["NFG"], ["1"], ["R", "D"]):
        tokens.expect(tokens.next in allowed, "a Gambit file, which starts with NFG 1 R")
    tokens.label("the title")
    players = _names(tokens.labels("a player's name"), "player")
    strategies = _strategies(tokens, len(players))
    if tokens.at_label:
        tokens.label("a comment")
    profiles, shape = math.prod(map(len, strategies)), " × ".join(str(len(own)) for own in strategies)
    if tokens.skip("{"):
        outcomes = _outcomes(tokens, len(players))
        what = f"{profiles:,} outcome numbers from 0 to {len(outcomes) - 1} for a {shape} game"
        payoffs = [outcomes[tokens.whole(0, len(outcomes) - 1, what)] for _ in range(profiles)]
    else:
        what = f"{profiles * len(players):,} payoffs for a {shape} game"
        payoffs = [[tokens.number(what) for _ in players] for _ in range(profiles)]
    tokens.expect(not tokens.next, f"the end of the file after {what}")
    return StrategicGame(players, strategies, payoffs)
