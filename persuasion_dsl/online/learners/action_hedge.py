"""Exponential weights on the best schemes, with estimates from the actions seen. docs/mathematics.md has the bound."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np

from ...language.receivers import Profile
from ...policies.scheme import Scheme
from ..decisions.base import Point
from ..decisions.vertices import best_reply, is_new, list_vertices
from ..documents import Json
from ..minimisers.ada_hedge import AdaHedge
from ..minimisers.base import epochs
from .algorithm_one import persuasion_decisions
from .experts import Experts
from .stored import AGREEMENT, finite, read_scheme, read_vector, write_by_profile, write_scheme
from .strategy import Reaction, Settings, Strategy

EXPLORATION = 0.25
FIRST_EPOCH = 512


def exploration(experts: int, rounds: int) -> float:
    return min(0.5, EXPLORATION * math.sqrt(math.log(experts) / rounds))


class Epoch(NamedTuple):
    start: int  # how many rounds came before it
    end: int | None  # None if it never ends


class ActionHedge(Strategy[Reaction]):
    """Mix the undominated schemes by AdaHedge, with a little of each for exploration.

    Where they are too many to list, start from a sample. Each epoch then adds the best reply to the types estimated
    so far, and starts the weights afresh.
    """

    name = "action-hedge"
    feedbacks = ("partial",)

    def __init__(self, settings: Settings) -> None:
        self.game, self.decisions = settings.game, persuasion_decisions(settings)
        points, self.complete = list_vertices(self.decisions, np.random.default_rng([settings.seed, 3]))
        self.first_count, self.rounds = len(points), 0
        self.seen = np.zeros(len(self.decisions))  # the running estimate of how often each profile came
        self.finished: list[float] = []  # the bounds of past epochs
        self._start([self._scheme(point) for point in points])
        self.guarantee = self._guarantee()

    def _guarantee(self) -> str:
        if self.complete:
            return f"order √(T·log N) in expectation, over all N = {self.first_count} undominated schemes"
        return (
            f"order √(T·log N) in expectation, but only against a sample of N = {self.first_count} schemes, since "
            "there are too many to list"
        )

    def _scheme(self, point: Point) -> Scheme:
        return cast(Scheme, self.decisions.decision(point))  # Only type reporting has menus.

    def _start(self, schemes: list[Scheme]) -> None:
        self.experts = Experts(self.game, schemes)
        self.schemes, self.hedge = schemes, AdaHedge(len(schemes))

    def _epoch(self) -> Epoch:
        """The one that holds the coming round."""
        if self.complete:
            return Epoch(0, None)
        lengths = epochs(FIRST_EPOCH, self.rounds + 1)
        return Epoch(sum(lengths[:-1]), sum(lengths))

    def propose(self, generator: np.random.Generator) -> Scheme:
        share = exploration(len(self.experts), self.rounds + 1 - self._epoch().start)
        self._shares = (1 - share) * self.hedge.weights + share / len(self.experts)
        return self.experts.scheme(self._shares)

    def observe(self, feedback: Reaction) -> None:
        estimate = self.experts.estimate(self._shares, feedback.consistent)
        seen, rounds, epoch = self.seen + estimate.indicator, self.rounds + 1, self._epoch()
        if rounds == epoch.end:
            reply = best_reply(self.decisions, np.maximum(seen, 0) / rounds)
            self.finished.append(self._epoch_bound(rounds - epoch.start))
            added = [self._scheme(reply)] if is_new(reply, 1 - self.experts.payoffs) else []
            self._start(self.schemes + added)
        else:
            self.hedge.update(estimate.payoffs)
        self.seen, self.rounds = seen, rounds

    def _epoch_bound(self, rounds: int) -> float:
        experts, entropy = self.experts, math.log(len(self.experts))
        if rounds == 0 or len(experts) == 1:
            return 0.0
        explored = 2 * EXPLORATION * math.sqrt(entropy * rounds)
        variance = 2 * experts.most_answers * experts.basis.shape[1] * rounds
        extremes = (4 / 3 * entropy + 2) * experts.spread() / exploration(len(experts), rounds)
        return explored + 2 * math.sqrt(variance * entropy) + extremes

    def bound(self, rounds: int) -> float:
        if self.complete:
            return self._epoch_bound(rounds)
        lengths = epochs(FIRST_EPOCH, rounds)
        lengths[-1] = rounds - sum(lengths[:-1])  # The last epoch is cut short.
        past = self.finished[: len(lengths)]
        coming = [self._epoch_bound(length) for length in lengths[len(past) :]]
        return sum(past + coming)

    def comparator(self, counts: Mapping[Profile, int]) -> float | None:
        if self.complete:
            return None
        weights = [counts.get(profile, 0) for profile in self.decisions.names]
        return float((self.experts.payoffs[: self.first_count] @ weights).max())

    def state(self) -> Json:
        """The schemes themselves: which of several with the same payoffs is found, and in what order, may vary."""
        return {
            "experts": [
                {"scheme": write_scheme(scheme), "total": total, "initial": place < self.first_count}
                for place, (scheme, total) in enumerate(zip(self.schemes, self.hedge.totals.tolist()))
            ],
            "complete": self.complete,
            "finished": self.finished,
            "seen": write_by_profile(self.game, self.decisions.names, self.seen.tolist()),
            "gap": float(self.hedge.gap),
        }

    def restore(self, state: Json, rounds: int) -> None:
        experts = sorted(state["experts"], key=lambda expert: not expert["initial"])  # the initial ones first
        listed = self.experts.payoffs
        self.rounds, self.complete = rounds, bool(state["complete"])
        self.first_count = sum(bool(expert["initial"]) for expert in experts)
        if not self.first_count:
            raise ValueError("it lists no schemes to start from")
        self._start([read_scheme(self.game, expert["scheme"]) for expert in experts])
        if self.complete:
            size = len(self.decisions)
            weights = np.vstack([np.eye(size), np.random.default_rng(0).dirichlet(np.ones(size), 200)]).T
            best_listed, best_stored = (listed @ weights).max(axis=0), (self.experts.payoffs @ weights).max(axis=0)
            if (best_listed > best_stored + AGREEMENT).any():
                raise ValueError("it claims to list every best scheme, but this game has a better one")
        totals = finite([expert["total"] for expert in experts], (len(experts),), "its totals")
        self.hedge.restore(totals, float(finite(state["gap"], (), "its gap", 0)))
        past = 0 if self.complete else len(epochs(FIRST_EPOCH, rounds + 1)) - 1
        self.finished = finite(state["finished"], (past,), "the bounds of its past epochs", 0).tolist()
        self.seen = read_vector(self.game, self.decisions.names, state["seen"], "its counts")
        self.guarantee = self._guarantee()
