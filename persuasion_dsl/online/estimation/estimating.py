"""`estimate`: how common each type is, from a log of messages and actions or from a learner's evidence."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ...language.arrays import equal_places
from ...language.entries import brief
from ...language.files.experiment_tables import Experiment, ExperimentLike, read_experiment
from ...language.game import Game, variant, with_margin
from ...language.observations import LogLike, Progress, read_action_log
from ...language.receivers import Player
from ...language.sources import PackedSource
from ...offline.responses import responses
from ...problems import features as used
from ...problems.problem import Problem
from ...problems.support import Support
from .evidence import SplitCounts, TypeEvidence, split_of
from .intervals import floors_of, ranges
from .likelihood import confounded, likelihood_of, most_likely
from .type_estimate import TypeEstimate, TypeGroup, listed

ESTIMATION = Support(
    used.ANY_SIGNALS | used.CONSTRAINTS | {used.BELIEFS, used.TYPED_SENDER, used.IRRATIONAL_DATA},
    {
        used.INTERACTION: "an action then turns on what the others do, so it does not point to a set of types",
        used.INFORMATIVE_TYPES: "their shares differ from state to state",
        used.CORRELATED_TYPES: "it finds each receiver's shares, and those do not settle the profiles' priors",
    },
)
SHARE_UNITS = 10**6  # Shares are kept to six places, so that exact solves work with short fractions.
MOST_EXAMPLES = 3
FIXED_SHARES = "its types' shares were estimated; set the parameters first, and then estimate again"


def estimate(
    game: Game, log: LogLike, experiment: ExperimentLike, level: float = 0.95, *, progress: Progress | None = None
) -> TypeEstimate:
    """Estimate how common each type is, from what receivers did after the messages of a known experiment.

    Args:
        game: The model. Each round's types are taken to be drawn afresh, and to play best responses.
        log: The path of a CSV file, or a DataFrame, with a row per round: a column `message`, and a column of actions
            for each receiver, headed by its name.
        experiment: The probability of each message in each state, as for `evaluate`. Everybody hears the message.
        level: The least probability with which all the intervals hold the true shares.
        progress: Called with (done, total) while a long log is read.

    Returns:
        An estimate, with `shares`, `intervals`, `indistinguishable`, `unexplained` and `game`; see docs/estimating.md.

    Example:
        >>> from pandas import DataFrame
        >>> from persuasion_dsl import estimate, load
        >>> advert = {"suits": {"good": 1}, "disappoints": {"good": 0.4, "bad": 0.6}}
        >>> log = DataFrame({"message": "good", "buyer": ["buy"] * 20 + ["ignore"] * 80})
        >>> estimate(load("advertising"), log, experiment=advert).shares["buyer"]["eager"]
        0.2
    """
    if not isinstance(game, Game):
        raise InputError(f"estimate takes a Game, not {type(game).__name__}; open a file with `load`")
    _check(game, level)
    table = read_experiment(game, experiment)
    evidence, misfits = _evidence_of(game, table, read_action_log(game, log, table.messages, progress))
    found = estimate_from(evidence, level, adaptive=False)
    examples = [f"  {what}: {times:,}" for what, times in misfits.most_common(MOST_EXAMPLES)]
    examples += [f"  ... and {len(misfits) - MOST_EXAMPLES:,} more"] * (len(misfits) > MOST_EXAMPLES)
    return replace(found, notes=(*table.notes, *found.notes, *examples))


def _check(game: Game, level: float) -> None:
    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"the level must be a number between 0 and 1, such as 0.95, not {level!r}")
    game.sender.check_unchanged()
    ESTIMATION.require("`estimate`", Problem(game).features)


def _evidence_of(
    game: Game, experiment: Experiment, log: Mapping[tuple[int, ...], int]
) -> tuple[TypeEvidence, Counter[str]]:
    """The evidence in a log's rows, and how often each unexplained action occurs, in words."""
    evidence, misfits = TypeEvidence(game), Counter[str]()
    rows, times = np.array(list(log)), np.array(list(log.values()))
    unexplained = np.zeros(len(rows), bool)
    for places in map(np.array, equal_places(rows[:, 0].tolist())):
        name, probabilities = (own[rows[places[0], 0]] for own in (experiment.messages, experiment.probabilities))
        sent = bool((probabilities * game.prior).any())
        answers = responses(game, probabilities, Fraction(0), game.rational and experiment.rational)
        for receiver, (player, answer) in enumerate(zip(game.receivers, answers)):
            sets, actions = [tuple(np.flatnonzero(may).tolist()) for may in answer.best.T], rows[places, receiver + 1]
            for action in np.unique(actions):
                matching, fitting = places[actions == action], sets[action] if sent else ()
                evidence.count(receiver, split_of(sets), fitting, count := int(times[matching].sum()))
                if not fitting:
                    unexplained[matching] = True
                    what = f"{player.name} plays {brief(player.actions[action])} after {brief(name)}"
                    misfits[what + ", which is never sent" * (not sent)] += count
    evidence.rounds, evidence.unexplained = int(times.sum()), int(times[unexplained].sum())
    return evidence, misfits


