"""Checking a scheme or menus against the game, whatever the solver said of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from persuasion_solvers.errors import SolveError
from persuasion_solvers.problem import Array

from ..language.conditioning import receiver_residue
from ..language.game import Game, scaled
from .scheme import Policy, Scheme

TOLERANCE = 1e-6
# A loss this large beside the terms that make it up is no rounding error, however small it is.
DOUBT = 1e-3
# The simplex method meets a row to rounding error, unless it has used its tolerance to pass a near tie off as a tie.
NEAR_TIE = 1e-13


class Doubt(SolveError):
    """The answer is within tolerance, but floating point may have hidden a real preference."""


def _check_obedience(game: Game, receiver: int, kind: int, told: Array, chances: Array, share: float) -> str | None:
    """`chances` is [signal, state], and `told` the action that each signal recommends to this type."""
    gains, player, doubt = scaled(game).weighted_gains[receiver][kind], game.receivers[receiver], None
    utilities = chances @ gains.T
    losses = utilities - utilities[np.arange(len(told)), told][:, None]
    residue = None
    for signal, rival in np.argwhere(losses > 0).tolist():
        stakes, loss = np.abs(gains[rival] - gains[told[signal]]), losses[signal, rival]
        complaint = (
            f"{player.name} of type {player.types[kind]!r} would rather play {player.actions[rival]!r} "
            f"when told {player.actions[told[signal]]!r}"
        )
        if loss > TOLERANCE * stakes.max() + 1e-15:
            raise SolveError(f"the solver's answer is not persuasive: {complaint}")
        if loss > (allowed := share * (stakes @ chances[signal])) > 0:
            residue = receiver_residue(game, receiver, kind) if residue is None else residue
            if loss > allowed + residue * (scaled(game).prior @ chances[signal]):
                doubt = complaint
    return doubt


def misreport_gains(weighted_gains: Array, chances: Array) -> Array:
    """[type, report]: the gain, over following a true report, from that report and best replies after it."""
    utilities = np.einsum("kbs,rsa->krab", weighted_gains, chances)
    return utilities.max(axis=3).sum(axis=2) - np.einsum("kkaa->k", utilities)[:, None]


def check(policy: Policy, share: float = DOUBT) -> None:
    """Raise SolveError unless every type is content to report truthfully and to obey."""
    game, doubts = policy.game, []
    for receiver, player in enumerate(game.receivers):
        if isinstance(policy, Scheme):
            marginal, told = policy.marginals[receiver].astype(float), policy.recommendations[receiver]
            doubts += [
                _check_obedience(game, receiver, kind, actions, marginal, share) for kind, actions in enumerate(told.T)
            ]
            totals = marginal.sum(axis=0)
        else:
            menu, told = policy.action_chances(receiver).astype(float), np.arange(len(player.actions))
            doubts += [_check_obedience(game, receiver, kind, told, own.T, share) for kind, own in enumerate(menu)]
            totals, gains = menu.sum(axis=2), misreport_gains(scaled(game).weighted_gains[receiver], menu)
            if gains.max() > TOLERANCE:
                kind, report = (player.types[at] for at in np.unravel_index(gains.argmax(), gains.shape))
                raise SolveError(
                    f"the solver's menus are not truthful: {player.name} of type {kind!r} would report {report!r}"
                )
            if gains.max() > share:
                doubts.append(f"{player.name} would rather report falsely")
        if not np.abs(totals - 1).max() <= TOLERANCE:
            raise SolveError(f"the solver's chances for {player.name} do not sum to 1")
    if any(doubts) and policy.chances.dtype != object:
        raise Doubt(f"by a margin below the solver's tolerance, {next(filter(None, doubts))}")


def leans_on_tolerance(policy: Policy) -> bool:
    try:
        check(policy, NEAR_TIE)
    except Doubt:
        return True
    return False


def with_best_responses(scheme: Scheme) -> Scheme:
    """The same information, with each recommendation that would be disobeyed replaced by what would be played."""
    corrected = []
    for told, marginal, gains in zip(scheme.recommendations, scheme.marginals, scheme.numbers.weighted_gains):
        utilities = np.einsum("sd,kad->ska", marginal, gains)
        following = np.take_along_axis(utilities, told[:, :, None], axis=2)[:, :, 0]
        corrected.append(np.where(following >= utilities.max(axis=2) - 1e-14, told, utilities.argmax(axis=2)))
    return replace(scheme, recommendations=tuple(corrected))
