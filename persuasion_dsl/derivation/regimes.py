"""What holds around one point of the parameters: a reading of the model, and a basis in the game's own names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from sympy.polys.fields import FracElement

from ..language.formulas.following import SignCondition
from ..language.game import Game
from ..language.parametric import PairedGame, read_near
from .bases import BasisFinder, BasisFormulas, ParameterPoint
from .conditions import hold_at
from .menu_program import MenuProgramBuilder
from .pieces import (
    BoundWeight,
    FormulaCertificate,
    FormulaDraw,
    MenuRow,
    NamedProfile,
    ObedienceWeight,
    Status,
    Stretch,
)
from .program import ObedienceKey, ProgramBuilder, SignalKind, SignalProfile, require_small
from .root_fields import RootField


class Regime(NamedTuple):
    """A status, a value and their proof, which hold wherever the conditions do. The stretch has no span yet."""

    status: Status
    value: FracElement | None
    stretch: Stretch
    conditions: Sequence[SignCondition] = ()
    reason: str = ""


class ModelNear:
    """One reading of the model, with its program."""

    def __init__(
        self, game: Game, point: dict[str, Fraction], kind: SignalKind, check_time: Callable[[], float | None]
    ) -> None:
        self._game, self._point, self._near = game, point, read_near(game, point)
        if (numbers := self._near.numbers) is not None:
            require_small(game, numbers.alike, kind)
            self._built: ProgramBuilder | MenuProgramBuilder
            if kind.reporting:
                numbers = PairedGame(game, numbers)
                self._built = MenuProgramBuilder(game, numbers, check_time)
            else:
                numbers = PairedGame(game, numbers) if kind.observed else numbers
                self._built = ProgramBuilder(game, numbers, kind, check_time)
            self._states, self._alike = numbers.states, [] if kind.reporting else numbers.alike
            self._finder = BasisFinder(self._built.program, check_time)

    def covers(self, point: ParameterPoint) -> bool:
        conditions = self._near.conditions
        return point.satisfies(conditions) if isinstance(point, RootField) else hold_at(conditions, point)

    def regime_at(self, point: ParameterPoint) -> Regime:
        """The regime at a point that this reading covers."""
        near, players = self._near, self._game.receivers
        if near.numbers is None:
            return Regime("invalid", None, Stretch(None, self._point), near.conditions, near.fault)
        found = self._finder.formulas_at(point)
        built, levels = self._built, {column: level.as_expr() for column, level in found.levels.items()}
        draws = sorted((*built.draws[column], level) for column, level in levels.items() if column < len(built.draws))
        scheme = tuple(FormulaDraw(self._states[state], self._named(told), level) for state, told, level in draws)
        alike = tuple(tuple(players[member].name for member in group) for group in self._alike if len(group) > 1)
        stretch = Stretch(None, self._point, scheme, self._certificate(found), alike)
        if isinstance(built, MenuProgramBuilder):
            menus = tuple((entry, levels[column]) for column, entry in built.entries.items() if column in levels)
            gains = tuple((reply, levels[column]) for column, reply in built.replies.items() if column in levels)
            stretch = replace(stretch, menus=menus, reply_gains=gains)
        status: Status = "infeasible" if found.value is None else "solved"
        return Regime(status, found.value, stretch, [*near.conditions, *found.conditions])

    def _named(self, profile: SignalProfile) -> NamedProfile:
        return tuple(tuple(own.actions[action] for action in told) for own, told in zip(self._game.receivers, profile))

    def _certificate(self, found: BasisFormulas) -> FormulaCertificate:
        obedience, bounds, state_values, menu_rows = [], [], {}, []
        zero = self._built.program.sides[0].field.zero
        for key, row in self._built.rows.items():
            dual = found.duals.get(row, zero)
            if isinstance(key, int):
                state_values[self._states[key]] = dual.as_expr()
            elif isinstance(key, MenuRow):
                weight = dual if row < self._built.program.equalities else -dual
                menu_rows += [(key, weight.as_expr())] if dual else []
            elif dual and isinstance(key, ObedienceKey):
                player = self._game.receivers[key.receiver]
                signal = tuple(player.actions[action] for action in key.signal)
                names = player.name, signal, player.types[key.type_], player.actions[key.deviation]
                signals = None if key.signals is None else self._named(key.signals)
                obedience.append(ObedienceWeight(*names, (-dual).as_expr(), signals))
            elif dual and not isinstance(key, ObedienceKey):
                bounds.append(BoundWeight(*key, (-dual).as_expr()))
        return FormulaCertificate(tuple(obedience), tuple(bounds), state_values, tuple(menu_rows))
