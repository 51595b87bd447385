"""One sweep along the axis of means finds every signal that can be obeyed, and the two facets of its cell."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from persuasion_solvers.problem import Array

from ...language.type_prior import Agent
from ..signals.channels import MOST_SIGNALS
from .responses import Facet, Response

MOST_RECOMMENDATIONS = 20_000_000  # pieces of the axis × agents

# (agent, its tied actions, the mean if the tie is only there) -> those that the sender may want
TieRule = Callable[[Agent, Array, Fraction | None], Array]


@dataclass(frozen=True)
class MeanInterval:
    """A signal's cell: the means at which it is obeyed. Each facet comes with its agent's place in the channel."""

    lower: tuple[int, Facet]
    upper: tuple[int, Facet]

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        return self.lower[1].mean, self.upper[1].mean


@dataclass(frozen=True)
class Intervals:
    """A channel's signals and their cells, by rising mean."""

    agents: Sequence[Agent]
    signals: Array  # [signal, agent] -> action
    cells: Sequence[MeanInterval]
    ordered: bool  # False if equal actions give two signals the same interval, so that either mean may be the higher


def sweep(
    agents: Sequence[Agent], options: Sequence[Sequence[Response]], tie_break: TieRule | None
) -> Intervals | None:
    """List a channel's signals, given each agent's responses in `options`. Returns None if they are too many."""
    if not all(options):
        return Intervals(agents, np.zeros((0, len(agents)), int), [], True)
    means = sorted(
        {facet.mean for responses in options for response in responses for facet in (response.lower, response.upper)}
    )
    if 2 * len(means) * len(agents) > MOST_RECOMMENDATIONS:
        return None
    # The axis falls into pieces: the even ones are the facets, and the odd ones lie between them.
    piece_at = {mean: 2 * place for place, mean in enumerate(means)}
    shape = len(agents), max(response.action for responses in options for response in responses) + 1
    starts, ends = np.zeros(shape, int), np.full(shape, -1)
    for place, responses in enumerate(options):
        for action, lower, upper in responses:
            starts[place, action], ends[place, action] = piece_at[lower.mean], piece_at[upper.mean]
    found: dict[bytes, Array] = {}
    for piece in range(2 * len(means) - 1):
        obeyed = (starts <= piece) & (piece <= ends)
        counts = obeyed.sum(axis=1)
        if not counts.all():
            continue
        tied = np.flatnonzero(counts > 1).tolist()
        choices = [np.flatnonzero(obeyed[place]) for place in tied]
        if tie_break is not None:
            mean = None if piece % 2 else means[piece // 2]
            choices = [tie_break(agents[place], actions, mean) for place, actions in zip(tied, choices)]
        if len(found) + math.prod(map(len, choices)) > min(MOST_SIGNALS, MOST_RECOMMENDATIONS // len(agents)):
            return None
        signal = obeyed.argmax(axis=1)
        for chosen in itertools.product(*choices):
            signal[tied] = chosen
            found.setdefault(signal.tobytes(), signal.copy())
    signals = np.array(list(found.values()), int).reshape(-1, len(agents))
    return _with_facets(agents, options, signals, starts, ends)


def _with_facets(
    agents: Sequence[Agent], options: Sequence[Sequence[Response]], signals: Array, starts: Array, ends: Array
) -> Intervals:
    """Sort the signals by their intervals, and find the agent whose facet ends each on either side."""
    everybody = np.arange(len(agents))
    lower, upper = starts[everybody, signals], ends[everybody, signals]
    first, last = lower.max(axis=1), upper.min(axis=1)
    order = np.lexsort((last, first))
    by_action = [{response.action: response for response in responses} for responses in options]
    cells = [
        MeanInterval((below, by_action[below][signal[below]].lower), (above, by_action[above][signal[above]].upper))
        for signal, below, above in zip(
            signals[order], lower.argmax(axis=1)[order].tolist(), upper.argmin(axis=1)[order].tolist()
        )
    ]
    return Intervals(agents, signals[order], cells, bool((last[order][:-1] <= first[order][1:]).all()))
