"""The sender's value over the posterior mean, for games in which the mean is all that matters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ..formulations.means.structure import structure
from ..formulations.request import Request
from ..language.game import Game, margin_of, scaled
from ..language.ordering import Statistic
from ..policies import Scheme
from ..policies.noise import denoised
from ..policies.responses import best_plays
from ..problems.concepts import PRIVATE, PUBLIC
from ..problems.problem import Problem
from .figures import plain
from .styles import ACCENT, GREY, INK, LINE

MOST_STEPS_APART = 20
MOST_SIGNALS_OUTLINED = 100  # The outlines of more would hide their neighbours.
UNNAMED = "state index"
PRICE_LINE = {"c": "#009e73", "ls": "--", "lw": 1.2, "label": "price of each state", "gid": "prices"}


class MeanValues(NamedTuple):
    """The sender's value as a function of the posterior mean, and a scheme's signals on that curve.

    If `relative`, values are gains over the actions taken without information.
    The sender's utility then has a term in the state alone, as a quadratic loss does. Its expectation after a signal
    is not a function of the mean, and it cancels in the gain.
    """

    name: str
    relative: bool
    means: Array  # [piece, end]: the curve is straight on each piece
    values: Array  # likewise
    signals: Array  # rows (mean, value, probability)
    prior_mean: float
    average: float  # of the signals' values
    joined: bool  # whether the jumps are so many that the curve reads better unbroken
    prices: Array | None  # rows (a state's own mean, its price), rising in the first
    left_out: float | None = None  # the expectation of a term in the state alone that the values leave out


def mean_values(scheme: Scheme, statistic: Statistic, prices: Mapping[str, float] | None) -> MeanValues | None:
    """The curve for a scheme under which everybody hears the same. None if the mean does not fix the value."""
    game, numbers = scheme.game, scaled(scheme.game)
    found = structure(Request(Problem(game, PUBLIC if len(game.receivers) > 1 else PRIVATE)))
    if found is None or not found.means_suffice:
        return None
    axis, (channel,), levels = found.axis, found.channels, np.array(statistic.values, float)
    uninformed = numbers.sender_values(best_plays(numbers, numbers.prior)[0][None])[0]
    floors = numbers.floors - numbers.floors[axis.lowest]
    relative = not axis.roughly_carries(uninformed + floors / numbers.unit)

    base = -numbers.unit * uninformed if relative else numbers.floors

    def sender_values(plays: Array) -> Array:
        return denoised(numbers.unit * numbers.sender_values(plays) + base, np.abs(base))

    ends, by_state = np.array([cell.ends for cell in channel.cells], float), sender_values(channel.signals)
    low, high = by_state[:, axis.lowest, None], by_state[:, axis.highest, None]
    joint = scheme.probabilities.astype(float) * numbers.prior
    sent = joint.sum(axis=1) > GAP
    joint, probabilities = joint[sent], joint[sent].sum(axis=1)
    terms = joint * sender_values(scheme.plays[sent])
    sizes = np.abs(terms).sum(axis=1) + joint @ np.abs(base)
    signals = [joint @ levels / probabilities, denoised(terms.sum(axis=1), sizes) / probabilities, probabilities]
    return MeanValues(
        name=statistic.name or UNNAMED,
        relative=relative,
        means=levels[axis.lowest] + ends * (levels[axis.highest] - levels[axis.lowest]),
        values=denoised(low + ends * (high - low), np.abs(low)),
        signals=np.transpose(signals),
        prior_mean=denoised(float(numbers.prior @ levels), float(numbers.prior @ np.abs(levels))),
        average=denoised(float(terms.sum()), float(sizes.sum())),
        joined=len(ends) > MOST_STEPS_APART and not margin_of(game),
        prices=None if prices is None else price_curve(game, statistic, prices, base - numbers.floors),
    )


def price_curve(game: Game, statistic: Statistic, prices: Mapping[str, float], shift: Array | float = 0) -> Array:
    """Rows (statistic, price + shift) for the states that have a price, rising in the statistic."""
    heights = np.array([prices.get(state, np.nan) for state in game.states], float) + shift
    points = np.c_[np.array(statistic.values, float), heights][~np.isnan(heights)]
    return points[np.argsort(points[:, 0], kind="stable")]


def draw_prices(axes: Axes, prices: Array, name: str | None) -> None:
    """The prices alone, where the sender's value is no function of the mean."""
    axes.plot(*prices.T, **PRICE_LINE)  # type: ignore[arg-type]
    axes.set(xlabel=plain(name or UNNAMED), ylabel="worth of more prior")


def draw_mean_values(axes: Axes, found: MeanValues) -> None:
    gaps = np.full((len(found.means), 0 if found.joined else 1), np.nan)
    x, y = (np.hstack([ends, gaps]).ravel() for ends in (found.means, found.values))
    axes.plot(x, y, c=INK, lw=1.2 if found.joined else 2, label="at this mean")
    if found.prices is not None:
        axes.plot(*found.prices.T, **PRICE_LINE)  # type: ignore[arg-type]
    means, values, probabilities = found.signals.T
    edge = 0.3 if len(means) <= MOST_SIGNALS_OUTLINED else 0
    axes.scatter(means, values, 8 + 170 * probabilities, ACCENT, ec="white", lw=edge, zorder=3)
    axes.plot([], [], "o", c=ACCENT, label="signals, sized by chance")
    axes.axvline(found.prior_mean, c=GREY, lw=1, ls=":", label=f"prior mean {found.prior_mean:.3g}")
    label = f"expected {'gain' if found.relative else 'value'} {found.average:.4g}"
    if found.left_out is not None:
        label = f"average {found.average:.4g}; the term adds {found.left_out:.4g}"
    axes.plot(found.prior_mean, found.average, "*", c=LINE, ms=12, mec="white", mew=0.4, zorder=4, label=label)
    axes.set_xlabel(plain(f"posterior mean of {found.name}"))
    axes.set_ylabel("sender's gain over the\nuninformed action" if found.relative else "sender's value")
    if found.left_out is not None:
        axes.set_ylabel("sender's value, less a term\nin the state alone")
    axes.margins(0.03, 0.1)
