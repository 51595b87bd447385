"""The valuation for an anonymous sender whose utility is concave on a few runs of counts, such as a quota.

    maximise    Σ_j q(j) f(j)
    subject to  Σ_J p(J) = 1
                Σ_J y_r(J) = x_r,    y_r(J) ≤ p(J)
                Σ_{j in J} q(j) = p(J),    Σ_{j in J} j q(j) = Σ_r y_r(J)

x_r is the probability that r acts, and f(j) the sender's utility when j do. p(J) is the probability that the count
falls in the run J, and y_r(J) that r also acts. q(j) is the weight on a corner j of a run: an end, or a count where f
bends. All are at least 0. The last run's y is substituted out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.couplings import Draw
from persuasion_solvers.expressions import linear
from persuasion_solvers.problem import Array

from ....language.game import Game, scaled
from ....language.receivers import Profile
from ....language.senders import AnonymousUtility
from ....problems.features import GAME_DATA, TYPED_SENDER
from ...coupling.draws import exact_sets_with_sizes, steadiest_sizes
from ...families import Family
from ...program import Program
from ...reading import Reading
from ...sizes import check_size, fewer_profiles
from ...terms import Affine, Terms, total
from .base import Valuation

RUN = Family(
    "run",
    ("profile", "state", "from"),
    "The chance that the number who act falls in a run of counts on which the utility is concave.",
    "run[k, θ, J] ≥ 0",
    r"p^k_\theta(J) \geq 0",
)
SHARE = Family(
    "share",
    ("profile", "state", "from", "receiver"),
    "The chance that a receiver acts and the number falls in a run. The last run has what the others leave.",
    "share[k, θ, J, r] ≥ 0",
    r"y^k_\theta(J, r) \geq 0",
)
CORNER = Family(
    "corner",
    ("profile", "state", "count"),
    "The weight on a count at which the utility bends.",
    "corner[k, θ, j] ≥ 0",
    r"q^k_\theta(j) \geq 0",
)
RUN_TOTAL = Family(
    "run_total",
    ("profile", "state"),
    "The number falls in one run.",
    "Σ_J run[k, θ, J] = 1",
    r"\sum_J p^k_\theta(J) = 1",
)
WITHIN = Family(
    "within",
    ("profile", "state", "from", "receiver"),
    "A receiver acts in a run no more often than the run occurs.",
    "share[k, θ, J, r] ≤ run[k, θ, J]",
    r"y^k_\theta(J, r) \leq p^k_\theta(J)",
)
REMAINDER = Family(
    "remainder",
    ("profile", "state", "receiver"),
    "A receiver's shares leave some of its chance of acting for the last run.",
    "menu[r, k_r, θ, act] − Σ_J share[k, θ, J, r] ≥ 0",
    r"\varphi^{r,k_r}_\theta(\mathrm{act}) - \sum_J y^k_\theta(J, r) \geq 0",
)
RUN_PROBABILITY = Family(
    "run_chance",
    ("profile", "state", "from"),
    "A run's corners share out its chance.",
    "Σ_{j in J} corner[k, θ, j] = run[k, θ, J]",
    r"\sum_{j \in J} q^k_\theta(j) = p^k_\theta(J)",
)
RUN_MEAN = Family(
    "run_mean",
    ("profile", "state", "from"),
    "Within a run, the receivers' chances add up to the mean count.",
    "Σ_r share[k, θ, J, r] = Σ_{j in J} j · corner[k, θ, j]",
    r"\sum_r y^k_\theta(J, r) = \sum_{j \in J} j \, q^k_\theta(j)",
)
# Each concave run costs a column per receiver; with more, generating rows is quicker.
MOST_RUNS = 4


def concave_runs(by_count: Array) -> list[list[int]]:
    """Split the counts 0..n into the fewest runs on which the value is concave. Each run lists only its corners."""
    bends, runs = np.diff(by_count, 2), [[0]]
    for count in range(1, len(by_count)):
        run = runs[-1]
        if len(run) > 1 and bends[count - 2] > 0:
            runs.append([count])
        elif len(run) > 1 and bends[count - 2] == 0:
            run[-1] = count
        else:
            run.append(count)
    return runs


def runs_by_state(game: Game) -> list[list[list[int]]]:
    """The `concave_runs` of an anonymous sender's utility, in each state."""
    assert isinstance(game.sender, AnonymousUtility)
    return [concave_runs(column) for column in game.sender.by_count.T]


