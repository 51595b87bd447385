"""Checking a stored derivation, for every value of the parameters that it speaks of."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, partial

from sympy import QQ, Symbol
from sympy.polys.fields import FracElement

from persuasion_solvers.errors import InputError

from ..language.entries import Entry, Names
from ..language.game import Game
from ..language.parametric import Neighbourhood, PairedGame, declared_names, read_near
from ..problems.concepts import Concept
from .evidence import Fields, fields_of, fraction, listed
from .formula_menus import MenuProof
from .formula_payoffs import FormulaPayoffs, splits_the_model
from .formula_proofs import StretchProof
from .real_roots import RealInterval
from .regions import SIGNS, OnInterval, ParameterSet, UnderConditions, sign_at
from .result_files import is_observed
from .stored_formulas import read_function, read_inequality, read_root

STATUSES = Names(["solved", "invalid", "infeasible", "not reached"], "status")
CLAIMS = {
    "solved": "the scheme is obeyed and worth the value, and the certificate bounds every other by it",
    "invalid": "the model is invalid",
    "infeasible": "the certificate rules out every scheme",
}


class DerivationReview:
    """The steps of `verify` for a derivation. Past the deadline, a TimeoutError is raised."""

    def __init__(self, game: Game, fields: Fields, concept: Concept, deadline: float = math.inf) -> None:
        self.game, self.fields, self.concept, self.deadline = game, fields, concept, deadline
        self.observed = is_observed(fields)
        if self.observed and concept.has_menus:
            fields["observed"].fail("a sender who sees the types has a scheme, not menus")
        self.names = declared_names(game, [name.name() for name in fields["variables"].items("parameters")])
        if not self.names:
            fields["variables"].fail("expected at least one parameter")
        self.field = QQ.frac_field(*map(Symbol, self.names)).field
        self.variables = dict(zip(self.names, self.field.gens))
        self.signals = fields_of(fields["signals"])
        # Most stretches share a reading of the model, and so its expectations.
        self._model, self._payoffs = lru_cache(8)(self._read_model), lru_cache(8)(partial(FormulaPayoffs, game))
        self.passed: list[str] = []
        self.failures: list[str] = []
        self.unchecked: list[str] = []

    def check(self) -> None:
        if "pieces" in self.fields:
            self._check_range()
        else:
            self._check_neighbourhood()

    def _check_range(self) -> None:
        if len(self.names) != 1 or "range" not in self.fields:
            self.fields["pieces"].fail("pieces need one variable, and its 'range'")
        start, end = map(read_root, self.fields["range"].items("ends", 2))
        entries = self.fields["pieces"].items("pieces")
        intervals = list(map(_interval, entries))
        if _tile(intervals, RealInterval(start, end, True, True)):
            self.passed.append("the pieces hold each point of the range once")
        else:
            self.failures.append("the pieces do not hold each point of the range once, in order")
        for entry, interval in zip(entries, intervals):
            piece = fields_of(entry, "status")
            place = f"{self.names[0]} from {piece['from'].value} to {piece['to'].value}"
            stretches = listed(piece, "stretches", "stretches")
            self._check_piece(piece, place, [(own, OnInterval(_interval(own))) for own in stretches])
            if _status(piece) in CLAIMS and not _tile(list(map(_interval, stretches)), interval):
                self.failures.append(f"{place}: the stretches do not hold each point of the piece once, in order")

    def _check_neighbourhood(self) -> None:
        piece = fields_of(Entry({key: own.value for key, own in self.fields.items()}), "status", "conditions", "proof")
        conditions = []
        for entry in self.fields["conditions"].items("inequalities"):
            function, relation = read_inequality(entry, self.variables, self.field)
            if not function.denom.is_ground:
                entry.fail("expected an inequality between polynomials")
            conditions.append((function.numer * function.denom, relation))
        point = list(self._point(fields_of(piece["proof"], "point")).values()) if _status(piece) in CLAIMS else None
        if point and any(sign_at(polynomial, point) not in SIGNS[relation] for polynomial, relation in conditions):
            self.failures.append("the conditions do not hold at the point that they were found round")
        self._check_piece(self.fields, "under the conditions", [(self.fields["proof"], UnderConditions(conditions))])

    def _check_piece(self, piece: Fields, place: str, stretches: Sequence[tuple[Entry, ParameterSet]]) -> None:
        status, failures, unchecked = _status(piece), len(self.failures), len(self.unchecked)
        if status != "solved" and {"value", "scheme", "menus"} & piece.keys():
            self.failures.append(f"{place}: a piece that is not solved has no value and no scheme")
        elif "menus" in piece and not self.concept.has_menus:
            self.failures.append(f"{place}: only type reporting has menus")
        if status not in CLAIMS:
            self.unchecked.append(f"{place}: this was not reached")
            return
        for stretch, where in stretches:
            if time.monotonic() > self.deadline:
                raise TimeoutError
            self._check_stretch(piece, fields_of(stretch, "point"), where, place)
        if stretches and (failures, unchecked) == (len(self.failures), len(self.unchecked)):
            self.passed.append(f"{place}: {CLAIMS[status]}")

    def _point(self, stretch: Fields) -> dict[str, Fraction]:
        stated = stretch["point"].keyed(Names(self.names, "parameter"), complete=True)
        return {name: fraction(stated[at]) for at, name in enumerate(self.names)}

    def _read_model(self, point: tuple[Fraction, ...]) -> Neighbourhood:
        """The model near a point. If signals may depend on the types, its states include them."""
        model = read_near(self.game, dict(zip(self.names, point)))
        if model.numbers is None or not (self.observed or self.concept.has_menus):
            return model
        if not splits_the_model(paired := PairedGame(self.game, model.numbers)):
            self.failures.append("the states that include the types differ from the model's")
        return Neighbourhood(model.conditions, paired)

    def _check_stretch(self, piece: Fields, stretch: Fields, where: ParameterSet, place: str) -> None:
        def fail(fault: str) -> None:
            if (text := f"{place}: {fault}") not in self.failures:
                self.failures.append(text)

        def read(entry: Entry) -> FracElement:
            interval = where.interval if isinstance(where, OnInterval) else None
            function = read_function(entry, self.variables, self.field, interval)
            if not where.defines(function):
                fail(f"{entry.path} may divide by 0")
            return function

        status, model = _status(piece), self._model(tuple(self._point(stretch).values()))
        for function, relation in model.conditions:
            if not where.proves(function, relation):
                fail(f"it does not follow that {function.as_expr()} {relation} 0, on which the model's numbers turn")
        if (model.numbers is None) != (status == "invalid"):
            fail(f"the model is invalid: {model.fault}" if model.fault else "the model is valid")
        if model.numbers is None or status == "invalid":
            return
        kind = MenuProof if self.concept.has_menus else StretchProof
        proof, value = (
            kind(self.game, model.numbers, stretch, self.concept.public, where, read, fail, self._payoffs),
            None,
        )
        if status == "solved":
            if not {"value", "scheme"} <= piece.keys():
                raise InputError(piece["status"].message("a solved piece needs a 'value' and a 'scheme'"))
            value = read_function(piece["value"], self.variables, self.field)
            if not where.defines(value):
                fail("the value may divide by 0")
            proof.check_scheme(piece, self.signals, value)
        if "certificate" in stretch:
            proof.check_certificate(stretch["certificate"], value, self.deadline)
        else:
            self.unchecked.append(f"{place}: {'infeasibility' if value is None else 'optimality'} has no certificate")


def _status(piece: Fields) -> str:
    return STATUSES.names[piece["status"].among(STATUSES)]


def _interval(entry: Entry) -> RealInterval:
    fields = fields_of(entry, "from", "to", "includes_from", "includes_to")
    for key in ("includes_from", "includes_to"):
        if not isinstance(fields[key].value, bool):
            fields[key].fail("expected true or false")
    held = fields["includes_from"].value, fields["includes_to"].value
    interval = RealInterval(read_root(fields["from"]), read_root(fields["to"]), *held)
    if interval.end < interval.start or (interval.start == interval.end and not all(held)):
        entry.fail("this interval is empty")
    return interval


def _tile(parts: Sequence[RealInterval], whole: RealInterval) -> bool:
    """Whether the parts, in order, hold each point of the whole exactly once."""
    return (
        bool(parts)
        and RealInterval(parts[0].start, parts[-1].end, parts[0].has_start, parts[-1].has_end) == whole
        and all(one.end == other.start and one.has_end != other.has_start for one, other in itertools.pairwise(parts))
    )