def estimate_from(evidence: TypeEvidence, level: float, *, adaptive: bool) -> TypeEstimate:
    """The estimate from some evidence, of which it keeps a copy.

    With `adaptive`, the intervals allow for signals that were chosen from what had been seen, and hold in all rounds at
    once. They are then wider.
    """
    evidence, game = evidence.copy(), evidence.game
    _check(game, level)
    # The copies that `count` declares have one distribution of types, so their evidence is added up.
    pools = equal_places((*player.incentives_key(), *player.types_key()) for player in game.receivers)
    risk = (1 - float(level)) / max(sum(len(game.receivers[pool[0]].types) > 1 for pool in pools), 1)
    players, intervals, groups, notes = list(game.receivers), {}, {}, []
    for pool in pools:
        first, counts = game.receivers[pool[0]], _pooled([evidence.counts[receiver] for receiver in pool])
        likelihood = likelihood_of(len(first.types), counts)
        prior = _as_fractions(most_likely(likelihood, _weights(first))) if counts else first.prior
        sets = [*((type_,) for type_ in range(len(prior))), *confounded(likelihood)]
        if (ends := ranges(floors_of(len(prior), counts, risk, adaptive=adaptive), sets)) is None:
            ends = [(0.0, 1.0)] * len(sets)
            notes.append(
                f"No shares explain how often {listed([players[at].name for at in pool])} took each action, so the "
                "intervals say nothing.\nThe model or the experiment may be wrong, or the shares may have changed."
            )
        totals = [float(sum(prior[type_] for type_ in own)) for own in sets]
        ends = [(min(low, total), max(high, total)) for (low, high), total in zip(ends, totals)]
        found = list(map(TypeGroup, (tuple(first.types[type_] for type_ in own) for own in sets), totals, ends))
        for receiver in pool:
            players[receiver] = replace(players[receiver], prior=prior)
            intervals[receiver], groups[receiver] = dict(zip(first.types, ends)), tuple(found[len(prior) :])
    if evidence.unexplained:
        notes.append(
            f"In {evidence.unexplained:,} of the {evidence.rounds:,} rounds an action fits no type, and was left out. "
            "The intervals assume that the model is right."
        )
    return TypeEstimate(
        shares={player.name: dict(zip(player.types, map(float, player.prior))) for player in players},
        intervals={player.name: intervals[receiver] for receiver, player in enumerate(players)},
        level=float(level),
        indistinguishable={player.name: groups[receiver] for receiver, player in enumerate(players)},
        rounds=evidence.rounds,
        unexplained=evidence.unexplained,
        game=variant(with_margin(game, 0), receivers=tuple(players), _source=PackedSource(why_absent=FIXED_SHARES)),
        notes=tuple(notes),
        _evidence=evidence,
        _pools=pools,
    )


def _pooled(counts: Sequence[SplitCounts]) -> SplitCounts:
    """Some receivers' counts added up, without the actions that fit no type and the signals that show nothing."""
    total: SplitCounts = {}
    for own in counts:
        for split, seen in own.items():
            if len(split) > 1 and (explained := {types: times for types, times in seen.items() if types}):
                total.setdefault(split, Counter()).update(explained)
    return dict(sorted(total.items()))


def _weights(player: Player) -> Array:
    """The model's prior, with a little for the types that it rules out, since the evidence may show them."""
    weights = np.maximum(np.array(player.prior, float), 0.001 / len(player.prior))
    return weights / weights.sum()


def _as_fractions(shares: Array) -> tuple[Fraction, ...]:
    """Shares rounded so that they still sum to 1."""
    units = np.floor(shares * SHARE_UNITS).astype(int)
    units[np.argsort(units - shares * SHARE_UNITS, kind="stable")[: SHARE_UNITS - units.sum()]] += 1
    return tuple(Fraction(own, SHARE_UNITS) for own in units.tolist())
