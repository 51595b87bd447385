"""Follow the perturbed leader (FTPL), in its lazy form, for a sender who sees the types or the reports.

    play what `solve` finds best for the weights c + p,  where p is uniform on (0, L]^D  and  L ∝ √(T/D)

Here c counts how often each of the D type profiles has come. The weights are the one point of a randomly shifted grid
that lies in c + (0, L]^D, so they call for a new solve only once in L rounds. docs/mathematics.md has the bound.
"""

from __future__ import annotations

import gc
import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from persuasion_solvers.problem import Array

from ...formulations.coupling.closures import closure
from ...language.game import Game, scaled
from ...language.receivers import Profile
from ...language.senders.closures import Closure
from ...offline.solving import solve_problem
from ...policies import Policy
from ...problems.features import MARGIN, PRIVATE_SIGNALS, REPORT_MARGIN, TYPE_REPORTING, TYPED_SENDER
from ...problems.problem import Problem
from .. import Json
from ..rounds import seed_or_fresh
from .baselines import playable
from .forgetting import NO_BOUND, fading
from .stored import finite, read_policy, whole, write_policy
from .strategy import Prehistory, Settings, Strategy, learning
from .unknowns import SHARING, Unknowns

GRAIN = 1_000  # Weights are whole multiples of one over this, so nothing is rounded on the way to `solve`.
SPACINGS = {"full": 2, "reporting": 4}  # L over √(T/D). Menus are dearer to solve for, so they are kept longer.
FIRST_HORIZON = 16  # where none is given. A horizon doubles whenever it is passed.
MOST_LISTED = 32  # profiles of independent receivers. A solve for listed profiles cannot count those who are alike.
COLLECTING_SECONDS = 2.0  # of solving, between two collections of garbage
SOLVING_RATE = 8  # With no bound to keep, a policy is kept for at least the rounds so far over this.


def _unknowns(game: Game) -> Unknowns:
    """One distribution where that is practical, since the bound needs it."""
    types = [range(len(player.types)) for player in game.receivers]
    if sum(len(own) > 1 for own in types) <= 1:
        return Unknowns.of(game, shared=False)
    if not game.profiles and scaled(game).profile_count <= MOST_LISTED:
        return Unknowns(game, profiles=list(itertools.product(*types)))
    return Unknowns.of(game, shared=True)


