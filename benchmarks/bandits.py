"""Regret under partial and bandit feedback, on seeded families of games, beside doing nothing and a tuned EXP3.

Games are kept by a rule that runs no learner. The constants of exp2 and EXP3 were chosen on the games from seed
TUNING up; the tables use those from seed 0. `python benchmarks/bandits.py` tunes EXP3 again.
"""

import itertools
import math
from collections import Counter

import numpy as np

from measuring import heading, row
from persuasion_dsl import Additive, Game, NoRegret, Receiver, SecurityGame, learn, solve
from persuasion_dsl.language.game import reweighted, scaled
from persuasion_dsl.online.decisions.vertices import list_vertices
from persuasion_dsl.online.learners.algorithm_one import persuasion_decisions
from persuasion_dsl.online.learners.strategy import Settings
from persuasion_dsl.policies.baselines import no_information
from persuasion_solvers.backends import Solver

GAMES, ROUNDS = 8, 4_000
SECURITY_GAMES, SECURITY_ROUNDS = 6, 5_000
TUNING = 1_000
SEEDS_PER_RUN = 10_000  # keeps the draws of a game's later runs apart from those of other games
LEAST_COST = 0.05  # of silence and of a wrong prior, in each round
EXP3_BOLDNESS = {"persuasion": 4, "security": 4}
LEARNERS = ("silence", "prior-best", "scrible", "EXP3", "exp2", "action-hedge", "thompson")


def _lopsided(rng, size):
    """Chances that halve from each to the next, in a random order."""
    weights = rng.permutation(0.5 ** np.arange(size))
    return weights / weights.sum()


class Case:
    """A game of 3 states, 3 actions and 4 to 8 types. Its model says that types are equally likely; they are not."""

    def __init__(self, seed):
        rng, self.seed = np.random.default_rng([seed, 7]), seed
        self.kinds = [f"k{kind}" for kind in range(rng.integers(4, 9))]
        types = {kind: {"utility": rng.random((3, 3)).round(3)} for kind in self.kinds}
        receiver = Receiver("r", actions=["a0", "a1", "a2"], types=types)
        self.game = Game(
            states=["s0", "s1", "s2"], receivers=[receiver], sender=Additive({"a0": 0, "a1": 0.5, "a2": 1})
        )
        self.truth, self.earlier = _lopsided(rng, len(types)), _lopsided(rng, len(types))

    def has_something_to_learn(self):
        truly = reweighted(
            self.game, {(kind,): round(1e6 * probability) for kind, probability in enumerate(self.truth)}
        )
        idle = (no_information(self.game).scheme, solve(self.game).scheme)
        return solve(truly).value - max(scheme.for_game(truly).scaled_value() for scheme in idle) >= LEAST_COST

    def regret(self, name, how, rounds, boldness=EXP3_BOLDNESS["persuasion"], run=0):
        seed = self.seed + run * SEEDS_PER_RUN
        types = drawn_types(self.truth, self.earlier, how, rounds, seed)
        if name == "EXP3":
            return self._exp3(types, boldness, seed)
        feedback = "full" if name == "ogd" else "partial"
        return learn(self.game, feedback, name, types=[self.kinds[kind] for kind in types], seed=seed).regret

    def _exp3(self, types, boldness, seed):
        """On the schemes that exp2 starts from, and seeing the realised utility as it does."""
        decisions = persuasion_decisions(Settings(self.game, "partial", None, seed, Solver(), None, "auto"))
        points, _ = list_vertices(decisions, np.random.default_rng([seed, 3]))
        schemes, prior = [decisions.decision(point) for point in points], scaled(self.game).prior
        outcomes = [np.tensordot(scheme.action_probabilities(0), prior, (1, 0)).cumsum(axis=1) for scheme in schemes]

        def suffered(arm, kind, rng):
            return 1 - min(np.searchsorted(outcomes[arm][kind], rng.random()), 2) / 2

        losses = np.array([point.losses for point in points])
        return exp3(losses, types, suffered, boldness, seed) - least_loss(decisions, types)


def family(first_seed=0, count=GAMES):
    return list(itertools.islice(filter(Case.has_something_to_learn, map(Case, itertools.count(first_seed))), count))


