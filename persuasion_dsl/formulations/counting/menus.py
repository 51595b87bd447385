"""The best menus for receivers who are alike. A tally c says how many of each group report each type.

    maximise    Σ_θ μ_θ Σ_c P(c | θ) Σ_J w(J)
    subject to  each group's menu is truthful and obedient (see `menus.polytope`), and for each c and θ:
                Σ_J p(J) = 1
                Σ_J y_k(J) = x_k,    y_k(J) ≤ p(J)
                min J · p(J) ≤ m(J) ≤ max J · p(J),    where m(J) = Σ_k c_k y_k(J)
                w(J) ≤ f(j) p(J) + (f(j + 1) − f(j)) (m(J) − j p(J))     for each edge of J, from the count j

μ is the prior, P is multinomial, and f(j) is the sender's utility when j act. J is a run of counts on which f is
concave, and p(J) its probability. x_k is the probability that the menu tells the type k of some group to act, and
y_k(J) that a given such receiver acts and the count is in J. All variables are at least 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from persuasion_solvers.errors import LimitError
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ...language.arrays import count_text
from ...language.game import Game, scaled
from ...language.senders import AdditiveUtility
from ...language.symmetry import alike_groups
from ...language.type_counts import (
    Groups,
    LikelyTallies,
    can_count,
    likely_tallies,
    tally_probabilities,
    type_tally_count,
)
from ...policies import Menus
from ...policies.probabilities import distributions
from ...problems.features import REPORT_MARGIN, TYPE_REPORTING
from ..coupling.closures import closure
from ..families import Family
from ..menus.polytope import add_menu, check_menu_size
from ..menus.program import SMALL_JOINT
from ..menus.valuations.segments import MOST_RUNS, runs_by_state
from ..method import Method
from ..program import Iterate
from ..reading import Reading
from ..request import Request
from ..sizes import check_size, fewer_profiles
from ..terms import Terms, paired, total
from .base import CountingProgram, can_be_counted, counting
from .tallies import tally_label

RUN = Family(
    "run",
    ("tally", "state", "from"),
    "The chance that the number who act falls in a run of counts on which the utility is concave.",
    "run[c, θ, J] ≥ 0",
    r"p^c_\theta(J) \geq 0",
)
SHARE = Family(
    "share",
    ("tally", "state", "from", "receiver", "type"),
    "The chance that a given receiver who reported this type acts, and the number falls in a run.",
    "share[c, θ, J, r, k] ≥ 0",
    r"y^c_\theta(J, r, k) \geq 0",
)
WORTH = Family(
    "worth",
    ("tally", "state", "from"),
    "A run's chance times the sender's mean utility in it, on the scale where that spans 1.",
    "worth[c, θ, J] ≥ 0",
    r"w^c_\theta(J) \geq 0",
)
RUN_TOTAL = Family(
    "run_total",
    ("tally", "state"),
    "The number falls in one run.",
    "Σ_J run[c, θ, J] = 1",
    r"\sum_J p^c_\theta(J) = 1",
)
PROMISE = Family(
    "promise",
    ("tally", "state", "receiver", "type"),
    "Whatever the others report, a receiver acts as often as its menu says.",
    "Σ_J share[c, θ, J, r, k] = menu[r, k, θ, act]",
    r"\sum_J y^c_\theta(J, r, k) = \varphi^{r,k}_\theta(\mathrm{act})",
)
WITHIN = Family(
    "within",
    ("tally", "state", "from", "receiver", "type"),
    "A receiver acts in a run no more often than the run occurs.",
    "share[c, θ, J, r, k] ≤ run[c, θ, J]",
    r"y^c_\theta(J, r, k) \leq p^c_\theta(J)",
)
RUN_MEAN = Family(
    "run_mean",
    ("tally", "state", "from", "side"),
    "Within a run, the mean number who act lies between the run's ends.",
    "min J · run[c, θ, J] ≤ Σ_rk c(r, k) · share[c, θ, J, r, k] ≤ max J · run[c, θ, J]",
    r"\min J \, p^c_\theta(J) \leq \sum_{r,k} c_{r,k} \, y^c_\theta(J, r, k) \leq \max J \, p^c_\theta(J)",
)
EDGE = Family(
    "edge",
    ("tally", "state", "count"),
    "A run is worth no more than the line along the utility's edge from the count j gives at the run's mean.",
    "worth[c, θ, J] ≤ (f(j) − j · slope(j)) · run[c, θ, J] + slope(j) · Σ_rk c(r, k) · share[c, θ, J, r, k]",
    r"w^c_\theta(J) \leq (f_j - j f'_j) \, p^c_\theta(J) + f'_j \sum_{r,k} c_{r,k} \, y^c_\theta(J, r, k)",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility, where the chance of a tally of types is multinomial.",
    "Σ_θ prior(θ) Σ_c P(c | θ) Σ_J worth[c, θ, J]",
    r"\sum_\theta \mu_\theta \sum_c \Pr(c \mid \theta) \sum_J w^c_\theta(J)",
)
# A run with more edges starts with this many, and gets the others on demand.
FIRST_EDGES = 8


class _RunVariables(NamedTuple):
    """One run's variables, for one tally in one state."""

    key: tuple[str, str]
    state: int
    corners: Sequence[int]
    members: Array  # of each type that somebody reported
    shares: Array
    probability: Any
    value: Any


