"""Checking that a scheme has few enough signals."""

from __future__ import annotations

from ...problems.features import CONSTRAINTS, FEW_SIGNALS, GAME_DATA, POSTERIOR_OUTCOME, SIGNALS
from ...problems.support import Support
from ..evidence import stated_fraction
from ..review import Policy, Review
from ..schemes import StatedScheme


class FewSignalsReview(Review):
    """A scheme in which each receiver hears at most the stated number of signals.

    An ordinary certificate bounds these schemes too, so it is checked in the ordinary way.
    """

    @classmethod
    def supports(cls, has_menus: bool) -> Support:
        return Support(SIGNALS | GAME_DATA | CONSTRAINTS | {FEW_SIGNALS, POSTERIOR_OUTCOME})

    def check_policy(self) -> Policy:
        policy, evidence, most = super().check_policy(), self.evidence, stated_fraction(self.fields, "signals")
        assert isinstance(scheme := self.stated, StatedScheme)
        failures_before = len(evidence.failures)
        # Every signal that is ever sent counts, however rarely, and also if another recommends the same.
        for player, own, drawn in zip(evidence.game.receivers, scheme.receivers, scheme.joint.signals.T):
            heard = (own.given != 0).any(axis=1)
            heard[drawn[(scheme.joint.probabilities != 0).any(axis=1)]] = True
            if heard.sum() > most:
                evidence.failures.append(f"signals: {player.name!r} hears {heard.sum():,}, and the limit is {most}")
        if len(evidence.failures) == failures_before:
            self.passed.append(f"each receiver hears {self.assumption.words}")
        return policy
