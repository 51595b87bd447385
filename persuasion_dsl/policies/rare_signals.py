"""Removing signals that are too rare for a solver to have got right.

In states whose prior is below its tolerance, such as the tails of a normal distribution, a solver may recommend
anything. A signal that is sent only there may then be disobeyed. Sending another in its place changes next to nothing.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import TOLERANCE

from . import Menus, Policy, Scheme
from .checks import Disobedience
from .scheme import tidy_scheme

# Moving one receiver's signals can leave another's in doubt.
MOST_PASSES = 3


def without_rare_disobedience(policy: Policy) -> Policy | None:
    """The policy without the signals whose obedience is in doubt, or None if those are not rare or that fails."""
    try:
        for _ in range(MOST_PASSES):
            if not (doubts := policy.doubts()):
                return policy
            if (
                moved := _of_scheme(policy, doubts) if isinstance(policy, Scheme) else _of_menus(policy, doubts)
            ) is None:
                return None
            policy = moved
        return None if policy.doubts() else policy
    except SolveError:
        return None


def _of_scheme(scheme: Scheme, doubts: list[Disobedience]) -> Scheme | None:
    dropped = np.any([scheme.draws[:, doubt.receiver] == doubt.signal for doubt in doubts], axis=0)
    if (probabilities := _moved(scheme.probabilities, dropped, scheme.numbers.reference)) is None:
        return None
    return tidy_scheme(scheme.game, scheme.recommendations, scheme.draws, probabilities, scheme.public)


def _of_menus(menus: Menus, doubts: list[Disobedience]) -> Menus | None:
    numbers, probabilities = menus.numbers, menus.probabilities.copy()
    for receiver, type_, told, _ in doubts:
        if told is None:
            return None
        entry = probabilities[numbers.first_agent[receiver] + type_].T
        if (moved := _moved(entry, np.arange(len(entry)) == told, numbers.reference)) is None:
            return None
        entry[:] = moved
    return replace(menus, probabilities=probabilities, fixed_draws={})


def _moved(probabilities: Array, dropped: Array, prior: Array) -> Array | None:
    """[signal, state]. A dropped signal gives way to the likeliest one of the nearest state that has any left."""
    freed = probabilities[dropped].sum(axis=0)
    if prior @ freed > TOLERANCE:
        return None
    kept = np.where(dropped[:, None], 0.0, probabilities)
    states, served = np.flatnonzero(freed), np.flatnonzero(kept.any(axis=0))
    nearest = [served[np.abs(served - state).argmin()] for state in states]
    kept[kept.argmax(axis=0)[nearest], states] += freed[states]
    return kept