def drawn_types(truth, earlier, how, rounds, seed):
    """From one distribution; or, when switching, from another for the first third."""
    rng, switch = np.random.default_rng([seed, 8]), rounds // 3 if how == "switching" else 0
    return [*rng.choice(len(truth), switch, p=earlier), *rng.choice(len(truth), rounds - switch, p=truth)]


def least_loss(decisions, types):
    counts = np.bincount(types, minlength=len(decisions))
    return decisions.best(counts).losses @ counts


def exp3(losses, types, suffered, boldness, seed):
    """Its total expected loss, with importance-weighted losses and `boldness` times the step √(2·ln N/(N·T))."""
    rng, count = np.random.default_rng([seed, 9]), len(losses)
    step, totals, total = boldness * math.sqrt(2 * math.log(count) / (count * len(types))), np.zeros(count), 0.0
    for kind in types:
        weights = np.exp(step * (totals.min() - totals))
        running = weights.cumsum()
        arm = int(np.searchsorted(running, rng.random() * running[-1]))
        totals[arm] += suffered(arm, kind, rng) * running[-1] / weights[arm]
        total += losses[arm, kind]
    return total


class Patrol:
    """A security game of 4 targets and 3 attackers. The defender sees its expected loss, as in the paper."""

    def __init__(self, seed):
        rng, self.seed, self.targets = np.random.default_rng([seed, 10]), seed, ["t0", "t1", "t2", "t3"]

        def utilities(sign):
            return {"covered": sign * rng.random(4).round(3), "uncovered": -sign * rng.random(4).round(3)}

        attackers = {name: utilities(-1) for name in "abc"}
        self.game = SecurityGame(targets=self.targets, defender=utilities(1), attackers=attackers)
        self.decisions = self.game.decisions()
        self.truth, self.earlier = _lopsided(rng, 3), _lopsided(rng, 3)

    def _scaled(self, coverage, kind):
        return (self.game.loss(coverage, self.decisions.names[kind]) - self.decisions.lowest) / self.decisions.span

    def regret(self, name, how, rounds, boldness=EXP3_BOLDNESS["security"]):
        """In units of the span of the losses."""
        decisions, types = self.decisions, drawn_types(self.truth, self.earlier, how, rounds, self.seed)
        if name == "even cover":
            even = dict.fromkeys(self.targets, 1 / 4)
            total = sum(count * self._scaled(even, kind) for kind, count in Counter(types).items())
        elif name == "EXP3":
            losses = np.array([point.losses for point in list_vertices(decisions, np.random.default_rng(0))[0]])
            total = exp3(losses, types, lambda arm, kind, rng: losses[arm, kind], boldness, self.seed)
        else:
            player, total = NoRegret(decisions, "bandit", horizon=rounds, seed=self.seed, minimiser=name), 0.0
            for kind in types:
                loss = self._scaled(player.propose(), kind)
                player.observe(decisions.lowest + decisions.span * loss)
                total += loss
        return total - least_loss(decisions, types)


def mean_regret(cases, name, how, rounds, **settings):
    return np.mean([case.regret(name, how, rounds, **settings) for case in cases])


def _table(title, cases, names, rounds):
    heading(f"{title}, T = {rounds:,}", *(name if name in ("EXP3", "even cover") else f"`{name}`" for name in names))
    for how in ("fixed", "switching"):
        row(f"{how} types", *(f"{mean_regret(cases, name, how, rounds):,.1f}" for name in names))


def tune_exp3():
    grid = [0.5, 1, 2, 4, 8, 16, 32]
    heading("EXP3's regret, by its step over the theorem's", *map(str, grid))
    patrols = [Patrol(TUNING + seed) for seed in range(SECURITY_GAMES)]
    for name, cases, rounds in [("persuasion", family(TUNING), ROUNDS), ("security", patrols, SECURITY_ROUNDS)]:
        row(name, *(f"{mean_regret(cases, 'EXP3', 'fixed', rounds, boldness=times):.0f}" for times in grid))


def main():
    _table(f"{GAMES} persuasion games", family(), LEARNERS, ROUNDS)
    patrols = [Patrol(seed) for seed in range(SECURITY_GAMES)]
    _table(f"{SECURITY_GAMES} security games", patrols, ("even cover", "scrible", "EXP3", "exp2"), SECURITY_ROUNDS)


if __name__ == "__main__":
    tune_exp3()
