"""Checking a scheme or menus against the game, whatever the solver said of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from persuasion_solvers.couplings import Draw
from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import LAST_BITS, TOLERANCE

from ..language.conditioning import receiver_residue
from ..language.game import Game, scaled
from ..language.opponents import OpponentPlay
from .responses import misreport_gains, misreport_utilities

# A loss this large beside the terms that make it up is no rounding error, however small it is.
DOUBT = 1e-3


class Doubt(SolveError):
    """The answer is within tolerance, but floating point may have hidden a real preference."""


class Disobedience(NamedTuple):
    """A type that loses by obeying, though by less than the solver's tolerance."""

    receiver: int
    kind: int
    signal: int | None  # None if the loss is from reporting truthfully
    complaint: str


def require_no_doubt(doubts: list[Disobedience]) -> None:
    if doubts:
        raise Doubt(f"by a margin below the solver's tolerance, {doubts[0].complaint}")


def check_marginals(draw: Draw, promised: Array) -> None:
    """`promised` is [receiver, action]."""
    probabilities = draw.probabilities.astype(float)
    for action in range(promised.shape[1]):
        told = np.einsum("d,dr->r", probabilities, draw.choices == action)
        if np.abs(told - promised[:, action]).max() > TOLERANCE:
            raise SolveError("the joint draw does not have the marginals that the menus promise; try another solver")


class _Terms(NamedTuple):
    """What a loss is measured against."""

    largest: float  # of the row's coefficients
    size: float  # of the terms that add up to the loss
    probability: float  # of the signal


class Inspection:
    """Raises SolveError at a clear fault. A loss within tolerance but above `share` of its own terms is a doubt."""

    def __init__(self, game: Game, share: float) -> None:
        self.game, self.numbers, self.share = game, scaled(game), share
        self.doubts: list[Disobedience] = []

    def obedience(self, receiver: int, kind: int, told: Array, probabilities: Array) -> None:
        """`chances` is [signal, state], and `told` the action that each signal recommends to this type."""

        def terms(signal: int, rival: int) -> _Terms:
            stakes = np.abs(self.numbers.advantage(receiver, kind, told[signal], rival))
            return _Terms(stakes.max(), stakes @ probabilities[signal], self.numbers.reference @ probabilities[signal])

        self._judge(receiver, kind, told, self.numbers.shortfalls(receiver, kind, told, probabilities), terms)

    def equilibrium(
        self, opponents: OpponentPlay, receiver: int, told: Array, heard: Array, probabilities: Array
    ) -> None:
        """The same where receivers affect each other: `heard` is this one's signal in each draw of `chances`."""
        for kind, actions in enumerate(told.T):
            rows = self.numbers.advantages(opponents, receiver, kind)
            losses = np.zeros((len(told), rows.shape[1]))
            np.add.at(losses, heard, -np.einsum("drs,ds->dr", rows, probabilities))

            def terms(signal: int, rival: int, rows: Array = rows) -> _Terms:
                stakes, sent = np.abs(rows[heard == signal, rival]), probabilities[heard == signal]
                # A draw is one of many that the program's row holds, so the stake is the most that the choice matters.
                return _Terms(
                    self.numbers.reference.max(), np.vdot(stakes, sent), self.numbers.reference @ sent.sum(axis=0)
                )

            self._judge(receiver, kind, actions, losses, terms)

    def _judge(self, receiver: int, kind: int, told: Array, losses: Array, terms: Callable[[int, int], _Terms]) -> None:
        player = self.game.receivers[receiver]
        within = "" if self.numbers.margins is None else ", or comes within the margin of it"
        residue = None
        for signal, rival in np.argwhere(losses > 0).tolist():
            (largest, size, probability), loss = terms(signal, rival), losses[signal, rival]
            complaint = (
                f"{player.name} of type {player.types[kind]!r} would rather play {player.actions[rival]!r} "
                f"when told {player.actions[told[signal]]!r}{within}"
            )
            if loss > TOLERANCE * largest + LAST_BITS:
                raise SolveError(f"the solver's answer is not persuasive: {complaint}")
            if loss > (allowed := self.share * size) > 0:
                residue = receiver_residue(self.game, receiver, kind) if residue is None else residue
                if loss > allowed + residue * probability:
                    self.doubts.append(Disobedience(receiver, kind, signal, complaint))

    def truthfulness(self, receiver: int, menu: Array) -> None:
        player = self.game.receivers[receiver]
        gains = misreport_gains(misreport_utilities(self.numbers.weighted_gains[receiver], menu))
        if gains.max() > TOLERANCE:
            kind, report = (player.types[at] for at in np.unravel_index(gains.argmax(), gains.shape))
            raise SolveError(
                f"the solver's menus are not truthful: {player.name} of type {kind!r} would report {report!r}"
            )
        if gains.max() > self.share:
            liar = int(gains.max(axis=1).argmax())
            self.doubts.append(Disobedience(receiver, liar, None, f"{player.name} would rather report falsely"))

    def totals(self, receiver: int, totals: Array) -> None:
        if not np.abs(totals - 1).max() <= TOLERANCE:
            raise SolveError(f"the solver's chances for {self.game.receivers[receiver].name} do not sum to 1")
