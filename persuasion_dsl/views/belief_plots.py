"""Pictures over the sender's posterior: the concave envelope for two states, and the simplex for three.

Where everybody hears the same signal, that posterior fixes each type's own, whatever its prior or private signal.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from persuasion_solvers.cells import enumerate_cells
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import COARSE, GAP, SUM_ROUNDING, TOLERANCE

from ..language.arrays import distinct
from ..language.game import Game, margin_of, scaled
from ..offline.solution import Solution
from ..policies import Scheme
from ..policies.noise import denoised, value_size
from ..policies.pools import signal_probabilities
from ..policies.responses import best_plays, best_responses
from ..problems.assumptions import STANDARD
from .figures import SMALL, colour_bar, plain, short
from .scales import state_names
from .styles import ACCENT, GREY, INK, LINE

MOST_REGIONS = 5_000
CORNERS = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])
REGION_FILLS = (("#f1f2f5", ""), ("#9cc8e6", ""), ("#f7d58c", "//"), ("#9fd9c7", ".."), ("#e6bcd3", "xx"))


def value_at(game: Game, belief: Array) -> float:
    """The sender's utility after a signal that leaves the sender with this belief."""
    numbers = scaled(game)
    plays = best_plays(numbers, belief)[0]
    by_state = numbers.floors + numbers.unit * numbers.sender_values(plays[None])[0]
    return denoised(float(belief @ by_state), float(belief @ np.abs(numbers.floors)))


def _whose(game: Game) -> str:
    return "sender's " if any(player.belief or player.likelihood for player in game.receivers) else ""


def thresholds(game: Game, pair: tuple[int, int] = (0, 1)) -> Array:
    """The beliefs in the first of two states at which some type's best response changes, and both ends."""
    found = [np.array([0.0, 1.0])]
    for gains in distinct(scaled(game).gains):
        for table in gains[:, :, list(pair)]:
            first, second = (np.subtract.outer(column, column) for column in table.T)
            a, b = np.nonzero((first > 0) & (second < 0))
            beliefs = second[a, b] / (second[a, b] - first[a, b])
            utilities = table @ np.array([beliefs, 1 - beliefs])
            found.append(beliefs[best_responses(utilities, SUM_ROUNDING, axis=0)[a, np.arange(len(a))]])
    return np.unique(np.concatenate(found))


class _ValuePoint(NamedTuple):
    """A point of the graph of the sender's value over the belief."""

    belief: float
    value: float


def _sags(left: _ValuePoint, middle: _ValuePoint, right: _ValuePoint) -> bool:
    """Whether the middle point is on or below the chord between the other two."""
    rise, run = right.value - left.value, right.belief - left.belief
    return (middle.value - left.value) * run <= rise * (middle.belief - left.belief)


def concave_envelope(game: Game) -> Array:
    """The corners of the concave envelope of the sender's value over two states, as rows (belief, value)."""
    return upper_hull(np.array([[x, value_at(game, np.array([x, 1 - x]))] for x in thresholds(game)]))


def upper_hull(points: Array) -> Array:
    """The corners of the least concave function above rows (belief, value), which rise in the belief."""
    hull: list[_ValuePoint] = []
    for point in map(_ValuePoint._make, points.tolist()):
        while len(hull) > 1 and _sags(hull[-2], hull[-1], point):
            hull.pop()
        hull.append(point)
    return np.array(hull)


def sent_posteriors(solution: Solution) -> tuple[Array, Array]:
    """The posteriors [signal, state] of the signals that are sent, and the probability of each."""
    weights = signal_probabilities(solution.policy).astype(float) * scaled(solution.game).prior
    weights = weights[(weights > GAP * scaled(solution.game).prior).any(axis=1)]
    return weights / weights.sum(axis=1, keepdims=True), weights.sum(axis=1)


def draw_envelope(axes: Axes, solution: Solution) -> None:
    """Draw the sender's value over the belief in two states, its concave envelope, and the solution's posteriors."""
    game = solution.game
    cuts = thresholds(game)
    at_cuts = np.array([value_at(game, np.array([x, 1 - x])) for x in cuts])
    beside = np.full(len(cuts), -np.inf)
    for place, (low, high) in enumerate(zip(cuts, cuts[1:])):
        beliefs = low + (high - low) * np.linspace(TOLERANCE, 1 - TOLERANCE, 2 + int(40 * (high - low)))
        values = [value_at(game, np.array([x, 1 - x])) for x in beliefs]
        axes.plot(beliefs, values, color=INK, lw=2.2, label=None if place else "value at this belief")
        beside[place : place + 2] = np.maximum(beside[place : place + 2], [values[0], values[-1]])
    spikes = at_cuts > beside + COARSE * scaled(game).unit  # A tie can be worth more than the beliefs on either side.
    axes.plot(cuts[spikes], at_cuts[spikes], "o", c=INK, ms=4)
    ordinary = solution._problem.assumption == STANDARD
    draw_hull(axes, game, concave_envelope(game), ordinary=ordinary)
    if not ordinary and isinstance(solution.policy, Scheme):  # A tie need not then fall the sender's way.
        mark_split(axes, solution, *_paid_by_belief(solution.policy))
        return
    posteriors, probabilities = sent_posteriors(solution)
    heights = np.array([value_at(game, _snapped(belief, cuts)) for belief in posteriors])
    mark_split(axes, solution, posteriors[:, 0], heights, probabilities)


