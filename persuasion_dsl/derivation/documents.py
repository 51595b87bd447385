"""The JSON form of a derivation's pieces. Each formula is text that SymPy reads."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

from sympy import Expr, S

from ..language.game import Game
from ..policies.json_form import Json
from .notation import STORED
from .pieces import FormulaCertificate, MenuCell, MenuRow, NamedProfile, Piece, Span, Stretch

Labels = Mapping[NamedProfile, str]


@lru_cache(maxsize=4096)
def _text(function: Expr) -> str:
    return STORED.formula(function)


def signal_labels(game: Game, pieces: Sequence[Piece], one_action: bool) -> Labels:
    """A different name for each profile of signals that is sent, which says what it recommends."""
    labels: dict[NamedProfile, str] = {}
    for stretch in (own for piece in pieces for own in piece.stretches):
        for draw in (own for own in stretch.scheme if own.signals not in labels):
            label = _described(game, tuple(own[:1] if one_action else own for own in draw.signals), stretch.alike)
            names = itertools.chain([label], (f"{label} ({count})" for count in itertools.count(2)))
            labels[draw.signals] = next(name for name in names if name not in labels.values())
    return labels


def _described(game: Game, signals: NamedProfile, alike: Sequence[Sequence[str]]) -> str:
    told = {player.name: "/".join(signal) for player, signal in zip(game.receivers, signals)}
    counted = {name for group in alike for name in group}
    parts = {f"{name}: ": signal for name, signal in told.items() if name not in counted}
    for group in alike:
        counts = Counter(told[name] for name in group)
        parts[f"{group[0]}…{group[-1]}: "] = ", ".join(f"{count} × {signal}" for signal, count in counts.items())
    return "; ".join(who * (len(parts) > 1) + what for who, what in parts.items())


def scheme_of(stretch: Stretch, labels: Labels) -> dict[str, dict[str, Expr]]:
    """State -> signal -> probability."""
    scheme: dict[str, dict[str, Expr]] = {}
    for state, signals, probability in stretch.scheme:
        sent = scheme.setdefault(state, {})
        sent[labels[signals]] = sent.get(labels[signals], 0) + probability
    return scheme


def menus_of(game: Game, stretch: Stretch) -> dict[tuple[str, str, str], dict[str, Expr]]:
    """(receiver, report, state) -> action -> probability, in the game's order. It is empty without reporting."""
    chances = dict(stretch.menus)
    return {
        (player.name, report, state): {
            told: chances[entry]
            for told in player.actions
            if (entry := MenuCell(player.name, report, state, told)) in chances
        }
        for player in game.receivers
        for report, state in itertools.product(player.types, game.states)
        if chances
    }


def pieces_json(game: Game, variables: Sequence[str], pieces: Sequence[Piece], labels: Labels) -> Json:
    """The pieces of a range or, with none, the fields of the only piece; and what the signals' names stand for."""
    found = dict[str, object]()
    if (first := pieces[0].span) and (last := pieces[-1].span):
        found["range"] = [STORED.number(first.low), STORED.number(last.high)]
        found["pieces"] = [
            _span(own.span) | _claims(game, own, variables, labels) | {"stretches": list(map(_proof, own.stretches))}
            for own in pieces
        ]
    else:
        (piece,) = pieces
        found |= _claims(game, piece, variables, labels)
        found["conditions"] = [STORED.inequality(own.lhs - own.rhs, own.rel_op) for own in piece.conditions]
        found["proof"] = _proof(piece.stretches[0]) if piece.stretches else {}
    return found | {"signals": {label: list(map(list, signals)) for signals, label in labels.items()}}


def _span(span: Span | None) -> Json:
    if span is None:
        return {}
    ends = {"from": STORED.number(span.low), "to": STORED.number(span.high)}
    return ends | {"includes_from": span.includes_low, "includes_to": span.includes_high}


def _claims(game: Game, piece: Piece, variables: Sequence[str], labels: Labels) -> Json:
    if piece.value is None:
        return {"status": piece.status, "value": None, "scheme": None, "reason": piece.reason}

    def joined(rows: Sequence[Mapping[str, Expr]]) -> dict[str, str]:
        """From each stretch's distribution: one formula, or a Piecewise where it changes inside the piece."""
        return {
            key: probability([row.get(key, S.Zero) for row in rows]) for key in dict.fromkeys(itertools.chain(*rows))
        }

    def probability(formulas: Sequence[Expr]) -> str:
        texts = list(map(_text, formulas))
        cases = [
            f"({text}, {STORED.name(variables[0])} <{'=' * span.includes_high} {STORED.number(span.high)})"
            for (text, following), span in zip(itertools.pairwise(texts), (own.span for own in piece.stretches))
            if text != following and span
        ]
        return f"Piecewise({', '.join(cases)}, ({texts[-1]}, True))" if cases else texts[-1]

    schemes = [scheme_of(stretch, labels) for stretch in piece.stretches]
    scheme = {state: joined([own[state] for own in schemes]) for state in schemes[0]}
    offered, menus = [menus_of(game, own) for own in piece.stretches], dict[str, dict[str, dict[str, object]]]()
    for receiver, report, state in offered[0]:
        row = joined([own[receiver, report, state] for own in offered])
        menus.setdefault(receiver, {}).setdefault(report, {})[state] = row
    return {"status": piece.status, "value": _text(piece.value), "scheme": scheme} | ({"menus": menus} if menus else {})


def _proof(stretch: Stretch) -> Json:
    found = _span(stretch.span) | {"point": {name: str(value) for name, value in stretch.point.items()}}
    found |= {"alike": list(map(list, stretch.alike))} if stretch.alike else {}
    found |= _menu_rows(stretch.reply_gains)
    return found | ({} if stretch.certificate is None else {"certificate": _certificate(stretch.certificate)})


def _menu_rows(rows: Sequence[tuple[MenuRow, Expr]]) -> Json:
    """A list for each kind of row."""
    parts: dict[str, list[dict[str, str]]] = {}
    for row, weight in rows:
        names = {key: name for key, name in row._asdict().items() if name is not None}
        parts.setdefault(names.pop("part"), []).append(names | {"weight": _text(weight)})
    return dict(parts)


def _certificate(certificate: FormulaCertificate) -> Json:
    obedience = [
        {"receiver": own.receiver, "signal": list(own.signal), "type": own.type, "deviation": own.deviation}
        | ({} if own.signals is None else {"signals": list(map(list, own.signals))})
        | {"weight": _text(own.weight)}
        for own in certificate.obedience
    ]
    return {
        "obedience": obedience,
        "bounds": [own._asdict() | {"weight": _text(own.weight)} for own in certificate.bounds],
        "state_values": {state: _text(value) for state, value in certificate.state_values.items()},
        **_menu_rows(certificate.menu_rows),
    }