class Ftpl(Strategy[Profile]):
    """Add noise to the counts of the types, and play what is best for them. It scales as `solve` does."""

    name = "ftpl"
    feedbacks = ("full", "reporting")
    supports = learning(PRIVATE_SIGNALS, TYPE_REPORTING, MARGIN, REPORT_MARGIN, TYPED_SENDER)
    takes = ("memory", "history")

    def __init__(self, settings: Settings) -> None:
        self.settings, self.game, self.memory = settings, settings.game, settings.memory
        self.spacing = SPACINGS[settings.feedback]
        self.unknowns = _unknowns(self.game)
        generator = np.random.default_rng([seed_or_fresh(settings.seed), 5])  # apart from the signals' draws
        self.counts: list[Array] = [np.zeros(size) for size in self.unknowns.sizes]
        self.shifts = [generator.random(size) for size in self.unknowns.sizes]  # of the grid, as shares of its spacing
        self.rounds, self.due = 0, 0  # No solve is due before so many rounds.
        self.warm, self.approximate = False, False
        self._uncollected = 0.0
        self._policy: Policy | None = None
        self._solved_for: list[list[int]] = []

    @cached_property
    def _closure(self) -> Closure:
        return closure(self.game, self.settings.solver)

    @cached_property
    def _linear(self) -> bool:
        """Whether the weights stand for whole type profiles, so that the sender's total is linear in them."""
        return not self.unknowns.shared and sum(size > 1 for size in self.unknowns.sizes) <= 1

    def _width(self, horizon: float, size: int) -> int:
        """The grid's spacing L, in grains."""
        return math.ceil(GRAIN * max(1.0, self.spacing * math.sqrt(horizon / size)))

    def _horizons(self, rounds: int) -> Iterator[int]:
        """The horizons in force, one after the other, up to this round."""
        horizon = self.settings.horizon or FIRST_HORIZON
        yield horizon
        while horizon < rounds:
            yield (horizon := 2 * horizon)

    def _weights(self) -> list[list[int]]:
        """For each distribution, the point of the grid just above its counts."""
        horizon, found = self.memory or max(self._horizons(self.rounds + 1)), []
        for counts, shifts, draws in zip(self.counts, self.shifts, self.unknowns.draws):
            width, grains = self._width(horizon * draws, len(counts)), np.rint(GRAIN * counts).astype(np.int64)
            weights = grains + 1 + ((shifts * width).astype(np.int64) - grains) % width
            found.append(weights.tolist() if len(counts) > 1 else [1])
        return found

    def propose(self, generator: np.random.Generator) -> Policy:
        if self._policy is None or (self.rounds >= self.due and self._weights() != self._solved_for):
            weights = self._weights()
            problem = Problem(self.unknowns.believed(weights), self.settings.problem.concept)
            best = solve_problem(problem, self.settings.solver)
            self._policy, self._solved_for = playable(best.policy, self.game, lambda: self._closure), weights
            self.approximate |= best.status != "optimal"
            self._free_programs(best.seconds)
            if self.memory or not self._linear:
                self.due = self.rounds + 1 + int(min(self.rounds, self.memory or math.inf) / SOLVING_RATE)
        return self._policy

    def _free_programs(self, seconds: float) -> None:
        """Old programs are cycles that hold a solver's memory, which Python does not see and so frees too late."""
        self._uncollected += seconds
        if self._uncollected > COLLECTING_SECONDS:
            gc.collect()
            self._uncollected = 0.0

    def observe(self, feedback: Profile) -> None:
        kept = fading(self.memory, 1).past
        self.counts = [kept * counts + new for counts, new in zip(self.counts, self.unknowns.tally(feedback))]
        self.rounds += 1

    def start_from(self, known: Prehistory) -> None:
        shares = self.unknowns.shares_in(known.believed)
        self.counts = [known.rounds * draws * own for draws, own in zip(self.unknowns.draws, shares)]
        self.warm, self._policy = known.rounds > 0, None

    def _why_unbounded(self) -> str | None:
        if not self._linear:
            assumed = f", and that {SHARING}" if self.unknowns.shared else ""
            return f"none: the type profiles are too many to count, so it assumes that types are independent{assumed}"
        if self.memory:
            return NO_BOUND
        if self.warm:
            return "void, because it started from a history, which may mislead it"
        return "void, because a solve stopped short of the optimum" if self.approximate else None

    @property
    def guarantee(self) -> str:  # type: ignore[override]
        factor = self.spacing / 2 + 1 / self.spacing
        formula = f"about {factor:g}·√(D·T)" if self.rounds <= (self.settings.horizon or -1) else "order √(D·T)"
        return self._why_unbounded() or f"{formula} in expectation, with D = {max(self.unknowns.sizes)}"

    def bound(self, rounds: int) -> float | None:
        if self._why_unbounded():
            return None
        size, lag, start = max(self.unknowns.sizes), 0.0, 0
        for horizon in self._horizons(rounds):
            width = self._width(horizon, size)
            lag, start = lag + (min(horizon, rounds) - start) * GRAIN / width, horizon
        return lag + size * (width + 1) / (2 * GRAIN)

    def state(self) -> Json:
        """Store the policy too, since another machine may find another that is as good for the same weights."""
        solved_for = self._solved_for or [[0] * size for size in self.unknowns.sizes]
        tables = zip(self.unknowns.names().items(), self.counts, self.shifts, solved_for)
        return {
            "seen": {
                about: [
                    {"of": name, "count": count, "shift": shift, "weight": weight}
                    for name, count, shift, weight in zip(names, counts.tolist(), shifts.tolist(), weights)
                ]
                for (about, names), counts, shifts, weights in tables
            },
            "due": self.due,
            "warm": self.warm,
            "approximate": self.approximate,
            "policy": self._policy and write_policy(self._policy),
        }

    def restore(self, state: Json, rounds: int) -> None:
        self.counts, self.shifts, self._solved_for = [], [], []
        for place, (about, names) in enumerate(self.unknowns.names().items()):
            entries = {self.unknowns.place(place, entry["of"]): entry for entry in state["seen"][about]}
            ordered, shape = [entries[at] for at in sorted(entries)], (len(names),)
            self.counts.append(finite([entry["count"] for entry in ordered], shape, f"its counts of {about}", 0))
            self.shifts.append(finite([entry["shift"] for entry in ordered], shape, f"its shifts of {about}", 0))
            self._solved_for.append([whole(entry["weight"], "a weight") for entry in ordered])
        self.rounds, self.due = rounds, whole(state["due"], "the round of its next solve")
        self.warm, self.approximate = bool(state["warm"]), bool(state["approximate"])
        self._policy = state["policy"] and read_policy(self.settings.problem, state["policy"], lambda: self._closure)
