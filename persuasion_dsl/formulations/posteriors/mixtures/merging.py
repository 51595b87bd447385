"""Making a mixture of posteriors into a scheme with few signals, whose chances sum to 1 without moving a posterior."""

from __future__ import annotations

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import NEGLIGIBLE, SCALING_ROUNDING, SLACK

from ....language.posteriors import Posteriors
from .columns import Columns
from .pool import SignalMix

ENTRIES_AT_ONCE, MOST_ENTRIES_TRIED = 300_000, 3_000_000  # pairs × states
MOST_SIGNALS = 1_000  # More are left as they are.


def _totals(columns: Columns, mixture: SignalMix) -> Array:
    """[signal, quantity]: what each signal adds to each expectation."""
    joint = mixture.chances * columns.prior
    return joint.sum(axis=1, keepdims=True) * columns.amounts(Posteriors.of(joint), mixture.advice)


def merged(columns: Columns, mixture: SignalMix, loss: float) -> SignalMix:
    """With signals joined in pairs, for as long as that costs the sender under `loss` in all and keeps the bounds."""
    chances, advice, spent = mixture.chances.copy(), mixture.advice, 0
    while 1 < len(advice) <= MOST_SIGNALS and spent < MOST_ENTRIES_TRIED:
        totals = _totals(columns, SignalMix(chances, advice))
        room = np.maximum(columns.most - totals[:, 1:].sum(axis=0), 0) + NEGLIGIBLE
        roots = np.sqrt(chances / chances.sum(axis=1, keepdims=True))
        likeness = np.triu((1 + roots @ roots.T) * (advice[:, None] == advice), 1)
        first, second = np.nonzero(likeness)
        nearest = np.argsort(-likeness[first, second])[: min(20 * len(advice), ENTRIES_AT_ONCE // chances.shape[1])]
        if not len(nearest):
            break
        first, second = first[nearest], second[nearest]
        spent += (len(nearest) + len(advice)) * chances.shape[1]
        changes = _totals(columns, SignalMix(chances[first] + chances[second], advice[first]))
        changes -= totals[first] + totals[second]
        kept, free = np.ones(len(advice), bool), np.ones(len(advice), bool)
        for a, b, change in zip(first, second, changes):
            if free[a] and free[b] and change[0] >= -loss and (change[1:] <= room).all():
                chances[a] += chances[b]
                loss, room = loss + min(change[0], 0), room - change[1:]
                free[a] = free[b] = kept[b] = False
        if kept.all():
            break
        chances, advice = chances[kept], advice[kept]
    return SignalMix(chances, advice)


def completed(columns: Columns, mixture: SignalMix, loss: float) -> SignalMix:
    """With chances that sum to 1 in each possible state, despite a solver's error."""
    states, (chances, advice) = columns.possible, mixture
    missing = 1 - chances[:, states].sum(axis=0)
    if np.abs(missing).max() > SCALING_ROUNDING and len(advice) <= MOST_SIGNALS:
        factors = 1 + np.linalg.lstsq(chances[:, states].T, missing, rcond=SLACK)[0]
        chances = chances * factors[:, None] if factors.min() > 0 else chances
    sums = np.where(columns.prior > 0, chances.sum(axis=0), 1)
    stretched = SignalMix(chances / sums, advice)
    if _totals(columns, stretched)[:, 0].sum() >= _totals(columns, mixture)[:, 0].sum() - loss:
        return stretched
    # That moved a posterior over a threshold, so leave them all in place and reveal what is left of each state.
    left = np.diag(1 - sums / sums.max())[states]
    left = left[left.any(axis=1)]
    told, obeyed = columns.responses(left)
    return SignalMix(np.vstack([chances / sums.max(), left]), np.append(advice, told)) if obeyed.all() else stretched
