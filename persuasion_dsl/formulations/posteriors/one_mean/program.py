"""The program over distributions of one posterior mean, for a payoff V that is a function of it: `one-mean`.

    maximise    Σ_c V(m_c) q_c
    subject to  Σ_c t_i(m_c) q_c + S_i − S_{i−1} = μ_i        at each level w_i
                D_{i+1} = D_i + (w_{i+1} − w_i) S_i           D ≥ 0, and it is 0 at both ends

The levels are the values of the statistic w, scaled to run from 0 to 1, and μ is their prior. q_c ≥ 0 is the
probability of the candidate mean m_c, and t_i(m) is the weight of w_i when m is written as a mixture of the two levels
beside it. So D is the integral of the prior's distribution function less the means', and D ≥ 0 says that the prior is
a mean-preserving spread of the means (Gentzkow and Kamenica).

The duals of the first rows are a convex price function p (Dworczak and Martini). For any convex p, no scheme is worth
more than E p(w) + max (V − p). `peaks` bounds that maximum, and the means that reach it become candidates.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from persuasion_solvers.errors import LimitError, TimeLimitError
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.problem import Array, Residuals
from persuasion_solvers.tolerances import COARSE, DRIFT, GAP, SCALING_ROUNDING, SLACK

from ....language.game import posterior_payoff
from ....language.ordering import formula_axis
from ....policies import Scheme
from ....problems.features import ADDED_ROWS, CERTIFICATE, GAME_DATA, MARGIN, POSTERIOR_PAYOFF, SIGNALS
from ....problems.support import Support
from ...families import Family
from ...method import Method
from ...program import Iterate, Program
from ...reading import Reading
from ...request import Request
from ...terms import Terms
from .line import MeanPayoff, convex_below
from .pools import Atoms, deal, probabilities_of, worth

MOST_STATES = 12_000  # A scheme has a number for each signal and state, and every state may be revealed.
MANY_LEVELS = 2_000  # Past this a round takes seconds, so none is spent on digits that are not promised.
MOST_ROUNDS = 40
MOST_POLISHING = 5  # rounds, after which the gap that is promised will do
MOST_REFINED, REFINEMENT = 16, 32  # Around so many peaks, the stretch between two candidates is cut in so many.
TOO_RARE = "Some states are too rare for floating point, so the gap is small only beside the span of the formula."

MASS = Family(
    "mean_mass",
    ("state", "step"),
    "The chance of a posterior mean. It lies this step of the way from the state's level of w to the next level.",
    "mean_mass[c] ≥ 0",
    r"q_c \geq 0",
)
SURPLUS = Family(
    "surplus",
    ("state",),
    "The prior's chance of this level of w or a lower one, less what the means put on those levels.",
    "surplus[i] is free",
    r"S_i \in \mathbb{R}",
)
SPREAD = Family(
    "spread_room",
    ("state",),
    "The area under the surplus up to this level, times the root r of the number of levels. The prior is a "
    "mean-preserving spread of the means exactly if it is never negative. No pool straddles a level where it is 0.",
    "spread_room[i] ≥ 0",
    r"D_i \geq 0",
)
BALANCE = Family(
    "level_balance",
    ("state",),
    "Each mean's chance is shared between the two levels beside it, so as to keep the mean. What that leaves of a "
    "level's prior adds to the surplus. The duals are the price function, less a straight line.",
    "Σ_c share(i, c) · mean_mass[c] + surplus[i] − surplus[i − 1] = prior(i)",
    r"\sum_c t_i(m_c) \, q_c + S_i - S_{i-1} = \mu_i",
)
AREA = Family(
    "surplus_area",
    ("state",),
    "From a level to the next, the area grows by the width times the surplus. It is 0 at both ends.",
    "spread_room[i + 1] − spread_room[i] = r · (w(i + 1) − w(i)) · surplus[i]",
    r"D_{i+1} - D_i = r \, (w_{i+1} - w_i) \, S_i",
)
PAYOFF = Family(
    "sender_utility",
    (),
    "The expectation of the sender's formula. What is linear in the posterior is the same under every scheme, and is "
    "in the constant. So is the straight line through the payoffs at w = 0 and w = 1.",
    "constant + Σ_c payoff(c) · mean_mass[c]",
    r"v_0 + \sum_c V(m_c) \, q_c",
)


class OneMeanProgram(Program):
    """The program above. Its candidates grow as it is solved."""

    provable = False
    needs_duals = True
    generates_columns = True

    def __init__(self, request: Request, method: str) -> None:
        if (states := len(request.game.states)) > MOST_STATES:
            raise LimitError(
                f"a formula of one mean is solved for up to {MOST_STATES:,} states, and this model has {states:,}; "
                "use a coarser grid"
            )
        super().__init__(request, method)
        self.name, self.title = self.concept.program, "the program over distributions of one posterior mean"
        formula, axis = posterior_payoff(self.game), formula_axis(self.game)
        assert formula is not None and axis is not None
        self._payoff = payoff = MeanPayoff(formula, axis)
        self._constant = float(formula.float_prior @ payoff.linear)
        self._span = formula.span
        self._prices = payoff.at_levels
        self._names = [self.game.states[state] for state in payoff.states]
        self._below, self._shares, self._values = np.zeros(0, int), np.zeros(0), np.zeros(0)
        self._masses = np.zeros(0, object)
        self._last_read: tuple[Array, Scheme] | None = None
        self._terms = self._add_spread()
        # Jumps and narrow peaks show against the payoff at the levels, so they need not wait for a round.
        rough = self._gap(DRIFT)
        peaks = payoff.peaks(payoff.at_levels, rough, request.solver.deadline)
        high, count = peaks.values > rough, len(payoff.levels)
        self._add_means(
            np.append(np.arange(count), peaks.owners[high]), np.append(np.zeros(count), peaks.shares[high, 1])
        )
        self.reductions.append(
            "But for linear terms, the formula turns on the posterior mean of one feature w, scaled to be 0 in the "
            f"state {self._names[0]!r} and 1 in {self._names[-1]!r}. Candidate means are generated on demand, and a "
            "search over the whole line bounds what the others could add."
        )

    def _gap(self, share: float) -> float:
        """That share of the span, unless it is lost in rounding."""
        return share * self._span + SCALING_ROUNDING * np.abs(self._payoff.at_levels).max()

    def _add_spread(self) -> list[Terms]:
        """Add the surplus and its area. Returns the terms that they put in each level's balance."""
        keys, rows = [(name,) for name in self._names], self.rows(AREA)
        surplus = self.variables(SURPLUS, keys[:-1], free=True)
        room: Array = self.variables(SPREAD, keys[1:-1]) if len(keys) > 2 else np.zeros(0)
        # The root shares the loss of digits on a fine grid between the primal and the dual.
        widths = (math.sqrt(len(keys)) * self._payoff.widths).tolist()
        for level, own in enumerate(surplus):
            terms = [(-widths[level], own), *((1, after) for after in room[level : level + 1])]
            rows[keys[level]] = linear([*terms, *([(-1, room[level - 1])] if level else [])]) == 0
        found: list[Terms] = [[] for _ in keys]
        for level, own in enumerate(surplus):
            found[level].append((1, own))
            found[level + 1].append((-1, own))
        return found

    @building()
    def _add_means(self, below: Array, shares: Array) -> list[object]:
        """Make candidates of those of these points that are new. Returns the rows that were rewritten."""
        known = set(zip(self._below.tolist(), self._shares.tolist()))
        new = [own for own in dict.fromkeys(zip(below.tolist(), shares.tolist())) if own not in known and own[1] < 1]
        if not new:
            return []
        payoff, (below, shares) = self._payoff, map(np.array, zip(*new))
        masses = self.variables(MASS, [(self._names[level], repr(share)) for level, share in new])
        self._below, self._shares = np.append(self._below, below), np.append(self._shares, shares)
        self._masses, self._values = np.append(self._masses, masses), np.append(self._values, payoff.at(below, shares))
        for (level, share), mass in zip(new, masses):
            self._terms[level].append((1 - share, mass))
            if share:
                self._terms[level + 1].append((share, mass))
        rows, changed = self.rows(BALANCE), np.union1d(below, below[shares > 0] + 1).tolist()
        for level in changed:
            rows[self._names[level]] = linear(self._terms[level]) == payoff.prior.item(level)
        # The chord is worth the same under every scheme, and could drown the rest in the solver's tolerance.
        gains, unit = self._values - self._chord(payoff.means(self._below, self._shares)), float(self.numbers.unit)
        constant = self._constant + float(payoff.prior @ self._chord(payoff.levels))
        self.set_aim(PAYOFF, linear(zip((gains / unit).tolist(), self._masses), constant / unit))
        return [rows[self._names[level]] for level in changed]

    def _chord(self, means: Array) -> Array:
        low, high = self._payoff.at_levels[[0, -1]]
        return low + (high - low) * means

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        payoff, upper = self._payoff, math.inf
        balances = list(self.rows(BALANCE).values())
        for done in range(MOST_ROUNDS):
            try:
                optimum = live.solve()
            except TimeLimitError:
                if upper == math.inf:
                    yield self._without_solving(live)
                raise
            revealing = self._constant + float(payoff.prior @ payoff.at_levels)
            self._span = max(self._span, optimum.objective - revealing)
            gap = self._gap(GAP if len(payoff.levels) > MANY_LEVELS or done > MOST_POLISHING else SLACK)
            duals = Reading.of(live, optimum).prices(balances) + self._chord(payoff.levels)
            prices = convex_below(payoff.levels, duals)
            peaks = payoff.peaks(prices, gap, live.solver.deadline)
            if (bound := self._constant + float(payoff.prior @ prices) + peaks.upper) < upper:
                upper, self._prices = bound, prices + peaks.upper
            yield Iterate(optimum, upper, optimum.objective)
            if upper - optimum.objective <= 2 * gap:
                return
            live.solver.seconds_left()
            # What only the solver's tolerance leaves, no candidate can mend.
            over = self._values - np.interp(payoff.means(self._below, self._shares), payoff.levels, prices)
            high = peaks.values > max(over.max(), 0) + gap / 2
            if not (changed := self._add_means(*self._refined(peaks.owners[high], peaks.shares[high, 1]))):
                return
            live.reread(changed)

    def _refined(self, below: Array, shares: Array) -> tuple[Array, Array]:
        """These points, and a finer grid between the candidates on either side of the first few."""
        all_below, all_shares = [below], [shares]
        for level, share in zip(below[:MOST_REFINED], shares):
            own = self._shares[self._below == level]
            low, high = own[own <= share].max(), own[own > share].min(initial=1.0)
            all_below.append(np.full(REFINEMENT - 1, level))
            all_shares.append(np.linspace(low, high, REFINEMENT + 1)[1:-1])
        return np.concatenate(all_below), np.concatenate(all_shares)

    def _without_solving(self, live: LiveModel) -> Iterate:
        """Full disclosure, and the bound from a price that is a straight line."""
        payoff, point = self._payoff, np.zeros(len(live.variables))
        point[live.columns(self._masses[: len(payoff.levels)])] = payoff.prior
        closure = -convex_below(payoff.levels, -payoff.at_levels)
        level = int(np.clip(payoff.levels.searchsorted(payoff.prior @ payoff.levels) - 1, 0, len(closure) - 2))
        line = payoff.levels * (closure[level + 1] - closure[level]) / (payoff.widths[level] or 1.0)
        upper = float(payoff.prior @ line) + payoff.peaks(line, self._gap(DRIFT), live.solver.deadline).upper
        value = self._constant + float(payoff.prior @ payoff.at_levels)
        return Iterate(Optimum(point, None, value, value, 0.0, Residuals(0.0, None, None)), self._constant + upper)

    def read(self, reading: Reading) -> Scheme:
        # A search that is watched reads its last answer twice, and a scheme can take most of a gigabyte.
        if self._last_read is None or self._last_read[0] is not reading.point:
            self._last_read = None
            self._last_read = reading.point, self._scheme(reading)
        return self._last_read[1]

    def _scheme(self, reading: Reading) -> Scheme:
        columns = reading.matrices.columns(self._masses)
        columns = columns[columns < len(reading.point)]  # Time may have run out after more candidates were added.
        means = self._payoff.means(self._below, self._shares)[: len(columns)]
        order = np.argsort(means, kind="stable")
        atoms = Atoms(reading.point[columns][order], means[order], self._values[order])
        payoff, dealt = self._payoff, deal(self._payoff, atoms, self._span)
        short, size = payoff.prior @ self._prices - worth(payoff, dealt), payoff.prior @ np.abs(self._prices)
        self.notes = [TOO_RARE] if payoff.prior.min() < SLACK and COARSE * size < short < SLACK * self._span else []
        probabilities = probabilities_of(payoff, dealt)
        signals = np.arange(len(probabilities))[:, None]
        return Scheme(self.game, (0 * signals,), signals, probabilities, self.concept.public)

    def _unbounded_prices(self, reading: Reading) -> Array | None:
        if self.notes:
            return None
        prices, axis = self._payoff.linear.copy(), self._payoff.axis
        prices[axis.states] += self._prices[axis.level_of]
        return prices


def _fits(request: Request) -> bool:
    return formula_axis(request.game) is not None


ONE_MEAN = Method(
    "one-mean",
    ("persuasion", "public"),
    OneMeanProgram,
    Support(
        SIGNALS | GAME_DATA | {POSTERIOR_PAYOFF, MARGIN},
        {ADDED_ROWS: "its pricing knows nothing of them", CERTIFICATE: "its bound is found in floating point"},
    ),
    fits=_fits,
)
