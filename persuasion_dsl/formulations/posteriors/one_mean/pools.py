"""From a distribution of means to a scheme: which levels are revealed, and which runs of them are pooled.

A program's answer has blemishes that are worth next to nothing: one pool split between two close means, or a sliver of
a state on the wrong side of a cutoff. They are removed, unless the payoff then falls, as it may beside a jump.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import COARSE, NEGLIGIBLE, NOISE, SCALING_ROUNDING, SLACK, SUM_ROUNDING, TIGHT

from ....language.posteriors import Posteriors
from ...means.shadows import balanced_shadow
from .line import MeanPayoff


class Atoms(NamedTuple):
    """The signals' probabilities, their rising means, and the payoffs there."""

    masses: Array
    means: Array
    values: Array


class Dealt(NamedTuple):
    """Each level's probability of being revealed, and of joining each pool."""

    revealed: Array
    pools: Array  # [pool, level]


def deal(payoff: MeanPayoff, atoms: Atoms, span: float) -> Dealt:
    """The tidiest scheme that is worth as much as these signals, or else the best of those tried."""
    claimed, tried = atoms.masses @ atoms.values, []
    gain = abs(claimed - payoff.prior @ payoff.at_levels)  # Where all of it comes from rare states, it is tiny.
    slack = min(SLACK * span, COARSE * gain) + SUM_ROUNDING * np.abs(atoms.masses * atoms.values).sum()
    for tidy, nudged in product((True, False), (False, True)):
        kept = Atoms(*(part[atoms.masses > (SLACK if tidy else 0)] for part in atoms))
        dealt = _dealt(payoff, _merged(payoff, kept), span, tidy=tidy, nudged=nudged)
        dealt = _without_idle_pools(payoff, dealt)
        if (value := worth(payoff, dealt)) >= claimed - slack:
            return dealt
        tried.append((value, dealt))
    best = max(value for value, _ in tried)
    return next(dealt for value, dealt in tried if value >= best - slack)


def _merged(payoff: MeanPayoff, atoms: Atoms) -> Atoms:
    """The signals, with neighbours made one wherever that loses nothing. The prior spreads those too."""
    start = idle = 0
    while idle < 2:
        masses, means, values = (part.copy() for part in atoms)
        low = np.arange(start, len(masses) - 1, 2)
        start, idle = 1 - start, idle + 1
        if not len(low):
            continue
        share = masses[low + 1] / (masses[low] + masses[low + 1])
        mean = means[low] + share * (means[low + 1] - means[low])
        value = payoff.at_means(mean)
        rounding = SCALING_ROUNDING * np.abs(value)
        if (free := value >= values[low] + share * (values[low + 1] - values[low]) - rounding).any():
            low, idle = low[free], 0
            masses[low], means[low], values[low] = masses[low] + masses[low + 1], mean[free], value[free]
            atoms = Atoms(*(np.delete(part, low + 1) for part in (masses, means, values)))
    return atoms


def _dealt(payoff: MeanPayoff, atoms: Atoms, span: float, *, tidy: bool, nudged: bool) -> Dealt:
    """Each pool takes its shadow in what is not revealed. If `nudged`, a mean at a jump moves to its high side."""
    levels, prior = payoff.levels, payoff.prior
    level = levels.searchsorted(atoms.means).clip(max=len(levels) - 1)
    alone = (levels[level] == atoms.means) & (atoms.masses <= prior[level] + SLACK)
    left = (prior - np.bincount(level[alone], atoms.masses[alone], len(levels))).clip(min=0)
    masses, means = atoms.masses[~alone], atoms.means[~alone]
    pools, divisor = np.zeros((len(masses), len(levels))), np.where(prior > 0, prior, 1.0)
    if not len(masses):
        return Dealt(np.ones(len(levels)), pools)
    rise = payoff.at_means(means + NOISE) - payoff.at_means(means - NOISE)
    steep = np.abs(rise) > TIGHT * span
    means = means + nudged * steep * np.sign(rise) * NOISE
    for pool in np.argsort(~steep, kind="stable"):  # Those at a jump choose first, since they can give nothing up.
        taken = balanced_shadow(levels - means[pool], left, masses[pool])
        left, pools[pool] = (left - taken).clip(min=0), taken / divisor
    if tidy:
        return _without_slivers(prior, pools, steep)
    revealed = 1 - pools.sum(axis=0)
    return Dealt(np.where(revealed > NEGLIGIBLE, revealed, 0.0), pools)


