"""Hedge over the undominated schemes, with AdaHedge's step and payoffs estimated from the receivers' actions.

    play (1 − γ)·w + γ/N,  where w_i ∝ exp(step · Σ_t ĝ_ti)  and  ĝ_ti = v_iᵀ Σ⁺ y_t

Here v_i holds scheme i's payoff against each type profile, y_t marks the profiles that fit round t's actions, and Σ is
the second moment of such marks under the mixture. docs/mathematics.md has the bound.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import DRIFT

from ...language.game import scaled
from ...language.receivers import Profile
from ...policies.scheme import Scheme
from ...problems.features import MARGIN, PRIVATE_SIGNALS
from .. import Json
from ..decisions.best_schemes import BestSchemes
from ..decisions.vertices import MOST_DIMENSIONS, best_reply, is_new, list_vertices, sample_probes
from ..minimisers.ada_hedge import AdaHedge
from ..minimisers.base import epochs
from .algorithm_one import listed_profiles
from .experts import Experts, PayoffEstimate
from .forgetting import NO_BOUND, fading, remembered
from .stored import finite, read_scheme, read_vector, whole, write_by_profile, write_scheme
from .strategy import Prehistory, Reaction, Settings, Strategy, Ticket, learning

EXPLORATION = 0.25
FIRST_EPOCH = 512
# A sample is taken before round 1 if its LPs have about so many variables in all. Otherwise the list grows from one
# scheme, in epochs that start short and add several.
SAMPLING_WORK = 100_000
FIRST_GROWING_EPOCH, GROWTH = 16, 4
# A learner that forgets adds schemes for ever, so it keeps only the best of them.
MOST_ADDED = 32


def exploration(experts: int, rounds: float) -> float:
    """The share γ that is spread evenly over the schemes, after so many rounds."""
    return min(0.5, EXPLORATION * math.sqrt(math.log(experts) / rounds))


@dataclass(frozen=True)
class WeightedSchemes:
    """The schemes that are mixed, and their weights."""

    schemes: list[Scheme]
    added: list[int]  # for each, how many rounds were played without it
    experts: Experts
    hedge: AdaHedge
    complete: bool  # whether every undominated scheme is there

    @classmethod
    def of(cls, schemes: list[Scheme], added: list[int], complete: bool = False) -> WeightedSchemes:
        return cls(schemes, added, Experts(schemes[0].game, schemes), AdaHedge(len(schemes)), complete)

    @cached_property
    def marks(self) -> list[int]:
        return list(map(_mark, self.schemes))

    @cached_property
    def _subsets(self) -> dict[tuple[int, ...], Experts]:
        return {tuple(range(len(self.schemes))): self.experts}

    def some_experts(self, places: tuple[int, ...]) -> Experts:
        """The experts of an earlier and shorter list."""
        if places not in self._subsets:
            self._subsets[places] = Experts(self.experts.game, [self.schemes[place] for place in places])
        return self._subsets[places]


def _mark(scheme: Scheme) -> int:
    """A checksum by which a ticket names a scheme."""
    return zlib.crc32(scheme.plays.astype("<i8").tobytes() + scheme.probabilities.astype("<f8").tobytes())


def _ticket(shares: Array, schemes: Sequence[Scheme] | None) -> Ticket:
    """A complete list never changes, so its schemes need no naming."""
    return {"shares": shares.tolist()} | ({} if schemes is None else {"schemes": list(map(_mark, schemes))})


class ActionHedge(Strategy[Reaction]):
    """Mix the undominated schemes by AdaHedge, with a little of each for exploration.

    Where they are too many to list, start from a sample, or from one scheme if LPs are slow. Each epoch then adds
    best replies to the types estimated so far, and starts the weights afresh.
    """

    name = "action-hedge"
    feedbacks = ("partial",)
    supports = learning(PRIVATE_SIGNALS, MARGIN)
    takes = ("memory", "history")

    def __init__(self, settings: Settings) -> None:
        self.settings, self.game, self.memory = settings, settings.game, settings.memory
        self.profiles = listed_profiles(self.game)
        size = len(self.profiles)
        self.search = BestSchemes(self.game, settings.solver, settings.progress)
        # Each scheme also costs time in every round, by the square of the number of profiles.
        work = sample_probes(size) * (self.search.width + size**2 // 16)
        self.growing = size > MOST_DIMENSIONS and work > SAMPLING_WORK
        self.rounds = 0
        self.seen = np.zeros(size)  # the running estimate of how often each profile came
        self.finished: list[float] = []  # the bounds of past epochs

    @cached_property
    def pool(self) -> WeightedSchemes:
        """The schemes and their weights. They are listed on first use, so a resumed learner never lists them."""
        if self.growing:
            points, complete = [best_reply(self.search, np.full(len(self.seen), 1 / len(self.seen)))], False
        else:
            points, complete = list_vertices(self.search, np.random.default_rng([self.settings.seed or 0, 3]))
        return WeightedSchemes.of([self.search.scheme(point) for point in points], [0] * len(points), complete)

    @property
    def experts(self) -> Experts:
        return self.pool.experts

    @property
    def guarantee(self) -> str:  # type: ignore[override]
        if self.memory is not None:
            return NO_BOUND
        if self.pool.complete:
            return f"order √(T·log N) in expectation, over all N = {len(self.experts)} undominated schemes"
        return (
            f"order √(T·log N) in expectation, but only against a sample of N = {len(self.experts)} schemes, each "
            "from the round in which it was added, since there are too many to list"
        )

    def _epochs(self, rounds: int) -> list[int]:
        """The lengths of the epochs that cover so many rounds."""
        return epochs(FIRST_GROWING_EPOCH if self.growing else FIRST_EPOCH, rounds)

    def _shares(self) -> Array:
        start = 0 if self.pool.complete or self.memory else sum(self._epochs(self.rounds + 1)[:-1])
        share = exploration(len(self.experts), remembered(self.memory, self.rounds + 1 - start))
        return (1 - share) * self.pool.hedge.weights + share / len(self.experts)

    def propose(self, generator: np.random.Generator) -> Scheme:
        return self.experts.scheme(self._shares())

    def observe(self, feedback: Reaction) -> None:
        self.observe_batch([feedback])

    def observe_batch(self, feedbacks: Sequence[Reaction]) -> None:
        """Update once on the sum of the reactions. All were seen under the same shares, and the estimate is linear."""
        self._update(self.experts.estimate(self._shares(), self._consistent(feedbacks)), len(feedbacks))

    def ticket(self) -> Callable[[], Ticket]:
        return partial(_ticket, self._shares(), None if self.pool.complete else self.pool.schemes)

    def observe_late(self, feedbacks: Sequence[Reaction], ticket: Ticket) -> None:
        """Estimate under the shares that the signals were drawn with, and credit today's schemes with that."""
        experts, shares = self.experts, finite(ticket["shares"], (len(ticket["shares"]),), "its shares", 0)
        if "schemes" in ticket:
            # A learner that forgets drops its least used schemes. The others then stand for the whole proposal.
            share_of, marks = dict(zip(ticket["schemes"], shares)), self.pool.marks
            kept = tuple(place for place, mark in enumerate(marks) if mark in share_of)
            if kept:
                experts, shares = self.pool.some_experts(kept), np.array([share_of[marks[place]] for place in kept])
        if len(shares) != len(experts) or not shares.all():
            raise ValueError("it does not mix this learner's schemes")
        indicator = experts.estimate(shares / shares.sum(), self._consistent(feedbacks)).indicator
        self._update(PayoffEstimate(self.experts.payoffs @ indicator, indicator), len(feedbacks))

    def start_from(self, known: Prehistory) -> None:
        priors, rounds = scaled(known.believed).profiles.as_mapping(), known.rounds
        self.seen = rounds * np.array([priors.get(profile, 0.0) for profile in self.profiles], float)
        if not self.pool.complete and (replies := self._replies(self.seen, rounds)):
            self.pool = WeightedSchemes.of(self.pool.schemes + replies, [0] * (len(self.pool.schemes) + len(replies)))
        # A gap of the usual size for so many rounds keeps some weight on the runners-up.
        self.pool.hedge.restore(self.experts.payoffs @ self.seen, math.sqrt(rounds) / 10)

    def _consistent(self, feedbacks: Sequence[Reaction]) -> Array:
        """For each profile, the weight of the observations that it fits."""
        weights = fading(self.memory, len(feedbacks)).new
        return np.asarray(sum(weight * feedback.consistent for weight, feedback in zip(weights, feedbacks)))

    def _update(self, estimate: PayoffEstimate, count: int) -> None:
        past = fading(self.memory, count).past
        seen, rounds, pool = past * self.seen + estimate.indicator, self.rounds + count, self.pool
        ended = [] if pool.complete else self._epochs(rounds + 1)[len(self._epochs(self.rounds + 1)) - 1 : -1]
        due = bool(ended) or (not pool.complete and self._memory_renewed(rounds))
        replies = self._replies(seen, rounds) if due else []  # An LP may fail, so nothing has changed yet.

        if self.memory is None and ended:
            self.finished += [self._epoch_bound(length) for length in ended]
            self.pool = WeightedSchemes.of(pool.schemes + replies, pool.added + [rounds] * len(replies))
        else:
            if self.memory is not None:  # The gap fades too, or the step would shrink for ever.
                pool.hedge.restore(past * pool.hedge.totals, past * pool.hedge.gap)
            pool.hedge.update(estimate.payoffs)
            if replies:
                self.pool = self._carried_over(replies, rounds)
        self.seen, self.rounds = seen, rounds

    def _memory_renewed(self, rounds: int) -> bool:
        """Whether the coming rounds renew enough of what is remembered to call for new schemes."""
        if self.memory is None:
            return False
        period = max(FIRST_GROWING_EPOCH, self.memory / 2)
        return rounds // period > self.rounds // period

    def _replies(self, seen: Array, rounds: int) -> list[Scheme]:
        """The best replies to the estimate and, while growing, to guesses near it. Only new ones are returned."""
        counts, known, found = np.maximum(seen, 0), 1 - self.experts.payoffs, []
        guesses = [counts / remembered(self.memory, rounds)]
        if self.growing:
            generator = np.random.default_rng([self.settings.seed or 0, 3, rounds])
            guesses += list(generator.dirichlet(counts + 1 / len(counts), GROWTH - 1))
        for weights in guesses:
            if is_new(reply := best_reply(self.search, weights), known):
                found.append(self.search.scheme(reply))
                known = np.vstack([known, reply.losses])
        return found

    def _carried_over(self, replies: list[Scheme], rounds: int) -> WeightedSchemes:
        """The pool with these schemes added, level with the leader, for a learner that forgets.

        It has no bound to keep, so the weights need no restart.
        """
        old, totals = self.pool, self.pool.hedge.totals
        later = sorted(np.flatnonzero(old.added).tolist(), key=lambda place: -totals[place])
        dropped = later[MOST_ADDED - len(replies) :]
        kept = [place for place in range(len(totals)) if place not in dropped]
        added = [old.added[place] for place in kept] + [rounds] * len(replies)
        pool = WeightedSchemes.of([old.schemes[place] for place in kept] + replies, added)
        pool.hedge.restore(np.append(totals[kept], np.full(len(replies), totals.max())), old.hedge.gap)
        return pool

    def _epoch_bound(self, rounds: int) -> float:
        experts, entropy = self.experts, math.log(len(self.experts))
        if rounds == 0 or len(experts) == 1:
            return 0.0
        explored = 2 * EXPLORATION * math.sqrt(entropy * rounds)
        variance = 2 * experts.most_answers * experts.basis.shape[1] * rounds
        extremes = (4 / 3 * entropy + 2) * experts.spread() / exploration(len(experts), rounds)
        return explored + 2 * math.sqrt(variance * entropy) + extremes

    def bound(self, rounds: int) -> float | None:
        if self.memory is not None:
            return None
        if self.pool.complete:
            return self._epoch_bound(rounds)
        lengths = self._epochs(rounds)
        lengths[-1] = rounds - sum(lengths[:-1])  # The last epoch is cut short.
        past = self.finished[: len(lengths)]
        current = [self._epoch_bound(length) for length in lengths[len(past) :][:1]]
        # The schemes of later epochs are not known yet, so their rounds count in full.
        return sum(past + current) + sum(lengths[len(past) + 1 :])

    @property
    def sampled(self) -> bool:
        return not self.pool.complete

    def comparator(self, counts: Mapping[Profile, int]) -> float | None:
        """The best total of a listed scheme, less the most that it could have led a first one by before it was added.

        Until then, the bound covers only the first schemes.
        """
        if not self.sampled or self.memory is not None:
            return None
        payoffs, added = self.experts.payoffs, np.array(self.pool.added)
        leads = np.array([(row - payoffs[added == 0]).max(axis=1).min() for row in payoffs])
        totals = payoffs @ [counts.get(profile, 0) for profile in self.profiles]
        return float((totals - added * np.maximum(leads, 0)).max())

    def state(self) -> Json:
        """Store the schemes themselves, since which of several with equal payoffs is found, and when, may vary."""
        pool = self.pool
        return {
            "experts": [
                {"scheme": write_scheme(scheme), "total": total, "initial": not added}
                | ({"added": added} if added else {})
                for scheme, total, added in zip(pool.schemes, pool.hedge.totals.tolist(), pool.added)
            ],
            "complete": pool.complete,
            "finished": self.finished,
            "seen": write_by_profile(self.game, self.profiles, self.seen.tolist()),
            "gap": float(pool.hedge.gap),
        } | ({"growing": True} if self.growing else {})

    def restore(self, state: Json, rounds: int) -> None:
        experts = sorted(state["experts"], key=lambda expert: not expert["initial"])  # the initial ones first
        # Where a file does not say when a scheme was added, now is the answer that keeps the bound true.
        added = [
            0 if expert["initial"] else whole(expert.get("added", rounds), "a scheme's first round")
            for expert in experts
        ]
        if 0 not in added:
            raise ValueError("it lists no schemes to start from")
        schemes = [read_scheme(self.game, expert["scheme"]) for expert in experts]
        self.pool = WeightedSchemes.of(schemes, added, bool(state["complete"]))
        self.rounds, self.growing = rounds, bool(state.get("growing", False))
        if self.pool.complete:
            self._check_complete()
        totals = finite([expert["total"] for expert in experts], (len(experts),), "its totals")
        self.pool.hedge.restore(totals, float(finite(state["gap"], (), "its gap", 0)))
        past = 0 if self.pool.complete or self.memory else len(self._epochs(rounds + 1)) - 1
        self.finished = finite(state["finished"], (past,), "the bounds of its past epochs", 0).tolist()
        self.seen = read_vector(self.game, self.profiles, state["seen"], "its counts")

    def _check_complete(self) -> None:
        """Spot-check that no best scheme is missing. A proof would take as long as listing them again."""
        size = len(self.profiles)
        for weights in (*np.eye(size), *np.random.default_rng(0).dirichlet(np.ones(size), size - 1)):
            best = 1 - weights @ self.search.best(weights).losses
            if best > (self.experts.payoffs @ weights).max() + DRIFT:
                raise ValueError("it claims to list every best scheme, but this game has a better one")
