"""The persuasive polytope with only two obedience rows per signal. This is the method `walls`.

The objective and the other rows are those of `signals.program`. Obedience comes down to the facets of the signal's
cell:

    lower_s ≤ E[w | s] ≤ upper_s

where w is the statistic whose posterior mean decides every action, and the signal s is obeyed between those two means.
Each side is stated as the obedience row of the agent who would deviate beyond it.
"""

from __future__ import annotations

from ..request import Request
from ..signals.channels import Channel, signal_count
from ..signals.program import Incentive, PersuasionProgram
from .structure import explanation, usable_structure


class FacetsProgram(PersuasionProgram):
    """The program above. It keeps a variable for each signal and state, so the sender need not be affine."""

    def _list_signals(self, request: Request) -> list[Channel]:
        found = usable_structure(request)
        self._cells = {channel.agents[0]: channel.cells for channel in found.channels}
        self.on_demand = False
        self.reductions.append(f"{explanation(found)} The rows of the walls imply all other obedience rows.")
        return [
            Channel(channel.agents, channel.signals, signal_count(self.game, channel.agents), None)
            for channel in found.channels
        ]

    def _first_rows(self, channel: Channel, complete: bool) -> list[Incentive]:
        return [
            Incentive(signal, agent, facet.rival)
            for signal, cell in enumerate(self._cells[channel.agents[0]])
            for agent, facet in (cell.lower, cell.upper)
            if facet.rival is not None
        ]
