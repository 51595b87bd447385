"""What holds around one point of the parameters: a reading of the model, and a basis in the game's own names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from sympy.polys.fields import FracElement

from ..language.formulas.following import SignCondition
from ..language.game import Game
from ..language.parametric import read_near
from .bases import BasisFinder, BasisFormulas, ParameterPoint
from .conditions import hold_at
from .pieces import BoundWeight, FormulaCertificate, FormulaDraw, NamedProfile, ObedienceWeight, Status, Stretch
from .program import ObedienceKey, ProgramBuilder, SignalProfile, require_small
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
        self, game: Game, point: dict[str, Fraction], public: bool, check_time: Callable[[], float | None]
    ) -> None:
        self._game, self._point, self._near = game, point, read_near(game, point)
        if (numbers := self._near.numbers) is not None:
            require_small(game, numbers)
            self._built = ProgramBuilder(game, numbers, public, check_time)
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
        draws = sorted((*self._built.draws[column], level.as_expr()) for column, level in found.levels.items())
        scheme = tuple(FormulaDraw(self._game.states[state], self._named(told), level) for state, told, level in draws)
        alike = tuple(tuple(players[member].name for member in group) for group in near.numbers.alike if len(group) > 1)
        stretch = Stretch(None, self._point, scheme, self._certificate(found), alike)
        status: Status = "infeasible" if found.value is None else "solved"
        return Regime(status, found.value, stretch, [*near.conditions, *found.conditions])

    def _named(self, profile: SignalProfile) -> NamedProfile:
        return tuple(tuple(own.actions[action] for action in told) for own, told in zip(self._game.receivers, profile))

    def _certificate(self, found: BasisFormulas) -> FormulaCertificate:
        obedience, bounds, state_values = [], [], {}
        zero = self._built.program.sides[0].field.zero
        for key, row in self._built.rows.items():
            dual = found.duals.get(row, zero)
            if isinstance(key, int):
                state_values[self._game.states[key]] = dual.as_expr()
            elif dual and isinstance(key, ObedienceKey):
                player = self._game.receivers[key.receiver]
                signal = tuple(player.actions[action] for action in key.signal)
                names = player.name, signal, player.types[key.type_], player.actions[key.deviation]
                signals = None if key.signals is None else self._named(key.signals)
                obedience.append(ObedienceWeight(*names, (-dual).as_expr(), signals))
            elif dual and not isinstance(key, ObedienceKey):
                bounds.append(BoundWeight(*key, (-dual).as_expr()))
        return FormulaCertificate(tuple(obedience), tuple(bounds), state_values)
