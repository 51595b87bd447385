"""Checking a scheme and a certificate whose numbers are formulas, for all the parameters' values in a set."""

from __future__ import annotations

import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from sympy.polys.fields import FracElement

from ..language.entries import Entry, Names
from ..language.game import Game
from ..language.parametric import ByState, PairedGame, ParametricGame
from .evidence import Fields, fields_of, listed
from .formula_payoffs import FormulaPayoffs, Heard, total
from .outcomes import SIDES
from .payoffs import Signal
from .regions import ParameterSet

DIRECTION = {"at_least": 1, "at_most": -1}
Draw = tuple[int, Heard, FracElement]  # a state, a profile and its probability
WeightedRows = list[tuple[FracElement, ByState]]


class ObedienceRow(NamedTuple):
    """That a type of a group's members, on hearing a signal, does not gain by a rival action."""

    first_member: int
    signal: Signal
    type_: int
    rival: int
    heard: Heard  # the whole profile in public, and otherwise empty


class StretchProof:
    """The claims about one reading of the model. `read` turns a stored formula into a function that is defined here."""

    def __init__(
        self,
        game: Game,
        numbers: ParametricGame,
        stretch: Fields,
        public: bool,
        where: ParameterSet,
        read: Callable[[Entry], FracElement],
        fail: Callable[[str], None],
        payoffs: Callable[[ParametricGame, tuple[tuple[int, ...], ...]], FormulaPayoffs],
    ) -> None:
        self.game, self.numbers, self.public, self.where = game, numbers, public, where
        self.read, self.fail, self.zero = read, fail, numbers.field.zero
        self.stretch, self.states = stretch, Names(numbers.states, "state")
        self.receivers = Names([player.name for player in game.receivers], "receiver")
        self.payoffs = payoffs(numbers, tuple(map(tuple, self._groups(listed(stretch, "alike", "groups")))))

    def check_scheme(self, piece: Fields, signals: Mapping[str, Entry], value: FracElement) -> None:
        """Check that the scheme has probabilities, is obeyed, keeps the bounds, and is worth the value."""
        draws: list[Draw] = []
        labels = Names(signals, "signal")
        for state, sent in piece["scheme"].keyed(self.states, complete=True).items():
            chances = {labels.names[at]: self.read(own) for at, own in sent.keyed(labels, complete=False).items()}
            for label, chance in chances.items():
                self._need(chance, ">=", f"the probability of {label!r} in {self.states.names[state]!r} is at least 0")
                draws += [(state, self._heard(signals[label]), chance)] if chance else []
            claim = f"the probabilities in {self.states.names[state]!r} sum to 1"
            self._need(total(self.zero, chances.values()) - self.numbers.field.one, "==", claim)
        self._check_incentives(piece, draws)

        def mean(outcome: str | None) -> FracElement:
            return total(self.zero, (chance * self.payoffs.mean(heard, outcome)[at] for at, heard, chance in draws))

        for (outcome, side), bound in self.numbers.bounds.items():
            self._need((mean(outcome) - bound) * DIRECTION[side], ">=", f"the outcome {outcome!r} keeps its bound")
        self._need(mean(None) - value, "==", "the scheme is worth the stated value")

    def _check_incentives(self, piece: Fields, draws: Sequence[Draw]) -> None:
        leads = defaultdict(list)
        for state, heard, chance in draws:
            for row, member, share in self._rows(heard):
                leads[row].append(chance * share * self.payoffs.lead(heard, member, row.type_, row.rival)[state])
        for row, terms in leads.items():
            player = self.game.receivers[row.first_member]
            told, rival = player.actions[row.signal[row.type_]], player.actions[row.rival]
            claim = f"{player.name!r} of type {player.types[row.type_]!r}, told {told!r}, does not prefer {rival!r}"
            self._need(total(self.zero, terms), ">=", claim)

    def check_certificate(self, certificate: Entry, value: FracElement | None, deadline: float) -> None:
        """Check that no scheme is worth more than the value or, with none, that there is no scheme.

        Adding rows with weights >= 0 to the objective can only raise it. In each state, no profile may then earn more
        than the state's value. With no objective, a negative sum shows that the rows cannot all hold.
        """
        parts = fields_of(certificate, "state_values")
        ceilings = {at: self.read(own) for at, own in parts["state_values"].keyed(self.states, complete=True).items()}
        constant, weighted_rows = self._weighted_rows(parts)
        aims: list[tuple[str | None, FracElement]] = [] if value is None else [(None, self.numbers.field.one)]
        bound = total(self.zero, [constant, *ceilings.values()])
        for entry in listed(parts, "bounds", "weights"):
            fields = fields_of(entry, "outcome", "side", "weight")
            outcome, side = fields["outcome"].name(), SIDES.names[fields["side"].among(SIDES)]
            if (outcome, side) not in self.numbers.bounds:
                self.fail(f"{entry.path} weighs a bound that the model does not have")
                continue
            aims.append((outcome, self._weight(fields) * DIRECTION[side]))
            bound -= aims[-1][1] * self.numbers.bounds[outcome, side]
        if value is None:
            self._need(bound, "<", "the certificate rules out every scheme")
        else:
            self._need(bound - value, "==", "the certificate's bound is the stated value")
        for heard in self.payoffs.every_profile(isinstance(self.numbers, PairedGame) and not self.public):
            if time.monotonic() > deadline:
                raise TimeoutError
            terms = [(weight, self.payoffs.mean(heard, outcome)) for outcome, weight in aims]
            terms += weighted_rows(heard)
            for state, ceiling in ceilings.items():
                room = total(self.zero, [ceiling, *(-weight * amounts[state] for weight, amounts in terms)])
                if not self._need(room, ">=", f"the certificate bounds every signal in {self.states.names[state]!r}"):
                    return

    def _weighted_rows(self, parts: Fields) -> tuple[FracElement, Callable[[Heard], WeightedRows]]:
        """What a certificate's incentive rows add to its bound, and to what a profile earns."""
        weights = self._weights(listed(parts, "obedience", "weights"))
        return self.zero, lambda heard: [
            (weights[row] * share, self.payoffs.lead(heard, member, row.type_, row.rival))
            for row, member, share in self._rows(heard)
            if row in weights
        ]

    def _need(self, function: FracElement, relation: str, claim: str) -> bool:
        if not (proved := self.where.proves(function, relation)):
            self.fail(f"it does not follow that {claim}")
        return proved

    def _rows(self, heard: Heard) -> Iterator[tuple[ObedienceRow, int, FracElement]]:
        """The rows in which a profile counts, each with a receiver who hears its signal, and their share of a group."""
        for members in self.payoffs.listeners(heard):
            group, signal = self.payoffs.group_of[members[0]], heard[members[0]]
            share = self.numbers.field(len(members)) / len(group)
            for type_, rival in itertools.product(
                range(len(signal)), range(len(self.game.receivers[group[0]].actions))
            ):
                if rival != signal[type_]:
                    yield ObedienceRow(group[0], signal, type_, rival, heard if self.public else ()), members[0], share

    def _groups(self, entries: list[Entry]) -> list[list[int]]:
        """Every receiver, in the stated groups or alone."""
        numbers, groups, alone = self.numbers, [], set(range(len(self.game.receivers)))
        for entry in entries:
            group = sorted({name.among(self.receivers) for name in entry.items("receivers")})
            traits = [(numbers.type_probabilities[own], numbers.beliefs[own]) for own in group]
            swappable = any(set(group) <= set(own) for own in numbers.alike) and not numbers.profiles
            if group and swappable and alone.issuperset(group) and all(own == traits[0] for own in traits):
                groups.append(group)
                alone.difference_update(group)
            else:
                self.fail(f"{entry.path}: these receivers are not alike, or are in another group too")
        return groups + [[receiver] for receiver in sorted(alone)]

    def _signal(self, entry: Entry, receiver: int) -> Signal:
        player = self.game.receivers[receiver]
        actions = Names(player.actions, "action")
        return tuple(name.among(actions) for name in entry.items("actions, one per type", len(player.types)))

    def _heard(self, entry: Entry) -> Heard:
        signals = entry.items("signals, one per receiver", len(self.game.receivers))
        return self.payoffs.in_order([self._signal(signal, receiver) for receiver, signal in enumerate(signals)])

    def _weight(self, fields: Fields) -> FracElement:
        weight = self.read(fields["weight"])
        self._need(weight, ">=", f"{fields['weight'].path} is at least 0")
        return weight

    def _weights(self, entries: list[Entry]) -> dict[ObedienceRow, FracElement]:
        weights: dict[ObedienceRow, FracElement] = {}
        for entry in entries:
            fields = fields_of(entry, "receiver", "signal", "type", "deviation", "weight", *["signals"] * self.public)
            player = self.game.receivers[receiver := fields["receiver"].among(self.receivers)]
            row = ObedienceRow(
                self.payoffs.group_of[receiver][0],
                self._signal(fields["signal"], receiver),
                fields["type"].among(Names(player.types, "type")),
                fields["deviation"].among(Names(player.actions, "action")),
                self._heard(fields["signals"]) if self.public else (),
            )
            weights[row] = weights.get(row, self.zero) + self._weight(fields)
        return weights