def _without_slivers(prior: Array, pools: Array, steep: Array) -> Dealt:
    """Slivers join their level's main signal, and very rare levels their neighbour's. Pools at a jump are spared."""
    table = np.vstack([(1 - pools.sum(axis=0)).clip(min=0), pools])
    fixed = np.append(False, steep)[:, None] & (table > NOISE)
    table[(table < COARSE) & ~fixed] = 0.0
    free = np.where(fixed, 0.0, table)
    for level in np.flatnonzero(~free.any(axis=0) & (table.sum(axis=0) < 1 - NOISE)):
        beside = free[1:, max(level - 1, 0) : level + 2].sum(axis=1)
        free[1 + beside.argmax() if beside.any() else table[:, level].argmax(), level] = 1.0
    every = np.arange(len(prior))
    table[np.where(free.any(axis=0), free, table).argmax(axis=0), every] += 1 - table.sum(axis=0)
    common = np.flatnonzero(prior > SLACK)
    nearest = common[np.rint(np.interp(every, common, np.arange(len(common)))).astype(int)]
    main = table.argmax(axis=0)[nearest]
    stray = (prior <= SLACK) & ~np.append(False, steep)[main] & ~fixed.any(axis=0)
    table[:, stray] = np.arange(len(table))[:, None] == main[stray]
    return Dealt(table[0], table[1:])


def _pool_values(payoff: MeanPayoff, pools: Array) -> Array:
    """Each pool's probability times its payoff."""
    joint, values = pools * payoff.prior, np.zeros(len(pools))
    if (sent := joint.any(axis=1)).any():
        rows, levels = np.nonzero(joint := joint[sent])
        posteriors = Posteriors.from_entries(len(joint), rows, payoff.states[levels], joint[rows, levels])
        values[sent] = joint.sum(axis=1) * payoff.formula.values(posteriors)
    return values


def _without_idle_pools(payoff: MeanPayoff, dealt: Dealt) -> Dealt:
    """Pools that are worth less than revealing their states are revealed. A solver leaves some where little differs."""
    values = _pool_values(payoff, dealt.pools)
    idle = dealt.pools @ (payoff.prior * payoff.at_levels) - values > SUM_ROUNDING * np.abs(values)
    return Dealt(dealt.revealed + dealt.pools[idle].sum(axis=0), dealt.pools[~idle])


def worth(payoff: MeanPayoff, dealt: Dealt) -> float:
    """The expected payoff."""
    return float(_pool_values(payoff, dealt.pools).sum() + (dealt.revealed * payoff.prior) @ payoff.at_levels)


def probabilities_of(payoff: MeanPayoff, dealt: Dealt) -> Array:
    """The scheme as [signal, state], by rising mean. States of prior 0 send what the likeliest does."""
    axis, levels = payoff.axis, payoff.levels
    level_of = np.full(len(payoff.formula.states), axis.level_of[payoff.formula.float_prior[axis.states].argmax()])
    level_of[axis.states] = axis.level_of
    pools, shown = dealt.pools[dealt.pools @ payoff.prior > 0], np.flatnonzero(dealt.revealed > 0)
    means = np.append(levels[shown], pools @ (payoff.prior * levels) / (pools @ payoff.prior))
    signals = np.argsort(np.argsort(means, kind="stable"))
    probabilities = np.zeros((len(signals), len(level_of)))
    states = np.flatnonzero(dealt.revealed[level_of] > 0)
    probabilities[signals[shown.searchsorted(level_of[states])], states] = dealt.revealed[level_of[states]]
    probabilities[signals[len(shown) :]] = pools[:, level_of]
    return probabilities