class BySegments(Valuation):
    """The valuation above, as the method `segments`."""

    name = "segments"
    game_data = GAME_DATA - {TYPED_SENDER}
    reduction = (
        "Only the number who act matters. Within a run of counts where the utility is concave it is best to keep that "
        "number as steady as its mean allows, which any marginals permit; so one case per run stands in for "
        "the 2^n sets."
    )
    linking_rows = (WITHIN, REMAINDER, RUN_MEAN)

    def __init__(self, program: Program, menu: Sequence[Array], solver: Solver) -> None:
        super().__init__(program, menu, solver)
        self.runs = runs_by_state(self.game)
        self._corners: dict[tuple[Profile, int], list[Array]] = {}  # [run][corner]

    @classmethod
    def fits(cls, game: Game) -> bool:
        return scaled(game).sender.anonymous

    @classmethod
    def suits(cls, game: Game) -> bool:
        return max(map(len, runs_by_state(game))) <= MOST_RUNS

    @classmethod
    def check_blocks(cls, game: Game, blocks: int) -> None:
        size = blocks * len(game.receivers) * max(map(len, runs_by_state(game)))
        check_size(size, 5 * size, fewer_profiles(game))

    @classmethod
    def variables_per_state(cls, game: Game) -> int:
        shares = sum(len(runs) - 1 for runs, prior in zip(runs_by_state(game), game.prior) if prior)
        return len(scaled(game).profiles_by_state) * len(game.receivers) * shares // len(game.states)

    def _add(self, profile: Profile, state: int, key: tuple[str, str]) -> Affine:
        assert isinstance(self.numbers.sender, AnonymousUtility)
        program, runs = self.program, self.runs[state]
        values = self.numbers.sender.by_count[:, state].tolist()
        names = [player.name for player in self.game.receivers]
        probabilities = program.variables(RUN, [(*key, run[0]) for run in runs])
        program.rows(RUN_TOTAL)[key] = linear(total(probabilities)) == 1
        # What is left of each receiver's probability of acting; the last run takes it all, and so needs no variables.
        left = [total([marginal[1]]) for marginal in self.marginals(profile, state)]
        terms: Terms = []
        for run, probability in zip(runs, probabilities):
            case, last = (*key, run[0]), run is runs[-1]
            if last:
                shares = left
            else:
                variables = program.variables(SHARE, [(*case, name) for name in names])
                shares = [total([variable]) for variable in variables]
                left = [[*rest, (-1.0, variable)] for rest, variable in zip(left, variables)]
            if len(runs) > 1:
                for name, share in zip(names, shares):
                    program.rows(WITHIN)[(*case, name)] = linear([*share, (-1.0, probability)]) <= 0
                    if last:
                        program.rows(REMAINDER)[(*key, name)] = linear(share) >= 0
            corners = program.variables(CORNER, [(*key, count) for count in run])
            self._corners.setdefault((profile, state), []).append(corners)
            program.rows(RUN_PROBABILITY)[case] = linear([*total(corners), (-1.0, probability)]) == 0
            acting = [term for share in shares for term in share]
            less_the_mean = [(-count, corner) for count, corner in zip(run, corners)]
            program.rows(RUN_MEAN)[case] = linear([*acting, *less_the_mean]) == 0
            terms += [(values[count], corner) for count, corner in zip(run, corners)]
        return Affine(terms)

    def draws(self, reading: Reading) -> dict[tuple[Profile, int], Draw]:
        """The joint draws of an exact answer. In floating point the closure finds them, when they are wanted."""
        return {block: self._exact_draw(reading, *block) for block in self._corners} if reading.exact else {}

    def _exact_draw(self, reading: Reading, profile: Profile, state: int) -> Draw:
        sizes: defaultdict[int, Fraction] = defaultdict(Fraction)
        for run, corners in zip(self.runs[state], self._corners[profile, state]):
            weights = reading.values(corners).tolist()
            if probability := sum(weights):
                mean = sum(count * weight for count, weight in zip(run, weights)) / probability
                for size, share in steadiest_sizes(mean).items():
                    sizes[size] += probability * share
        return exact_sets_with_sizes(reading.values(np.array(self.marginals(profile, state)))[:, 1].tolist(), sizes)