def _paid_by_belief(scheme: Scheme) -> tuple[Array, Array, Array]:
    """Each belief in the first state that is reached, the sender's mean utility there, and its probability."""
    numbers = scaled(scheme.game)
    joint = scheme.probabilities.astype(float) * numbers.prior
    paid = (joint * (numbers.floors + numbers.unit * numbers.sender_values(scheme.plays))).sum(axis=1)
    sent = joint.sum(axis=1) > GAP
    chances = joint[sent].sum(axis=1)
    beliefs, places = np.unique((joint[sent, 0] / chances).round(6), return_inverse=True)
    probabilities = np.bincount(places, chances)
    return beliefs, np.bincount(places, paid[sent]) / probabilities, probabilities


def draw_hull(axes: Axes, game: Game, corners: Array, *, ordinary: bool = True) -> None:
    label = "concave envelope" if ordinary else "ordinary optimum (concave envelope)"
    label += ", without the margin" * bool(margin_of(game))
    axes.plot(*corners.T, color=LINE, ls="--", lw=1.5, label=label)


def mark_split(axes: Axes, solution: Solution, beliefs: Array, heights: Array, probabilities: Array) -> None:
    """Mark the prior, the posteriors and the value on a graph over two states, and label its axes."""
    game, prior = solution.game, float(solution.game.prior[0])
    axes.axvline(prior, color=GREY, lw=1, ls=":", label=f"prior {prior:.3g}")
    axes.scatter(beliefs, heights, 20 + 170 * probabilities, ACCENT, ec="white", lw=0.4, zorder=3, clip_on=False)
    axes.plot([], [], "o", c=ACCENT, label="posteriors, sized by chance")
    value = denoised(solution.value, value_size(game))
    axes.plot(prior, value, "*", c=LINE, ms=12, mec="white", mew=0.4, zorder=4, label=f"value {value:.4g}")
    axes.margins(y=0.07)
    axes.set(
        xlabel=plain(f"{_whose(game)}belief in the state “{game.states[0]}”"),
        ylabel="sender's utility",
        xlim=(-0.02, 1.02),
    )


def _snapped(belief: Array, cuts: Array) -> Array:
    """A posterior that the solver put on a threshold, without its rounding error, so that the tie is seen."""
    nearest = cuts[np.abs(cuts - belief[0]).argmin()]
    return np.array([nearest, 1 - nearest]) if abs(nearest - belief[0]) < GAP else belief


def _area(polygon: Array) -> float:
    x, y = polygon.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def draw_simplex(axes: Axes, solution: Solution) -> None:
    """Draw the regions of best responses in the simplex of three states, and the solution's posteriors."""
    game, numbers = solution.game, scaled(solution.game)
    cells = enumerate_cells(
        [numbers.gains[r][k] for r, k in numbers.agents],
        most=MOST_REGIONS,
        preferred=[numbers.sender.preferred(r, k, numbers.action_counts[r]) for r, k in numbers.agents],
    ).usable
    shapes = {cell: np.array(cell.corners) @ CORNERS for cell in cells}
    regions = [cell for cell in cells if _area(shapes[cell]) > GAP]
    if len(regions) <= len(REGION_FILLS) and len(numbers.agents) <= 3:
        for cell, (colour, hatch) in zip(regions, REGION_FILLS):
            axes.fill(*shapes[cell].T, fc=colour, hatch=hatch, ec="white", label=_responses(game, cell.choices))
    else:
        values = [value_at(game, np.mean(cell.corners or (), axis=0)) for cell in regions]
        shading = PolyCollection([shapes[cell] for cell in regions], array=values, cmap="Blues", ec=GREY, lw=0.3)
        shading.set_alpha(0.7)
        colour_bar(axes, axes.add_collection(shading), "sender's value at\na region's centre")
    mark_simplex(axes, solution)


def mark_simplex(axes: Axes, solution: Solution) -> None:
    """Draw the simplex's outline and names, the prior and the solution's posteriors."""
    game = solution.game
    axes.fill(*CORNERS.T, fill=False, ec=INK)
    prior = scaled(game).prior @ CORNERS
    posteriors, probabilities = sent_posteriors(solution)
    for point in posteriors @ CORNERS:
        axes.plot(*np.array([prior, point]).T, color=INK, lw=0.8)
    x, y = (posteriors @ CORNERS).T
    axes.scatter(x, y, s=20 + 200 * probabilities, c=ACCENT, ec="white", zorder=3)
    axes.plot([], [], "o", c=ACCENT, label=f"{_whose(game)}posteriors, sized by chance")
    axes.plot(*prior, "*", c=INK, ms=12, mec="white", mew=0.4, zorder=4, label=f"{_whose(game)}prior")
    for name, corner, shift in zip(state_names(game), CORNERS, (-15, -15, 8)):
        axes.annotate(short(name), corner, (0, shift), textcoords="offset points", ha="center", size=SMALL + 1)
    axes.set(aspect="equal", xlim=(-0.12, 1.12), ylim=(-0.1, 0.98))
    axes.axis("off")


def _responses(game: Game, choices: Sequence[int]) -> str:
    """A label for one region's best responses, such as "buy: student, parent; rent: collector"."""
    agents, takers = scaled(game).agents, dict[str, list[str]]()
    for (receiver, type_index), choice in zip(agents, choices):
        player = game.receivers[receiver]
        name = [player.name] * (len(game.receivers) > 1) + [player.types[type_index]] * (len(player.types) > 1)
        takers.setdefault(player.actions[choice], []).append(" ".join(name))
    if len(agents) == 1:
        return f"best response: {short(next(iter(takers)))}"
    if len(actions := {player.actions for player in game.receivers}) == 1 and len(pair := actions.pop()) == 2:
        takers = {pair[1]: takers.get(pair[1], ["none"])}  # The rest go without saying.
    return short("; ".join(f"{action}: {', '.join(names)}" for action, names in takers.items()), 60)
