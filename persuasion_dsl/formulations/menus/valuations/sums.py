"""The valuation for an additive sender, which needs no variables or rows, since the joint draw does not matter.

    V(x) = Σ_r Σ_a x_r(a) f_r(a)

x_r(a) is the probability that receiver r plays a, and f_r is its term in the sender's utility.
"""

from __future__ import annotations

from ....language.game import Game, scaled
from ....language.receivers import Profile
from ....language.senders import AdditiveUtility
from ....problems.features import GAME_DATA
from ...terms import Affine, Terms, paired
from .base import Valuation


class BySum(Valuation):
    """The valuation above, as the method `split`."""

    name = "split"
    game_data = GAME_DATA
    reduction = "The sender's utility is a sum over receivers, so the joint draw affects nothing and is left out."
    proves_by_default = True
    beats_signals = False

    @classmethod
    def fits(cls, game: Game) -> bool:
        return isinstance(scaled(game).sender, AdditiveUtility)

    @classmethod
    def check_prior_size(cls, game: Game) -> None:
        """Check nothing, since type profiles are never listed."""

    @property
    def _sender(self) -> AdditiveUtility:
        assert isinstance(self.numbers.sender, AdditiveUtility)
        return self.numbers.sender

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Affine:
        terms: Terms = []
        for table, probabilities in zip(self._sender.given(profile).tables, self.marginals(profile, state)):
            terms += paired(table[:, state], probabilities)
        return Affine(terms)

    def against_prior(self) -> Affine:
        return Affine(self.program.expected(self._sender))
