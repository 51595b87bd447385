"""Checking menus whose numbers are formulas. The `scheme` holds the joint draws, by state and reports."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence

from sympy.polys.fields import FracElement

from ..language.entries import Entry, Names
from ..language.parametric import ByState, PairedGame
from .evidence import Fields, fields_of, listed
from .formula_payoffs import Heard, total
from .formula_proofs import Draw, StretchProof, WeightedRows

MenuPlace = tuple[int, int, int, int]  # a receiver, its report, a state of the model, and what it is told


class MenuProof(StretchProof):
    """The claims about menus, for one reading of the model."""

    numbers: PairedGame

    def _groups(self, entries: list[Entry]) -> list[list[int]]:
        if entries:
            self.fail("menus are not shuffled among receivers")
        return super()._groups([])

    def _utility(self, receiver: int, type_: int, action: int) -> ByState:
        """[state of the model]: a type's utility, in its own weights."""
        model = self.numbers.model
        row = model.utility(receiver, type_, [action if own == receiver else 0 for own in range(len(model.informed))])
        chances = model.type_probabilities[receiver][type_] if model.informed[receiver] else [1] * len(row)
        return tuple(belief * chance * own for belief, chance, own in zip(model.beliefs[receiver][type_], chances, row))

    def _check_incentives(self, piece: Fields, draws: Sequence[Draw]) -> None:
        if "menus" not in piece:
            piece["status"].fail("with type reporting, a solved piece needs 'menus'")
        menus = self._menus(piece["menus"])
        marginals = defaultdict(list)
        for pair, heard, chance in draws:
            for receiver, type_ in enumerate(self.numbers.pairs[pair][1]):
                marginals[pair, receiver, heard[receiver][type_]].append(chance)
        for receiver, player in enumerate(self.game.receivers):
            for (pair, (state, types)), told in itertools.product(
                enumerate(self.numbers.pairs), range(len(player.actions))
            ):
                drawn = total(self.zero, marginals[pair, receiver, told])
                claim = f"the draw in {self.states.names[pair]!r} gives {player.name!r} what its menu promises"
                self._need(drawn - menus[receiver, types[receiver], state, told], "==", claim)
            for type_ in range(len(player.types)):
                self._check_type(receiver, type_, menus)

    def _menus(self, entry: Entry) -> dict[MenuPlace, FracElement]:
        menus = defaultdict[MenuPlace, FracElement](lambda: self.zero)
        for receiver, menu in entry.keyed(self.receivers, complete=True).items():
            player = self.game.receivers[receiver]
            for report, by_state in menu.keyed(Names(player.types, "type"), complete=True).items():
                for state, row in by_state.keyed(Names(self.game.states, "state"), complete=True).items():
                    chances = row.keyed(Names(player.actions, "action"), complete=False)
                    for told, chance in chances.items():
                        menus[receiver, report, state, told] = self.read(chance)
                        self._need(menus[receiver, report, state, told], ">=", f"{chance.path} is at least 0")
                    whole = total(self.zero, (menus[receiver, report, state, told] for told in chances))
                    self._need(whole - self.numbers.field.one, "==", f"the probabilities in {row.path} sum to 1")
        return menus

    def _check_type(self, receiver: int, type_: int, menus: dict[MenuPlace, FracElement]) -> None:
        """Check obedience and truthfulness. A false report is worth at most obeying, plus the stated `reply_gains`."""
        player = self.game.receivers[receiver]
        who, actions = f"{player.name!r} of type {player.types[type_]!r}", range(len(player.actions))
        utilities = [self._utility(receiver, type_, action) for action in actions]

        def worth(report: int, told: int, played: int) -> FracElement:
            return total(self.zero, (menus[receiver, report, at, told] * u for at, u in enumerate(utilities[played])))

        gains = {}
        for entry in listed(self.stretch, "reply_gains", "gains"):
            fields, (owner, own_type, report, told) = self._row(entry, "type", "report", "told")
            if (owner, own_type) == (receiver, type_) and report != type_:
                gains[report, told] = self.read(fields["weight"])
        honest = total(self.zero, (worth(type_, told, told) for told in actions))
        for report, name in enumerate(player.types):
            best = [worth(report, told, told) + gains.get((report, told), self.zero) for told in actions]
            lie = f"{who} does not gain by reporting {name!r}"
            for told, played in itertools.product(actions, repeat=2):
                claim = f"{who}, told {player.actions[told]!r}, does not prefer {player.actions[played]!r}"
                self._need(best[told] - worth(report, told, played), ">=", claim if report == type_ else lie)
            self._need(honest - total(self.zero, best), ">=", lie)

    def _row(self, entry: Entry, *keys: str, states: Names | None = None) -> tuple[Fields, list[int]]:
        """A row's fields, and the places of its receiver and of the names under the keys."""
        fields = fields_of(entry, "receiver", *keys, "weight")
        player = self.game.receivers[receiver := fields["receiver"].among(self.receivers)]
        types, actions = Names(player.types, "type"), Names(player.actions, "action")
        names = {"type": types, "report": types, "told": actions, "deviation": actions, "state": states or self.states}
        return fields, [receiver, *(fields[key].among(names[key]) for key in keys)]

    def _weighted_rows(self, parts: Fields) -> tuple[FracElement, Callable[[Heard], WeightedRows]]:
        """The menus earn the weighted incentives and the prices, which the joint draws pay."""
        earned, pairs = self._incentives_earned(parts), self.numbers.pairs
        prices = defaultdict[tuple[int, int], list[FracElement]](lambda: [self.zero] * len(pairs))
        for entry in listed(parts, "prices", "prices"):
            fields, (receiver, pair, told) = self._row(entry, "state", "told")
            prices[receiver, told][pair] += (price := self.read(fields["weight"]))
            earned[receiver, pairs[pair][1][receiver], pairs[pair][0], told].append(price)
        ceilings = {}
        for entry in listed(parts, "menu_values", "values"):
            fields, place = self._row(entry, "report", "state", states=Names(self.game.states, "state"))
            ceilings[tuple(place)] = self.read(fields["weight"])
        for receiver, player in enumerate(self.game.receivers):
            for row in itertools.product([receiver], range(len(player.types)), range(len(self.game.states))):
                for told in range(len(player.actions)):
                    room = ceilings.get(row, self.zero) - total(self.zero, earned[*row, told])
                    self._need(room, ">=", f"the certificate bounds every entry of the menu of {player.name!r}")

        def paid(heard: Heard) -> WeightedRows:
            return [(-self.numbers.field.one, tuple(prices[at, signal[0]])) for at, signal in enumerate(heard)]

        return total(self.zero, ceilings.values()), paid

    def _incentives_earned(self, parts: Fields) -> dict[MenuPlace, list[FracElement]]:
        """What each entry of the menus adds to the weighted incentives.

        After a false report, the weights on deviations from one recommendation may sum to the report's own weight. They
        are then a mixed plan of replies, which truthful menus make no better than the truth.
        """
        earned = defaultdict[MenuPlace, list[FracElement]](list)
        unspent = defaultdict[tuple[int, int, int, int], FracElement](lambda: self.zero)
        for entry in listed(parts, "truthfulness", "weights"):
            fields, (receiver, type_, report) = self._row(entry, "type", "report")
            weight = self._weight(fields)
            for told in range(len(self.game.receivers[receiver].actions)):
                unspent[receiver, type_, report, told] += weight
                for state, utility in enumerate(self._utility(receiver, type_, told)):
                    earned[receiver, type_, state, told].append(weight * utility)
                    earned[receiver, report, state, told].append(-weight * utility)
        for entry in listed(parts, "obedience", "weights"):
            fields, (receiver, type_, report, told, rival) = self._row(entry, "type", "report", "told", "deviation")
            weight = self._weight(fields)
            if report != type_:
                unspent[receiver, type_, report, told] -= weight
            for state, (kept, lost) in enumerate(zip(*(self._utility(receiver, type_, own) for own in (told, rival)))):
                earned[receiver, report, state, told].append(weight * (kept - lost))
        for weight in unspent.values():
            self._need(weight, ">=", "the replies to a false report weigh no more than the report")
        return earned
