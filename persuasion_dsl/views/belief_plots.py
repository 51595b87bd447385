"""Pictures over the sender's posterior: the concave envelope for two states, and the simplex for three.

Where everybody hears the same signal, that posterior fixes each type's own, whatever its prior or private signal.
"""

from __future__ import annotations

import textwrap
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from persuasion_solvers.cells import enumerate_cells
from persuasion_solvers.problem import Array

from ..language.game import Game, scaled
from ..offline.baselines import best_plays
from ..offline.solution import Solution
from .figures import ACCENT, INK, LINE, plain

MOST_REGIONS = 5_000
MOST_LABELLED_REGIONS = 10


def value_at(game: Game, belief: Array) -> float:
    """The sender's utility after a signal that leaves the sender with this belief."""
    numbers = scaled(game)
    plays = best_plays(numbers, belief)[0]
    by_state = numbers.floors + numbers.unit * numbers.sender_values(plays[None])[0]
    return float(belief @ by_state)


def _whose(game: Game) -> str:
    return "sender's " if any(player.belief or player.likelihood for player in game.receivers) else ""


def thresholds(game: Game) -> Array:
    """The beliefs in the first of two states at which some type's best response changes, and both ends."""
    found = [np.array([0.0, 1.0])]
    for gains in {id(gains): gains for gains in scaled(game).gains}.values():
        for own in gains:
            first, second = (np.subtract.outer(column, column) for column in own.T)
            a, b = np.nonzero((first > 0) & (second < 0))
            beliefs = second[a, b] / (second[a, b] - first[a, b])
            utilities = own @ np.array([beliefs, 1 - beliefs])
            found.append(beliefs[utilities[a, np.arange(len(a))] >= utilities.max(axis=0) - 1e-12])
    return np.unique(np.concatenate(found))


class _Point(NamedTuple):
    belief: float
    value: float


def _sags(left: _Point, middle: _Point, right: _Point) -> bool:
    """Whether the middle point is on or below the chord between the other two."""
    rise, run = right.value - left.value, right.belief - left.belief
    return (middle.value - left.value) * run <= rise * (middle.belief - left.belief)


def concave_envelope(game: Game) -> Array:
    """Its corners, as rows (belief, value)."""
    hull: list[_Point] = []
    for belief in thresholds(game):
        point = _Point(belief, value_at(game, np.array([belief, 1 - belief])))
        while len(hull) > 1 and _sags(hull[-2], hull[-1], point):
            hull.pop()
        hull.append(point)
    return np.array(hull)


def _posteriors(solution: Solution) -> tuple[Array, Array]:
    policy = solution.policy
    chances = policy.action_chances(0)[0].T if solution.mode == "reporting" else solution.scheme.marginals[0]
    weights = chances.astype(float) * scaled(solution.game).prior
    weights = weights[weights.any(axis=1)]
    return weights / weights.sum(axis=1, keepdims=True), weights.sum(axis=1)


def draw_envelope(axes: Axes, solution: Solution) -> None:
    game = solution.game
    cuts = thresholds(game)
    for place, (low, high) in enumerate(zip(cuts, cuts[1:])):
        beliefs = low + (high - low) * np.linspace(1e-6, 1 - 1e-6, 2 + int(40 * (high - low)))
        values = [value_at(game, np.array([x, 1 - x])) for x in beliefs]
        axes.plot(beliefs, values, color=INK, lw=2.2, label=None if place else "sender's value at this belief")
    axes.plot(*concave_envelope(game).T, color=LINE, ls="--", lw=1.8, label="concave envelope")
    prior = float(game.prior[0])
    posteriors, chances = _posteriors(solution)
    axes.axvline(prior, color="#8a93a1", lw=1, ls=":", label=f"prior {prior:.3g}")
    heights = [value_at(game, _snapped(belief, cuts)) for belief in posteriors]
    axes.scatter(
        posteriors[:, 0],
        heights,
        30 + 170 * chances,
        ACCENT,
        zorder=3,
        clip_on=False,
        label="posteriors, sized by chance",
    )
    axes.scatter([prior], [solution.value], 170, LINE, marker="*", zorder=4, label=f"value {solution.value:.4g}")
    axes.set(
        xlabel=plain(f"{_whose(game)}belief in the state “{game.states[0]}”"),
        ylabel="sender's utility",
        xlim=(-0.02, 1.02),
    )
    axes.legend(frameon=False)


def _snapped(belief: Array, cuts: Array) -> Array:
    """A posterior that the solver put on a threshold, without its rounding error, so that the tie is seen."""
    nearest = cuts[np.abs(cuts - belief[0]).argmin()]
    return np.array([nearest, 1 - nearest]) if abs(nearest - belief[0]) < 1e-7 else belief


def _area(polygon: Array) -> float:
    x, y = polygon.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def draw_simplex(axes: Axes, solution: Solution) -> None:
    game, numbers = solution.game, scaled(solution.game)
    corners = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])
    cells = enumerate_cells(
        [numbers.gains[r][kind] for r, kind in numbers.listeners],
        most=MOST_REGIONS,
        preferred=[numbers.sender.preferred(r, k, numbers.action_counts[r]) for r, k in numbers.listeners],
    ).usable
    shapes = {cell: np.array(cell.corners) @ corners for cell in cells}
    regions = [cell for cell in cells if _area(shapes[cell]) > 1e-7]
    handles: list[Artist]
    if len(regions) <= MOST_LABELLED_REGIONS and len(numbers.listeners) <= 4:
        handles = [
            axes.fill(*shapes[cell].T, color=colormaps["Set3"](at), ec="white")[0] for at, cell in enumerate(regions)
        ]
        labels = [
            " / ".join(game.receivers[r].actions[a] for (r, _), a in zip(numbers.listeners, cell.choices))
            for cell in regions
        ]
    else:
        values = [value_at(game, np.mean(cell.corners or (), axis=0)) for cell in regions]
        shading = PolyCollection(
            [shapes[cell] for cell in regions], array=values, cmap="Blues", ec="white", lw=0.4, alpha=0.8
        )
        axes.figure.colorbar(
            axes.add_collection(shading), ax=axes, shrink=0.6, label="sender's value at a region's centre"
        )
        handles, labels = [], []
    axes.fill(*corners.T, fill=False, ec=INK)
    prior = numbers.prior @ corners
    posteriors, chances = _posteriors(solution)
    for point in posteriors @ corners:
        axes.plot(*np.array([prior, point]).T, color=INK, lw=0.8)
    x, y = (posteriors @ corners).T
    handles.append(axes.scatter(x, y, s=30 + 220 * chances, c=ACCENT, ec="white", zorder=3))
    x, y = prior
    handles.append(axes.scatter(x, y, s=170, c=INK, marker="*", zorder=4))
    for name, corner, shift in zip(game.states, corners, (-0.06, -0.06, 0.04)):
        axes.text(corner[0], corner[1] + shift, plain(name), ha="center")
    players = [
        game.receivers[r].types[kind] if len(game.receivers) == 1 else game.receivers[r].name
        for r, kind in numbers.listeners
    ]
    if not labels:
        title = ""
    elif len(players) > 1:
        title = f"best response of {' / '.join(players)}"
    else:
        title = "best response"
    names = [plain(label) for label in (*labels, f"{_whose(game)}posteriors, sized by chance", f"{_whose(game)}prior")]
    axes.legend(
        handles,
        names,
        title=plain(textwrap.fill(title, 28)),
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(0.85, 1),
        fontsize=9,
    )
    axes.set(aspect="equal", xlim=(-0.05, 1.05), ylim=(-0.1, 0.95))
    axes.axis("off")
