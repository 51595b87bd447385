"""Security games and auctions: the time until the first proposal, against listing every corner or bid."""

import itertools
import time

import numpy as np

from measuring import alone, heading, peak_megabytes, row, seconds
from persuasion_dsl import Auction, FiniteDecisions, NoRegret, SecurityGame
from persuasion_dsl.online.applications import corner_listing


def security_tables(targets, attackers, seed):
    """[player, uncovered or covered, target], with the defender first."""
    draws = np.random.default_rng(seed).uniform(0, 10, (attackers + 1, 2, targets))
    return draws * np.array([[-1, 1], *[[1, -1]] * attackers])[:, :, None]


def security_game(targets, attackers, seed):
    ours, *theirs = [dict(zip(["uncovered", "covered"], own)) for own in security_tables(targets, attackers, seed)]
    names, kinds = [f"t{at}" for at in range(targets)], {f"k{at}": own for at, own in enumerate(theirs)}
    return SecurityGame(targets=names, defender=ours, attackers=kinds, resources=max(1, targets // 4))


def every_corner(targets, attackers, seed):
    stakes = security_game(targets, attackers, seed)._payoffs
    return (dict(zip(stakes.targets, own)) for own in corner_listing.every_corner(stakes))


def rival_bids(items, rivals, seed):
    return np.random.default_rng(seed).uniform(0, 10, (rivals, items))


def auction(items, rivals, seed):
    """Each item is worth 3, and each pair of neighbours 4 more."""
    names = [f"i{at}" for at in range(items)]

    def value(won):
        return 3 * len(won) + 4 * sum(one in won and other in won for one, other in itertools.pairwise(names))

    profiles = {f"k{at}": own for at, own in enumerate(rival_bids(items, rivals, seed))}
    return Auction(items=names, value=value, rivals=profiles)


def every_bid(items, rivals, seed):
    levels = [[0, *np.nextafter(own, np.inf)] for own in rival_bids(items, rivals, seed).T]
    return ({f"i{at}": bid for at, bid in enumerate(own)} for own in itertools.product(*levels))


def ready(build, listing, size, kinds, seed):
    """CPU seconds until the first proposal under both kinds of feedback, and the peak memory."""
    started, game = time.process_time(), build(size, kinds, seed)
    if listing:
        listed, names = list(listing(size, kinds, seed)), [f"k{at}" for at in range(kinds)]
        decisions = FiniteDecisions(listed, {name: [game.loss(own, name) for own in listed] for name in names})
    else:
        decisions = game.decisions()
    for feedback in ("full", "bandit"):
        NoRegret(decisions, feedback, horizon=1000).propose()
    return time.process_time() - started, peak_megabytes()


def measure(title, build, listing, size, kinds, candidates):
    spent, memory = np.max([alone(ready, build, None, size, kinds, seed) for seed in range(3)], axis=0)
    listed = "too many"
    if candidates <= corner_listing.MOST_CANDIDATES:
        listed = seconds(max(alone(ready, build, listing, size, kinds, seed)[0] for seed in range(3)))
    row(f"{title}, {size} × {kinds}", seconds(spent), f"{memory:.0f} MB", f"{candidates:.1e}", listed)


def main():
    heading("Worst of 3 seeds", "Ready to play", "Memory", "Candidates to list", "By listing")
    for targets, attackers in [(5, 3), (8, 4)]:
        candidates = corner_listing.candidates(targets, attackers)
        measure("security game", security_game, every_corner, targets, attackers, candidates)
    items, rivals = 8, 4
    measure("auction", auction, every_bid, items, rivals, (rivals + 1) ** items)
