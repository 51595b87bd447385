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
from .pieces import FormulaCertificate, NamedProfile, Piece, Span, Stretch

Labels = Mapping[NamedProfile, str]


@lru_cache(maxsize=4096)
def _text(function: Expr) -> str:
    return STORED.formula(function)


def signal_labels(game: Game, pieces: Sequence[Piece]) -> Labels:
    """A different name for each profile of signals that is sent, which says what it recommends."""
    labels: dict[NamedProfile, str] = {}
    for stretch in (own for piece in pieces for own in piece.stretches):
        for draw in (own for own in stretch.scheme if own.signals not in labels):
            label = _described(game, draw.signals, stretch.alike)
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


def pieces_json(game: Game, variables: Sequence[str], pieces: Sequence[Piece]) -> Json:
    """The pieces of a range or, with none, the fields of the only piece; and what the signals' names stand for."""
    labels, found = signal_labels(game, pieces), dict[str, object]()
    if (first := pieces[0].span) and (last := pieces[-1].span):
        found["range"] = [STORED.number(first.low), STORED.number(last.high)]
        found["pieces"] = [
            _span(own.span) | _claims(own, variables, labels) | {"stretches": list(map(_proof, own.stretches))}
            for own in pieces
        ]
    else:
        (piece,) = pieces
        found |= _claims(piece, variables, labels)
        found["conditions"] = [STORED.inequality(own.lhs - own.rhs, own.rel_op) for own in piece.conditions]
        found["proof"] = _proof(piece.stretches[0]) if piece.stretches else {}
    return found | {"signals": {label: list(map(list, signals)) for signals, label in labels.items()}}


def _span(span: Span | None) -> Json:
    if span is None:
        return {}
    ends = {"from": STORED.number(span.low), "to": STORED.number(span.high)}
    return ends | {"includes_from": span.includes_low, "includes_to": span.includes_high}


def _claims(piece: Piece, variables: Sequence[str], labels: Labels) -> Json:
    if piece.value is None:
        return {"status": piece.status, "value": None, "scheme": None, "reason": piece.reason}
    schemes = [scheme_of(stretch, labels) for stretch in piece.stretches]

    def probability(state: str, label: str) -> str:
        """One formula, or a Piecewise where the scheme changes and the value's formula does not."""
        texts = [_text(scheme[state].get(label, S.Zero)) for scheme in schemes]
        cases = [
            f"({text}, {STORED.name(variables[0])} <{'=' * span.includes_high} {STORED.number(span.high)})"
            for (text, following), span in zip(itertools.pairwise(texts), (own.span for own in piece.stretches))
            if text != following and span
        ]
        return f"Piecewise({', '.join(cases)}, ({texts[-1]}, True))" if cases else texts[-1]

    scheme = {
        state: {label: probability(state, label) for label in dict.fromkeys(own for at in schemes for own in at[state])}
        for state in schemes[0]
    }
    return {"status": piece.status, "value": _text(piece.value), "scheme": scheme}


def _proof(stretch: Stretch) -> Json:
    found = _span(stretch.span) | {"point": {name: str(value) for name, value in stretch.point.items()}}
    found |= {"alike": list(map(list, stretch.alike))} if stretch.alike else {}
    return found | ({} if stretch.certificate is None else {"certificate": _certificate(stretch.certificate)})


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
    }
