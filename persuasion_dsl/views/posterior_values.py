"""The value of a signal to a sender who is paid by the posterior, and its graph between two states."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SINGULAR, SUM_ROUNDING

from ..language.game import Game, has_receivers, posterior_payoff
from ..language.posteriors import Posteriors
from ..language.posteriors.algebra import nodes
from .belief_plots import thresholds, value_at

SAMPLES = 50_000
COLUMNS = 1_000  # Of the samples in each, the lowest and the highest are drawn.
LEAST_JUMP = 0.002  # of the graph's height
HALVINGS = 40


class ValueGraph(NamedTuple):
    """The sender's value over the belief in one state against another."""

    at: Callable[[Array], Array]
    pieces: list[Array]  # rows (belief, value), with a jump between one piece and the next


def formula_values(game: Game, posteriors: Posteriors) -> Array:
    """What the sender's formula pays at each posterior. It is 0 if only an outcome has a formula."""
    formula = posterior_payoff(game)
    return np.zeros(posteriors.count) if formula is None else formula.values(posteriors)


def belief_values(game: Game, beliefs: Array) -> Array:
    """The sender's whole value at beliefs [belief, state]."""
    of_actions = [value_at(game, belief) for belief in beliefs] if has_receivers(game) else 0
    return formula_values(game, Posteriors.of(beliefs)) + of_actions


def _action_values(game: Game, pair: tuple[int, int], cuts: Array) -> Callable[[Array], Array]:
    """The value of the receivers' actions, which is straight between the cuts."""

    def exactly(beliefs: Array) -> Array:
        first, second = (np.arange(len(game.states)) == state for state in pair)
        return np.array([value_at(game, belief * first + (1 - belief) * second) for belief in beliefs])

    thirds = np.diff(cuts) / 3
    at_cuts, left, right = exactly(cuts), exactly(cuts[:-1] + thirds), exactly(cuts[1:] - thirds)

    def at(beliefs: Array) -> Array:
        piece = np.searchsorted(cuts[1:-1], beliefs)
        values = left[piece] + (right - left)[piece] * ((beliefs - cuts[piece]) / thirds[piece] - 1)
        for cut in (piece, piece + 1):
            values = np.where(np.abs(beliefs - cuts[cut]) <= SUM_ROUNDING, at_cuts[cut], values)
        return values

    return at


def _sign_changes(game: Game, pair: tuple[int, int]) -> list[float]:
    """The beliefs at which a linear part of the formula is 0. Narrow peaks are centred on those."""
    formula = posterior_payoff(game)
    moments = [] if formula is None else [node.value for node in nodes(formula.tree) if node.kind == "moment"]
    ends = [[moment.values[state] for state in pair] for moment in moments]
    return [float(second / (second - first)) for first, second in ends if first * second < 0]


def _jumps(at: Callable[[Array], Array], beliefs: Array, values: Array) -> Array:
    """The places after which the value jumps: there a step keeps its height however far it is narrowed."""
    least = max(LEAST_JUMP * np.ptp(values), SUM_ROUNDING * np.abs(values).max())
    steps = np.flatnonzero(np.abs(np.diff(values)) > least)
    low, high, before, after = beliefs[steps], beliefs[steps + 1], values[steps], values[steps + 1]
    for _ in range(HALVINGS if len(steps) else 0):
        value = at(middle := (low + high) / 2)
        left = np.abs(value - before) > np.abs(after - value)
        low, before = np.where(left, low, middle), np.where(left, before, value)
        high, after = np.where(left, middle, high), np.where(left, value, after)
    return steps[np.abs(after - before) > least]


def _thinned(piece: Array) -> Array:
    columns = (piece[:, 0] * COLUMNS).astype(int)
    order, starts = np.lexsort((piece[:, 1], columns)), np.flatnonzero(np.diff(columns, prepend=-1))
    return piece[np.unique(np.r_[0, order[starts], order[starts - 1], len(piece) - 1])]


def value_graph(game: Game, pair: tuple[int, int], marked: Array) -> ValueGraph:
    """The graph over the belief in the first state of the pair. It is sampled most closely around `marked` beliefs."""
    cuts = thresholds(game, pair)
    of_actions = _action_values(game, pair, cuts)

    def at(beliefs: Array) -> Array:
        rows, states = np.repeat(np.arange(len(beliefs)), 2), np.tile(pair, len(beliefs))
        posteriors = Posteriors.from_entries(len(beliefs), rows, states, np.c_[beliefs, 1 - beliefs].ravel())
        return of_actions(beliefs) + formula_values(game, posteriors)

    offsets = np.geomspace(SINGULAR, 1 / SAMPLES, 12)
    near = np.add.outer(np.r_[cuts, marked, _sign_changes(game, pair)], np.r_[0, offsets, -offsets])
    beliefs = np.unique(np.r_[np.linspace(0, 1, SAMPLES + 1), near.ravel()].clip(0, 1))
    values = at(beliefs)
    return ValueGraph(at, list(map(_thinned, np.split(np.c_[beliefs, values], _jumps(at, beliefs, values) + 1))))
