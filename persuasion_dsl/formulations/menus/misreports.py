"""Misreport rows on demand: with many types, each is tempted by only a few of the others' menus."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from persuasion_solvers.errors import LimitError
from persuasion_solvers.expressions import building
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK, TOLERANCE

from ...language.game import Game, scaled
from ...policies.responses import misreport_gains, misreport_utilities
from ..program import Program
from ..sizes import check_size
from .polytope import add_misreport

# With fewer types, or fewer coefficients in all their misreport rows, one solve of every row is quicker.
FROM_TYPES, FROM_COEFFICIENTS = 10, 4_000
REPORTS_PER_TYPE_AND_ROUND = 3
# Every round compares each type and action with every other.
MOST_TYPES_TIMES_ACTIONS = 4_000
ADVICE = "use fewer types or actions"


def receivers_with_many_types(game: Game) -> list[int]:
    """The receivers whose misreport rows are best generated on demand."""
    return [
        receiver
        for receiver, gains in enumerate(scaled(game).gains)
        if len(gains) >= FROM_TYPES and gains.size * len(gains) * gains.shape[1] >= FROM_COEFFICIENTS
    ]


def check_comparable(game: Game, receivers: Sequence[int]) -> None:
    """Raise a LimitError if comparing all of a receiver's types and actions would take too long."""
    for player in (game.receivers[receiver] for receiver in receivers):
        if (entries := len(player.types) * len(player.actions)) > MOST_TYPES_TIMES_ACTIONS:
            raise LimitError(
                f"{player.name} has {entries:,} pairs of a type and an action, past the limit of "
                f"{MOST_TYPES_TIMES_ACTIONS:,} for menus; {ADVICE}"
            )


def neighbours(gains: Array) -> list[tuple[int, int]]:
    """The edges of a minimum spanning tree of the types, by the angle between their gains.

    For types that lie on a line, the tree is that line.
    """
    directions = gains.reshape(len(gains), -1)
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    directions = directions / np.where(lengths > 0, lengths, 1)
    likeness = directions @ directions.T
    nearest, outside, edges = np.zeros(len(gains), int), np.arange(1, len(gains)), []
    while len(outside):
        type_ = int(outside[likeness[outside, nearest[outside]].argmax()])
        edges.append((type_, int(nearest[type_])))
        outside = outside[outside != type_]
        nearest[outside[likeness[outside, type_] > likeness[outside, nearest[outside]]]] = type_
    return edges


def made_truthful(weighted_gains: Array, probabilities: Array) -> Array:
    """Mend menus [type, state, action]: a type that would lie is offered what it would make of its best lie.

    Every new entry is a garbling of an old one, so it tempts nobody more than the old one did. The two may
    tie, so this cannot restore a report margin.
    """
    utilities = misreport_utilities(weighted_gains, probabilities)
    temptations, mended = misreport_gains(utilities), probabilities.copy()
    for type_ in np.flatnonzero(temptations.max(axis=1) > TOLERANCE / 10):
        report = temptations[type_].argmax()
        mended[type_] = probabilities[report] @ np.eye(probabilities.shape[2])[utilities[type_, report].argmax(axis=1)]
    return mended


class Misreports:
    """Tracks which false reports have rows in the program, and adds more. It starts with those of neighbours."""

    def __init__(self, program: Program, menu: Sequence[Array], receivers: Sequence[int]) -> None:
        self._program, self._menu = program, menu
        self._coefficients = 0
        # [receiver][type, report]. A true report needs no rows.
        self._stated = {receiver: np.eye(len(menu[receiver]), dtype=bool) for receiver in receivers}
        for receiver in receivers:
            for type_, other in neighbours(scaled(program.game).weighted_gains[receiver]):
                self._add(receiver, type_, other)
                self._add(receiver, other, type_)

    def _add(self, receiver: int, type_: int, report: int) -> None:
        _, states, actions = self._menu[receiver].shape
        self._coefficients += states * actions**2
        check_size(0, self._coefficients, ADVICE)
        add_misreport(self._program, receiver, self._menu[receiver], type_, report)
        self._stated[receiver][type_, report] = True

    @building()
    def separate(self, probabilities: Sequence[Array]) -> bool:
        """Add rows for each type's most tempting reports in menus [receiver][type, state, action].

        Returns whether any was added.
        """
        before = self._coefficients
        for receiver, stated in self._stated.items():
            menu, gains = probabilities[receiver], scaled(self._program.game).weighted_gains[receiver]
            exact = menu.dtype == object
            leads = scaled(self._program.game).report_leads(receiver)
            temptations = misreport_gains(misreport_utilities(gains, menu.astype(float))) + leads
            temptations[stated] = -np.inf
            # Rows are held to a share of their largest coefficient. Fractions decide whatever floats leave in doubt.
            floors = np.full(len(menu), -SLACK) if exact else SLACK * np.abs(gains).max(axis=(1, 2))
            for type_, row in enumerate(temptations):
                reports = np.argsort(-row, kind="stable")[: np.count_nonzero(row > floors[type_])].tolist()
                if exact:
                    reports = self._exactly_tempting(receiver, type_, reports, menu)
                for report in reports[:REPORTS_PER_TYPE_AND_ROUND]:
                    self._add(receiver, type_, report)
        return self._coefficients > before

    def _exactly_tempting(self, receiver: int, type_: int, reports: list[int], probabilities: Array) -> list[int]:
        numbers = scaled(self._program.game, True)
        gains = numbers.weighted_gains[receiver][type_]
        honest = (gains.T * probabilities[type_]).sum()
        if numbers.report_margins is not None:
            honest -= numbers.report_margins[receiver][type_]
        return [report for report in reports if (gains @ probabilities[report]).max(axis=0).sum() > honest]