class _StateRuns(NamedTuple):
    """The runs that one state needs.

    Where the utility is convex, nested sets are best, so those who report the same act together. A long convex stretch
    therefore needs only the counts that whole types add up to.
    """

    runs: list[list[int]]
    whole_types: bool  # whether each tally adds the counts that its whole types add up to
    most: int  # a bound on the runs of one tally

    def of_tally(self, members: Sequence[int]) -> list[list[int]]:
        """The runs for a tally that has this many members of each reported type."""
        if not self.whole_types:
            return self.runs
        counts = {0}
        for size in members:
            counts |= {count + size for count in counts}
        others = [[count] for count in counts if not any(run[0] <= count <= run[-1] for run in self.runs)]
        return sorted(self.runs + others)


def _state_runs(game: Game, groups: Groups) -> list[_StateRuns]:
    sums, found = 2 ** sum(len(game.receivers[group[0]].types) for group in groups), []
    for runs, values in zip(runs_by_state(game), game.sender.numbers().T):
        peaks = set((1 + np.flatnonzero(np.diff(values, 2) < 0)).tolist())
        bending = [run for run in runs if peaks.intersection(run)]
        fewer = len(bending) + sums < len(runs)
        found.append(_StateRuns(bending, True, len(bending) + sums) if fewer else _StateRuns(runs, False, len(runs)))
    return found


