"""Bergemann and Morris's program for two mirror-image players, written by hand as a sparse LP for HiGHS."""

import highspy
import numpy as np
from scipy import sparse


def best_equilibrium(gains, aim, types, mirror, algorithm):
    """The most that `aim[state, action, other's action]` can average, with equally likely states.

    `gains` is the first player's utility on the same axes, `types[state]` what it knows, and `mirror[state]` the state
    with the players swapped. A variable is the probability of an entry and of its mirror image.
    """
    states, actions, _ = gains.shape
    places = np.arange(gains.size).reshape(gains.shape)
    columns = np.unique(np.minimum(places, places[mirror].swapaxes(1, 2)), return_inverse=True)[1].reshape(gains.shape)
    width = columns.max() + 1
    leads = gains[:, :, None] - gains[:, None]  # [state, told, rival, other's action]
    state, told, rival, other = np.nonzero(np.abs(leads) > 1e-12)
    rows = (types[state] * actions + told) * actions + rival
    obedience = sparse.csr_array((leads[state, told, rival, other], (rows, columns[state, told, other])))
    obedience.resize(obedience.shape[0], width)
    kept = columns[np.arange(states) <= mirror].reshape(-1, actions**2)
    totals = sparse.csr_array((np.ones(kept.size), (np.arange(len(kept)).repeat(actions**2), kept.ravel())))
    matrix = sparse.vstack([totals, obedience], format="csr")
    lower = (np.arange(matrix.shape[0]) < len(kept)).astype(float)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", algorithm)
    highs.addVars(width, np.zeros(width), np.full(width, np.inf))
    highs.changeColsCost(width, np.arange(width), -np.bincount(columns.ravel(), aim.ravel()))
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(len(lower), lower, np.where(lower, 1, np.inf), *entries)
    highs.run()
    return -highs.getObjectiveValue() / states


def auction(values, bids):
    """A first-price bidder's utility and minus the revenue, as [state, bid, other's bid]."""
    wins = (bids[:, None] > bids) + (bids[:, None] == bids) / 2
    gains = (values[:, None, None] - bids[:, None]) * wins
    return gains, np.broadcast_to(-np.maximum.outer(bids, bids), gains.shape)


def pairs(size):
    """The first player's type in each state that is a pair of types, and that state's mirror image."""
    own, other = np.divmod(np.arange(size**2), size)
    return own, other * size + own


def common_value(size):
    grid = np.linspace(0, 1, size)
    return best_equilibrium(*auction(grid, grid), np.zeros(size, int), np.arange(size), "simplex")


def first_price(size):
    own, mirror = pairs(size)
    return best_equilibrium(*auction(np.linspace(0, 1, size)[own], np.linspace(0, 0.6, size)), own, mirror, "ipm")


def entry(size):
    (own, mirror), enters = pairs(size), np.arange(2)
    gains = enters[:, None] * (np.linspace(-1, 1, size)[own, None, None] + enters / 2)
    return best_equilibrium(gains, np.broadcast_to(np.outer(enters, enters), gains.shape), own, mirror, "simplex")
