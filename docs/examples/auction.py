"""A builder bids for four plots in a row, which are worth more side by side. Who else bids is not known beforehand."""

import random
from itertools import pairwise

from persuasion_dsl import Auction, NoRegret

PLOTS = ["west", "mill", "bridge", "east"]


def value(won):
    return 2 * len(won) + 6 * sum(one in won and other in won for one, other in pairwise(PLOTS))


# A bid that wins a bargain from one rival wins stray plots, at a loss, from another.
auction = Auction(
    items=PLOTS,
    value=value,
    rivals={"farmer": [4, 12, 9, 1], "hotel": [6, 8, 8, 2], "brewer": [10, 12, 1, 7], "council": [11, 3, 12, 2]},
)
decisions = auction.decisions()
rivals = random.Random(0).choices(["farmer", "hotel", "brewer", "council"], weights=[6, 1, 2, 1], k=2000)


def profit(bids):
    return -sum(auction.loss(bids, rival) for rival in rivals)


best = max(map(profit, decisions.decisions))
naive = profit(dict.fromkeys(PLOTS, value(PLOTS) / len(PLOTS)))
print(f"{len(decisions.decisions)} bids are worth making. The best in hindsight earns {best:.0f}")
print(f"an equal share of the row's value on each plot: regret {best - naive:.0f}")

regrets = {}
for feedback in ("full", "bandit"):
    bidder, regrets[feedback] = NoRegret(decisions, feedback, horizon=len(rivals), seed=0), best
    for rival in rivals:
        loss = auction.loss(bidder.propose(), rival)
        bidder.observe(rival if feedback == "full" else loss)
        regrets[feedback] += loss
    print(f"{feedback} feedback: regret {regrets[feedback]:.0f}, bound in expectation {bidder.bound():.0f}")
