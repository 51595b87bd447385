"""The persuasive polytope with only the two obedience rows of each signal that imply the others."""

from __future__ import annotations

from ..request import Request
from ..signals.channels import Audience, signal_count
from ..signals.program import Incentive, PersuasionProgram
from .structure import explanation, usable_structure


class WallsProgram(PersuasionProgram):
    def _list_signals(self, request: Request) -> list[Audience]:
        found = usable_structure(request)
        self._cells = {audience.listeners[0]: audience.cells for audience in found.audiences}
        self.on_demand = False
        self.reductions.append(f"{explanation(found)} The rows of the walls imply all other obedience rows.")
        return [
            Audience(audience.listeners, audience.signals, signal_count(self.game, audience.listeners), None)
            for audience in found.audiences
        ]

    def _first_rows(self, audience: Audience, complete: bool) -> list[Incentive]:
        return [
            Incentive(signal, listener, wall.rival)
            for signal, cell in enumerate(self._cells[audience.listeners[0]])
            for listener, wall in (cell.lower, cell.upper)
            if wall.rival is not None
        ]
