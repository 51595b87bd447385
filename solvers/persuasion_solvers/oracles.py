"""Oracles for argmax f(R) + w(R). A set is a vector of zeros and ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .errors import SolveError
from .problem import Array
from .tolerances import LAST_BITS, LEAST_DIVISOR, NOISE, TOLERANCE


def best_by_sorting(by_size: Array, weights: Array) -> Array:
    """The best set for f(R) = by_size[|R|], which need not be convex or concave."""
    order = np.argsort(-weights, kind="stable")
    size = np.argmax(by_size + np.append(0.0, np.cumsum(weights[order])))
    chosen = np.zeros(len(weights), int)
    chosen[order[:size]] = 1
    return chosen


def best_by_knapsack(moves: Sequence[Array], by_total: Array, bonus: Array) -> Array:
    """The best choice for each member, for f(the total of their weights) + Σ bonus[member, choice].

    This is dynamic programming over the totals that can be reached, in floats or fractions. moves[member][choice, i] is
    the place of the total that a choice leads to from the i-th total of the earlier members. `by_total` is f.
    """
    to_go, options = by_total, []
    for member in reversed(range(len(moves))):
        options.append(to_go[moves[member]] + bonus[member, : len(moves[member]), None])
        to_go = options[-1].max(axis=0)
    place, choices = 0, []
    for leads_to, option in zip(moves, reversed(options)):
        choices.append(option[:, place].argmax())
        place = leads_to[choices[-1], place]
    return np.array(choices)


class Chains(NamedTuple):
    """The best set of each size, for several cases. That of size j holds the members whose rank is below j."""

    ranks: Array  # [case, member]
    values: Array  # [case, size]


def chains_by_sorting(by_size: Array, weights: Array) -> Chains:
    """The best set of each size, for f(R) = by_size[case, |R|] and weights[case, member]."""
    order = np.argsort(-weights, axis=1, kind="stable")
    sums = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    return Chains(np.argsort(order, axis=1), by_size + np.pad(sums, ((0, 0), (1, 0))))


def best_by_minimum_cut(products: Mapping[tuple[int, ...], float], weights: Array) -> Array:
    """The best set for a polynomial whose products of two or more members have coefficients >= 0.

    This is a selection problem: a product's reward is collected only if all its members are paid for.
    """
    import networkx as nx

    net = np.array(weights, float)
    for members, reward in products.items():
        if len(members) == 1:
            net[members[0]] += reward
    rewards = {members: reward for members, reward in products.items() if len(members) > 1 and reward > 0}
    # Integer capacities: with floats, NetworkX can misread which edges are saturated.
    scale = 2.0**60 / (max(np.abs(net).max(initial=0), max(rewards.values(), default=0)) or 1.0)
    graph = nx.DiGraph()
    graph.add_nodes_from(["source", "sink"])
    for member, weight in enumerate(net):
        ends = ("source", member) if weight > 0 else (member, "sink")
        graph.add_edge(*ends, capacity=round(abs(weight) * scale))
    for members, reward in rewards.items():
        graph.add_edge("source", members, capacity=round(reward * scale))
        graph.add_edges_from((members, member) for member in members)
    _, (selected, _) = nx.minimum_cut(graph, "source", "sink")
    return np.array([member in selected for member in range(len(net))], int)


def nested_sets(order: Array) -> Array:
    """The empty set and then each prefix of `order`, as rows of zeros and ones."""
    return (np.argsort(order) < np.arange(len(order) + 1)[:, None]).astype(np.int8)


def best_by_minimum_norm(function: Callable[[Array], Array], weights: Array) -> Array:
    """The best set for any supermodular f, by Wolfe's minimum-norm-point algorithm. `function` values many sets.

    The answer is certified: a point of the base polytope bounds the value of every set.
    """
    best = -math.inf
    best_set = np.zeros(len(weights), int)
    scale = 0.0

    def greedy_vertex(point: Array) -> Array:
        nonlocal best, best_set, scale
        order = np.argsort(point, kind="stable")
        sets = nested_sets(order)
        values = function(sets) + sets @ weights
        values = values - values[0]
        scale = max(scale, np.abs(values).max())
        if values.max() > best:
            best, best_set = values.max(), sets[values.argmax()].astype(int)
        vertex = np.empty(len(order))
        vertex[order] = -np.diff(values)
        return vertex

    corral, shares = greedy_vertex(-weights)[None], np.ones(1)
    for _ in range(1000 + 50 * len(weights) ** 2):
        point = shares @ corral
        vertex = greedy_vertex(point)
        gap = -np.minimum(point, 0).sum() - best
        if gap <= NOISE * scale or point @ (point - vertex) <= LAST_BITS * scale**2:
            break
        corral, shares = _nearest_to_origin(np.vstack([corral, vertex]), np.append(shares, 0.0))
    if gap > TOLERANCE * scale:
        raise SolveError(f"submodular minimisation stalled {gap:.1e} from its bound; is the function supermodular?")
    return best_set


def _nearest_to_origin(corral: Array, shares: Array) -> tuple[Array, Array]:
    """Wolfe's minor cycle: move towards the affine hull's nearest point, dropping vertices on the way."""
    while True:
        rest = np.linalg.lstsq((corral[1:] - corral[0]).T, -corral[0])[0]
        target = np.append(1 - rest.sum(), rest)
        if (target >= 0).all():
            return corral, target
        steps = np.where(target < 0, shares / np.maximum(shares - target, LEAST_DIVISOR), np.inf)
        shares = shares + steps.min() * (target - shares)
        keep = np.arange(len(shares)) != steps.argmin()
        corral, shares = corral[keep], np.maximum(shares[keep], 0)
