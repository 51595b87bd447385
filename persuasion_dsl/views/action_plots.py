"""What is done in each state: by each type, by each receiver, or by all of them together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ..language.arrays import equal_places
from ..language.game import Game, scaled
from ..policies import Policy, Scheme
from .figures import SMALL, Panel, colour_bar, plain, short
from .probability_plots import MOST_BARS, bars_panel, probabilities_panel
from .scales import cell_edges, named_scale, state_names, state_scale
from .styles import FILLS, stroke

MOST_STATES_OVERLAID = 4


class Behaviour(NamedTuple):
    """The probability of each action in each state, for one type of some receivers who act alike."""

    who: str
    actions: tuple[str, ...]
    probabilities: Array  # [state, action]


def group_name(game: Game, members: Sequence[int]) -> str:
    """A short label for these receivers, such as "voter × 5"."""
    names = [game.receivers[member].name for member in members]
    stems = {name.rstrip("0123456789") for name in names}
    if len(names) > 1 and len(stems) == 1 and all(stems):
        return f"{stems.pop()} × {len(names)}"
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"


def _behaviours(policy: Policy) -> list[Behaviour]:
    game, found, keys = policy.game, [], []
    for receiver, player in enumerate(game.receivers):
        rounded = policy.action_probabilities(receiver).astype(float).round(6) + 0.0
        keys.append((player.actions, player.types, rounded.tobytes()))
    for members in equal_places(keys):
        player, name = game.receivers[members[0]], group_name(game, members)
        for type_, probabilities in zip(player.types, policy.action_probabilities(members[0]).astype(float)):
            found.append(
                Behaviour(name if len(player.types) == 1 else f"{name}: {type_}", player.actions, probabilities)
            )
    return found


def actions_panel(policy: Policy) -> Panel:
    """A panel of the actions in each state: by receiver and type if that stays readable, and else on average."""
    game, behaviours = policy.game, _behaviours(policy)
    actions = list(dict.fromkeys(action for behaviour in behaviours for action in behaviour.actions))

    def spread(names: Sequence[str], probabilities: Array) -> Array:
        wide = np.zeros((len(game.states), len(actions)))
        wide[:, [actions.index(action) for action in names]] = probabilities
        return wide

    if len(behaviours) == 1:
        return probabilities_panel(game, behaviours[0].probabilities, "action", actions)
    if len(behaviours) * len(game.states) <= MOST_BARS:
        probabilities = np.vstack([spread(behaviour.actions, behaviour.probabilities) for behaviour in behaviours])
        if np.count_nonzero(probabilities.max(axis=0) > GAP) <= len(FILLS):
            rows = [(behaviour.who, state) for behaviour in behaviours for state in state_names(game)]
            return bars_panel(rows, probabilities, "action", actions)
    if len(actions) == 2 and all(list(behaviour.actions) == actions for behaviour in behaviours):
        return Panel(lambda axes: _draw_acting(axes, game, behaviours))
    total = np.zeros((len(game.states), len(actions)))
    for receiver, (player, types) in enumerate(zip(game.receivers, scaled(game).type_probabilities)):
        total += spread(
            player.actions, np.einsum("ks,ksa->sa", types, policy.action_probabilities(receiver).astype(float))
        )
    noun = "action, over all types" if len(game.receivers) == 1 else "action, over all receivers"
    return probabilities_panel(game, total / len(game.receivers), noun, actions)


def _draw_acting(axes: Axes, game: Game, behaviours: Sequence[Behaviour]) -> None:
    """Draw the probability of the second action, by state and by receiver or type."""
    acting = np.array([behaviour.probabilities[:, 1] for behaviour in behaviours])
    label, first = plain(f"chance of “{behaviours[0].actions[1]}”"), game.receivers[0]
    if len(behaviours) == len(first.types):
        who = named_scale(f"type of {first.name}" if len(game.receivers) == 1 else "type", first.types)
    else:
        who = named_scale("receiver", [behaviour.who for behaviour in behaviours])
    if who.names is not None:  # Their order means nothing, so rank them.
        who = who._replace(places=np.argsort(np.argsort(-acting.mean(axis=1), kind="stable")))
    rows = np.argsort(who.places)
    if len(game.states) <= MOST_STATES_OVERLAID:
        for state, name in enumerate(state_names(game)):
            colour, dashes, marker = stroke(state)
            style = {"c": colour, "ls": dashes, "lw": 1, "marker": marker if len(rows) <= 40 else "", "ms": 4}
            axes.plot(who.places[rows], acting[rows, state], label=f"in the state “{short(name)}”", **style)  # type: ignore[arg-type]
        who.mark(axes.xaxis)
        axes.set(ylim=(-0.04, 1.04), yticks=np.linspace(0, 1, 5), ylabel=label)
        return
    states = state_scale(game, acting.mean(axis=0))
    columns = np.argsort(states.places)
    x, y = cell_edges(states.places[columns]), cell_edges(who.places[rows])
    shading = axes.pcolormesh(x, y, acting[np.ix_(rows, columns)], cmap="Blues", vmin=0, vmax=1, rasterized=True)
    colour_bar(axes, shading, label)
    states.mark(axes.xaxis)
    who.mark(axes.yaxis)


def pair_panels(policy: Policy) -> list[Panel]:
    """A panel of the actions that two receivers take together. The list is empty for other or larger games."""
    game, numbers = policy.game, scaled(policy.game)
    if len(game.receivers) != 2 or len(game.states) > MOST_STATES_OVERLAID or numbers.profile_count > 100:
        return []
    joint = np.zeros((len(game.states), *numbers.action_counts))
    for profile, weights in numbers.profiles_by_state.items():
        for state in np.flatnonzero(weights).tolist():
            if isinstance(policy, Scheme):
                probabilities, actions = policy.probabilities[:, state], policy.plays[:, numbers.agents_in(profile)]
            else:
                probabilities, actions = policy.joint(profile, state)
            np.add.at(joint[state], tuple(actions.T), weights[state] * probabilities.astype(float))
    return [Panel(lambda axes: _draw_pairs(axes, game, joint), 3.4)]


def _draw_pairs(axes: Axes, game: Game, joint: Array) -> None:
    across, up = (named_scale(f"action of {player.name}", player.actions) for player in game.receivers)
    occurs, few = joint > GAP, max(joint.shape[1:]) <= 6
    step = np.ptp(across.places) / max(1, len(across.places) - 1) or 1
    for state, name in enumerate(state_names(game)):
        (colour, _, marker), (first, second) = stroke(state), np.nonzero(occurs[state])
        # States that share a pair stand side by side.
        shifts = occurs[:state, first, second].sum(axis=0) - (occurs[:, first, second].sum(axis=0) - 1) / 2
        x, y = across.places[first] + shifts * step * 0.8 / len(joint), up.places[second]
        probabilities = joint[state, first, second]
        axes.scatter(x, y, 4 + (260 if few else 110) * probabilities, colour, marker=marker, lw=0, zorder=3)
        axes.plot([], [], marker, c=colour, label=f"in the state “{short(name)}”")
        for place, probability in zip(zip(x, y), probabilities) if few else ():
            lift = (0, 4 + 8 * probability**0.5)
            axes.annotate(f"{probability:.2g}", place, lift, textcoords="offset points", ha="center", size=SMALL)
    for scale, axis, limit in ((across, axes.xaxis, axes.set_xlim), (up, axes.yaxis, axes.set_ylim)):
        scale.mark(axis)
        low, high = cell_edges(np.unique(scale.places))[[0, -1]]
        limit(low - 0.03 * (high - low), high + 0.03 * (high - low))
    if not few:
        axes.plot([], [], " ", label="area is chance")
    axes.grid(color="#eceef2", lw=0.6)
