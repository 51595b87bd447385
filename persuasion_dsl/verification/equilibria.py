"""Checking that a scheme is obeyed when receivers affect each other, and what it gives everybody."""

from __future__ import annotations

import numpy as np

from ..language.arrays import Number, added
from ..language.senders import SenderUtility
from .evidence import Array, Evidence, show
from .payoffs import Payoffs, Recipient
from .schemes import StatedScheme


class StatedEquilibrium:
    """A result's scheme for receivers who affect each other, with its draws grouped into cases by their tally."""

    def __init__(self, evidence: Evidence, scheme: StatedScheme) -> None:
        self.evidence, self.scheme, self.payoffs = evidence, scheme, Payoffs(evidence)
        self._signals = [[tuple(told) for told in own.told.tolist()] for own in scheme.receivers]
        numbered: dict[Recipient, int] = {}
        columns = [
            np.array([numbered.setdefault(Recipient(stand_in, signal), len(numbered)) for signal in signals])[heard]
            for stand_in, signals, heard in zip(self.payoffs.stand_in, self._signals, scheme.joint.signals.T)
        ]
        # Draws with the same tally are one case, for which the first of them stands.
        tallied = np.sort(np.stack(columns, axis=1), axis=1)
        _, firsts, self._case = np.unique(tallied, axis=0, return_index=True, return_inverse=True)
        self._profiles = [[own[at] for own, at in zip(self._signals, scheme.joint.signals[draw])] for draw in firsts]
        self._tallies = [self.payoffs.tally(profile) for profile in self._profiles]

    def _probabilities(self, receiver: int) -> dict[int, dict[int, Array]]:
        """The joint probability by state of a receiver's signal and a case, as signal -> case -> [state]."""
        joint, cases = self.scheme.joint, len(self._tallies)
        pairs, places = np.unique(joint.signals[:, receiver] * cases + self._case.ravel(), return_inverse=True)
        totals: Array = np.zeros((len(pairs), joint.probabilities.shape[1]), self.evidence.dtype)
        np.add.at(totals, places, joint.probabilities)
        found: dict[int, dict[int, Array]] = {}
        for pair, probabilities in zip(pairs.tolist(), totals):
            found.setdefault(pair // cases, {})[pair % cases] = probabilities
        return found

    def _recipient(self, receiver: int, signal: int) -> Recipient:
        return Recipient(self.payoffs.stand_in[receiver], self._signals[receiver][signal])

    def check_obedience(self) -> None:
        """Record a failure for each type that gains by deviating while the others obey."""
        for receiver, player in enumerate(self.evidence.game.receivers):
            for signal, by_case in self._probabilities(receiver).items():
                recipient = self._recipient(receiver, signal)
                for type_ in range(len(player.types)):
                    leads = [self.payoffs.leads(self._tallies[case], recipient, type_) for case in by_case]
                    totals = added(rows @ probabilities for rows, probabilities in zip(leads, by_case.values()))
                    scales = np.max([np.abs(rows).max(axis=1) for rows in leads], axis=0)
                    for rival in np.flatnonzero(totals < -self.evidence.tolerance * scales).tolist():
                        self._fail(receiver, type_, signal, rival, -totals[rival])

    def _fail(self, receiver: int, type_: int, signal: int, rival: int, shortfall: Number) -> None:
        player, margin = self.evidence.game.receivers[receiver], self.evidence.margin
        fault = f"gains {show(shortfall)} by playing {player.actions[rival]!r}"
        if margin:
            fault = f"that does not beat {player.actions[rival]!r} by the margin {show(margin)}"
        self.evidence.failures.append(
            f"obedience: receiver {player.name!r} of type {player.types[type_]!r}, on signal {signal}, is told "
            f"{player.actions[self._signals[receiver][signal][type_]]!r} but, while the others obey, {fault}"
        )

    def utility(self, receiver: int, type_: int) -> Number:
        """One type's expected utility when everybody obeys."""
        table = self.evidence.game.receivers[receiver].table
        by_state = added(
            self.payoffs.earned(table, self._tallies[case], self._recipient(receiver, signal), type_) * probabilities
            for signal, by_case in self._probabilities(receiver).items()
            for case, probabilities in by_case.items()
        )
        return np.dot(by_state, self.evidence.prior_given(receiver, type_))

    def mean(self, utility: SenderUtility) -> Number:
        """The expectation of the sender's utility, or of an outcome, when everybody obeys."""
        return (
            self.payoffs.expected(utility, self._profiles)[self._case.ravel()] * self.scheme.joint.probabilities
        ).sum()
