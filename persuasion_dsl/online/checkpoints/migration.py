"""Learners' states from checkpoints of format 1, restated as in format 2.

Format 1 held points in the columns of a program, which ended with the losses, and scrible's state in the bases of
two singular value decompositions.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ...language.receivers import Profile
from ...policies import Menus, Policy
from ...policies.scheme import Scheme
from .. import Json
from ..decisions.base import ConvexDecisions
from ..learners.action_hedge import ActionHedge
from ..learners.algorithm_one import persuasion_decisions
from ..learners.ftrl import Ftrl
from ..learners.menu_gradient import MenuGradient
from ..learners.ogd import Ogd
from ..learners.scrible import Scrible
from ..learners.stored import finite, persuasive, whole, write_by_profile, write_policy, write_scheme
from .old_barrier import OldCoordinates

Policies = ConvexDecisions[Policy, Profile]
REPROPOSED = "the scheme of its open round could not be recovered, so read `proposal` again before observing"


class Upgrade(NamedTuple):
    """A learner's state in format 2."""

    state: Json
    lost: list[str]  # what could not be recovered


class PastRound(NamedTuple):
    """A round of a simulation, with the sender's scaled utilities."""

    types: Profile
    expected: float
    realised: float


class Recovered(NamedTuple):
    """A policy that was found from stored losses, and the losses that it really has."""

    losses: Array
    policy: Policy


@dataclass(frozen=True)
class Context:
    """What a checkpoint says beside the learner's state."""

    proposed: bool
    played: Sequence[PastRound]  # empty unless it is a simulation's


def _as_written(decisions: Policies, state: Json, lifted: Array) -> Policy | None:
    """The policy at a stored point, if its columns are this program's."""
    if state["coordinates"] == decisions.digest():
        with suppress(ValueError):
            point = decisions.point(finite(lifted, (len(decisions.matrices.variables),), "a point"))
            return persuasive(decisions.decision(point))
    return None


def _losses(decisions: Policies, lifted: Array) -> Array:
    return finite(lifted[-len(decisions) :], (len(decisions),), "its losses")


def _with_losses(decisions: Policies, losses: Array) -> Recovered:
    point = decisions.project(losses)
    if np.abs(point.losses - losses).max() > 1e-3:
        raise ValueError("no persuasive scheme has its losses")
    return Recovered(point.losses, decisions.decision(point))


def _ogd(strategy: Ogd, state: Json, context: Context) -> Upgrade:
    # Only the losses decide later rounds, so any scheme that has them will do.
    decisions = strategy.decisions
    losses, written = _losses(decisions, state["lifted"]), _as_written(decisions, state, state["lifted"])
    losses, policy = _with_losses(decisions, losses) if written is None else (losses, written)
    new = {"losses": write_by_profile(strategy.game, decisions.names, losses.tolist())} | write_policy(policy)
    return Upgrade(new, [REPROPOSED] if context.proposed and written is None else [])


def _scrible(strategy: Scrible, state: Json, context: Context) -> Upgrade:
    bandit, game, names, lost = strategy.minimiser, strategy.game, strategy.decisions.names, []
    bandit.rounds = whole(state["rounds"], "its rounds")
    old = OldCoordinates(bandit, *(finite(state[key], (len(state[key]),), key) for key in ("estimate", "position")))
    native = old.are_native()
    estimate = old.native_estimate() if native else old.recovered_estimate()
    if estimate is None and context.played:
        epoch = context.played[bandit.rounds - bandit.rounds_in_epoch() :]
        estimate = old.replayed_estimate([(names.index(types), 1 - mean, 1 - drawn) for types, mean, drawn in epoch])
    new: Json = {"lost_rounds": 0}
    if estimate is None:
        estimate, new["lost_rounds"] = np.zeros(bandit.dimension), bandit.rounds_in_epoch()
        lost.append(
            f"what scrible learned in its last {new['lost_rounds']:,} rounds is in coordinates that cannot be "
            "rebuilt here, so it learns afresh, and its bound counts those rounds as lost"
        )
    new["estimate"] = write_by_profile(game, names, (bandit.frame @ estimate).tolist())
    if context.proposed:
        bandit.settle(estimate)
        probe = old.probe(np.random.default_rng([strategy.seed or 0, 0, bandit.rounds])) if native else None
        if probe is None:
            return Upgrade(new, [*lost, REPROPOSED])
        new["probe"] = write_by_profile(game, names, (bandit.frame @ probe).tolist())
        new["scheme"] = write_scheme(cast(Scheme, strategy.decisions.decision(bandit.probed(probe))))
    return Upgrade(new, lost)


def _action_hedge(strategy: ActionHedge, state: Json, context: Context) -> Upgrade:
    decisions, exact = persuasion_decisions(strategy.settings), True  # the program whose columns it holds
    experts: list[Json] = []
    totals = finite(state["totals"], (len(state["vertices"]),), "its totals").tolist()
    for lifted, total in zip(state["vertices"], totals):
        scheme = _as_written(decisions, state, lifted)
        if scheme is None:
            losses, exact = _losses(decisions, lifted), False
            distances = np.abs(1 - strategy.experts.payoffs - losses).max(axis=1)
            listed = distances.min() < GAP
            scheme = strategy.pool.schemes[distances.argmin()] if listed else _with_losses(decisions, losses).policy
        initial = len(experts) < state["first_count"]
        experts.append({"scheme": write_scheme(cast(Scheme, scheme)), "total": total, "initial": initial})
    seen = finite(state["seen"], (len(decisions),), "its counts").tolist()
    new = {"experts": experts, "seen": write_by_profile(strategy.game, decisions.names, seen)}
    unchanged = {key: state[key] for key in ("complete", "finished", "gap")}
    return Upgrade(new | unchanged, [REPROPOSED] if context.proposed and not exact else [])


def _ftrl(strategy: Ftrl, state: Json, context: Context) -> Upgrade:
    profiles = [tuple(whole(type_index, "a type") for type_index in profile) for profile, _ in state["counts"]]
    counts = [count for _, count in state["counts"]]
    return Upgrade({"counts": write_by_profile(strategy.game, profiles, counts)}, [])


def _menu_gradient(strategy: MenuGradient, state: Json, context: Context) -> Upgrade:
    game, probabilities = strategy.game, finite(state["chances"], strategy.probabilities.shape, "its chances")
    norms = dict(zip((player.name for player in game.receivers), state["squared_norms"], strict=True))
    return Upgrade({"menus": Menus(game, probabilities, strategy.closure).as_dict(), "squared_norms": norms}, [])


# Each takes the strategy of its name. Newer learners never wrote format 1, and need no entry.
FROM_FORMAT_ONE: dict[str, Callable[..., Upgrade]] = {
    "ogd": _ogd,
    "scrible": _scrible,
    "action-hedge": _action_hedge,
    "ftrl": _ftrl,
    "menu-gradient": _menu_gradient,
}
