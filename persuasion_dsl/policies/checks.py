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
    type_: int
    signal: int | None  # None if the loss is from reporting truthfully
    complaint: str


def check_marginals(draw: Draw, promised: Array) -> None:
    """Raise SolveError unless a joint draw has the promised probabilities [receiver, action]."""
    receivers, actions = promised.shape
    cells = (draw.choices + actions * np.arange(receivers)).ravel()
    told = np.bincount(cells, np.repeat(draw.probabilities.astype(float), receivers), promised.size)
    if np.abs(told - promised.ravel()).max() > TOLERANCE:
        raise SolveError("the joint draw does not have the marginals that the menus promise; try another solver")


class _LossScale(NamedTuple):
    """What a loss is measured against."""

    largest: float  # of the row's coefficients
    size: float  # of the terms that add up to the loss
    probability: float  # of the signal


class Inspection:
    """Checks a policy's incentives, and raises SolveError at a clear fault.

    A loss that is within tolerance, but above `share` of the terms that make it up, is listed in `doubts`.
    """

    def __init__(self, game: Game, share: float) -> None:
        self.game, self.numbers, self.share = game, scaled(game), share
        self.doubts: list[Disobedience] = []

    def obedience(self, receiver: int, type_: int, told: Array, probabilities: Array) -> None:
        """Check that one type obeys signals [signal, state], which recommend the actions `told`."""

        def terms(signal: int, rival: int) -> _LossScale:
            sizes = np.abs(self.numbers.advantage(receiver, type_, told[signal], rival))
            return _LossScale(
                sizes.max(), sizes @ probabilities[signal], self.numbers.reference @ probabilities[signal]
            )

        self._judge(receiver, type_, told, self.numbers.shortfalls(receiver, type_, told, probabilities), terms)

    def equilibrium(
        self, opponents: OpponentPlay, receiver: int, told: Array, heard: Array, probabilities: Array
    ) -> None:
        """Check obedience where receivers affect each other. `heard` is this receiver's signal in each draw."""
        for type_, actions in enumerate(told.T):
            rows = self.numbers.advantages(opponents, receiver, type_)
            states = self.numbers.states_of(receiver, type_)
            losses = np.zeros((len(told), rows.shape[1]))
            np.add.at(losses, heard, -np.einsum("drs,ds->dr", rows, probabilities[:, states]))

            def terms(signal: int, rival: int, rows: Array = rows, states: Array | slice = states) -> _LossScale:
                sizes, sent = np.abs(rows[heard == signal, rival]), probabilities[heard == signal]
                # A draw is one of many that the program's row holds, so the stake is the most that the choice matters.
                reference = self.numbers.reference
                return _LossScale(reference.max(), np.vdot(sizes, sent[:, states]), reference @ sent.sum(axis=0))

            self._judge(receiver, type_, actions, losses, terms)

    def _judge(
        self, receiver: int, type_: int, told: Array, losses: Array, terms: Callable[[int, int], _LossScale]
    ) -> None:
        player = self.game.receivers[receiver]
        within = "" if self.numbers.margins is None else ", or comes within the margin of it"
        residue = None
        for signal, rival in np.argwhere(losses > 0).tolist():
            (largest, size, probability), loss = terms(signal, rival), losses[signal, rival]
            complaint = (
                f"{player.name} of type {player.types[type_]!r} would rather play {player.actions[rival]!r} "
                f"when told {player.actions[told[signal]]!r}{within}"
            )
            if loss > TOLERANCE * largest + LAST_BITS:
                raise SolveError(f"the solver's answer is not persuasive: {complaint}")
            if loss > (allowed := self.share * size) > 0:
                residue = receiver_residue(self.game, receiver, type_) if residue is None else residue
                if loss > allowed + residue * probability:
                    self.doubts.append(Disobedience(receiver, type_, signal, complaint))

    def truthfulness(self, receiver: int, menu: Array) -> None:
        """Check that no false report to a menu [type, state, action] pays, or comes within the report margin."""
        player, leads = self.game.receivers[receiver], self.numbers.report_leads(receiver)
        within = "" if self.numbers.report_margins is None else ", or comes within the report margin of it"
        gains = misreport_gains(misreport_utilities(self.numbers.weighted_gains[receiver], menu)) + leads
        if gains.max() > TOLERANCE:
            type_, report = (player.types[at] for at in np.unravel_index(gains.argmax(), gains.shape))
            raise SolveError(
                f"the solver's menus are not truthful: {player.name} of type {type_!r} would report {report!r}{within}"
            )
        # A report margin below the solver's tolerance may have been lost altogether.
        if (doubtful := (gains > self.share) | ((leads > 0) & (gains > DOUBT * leads))).any():
            liar = int(np.where(doubtful, gains, 0).max(axis=1).argmax())
            self.doubts.append(Disobedience(receiver, liar, None, f"{player.name} would rather report falsely{within}"))

    def totals(self, receiver: int, totals: Array) -> None:
        if not np.abs(totals - 1).max() <= TOLERANCE:
            raise SolveError(f"the solver's chances for {self.game.receivers[receiver].name} do not sum to 1")
