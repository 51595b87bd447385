"""The plain data that `find_pieces` returns. Formulas are SymPy expressions in a plain `Symbol` for each parameter.

A *signal* is an action for each of a receiver's types, and a *profile* s is a signal for each receiver. With the
numbers of `language.parametric`, and P(k | θ) the probability of the type profile k, a scheme x(s | θ) is valued by

    gain(s, θ)    = prior(θ) Σ_k P(k | θ) payoff(k, s(k))(θ)        and likewise amount_o(s, θ) for an outcome o.

What type t of receiver r gains by obeying, and not playing d, is

    lead(r, t, d, s, θ) = belief_rt(θ) Σ_{k: k_r = t} w(k, θ) [utility(r, t, s(k)) − utility(r, t, s(k) but d)](θ).

For independent types, w is the product of the others' P(k_j | θ), times P(t | θ) only if r is `informed`. With listed
`profiles`, w is the profile's prior if receivers interact; if they do not, the w sum to 1. A scheme is obeyed if
Σ_θ Σ_s x(s | θ) lead ≥ 0, summed over the s that give r one signal (private), or for each s alone (public).

A certificate has weights y ≥ 0 on those rows and z ≥ 0 on bounds, with σ = 1 for `at_least` and −1 for `at_most`. For
every state and every profile,

    gain(s, θ) + Σ y lead(…, s, θ) + Σ z σ amount_o(s, θ) ≤ state_values[θ],

so no scheme is worth more than Σ_θ state_values[θ] − Σ z σ bound, which is the value. For an infeasible stretch the
same holds with no `gain`, and that total is negative.

If the sender sees the types, or they are reported, a state θ above is a pair of a state and a type profile. Unless
signals are public, a signal then has one action for all of a receiver's types. `menu_program` has the rows for menus.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from sympy import Expr
from sympy.core.relational import Relational

Status = Literal["solved", "invalid", "infeasible", "not reached"]
NamedSignal = tuple[str, ...]  # an action for each of a receiver's types, in their order
NamedProfile = tuple[NamedSignal, ...]  # a signal for each receiver, in their order


class Span(NamedTuple):
    """An interval, perhaps one point. An end is a Rational, an expression in square roots, or a CRootOf."""

    low: Expr
    high: Expr
    includes_low: bool
    includes_high: bool


class FormulaDraw(NamedTuple):
    """In `state`, with this probability, `signals` is sent, after a uniform shuffle within each `alike` group."""

    state: str
    signals: NamedProfile
    probability: Expr


class ObedienceWeight(NamedTuple):
    """The weight on one obedience row. It is shared equally: each of the m in the receiver's group has weight / m.

    In public, `signals` is the whole profile, and the weight holds for each reordering of it within groups, for every
    member of the group who then hears `signal`. In private it is None.
    """

    receiver: str
    signal: NamedSignal
    type: str
    deviation: str
    weight: Expr
    signals: NamedProfile | None = None


class BoundWeight(NamedTuple):
    """The weight on an outcome's bound. `side` is "at_least" or "at_most"."""

    outcome: str
    side: str
    weight: Expr


class MenuCell(NamedTuple):
    """That a receiver, after a report and in a state, is told an action."""

    receiver: str
    report: str
    state: str
    told: str


class MenuRow(NamedTuple):
    """A row of the program for menus. `part` names its kind, and the names that this kind lacks are None."""

    part: str
    receiver: str
    type: str | None = None
    report: str | None = None
    state: str | None = None
    told: str | None = None
    deviation: str | None = None


class FormulaCertificate(NamedTuple):
    """The dual solution. Rows that are not listed have weight 0."""

    obedience: tuple[ObedienceWeight, ...]
    bounds: tuple[BoundWeight, ...]
    state_values: Mapping[str, Expr]
    menu_rows: tuple[tuple[MenuRow, Expr], ...] = ()


@dataclass(frozen=True)
class Stretch:
    """Where one reading of the model, one scheme and one certificate hold. No denominator of theirs is 0 in it.

    Attributes:
        span: With one parameter over a range; otherwise None.
        point: `read_near(game, point)` gives the model's numbers, and conditions that hold on the whole stretch. The
            point itself may lie outside it. Empty if the stretch was not reached.
        scheme: Empty unless solved. Draws that are not listed have probability 0.
        certificate: None unless solved or infeasible.
        alike: The groups of two or more receivers who are counted.
        menus: With reporting, the chances that are not 0. `scheme` then holds the joint draws.
        reply_gains: With reporting, at least what the best reply to a recommendation adds after a false report.
    """

    span: Span | None
    point: Mapping[str, Fraction]
    scheme: tuple[FormulaDraw, ...] = ()
    certificate: FormulaCertificate | None = None
    alike: tuple[tuple[str, ...], ...] = ()
    menus: tuple[tuple[MenuCell, Expr], ...] = ()
    reply_gains: tuple[tuple[MenuRow, Expr], ...] = ()


@dataclass(frozen=True)
class Piece:
    """Neighbouring stretches with one status and one formula for the value.

    Over a range, the pieces are in order and hold each point exactly once, and so do the stretches of a piece. Around a
    point there is one piece, with one stretch, and no span.

    Attributes:
        value: None unless solved.
        conditions: Around a point: where they all hold, so does the stretch. Each is `polynomial relation 0`.
        reason: Why the model is invalid, at one point of the piece; or why the piece was not reached.
    """

    span: Span | None
    status: Status
    value: Expr | None
    stretches: tuple[Stretch, ...]
    conditions: tuple[Relational, ...] = ()
    reason: str = ""
