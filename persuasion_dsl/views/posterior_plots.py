"""Pictures for formulas of the posterior: over two states, over three, and over one mean."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import COARSE, GAP, SLACK

from ..language.game import bounded_outcomes, has_receivers, posterior_payoff, scaled
from ..language.ordering import Statistic
from ..language.posteriors import Posteriors
from ..language.posteriors.formula import deciding_means
from ..offline.solution import Solution
from ..policies.noise import denoised
from .belief_plots import CORNERS, draw_hull, mark_simplex, mark_split, sent_posteriors, upper_hull, value_at
from .figures import colour_bar
from .mean_plots import UNNAMED, MeanValues, price_curve
from .posterior_values import ValueGraph, belief_values, formula_values, value_graph
from .styles import INK

STEPS_ALONG_A_SIDE = 60
MOST_STATES_WITH_ACTIONS = 2_000  # Each costs a search for the best responses.
MOST_MEANS_MARKED = 50


class _SentSignals(NamedTuple):
    """The signals that a solution sends."""

    posteriors: Posteriors
    probabilities: Array
    values: Array  # to the sender, when the recommendations are followed


def _signals(solution: Solution) -> _SentSignals:
    scheme, numbers = solution.scheme, scaled(solution.game)
    draws, states = np.nonzero(scheme.probabilities > GAP)
    weights = scheme.probabilities[draws, states] * numbers.prior[states]
    sent, rows = np.unique(draws[weights > 0], return_inverse=True)
    states, weights = states[weights > 0], weights[weights > 0]
    posteriors = Posteriors.from_entries(len(sent), rows, states, weights)
    plays, played = np.unique(scheme.plays[sent], axis=0, return_inverse=True)
    by_state = numbers.floors + numbers.unit * numbers.sender_values(plays)
    values = posteriors.mean(by_state[played.ravel()[rows], states]) + formula_values(solution.game, posteriors)
    return _SentSignals(posteriors, np.bincount(rows, weights), values)


def draw_curved_envelope(axes: Axes, solution: Solution) -> None:
    """Draw the value over the belief in two states. The envelope is left out if a bound keeps the value off it."""
    signals = _signals(solution)
    beliefs = signals.posteriors.mean(signals.posteriors.states == 0)
    pieces = value_graph(solution.game, (0, 1), beliefs).pieces
    line = np.vstack([np.vstack([piece, [np.nan, np.nan]]) for piece in pieces])
    axes.plot(*line.T, color=INK, lw=2, label="value at this belief", gid="value")
    if spikes := [piece[piece[:, 1].argmax()] for piece in pieces if np.ptp(piece[:, 0]) < 1 / 500]:
        axes.plot(*np.transpose(spikes), "o", c=INK, ms=4, gid="spikes")
    hull = upper_hull(np.vstack(pieces))
    above = np.interp(float(solution.game.prior[0]), *hull.T) - solution.value
    if not bounded_outcomes(solution.game) or above <= COARSE * np.ptp(np.vstack(pieces)[:, 1]):
        draw_hull(axes, solution.game, hull)
    mark_split(axes, solution, beliefs, signals.values, signals.probabilities)


def draw_shaded_simplex(axes: Axes, solution: Solution) -> None:
    """Shade the simplex of three states by the sender's value, and draw the solution's posteriors."""
    first, rest = np.triu_indices(STEPS_ALONG_A_SIDE + 1)
    beliefs = np.c_[first, rest - first, STEPS_ALONG_A_SIDE - rest] / STEPS_ALONG_A_SIDE
    beliefs = np.unique(np.vstack([beliefs, sent_posteriors(solution)[0]]), axis=0)  # They may be on narrow peaks.
    values = belief_values(solution.game, beliefs)
    x, y = (beliefs @ CORNERS).T
    shading = axes.tripcolor(x, y, values, cmap="GnBu", shading="gouraud", rasterized=True)
    colour_bar(axes, shading, "sender's value at this belief")
    mark_simplex(axes, solution)


def _segments(graph: ValueGraph) -> Array:
    """The graph as [segment, end, (belief, value)]. A piece of one point is a segment of no length."""
    pieces = [piece if len(piece) > 1 else piece[[0, 0]] for piece in graph.pieces]
    return np.concatenate([np.stack([piece[:-1], piece[1:]], axis=1) for piece in pieces])


def paid_mean_values(solution: Solution, statistic: Statistic) -> MeanValues | None:
    """The value over the posterior mean, less any term in the state alone. None if the mean does not fix that."""
    game, prior, levels = solution.game, scaled(solution.game).prior, np.array(statistic.values, float)
    formula, possible = posterior_payoff(game), np.flatnonzero(prior)
    if formula is None or deciding_means([formula], 1) is None:
        return None
    if has_receivers(game) and len(possible) > MOST_STATES_WITH_ACTIONS:
        return None
    highest, lowest = (int(possible[end(levels[possible])]) for end in (np.argmax, np.argmin))
    low, width = levels[lowest], levels[highest] - levels[lowest]
    signals, places = _signals(solution), (levels - low) / width
    means = signals.posteriors.mean(places[signals.posteriors.states]).clip(0, 1)
    graph = value_graph(game, (highest, lowest), means[np.argsort(-signals.probabilities)[:MOST_MEANS_MARKED]])
    segments, own = _segments(graph), formula.when_certain.copy()
    if has_receivers(game):
        own[possible] += [value_at(game, (np.arange(len(prior)) == state).astype(float)) for state in possible]
    own[possible] -= graph.at(places[possible])
    height = np.ptp(segments[:, :, 1]) + np.ptp(own)
    own = denoised(own, height, SLACK)
    values = signals.values - signals.posteriors.mean(own[signals.posteriors.states])
    beside = np.array([graph.at((means + shift).clip(0, 1)) for shift in (-GAP, 0, GAP)])  # A mean may be on a jump.
    if np.abs(beside - values).min(axis=0).max() > COARSE * height:
        return None
    prices = None if bounded_outcomes(game) else solution.state_prices
    return MeanValues(
        name=statistic.name or UNNAMED,
        relative=False,
        means=low + width * segments[:, :, 0],
        values=segments[:, :, 1],
        signals=np.c_[low + width * means, values, signals.probabilities],
        prior_mean=denoised(float(prior @ levels), float(prior @ np.abs(levels))),
        average=denoised(float(signals.probabilities @ values), height),
        joined=False,
        prices=None if prices is None else price_curve(game, statistic, prices, -own),
        left_out=denoised(float(prior @ own), height) if own.any() else None,
    )
