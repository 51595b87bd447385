"""The valuation for an anonymous sender of any shape, by the distribution of how many of the n receivers act.

    maximise    Σ_j p(j) f(j)
    subject to  p(j) ≥ 0                    for j = 0, ..., n
                C(n) = Σ_r x_r
                C(i) ≥ Σ_{r in S} x_r       for each set S of i receivers, generated on demand

x_r is the probability that r acts, and f(j) the sender's utility when j do. The variables are C(i), the expected number
who act, capped at i. The probability that j act is p(j) = 2 C(j) − C(j − 1) − C(j + 1), where C(−1) = −1, C(0) = 0 and
C(n + 1) = C(n).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import Draw
from persuasion_solvers.expressions import linear
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import TIGHT

from ....language.game import Game, scaled
from ....language.receivers import Profile
from ....language.senders import AnonymousUtility
from ....problems.features import GAME_DATA, TYPED_SENDER
from ...coupling.draws import BY_COUNTS, add_counts, count_probabilities, exact_sets_with_sizes
from ...families import Family
from ...program import Program
from ...reading import Reading
from ...terms import Affine
from .base import Valuation

MEAN_COUNT = Family(
    "mean_count",
    ("profile", "state"),
    "The expected number who act is the sum of their chances.",
    "capped[k, θ, n] = Σ_r menu[r, k_r, θ, act]",
    r"C^k_\theta(n) = \sum_r \varphi^{r,k_r}_\theta(\mathrm{act})",
)
CROWD = Family(
    "crowd",
    ("profile", "state", "cap", "cut"),
    "A set S of i receivers fits into i places.",
    "capped[k, θ, i] ≥ Σ_{r in S} menu[r, k_r, θ, act]",
    r"C^k_\theta(i) \geq \sum_{r \in S} \varphi^{r,k_r}_\theta(\mathrm{act})",
)
THRESHOLD = Family(
    "threshold",
    ("profile", "state", "cap"),
    "The i-th largest chance of acting.",
    "threshold[k, θ, i] ≥ 0",
    r"\tau^k_\theta(i) \geq 0",
)
EXCESS = Family(
    "excess",
    ("profile", "state", "cap", "receiver"),
    "How far a receiver's chance of acting is above the threshold.",
    "excess[k, θ, i, r] ≥ 0",
    r"e^k_\theta(i, r) \geq 0",
)
ABOVE = Family(
    "above",
    ("profile", "state", "cap", "receiver"),
    "The excess covers what lies above the threshold.",
    "threshold[k, θ, i] + excess[k, θ, i, r] ≥ menu[r, k_r, θ, act]",
    r"\tau^k_\theta(i) + e^k_\theta(i, r) \geq \varphi^{r,k_r}_\theta(\mathrm{act})",
)
ANY_CROWD = Family(
    "any_crowd",
    ("profile", "state", "cap"),
    "Every set of i receivers fits into i places.",
    "capped[k, θ, i] ≥ i · threshold[k, θ, i] + Σ_r excess[k, θ, i, r]",
    r"C^k_\theta(i) \geq i \, \tau^k_\theta(i) + \sum_r e^k_\theta(i, r)",
)


@dataclass
class _Crowd:
    """One block's variables, and how many cuts each cap has had."""

    key: tuple[str, str]
    profile: Profile
    agents: Array
    state: int
    acts: list[Any]
    capped: Array
    cuts: Counter[int] = field(default_factory=Counter)


def _worst_peaks(excess: Array, tolerance: float) -> list[int]:
    """The violated caps, worst first. Neighbouring caps fail together, so only the worst of each stretch counts."""
    around = np.pad(excess, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((excess > tolerance) & (excess >= around[:-2]) & (excess > around[2:]))
    return (peaks[np.argsort(-excess[peaks])] + 1).tolist()


class ByCounts(Valuation):
    """The valuation above, as the method `counts`."""

    name = "counts"
    game_data = GAME_DATA - {TYPED_SENDER}
    reduction = BY_COUNTS + " Those rows are generated on demand; the optimum breaks none of the others."
    on_demand = True
    linking_rows = (MEAN_COUNT, CROWD, ABOVE)
    # A cap whose cut keeps coming back gets rows for every set of its size at once.
    CUTS_BEFORE_BLOCK = 3
    CAPS_PER_ROUND = 10

    def __init__(self, program: Program, menu: Sequence[Array], solver: Solver) -> None:
        super().__init__(program, menu, solver)
        self._crowds: list[_Crowd] = []

    @classmethod
    def fits(cls, game: Game) -> bool:
        return scaled(game).sender.anonymous

    @classmethod
    def variables_per_state(cls, game: Game) -> int:
        return len(scaled(game).profiles_by_state) * len(game.receivers)

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Affine:
        assert isinstance(self.numbers.sender, AnonymousUtility)
        by_count = self.numbers.sender.by_count[:, state]
        capped, terms = add_counts(self.program, key, by_count)
        acts = [probabilities[1] for probabilities in self.marginals(profile, state)]
        self.program.rows(MEAN_COUNT)[key] = (
            linear([(1.0, capped[-1]), *((-1.0, probability) for probability in acts)]) == 0
        )
        self._crowds.append(_Crowd(key, profile, self.numbers.agents_in(profile), state, acts, capped))
        return Affine(terms, by_count.tolist()[0])

    def separate(self, reading: Reading, probabilities: Array) -> None:
        for crowd in self._crowds:
            acting = probabilities[crowd.agents, crowd.state, 1]
            order = np.argsort(-acting, kind="stable")
            excess = (np.cumsum(acting[order]) - reading.values(crowd.capped))[:-1]
            for cap in _worst_peaks(excess, 0 if reading.exact else TIGHT)[: self.CAPS_PER_ROUND]:
                crowd.cuts[cap] += 1
                if crowd.cuts[cap] <= self.CUTS_BEFORE_BLOCK:
                    terms = [(1.0, crowd.capped[cap - 1]), *((-1.0, crowd.acts[member]) for member in order[:cap])]
                    self.program.rows(CROWD)[(*crowd.key, cap, crowd.cuts[cap])] = linear(terms) >= 0
                elif crowd.cuts[cap] == self.CUTS_BEFORE_BLOCK + 1:
                    self._add_block(crowd, cap)

    def draws(self, reading: Reading) -> dict[tuple[Profile, int], Draw]:
        """The joint draws of an exact answer. In floating point the closure finds them, when they are wanted."""
        found = {}
        for crowd in self._crowds if reading.exact else ():
            acting = reading.point[reading.matrices.columns(crowd.acts)].tolist()
            sizes = dict(enumerate(count_probabilities(reading.values(crowd.capped)).tolist()))
            found[crowd.profile, crowd.state] = exact_sets_with_sizes(acting, sizes)
        return found

    def _add_block(self, crowd: _Crowd, cap: int) -> None:
        """Add rows that cover every set of `cap` receivers, by the LP dual of the sum of the largest marginals."""
        program, key = self.program, (*crowd.key, cap)
        keys = [(*key, player.name) for player in self.game.receivers]
        (threshold,), excesses = program.variables(THRESHOLD, [key]), program.variables(EXCESS, keys)
        for member_key, excess, probability in zip(keys, excesses, crowd.acts):
            program.rows(ABOVE)[member_key] = linear([(1.0, threshold), (1.0, excess), (-1.0, probability)]) >= 0
        terms = [(1.0, crowd.capped[cap - 1]), (-float(cap), threshold), *((-1.0, excess) for excess in excesses)]
        program.rows(ANY_CROWD)[key] = linear(terms) >= 0
