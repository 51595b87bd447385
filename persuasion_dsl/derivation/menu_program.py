"""The program for menus over the field of rational functions, with every column.

m(a | r, t, θ) is the chance that receiver r, having reported t, is told a. x(a | θ, k) is the joint draw of an action
profile after the reports k, and has the menus as its marginals. With w(θ) the belief of r's type t, times its
likelihood if it has one, and u its utility, for each report t' and each a and d,

    z(t, t', a) + Σ_θ w(θ) m(a | r, t', θ) [u(a, θ) − u(d, θ)] ≥ 0                  obedience
    Σ_θ Σ_a w(θ) [m(a | r, t, θ) − m(a | r, t', θ)] u(a, θ) − Σ_a z(t, t', a) ≥ 0     truthfulness

where z ≥ 0 is what the best reply to a adds after a false report, and z(t, t, a) = 0.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable

from sympy.polys.fields import FracElement

from ..language.game import Game
from ..language.parametric import PairedGame
from .pieces import MenuCell, MenuRow
from .program import FunctionProgram, SignalProfile

RowKey = int | tuple[str, str] | MenuRow


class MenuProgramBuilder:
    """Lists a game's program for menus, and keeps what each column and row stands for.

    Attributes:
        draws: The first columns: a pair of a state and reports, and a profile.
        entries: The columns that are entries of menus, by their places.
        replies: Likewise the z.
        rows: Each row's place, by its pair, its (outcome, side) or its MenuRow.
    """

    def __init__(self, game: Game, numbers: PairedGame, check_time: Callable[[], float | None]) -> None:
        self._game, self._numbers, self._check_time, field = game, numbers, check_time, numbers.field
        self._columns: dict[object, dict[RowKey, FracElement]] = defaultdict(dict)
        self._equalities: dict[RowKey, FracElement] = {}
        self.draws: list[tuple[int, SignalProfile]] = []
        gains = self._add_draws()
        for receiver in range(len(game.receivers)):
            self._add_menu(receiver)
        sides = self._equalities | {key: own if key[1] == "at_least" else -own for key, own in numbers.bounds.items()}
        keys = dict.fromkeys(itertools.chain(sides, *self._columns.values()))
        self.rows = {key: place for place, key in enumerate(keys)}
        self.entries = {place: key for place, key in enumerate(self._columns) if isinstance(key, MenuCell)}
        self.replies = {place: key for place, key in enumerate(self._columns) if isinstance(key, MenuRow)}
        self.program = FunctionProgram(
            gains + [field.zero] * (len(self._columns) - len(gains)),
            [{self.rows[key]: own for key, own in column.items() if own} for column in self._columns.values()],
            [sides.get(key, field.zero) for key in keys],
            len(self._equalities),
        )

    def _add_draws(self) -> list[FracElement]:
        """Add the joint draws, and return their gains. A first action's marginal follows from the others."""
        numbers, players, one = self._numbers, self._game.receivers, self._numbers.field.one
        profiles, gains = list(itertools.product(*(range(len(own.actions)) for own in players))), []
        for pair, (state, types) in enumerate(numbers.pairs):
            self._equalities[pair] = one
            for actions in profiles:
                self._check_time()
                column = self._columns[len(self.draws)] = {pair: one}
                self.draws.append((pair, tuple((action,) * len(own.types) for own, action in zip(players, actions))))
                gains.append(numbers.prior[pair] * numbers.model.payoff(types, actions)[state])
                for outcome, side in numbers.bounds:
                    amount = numbers.prior[pair] * numbers.model.payoff(types, actions, outcome)[state]
                    column[outcome, side] = amount if side == "at_least" else -amount
                column |= {self._marginal(pair, at, action): one for at, action in enumerate(actions) if action}
        for (pair, (state, types)), (receiver, player) in itertools.product(
            enumerate(numbers.pairs), enumerate(players)
        ):
            for action in range(1, len(player.actions)):
                self._equalities[row := self._marginal(pair, receiver, action)] = numbers.field.zero
                self._entry(receiver, types[receiver], state, action)[row] = -one
        return gains

    def _marginal(self, pair: int, receiver: int, action: int) -> MenuRow:
        player = self._game.receivers[receiver]
        return MenuRow("prices", player.name, state=self._numbers.states[pair], told=player.actions[action])

    def _entry(self, receiver: int, report: int, state: int, told: int) -> dict[RowKey, FracElement]:
        player = self._game.receivers[receiver]
        return self._columns[
            MenuCell(player.name, player.types[report], self._game.states[state], player.actions[told])
        ]

    def _add_menu(self, receiver: int) -> None:
        player, one = self._game.receivers[receiver], self._numbers.field.one
        for (report, name), (state, state_name) in itertools.product(
            enumerate(player.types), enumerate(self._game.states)
        ):
            self._equalities[row := MenuRow("menu_values", player.name, report=name, state=state_name)] = one
            for told in range(len(player.actions)):
                self._entry(receiver, report, state, told)[row] = one
        for type_, report in itertools.product(range(len(player.types)), repeat=2):
            self._add_incentives(receiver, type_, report)

    def _add_incentives(self, receiver: int, type_: int, report: int) -> None:
        """The rows of one type after one report."""
        self._check_time()
        player, model, one = self._game.receivers[receiver], self._numbers.model, self._numbers.field.one
        weights = model.beliefs[receiver][type_]
        if model.informed[receiver]:
            weights = tuple(own * chance for own, chance in zip(weights, model.type_probabilities[receiver][type_]))
        utilities = [  # The others' actions make no difference.
            [weight * own for weight, own in zip(weights, model.utility(receiver, type_, [action] * (receiver + 1)))]
            for action in range(len(player.actions))
        ]
        truth = MenuRow("truthfulness", player.name, player.types[type_], player.types[report])
        for told, name in enumerate(player.actions):
            rows = {
                rival: truth._replace(part="obedience", told=name, deviation=deviation)
                for rival, deviation in enumerate(player.actions)
                if rival != told
            }
            for state, utility in enumerate(utilities[told]):
                heard = self._entry(receiver, report, state, told)
                heard |= {row: utility - utilities[rival][state] for rival, row in rows.items()}
                if report != type_:
                    heard[truth], self._entry(receiver, type_, state, told)[truth] = -utility, utility
            if report != type_:
                self._columns[truth._replace(part="reply_gains", told=name)] = {truth: -one} | dict.fromkeys(
                    rows.values(), one
                )
