"""What `derive` returns: how it prints, shows in a notebook and is saved."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sympy
from sympy import Expr, Symbol
from sympy.core.relational import Relational

from persuasion_solvers.errors import InputError

from ..display.latex import escape
from ..display.tables import MOST_ROWS, Displayed, Part, TextTable, as_html
from ..language.entries import Names
from ..language.files.text_files import write_text
from ..language.game import Game
from ..language.senders.additive import Sum
from ..policies.json_form import settings_json
from ..problems.concepts import BY_NAME
from .documents import Labels, menus_of, pieces_json, scheme_of, signal_labels
from .notation import BY_HAND, LATEX, Near, Notation, minimal_polynomial
from .pieces import Piece, Span, Stretch
from .program import SignalKind

DERIVATION_FORMAT = 1
MOST_SCHEMES_SHOWN = 12
WORDS = {"invalid": "the model is invalid", "infeasible": "no scheme is feasible", "not reached": "not reached"}


def file_format(path: str | os.PathLike[str], format: str | None = None) -> str:
    """The format in which a derivation is saved. Unless one is named, the suffix decides."""
    if format is None and Path(path).suffix.lower() == ".csv":
        raise InputError(f"{path}: formulas are saved as .json or .tex; `sweep` writes a table of numbers")
    return Names(["json", "latex"], "format").match(
        format or ("latex" if Path(path).suffix.lower() == ".tex" else "json")
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Derivation(Displayed):
    """The sender's value and an optimal scheme, as formulas in some parameters.

    Attributes:
        game: The game, with its own values of the parameters.
        mode: "private", "public" or "reporting".
        variables: The names of those parameters. In the formulas, each is a plain `sympy.Symbol`.
        pieces: In order, each with a `span`, a `status`, a `value` and its `stretches`, which have the schemes.
            With no range there is one piece, and it has no span.
        notes: What else you should know about this answer.
        observed: Whether the sender sees the types.

    Example:
        >>> from persuasion_dsl import derive, load
        >>> found = derive(load("prosecutor"), {"p": (0, 1)})
        >>> found.value.subs("p", 0.25)
        0.5000...
    """

    game: Game
    mode: str
    variables: tuple[str, ...]
    pieces: tuple[Piece, ...]
    notes: tuple[str, ...] = ()
    observed: bool = False

    @property
    def has_range(self) -> bool:
        """Whether the formulas cover a range of one parameter, rather than the surroundings of a point."""
        return self.pieces[0].span is not None

    @property
    def status(self) -> str:
        """Either "complete", or "stopped" if some piece was not reached."""
        return "stopped" if any(piece.status == "not reached" for piece in self.pieces) else "complete"

    @property
    def value(self) -> Expr:
        """A SymPy expression. Over a range it is a Piecewise, which is nan wherever nothing was solved."""
        cases = [(piece.value, self._holds(piece.span)) for piece in self.pieces if piece.value is not None]
        return sympy.Piecewise(*cases) if cases else sympy.nan

    @property
    def conditions(self) -> tuple[Relational, ...]:
        """With no range, the inequalities under which the formulas hold."""
        return self.pieces[0].conditions

    @property
    def _kind(self) -> SignalKind:
        return SignalKind(BY_NAME[self.mode].public, BY_NAME[self.mode].has_menus, self.observed)

    def _labels(self) -> Labels:
        return signal_labels(self.game, self.pieces, self._kind.one_action)

    def _holds(self, span: Span | None) -> sympy.Basic:
        if span is None:
            return sympy.true
        name = Symbol(self.variables[0])
        if span.low == span.high:
            return sympy.Eq(name, span.low)
        above = name >= span.low if span.includes_low else name > span.low
        return above & (name <= span.high if span.includes_high else name < span.high)

    def as_dict(self) -> dict[str, Any]:
        """What `persuade derive --json` prints, and `verify` checks."""
        found: dict[str, Any] = {"format": DERIVATION_FORMAT, "kind": "derivation", "title": self.game.title}
        found |= {"mode": self.mode, "variables": list(self.variables), "complete": self.status == "complete"}
        found |= pieces_json(self.game, self.variables, self.pieces, self._labels())
        found |= {"observed": True} if self.observed else {}
        return found | settings_json(self.game) | {"notes": list(self.notes)}

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the derivation to a file.

        Args:
            path: The file.
            format: "json", which `verify` can check; or "latex", the value as a `cases` block, for `\\input`.
                By default the suffix decides, and an unknown one means JSON.
        """
        if file_format(path, format) == "json":
            write_text(path, json.dumps(self.as_dict()) + "\n")
        else:
            write_text(path, f"% For \\input. It needs \\usepackage{{amsmath}}.\n\\[\n{self._latex()}\n\\]\n")

    def parts(self) -> list[Part]:
        return [self.game.title, *self._value_tables(), *self._details()]

    def _repr_latex_(self) -> str:
        return f"$$\n{self._latex()}\n$$"

    def _repr_html_(self) -> str:
        mathematics = self._latex().replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        heading = as_html([self.game.title, self._heading()])
        return f"{heading}\n<div>$$\n{mathematics}\n$$</div>\n{as_html(self._details())}"

    def _heading(self) -> str:
        return f"Sender's value with {BY_NAME[self.mode].words}" + ", seeing the types" * self.observed

    def _value_tables(self) -> list[Part]:
        if self.has_range:
            rows = [[self._span(BY_HAND, own.span), self._value(BY_HAND, own)] for own in self.pieces if own.span]
            return [TextTable(self._heading(), [], rows, None)]
        conditions = [[text] for text in self._conditions(BY_HAND)] or [["always"]]
        value = TextTable(self._heading(), [], [[self._value(BY_HAND, self.pieces[0])]])
        return [value, *[TextTable("This holds where", [], conditions, None)] * (self.status == "complete")]

    def _details(self) -> list[Part]:
        schemes = [(own, span) for piece in self.pieces for own, span in _distinct_schemes(piece)]
        labels = self._labels()
        tables: list[Part] = []
        for stretch, span in schemes[:MOST_SCHEMES_SHOWN]:
            near = near_point(self.variables, span, stretch)
            rows = [
                [state, label, BY_HAND.formula(chance, near)]
                for state, sent in scheme_of(stretch, labels).items()
                for label, chance in sent.items()
            ]
            place = f" for {self._span(BY_HAND, span)}" if span else ""
            if not stretch.menus:
                tables.append(TextTable(f"Scheme{place}", ["state", "recommend", "chance"], rows, MOST_ROWS))
                continue
            entries = [
                [*offer, told, BY_HAND.formula(chance, near)]
                for offer, sent in menus_of(self.game, stretch).items()
                for told, chance in sent.items()
            ]
            tables.append(
                TextTable(f"Menus{place}", ["receiver", "report", "state", "recommend", "chance"], entries, MOST_ROWS)
            )
            if len(self.game.receivers) > 1 and not isinstance(self.game.sender, Sum):
                tables.append(
                    TextTable(f"Joint draws{place}", ["state (reports)", "recommend", "chance"], rows, MOST_ROWS)
                )
        if len(schemes) > MOST_SCHEMES_SHOWN:
            tables.append(f"... and {len(schemes) - MOST_SCHEMES_SHOWN:,} more schemes, which --json has")
        return [*tables, "\n".join([*self._explanations(), *self.notes])]

    def _explanations(self) -> list[str]:
        lines, name = [], Symbol(self.variables[0])
        stretches = [stretch for piece in self.pieces for stretch in piece.stretches if stretch.scheme]
        for end in dict.fromkeys(own.span.high for own in stretches if own.span and own.span.high.has(sympy.CRootOf)):
            polynomial = BY_HAND.formula(minimal_polynomial(end, name).as_expr())
            lines.append(f"{BY_HAND.number(end)} is a root of {polynomial}.")
        for piece in self.pieces:
            if piece.reason:
                place = f"For {self._span(BY_HAND, piece.span)}" if piece.span else "Here"
                example = "; at one point" * bool(piece.span and piece.status == "invalid")
                lines.append(f"{place}, {WORDS[piece.status]}{example}: {piece.reason}")
        if not self._kind.one_action and any(len(player.types) > 1 for player in self.game.receivers):
            orders = dict.fromkeys("/".join(own.types) for own in self.game.receivers if len(own.types) > 1)
            lines.append(f"A recommendation has an action for each type: {', '.join(orders)}.")
        if any(stretch.alike for stretch in stretches):
            lines.append("Among receivers who are alike, who hears what is drawn by lot.")
        return lines

    def _value(self, notation: Notation, piece: Piece) -> str:
        if piece.value is None:
            return WORDS[piece.status] if notation is BY_HAND else rf"\text{{{escape(WORDS[piece.status])}}}"
        return notation.formula(piece.value, near_point(self.variables, piece.span, piece.stretches[0]))

    def _conditions(self, notation: Notation) -> list[str]:
        return [notation.inequality(own.lhs - own.rhs, own.rel_op) for own in self.conditions]

    def _span(self, notation: Notation, span: Span) -> str:
        name, low, high = notation.name(self.variables[0]), notation.number(span.low), notation.number(span.high)
        if span.low == span.high:
            return notation.relations["=="] % (name, low)
        above = notation.relations["<=" if span.includes_low else "<"] % (low, name)
        return notation.relations["<=" if span.includes_high else "<"] % (above, high)

    def _latex(self) -> str:
        if self.has_range:
            cases = [(own, self._span(LATEX, own.span)) for own in self.pieces if own.span]
            lines = [rf"{self._value(LATEX, own)} & \text{{if }} {where}" for own, where in cases]
        else:
            first, *others = self._conditions(LATEX) or [""]
            lines = [self._value(LATEX, self.pieces[0]) + (rf" & \text{{if }} {first}" if first else "")]
            lines += [rf"& \text{{and }} {condition}" for condition in others]
        gap = "[1ex]" * any(r"\frac" in line for line in lines)  # Fractions in neighbouring rows would touch.
        body = f" \\\\{gap}\n".join(f"  {line}" for line in lines)
        return f"V({', '.join(map(LATEX.name, self.variables))}) = \\begin{{cases}}\n{body}\n\\end{{cases}}"


def near_point(variables: Sequence[str], span: Span | None, stretch: Stretch) -> Near:
    """A point where a formula holds, or very near one."""
    if span is None:
        return {Symbol(name): sympy.Rational(value) for name, value in stretch.point.items()}
    return {Symbol(variables[0]): sympy.Rational((float(span.low) + float(span.high)) / 2)}


def _distinct_schemes(piece: Piece) -> list[tuple[Stretch, Span | None]]:
    """A stretch for each run of them with the same scheme, and the run's span."""

    def policy(stretch: Stretch) -> set[object]:
        return {*stretch.scheme, *stretch.menus}

    runs: list[tuple[Stretch, Span | None]] = []
    for stretch in (own for own in piece.stretches if own.scheme):
        if runs and (before := runs[-1][1]) and stretch.span and policy(runs[-1][0]) == policy(stretch):
            runs[-1] = stretch, before._replace(high=stretch.span.high, includes_high=stretch.span.includes_high)
        else:
            runs.append((stretch, stretch.span))
    return runs
