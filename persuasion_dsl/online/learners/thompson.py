"""Thompson sampling, for types that are drawn from a fixed prior which the sender does not know.

    draw θ from the density ∝ Π_t Σ_{k in S_t} θ_k;  play the best scheme for the prior θ

Here S_t is the set of types that fit round t's actions. The draw is by Gibbs sampling.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SUM_ROUNDING

from ...language.exact_arrays import ExactArray
from ...language.game import Game, scaled, with_aims
from ...language.senders.additive import ExactAdditive
from ...offline.solving import solve_problem
from ...policies.scheme import Scheme, tidy_scheme
from ...problems.features import MARGIN, PRIVATE_SIGNALS, TYPED_SENDER
from ...problems.problem import Problem
from .. import Json
from ..rounds import seed_or_fresh
from .forgetting import fading
from .stored import finite, read_scheme, whole, write_scheme
from .strategy import Prehistory, Reaction, Settings, Strategy, learning
from .unknowns import SHARING, Unknowns

GIBBS_STEPS = 20
RESAMPLING_RATE = 30  # A sample is kept for the rounds so far over this, so T rounds take about 30·ln T solves.
MOST_APART = 128  # type profiles. Past them, receivers who are alike share a posterior, so that `solve` can count them.
SHARED_RESAMPLING_RATE = 8  # A crowd's solves are dear, and each of its rounds shows many types.
GRAIN = 10**6  # Sampled probabilities are rounded up to multiples of one over this.
FORGOTTEN = 1e-6  # A count that has faded to this is dropped.
PROBING = 0.5  # A probe's share of the scheme is this over the cube root of the rounds.


class DirichletPosterior:
    """The posterior of an unknown distribution, from a flat Dirichlet prior and draws known only to lie in a set."""

    def __init__(self, size: int) -> None:
        self.counts: dict[tuple[int, ...], float] = {}  # by the outcomes that a draw could have been
        self.sample: Array = np.full(size, 1 / size)  # where the Gibbs chain stands

    def add(self, possible: Array, draws: float = 1) -> None:
        """Count draws that were each one of the outcomes marked in `possible`."""
        if not possible.all():
            key = tuple(np.flatnonzero(possible).tolist())
            self.counts[key] = self.counts.get(key, 0.0) + draws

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
    On a large game, so has each group of receivers who are alike.
    """

    name = "thompson"
    feedbacks = ("partial",)
    supports = learning(PRIVATE_SIGNALS, MARGIN, TYPED_SENDER)
    takes = ("memory", "history")

    def __init__(self, settings: Settings) -> None:
        self.game, self.solver, self.memory, self.seed = settings.game, settings.solver, settings.memory, settings.seed
        self._start(shared=scaled(self.game).profile_count > MOST_APART)
        self.rounds, self.due = 0, 0  # A new sample is due after so many rounds.
        self._scheme: Scheme | None = None

    def _start(self, shared: bool) -> None:
        self.unknowns = Unknowns.of(self.game, shared)
        if not self.unknowns.shared:
            self.unknowns = Unknowns.of(self.game, shared=False)
        self.posteriors = [DirichletPosterior(size) for size in self.unknowns.sizes]
        self.guarantee = "none: it assumes that types are drawn from a fixed prior, and an adversary can mislead it"
        if self.unknowns.shared:
            self.guarantee += f"; it also assumes that {SHARING}"

    def start_from(self, known: Prehistory) -> None:
        """Count the sets that each type was narrowed down to, which keeps what was left in doubt.

        They do not say which types came together. So where the unknowns are profiles, it counts the estimated shares.
        """
        unknowns, consistent = self.unknowns, known.consistent
        for about, (posterior, shares) in enumerate(zip(self.posteriors, unknowns.shares_in(known.believed))):
            outcomes, draws = np.arange(len(shares)), known.rounds * unknowns.draws[about]
            seen: Sequence[tuple[tuple[int, ...], float]]
            if unknowns.groups:
                seen = [pair for place in unknowns.groups[about] for pair in consistent[place].items()]
            elif len(consistent) == 1:
                outcomes, seen = np.ravel(unknowns.profiles), list(consistent[0].items())
            else:
                seen = [((at,), draws * share) for at, share in enumerate(shares.tolist())]
            for among, count in seen:
                if count > 0 and (possible := np.isin(outcomes, among)).any():
                    posterior.add(possible, count)
            posterior.sample = shares  # With large counts the chain moves slowly, so it starts where they point.
        self._scheme = None

    def _believed(self, samples: Sequence[Array]) -> Game:
        """The game with the sampled probabilities as the prior of its types."""
        weights = [np.maximum(np.ceil(GRAIN * sample), 1).astype(int).tolist() for sample in samples]
        return self.unknowns.believed(weights)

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
            rate = SHARED_RESAMPLING_RATE if self.unknowns.shared else RESAMPLING_RATE
            self._scheme, self.due = scheme, self.rounds + 1 + int(elapsed / rate)
        return self._scheme

    def observe(self, feedback: Reaction) -> None:
        answers = [[feedback.types[place] for place in group] for group in self.unknowns.groups]
        if profiles := self.unknowns.profiles:
            answers = [[np.all([fits[list(types)] for fits, types in zip(feedback.types, zip(*profiles))], axis=0)]]
        for posterior, draws in zip(self.posteriors, answers):
            if self.memory:
                posterior.fade(fading(self.memory, 1).past)
            for possible in draws:
                posterior.add(possible)
        self.rounds += 1

    def bound(self, rounds: int) -> None:
        return None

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
            for (about, names), posterior in zip(self.unknowns.names().items(), self.posteriors)
        }
        state = {"posteriors": saved, "due": self.due, "scheme": self._scheme and write_scheme(self._scheme)}
        return state | ({"shared": True} if self.unknowns.shared else {})

    def restore(self, state: Json, rounds: int) -> None:
        self._start(shared=bool(state.get("shared")))
        place_of = self.unknowns.place
        for place, (about, posterior) in enumerate(zip(self.unknowns.names(), self.posteriors)):
            saved, size = state["posteriors"][about], len(posterior.sample)
            keys = [tuple(sorted({place_of(place, name) for name in seen["among"]})) for seen in saved["seen"]]
            if not all(keys) or len(set(keys)) < len(keys):
                raise ValueError(f"what it saw of {about} must be distinct sets of types, none of them empty")
            counts = finite([seen["count"] for seen in saved["seen"]], (len(keys),), "its counts", 0)
            sample = {place_of(place, entry["of"]): entry["chance"] for entry in saved["sample"]}
            posterior.counts = dict(zip(keys, counts.tolist()))
            posterior.sample = finite([sample[at] for at in sorted(sample)], (size,), f"its sample of {about}", 0)
        self.rounds, self.due = rounds, whole(state["due"], "the round of its next sample")
        self._scheme = None if state["scheme"] is None else read_scheme(self.game, state["scheme"])
