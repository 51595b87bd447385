"""Thompson sampling, for types that are drawn from a fixed prior which the sender does not know.

    draw θ from the density ∝ Π_t Σ_{k in S_t} θ_k;  play the best scheme for the prior θ

Here S_t is the set of types that fit round t's actions. The draw is by Gibbs sampling.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SUM_ROUNDING

from ...language.exact_arrays import ExactArray
from ...language.game import Game, reweighted, variant, with_aims
from ...language.observations import position, read_profile, type_names
from ...language.senders.additive import ExactAdditive
from ...offline.solving import solve_problem
from ...policies.scheme import Scheme, tidy_scheme
from ...problems.features import MARGIN, PRIVATE_SIGNALS, TYPED_SENDER
from ...problems.problem import Problem
from .. import Json
from ..rounds import seed_or_fresh
from .forgetting import fading
from .stored import finite, read_scheme, whole, write_scheme
from .strategy import Reaction, Settings, Strategy, learning

GIBBS_STEPS = 20
RESAMPLING_RATE = 30  # A sample is kept for the rounds so far over this, so T rounds take about 30·ln T solves.
GRAIN = 10**6  # Sampled probabilities are rounded up to multiples of one over this.
FORGOTTEN = 1e-6  # A count that has faded to this is dropped.
PROBING = 0.5  # A probe's share of the scheme is this over the cube root of the rounds.


class DirichletPosterior:
    """The posterior of an unknown distribution, from a flat Dirichlet prior and draws known only to lie in a set."""

    def __init__(self, size: int) -> None:
        self.counts: dict[tuple[int, ...], float] = {}  # by the outcomes that a draw could have been
        self.sample: Array = np.full(size, 1 / size)  # where the Gibbs chain stands

    def add(self, possible: Array) -> None:
        """Count a draw that was one of the outcomes marked in `possible`."""
        if not possible.all():
            key = tuple(np.flatnonzero(possible).tolist())
            self.counts[key] = self.counts.get(key, 0.0) + 1

    def fade(self, kept: float) -> None:
        """Multiply every count by `kept`."""
        self.counts = {key: kept * count for key, count in self.counts.items() if kept * count > FORGOTTEN}

    def resampled(self, generator: np.random.Generator) -> Array:
        """A new sample from the posterior, by Gibbs steps from the last.

        Alternate between sharing each count among its outcomes, and drawing the distribution given the shares.
        """
        sample, keys = self.sample, sorted(self.counts)
        if not keys:
            return generator.dirichlet(np.ones(len(sample)))
        possible, counts = np.zeros((len(keys), len(sample))), np.array([self.counts[key] for key in keys])
        for row, key in zip(possible, keys):
            row[list(key)] = 1
        draws = np.floor(counts + generator.random(len(keys))).astype(int)  # Faded counts are not whole.
        for _ in range(GIBBS_STEPS):
            probabilities = possible * np.maximum(sample, SUM_ROUNDING)
            shares = generator.multinomial(draws, probabilities / probabilities.sum(axis=1, keepdims=True))
            sample = generator.dirichlet(1 + shares.sum(axis=0))
        return sample


def _mixed(usual: Scheme, rare: Scheme, share: float) -> Scheme:
    """The scheme that plays `rare` with probability `share`, and otherwise `usual`."""
    by_receiver = usual.numbers.by_receiver(np.vstack([usual.plays, rare.plays]))
    signals, places = zip(*(np.unique(told, axis=0, return_inverse=True) for told in by_receiver))
    probabilities = np.vstack([(1 - share) * usual.probabilities, share * rare.probabilities])
    return tidy_scheme(usual.game, signals, np.column_stack(places), probabilities)


class Thompson(Strategy[Reaction]):
    """Sample the prior of the types from its posterior, and play the best scheme for it for a while.

    Independent receivers have a posterior each, so their profiles are never listed. A model with `profiles` has one.
    """

    name = "thompson"
    feedbacks = ("partial",)
    supports = learning(PRIVATE_SIGNALS, MARGIN, TYPED_SENDER)
    takes = ("memory",)
    guarantee = "none: it assumes that types are drawn from a fixed prior, and an adversary can mislead it"

    def __init__(self, settings: Settings) -> None:
        self.game, self.solver, self.memory, self.seed = settings.game, settings.solver, settings.memory, settings.seed
        self.profiles = list(self.game.profiles or ())
        sizes = [len(self.profiles)] if self.profiles else [len(player.types) for player in self.game.receivers]
        self.posteriors = [DirichletPosterior(size) for size in sizes]
        self.rounds, self.due = 0, 0  # A new sample is due after so many rounds.
        self._scheme: Scheme | None = None

    def _believed(self, samples: Sequence[Array]) -> Game:
        """The game with the sampled probabilities as the prior of its types."""
        weights = [np.maximum(np.ceil(GRAIN * sample), 1).astype(int).tolist() for sample in samples]
        if self.profiles:
            return reweighted(self.game, dict(zip(self.profiles, weights[0])))
        priors = [tuple(Fraction(weight, sum(row)) for weight in row) for row in weights]
        players = tuple(replace(player, prior=prior) for player, prior in zip(self.game.receivers, priors))
        return variant(self.game, receivers=players)

    def _best(self, game: Game) -> Scheme:
        return solve_problem(Problem(game), self.solver).scheme.for_game(self.game)

    def _probe(self, generator: np.random.Generator) -> Scheme:
        """The best scheme for a sender with random tastes by type and action, which tends to make types act apart.

        Types that pay differently may act alike under the best scheme for every prior, and would never be told apart.
        """
        shares = []
        for player in self.game.receivers:
            tastes = generator.integers(GRAIN, size=(len(player.types), len(player.actions), 1))
            shares.append(ExactArray.of(np.repeat(tastes, len(self.game.states), axis=2).astype(object)))
        flat = self._believed([np.ones(len(posterior.sample)) for posterior in self.posteriors])
        return self._best(with_aims(flat, ExactAdditive(shares), {}))

    def propose(self, generator: np.random.Generator) -> Scheme:
        if self._scheme is None or self.rounds >= self.due:
            sampler = np.random.default_rng([seed_or_fresh(self.seed), 4, self.rounds])  # apart from the signals' draws
            samples = [posterior.resampled(sampler) for posterior in self.posteriors]
            scheme, elapsed = self._best(self._believed(samples)), min(self.rounds, self.memory or math.inf)
            if self.game.sender.typed:
                scheme = _mixed(scheme, self._probe(sampler), PROBING / (1 + elapsed) ** (1 / 3))
            for posterior, sample in zip(self.posteriors, samples):
                posterior.sample = sample
            self._scheme, self.due = scheme, self.rounds + 1 + int(elapsed / RESAMPLING_RATE)
        return self._scheme

    def observe(self, feedback: Reaction) -> None:
        answers = feedback.types
        if self.profiles:
            answers = (np.all([fits[list(types)] for fits, types in zip(answers, zip(*self.profiles))], axis=0),)
        for posterior, possible in zip(self.posteriors, answers):
            if self.memory:
                posterior.fade(fading(self.memory, 1).past)
            posterior.add(possible)
        self.rounds += 1

    def bound(self, rounds: int) -> None:
        return None

    def _outcomes(self) -> dict[str, list[object]]:
        """What each posterior is about, and the names of its outcomes."""
        if self.profiles:
            return {"profiles": [type_names(self.game, profile) for profile in self.profiles]}
        return {player.name: list(player.types) for player in self.game.receivers}

    def _place(self, about: int, name: str | Json) -> int:
        if self.profiles:
            return self.profiles.index(read_profile(self.game, name))
        return position(self.game.receivers[about].types, str(name), "type")

    def state(self) -> Json:
        saved = {
            about: {
                "seen": [
                    {"among": [names[at] for at in key], "count": count} for key, count in posterior.counts.items()
                ],
                "sample": [
                    {"of": name, "chance": probability} for name, probability in zip(names, posterior.sample.tolist())
                ],
            }
            for (about, names), posterior in zip(self._outcomes().items(), self.posteriors)
        }
        return {"posteriors": saved, "due": self.due, "scheme": self._scheme and write_scheme(self._scheme)}

    def restore(self, state: Json, rounds: int) -> None:
        for place, (about, posterior) in enumerate(zip(self._outcomes(), self.posteriors)):
            saved, size = state["posteriors"][about], len(posterior.sample)
            keys = [tuple(sorted({self._place(place, name) for name in seen["among"]})) for seen in saved["seen"]]
            if not all(keys) or len(set(keys)) < len(keys):
                raise ValueError(f"what it saw of {about} must be distinct sets of types, none of them empty")
            counts = finite([seen["count"] for seen in saved["seen"]], (len(keys),), "its counts", 0)
            sample = {self._place(place, entry["of"]): entry["chance"] for entry in saved["sample"]}
            posterior.counts = dict(zip(keys, counts.tolist()))
            posterior.sample = finite([sample[at] for at in sorted(sample)], (size,), f"its sample of {about}", 0)
        self.rounds, self.due = rounds, whole(state["due"], "the round of its next sample")
        self._scheme = None if state["scheme"] is None else read_scheme(self.game, state["scheme"])