class CountedMenus(CountingProgram):
    """The program above. The rarest tallies get no rows, and long runs get their edges on demand."""

    name, title = "menus", "the best menus"

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method)
        game, numbers = self.game, self.numbers
        check_menu_size(game, [group[0] for group in self.groups])
        self._types = [(player.name, type_) for player in self.players for type_ in player.types]
        self._state_runs = _state_runs(game, self.groups)
        likely = self._likely()
        self.menu = [add_menu(self, group[0]) for group in self.groups]
        self._unfinished: list[_RunVariables] = []
        self._acts = np.concatenate([menu[:, :, 1] for menu in self.menu])  # [(group, type), state]
        self.left_out = sum(float(numbers.prior[state]) * kept.left_out for state, kept in likely.items())
        # A list that is cut short has no exact optimum, and its fractions would run to hundreds of digits.
        exact = request.exact and not self.left_out
        terms: Terms = []
        for state, (tallies, probabilities, _) in likely.items():
            weights = tally_probabilities(numbers, self.groups, tallies, state) if exact else probabilities
            exact = exact and weights.sum() == 1  # A probability may have been too small for a float.
            for tally, weight in zip(tallies, (numbers.prior[state] * weights).tolist()):
                request.solver.seconds_left()
                terms += [(weight, value) for value in self._add_tally(tally, state)]
        self.set_aim(SENDER_UTILITY, linear(terms))
        self.on_demand = bool(self._unfinished)
        self.provable = exact and not self.on_demand
        self._explain()

    def _likely(self) -> dict[int, LikelyTallies]:
        """By state, the tallies that get rows. Raises a LimitError if they are too many."""
        rough, found, size = scaled(self.game), dict[int, LikelyTallies](), 0
        advice = fewer_profiles(self.game)
        if not can_count(rough, self.groups):
            count = count_text(type_tally_count(rough, self.groups))
            raise LimitError(f"there are {count} type profiles, even with alike receivers counted; {advice}")
        for state in np.flatnonzero(rough.prior).tolist():
            same = found and not rough.informed
            found[state] = next(iter(found.values())) if same else likely_tallies(rough, self.groups, state)
            size += len(found[state].tallies) * self._state_runs[state].most * (2 + len(self._types))
            check_size(size, 10 * size, advice)
        return found

    def _add_tally(self, tally: Array, state: int) -> Array:
        """Add one tally's variables and rows in one state. Returns the variables whose sum is its value."""
        key, present = (tally_label(tally.tolist()), self.game.states[state]), np.flatnonzero(tally)
        members, types = tally[present], [self._types[place] for place in present]
        runs = self._state_runs[state].of_tally(members.tolist())
        cases = [(*key, corners[0]) for corners in runs]
        probabilities, values = self.variables(RUN, cases), self.variables(WORTH, cases)
        shares = self.variables(SHARE, [(*case, *type_) for case in cases for type_ in types]).reshape(len(runs), -1)
        self.rows(RUN_TOTAL)[key] = linear(total(probabilities)) == 1
        for type_, by_run, promised in zip(types, shares.T, self._acts[present, state]):
            self.rows(PROMISE)[(*key, *type_)] = linear([*total(by_run), (-1.0, promised)]) == 0
        for case, corners, by_type, probability, value in zip(cases, runs, shares, probabilities, values):
            for type_, share in zip(types, by_type):
                self.rows(WITHIN)[(*case, *type_)] = linear([(1.0, share), (-1.0, probability)]) <= 0
            if corners[0] > 0:
                self.rows(RUN_MEAN)[(*case, "at_least")] = (
                    linear([*paired(members, by_type), (-corners[0], probability)]) >= 0
                )
            if corners[-1] < len(self.game.receivers):
                self.rows(RUN_MEAN)[(*case, "at_most")] = (
                    linear([*paired(members, by_type), (-corners[-1], probability)]) <= 0
                )
            run = _RunVariables(key, state, corners, members, by_type, probability, value)
            edges = max(1, len(corners) - 1)
            for edge in np.linspace(0, edges - 1, min(edges, FIRST_EDGES)).round().astype(int).tolist():
                self._add_edge(run, edge)
            if edges > FIRST_EDGES:
                self._unfinished.append(run)
        return values

    def _add_edge(self, run: _RunVariables, edge: int) -> None:
        values, start = self.by_count[:, run.state], run.corners[edge]
        if (*run.key, start) in self.rows(EDGE):
            return
        slope = values[start + 1] - values[start] if len(run.corners) > 1 else 0
        line = [
            (values[start] - start * slope, run.probability),
            *paired(slope * run.members.astype(object), run.shares),
        ]
        self.rows(EDGE)[(*run.key, start)] = linear([*line, (-1.0, run.value)]) >= 0

    @building()
    def separate(self, reading: Reading) -> None:
        """Add the edge above each run's mean, where the run claims more than that."""
        values, counts = self.by_count.astype(float), np.arange(len(self.by_count))
        for run in self._unfinished:
            columns = reading.matrices.columns([run.probability, run.value, *run.shares])
            probability, value, *shares = reading.point[columns]
            if probability <= 0:
                continue
            mean = np.clip(run.members @ shares / probability, run.corners[0], run.corners[-1])
            if value > probability * np.interp(mean, counts, values[:, run.state]) + SLACK:
                self._add_edge(run, min(int(np.searchsorted(run.corners, mean, "right")), len(run.corners) - 1) - 1)

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        """Yield the iterates with a raised upper bound, which allows the tallies without rows the highest utility."""
        for iterate in super().iterates(live):
            yield iterate._replace(upper=iterate.upper + self.left_out * float(self.numbers.unit))

    def expected(self, utility: AdditiveUtility) -> Terms:
        terms: Terms = []
        for group, menu in zip(self.groups, self.menu):
            probabilities = len(group) * self.numbers.type_probabilities[group[0]] * self.numbers.prior
            terms += paired(probabilities[:, :, None] * utility.shares[group[0]].transpose(0, 2, 1), menu)
        return terms

    def read(self, reading: Reading) -> Menus:
        by_group = [distributions(reading.values(menu), SLACK) for menu in self.menu]
        menus = {receiver: menu for group, menu in zip(self.groups, by_group) for receiver in group}
        probabilities = np.concatenate([menus[receiver] for receiver in sorted(menus)])
        return Menus(self.game, probabilities, closure(self.game, reading.solver))

    def _explain(self) -> None:
        self.explain_tallies("report each type", [player.types for player in self.players])
        self.reductions.append(
            "Only the number who act matters. Within a run of counts where the utility is concave it is best to keep "
            "that number as steady as its mean allows, so one case per run stands in for the 2^n sets."
        )
        if any(needed.whole_types for needed in self._state_runs):
            self.reductions.append(
                "Where the utility is convex, those who report the same act together, so only such counts get a run."
            )
        if self.left_out:
            self.reductions.append(
                f"The rarest tallies have no rows. Together they have the chance {self.left_out:.1e}, so the optimum "
                "of the game is higher by at most that share of the span of the sender's utility."
            )


def _suits(request: Request) -> bool:
    """Whether counting at least halves the program. With many runs, rows on demand keep the other one small."""
    game, numbers, groups = request.game, scaled(request.game), alike_groups(request.game)
    if 2 ** len(numbers.agents) <= SMALL_JOINT:
        return False
    runs, types = max(map(len, runs_by_state(game))), sum(len(game.receivers[group[0]].types) for group in groups)
    counted = type_tally_count(numbers, groups) * types * max(needed.most for needed in _state_runs(game, groups))
    return 2 * counted <= numbers.profile_count * len(game.receivers) * min(runs, MOST_RUNS)


SYMMETRIC = Method(
    "symmetric",
    ("menus",),
    CountedMenus,
    counting(TYPE_REPORTING, REPORT_MARGIN),
    fits=can_be_counted,
    suits=_suits,
)
