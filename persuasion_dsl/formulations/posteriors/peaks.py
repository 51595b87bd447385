"""The highest points of a weighted sum of formulas less a price, over segments or triangles of posteriors.

    maximise  Σ_j w_j f_j(Σ_c b_c μ_c) − Σ_c b_c p_c     over each simplex, and each mixture b of its corners

μ_c is a corner's posterior and p_c its price. The search is branch and bound. `enclosures` bounds each piece of a
simplex, and a piece that may beat the best point is cut along a jump or a kink, or else across its longest edge.

A piece has no boundary. If a formula can jump, then each face, and each cut, is a piece too, with repeated corners.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import COARSE, LAST_BITS, LEAST_DIVISOR, SLACK, TOLERANCE

from ...language.posteriors import PosteriorFormula, Posteriors
from ...language.posteriors.algebra import nodes
from ...language.posteriors.domain import described
from .enclosures import Encloser, Enclosure, affine, total

Weighted = Sequence[tuple[float, PosteriorFormula]]

BATCH = 8_000  # pieces that are cut at once, the highest first
MOST_PIECES = 2_000_000
MOST_CUTS = 200  # of one piece
THIN = 0.02
SMALL = 0.02  # a piece's width, from which an infinite bound is looked into
CUTS_BEFORE_CASES = 6
MOST_DOUBTS = 100  # low pieces that are cut only to find where a formula is undefined
MOST_COMPARED = 500  # points, when choosing those that are apart
MOST_MOMENTS_COMPARED = 6


class Simplices(NamedTuple):
    """Corner c of simplex i gives `states[i, slot]` the probability `weights[i, c, slot]`, and costs `prices[i, c]`."""

    states: Array
    weights: Array
    prices: Array

    @classmethod
    def of_states(cls, states: Array, prices: Array) -> Simplices:
        """Those whose corners are the certainties of `states[simplex, corner]`, which differ within a simplex."""
        count, corners = states.shape
        return cls(states, np.broadcast_to(np.eye(corners), (count, corners, corners)), prices)

    @classmethod
    def between(cls, posteriors: Posteriors, corners: Array, prices: Array) -> Simplices:
        """Those whose corners are the `posteriors` at the places `corners[simplex, corner]`."""
        order, sizes = np.argsort(posteriors.rows, kind="stable"), np.bincount(posteriors.rows)
        counts, width = sizes[corners.ravel()], posteriors.states.max() + 1
        skipped = (np.cumsum(sizes) - sizes)[corners.ravel()] - (np.cumsum(counts) - counts)
        entries = order[np.repeat(skipped, counts) + np.arange(counts.sum())]
        simplex, corner = np.divmod(np.repeat(np.arange(corners.size), counts), corners.shape[1])
        keys, place = np.unique(simplex * width + posteriors.states[entries], return_inverse=True)
        firsts = np.searchsorted(keys, np.arange(len(corners)) * width)
        slot = place - firsts[simplex]
        states = np.repeat((keys[firsts] % width)[:, None], slot.max() + 1, axis=1)
        weights = np.zeros((*corners.shape, slot.max() + 1))
        states[simplex, slot] = posteriors.states[entries]
        weights[simplex, corner, slot] = posteriors.probabilities[entries]
        return cls(states, weights, prices)

    def posteriors(self, owners: Array, shares: Array) -> Posteriors:
        """The posteriors that put `shares[point, corner]` on the corners of the simplices `owners[point]`."""
        weights = np.einsum("pc,pcs->ps", shares, self.weights[owners])
        rows = np.repeat(np.arange(len(owners)), weights.shape[1])
        return Posteriors.from_entries(len(owners), rows, self.states[owners].ravel(), weights.ravel())


class Peaks(NamedTuple):
    """A true bound on the maximum, which may be infinite, and some high points, the best first."""

    upper: float
    values: Array
    owners: Array  # the simplex of each
    shares: Array  # [point, corner]
    posteriors: Posteriors


class _Pieces(NamedTuple):
    owners: Array
    corners: Array  # [piece, its corner, the owner's corner]
    depths: Array
    bounds: Array
    cuts: Array  # [piece, corner], as in Encloser
    doubtful: Array

    def only(self, places: Array) -> _Pieces:
        return _Pieces(*(part[places] for part in self))


def find_peaks(
    formulas: Weighted,
    simplices: Simplices,
    gap: float,
    *,
    deadline: float | None = None,
    floor: float = -math.inf,
    share: float = 0.0,
    most: int = 8,
    apart: float = 0.01,
    most_pieces: int = MOST_PIECES,
) -> Peaks:
    """Search until the bound is within `gap` of the best point or `share` of its height, or is under `floor`.

    The bound is still true if the `deadline` or `most_pieces` stops it first. Up to `most` points are returned, whose
    means differ by `apart` of their range. Raises an InputError if a formula proves undefined or unbounded.
    """
    search = _PeakSearch([(float(weight), formula) for weight, formula in formulas if weight], simplices, gap)
    live, upper, spent = search.first_pieces(), -math.inf, 0
    while True:
        enough = max(search.best + max(gap, share * search.best), floor)
        widths = np.ptp(live.corners, axis=1).max(axis=1)
        doubted = live.doubtful & (widths > TOLERANCE)
        kept = (live.bounds > enough) | (doubted & (np.count_nonzero(doubted) <= MOST_DOUBTS))
        stuck = kept & ((widths < LAST_BITS) | (live.depths > MOST_CUTS))
        search.refuse_if_unbounded(live.only((widths < SMALL) & (live.bounds == np.inf)))
        upper = max(upper, live.bounds[~kept | stuck].max(initial=-math.inf))
        live = live.only(kept & ~stuck)
        late = deadline is not None and time.monotonic() > deadline
        if not len(live.owners) or late or spent > most_pieces or upper == math.inf:
            break
        order = np.argsort(-live.bounds) if len(live.owners) > BATCH else np.arange(len(live.owners))
        parts = search.parts_of(live.only(order[:BATCH]))
        live, spent = _Pieces(*map(np.concatenate, zip(live.only(order[BATCH:]), parts))), spent + len(parts.owners)
    values, owners, shares = search.highest(most, apart)
    upper = max(upper, search.best, live.bounds.max(initial=-math.inf))
    return Peaks(float(upper), values, owners, shares, simplices.posteriors(owners, shares))


class _PeakSearch:
    """Bounds and cuts pieces, and remembers the points that it has tried."""

    def __init__(self, formulas: Weighted, simplices: Simplices, gap: float) -> None:
        self.formulas, self.simplices, self.gap = formulas, simplices, gap
        self._nodes = [node for _, formula in formulas for node in nodes(formula.tree)]
        self._jumps = any(node.kind in ("compare", "floor") for node in self._nodes)
        self._prior = formulas[0][1].float_prior if formulas else np.zeros(0)
        self._tried: list[tuple[Array, Array, Array]] = []
        self.best = -math.inf

    def _heights(self, owners: Array, shares: Array) -> Array:
        posteriors, prices = self.simplices.posteriors(owners, shares), self.simplices.prices[owners]
        paid = sum(weight * formula.values(posteriors) for weight, formula in self.formulas)
        return paid - np.einsum("pc,pc->p", shares, prices)

    def _try(self, owners: Array, shares: Array) -> None:
        if len(owners):
            self._tried.append((heights := self._heights(owners, shares), owners, shares))
            self.best = max(self.best, float(heights.max()))

    def first_pieces(self) -> _Pieces:
        count, size = self.simplices.prices.shape
        every, whole = np.arange(count), np.eye(size)
        self._try(np.repeat(every, size), np.tile(whole, (count, 1)))
        faces = [whole, *(whole[[a, b, b]] for a, b in combinations(range(size), 2) if self._jumps and size == 3)]
        owners = np.repeat(every, len(faces))
        return self._bounded(owners, np.tile(faces, (count, 1, 1)), np.zeros(len(owners), int))

    def _enclosed(self, owners: Array, corners: Array, sides: Array | None = None) -> tuple[Enclosure, Encloser]:
        weights = np.ascontiguousarray((corners @ self.simplices.weights[owners]).T)
        encloser = Encloser(self.simplices.states[owners].T, weights, self._prior, sides)
        prices = np.einsum("pcd,pd->cp", corners, self.simplices.prices[owners])
        terms = [encloser.of(formula.tree).times(weight) for weight, formula in self.formulas]
        return total([affine(-prices), *terms]), encloser

    def _by_cases(self, owners: Array, corners: Array, open_jumps: Array) -> Array:
        """Bounds that take each side of two jumps in turn, since a formula may peak between a jump's two values."""
        piece, case = np.nonzero(np.arange(4) < 2 * open_jumps[:, None])
        sides = np.array([case % 2, np.where(open_jumps[piece] > 1, case // 2, -1)])
        bounds = np.full(len(owners), -np.inf)
        np.maximum.at(bounds, piece, self._enclosed(owners[piece], corners[piece], sides)[0].high)
        return bounds

    def _bounded(self, owners: Array, corners: Array, depths: Array) -> _Pieces:
        with np.errstate(all="ignore"):
            net, encloser = self._enclosed(owners, corners)
            # A straight jump is cut away in a few steps, so only pieces that outlast those need the cases.
            unsure = (encloser.open_jumps > 0) & (net.high > self.best + self.gap) & (depths > CUTS_BEFORE_CASES)
            if unsure.any():
                by_cases = self._by_cases(owners[unsure], corners[unsure], encloser.open_jumps[unsure])
                net.high[unsure] = np.minimum(net.high[unsure], by_cases)
            if self._jumps:  # The best corner may be on the wrong side of a jump, so also try a point just inside.
                high = np.flatnonzero(net.high > self.best + self.gap / 2)
                tops, own = np.nan_to_num(net.upper[:, high], posinf=0.0), corners[high]
                loss = np.maximum(tops.max(axis=0) - tops.mean(axis=0), LEAST_DIVISOR)
                inward = np.minimum(self.gap / 10 / loss, 1)[:, None]
                best = own[np.arange(len(high)), tops.argmax(axis=0)]
                self._try(owners[high], (1 - inward) * best + inward * own.mean(axis=1))
            # Where only a thin strip of a piece may beat the best point, as beside a steep price, cut the strip off.
            above = net.upper - (self.best + self.gap / 2)
            thin = ~encloser.cut.any(axis=0) & (above.max(axis=0) < -THIN * above.min(axis=0))
            cuts = np.where(thin, above + above.max(axis=0), encloser.cut)
        return _Pieces(owners, corners, depths, net.high, cuts.T, encloser.doubtful)

    def parts_of(self, pieces: _Pieces) -> _Pieces:
        """Each piece in two, with the cut between them if the formulas can jump there."""
        corners, cuts, every = pieces.corners, pieces.cuts, np.arange(len(pieces.owners))
        edges = np.array(list(combinations(range(corners.shape[1]), 2)))
        lengths = np.square(corners[:, edges[:, 0]] - corners[:, edges[:, 1]]).sum(axis=2)
        crossed = np.sign(cuts[:, edges[:, 0]]) * np.sign(cuts[:, edges[:, 1]]) < 0
        # Now and then halve the piece anyway, in case the cuts only shave it.
        along = crossed.any(axis=1) & (pieces.depths % 8 != 7)
        a, b = edges[np.where(along[:, None] & ~crossed, -1, lengths).argmax(axis=1)].T
        first, second = corners[every, a][:, None], corners[every, b][:, None]
        near, far = (np.where(along, np.abs(cuts[every, end]), 1.0)[:, None, None] for end in (a, b))
        middle = far / (near + far) * first + near / (near + far) * second
        self._try(pieces.owners, middle[:, 0])
        is_first, is_second = ((corners == end).all(axis=2, keepdims=True) for end in (first, second))
        parts, parents = [np.where(moved, middle, corners) for moved in (is_first, is_second)], [every, every]
        if self._jumps:
            parents.append(np.flatnonzero(~(is_first | is_second).all(axis=(1, 2))))
            parts.append(np.where(is_first | is_second, middle, corners)[parents[-1]])
        parent = np.concatenate(parents)
        found = self._bounded(pieces.owners[parent], np.concatenate(parts), pieces.depths[parent] + 1)
        return found._replace(bounds=np.minimum(found.bounds, pieces.bounds[parent]))

    def refuse_if_unbounded(self, tiny: _Pieces) -> None:
        """Raise an InputError if a formula grows without slowing down on the way to one of these pieces."""
        size = tiny.corners.shape[1]
        for owner, corner in zip(np.repeat(tiny.owners[:2], size), tiny.corners.reshape(-1, size)):
            ends = np.vstack([np.eye(size), np.full(size, 1 / size)])
            steps = np.array([COARSE * 10, TOLERANCE, SLACK])[:, None, None]
            shares = ((1 - steps) * corner + steps * ends).reshape(-1, size)
            posteriors = self.simplices.posteriors(np.full(len(shares), owner), shares)
            for weight, formula in self.formulas:
                early, late = np.diff(np.sign(weight) * formula.values(posteriors).reshape(len(steps), -1), axis=0)
                if ((late > 0.99 * early) & (early > 0) & (late * abs(weight) > self.gap / COARSE)).any():
                    limit = self.simplices.posteriors(np.array([owner]), np.round(corner[None], 12))
                    place = described(limit, 0, formula.states)
                    raise InputError(f"{formula.place}: the formula is unbounded near the posterior {place}")

    def highest(self, most: int, apart: float) -> tuple[Array, Array, Array]:
        """The best points that have no better one near them: their heights, simplices and shares."""
        heights, owners, shares = map(np.concatenate, zip(*self._tried))
        posteriors = self.simplices.posteriors(owners, shares)
        moments = list(dict.fromkeys(node.value for node in self._nodes if node.kind == "moment"))
        by_entry = [moment.floats[posteriors.states] for moment in moments[:MOST_MOMENTS_COMPARED]]
        if shares.shape[1] > 2 or not by_entry:
            by_entry += [posteriors.states, (posteriors.states - posteriors.states.mean()) ** 2]
        places = np.column_stack([posteriors.mean(own - own.min()) / (np.ptp(own) or 1) for own in by_entry]) / apart
        order = np.argsort(-heights, kind="stable")
        boxes = np.floor(places[order]) @ np.random.default_rng(0).random(places.shape[1])
        order = order[np.sort(np.unique(boxes, return_index=True)[1])[: max(MOST_COMPARED, most)]]
        near = np.ones((len(order), len(order)), bool)
        for own in places[order].T:
            near &= np.abs(own[:, None] - own) < 1
        chosen = order[~np.tril(near, -1).any(axis=1)][:most]
        return heights[chosen], owners[chosen], shares[chosen]
